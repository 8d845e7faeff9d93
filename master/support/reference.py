"""The tree that is to be supported, and other trees as the regions in which they differ from it.

A region is a small rooted tree in preorder whose leaves are positions in the genome: another way
to join the subtrees there. Any tree is the reference with some regions that share no fork. The
protocol calls them patches.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from master.common.edits import rerooted, with_lengths
from protocol.formats.constraint import constraint_splits
from protocol.trees.tree import INNER, Tree

Region = tuple[int, ...]

TOP = 2  # the position of the subtree that holds all but the lowest row
_GUESS = 0.1  # for the lengths of a bare topology, which a fit then replaces


def rooted_at_lowest(tree: Tree) -> Tree:
    """The same unrooted tree with the lowest row as the root's first child."""
    measured = tree if tree.lengths else with_lengths(tree, _GUESS)
    return rerooted(measured, tree.nodes.index(min(tree.leaves())))


class _Subtree(NamedTuple):
    """Part of another tree, down to the clades that the reference has too."""

    highest: int
    key: int
    held: int  # a bit for each of its rows that the constraint names
    nodes: Region
    allowed: bool = True  # by the constraint


class Reference:
    """The tree that is to be supported.

    Args:
        tree: Rooted at its lowest row, so that from TOP on each clade is a split.
        constraint: A Newick tree over rows, or empty. No region that breaks it is given out.
    """

    def __init__(self, tree: Tree, constraint: str) -> None:
        self.tree, self.keys, self.ends = tree, tree.keys(), tree.ends()
        self.branches = [i for i in range(TOP + 1, len(tree.nodes)) if tree.nodes[i] == INNER]
        self._parents = tree.parents()
        self._positions = {key: position for position, key in enumerate(self.keys)}
        self._of_row = {row: position for position, row in enumerate(tree.nodes)}
        self._highest = list(tree.nodes)  # row below each node, which orders a region's forks
        for node, left, right in tree.forks():
            self._highest[node] = max(self._highest[left], self._highest[right])
        held, self._demanded = constraint_splits(constraint) if constraint else (0, [])
        self._held = [held & clade for clade in tree.clades()] if held else [0] * len(self.keys)

    def top(self, region: Region) -> int:
        """The position of the subtree that the region stands for."""
        return self._positions[reduce(xor, (self.keys[node] for node in region if node != INNER))]

    def differences(self, other: Tree) -> list[Region]:
        """The regions that make `other`, a tree on the same rows, out of the reference."""
        nodes = rooted_at_lowest(other).nodes[TOP:]
        return self._cut([row if row == INNER else self._of_row[row] for row in nodes])

    def interchanges(self, node: int) -> list[Region]:
        """The two NNIs at the inner branch above `node`: its sibling swaps with either child."""
        parent, a, b = self._parents[node], node + 1, self.ends[node + 1]
        sibling = self.ends[node] if node == parent + 1 else parent + 1
        swapped = (INNER, INNER, a, sibling, b), (INNER, INNER, b, sibling, a)
        return [region for nodes in swapped for region in self._cut(nodes)]

    def _cut(self, nodes: Sequence[int]) -> list[Region]:
        """The regions of a tree over positions, cut at every clade that the reference has too."""
        regions = []
        below: list[_Subtree] = []
        for node in reversed(nodes):
            if node == INNER:
                left, right = sorted((below.pop(), below.pop()))
                key, held = left.key ^ right.key, left.held | right.held
                region, allowed = (INNER, *left.nodes, *right.nodes), left.allowed and right.allowed
                if key not in self._positions:
                    allowed = allowed and self._allows(held)
                    below.append(_Subtree(right.highest, key, held, region, allowed))
                    continue
                if allowed and len(region) > 3:  # a single fork is the reference's own
                    regions.append(region)
                node = self._positions[key]
            below.append(_Subtree(self._highest[node], self.keys[node], self._held[node], (node,)))
        return regions

    def _allows(self, inside: int) -> bool:
        """Two splits conflict if each side of one meets each side of the other."""
        outside = self._held[0] ^ inside
        return not any(
            inside & side and inside & ~side and outside & side and outside & ~side
            for side in self._demanded
        )
