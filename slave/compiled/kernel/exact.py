"""The likelihood of a genome in double precision, by Felsenstein's (1981) pruning.

    ln L = sum over patterns of weight x ln(invariant + sum_c w_c sum_i pi_i root_ci)

Every log-likelihood that a run reports comes from here.

A tile of sites goes through the whole tree on a small stack, so that it stays in the cache and a
tree of any size needs next to no memory. Tiles are independent, so threads can share them out.
A tile is pruned site by site, or where that pays by its classes of site repeats.
"""

from __future__ import annotations

from slave.compiled.jit.language import compiled, inlined
from slave.compiled.jit.panel import load_panel, transform
from slave.compiled.jit.variant import REPEATS, SITEWISE, SQUARE, STATES
from slave.compiled.jit.vector import Vec, fill, fma, load, maximum, power_of_two, store, total
from slave.compiled.kernel import sitewise
from slave.compiled.kernel.branch import invariant_exponent
from slave.compiled.kernel.elementary import log_scaled
from slave.compiled.kernel.pruning import join, join_tip, join_tips, set_matrix
from slave.compiled.kernel.repeats import classify, prune_classes
from slave.compiled.kernel.spectrum import set_decay
from slave.compiled.layout import TILE, WIDE_LANES, Scorer
from slave.compiled.records import F64, I32

_ROW = (STATES + 1) * WIDE_LANES
_SLOT = TILE * _ROW
_TILE_WIDTH = TILE * WIDE_LANES
LEAST_PROBABILITY = 1e-80  # its cube is still a normal float64
# Below this many nodes a site seldom underflows a double, so it pays to try without rescaling.
_SMALL_TREE = 300
_NO_EXPONENT = -1e11  # below that of any likelihood
_LEAST_UNSCALED = 1e-250  # a site below this may have lost categories to underflow


@compiled
def plan_joins(steps: I32, sides: I32, nodes: I32, count: int) -> None:
    """List the two children of each inner node, children first, and a tip before an inner node.

    Of two subtrees the larger goes first, so that at most log2(taxa) wait (Sethi and Ullman 1970).
    `steps` has room for three numbers a node, and `sides` gets the parity of each node's depth.
    """
    forks, start = steps + count, steps + 2 * count
    for i in range(count - 1, -1, -1):
        forks[i] = 1 + forks[i + 1] + forks[i + 2 + 2 * forks[i + 1]] if nodes[i] < 0 else 0
    start[0] = sides[0] = 0
    for i in range(count):
        if nodes[i] < 0:
            a, b = i + 1, i + 2 + 2 * forks[i + 1]
            if forks[b] == 0 or 0 < forks[a] < forks[b]:
                a, b = b, a
            step = start[i] + forks[i] - 1
            steps[2 * step], steps[2 * step + 1] = a, b
            start[a], start[b] = start[i], start[i] + forks[a]
            sides[a] = sides[b] = 1 - sides[i]


