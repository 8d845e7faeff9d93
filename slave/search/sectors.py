"""Evolution inside the sectors of a tree (Goloboff 1999).

Outside a sector each subtree is one fixed tip, with its exact partial likelihoods. So a trial
costs in step with the sector and not with the tree, and its gain is the whole tree's.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from protocol.messages import IMMIGRANT_KICKS
from slave.engine.climber import Snapshot, TreeClimber
from slave.search.kicks import FRESH_STARTS, Kick, ratchet

_NO_GAIN = 0.1  # log units that fitting the lengths alone may well add


class Rival(NamedTuple):
    """Another local optimum."""

    fitness: float
    tree: Snapshot


class Outcome(NamedTuple):
    """What some generations in a tree's sectors came to.

    Attributes:
        fitness: Of the tree left in the climber, which is no worse than the first.
        disputes: By edge of the first tree, how many offspring lacked its split.
        rival: If nothing was gained, the best offspring that differed.
    """

    fitness: float
    disputes: Counter[int]
    rival: Rival | None


def evolve(
    climber: TreeClimber, edges: Sequence[int], kick: Kick, count: int, rng: random.Random
) -> Outcome:
    """Mutate a local optimum, climb where it changed, and fuse the result with its parent.

    A fresh start is an *immigrant*. It may have landed low on a higher peak than the parent's, so
    it gets kicks of its own before the two meet.

    Args:
        climber: Holds the optimum.
        edges: One of each inner node that may be rearranged. Each connected set is a sector.
        kick: The mutation.
        count: How many times to do that in each sector.
        rng: Its randomness.
    """
    value = first = climber.evaluate()
    disputes: Counter[int] = Counter()
    rival: Rival | None = None
    worth = IMMIGRANT_KICKS if kick in FRESH_STARTS else 1  # the trials that one counts for
    for nodes in climber.sectors(edges):
        with climber.inside(nodes):
            splits = climber.resolved_splits()
            parent = climber.remember()
            for _ in range(-(-count // worth)):
                kick(climber, rng)
                child_value = climber.climb_where_changed(parent)
                for _ in range(worth if kick in FRESH_STARTS else 0):
                    if child_value < value - _NO_GAIN and _lost(climber, splits):
                        child_value = _improved(climber, child_value, rng)
                lost = _lost(climber, splits)
                disputes.update(lost * worth)
                if (lost or not climber.parts) and (not rival or child_value > rival.fitness):
                    rival = Rival(child_value, climber.snapshot())
                value = recombine(climber, child_value, parent, value)
                parent = climber.remember()
    return Outcome(value, disputes, rival if value < first + _NO_GAIN else None)


def _lost(climber: TreeClimber, splits: dict[int, int]) -> list[int]:
    kept = climber.splits()
    return [edge for edge, split in splits.items() if split not in kept]


def _improved(climber: TreeClimber, value: float, rng: random.Random) -> float:
    parent = climber.remember()
    ratchet(climber, rng)
    return recombine(climber, climber.climb_where_changed(parent), parent, value)


def recombine(climber: TreeClimber, value: float, mate: Snapshot, mate_value: float) -> float:
    """Fuse the worse of two trees into the better one, and climb where that changed.

    Args:
        climber: Holds one tree, and is left with the result.
        value: The fitness of that tree.
        mate: The other.
        mate_value: Its fitness.

    Returns:
        The fitness of the result.
    """
    if value < mate_value:
        better, mate, value = mate, climber.snapshot(), mate_value
        climber.restore(better)
    climber.mark_all(False)
    fused = climber.fuse(mate, value)
    return climber.climb() if fused > value else value
