"""Rivals that differ from the tree in one region, weighed on each bootstrap sample.

A patch is a small rooted tree whose leaves are positions in the genome. It joins the subtrees
at those positions in another way, and takes the place of the forks that joined them.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import cache

import numpy as np

from protocol.errors import InputError
from protocol.tree import INNER, Tree
from slave.arrays import Floats
from slave.climber import TreeClimber
from slave.support.sites import MOST_RIVALS, SiteReader, shifts
from slave.task import Task

_MOST_PASSES = 6
# Each split gets up to this much log-likelihood by lot in each replicate. Otherwise the tree
# would win every tie, and a branch of no length would have full support.
_LOT = 0.1
_UNIT = 1000


def weigh_patches(task: Task, reader: SiteReader) -> Iterator[int]:
    """For each mate, how many replicates prefer it; then those, and its leads in thousandths."""
    request = task.request
    surgeon = _Surgeon(task.data.climber, task.genome().tree())
    lot = cache(lambda clade: _lots(clade, request.seed, request.replicates))
    for first in range(0, len(request.mates), MOST_RIVALS):
        leads, site_leads = [], []
        for patch in request.mates[first : first + MOST_RIVALS]:
            lead = surgeon.fit(patch, reader.fitness)
            gained, lost = surgeon.exchanged_clades(patch)
            leads.append(
                sum(map(lot, gained), np.full(request.replicates, lead)) - sum(map(lot, lost))
            )
            site_leads.append(reader.leads())
        moved = shifts(task.data.patterns, site_leads, request.seed, request.replicates)
        for units in np.rint((moved + np.array(leads)) * _UNIT).astype(np.int64):
            winners = np.flatnonzero(units > 0)
            yield from (len(winners), *winners.tolist(), *units[winners].tolist())
        lot.cache_clear()


def _lots(clade: int, seed: int, replicates: int) -> Floats:
    key = zlib.crc32(hex(clade).encode())
    bits = np.random.PCG64(seed << 32 | key).random_raw(replicates)
    return bits.astype(np.float64) * (_LOT / 2.0**64)


class _Surgeon:
    """Puts one patch at a time into the climber's tree. Partials away from it stay valid."""

    def __init__(self, climber: TreeClimber, tree: Tree) -> None:
        self._climber, self._whole = climber, climber.snapshot()
        self._edges = climber.edges(len(tree.nodes)).tolist()
        self._parents, self._clades = tree.parents(), tree.clades()

    def fit(self, patch: Tree, fitness: float) -> float:
        """The patch's lead over `fitness`. The further behind it is, the rougher its lengths."""
        tree = self._climber.tree
        self._insert(patch)
        for _ in range(_MOST_PASSES):
            tree.promise = 0.0
            lead = self._climber.code.smooth(tree, 1) - fitness
            if tree.promise < 0.2 + 0.2 * abs(lead):
                break
        return lead

    def exchanged_clades(self, patch: Tree) -> tuple[list[int], list[int]]:
        clades = [0 if node == INNER else self._clades[node] for node in patch.nodes]
        gained = []
        for node, left, right in patch.forks():
            clades[node] = clades[left] | clades[right]
            gained.append(clades[node])
        return gained[:-1], [self._clades[fork] for fork in self._forks(patch)[1:]]

    def _insert(self, patch: Tree) -> None:
        """The old forks are used again, each with the length above it as a first guess."""
        forks, (back, length) = iter(self._forks(patch)), (each.copy() for each in self._whole)
        top, *below = (self._edges[next(forks) if node == INNER else node] for node in patch.nodes)
        dirty, free = self._climber.dirty, [top + 2, top + 1]
        dirty[:] = 0
        dirty[top] = dirty[back[top]] = 1
        for node, h in zip(patch.nodes[1:], below, strict=True):
            parent = free.pop()
            back[h], back[parent], length[parent] = parent, h, length[h]
            dirty[h] = dirty[parent] = 1
            if node == INNER:
                free += (h + 2, h + 1)
        self._climber.restore((back, length))

    def _forks(self, patch: Tree) -> list[int]:
        """The positions that the patch replaces, its top first."""
        joined: list[int] = []
        forks, parents, leaves = [], self._parents, sorted(patch.leaves())
        if leaves[-1] < len(parents):
            for node in leaves:
                while joined and joined[-1] < node and parents[joined[-1]] == parents[node]:
                    node = parents[joined.pop()]
                    forks.append(node)
                joined.append(node)
        if len(joined) != 1 or not joined[0]:
            raise InputError(
                "field mates: a patch's leaves must be positions in the tree whose subtrees "
                "together make one subtree, short of the whole"
            )
        return sorted(forks)
