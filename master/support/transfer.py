"""The transfer bootstrap expectation, TBE (Lemoine et al. 2018).

The transfer distance of two splits is the fewest leaves that must change sides to make them equal.
A split's transfer index in a tree is its least distance to any branch there. With p leaves on its
smaller side, TBE = 1 - (the mean index over the replicates) / (p - 1).
"""

from __future__ import annotations

from collections.abc import Iterable

from master.common.edits import empty_branches
from protocol.trees.tree import Tree


def transfer_indices(splits: Iterable[int], tree: Tree) -> list[int]:
    """The transfer index in `tree` of each of `splits`, which are on the same rows."""
    clades, ends, empty = tree.clades(), tree.ends(), set(empty_branches(tree))
    sizes, leaves = [(end - node + 1) // 2 for node, end in enumerate(ends)], len(tree.leaves())

    def nearest(side: int, least: int) -> int:
        """Below a clade that lacks k leaves of the side, none is nearer to it than k."""
        size = side.bit_count()
        waiting = [(size, 0)]
        while waiting:
            shared, node = waiting.pop()
            if node not in empty:
                least = min(least, size + sizes[node] - 2 * shared)
            if sizes[node] > 1 and size - shared < least:
                left = (side & clades[node + 1]).bit_count()
                waiting += sorted(((left, node + 1), (shared - left, ends[node + 1])))
        return least

    return [nearest(clades[0] ^ x, nearest(x, largest_index(x, leaves))) for x in splits]


def largest_index(split: int, leaves: int) -> int:
    """p - 1: every tree has the branch to a leaf, and moving all but one of a side gives it."""
    return min(split.bit_count(), leaves - split.bit_count()) - 1
