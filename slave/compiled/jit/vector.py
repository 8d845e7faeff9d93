"""Explicit vectors: one holds the same quantity for neighbouring site patterns.

A vector is 64 bytes on every processor, and LLVM splits it to fit. Nothing is reordered or fused
behind our back, so AVX2, AVX-512 and NEON all give the same bits.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from slave.compiled.jit.language import call_llvm, primitive

Vec = Any
I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int = 0) -> None:
        self.element, self.bits = element, element.bitwidth
        self.lanes = lanes or 512 // self.bits
        self.real = isinstance(element, types.Float)
        reals = {32: ir.FloatType(), 64: ir.DoubleType()}
        self.ir = ir.VectorType(
            reals[self.bits] if self.real else ir.IntType(self.bits), self.lanes
        )
        self.integers = ir.VectorType(ir.IntType(self.bits), self.lanes)
        self.suffix = f"v{self.lanes}{'f' if self.real else 'i'}{self.bits}"
        super().__init__(name=f"{element}x{self.lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.ir)


def vector_at(pointer: Any, lanes: tuple[Any, ...]) -> Vector:
    """The vectors that a pointer points to: whole ones, unless a constant gives their `lanes`."""
    return Vector(pointer.dtype, lanes[0].literal_value if lanes else 0)


def constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [kind.element(value)] * kind.count)


def spread(builder: Any, kind: Vector, value: Any) -> Any:
    """`value` as a vector of `kind`: a scalar is converted and copied to every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    if value.type != kind.ir.element:
        value = (builder.fptrunc if kind.bits == 32 else builder.fpext)(value, kind.ir.element)
    first = builder.insert_element(kind.ir(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(I32, kind.lanes)(None))


def read(builder: Any, kind: Any, pointer: Any, offset: int = 0) -> Any:
    address = builder.gep(pointer, [I32(offset)])
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


def write(builder: Any, value: Any, pointer: Any, offset: int = 0) -> None:
    address = builder.gep(pointer, [I32(offset)])
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=4)


def fused(builder: Any, kind: Vector, *args: Any) -> Any:
    """x * y + z: in one rounding wherever the processor can."""
    values = (spread(builder, kind, arg) for arg in args)
    return call_llvm(builder, f"llvm.fmuladd.{kind.suffix}", kind.ir, *values)


def greater(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _operator(function: Callable[..., Any], on_reals: str, on_integers: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        instruction = getattr(builder, on_reals if kind.real else on_integers)
        return instruction(*(spread(builder, kind, arg) for arg in args))

    type_callable(function)(lambda _: lambda x, y: x if isinstance(x, Vector) else None)
    lower_builtin(function, Vector, types.Any)(lower)


_operator(operator.add, "fadd", "add")
_operator(operator.sub, "fsub", "sub")
_operator(operator.mul, "fmul", "mul")
_operator(operator.truediv, "fdiv", "")
_operator(operator.and_, "", "and_")
_operator(operator.or_, "", "or_")
_operator(operator.xor, "", "xor")
_operator(operator.lshift, "", "shl")


@primitive
def lanes(pointer: Any) -> Any:
    return types.int64, lambda builder, _: ir.IntType(64)(Vector(pointer.dtype).lanes)


@primitive
def load(pointer: Any, *count: Any) -> Any:
    """A whole vector, or one of a constant number of lanes."""
    kind = vector_at(pointer, count)
    return kind, lambda builder, address, *_: read(builder, kind.ir, address)


@primitive
def store(pointer: Any, kind: Vector) -> Any:
    """Store a vector, rounding it if the destination is narrower."""
    stored = Vector(pointer.dtype, kind.lanes)

    def emit(builder: Any, address: Any, value: Any) -> None:
        write(builder, value if stored == kind else builder.fptrunc(value, stored.ir), address)

    return types.void, emit


@primitive
def fill(like: Any, value: Any) -> Any:
    """`value` in every lane of a vector like `like`, or like those that it points to."""
    kind = like if isinstance(like, Vector) else Vector(like.dtype)
    return kind, lambda builder, _, scalar: spread(builder, kind, scalar)


@primitive
def fma(kind: Vector, factor: Any, addend: Any) -> Any:
    return kind, lambda builder, *args: fused(builder, kind, *args)


@primitive
def maximum(kind: Vector, other: Any) -> Any:
    return kind, lambda builder, x, y: greater(builder, x, spread(builder, kind, y))


@primitive
def widen(kind: Vector) -> Any:
    wide = Vector(types.float64, kind.lanes)
    return wide, lambda builder, x: x if wide == kind else builder.fpext(x, wide.ir)


@primitive
def total(kind: Vector) -> Any:
    """The sum of the lanes, always added in the same order."""

    def emit(builder: Any, x: Any) -> Any:
        while (half := x.type.count // 2) >= 1:
            picks = (ir.VectorType(I32, half)([*range(k, k + half)]) for k in (0, half))
            halves = [builder.shuffle_vector(x, x, pick) for pick in picks]
            x = builder.fadd(*halves) if kind.real else builder.add(*halves)
        return builder.extract_element(x, I32(0))

    return kind.element, emit


@primitive
def count_bits(kind: Vector) -> Any:
    return kind, lambda builder, x: call_llvm(builder, f"llvm.ctpop.{kind.suffix}", kind.ir, x)


def _float_format(kind: Vector) -> tuple[Any, Any]:
    """The width of the mantissa and the bias of the exponent, in every lane."""
    mantissa, bias = (23, 127) if kind.bits == 32 else (52, 1023)
    return constant(kind.integers, mantissa), constant(kind.integers, bias)


@primitive
def binade(kind: Vector) -> Any:
    """For positive x, e = floor(log2 x) and the factor 2^-e, read off the bits."""
    mantissa, bias = _float_format(kind)
    pair = ir.ArrayType(kind.ir, 2)(ir.Undefined)

    def emit(builder: Any, x: Any) -> Any:
        power = builder.sub(builder.lshr(builder.bitcast(x, kind.integers), mantissa), bias)
        factor = builder.bitcast(builder.shl(builder.sub(bias, power), mantissa), kind.ir)
        narrow = builder.trunc(power, ir.VectorType(I32, kind.lanes))
        first = builder.insert_value(pair, builder.sitofp(narrow, kind.ir), 0)
        return builder.insert_value(first, factor, 1)

    return types.UniTuple(kind, 2), emit


@primitive
def power_of_two(kind: Vector) -> Any:
    """2^e for whole e that is not too large; 0 where it is too small."""
    mantissa, bias = _float_format(kind)

    def emit(builder: Any, e: Any) -> Any:
        e = greater(builder, e, constant(kind.ir, -127.0 if kind.bits == 32 else -1023.0))
        power = builder.sext(builder.fptosi(e, ir.VectorType(I32, kind.lanes)), kind.integers)
        return builder.bitcast(builder.shl(builder.add(power, bias), mantissa), kind.ir)

    return kind, emit
