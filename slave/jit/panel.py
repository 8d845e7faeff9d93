"""Panels: a vector for each state, held in registers. Each operation is unrolled over states."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import pack_array, unpack_tuple

from slave.jit.language import call_llvm, primitive
from slave.jit.target import HAS_AVX512
from slave.jit.vector import I32, Vector, constant, fused, greater, read, spread, write

Panel = Any
_REGISTER_STATES = 4  # up to here a matrix fits in registers, and a tip's table in two of them


@primitive
def load_panel(pointer: Any, rows: Any) -> Any:
    kind, count = Vector(pointer.dtype), rows.literal_value

    def emit(builder: Any, address: Any, _: Any) -> Any:
        vectors = [read(builder, kind.ir, address, i * kind.lanes) for i in range(count)]
        return pack_array(builder, vectors)

    return types.UniTuple(kind, count), emit


@primitive
def store_panel(pointer: Any, panel: Any) -> Any:
    def emit(builder: Any, address: Any, value: Any) -> None:
        for i, vector in enumerate(unpack_tuple(builder, value)):
            write(builder, vector, address, i * panel.dtype.lanes)

    return types.void, emit


@primitive
def times(panel: Any, other: Any) -> Any:
    """Multiply state by state with another panel, or every state by one vector."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        factors = [y] * panel.count if isinstance(other, Vector) else unpack_tuple(builder, y)
        return pack_array(builder, list(map(builder.fmul, unpack_tuple(builder, x), factors)))

    return panel, emit


@primitive
def largest(panel: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        return reduce(lambda a, b: greater(builder, a, b), unpack_tuple(builder, x))

    return panel.dtype, emit


def _entries(builder: Any, matrix: Any) -> Any:
    """A function from an index to that entry of a matrix, whether held or in memory."""
    if isinstance(matrix.type, ir.ArrayType):
        return lambda k: builder.extract_value(matrix, k)
    return lambda k: builder.load(builder.gep(matrix, [I32(k)]))


def _product(builder: Any, kind: Vector, matrix: Any, x: Sequence[Any], rows: int) -> list[Any]:
    """Four rows advance together, to hide the latency of the multiply-adds."""
    entry, width = _entries(builder, matrix), len(x)
    sums = [None] * rows
    for first in range(0, rows, 4):
        for j, vector in enumerate(x):
            for i in range(first, min(first + 4, rows)):
                weight = spread(builder, kind, entry(i * width + j))
                sums[i] = (
                    fused(builder, kind, weight, vector, sums[i])
                    if j
                    else builder.fmul(weight, vector)
                )
    return sums


@primitive
def transform(matrix: Any, panel: Any, rows: Any) -> Any:
    """The product of a row-major matrix of so many rows with the panel, in every lane."""
    count = rows.literal_value

    def emit(builder: Any, m: Any, x: Any, _: Any) -> Any:
        return pack_array(
            builder, _product(builder, panel.dtype, m, unpack_tuple(builder, x), count)
        )

    return types.UniTuple(panel.dtype, count), emit


@primitive
def hold(pointer: Any, states: Any) -> Any:
    """A square matrix for `transform`, loaded ahead of a loop if it fits in registers."""
    count = states.literal_value**2
    if states.literal_value > _REGISTER_STATES:
        return pointer, lambda builder, address, _: address

    def emit(builder: Any, address: Any, _: Any) -> Any:
        return pack_array(builder, list(map(_entries(builder, address), range(count))))

    return types.UniTuple(pointer.dtype, count), emit


def _indicators(builder: Any, kind: Vector, masks: Any, states: int) -> list[Any]:
    one, zero, none = constant(kind.ir, 1.0), constant(kind.ir, 0.0), constant(masks.type, 0)
    bits = (builder.and_(masks, constant(masks.type, 1 << i)) for i in range(states))
    return [builder.select(builder.icmp_unsigned("!=", bit, none), one, zero) for bit in bits]


@primitive
def tip_panel(masks: Any, like: Any, states: Any) -> Any:
    """A tip's partial likelihoods: 1 for each state that its mask allows, else 0."""
    kind, count = Vector(like.dtype), states.literal_value

    def emit(builder: Any, address: Any, *_: Any) -> Any:
        loaded = read(builder, ir.VectorType(I32, kind.lanes), address)
        return pack_array(builder, _indicators(builder, kind, loaded, count))

    return types.UniTuple(kind, count), emit


@primitive
def tip_table(pointer: Any, states: Any) -> Any:
    """What `look_up` needs of a matrix: its product with all 16 masks, where that pays."""
    kind, count = Vector(pointer.dtype), states.literal_value
    if count > _REGISTER_STATES or not HAS_AVX512:
        return pointer, lambda builder, address, _: address

    def emit(builder: Any, address: Any, _: Any) -> Any:
        vectors = []
        for first in range(0, 16, kind.lanes):
            masks = ir.VectorType(I32, kind.lanes)([*range(first, first + kind.lanes)])
            indicators = _indicators(builder, kind, masks, count)
            vectors += _product(builder, kind, address, indicators, count)
        return pack_array(builder, vectors)

    return types.UniTuple(kind, count * 16 // kind.lanes), emit


@primitive
def look_up(table: Any, masks: Any, states: Any) -> Any:
    """The matrix times a tip's panel: by one permutation a state if there is a table."""
    tabled, count = isinstance(table, types.UniTuple), states.literal_value
    kind = table.dtype if tabled else Vector(table.dtype)

    def emit(builder: Any, source: Any, address: Any, _: Any) -> Any:
        loaded = read(builder, ir.VectorType(I32, kind.lanes), address)
        if not tabled:
            indicators = _indicators(builder, kind, loaded, count)
            return pack_array(builder, _product(builder, kind, source, indicators, count))
        rows = unpack_tuple(builder, source)
        return pack_array(
            builder, [_permute(builder, kind, rows[i::count], loaded) for i in range(count)]
        )

    return types.UniTuple(kind, count), emit


def _permute(builder: Any, kind: Vector, row: Sequence[Any], index: Any) -> Any:
    if kind.bits == 32:
        return call_llvm(builder, "llvm.x86.avx512.permvar.sf.512", kind.ir, row[0], index)
    wide = builder.zext(index, kind.integers)
    return call_llvm(builder, "llvm.x86.avx512.vpermi2var.pd.512", kind.ir, row[0], wide, row[1])
