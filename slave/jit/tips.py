"""A transition matrix times a tip. With four states there are 16 masks, so a table will do.

Each way of doing it adds the same entries in the same order, and so gives the same bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once, pack_array, unpack_tuple

from slave.jit.language import call_llvm, primitive
from slave.jit.panel import indicators, product
from slave.jit.target import HAS_AVX512
from slave.jit.vector import I32, Vector, read, write

_MASKS = 16


def _way(states: int) -> str:
    if states <= 4 and HAS_AVX512:
        return "registers"
    return "memory" if states == 4 else "multiply"


@primitive
def tip_table(pointer: Any, states: Any) -> Any:
    """What `look_up` needs of a matrix."""
    kind, count = Vector(pointer.dtype), states.literal_value
    if _way(count) == "registers":
        table = types.UniTuple(kind, count * _MASKS // kind.lanes)
        return table, lambda builder, matrix, _: _in_registers(builder, kind, matrix, count)
    if _way(count) == "memory":
        return pointer, lambda builder, matrix, _: _in_memory(builder, kind, matrix)
    return pointer, lambda builder, matrix, _: matrix


@primitive
def look_up(table: Any, masks: Any, states: Any) -> Any:
    """The panel of the matrix times the tips at `masks`."""
    kind = table.dtype if isinstance(table, types.UniTuple) else Vector(table.dtype)
    count = states.literal_value

    def emit(builder: Any, source: Any, address: Any, _: Any) -> Any:
        if _way(count) == "memory":
            return pack_array(builder, _transposed(builder, kind, source, address))
        loaded = read(builder, ir.VectorType(I32, kind.lanes), address)
        if _way(count) == "multiply":
            tips = indicators(builder, kind, loaded, count)
            return pack_array(builder, product(builder, kind, source, tips, count))
        rows = unpack_tuple(builder, source)
        vectors = [_permute(builder, kind, rows[i::count], loaded) for i in range(count)]
        return pack_array(builder, vectors)

    return types.UniTuple(kind, count), emit


def _in_registers(builder: Any, kind: Vector, matrix: Any, states: int) -> Any:
    """For each state, its entry for every mask."""
    vectors = []
    for first in range(0, _MASKS, kind.lanes):
        masks = ir.VectorType(I32, kind.lanes)([*range(first, first + kind.lanes)])
        vectors += product(builder, kind, matrix, indicators(builder, kind, masks, states), states)
    return pack_array(builder, vectors)


def _permute(builder: Any, kind: Vector, row: Sequence[Any], index: Any) -> Any:
    if kind.bits == 32:
        return call_llvm(builder, "llvm.x86.avx512.permvar.sf.512", kind.ir, row[0], index)
    wide = builder.zext(index, kind.integers)
    return call_llvm(builder, "llvm.x86.avx512.vpermi2var.pd.512", kind.ir, row[0], wide, row[1])


def _pick(builder: Any, x: Any, y: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(x, y, ir.VectorType(I32, len(lanes))(list(lanes)))


def _in_memory(builder: Any, kind: Vector, matrix: Any) -> Any:
    """For each mask, its entry for every state: the sum of the matrix's columns that it allows."""
    whole = read(builder, ir.VectorType(kind.ir.element, 16), matrix)
    table = alloca_once(builder, kind.ir.element, 4 * _MASKS)
    sums: dict[int, Any] = {}
    for mask in range(1, _MASKS):
        state = mask.bit_length() - 1
        column, rest = _pick(builder, whole, whole, range(state, 16, 4)), mask ^ 1 << state
        sums[mask] = builder.fadd(sums[rest], column) if rest else column
        write(builder, sums[mask], table, 4 * mask)
    return table


def _transposed(builder: Any, kind: Vector, table: Any, masks: Any) -> list[Any]:
    """Fetch 16 bytes of each site's entry at a time, and transpose within 16-byte lanes."""
    width, piece = kind.lanes // 4, ir.VectorType(kind.ir.element, kind.lanes // 4)
    offsets = (builder.shl(read(builder, I32, masks, site), I32(2)) for site in range(kind.lanes))
    entries = [builder.gep(table, [builder.zext(k, ir.IntType(64))]) for k in offsets]
    vectors = []
    for first in range(0, 4, width):
        halves = []
        for half in (0, 2 * width):
            pieces = [
                read(builder, piece, entry, first) for entry in entries[half : half + 2 * width]
            ]
            rows = [
                _pick(builder, pieces[k], pieces[k + width], range(2 * width)) for k in range(width)
            ]
            halves.append(_transpose_lanes(builder, rows))
        vectors += [_pick(builder, x, y, range(kind.lanes)) for x, y in zip(*halves, strict=True)]
    return vectors


def _transpose_lanes(builder: Any, rows: list[Any]) -> list[Any]:
    """Interleaving the first half of the rows with the second, log2(n) times, transposes them."""
    n = len(rows)
    low = [lane + k // 2 + k % 2 * 2 * n for lane in (0, n) for k in range(n)]
    high = [index + n // 2 for index in low]
    for _ in range(n.bit_length() - 1):
        pairs = zip(rows[: n // 2], rows[n // 2 :], strict=True)
        rows = [_pick(builder, x, y, lanes) for x, y in pairs for lanes in (low, high)]
    return rows
