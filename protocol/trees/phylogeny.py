"""Trees as users have them, with names and polytomies, and the way to and from genomes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from protocol.errors import InputError
from protocol.text.files import listed, shown
from protocol.trees.tree import INNER, Tree


class Phylogeny(NamedTuple):
    """Nodes in preorder. The root's parent is -1; a missing label is "", a missing length None."""

    parents: Sequence[int]
    labels: Sequence[str]
    lengths: Sequence[float | None]

    def children(self) -> list[list[int]]:
        """Each node's children, in their order."""
        children: list[list[int]] = [[] for _ in self.parents]
        for node in range(1, len(children)):
            children[self.parents[node]].append(node)
        return children

    def leaves(self) -> list[int]:
        """In preorder an inner node is the parent of the next one."""
        return [node for node, parent in enumerate([*self.parents[1:], -1]) if parent != node]


# How other programs alter a name on its way into a tree, from the mildest change on.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda name: name.replace(" ", "_"),
    lambda name: name.split(None, 1)[0],
    lambda name: re.sub(r"[^A-Za-z0-9_.|/-]", "_", name),
    lambda name: re.sub(r"[^A-Za-z0-9_.|/-]", "_", name.split(None, 1)[0]),
    lambda name: name.replace("_", " "),  # as DendroPy and other strict readers of Newick do
)


def leaf_rows(
    phylogeny: Phylogeny, names: Sequence[str], source: str, lenient: bool = False
) -> dict[int, int]:
    """Match a tree's leaves with an alignment's rows.

    A label that is no name may be another program's spelling of one, as with `_` for a space.

    Args:
        phylogeny: A tree on all of the taxa or some.
        names: The taxa, by row.
        source: Where the tree comes from, for messages.
        lenient: Whether a leaf that matches no taxon is just left out.

    Returns:
        The row of each leaf, by the leaf's node.

    Raises:
        InputError: A leaf matches no taxon, or two match the same.
    """
    index = {name: row for row, name in enumerate(names)}
    labels = {leaf: phylogeny.labels[leaf] for leaf in phylogeny.leaves()}
    for respell in _SPELLINGS:
        if all(label in index for label in labels.values()):
            break
        spelled: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            spelled.setdefault(respell(name), []).append(row)
        index = {text: rows[0] for text, rows in spelled.items() if len(rows) == 1} | index
    unknown = [label for label in labels.values() if label not in index]
    if lenient:
        labels = {leaf: label for leaf, label in labels.items() if label in index}
    elif unknown:
        raise InputError(
            f"{source}: the tree has {listed(unknown, 3)}, which the alignment lacks; "
            "use the same names in both"
        )
    seen = set()
    for label in labels.values():
        if index[label] in seen:
            raise InputError(f"{source}: the tree has {shown(label)} twice; keep one")
        seen.add(index[label])
    return {leaf: index[label] for leaf, label in labels.items()}


def to_tree(phylogeny: Phylogeny, names: Sequence[str], source: str) -> Tree:
    """A user's tree as a genome. Polytomies are resolved by branches of length zero.

    Args:
        phylogeny: The tree. If it has any length, those that are missing or negative become zero.
        names: The taxa, by row.
        source: Where the tree comes from, for messages.

    Raises:
        InputError: Its leaves are not exactly these taxa.
    """
    rows = leaf_rows(phylogeny, names, source)
    if len(rows) < len(names):
        present = set(rows.values())
        absent = [name for row, name in enumerate(names) if row not in present]
        raise InputError(
            f"{source}: the tree lacks {listed(absent, 3)}, which the alignment has; "
            "use the same names in both"
        )
    children = phylogeny.children()
    nodes, lengths = [], []
    # A node, how many of its children are already placed, and the length above what is left.
    stack = [(0, 0, 0.0)]
    while stack:
        node, placed, length = stack.pop()
        below = children[node]
        if len(below) - placed == 1:
            stack.append((below[placed], 0, length + _length(phylogeny, below[placed])))
            continue
        nodes.append(INNER if below else rows[node])
        lengths.append(length)
        if below:
            stack.append((node, placed + 1, 0.0))
            stack.append((below[placed], 0, _length(phylogeny, below[placed])))
    measured = any(length is not None for length in phylogeny.lengths[1:])
    return Tree(tuple(nodes), (0.0, *lengths[1:]) if measured else None)


def _length(phylogeny: Phylogeny, node: int) -> float:
    """Neighbour joining can give negative lengths, which stand for zero."""
    return max(phylogeny.lengths[node] or 0.0, 0.0)


def from_tree(
    tree: Tree, names: Sequence[str], labels: Mapping[int, str] | None = None, rooted: bool = False
) -> Phylogeny:
    """A genome as a tree for users.

    Args:
        tree: The genome.
        names: The taxa, by row.
        labels: Texts for inner branches, such as supports, by their keys in `Tree.side_keys`.
        rooted: Keep the genome's root. Otherwise three branches meet at the top.
    """
    count = len(tree.nodes)
    parents = tree.parents()
    lengths: list[float | None] = [*tree.lengths] if tree.lengths else [None] * count
    texts = ["" if row == INNER else names[row] for row in tree.nodes]
    if labels:
        sides = tree.side_keys()
        texts = [text or labels.get(side, "") for text, side in zip(texts, sides, strict=True)]
    texts[0], lengths[0] = texts[0] if count == 1 else "", None
    if not rooted and count > 3:
        left, right = 1, tree.ends()[1]
        gone, kept = (right, left) if tree.nodes[right] == INNER else (left, right)
        if tree.lengths:
            lengths[kept] = tree.lengths[left] + tree.lengths[right]
        parents = [0 if parent == gone else parent - (parent > gone) for parent in parents]
        del parents[gone], texts[gone], lengths[gone]
    return Phylogeny(tuple(parents), tuple(texts), tuple(lengths))
