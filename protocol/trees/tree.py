"""The genome: a rooted binary tree in preorder, over the rows of an alignment."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from protocol.trees.keys import row_keys

INNER = -1


class Tree(NamedTuple):
    """`nodes[i]` is INNER or a leaf's row; `lengths[i]` is the branch above it (0 at the root).

    A subtree is a slice of both tuples, and an inner node's first child follows it directly.
    A bare topology has no lengths.
    """

    nodes: tuple[int, ...]
    lengths: tuple[float, ...] | None = None

    def leaves(self) -> list[int]:
        """The rows that the tree holds, from left to right."""
        return [node for node in self.nodes if node != INNER]

    def ends(self) -> list[int]:
        """Where each subtree stops: node i spans i:ends[i], its children are i+1 and ends[i+1]."""
        nodes = self.nodes
        ends = list(range(1, len(nodes) + 1))
        for i in range(len(nodes) - 3, -1, -1):
            if nodes[i] == INNER:
                ends[i] = ends[ends[i + 1]]
        return ends

    def parents(self) -> list[int]:
        """Each node's parent; -1 for the root."""
        parents = [-1] * len(self.nodes)
        for node, left, right in self.forks():
            parents[left] = parents[right] = node
        return parents

    def forks(self) -> Iterator[tuple[int, int, int]]:
        """Every inner node with its two children, children before parents."""
        nodes, ends = self.nodes, self.ends()
        for i in range(len(nodes) - 3, -1, -1):
            if nodes[i] == INNER:
                yield i, i + 1, ends[i + 1]

    def clades(self) -> list[int]:
        """The leaves below each node, as a bit for each row."""
        clades = [0] * len(self.nodes)
        below: list[int] = []
        for i in range(len(clades) - 1, -1, -1):
            node = self.nodes[i]
            clades[i] = clade = below.pop() | below.pop() if node == INNER else 1 << node
            below.append(clade)
        return clades

    def sides(self) -> list[int]:
        """The split made by the branch above each node.

        A split is written as one of its two sides, with bit r set for row r. It is the side without
        the tree's lowest row, so the number does not depend on where the root is.
        """
        clades = self.clades()
        everything = clades[0]
        lowest = everything & -everything
        return [clade ^ everything if clade & lowest else clade for clade in clades]

    def splits(self) -> frozenset[int]:
        """The inner branches' splits: equal for two trees exactly if their unrooted shapes are."""
        most = len(self.nodes) // 2
        return frozenset(side for side in self.sides() if 1 < side.bit_count() < most)

    def keys(self) -> list[int]:
        """The leaves below each node, by their key. Unlike `clades`, these stay small."""
        own = row_keys(1 << max(self.nodes).bit_length())
        keys = [0] * len(self.nodes)
        below: list[int] = []
        for i in range(len(keys) - 1, -1, -1):
            node = self.nodes[i]
            keys[i] = key = below.pop() ^ below.pop() if node == INNER else own[node]
            below.append(key)
        return keys

    def side_keys(self) -> list[int]:
        """The keys of `sides`."""
        keys, parents = self.keys(), self.parents()
        everything, node = keys[0], self.nodes.index(min(self.leaves()))
        while node >= 0:
            keys[node], node = keys[node] ^ everything, parents[node]
        return keys

    def inner_branches(self) -> list[int]:
        """The nodes below a branch with two leaves or more on each side."""
        second = self.ends()[1] if len(self.nodes) > 1 else 0
        of_a_leaf = (1, second) if second in (2, len(self.nodes) - 1) else ()
        return [i for i, x in enumerate(self.nodes) if x == INNER and i and i not in of_a_leaf]

    def split_keys(self) -> frozenset[int]:
        """The keys of `splits`."""
        return frozenset(map(self.side_keys().__getitem__, self.inner_branches()))
