"""A tree as the mutations on its branches, and new rows grafted into it.

Nodes are positions in the genome. A *branch* is a node with mutations above it. A *point* is the
lower end of a branch, or the root, together with all the nodes below that have the same sequence.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from protocol.trees.tree import INNER, Tree
from slave.data.genome import Genome
from slave.sparse.differences import Differences
from slave.sparse.parsimony import Parsimony

Changes = dict[int, tuple[int, int]]  # by site: the mask of the base before, and that after
# For each place, as its node and its height on the branch above: the rows that join there.
Grafts = Mapping[tuple[int, float], list[tuple[int, Changes]]]

_HALF = 0.5  # of a mutation
_TRACE = 1e-4  # of a mutation: keeps this history possible, should the fit's be mistaken


class Row:
    """One row at the variable sites. `own` has all the rows, cut down to those."""

    def __init__(self, own: Differences, row: int) -> None:
        runs = slice(own.first[row], own.first[row + 1])
        self.starts, self.ends, self.masks = (
            each[runs].tolist() for each in (own.starts, own.ends, own.masks)
        )
        self._reference = own.reference

    def mask(self, site: int) -> int:
        """The bases that it allows."""
        run = bisect_right(self.starts, site) - 1
        return self.masks[run] if run >= 0 and site < self.ends[run] else int(self._reference[site])


class MutatedTree:
    """One most parsimonious history on a tree, which depends on nothing but the arguments.

    The root is given the sequence of its larger child, so that its two branches are one.

    Args:
        data: The rows.
        own: The same at the variable sites.
        parsimony: Their buffers.
        tree: On three rows or more.
        held: Inner nodes that may have no mutation. They resolve polytomies.

    Attributes:
        changes: The mutations of each branch.
        root: The root's sequence, as a mask for each site.
        lesser: The root's smaller child.
        points: By node, its point.
    """

    def __init__(
        self,
        data: Differences,
        own: Differences,
        parsimony: Parsimony,
        tree: Tree,
        held: Collection[int],
    ) -> None:
        self.data, self.own, self.tree = data, own, tree
        self.parents, self.ends = tree.parents(), tree.ends()
        history = parsimony.mutations(Genome.of(tree).nodes, random.Random(0))
        changes: dict[int, Changes] = defaultdict(dict)
        for node, site, old, new in zip(*(each.tolist() for each in history), strict=True):
            changes[node][site] = old, new
        self.lesser, larger = sorted((1, self.ends[1]), key=lambda node: self.ends[node] - node)
        self.root = own.reference & -own.reference
        for site, (_, new) in (changes.pop(0, {}) | changes[larger]).items():
            self.root[site] = new
        undone = {site: (new, old) for site, (old, new) in changes.pop(larger).items()}
        changes[self.lesser] = self._joined(undone, changes[self.lesser], self.lesser)
        if held:
            self._clear(changes, {*held, larger})
        self.changes = {node: changes[node] for node in sorted(changes) if changes[node]}
        self.points = [0] * len(tree.nodes)
        for node in range(1, len(tree.nodes)):
            self.points[node] = node if node in self.changes else self.points[self.parents[node]]

    def _clear(self, changes: dict[int, Changes], held: set[int]) -> None:
        """Pass the mutations of the `held` nodes down, or up if most of the polytomy has them."""
        tops, members, doubtful = (
            [0] * len(self.parents),
            defaultdict(list),
            defaultdict[int, Changes](dict),
        )
        for node in range(1, len(tops)):
            top = tops[self.parents[node]]
            tops[node] = top if node in held else node
            if node not in held:
                members[top].append(node)
            elif passed := changes.pop(node, None):
                doubtful[top] = passed | doubtful[top]
                for child in (node + 1, self.ends[node + 1]):
                    changes[child] = self._joined(passed, changes[child], child)
        for top in sorted(doubtful, reverse=True):
            for site, (old, new) in doubtful[top].items():
                below = members[top]
                own = [{site: changes[n][site]} if site in changes[n] else {} for n in below]
                back = {site: (new, old)}
                other = [self._joined(back, x, n) for n, x in zip(below, own, strict=True)]
                if sum(map(len, other)) + (top > 0 and site not in changes[top]) < sum(
                    map(len, own)
                ):
                    for node, mutation in zip(below, other, strict=True):
                        changes[node].pop(site, None)
                        changes[node] |= mutation
                    if top:
                        changes[top] = self._joined(changes[top], {site: (old, new)}, top)
                    else:
                        self.root[site] = new

    def _joined(self, upper: Changes, lower: Changes, node: int) -> Changes:
        """The mutations of two branches in a row, which end at `node`. A leaf needs not all."""
        both = upper | {s: (upper.get(s, pair)[0], pair[1]) for s, pair in lower.items()}
        if self.tree.nodes[node] == INNER:
            return {site: (old, new) for site, (old, new) in both.items() if old != new}
        row = Row(self.own, self.tree.nodes[node])
        return {site: (old, new) for site, (old, new) in both.items() if not row.mask(site) & old}

    def known_sites(self, row: int, left_out: float) -> float:
        """The sites that a leaf has, or an inner node, with so many constant ones `left_out`."""
        missing = 0.0 if row == INNER else float(self.data.missing[row])
        return max(self.data.sites + left_out - missing, 1.0)

    def measured(self, left_out: float, trusted: bool = False) -> Tree:
        """The tree with each branch's mutations per site as its length.

        A fit weighs all histories, and so its lengths are better. One that the tree came with stays
        if it is within half a mutation of the count, or if the difference has only moved to another
        branch at one of its ends. A negative length is unknown, and nothing has moved beside it.
        If the lengths are `trusted`, only those beside an unknown one can change.
        """
        nodes, given = self.tree.nodes, list(self.tree.lengths or [-1.0] * len(self.tree.nodes))
        halves = given[1], given[self.ends[1]]
        given[1] = given[self.ends[1]] = 0.0
        given[self.lesser] = sum(halves) if min(halves) >= 0 else -1.0
        sites = [self.known_sites(row, left_out) for row in nodes]
        counts = [len(self.changes.get(node, ())) for node in range(len(nodes))]
        surplus: dict[int, float] = defaultdict(float)  # by point
        unlike = {}
        for node in range(1, len(nodes)):
            excess = given[node] * sites[node] - counts[node] if given[node] >= 0 else math.inf
            if abs(excess) >= _HALF:
                unlike[node] = {self.points[node], self.points[self.parents[node]]}
                for point in unlike[node]:
                    surplus[point] += excess
        lengths = [0.0, *given[1:]]
        for node, points in unlike.items():
            if trusted and all(surplus[point] < math.inf for point in points):
                continue
            moved = any(abs(surplus[point]) < _HALF for point in points)
            least = _TRACE * counts[node] / sites[node]
            lengths[node] = max(given[node], least) if moved else counts[node] / sites[node]
        return Tree(nodes, tuple(lengths))

    def grafted(self, grafts: Grafts) -> Tree:
        """The tree with new rows. Each branch that they make or divide has the length -1."""
        clades: dict[int, list[list[int]]] = defaultdict(list)
        for node, height in sorted(grafts, reverse=True):
            clades[node] += _clades(grafts[node, height])
        nodes: list[int] = []
        lengths: list[float] = []
        for node, row in enumerate(self.tree.nodes):
            added = [each for clade in clades.get(node, ()) for each in (INNER, *clade)]
            nodes += (*added, row)
            kept = self.tree.lengths[node] if self.tree.lengths and not added else -1.0
            lengths += (*[-1.0] * len(added), kept)
        return Tree(tuple(nodes), tuple(lengths))


def _clades(rows: Iterable[tuple[int, Changes]]) -> list[list[int]]:
    """Rows that join at one place, as genomes: those that share the commonest mutation group first.

    Without homoplasy that gives their perfect phylogeny (Gusfield 1991).
    """
    waiting: dict[int, set[Any]] = {row: set(changes.items()) for row, changes in rows}
    clades = []
    while counts := Counter(change for each in waiting.values() for change in sorted(each)):
        commonest, count = counts.most_common(1)[0]
        if count < 2:
            break
        group = {row: waiting.pop(row) for row in list(waiting) if commonest in waiting[row]}
        shared = set.intersection(*group.values())
        *others, last = _clades((row, dict(each - shared)) for row, each in group.items())
        clades.append([*(node for clade in others for node in (INNER, *clade)), *last])
    return clades + [[row] for row in waiting]
