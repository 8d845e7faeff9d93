"""A request together with what it refers to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from protocol.errors import InputError
from protocol.messages import Reply, Request
from protocol.model import Scheme
from protocol.model_text import format_scheme
from protocol.tree import Tree
from slave.climber import TreeClimber
from slave.dataset import Dataset
from slave.scorer import Genome


class Task(NamedTuple):
    """Compiled code checks nothing, so every row and position passes through here first."""

    request: Request
    data: Dataset
    scheme: Scheme
    values: Scheme

    def climber(self) -> TreeClimber:
        self.data.climber.reset(self.request.seed)
        return self.data.climber

    def checked(self, tree: Tree) -> Genome:
        self._check_row(max(tree.nodes))
        return Genome.of(tree)

    def genome(self) -> Genome:
        if self.request.tree is None:
            raise InputError(f"{self.request.verb} needs the field tree")
        return self.checked(self.request.tree)

    def mates(self, like: Genome) -> list[Genome]:
        leaves = sorted(like.nodes.tolist()) if self.request.mates else []
        if any(sorted(mate.nodes) != leaves for mate in self.request.mates):
            raise InputError("field mates: every mate must have the leaves of the tree")
        return [Genome.of(mate) for mate in self.request.mates]

    def rows(self) -> Sequence[int]:
        rows = self.request.rows or range(len(self.data.alignment.rows))
        self._check_row(max(rows))
        if len(set(rows)) < max(len(rows), 2):
            raise InputError("field rows: give two rows or more, each once")
        return rows

    def focus(self, genome: Genome) -> list[int]:
        """The half-edges of the branches in focus. The climber must have just been set."""
        if any(position >= len(genome.nodes) for position in self.request.focus):
            raise InputError(f"field focus: the tree has nodes 0 to {len(genome.nodes) - 1}")
        return self.data.climber.edges(len(genome.nodes))[list(self.request.focus)].tolist()

    def reply(
        self, genome: Genome, values: Scheme | None = None, fitness: float | None = None
    ) -> Reply:
        """With the exact fitness, unless one is given."""
        values = values or self.values
        if fitness is None:
            fitness = self.data.score(genome, values)
        text = "" if self.data.by_parsimony else format_scheme(values)
        return Reply(float(fitness), text, genome.tree())

    def _check_row(self, row: int) -> None:
        alignment = self.data.alignment
        if row >= len(alignment.rows):
            last = len(alignment.rows) - 1
            raise InputError(f"there is no row {row}: {alignment.path} has rows 0 to {last}")
