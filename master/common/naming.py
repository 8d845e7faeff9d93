"""From a searched tree to the tree that the user gets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import accumulate, compress
from operator import ne

from master.common.duplicates import Duplicates, with_duplicates
from master.common.edits import empty_branches
from protocol.alignments.alignment import Alignment
from protocol.checks.survey import duplicate_rows
from protocol.trees.phylogeny import Phylogeny, from_tree
from protocol.trees.rooting import contracted
from protocol.trees.tree import INNER, Tree


class Namer:
    """Turns a searched tree into the user's: with names, and with every sequence in it.

    No data can tell how identical sequences are related, so a split inside a group has no label.
    A group may have several searched rows: under a constraint, among the last three rows, or in
    a search that keeps them all.
    """

    def __init__(self, alignment: Alignment, duplicates: Duplicates) -> None:
        self._alignment, self._duplicates = alignment, duplicates

    def resolved(
        self,
        tree: Tree,
        labels: Mapping[int, str] | None = None,
        stems: Mapping[int, str] | None = None,
    ) -> Phylogeny:
        """A binary tree.

        Args:
            tree: On the searched rows.
            labels: For its inner branches, by the key of the split.
            stems: For the branch to each group of identical sequences, by the searched row.
        """
        whole, positions = with_duplicates(tree, self._duplicates)
        placed = {}
        if labels or stems:
            sides, inside = whole.side_keys(), self._inside_groups(whole)
            for row, side, position in zip(tree.nodes, tree.side_keys(), positions, strict=True):
                label = (stems or {}).get(row) or (labels or {}).get(side)
                if label and not inside[position]:
                    placed[sides[position]] = label
        return from_tree(whole, self._alignment.names, placed)

    def unresolved(self, tree: Tree, stemless: Collection[int] = ()) -> Phylogeny:
        """For trees whose splits get counted: each group is a polytomy, as is a branch of 0.

        Args:
            tree: On the searched rows.
            stemless: Rows whose group is no clade: its members join the node above.
        """
        empty = empty_branches(tree)
        if not (self._groups or empty):
            return self.resolved(tree)
        names, sides, inside = self._alignment.names, tree.side_keys(), self._inside_groups(tree)
        gone = (*empty, *filter(inside.__getitem__, tree.inner_branches()))
        marked = from_tree(tree, names, {sides[node]: "gone" for node in gone})
        stemless = {*stemless, *compress(tree.nodes, inside)}
        searched = contracted(marked, {node for node in marked.parents[1:] if marked.labels[node]})
        rows = {names[row]: row for row in tree.leaves() if row in self._duplicates}
        nodes: list[tuple[int, str, float | None]] = []
        places, zero = {-1: -1}, 0.0 if tree.lengths else None
        for node, (above, name, length) in enumerate(zip(*searched, strict=True)):
            places[node], parent = len(nodes), places[above]
            if (row := rows.get(name)) is None:
                nodes.append((parent, name, length))
                continue
            if row not in stemless:
                nodes.append((parent, "", length))
                parent = places[node]
            nodes += [(parent, names[member], zero) for member in (row, *self._duplicates[row])]
        return Phylogeny(*zip(*nodes, strict=True))

    @cached_property
    def _groups(self) -> dict[int, int]:
        """For each row that has an identical one, the first of its group."""
        groups = duplicate_rows(self._alignment).items()
        return {row: first for first, later in groups for row in (first, *later)}

    def _inside_groups(self, tree: Tree) -> list[bool]:
        """By node, whether a side of its branch is part of a group but not all that the tree has.

        With the leaves in a ring, each side is an arc.
        """
        groups = [self._groups.get(row, row) for row in tree.leaves()]
        sizes, ring = Counter(groups), groups * 3
        runs = list(accumulate(map(ne, ring, ring[1:]), initial=0))
        before = list(accumulate((node != INNER for node in tree.nodes), initial=0))

        def is_part(start: int, end: int) -> bool:
            return 0 < end - start < sizes[ring[start]] and runs[start] == runs[end - 1]

        arcs = zip(before, map(before.__getitem__, tree.ends()), strict=False)
        return [is_part(start, end) or is_part(end, start + len(groups)) for start, end in arcs]
