"""SPRTA (De Maio et al. 2025): the probability of each subtree's place among all its places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from master.common.duplicates import Duplicates
from master.common.stage import Job
from master.support.measure import Shares
from master.support.reference import Reference
from protocol.messages import Reply, Request
from protocol.text.tables import text_cell
from protocol.trees.tree import INNER, Tree

# Every job reads the whole tree, so a bound on their number keeps the cost in step with it.
_MOST_JOBS, _LEAST_BRANCHES = 128, 32


class SubtreePlaces:
    """Each job has branches that follow one another in the genome, and so lie together.

    Args:
        base: What the jobs share: the fitted tree and model.
        reference: That tree.
        branches: The positions of the branches to assess, which may lead to leaves.
    """

    def __init__(self, base: Request, reference: Reference, branches: list[int]) -> None:
        self._base = base._replace(verb="place", method="subtrees")
        self._reference, self._branches = reference, branches
        self._size = max(math.ceil(len(branches) / _MOST_JOBS), _LEAST_BRANCHES)
        self._sent = 0
        self._weights: list[float] = []

    def next_job(self) -> Job | None:
        focus = tuple(self._branches[self._sent : self._sent + self._size])
        self._sent += len(focus)
        return Job(self._base._replace(focus=focus)) if focus else None

    def receive(self, job: Job, reply: Reply) -> None:
        self._weights += reply.numbers

    def state(self) -> Any:
        return [self._sent, self._weights]

    def restore(self, state: Any) -> None:
        self._sent, self._weights = state[0], list(state[1])

    def shares(self, kind: str) -> Shares:
        keys = self._reference.keys
        return {keys[n]: weight for n, weight in zip(self._branches, self._weights, strict=True)}

    def by_row(self) -> dict[int, float]:
        """The values of the leaves' own branches."""
        rows = map(self._reference.tree.nodes.__getitem__, self._branches)
        return {row: x for row, x in zip(rows, self._weights, strict=True) if row != INNER}

    def trees(self) -> dict[str, list[Tree]]:
        return {}


def tip_table(weights: dict[int, float], names: Sequence[str], duplicates: Duplicates) -> str:
    """X.sprta.tsv, from the `weights` of the searched rows."""
    weights = weights | {row: weights[first] for first, rest in duplicates.items() for row in rest}
    lines = (f"{text_cell(names[r])}\t{round(100 * weights[r], 1):g}\n" for r in sorted(weights))
    return "name\tsprta\n" + "".join(lines)