@compiled
def _choose(job: Scorer, c: int, first: int, size: int) -> int:
    """List the patterns of a tile that want category c, copy their tips, and give their number."""
    width, start, count = job.blocks * WIDE_LANES, first * WIDE_LANES, 0
    for site in range(size * WIDE_LANES):
        job.chosen[count] = site
        count += 1 if job.wanted[c * width + start + site] else 0
    for row in range(job.taxa):
        codes, out = job.tips + (row * width + start), job.chosen_tips + row * _TILE_WIDTH
        for k in range(count):
            out[k] = codes[job.chosen[k]]
        for k in range(count, (count + WIDE_LANES - 1) // WIDE_LANES * WIDE_LANES):
            out[k] = codes[0]
    return count


@inlined
def _root(job: Scorer, c: int, site: int) -> F64:
    block = site // WIDE_LANES * job.root_stride + c
    return job.roots + (2 * block * WIDE_LANES + site % WIDE_LANES)


@compiled
def _put_back(job: Scorer, c: int, size: int, chosen: int) -> None:
    """Move the roots of the `chosen` patterns to their own places, and give the others nothing."""
    for site in range(size * WIDE_LANES - 1, -1, -1):
        out = _root(job, c, site)
        if chosen and job.chosen[chosen - 1] == site:
            chosen -= 1
            root = _root(job, c, chosen)
            out[0], out[WIDE_LANES] = root[0], root[WIDE_LANES]
        else:
            out[0], out[WIDE_LANES] = 0.0, _NO_EXPONENT


@inlined
def _prune(job: Scorer, nodes: I32, count: int, c: int, first: int, size: int, scale: bool) -> None:
    """Leave the root's partial, for one category and one tile, at the bottom of the stack."""
    tips, width, blocks = job.tips, job.blocks * WIDE_LANES, job.consecutive + first
    if job.sparse:
        tips, width, blocks = job.chosen_tips, _TILE_WIDTH, job.consecutive
    top, categories = job.stack + -_SLOT, job.model.categories
    for step in range(count >> 1):
        a, b = job.steps[2 * step], job.steps[2 * step + 1]
        p = job.matrices + (a * categories + c) * SQUARE
        q = job.matrices + (b * categories + c) * SQUARE
        if nodes[b] >= 0:
            top, x, y = top + _SLOT, tips + nodes[a] * width, tips + nodes[b] * width
            join_tips(job, top, p, x, q, y, blocks, size, scale)
        elif nodes[a] >= 0:
            join_tip(job, top, p, tips + nodes[a] * width, q, top, blocks, size, scale)
        else:
            top = top + -_SLOT
            join(job, top, p, top, q, top + _SLOT, blocks, size, scale)


@inlined
def _keep_roots(job: Scorer, c: int, first: int, size: int) -> None:
    """Note category c's weighted likelihood, and its exponent, for each block of the tile."""
    frequencies = job.model.frequencies + job.model.process[c] * STATES
    for i in range(size):
        row, out = job.stack + i * _ROW, job.roots + (i * job.root_stride + c) * 2 * WIDE_LANES
        panel = load_panel(row, STATES)
        if SITEWISE:
            value = sitewise.at_equilibrium(sitewise.spectra_of(job, first + i), panel)
        else:
            value = transform(frequencies, panel, 1)[0]
        store(out, value * job.model.weights[c])
        store(out + WIDE_LANES, load(row + STATES * WIDE_LANES) if job.rescale else fill(row, 0.0))


@inlined
def _mix(job: Scorer, i: int, site: int) -> tuple[Vec, Vec]:
    """Add a block's categories and its invariant class, on the largest of their exponents."""
    categories = job.model.categories
    roots, value = job.roots + i * job.root_stride * 2 * WIDE_LANES, load(job.invariant + site)
    top = invariant_exponent(value)
    for c in range(categories):
        top = maximum(top, load(roots + (2 * c + 1) * WIDE_LANES))
    for c in range(categories):
        root = roots + 2 * c * WIDE_LANES
        term = load(root) * power_of_two(load(root + WIDE_LANES) - top)
        store(root, term)
        value = value + term
    if job.wants_posteriors:
        for c in range(categories):
            share = load(roots + 2 * c * WIDE_LANES) / value
            store(job.posteriors + (c * job.blocks * WIDE_LANES + site), share)
    return value, top


@compiled
def prepare_tree(job: Scorer, nodes: I32, lengths: F64, count: int) -> None:
    """Make the transition matrices of a genome of `count` nodes, and the order of its joins."""
    model = job.model
    for i in range(1, count):
        set_decay(model, lengths[i], model.decay)
        for c in range(model.categories):
            out = job.matrices + (i * model.categories + c) * SQUARE
            set_matrix(out, model, c, lengths[i], model.decay, LEAST_PROBABILITY)
    plan_joins(job.steps, job.sides, nodes, count)


@compiled
def _prune_sites(job: Scorer, nodes: I32, count: int, first: int, size: int) -> None:
    """Fill `job.roots` for the `size` blocks from `first`, one category after another."""
    for c in range(job.model.categories):
        chosen = _choose(job, c, first, size) if job.sparse else size * WIDE_LANES
        blocks = (chosen + WIDE_LANES - 1) // WIDE_LANES
        if blocks and job.rescale:
            _prune(job, nodes, count, c, first, blocks, True)
        elif blocks:
            _prune(job, nodes, count, c, first, blocks, False)
        _keep_roots(job, c, first, blocks)
        if job.sparse:
            _put_back(job, c, size, chosen)


@inlined
def _sum_tile(job: Scorer, first: int, size: int) -> float:
    """The tile's log-likelihood; or 1, which is none, if it needs rescaling and had none."""
    values = shortfall = fill(job.sites, 0.0)
    for i in range(size):
        site = (first + i) * WIDE_LANES
        value, exponent = _mix(job, i, site)
        shortfall = maximum(shortfall, fill(value, _LEAST_UNSCALED) - value)
        logarithm = log_scaled(value, exponent, True)
        store(job.sites + site, logarithm)
        values = fma(load(job.weights + site), logarithm, values)
    return 1.0 if total(shortfall) > 0 and not job.rescale else min(total(values), 0.0)


@compiled
def score_tiles(job: Scorer, nodes: I32, count: int, start: int, end: int) -> None:
    """Score the prepared tree on the tiles from `start` up to `end`, into `totals`."""
    for tile in range(start, end):
        first, links = tile * job.tile, job.links + (tile - start) * job.link_stride
        size, job.rescale = min(job.tile, job.blocks - first), count > _SMALL_TREE
        if REPEATS and job.repeats and not job.classified:
            classify(job, nodes, count, links, first * WIDE_LANES, size * WIDE_LANES)
        while True:
            if REPEATS and job.repeats:
                prune_classes(job, nodes, count, links)
            else:
                _prune_sites(job, nodes, count, first, size)
            job.totals[tile] = _sum_tile(job, first, size)
            if job.totals[tile] <= 0 or job.rescale:
                break
            job.rescale = True
