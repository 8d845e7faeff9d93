"""Operations in which each lane has something of its own: a matrix, or a place in an array."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once, for_range

from slave.compiled.jit.language import primitive
from slave.compiled.jit.vector import I32, Vector, fused, greater, read, vector_at, write

_GROUP = 5  # rows whose sums take 10 of the 16 registers of AVX2


@primitive
def room(like: Any, count: Any) -> Any:
    """Room on the stack for a constant number of vectors, like those at the pointer `like`."""

    def emit(builder: Any, address: Any, _: Any) -> Any:
        vectors = alloca_once(builder, Vector(like.dtype).ir, count.literal_value)
        return builder.bitcast(vectors, address.type)

    return like, emit


@primitive
def multiply_lanes(
    out: Any, matrix: Any, x: Any, rows: Any, columns: Any, transposed: Any, *lanes: Any
) -> Any:
    """out = matrix x, where the entries of all three are vectors: whole ones, or of `lanes`.

    The product's matrix has `rows` by `columns`. It is stored by row, or if `transposed` by column.
    """
    kind, height, width = vector_at(out, lanes), rows.literal_value, columns.literal_value
    down, across = (1, height) if transposed.literal_value else (width, 1)
    most = _GROUP * Vector(out.dtype).lanes // kind.lanes
    group = max(size for size in range(1, most + 1) if height % size == 0)

    def emit(builder: Any, target: Any, entries: Any, source: Any, *_: Any) -> None:
        with for_range(builder, I32(height // group)) as loop:
            first = builder.mul(loop.index, I32(group * kind.lanes))
            corner, sums = builder.gep(entries, [builder.mul(first, I32(down))]), [None] * group
            for j in range(width):
                factor = read(builder, kind.ir, source, j * kind.lanes)
                for i in range(group):
                    entry = read(builder, kind.ir, corner, (i * down + j * across) * kind.lanes)
                    sums[i] = (
                        fused(builder, kind, entry, factor, sums[i])
                        if j
                        else builder.fmul(entry, factor)
                    )
            for i, total in enumerate(sums):
                write(builder, total, builder.gep(target, [first]), i * kind.lanes)

    return types.void, emit


@primitive
def scatter(pointer: Any, kind: Vector, stride: Any) -> Any:
    """Store the lanes of a vector `stride` apart."""

    def emit(builder: Any, target: Any, vector: Any, step: Any) -> None:
        for lane in range(kind.lanes):
            cell = builder.gep(target, [builder.mul(step, step.type(lane))])
            builder.store(builder.extract_element(vector, I32(lane)), cell)

    return types.void, emit


def _cell(builder: Any, array: Any, places: Any, lane: int) -> Any:
    return builder.gep(array, [builder.load(builder.gep(places, [I32(lane)]))])


@primitive
def gather(array: Any, places: Any) -> Any:
    """The vector of `array[places[lane]]`."""
    kind = Vector(array.dtype)

    def emit(builder: Any, source: Any, indices: Any) -> Any:
        vector = kind.ir(ir.Undefined)
        for lane in range(kind.lanes):
            value = builder.load(_cell(builder, source, indices, lane))
            vector = builder.insert_element(vector, value, I32(lane))
        return vector

    return kind, emit


def _update(kind: Vector, operation: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(builder: Any, target: Any, indices: Any, vector: Any) -> None:
        for lane in range(kind.lanes):
            cell = _cell(builder, target, indices, lane)
            value = builder.extract_element(vector, I32(lane))
            builder.store(operation(builder, builder.load(cell), value), cell)

    return types.void, emit


@primitive
def add_at(array: Any, places: Any, kind: Vector) -> Any:
    """Add each lane of a vector to `array[places[lane]]`."""
    return _update(kind, lambda builder, x, y: builder.fadd(x, y))


@primitive
def raise_at(array: Any, places: Any, kind: Vector) -> Any:
    """Raise `array[places[lane]]` to each lane of a vector, if it is less."""
    return _update(kind, greater)
