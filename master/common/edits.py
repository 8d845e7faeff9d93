"""Edits of genomes. A subtree is a slice, so most edits join a few slices.

A `node` is a position in the genome, and stands also for the branch above it, its stem. A subtree
that is taken out of a tree keeps its stem's length in `lengths[0]`. No edit changes its arguments.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from protocol.trees.tree import INNER, Tree

# Bounds on a length. One of 0 can make the data impossible, and no factor would lift it again; at
# the other end every model is long saturated. See `floor_of` for small trees.
SHORTEST, LONGEST = 1e-8, 100.0
_LEAST_SHARE = 1e-7  # of the tree: a tenth of a substitution, if it has a million


def floor_of(lengths: Sequence[float]) -> float:
    """The shortest that an edit makes a branch, in a tree with these `lengths`.

    Among the billions of sites of a genome, SHORTEST would be tens of substitutions. So the floor
    sinks with the tree's own length.
    """
    return min(SHORTEST, _LEAST_SHARE * sum(lengths)) or SHORTEST


def lengths_of(tree: Tree) -> tuple[float, ...]:
    """The lengths of a tree that is known to have them."""
    assert tree.lengths is not None, "the searches give every genome lengths"
    return tree.lengths


def with_stem(tree: Tree, length: float) -> Tree:
    """The subtree `tree` on a stem of this `length`."""
    return Tree(tree.nodes, (length, *lengths_of(tree)[1:]))


def with_lengths(tree: Tree, default: float) -> Tree:
    """The tree with every length within bounds, and `default` where it has none."""
    lengths = tree.lengths or (default,) * len(tree.nodes)
    floor = floor_of(lengths)
    return Tree(tree.nodes, (0.0, *(min(max(x, floor), LONGEST) for x in lengths[1:])))


def end_of(nodes: Sequence[int], node: int) -> int:
    """Where one subtree stops. Each step skips as many nodes as are known to be missing."""
    end, wanted = node, 1
    while wanted:
        end, wanted = end + wanted, 2 * nodes[end : end + wanted].count(INNER)
    return end


def subtree(tree: Tree, node: int) -> Tree:
    """The subtree at `node`, with its stem."""
    end = end_of(tree.nodes, node)
    return Tree(tree.nodes[node:end], lengths_of(tree)[node:end])


def joined(left: Tree, right: Tree) -> Tree:
    """Two subtrees under a new root, each on its own stem."""
    return Tree((INNER, *left.nodes, *right.nodes), (0.0, *lengths_of(left), *lengths_of(right)))


def replaced(tree: Tree, node: int, new: Tree) -> Tree:
    """The tree with the subtree `new`, and its stem, in place of the one at `node`."""
    end, lengths = end_of(tree.nodes, node), lengths_of(tree)
    return Tree(
        tree.nodes[:node] + new.nodes + tree.nodes[end:],
        lengths[:node] + lengths_of(new) + lengths[end:],
    )


def exchanged(tree: Tree, one: int, other: int) -> Tree:
    """The subtrees at `one` and `other`, neither inside the other, trade places, stems too."""
    first, last = sorted((one, other))
    return replaced(replaced(tree, last, subtree(tree, first)), first, subtree(tree, last))


def grafted(residual: Tree, node: int, pruned: Tree) -> Tree:
    """Hang `pruned` from the middle of the branch above `node`. The new fork takes its place."""
    lengths = lengths_of(residual)
    half = max(lengths[node] / 2, floor_of(lengths))
    return Tree(
        (*residual.nodes[:node], INNER, *pruned.nodes, *residual.nodes[node:]),
        (0.0, *(*lengths[:node], half)[1:], *lengths_of(pruned), half, *lengths[node + 1 :]),
    )


def junction(node: int, pruned: Tree) -> tuple[int, ...]:
    """The branches that meet where `grafted` put the subtree `pruned`, at `node`."""
    return (node, node + 1, node + 1 + len(pruned.nodes))[not node :]


def bisected(tree: Tree, node: int) -> tuple[Tree, Tree]:
    """Break the branch above `node`: the subtree below it, and the rest, turned to hang from it.

    Both have the whole branch as their stem. The last subtree of the rest is the one whose branch
    took in the old root.
    """
    nodes, lengths, ends = tree.nodes, lengths_of(tree), tree.ends()
    steps, parent = [], 0
    while parent != node:
        left, right = parent + 1, ends[parent + 1]
        parent, sibling = (left, right) if node < right else (right, left)
        steps.append((parent, sibling))
    rest_nodes: list[int] = []
    rest_lengths: list[float] = []
    for child, sibling in reversed(steps[1:]):
        rest_nodes += (INNER, *nodes[sibling : ends[sibling]])
        rest_lengths += (lengths[child], *lengths[sibling : ends[sibling]])
    child, sibling = steps[0]
    rest_nodes += nodes[sibling : ends[sibling]]
    rest_lengths += (lengths[child] + lengths[sibling], *lengths[sibling + 1 : ends[sibling]])
    below = Tree(nodes[node : ends[node]], (rest_lengths[0], *lengths[node + 1 : ends[node]]))
    return below, Tree(tuple(rest_nodes), tuple(rest_lengths))


def rejoined(one: Tree, other: Tree) -> Tree:
    """Undo `bisected`, with the root in the middle of the first subtree's stem."""
    half = max(lengths_of(one)[0] / 2, floor_of(lengths_of(one) + lengths_of(other)))
    return joined(with_stem(one, half), with_stem(other, half))


