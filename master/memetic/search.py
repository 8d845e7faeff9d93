"""The memetic search."""

from __future__ import annotations

import random
from typing import Any

from master.stage import Generation, Individual, Job, Problem
from protocol.genome import format_genome, parse_genome
from protocol.messages import Reply


class MemeticSearch:
    operators: tuple[str, ...] = ("start",)

    def __init__(self, problem: Problem, settings: dict[str, Any]) -> None:
        self.problem, self.settings = problem, settings
        self.members: list[Individual] = []
        self.sent = self.received = 0
        self.history: list[Generation] = []

    def next_job(self) -> Job | None:
        if self.sent > self.received or self.sent >= 3 + 6 * self.settings["patience"]:
            return None
        seed = random.Random(f"{self.problem.seed}/{self.sent}").getrandbits(62)
        base, best = self.problem.base._replace(seed=seed), self.best()
        self.sent += 1
        if best is None and self.problem.starts:
            return Job(base._replace(verb="score", tree=self.problem.starts[0]))
        if best is None:
            return Job(base._replace(verb="start", rows=self.problem.rows))
        base = base._replace(values=best.values, tree=best.tree)
        if self.sent == 2:
            return Job(base._replace(verb="fit", method="all", tolerance=1.0))
        return Job(base._replace(verb="climb", method="ratchet" if self.sent > 3 else ""))

    def receive(self, job: Job, reply: Reply) -> None:
        assert reply.tree
        self.received += 1
        if not self.members or reply.fitness > self.members[0].fitness:
            self.members = [Individual(reply.tree, reply.fitness, reply.values)]
        best = self.members[0].fitness
        self.history.append(Generation(best, best, best, 1, {"start": (1, 0)}))

    def best(self) -> Individual | None:
        return self.members[0] if self.members else None

    def population(self) -> list[Individual]:
        return self.members

    def take_history(self) -> list[Generation]:
        history, self.history = self.history, []
        return history

    def state(self) -> Any:
        members = [[format_genome(m.tree), m.fitness, m.values] for m in self.members]
        return [self.sent, self.received, members]

    def restore(self, state: Any) -> None:
        self.sent, self.received, members = state
        self.members = [Individual(parse_genome(tree), *rest) for tree, *rest in members]
