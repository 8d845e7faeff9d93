"""Felsenstein's (1981) pruning on sparse rows, exact and at a cost that follows their runs.

Along columns that have one base in the reference, a leaf changes only where a run begins or ends,
and a subtree only where one of its leaves does. So a subtree's *table* has a row for each *stretch*
between such places, and a join merges two tables as it would two sorted lists. The rows are those
of `kernel/repeats.py`: what the subtree sends up its branch, for QUAD categories at a time.
"""

from __future__ import annotations

from slave.compiled.jit.lanes import multiply_lanes, room
from slave.compiled.jit.language import compiled, inlined
from slave.compiled.jit.panel import largest, load_panel, store_panel, times
from slave.compiled.jit.variant import SQUARE, STATES
from slave.compiled.jit.vector import binade, fill, load, store
from slave.compiled.kernel.exact import LEAST_PROBABILITY, plan_joins
from slave.compiled.kernel.repeats import interleave
from slave.compiled.kernel.spectrum import set_decay, transition_matrix
from slave.compiled.layout import QUAD, Strip
from slave.compiled.records import F64, I32

_EXPONENT = STATES * QUAD  # where a row has its binary exponents
_ROW = _EXPONENT + QUAD


@compiled
def prune_stretches(strip: Strip, nodes: I32, lengths: F64, count: int, first: int) -> None:
    """Prune under the categories from `first`. The root's table ends in the first slot."""
    plan_joins(strip.steps, strip.sides, nodes, count)
    matrix, slots, top = room(strip.rows, SQUARE), strip.slots, 0
    for step in range(count >> 1):
        children = strip.steps + 2 * step
        for k in range(2):
            if nodes[children[k]] >= 0:
                _set_matrix(strip, matrix, lengths[children[k]], first)
                _tip(strip, slots[top], matrix, nodes[children[k]])
                top += 1
        _set_matrix(strip, matrix, lengths[min(children[0], children[1]) - 1], first)
        _join(strip, slots[top], matrix, slots[top - 1], slots[top - 2])
        slots[top], slots[top - 2] = slots[top - 2], slots[top]
        top -= 1


@compiled
def _set_matrix(strip: Strip, out: F64, length: float, first: int) -> None:
    model = strip.model
    set_decay(model, length, model.decay)
    for c in range(first, min(first + QUAD, model.categories)):
        transition_matrix(model, c, model.decay, strip.matrices + c * SQUARE, LEAST_PROBABILITY)
    interleave(model, out, strip.matrices, first)


@compiled
def _tip(strip: Strip, table: int, matrix: F64, row: int) -> None:
    place, column = table * strip.width, 0
    for run in range(strip.first_run[row], strip.first_run[row + 1]):
        start, end = strip.rank[strip.run_start[run]], strip.rank[strip.run_end[run]]
        if start < end:
            if column < start:
                _tip_stretch(strip, place, start, matrix, strip.background)
                place += 1
            _tip_stretch(strip, place, end, matrix, strip.run_mask[run])
            place, column = place + 1, end
    if column < strip.width:
        _tip_stretch(strip, place, strip.width, matrix, strip.background)


@inlined
def _tip_stretch(strip: Strip, place: int, end: int, matrix: F64, mask: int) -> None:
    row, x, like = strip.rows + place * _ROW, room(matrix, STATES), load(matrix, QUAD)
    for base in range(STATES):
        store(x + base * QUAD, fill(like, float(mask >> base & 1)))
    multiply_lanes(row, matrix, x, STATES, STATES, True, QUAD)
    store(row + _EXPONENT, fill(like, 0.0))
    strip.ends[place] = end


@compiled
def _join(strip: Strip, table: int, matrix: F64, one: int, other: int) -> None:
    width, rows, ends, x = strip.width, strip.rows, strip.ends, room(matrix, STATES)
    place, a, b, end = table * width, one * width, other * width, 0
    while end < width:
        row, left, right = rows + place * _ROW, rows + a * _ROW, rows + b * _ROW
        panel = times(load_panel(left, STATES, QUAD), load_panel(right, STATES, QUAD))
        power, factor = binade(largest(panel))
        store_panel(x, times(panel, factor))
        multiply_lanes(row, matrix, x, STATES, STATES, True, QUAD)
        store(row + _EXPONENT, load(left + _EXPONENT, QUAD) + load(right + _EXPONENT, QUAD) + power)
        end = ends[place] = min(ends[a], ends[b])
        place, a, b = place + 1, a + int(ends[a] == end), b + int(ends[b] == end)
