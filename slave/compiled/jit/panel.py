"""Panels: a vector for each state, held in registers. Operations are unrolled over states,
but for the products of a panel as long as that of codons.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once, for_range, pack_array, unpack_tuple

from slave.compiled.jit.language import primitive
from slave.compiled.jit.matrices import add_products, at
from slave.compiled.jit.target import HAS_AVX512
from slave.compiled.jit.vector import (
    I32,
    Vector,
    constant,
    fused,
    greater,
    read,
    spread,
    vector_at,
    write,
)

Panel = Any

_GROUP = 5  # rows whose sums take 10 of the 16 registers of AVX2
_LONG_GROUP = 6  # the same in a loop over the panel, which needs fewer for anything else
_LONGEST_UNROLLED = (
    32  # states; beyond, the code would outgrow the cache and take minutes to compile
)


@primitive
def load_panel(pointer: Any, rows: Any, *lanes: Any) -> Any:
    kind, count = vector_at(pointer, lanes), rows.literal_value

    def emit(builder: Any, address: Any, *_: Any) -> Any:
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


def product(builder: Any, kind: Vector, matrix: Any, x: Sequence[Any], rows: int) -> list[Any]:
    """A matrix times a panel. Every way adds each row from left to right, for the same bits."""
    if len(x) > _LONGEST_UNROLLED and rows >= _LONG_GROUP:
        return _long(builder, kind, matrix, x, rows)
    way = _unrolled if HAS_AVX512 or rows < 2 * _GROUP else _looped
    return way(builder, kind, matrix, x, rows)


def _long(builder: Any, kind: Vector, matrix: Any, x: Sequence[Any], rows: int) -> list[Any]:
    """The panel fits no registers, so it is read from memory, once for each group of rows."""
    groups, rest = divmod(rows, _LONG_GROUP)
    panel, sums = alloca_once(builder, kind.ir, len(x)), alloca_once(builder, kind.ir, rows)
    for j, vector in enumerate(x):
        write(builder, vector, panel, j)

    def state(j: Any) -> list[Any]:
        return [read(builder, kind.ir, builder.gep(panel, [j]))]

    def add_up(first: Any, count: int) -> None:
        zeros, entries = [[constant(kind.ir, 0.0)]] * count, at(builder, matrix, first, len(x))
        for i, (vector,) in enumerate(add_products(builder, kind, zeros, entries, len(x), state)):
            write(builder, vector, builder.gep(sums, [first]), i)

    with for_range(builder, I32(groups)) as loop:
        add_up(builder.mul(loop.index, I32(_LONG_GROUP)), _LONG_GROUP)
    if rest:
        add_up(I32(rows - rest), rest)
    return [read(builder, kind.ir, sums, i) for i in range(rows)]


def _looped(builder: Any, kind: Vector, matrix: Any, x: Sequence[Any], rows: int) -> list[Any]:
    """LLVM would interleave all rows of one block of code, and keep their sums in memory."""
    groups, rest = divmod(rows, _GROUP)
    sums = alloca_once(builder, kind.ir, rows)

    def add_up(first: Any, count: int) -> None:
        entries = builder.gep(matrix, [builder.mul(first, I32(len(x)))])
        for i, vector in enumerate(_unrolled(builder, kind, entries, x, count)):
            write(builder, vector, builder.gep(sums, [first]), i)

    with for_range(builder, I32(groups)) as loop:
        add_up(builder.mul(loop.index, I32(_GROUP)), _GROUP)
    add_up(I32(rows - rest), rest)
    return [read(builder, kind.ir, sums, i) for i in range(rows)]


def _unrolled(builder: Any, kind: Vector, matrix: Any, x: Sequence[Any], rows: int) -> list[Any]:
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
            builder, product(builder, panel.dtype, m, unpack_tuple(builder, x), count)
        )

    return types.UniTuple(panel.dtype, count), emit


@primitive
def hold(pointer: Any, states: Any) -> Any:
    """A square matrix for `transform`, loaded ahead of a loop if it fits in registers."""
    count = states.literal_value**2
    if states.literal_value > 4 or not HAS_AVX512:
        return pointer, lambda builder, address, _: address

    def emit(builder: Any, address: Any, _: Any) -> Any:
        return pack_array(builder, list(map(_entries(builder, address), range(count))))

    return types.UniTuple(pointer.dtype, count), emit
