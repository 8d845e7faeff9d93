"""Keeping the slots up to date, and reading the likelihood off a branch.

Each inner node has one slot, which faces the branch that was last evaluated. Under a reversible
model the likelihood is the same on every branch (Felsenstein's pulley principle), so moving to
another costs only the nodes on the path between the two.
"""

from __future__ import annotations

from slave.compiled.climb.buffers import combine
from slave.compiled.climb.crew import run_round
from slave.compiled.climb.fitch import merge
from slave.compiled.climb.topology import children
from slave.compiled.jit.language import compiled
from slave.compiled.layout import Climber


@compiled
def refresh(tree: Climber, start: int) -> None:
    """Make the slot of `start`'s node hold the subtree behind `start`."""
    stack, top = tree.stack, int(tree.toward[start >> 2] != start)
    stack[0] = start
    while top:
        h = stack[top - 1]
        a, b = children(tree, h)
        if tree.toward[a >> 2] != a or tree.toward[b >> 2] != b:
            stack[top] = a if tree.toward[a >> 2] != a else b
            top += 1
            continue
        node, x, y = h >> 2, a >> 2, b >> 2
        combine(tree, node, x, tree.length[a], y, tree.length[b])
        tree.steps[node] = tree.steps[x] + tree.steps[y] + merge(tree, node, x, y)
        tree.hashes[node] = tree.hashes[x] ^ tree.hashes[y]
        tree.toward[node] = h
        top -= 1


@compiled
def orient(tree: Climber, h: int) -> None:
    """Turn every slot towards the branch at h."""
    refresh(tree, h)
    refresh(tree, tree.back[h])


@compiled
def measure(tree: Climber, length: float) -> float:
    """The log-likelihood if the open branch had this length; its derivatives are left in `tree`."""
    tree.open_length = length
    run_round(tree)
    tree.planned = tree.newly_open = 0
    tree.value = tree.slope = tree.curvature = 0.0
    for k in range(tree.part_count):
        part = tree.parts[k]
        tree.value += part.value
        if not part.one_sided:
            tree.slope += part.slope
            tree.curvature += part.curvature
    return tree.value
