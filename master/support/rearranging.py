"""Climbing under unlinked branch lengths, for the alignment and for its bootstrap replicates.

A slave's climber has one length for each branch, so here the master does the climbing. It works
as the ultrafast bootstrap does for one sample: the slaves weigh the regions in which rivals differ
from the tree, and the best regions that share no fork are put in together.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from master.common.script import Batches
from master.common.stage import Individual
from master.support.assembly import Gains, best_regions, replicate_tree
from master.support.reference import Reference, Region, rooted_at_lowest
from protocol.messages import Request
from protocol.models.strings import format_scheme, parse_scheme
from protocol.trees.tree import Tree

_LEAST_GAIN = 0.01  # log units, for each root of the partitions: their fits' errors add up so
_TOLERANCE = 0.001  # of each partition's fit
_UNIT = 1000  # `best_regions` takes whole thousandths
# In all the regions from rivals, for each node of the tree. The interchanges have 5.
_RIVAL_NODES = 20
# A job fits its partitions' lengths first, which costs about as much as this many regions.
_REGIONS_A_JOB = 128
_PARTITIONS_A_JOB = 8


def rearranged(base: Request, start: Individual, rivals: Sequence[Tree]) -> Batches[Individual]:
    """Make interchanges, and take regions from `rivals`, until none gains.

    Args:
        base: What the jobs share, with the field `unlinked`.
        start: The tree, and the values that are kept throughout.
        rivals: Trees on the same rows, the most promising first.

    Returns:
        `start` itself, or a likelier tree with the partitions' mean lengths.
    """
    base, best = base._replace(values=start.values), start
    least = _LEAST_GAIN * math.sqrt(len(parse_scheme(base.model)))
    while True:
        reference = Reference(rooted_at_lowest(best.tree), base.constraint)
        regions = _regions(reference, rivals)
        gains = yield from _gains(base._replace(tree=reference.tree), regions)
        ranked = sorted(zip(gains, regions, strict=True), reverse=True)
        promising: Gains = {r: ([0], [round(gain * _UNIT)]) for gain, r in ranked if gain > least}
        if not promising:
            return best
        # Neighbouring regions may spoil each other's gains, so the best is also tried alone.
        choices = promising, dict([next(iter(promising.items()))])
        trees = (replicate_tree(reference, best_regions(reference, each, 1), 0) for each in choices)
        fit = base._replace(verb="fit", effort=0, tolerance=_TOLERANCE)
        replies = yield [fit._replace(tree=each) for each in dict.fromkeys(trees)]
        found = max(replies, key=lambda reply: reply.fitness)
        if found.tree is None or found.fitness < best.fitness + least:
            return best
        best = Individual(found.tree, found.fitness, start.values)


def _regions(reference: Reference, rivals: Sequence[Tree]) -> list[Region]:
    regions = {each: None for node in reference.branches for each in reference.interchanges(node)}
    allowance = _RIVAL_NODES * len(reference.keys)
    for tree in rivals:
        new = [each for each in reference.differences(tree) if each not in regions]
        regions |= dict.fromkeys(new)
        if (allowance := allowance - sum(map(len, new))) < 0:
            break
    return list(regions)


def _gains(base: Request, regions: list[Region]) -> Batches[list[float]]:
    """Each region's gain, summed over blocks of partitions. A sample is drawn from them all."""
    models, values = parse_scheme(base.model), parse_scheme(base.values)
    size = len(models) if base.resample else _PARTITIONS_A_JOB
    blocks = [
        base._replace(
            verb="support",
            method="gains",
            model=format_scheme(models[k : k + size]),
            values=format_scheme(values[k : k + size]),
        )
        for k in range(0, len(models), size)
    ]
    firsts = range(0, len(regions), _REGIONS_A_JOB)
    mates = [tuple(map(Tree, regions[k : k + _REGIONS_A_JOB])) for k in firsts]
    replies = yield [block._replace(mates=each) for each in mates for block in blocks]
    return [
        math.fsum(column)
        for k in range(0, len(replies), len(blocks))
        for column in zip(*(each.numbers for each in replies[k : k + len(blocks)]), strict=True)
    ]
