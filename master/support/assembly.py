"""Putting each replicate's tree together from the regions that it prefers.

Regions that share no fork are taken to add their gains in log-likelihood. The best such set then
follows by dynamic programming. With B(v) the best gain within the subtree at v, 0 for a leaf,

    B(v) = max(B(left) + B(right), gain(r) + the sum of B(u) over the leaves u of r),

where r runs over the regions whose top is v.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from operator import add
from typing import Any

from master.support.reference import TOP, Reference, Region
from protocol.trees.tree import INNER, Tree

# The replicates that prefer a region to the reference, and its gain in each, in thousandths.
Gains = dict[Region, tuple[list[int], list[int]]]
Choices = dict[int, dict[int, Region]]  # by position and replicate: the best region with that top


def within_reach(gains: Gains, worse: Collection[Region], most: int) -> Gains:
    """The gains that count: of the `worse` regions, each replicate keeps only its `most` best.

    Those that tie with the last of these are kept too. `protocol/ufboot.py` gives the reason.
    """
    offers = defaultdict(list)
    for region in worse:
        for number, gain in zip(*gains[region], strict=True):
            offers[number].append(gain)
    least = {number: sorted(offered)[-most:][0] for number, offered in offers.items()}
    kept = dict(gains)
    for region in worse:
        pairs = [(n, gain) for n, gain in zip(*gains[region], strict=True) if gain >= least[n]]
        kept[region] = [number for number, _ in pairs], [gain for _, gain in pairs]
    return kept


def best_regions(reference: Reference, gains: Gains, replicates: int) -> Choices:
    """One pass up the tree, for all the replicates at once.

    Args:
        reference: The tree that the regions belong to.
        gains: What the slaves found.
        replicates: How many there are.

    Returns:
        The regions at which the maximum is reached, with an entry for every fork.
    """
    by_top = defaultdict(list)
    for region in gains:
        by_top[reference.top(region)].append(region)
    best = [[0] * replicates] * len(reference.keys)
    choices: Choices = {}
    for node, left, right in reference.tree.forks():
        best[node] = here = list(map(add, best[left], best[right]))
        choices[node] = chosen = {}
        for region in by_top[node]:
            numbers, totals = gains[region]
            for leaf in region:
                if leaf in choices:
                    totals = list(map(add, totals, map(best[leaf].__getitem__, numbers)))
            for number, total in zip(numbers, totals, strict=True):
                if total > here[number]:
                    here[number], chosen[number] = total, region
    return choices


def replicate_tree(reference: Reference, choices: Choices, number: int) -> Tree:
    """The tree of replicate `number`: from the root down, its region where `choices` has one."""
    own, ends = reference.tree.nodes, reference.ends
    nodes, waiting = list(own[:TOP]), [TOP]
    while waiting:
        node = waiting.pop()
        if node not in choices:
            nodes.append(INNER if node == INNER else own[node])
        elif number in choices[node]:
            waiting += reversed(choices[node][number])
        else:
            nodes.append(INNER)
            waiting += (ends[node + 1], node + 1)
    return Tree(tuple(nodes))


def keepers(reference: Reference, choices: Choices, replicates: int) -> dict[int, set[int]]:
    """For each fork from TOP on, the numbers of the replicates whose trees have its clade.

    No clade inside a region is the reference's. So a replicate has a clade exactly if the walk of
    `replicate_tree` comes to it, and one pass down the tree takes all of them on that walk.
    """
    kept: dict[int, set[int]] = {node: set() for node in choices if node >= TOP}
    kept[TOP] = set(range(replicates))
    for node in sorted(kept):
        here, chosen = kept[node], choices[node]
        taking = defaultdict(list)
        for number in here.intersection(chosen):
            taking[chosen[number]].append(number)
        own = (node + 1, reference.ends[node + 1]), here.difference(chosen)
        for leaves, numbers in (own, *taking.items()):
            for leaf in kept.keys() & leaves:
                kept[leaf].update(numbers)
    return kept


class ReplicateTrees(Sequence[Tree]):
    """The replicates' trees, each built only if it is asked for: a run of genes writes none."""

    def __init__(self, reference: Reference, choices: Choices, replicates: int) -> None:
        self._reference, self._choices, self._numbers = reference, choices, range(replicates)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, number: Any) -> Any:
        return replicate_tree(self._reference, self._choices, self._numbers[number])
