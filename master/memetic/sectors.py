"""Cutting a tree into sectors (Goloboff 1999): sets of inner nodes that a job may rearrange.

Nodes are positions in the genome, and a branch goes by the node below it.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Iterable

from protocol.trees.tree import INNER, Tree

_EMPTY = 2e-4  # of the mean length: a hundredth of a substitution, on data that resolve a tree


class Branches:
    """The inner branches of a tree in canonical order, which hangs from its first leaf.

    Attributes:
        inner: The branches between two inner nodes.
        keys: By node, a hash of the leaves below it (Zobrist 1970), which is the same for the same
            split of another such tree.
    """

    def __init__(self, tree: Tree) -> None:
        self.keys = tree.keys()
        self._parents, self._neighbours = tree.parents(), [[] for _ in tree.nodes]  # type: ignore[var-annotated]
        self.inner = [
            i for i, node in enumerate(tree.nodes) if node == INNER and self._parents[i] > 0
        ]
        for node in self.inner:
            self._neighbours[node].append((self._parents[node], node))
            self._neighbours[self._parents[node]].append((node, node))
        self._lengths = tree.lengths or (1.0,) * len(tree.nodes)
        self._negligible = _EMPTY * sum(self._lengths) / len(self._lengths)

    def is_empty(self, branch: int) -> bool:
        """Whether a branch is too short to be more than one resolution of a polytomy."""
        return self._lengths[branch] < self._negligible

    def around(self, branches: Iterable[int], margin: int) -> set[int]:
        """The inner nodes at most `margin` branches from the ends of `branches`."""
        found = edge = {end for node in branches for end in (node, self._parents[node])}
        for _ in range(margin):
            edge = {other for node in edge for other, _ in self._neighbours[node]} - found
            found = found | edge
        return found

    def within(self, nodes: Collection[int]) -> list[int]:
        """The inner branches with both ends among `nodes`."""
        return sorted(node for node in nodes if self._parents[node] in nodes)

    def divide(self, branches: Collection[int], size: int, rng: random.Random) -> list[list[int]]:
        """Share `branches` out among connected pieces of the tree, of about `size` each.

        The sizes vary by lot, so that the next generation's borders fall elsewhere.
        """
        pieces: list[list[int]] = []
        below: dict[int, list[int]] = {}
        left, wanted = len(branches), size * (0.5 + rng.random() / 2)
        for node in reversed(self.inner):
            own = below.pop(node, [])
            if node in branches:
                own.append(node)
            if len(own) >= wanted and left > 1.5 * size and left - len(own) > size / 4:
                pieces.append(own)
                left, wanted = left - len(own), size * (0.5 + rng.random() / 2)
            elif own:
                own += below.get(self._parents[node], ())
                below[self._parents[node]] = own
        return [sorted(piece) for piece in (*pieces, *below.values())]
