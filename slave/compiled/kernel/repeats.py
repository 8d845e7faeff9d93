"""Pruning that computes each of a subtree's distinct patterns once (Kobert et al. 2017).

Sites that differ somewhere in the alignment are mostly the same within a subtree. Such *site
repeats* form a *class*, and share one *row* of that subtree's *table*: what it sends up its branch.
A class is known by its *link*, the pair of its classes in the two children. Links depend on the
topology alone, so a fit of the model finds them once.

Since neighbouring rows come from anywhere, a vector here holds QUAD categories of one class. The
sums are those of `pruning`, in the same order.
"""

from __future__ import annotations

from typing import Any

from numba import int64

from slave.compiled.jit.lanes import multiply_lanes, room, scatter
from slave.compiled.jit.language import compiled, inlined
from slave.compiled.jit.panel import largest, load_panel, store_panel, times
from slave.compiled.jit.variant import SQUARE, STATES
from slave.compiled.jit.vector import Vec, binade, fill, load, store
from slave.compiled.layout import CLASS_BITS, QUAD, WIDE_LANES, Scorer, Spectrum, padded
from slave.compiled.records import F64, I32

_EXPONENT = STATES * QUAD  # where a row has its binary exponents
_ROW = _EXPONENT + QUAD
_CODE_WIDTH = padded(STATES)
_LOW = (1 << CLASS_BITS) - 1
_GOLDEN = 0x9E3779B1  # Knuth's multiplier for hashing
_CELLS_A_SITE = 32  # more take longer to clear than the sites to hash
_CROWDED = 0.4  # of the sites: a child with more classes leaves too few repeats to look for


@inlined
def _by_table(cells: I32, out: I32, links: I32, a: Any, b: Any, sites: int, width: int) -> int:
    """Every possible link has a cell, in rows of `width`, and all cells are -1."""
    count = 0
    for site in range(sites):
        cell = int64(a[site]) * width + int64(b[site])
        known = int64(cells[cell])
        if known < 0:
            known = cells[cell] = count
            links[count] = a[site] << CLASS_BITS | b[site]
            count += 1
        out[site] = known
    return count


@inlined
def _by_hashing(cells: I32, out: I32, links: I32, a: Any, b: Any, sites: int) -> int:
    """A cell keeps one class, and may hold anything at first. A miss only makes a class twice."""
    count = 0
    for site in range(sites):
        link = int64(a[site] << CLASS_BITS | b[site])
        cell = link * _GOLDEN >> 32 - CLASS_BITS & _LOW
        known = cells[cell] & _LOW
        if known >= count or links[known] != link:
            known = cells[cell] = count
            links[count] = link
            count += 1
        out[site] = known
    return count


@inlined
def _link(job: Scorer, out: I32, links: I32, a: Any, b: Any, sites: int, m: int, n: int) -> int:
    """Give each site its class, from the m classes in a and the n in b, and count them."""
    if m * n <= min(_LOW, _CELLS_A_SITE * sites):
        for cell in range(m * n):
            job.cells[cell] = -1
        return _by_table(job.cells, out, links, a, b, sites, n)
    if max(m, n) < _CROWDED * sites:
        return _by_hashing(job.cells, out, links, a, b, sites)
    for site in range(sites):
        links[site], out[site] = a[site] << CLASS_BITS | b[site], site
    return sites


@compiled
def classify(job: Scorer, nodes: I32, count: int, links: I32, start: int, sites: int) -> None:
    """For each join in turn, list the number of its classes and then their links.

    At the root each site is a class. A stacked subtree has its sites' classes, then their number.
    """
    width, slot = job.blocks * WIDE_LANES, sites + 1
    top, tips, last = job.classes + -slot, job.tips + start, (count >> 1) - 1
    for step in range(last + 1):
        a, b = nodes[job.steps[2 * step]], nodes[job.steps[2 * step + 1]]
        m, own = job.codes if step < last else _LOW + 1, links + 1
        if b >= 0:
            top = top + slot
            found = _link(job, top, own, tips + a * width, tips + b * width, sites, m, job.codes)
        elif a >= 0:
            found = _link(job, top, own, tips + a * width, top, sites, m, top[sites])
        else:
            top = top + -slot
            m = top[sites] if step < last else m
            found = _link(job, top, own, top, top + slot, sites, m, top[slot + sites])
        top[sites] = links[0] = found
        links = own + found


@inlined
def _category(model: Spectrum, first: int, lane: int) -> int:
    """Lanes beyond the last category repeat it."""
    return min(first + lane, model.categories - 1)


@inlined
def _interleave(job: Scorer, out: F64, node: int, first: int) -> None:
    interleave(job.model, out, job.matrices + node * job.model.categories * SQUARE, first)


@compiled
def interleave(model: Spectrum, out: F64, own: F64, first: int) -> None:
    """A branch's `own` matrices as one whose entries are vectors, column by column."""
    p, q = own + _category(model, first, 0) * SQUARE, own + _category(model, first, 1) * SQUARE
    r, s = own + _category(model, first, 2) * SQUARE, own + _category(model, first, 3) * SQUARE
    for i in range(STATES):
        for j in range(STATES):
            entry, k = out + (j * STATES + i) * QUAD, i * STATES + j
            entry[0], entry[1], entry[2], entry[3] = p[k], q[k], r[k], s[k]


