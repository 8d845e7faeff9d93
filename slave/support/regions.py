"""Rivals that differ from the tree in one region, weighed on each bootstrap sample.

A *rearrangement*, which the protocol calls a patch, is a small rooted tree whose leaves are
positions in the genome. It joins the subtrees at those positions in another way, and takes the
place of the forks that joined them. The ultrafast bootstrap is put together from these.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.errors import InputError
from protocol.trees.tree import INNER, Tree
from slave.data.arrays import Floats
from slave.engine.climber import TreeClimber
from slave.support.rell import Rivals

_MOST_PASSES = 6  # over a region's branches
_ROUGHNESS = 0.2  # a fit may fall short by this much, and by this share of how far behind it is
_SUMMED_ROUGHNESS = 0.002  # the same for one of many partitions
# Each split gets up to this much log-likelihood by lot in each replicate. Otherwise the tree
# would win every tie, and a branch of no length would have full support.
_LOT = 0.1
_UNIT = 1000  # differences travel as whole thousandths


class Weighed(NamedTuple):
    """A rival, with its log-likelihood less the tree's on each sample, in thousandths."""

    top: int  # the position of the subtree that it replaces
    leaves: list[int]
    gains: NDArray[np.int64]
    difference: float  # on the alignment, in log units


def try_regions(
    climber: TreeClimber, tree: Tree, rearrangements: Sequence[Tree], rivals: Rivals, summed: bool
) -> None:
    """Put one rearrangement at a time into the climber's tree. Distant partials stay valid.

    The old forks are used again, each with the length above it as a first guess.

    Args:
        climber: Has just been given `tree`.
        tree: The tree.
        rearrangements: The rivals.
        rivals: Takes their results.
        summed: Whether the results will be summed over many partitions, and their errors too.

    Raises:
        InputError: If a rival is no rearrangement of the tree.
    """
    whole, own_edges, parents = climber.snapshot(), climber.edges().tolist(), tree.parents()
    roughness = _SUMMED_ROUGHNESS if summed else _ROUGHNESS
    with climber.using(tolerance=min(climber.effort.tolerance, roughness / 10)):
        for rival in rearrangements:
            forks = iter(_forks(rival, parents))
            edges = [own_edges[next(forks) if node == INNER else node] for node in rival.nodes]
            climber.rejoin(whole, edges, [node == INNER for node in rival.nodes])
            for _ in range(_MOST_PASSES):
                value, gain = climber.smooth_marked()
                if gain < roughness + roughness * abs(value - rivals.fitness):
                    break
            rivals.add(value)


def weigh_regions(
    tree: Tree, rearrangements: Sequence[Tree], differences: list[float], shifts: Floats, seed: int
) -> Iterator[Weighed]:
    """Set each rearrangement against the tree, on each sample.

    Args:
        tree: The tree.
        rearrangements: The rivals.
        differences: Theirs on the alignment.
        shifts: [rival, replicate].
        seed: That of the samples.
    """
    parents, clades, replicates = tree.parents(), tree.keys(), shifts.shape[1]
    lot = cache(lambda clade: _lots(clade, seed, replicates))
    for rival, difference, shift in zip(rearrangements, differences, shifts, strict=True):
        own = [0 if node == INNER else clades[node] for node in rival.nodes]
        gained = []
        for node, left, right in rival.forks():
            own[node] = own[left] ^ own[right]
            gained.append(own[node])
        top, *replaced = _forks(rival, parents)
        lost = [clades[fork] for fork in replaced]
        drawn = sum(map(lot, gained[:-1]), np.full(replicates, difference)) - sum(map(lot, lost))
        gains = np.rint((shift + drawn) * _UNIT).astype(np.int64)
        yield Weighed(top, rival.leaves(), gains, difference)


def winners(regions: Iterable[Weighed], with_difference: bool) -> Iterator[float]:
    """For each rival: how many samples prefer it, their numbers, and its differences in them.

    Args:
        regions: The rivals.
        with_difference: Whether each one's difference on the alignment goes before those.
    """
    for region in regions:
        if with_difference:
            yield region.difference
        numbers = np.flatnonzero(region.gains > 0)
        yield from (len(numbers), *numbers.tolist(), *region.gains[numbers].tolist())


def _lots(clade: int, seed: int, replicates: int) -> Floats:
    bits = np.random.PCG64(seed ^ clade).random_raw(replicates)
    return bits.astype(np.float64) * (_LOT / 2.0**64)


def _forks(rival: Tree, parents: list[int]) -> list[int]:
    """The positions that the rival replaces, its top first."""
    joined: list[int] = []
    forks, leaves = [], sorted(rival.leaves())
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