def rerooted(tree: Tree, node: int) -> Tree:
    """The same unrooted tree, with the subtree of `node` as the root's first child."""
    return with_stem(rejoined(*bisected(tree, node)), lengths_of(tree)[0])


def without(tree: Tree, rows: Collection[int], keep_paths: bool) -> Tree:
    """The subtree that is left when the leaves `rows` are deleted; at least one must stay.

    A node that loses its sibling keeps its own length, or with `keep_paths` adds its parent's.
    """
    alive = [node not in rows for node in tree.nodes]
    kept, lengths = alive[:], list(lengths_of(tree))
    lone_children = []
    for node, left, right in tree.forks():
        alive[node], kept[node] = alive[left] or alive[right], alive[left] and alive[right]
        if keep_paths and alive[node] and not kept[node]:
            lone_children.append((node, left if alive[left] else right))
    for node, child in reversed(lone_children):
        lengths[child] += lengths[node]
    positions = [i for i, keep in enumerate(kept) if keep]
    return Tree(tuple([tree.nodes[i] for i in positions]), tuple([lengths[i] for i in positions]))


def branches(tree: Tree) -> list[int]:
    """A node for each branch of the unrooted tree: the root's second child is left out."""
    second = end_of(tree.nodes, 1)
    return [*range(1, second), *range(second + 1, len(tree.nodes))]


def empty_branches(tree: Tree, negligible: float = 0.0) -> list[int]:
    """The `inner_branches` that are no longer than this. Those of 0 stand for polytomies."""
    if tree.lengths is None:
        return []
    lengths, second = list(tree.lengths), end_of(tree.nodes, 1)
    lengths[1] = lengths[second] = lengths[1] + lengths[second]
    return [node for node in tree.inner_branches() if lengths[node] <= negligible]


def resolved_splits(tree: Tree, sides: Sequence[int] = ()) -> frozenset[int]:
    """The splits whose branches are not empty, as in `Tree.sides` or in the given `sides`."""
    resolved = set(tree.inner_branches()).difference(empty_branches(tree))
    return frozenset(map((sides or tree.sides()).__getitem__, resolved))


def leaf_lengths(tree: Tree) -> dict[int, float]:
    """The length of each leaf's branch in the unrooted tree."""
    lengths, second = list(lengths_of(tree)), end_of(tree.nodes, 1)
    lengths[1] = lengths[second] = lengths[1] + lengths[second]
    return {row: x for row, x in zip(tree.nodes, lengths, strict=True) if row != INNER}


def with_leaf_lengths(tree: Tree, wanted: dict[int, float]) -> Tree:
    """Give each row's branch its `wanted` length. One that the root cuts gets half on each side."""
    lengths = [wanted.get(row, x) for row, x in zip(tree.nodes, lengths_of(tree), strict=True)]
    second = end_of(tree.nodes, 1)
    for row in {tree.nodes[1], tree.nodes[second]} - {INNER}:
        lengths[1] = lengths[second] = wanted[row] / 2
    return Tree(tree.nodes, tuple(lengths))
