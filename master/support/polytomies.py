"""A replicate's branch that carries no substitution is no evidence for its split.

A search must give a binary tree. Where the likelihood cannot choose, the tree keeps the split that
it started with, and start trees are not random: parsimony would settle every tie the same way.
"""

from __future__ import annotations

from collections import defaultdict

from master.common.edits import empty_branches, lengths_of
from protocol.checks.scale import Scale
from protocol.formats.constraint import constraint_splits
from protocol.trees.tree import Tree


def with_polytomies(tree: Tree, scale: Scale, constraint: str) -> Tree:
    """The tree with the length 0 on each inner branch that the data do not resolve.

    Args:
        tree: With lengths fitted to its sample.
        scale: Tells which lengths are negligible.
        constraint: A Newick tree over rows, or empty. A branch that it demands stays.
    """
    empty = set(empty_branches(tree, scale.negligible(lengths_of(tree))))
    if empty and constraint:
        sides, demanded = tree.sides(), _demanded(tree, constraint)
        empty = {node for node in empty if sides[node] not in demanded}
    lengths = (0.0 if node in empty else length for node, length in enumerate(lengths_of(tree)))
    return Tree(tree.nodes, tuple(lengths))


def _demanded(tree: Tree, constraint: str) -> set[int]:
    """The branches that alone display a split of the constraint.

    If several display one, they differ in where the free rows go, of which it says nothing.
    """
    held, splits = constraint_splits(constraint)
    held &= tree.clades()[0]
    displaying = defaultdict(set)
    for side in tree.sides()[1:]:
        displaying[min(side & held, ~side & held)].add(side)
    found = (displaying[min(split & held, ~split & held)] for split in splits)
    return {side for sides in found if len(sides) == 1 for side in sides}
