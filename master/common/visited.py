"""The best distinct trees that a search met, for the ultrafast bootstrap to choose among."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from master.common.stage import Individual
from protocol.genome import format_genome, parse_genome
from protocol.messages import Reply

MOST_TREES = 1000  # bounds the checkpoint; the worst are the least likely to win a replicate


class Visited:
    """Keeps each topology once, with its best fitness.

    Args:
        leaves: Of a whole tree. The smaller trees of a stepwise addition are passed over.
        stored: An earlier `state`, or nothing.
    """

    def __init__(self, leaves: int, stored: Iterable[Any]) -> None:
        self._nodes = 2 * leaves - 1
        self._trees: dict[int, Individual] = {}
        for genome, fitness, values in stored:
            self.add(Reply(fitness, values, parse_genome(genome)))

    def add(self, reply: Reply) -> None:
        if reply.tree is None or len(reply.tree.nodes) != self._nodes:
            return
        shape = hash(reply.tree.split_keys())
        known = self._trees.get(shape)
        if known is None or reply.fitness > known.fitness:
            self._trees[shape] = Individual(reply.tree, reply.fitness, reply.values)
        if len(self._trees) > MOST_TREES:
            del self._trees[min(self._trees, key=lambda key: self._trees[key].fitness)]

    def best_first(self) -> list[Individual]:
        return sorted(self._trees.values(), key=lambda individual: -individual.fitness)

    def state(self) -> list[Any]:
        return [[format_genome(i.tree, " "), i.fitness, i.values] for i in self._trees.values()]
