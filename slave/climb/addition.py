"""Start trees: each taxon in turn goes where parsimony likes it best."""

from __future__ import annotations

from slave.climb.fitch import insertion_cost
from slave.climb.genomes import clear
from slave.climb.partials import focus
from slave.climb.places import cheapest_place, list_places
from slave.climb.topology import EVERYWHERE, graft, link
from slave.jit.language import compiled
from slave.jit.records import I32
from slave.layout import FORBIDDEN, Climber


@compiled
def add_stepwise(tree: Climber, rows: I32, count: int) -> None:
    """Add the rows in the order given. With no columns counted, the tree is a random one."""
    clear(tree)
    h = 4 * rows[0]
    tree.anchor = min(h, 4 * rows[1])
    link(tree, h, 4 * rows[1], 0.1)
    for i in range(2, count):
        row, p = rows[i], 4 * (tree.taxa + i - 1)
        focus(tree, h)
        cost = insertion_cost(tree, h >> 2, tree.back[h] >> 2, row)
        listed = list_places(tree, h, tree.back[h], row, EVERYWHERE, FORBIDDEN << 20)
        graft(tree, p, tree.place[cheapest_place(tree, listed, cost)], 0.1, 0.1)
        h = 4 * row
        link(tree, p, h, 0.1)
        tree.anchor = min(tree.anchor, h)