@compiled
def _tip_table(job: Scorer, table: F64, node: int, first: int) -> None:
    """A tip's classes are the codes. Except among bases, the first are the single states."""
    matrix, x, zero = room(table, SQUARE), room(table, STATES), fill(load(table, QUAD), 0.0)
    _interleave(job, matrix, node, first)
    for code in range(job.codes):
        row = table + code * _ROW
        store(row + _EXPONENT, zero)
        if STATES > 4 and code < STATES:
            store_panel(row, load_panel(matrix + code * STATES * QUAD, STATES, QUAD))
        else:
            for j in range(STATES):
                store(x + j * QUAD, fill(zero, job.tip_partials[code * _CODE_WIDTH + j]))
            multiply_lanes(row, matrix, x, STATES, STATES, True, QUAD)


@inlined
def _joined(x: F64, a: F64, b: F64, link: int, rescale: bool) -> Vec:
    """Multiply the children's rows into x, and give its exponents."""
    left, right = a + (link >> CLASS_BITS) * _ROW, b + (link & _LOW) * _ROW
    panel = times(load_panel(left, STATES, QUAD), load_panel(right, STATES, QUAD))
    if not rescale:
        store_panel(x, panel)
        return fill(panel[0], 0.0)
    power, factor = binade(largest(panel))
    store_panel(x, times(panel, factor))
    return load(left + _EXPONENT, QUAD) + load(right + _EXPONENT, QUAD) + power


@inlined
def _inner_table(out: F64, matrix: F64, a: F64, b: F64, links: I32, rescale: bool) -> None:
    x = room(out, STATES)
    for k in range(links[0]):
        row = out + k * _ROW
        exponent = _joined(x, a, b, links[k + 1], rescale)
        multiply_lanes(row, matrix, x, STATES, STATES, True, QUAD)
        if rescale:
            store(row + _EXPONENT, exponent)


@inlined
def _keep_roots(job: Scorer, a: F64, b: F64, links: I32, first: int, rescale: bool) -> None:
    """Note each site's weighted likelihoods and their exponents, as `exact` mixes them."""
    model, x, pi, out = job.model, room(a, STATES), room(a, STATES), room(a, 1)
    for lane in range(QUAD):
        c = _category(model, first, lane)
        out[QUAD + lane] = model.weights[c]
        for i in range(STATES):
            pi[i * QUAD + lane] = model.frequencies[model.process[c] * STATES + i]
    for site in range(links[0]):
        exponent = _joined(x, a, b, links[site + 1], rescale)
        multiply_lanes(out, pi, x, 1, STATES, False, QUAD)
        value = load(out, QUAD) * load(out + QUAD, QUAD)
        root = job.roots + (((site >> 3) * job.root_stride + first) * 2 * WIDE_LANES + (site & 7))
        scatter(root, value, 2 * WIDE_LANES)
        scatter(root + WIDE_LANES, exponent, 2 * WIDE_LANES)


@inlined
def _prune(job: Scorer, nodes: I32, count: int, links: I32, first: int, rescale: bool) -> None:
    """Tables wait on a stack, which grows up from its start and down from its end in turn.

    A child's table is at the other end from its parent's, so the parent's never has to be moved.
    """
    matrix, tips = room(job.stack, SQUARE), job.codes * _ROW
    ends, waiting, depth = job.table_ends, job.table_ends + 2, 0
    ends[0], ends[1] = 2 * tips, job.stack_size
    for step in range(count >> 1):
        a, b = job.steps[2 * step], job.steps[2 * step + 1]
        node = min(a, b) - 1
        side, y, x = job.sides[node], tips, 0
        if nodes[b] >= 0:
            _tip_table(job, job.stack + y, b, first)
        else:
            depth -= 2
            y = waiting[depth]
        if nodes[a] >= 0:
            _tip_table(job, job.stack + x, a, first)
        else:
            depth -= 2
            x = waiting[depth]
        if not node:
            _keep_roots(job, job.stack + x, job.stack + y, links, first, rescale)
            return
        freed = waiting[depth + 1] if nodes[b] < 0 else ends[1 - side]
        size, before = links[0] * _ROW, ends[side]
        ends[side], ends[1 - side] = before - size if side else before + size, freed
        waiting[depth], waiting[depth + 1] = min(before, ends[side]), before
        _interleave(job, matrix, node, first)
        out = job.stack + waiting[depth]
        _inner_table(out, matrix, job.stack + x, job.stack + y, links, rescale)
        links, depth = links + (links[0] + 1), depth + 2


@compiled
def prune_classes(job: Scorer, nodes: I32, count: int, links: I32) -> None:
    """Fill `job.roots` for the tile that `classify` left in `links`."""
    for first in range(0, job.model.categories, QUAD):
        if job.rescale:
            _prune(job, nodes, count, links, first, True)
        else:
            _prune(job, nodes, count, links, first, False)
