"""Felsenstein's (1985) bootstrap: a search on each sample of the columns, many at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from master.common.edits import resolved_splits
from master.common.stage import Delegated, Individual, Job, Problem, Stage
from master.support.bootstopping import has_converged
from master.support.measure import Shares, frequencies, seed_for
from master.support.polytomies import with_polytomies
from master.support.settings import Stop
from master.support.transfer import largest_index, transfer_indices
from protocol.checks.scale import Scale
from protocol.errors import PhyloeaError
from protocol.genome import format_genome, parse_genome
from protocol.messages import Reply
from protocol.trees.tree import Tree

_FIT_TOLERANCE = 0.01  # log units; one substitution on a branch is worth far more


class Replicate(Stage, Protocol):
    """What the bootstrap needs of a search."""

    def best(self) -> Individual | None: ...


class Bootstrap:
    """Each search hears only of its own jobs, so its tree does not depend on `width`.

    Args:
        problem: That of the search on the alignment itself.
        tree: The tree whose splits are to be supported.
        count: How many replicates.
        transfer: Whether to measure TBE too.
        make_search: Makes the search for one replicate's problem.
        width: How many searches run at a time.
        scale: Tells which of a replicate's branches have no length, and so give no support.
        refit: Whether a search may end with lengths that are not fitted, so that a job must follow.
        step: If not 0, it stops at the first multiple of this at which it has converged. No
            replicate starts before the test of those before it, so none is wasted.
    """

    def __init__(
        self,
        problem: Problem,
        tree: Tree,
        count: int,
        transfer: bool,
        make_search: Callable[[Problem], Replicate],
        width: int,
        scale: Scale,
        refit: bool = False,
        step: int = 0,
    ) -> None:
        self._problem, self._count, self._make_search = problem, count, make_search
        self._tree, self._width = tree, width
        self._splits = sorted(tree.splits()) if transfer else []
        self._scale, self._refit = scale, refit
        self._step = step
        self._verdicts: dict[int, bool] = {}  # by number of replicates; they follow from the trees
        self._moved = [0] * len(self._splits)  # summed transfer indices
        self._genomes: list[str] = []  # by replicate; empty while it runs
        self._running: dict[int, Replicate] = {}
        self._in_flight: dict[int, int] = {}
        self._to_ask: deque[int] = deque()  # the replicates that may have a job to give

    def next_job(self) -> Job | None:
        while self._to_ask or self._start_another():
            number = self._to_ask[0]
            if job := self._running[number].next_job():
                self._in_flight[number] += 1
                return Job(job.request, Delegated(number, job.tag))
            self._to_ask.popleft()
            if not self._in_flight[number] and (job := self._finish(number)):
                return job
        return None

    def receive(self, job: Job, reply: Reply) -> None:
        number, tag = Delegated(*job.tag)
        if number not in self._running:  # its search is over, and this was the refit
            self._keep(number, reply.tree)
            return
        self._running[number].receive(Job(job.request, tag), reply)
        self._in_flight[number] -= 1
        self._to_ask.append(number)

    def state(self) -> Any:
        running = [[n, self._in_flight[n], search.state()] for n, search in self._running.items()]
        return [self._genomes, self._moved, running, list(self._to_ask)]

    def restore(self, state: Any) -> None:
        genomes, moved, running, to_ask = state
        self._genomes, self._moved, self._to_ask = list(genomes), list(moved), deque(to_ask)
        for number, in_flight, stored in running:
            self._start(number)
            self._running[number].restore(stored)
            self._in_flight[number] = in_flight

    def shares(self, kind: str) -> Shares:
        if kind == "bootstrap":
            return frequencies(self._tree.split_keys(), self.trees()["boottrees"])
        leaves = len(self._problem.rows)
        keys = dict(zip(self._tree.sides(), self._tree.side_keys(), strict=True))
        return {
            keys[split]: 1 - moved / len(self._genomes) / largest_index(split, leaves)
            for split, moved in zip(self._splits, self._moved, strict=True)
        }

    def trees(self) -> dict[str, list[Tree]]:
        return {"boottrees": [parse_genome(genome) for genome in self._genomes]}

    def stop(self) -> Stop | None:
        """How it ended, if it had a `step`."""
        return Stop(len(self._genomes), self._has_converged()) if self._step else None

    def _has_converged(self) -> bool:
        count = len(self._genomes)
        if count not in self._verdicts:
            splits = [resolved_splits(parse_genome(genome)) for genome in self._genomes]
            seed = seed_for(self._problem.seed, "bootstopping", count)
            self._verdicts[count] = has_converged(splits, seed)
        return self._verdicts[count]

    def _start_another(self) -> bool:
        number = len(self._genomes)
        if number == self._count or len(self._running) == self._width:
            return False
        test_is_due = self._step and number and number % self._step == 0
        if test_is_due and (not all(self._genomes) or self._has_converged()):
            return False
        self._genomes.append("")
        self._start(number)
        self._to_ask.append(number)
        return True

    def _sample(self, number: int) -> Problem:
        seed = seed_for(self._problem.seed, "bootstrap", number)
        return self._problem._replace(base=self._problem.base._replace(resample=seed), seed=seed)

    def _start(self, number: int) -> None:
        self._running[number] = self._make_search(self._sample(number))
        self._in_flight[number] = 0

    def _finish(self, number: int) -> Job | None:
        """Take the tree of a search that is over, or give the job that fits its lengths."""
        best = self._running.pop(number).best()
        del self._in_flight[number]
        if best is None:
            raise PhyloeaError(
                "a replicate's search ended without a tree; give it more generations"
            )
        if self._refit:
            fit = self._sample(number).base._replace(verb="fit", effort=0, tolerance=_FIT_TOLERANCE)
            return Job(fit._replace(tree=best.tree, values=best.values), Delegated(number, None))
        self._keep(number, best.tree)
        return None

    def _keep(self, number: int, tree: Tree | None) -> None:
        if tree is None or tree.lengths is None:
            raise PhyloeaError(
                "the slave's reply lacks a tree with lengths; see docs/reference/protocol.md"
            )
        tree = with_polytomies(tree, self._scale, self._problem.base.constraint)
        self._genomes[number] = format_genome(tree, " ")
        if self._moved:
            indices = transfer_indices(self._splits, tree)
            self._moved = [sum(pair) for pair in zip(self._moved, indices, strict=True)]
