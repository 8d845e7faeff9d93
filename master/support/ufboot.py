"""The ultrafast bootstrap (Minh et al. 2013): each replicate takes the best of the trees met.

The trees are cut into patches on the best one, and a replicate takes the best of each region.
So a few trees stand for all their recombinations, and a large tree needs no more than a small one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from master.stage import Job
from master.support.ballot import Offers, accepted, choose, patched
from master.support.measure import WIDTH, Shares, frequencies, seed_for
from master.support.reference import Patch, Reference
from protocol.messages import Reply, Request
from protocol.tree import Tree

_SCOUTS = 24  # climbs on resampled columns, which find rivals that the search had no cause to meet
_ROUNDS = 4
_NODES_A_ROUND = 50  # in new patches from one source, for each node of the tree
_PATCHES_A_JOB = 64


class Ultrafast:
    """The first round weighs every interchange and the trees met, while the scouts are out.

    Each later one weighs the neighbours of the patches that the replicates have taken most often.
    """

    def __init__(self, base: Request, reference: Reference, seed: int, met: list[Tree]) -> None:
        self._base = base._replace(method="patches", seed=seed_for(seed, "ufboot"))
        self._reference, self._met = reference, met
        self._round = self._scouts = self._in_flight = 0
        self._patches: dict[Patch, bool] = {}  # all so far, and whether their neighbours are too
        self._unsent: list[Patch] = []
        self._offers: Offers = {}

    def next_job(self) -> Job | None:
        while not (self._unsent or self._in_flight) and self._round <= _ROUNDS:
            self._next_round()
        job = (self._scout() or self._weighing()) if self._in_flight < WIDTH else None
        self._in_flight += job is not None
        return job

    def receive(self, job: Job, reply: Reply) -> None:
        self._in_flight -= 1
        if reply.tree:
            self._add(self._reference.differences(reply.tree))
            return
        assert isinstance(job.request, Request)
        numbers = map(int, reply.numbers)
        for patch in job.request.mates:
            if count := next(numbers):
                self._offers[patch.nodes] = [*islice(numbers, count)], [*islice(numbers, count)]

    def state(self) -> Any:
        patches = [[list(patch), widened] for patch, widened in self._patches.items()]
        offers = [[list(patch), *offer] for patch, offer in self._offers.items()]
        counts = [self._round, self._scouts, self._in_flight]
        return [counts, patches, list(map(list, self._unsent)), offers]

    def restore(self, state: Any) -> None:
        (self._round, self._scouts, self._in_flight), patches, unsent, offers = state
        self._patches = {tuple(patch): widened for patch, widened in patches}
        self._unsent = list(map(tuple, unsent))
        self._offers = {tuple(patch): (numbers, leads) for patch, numbers, leads in offers}

    def shares(self, kind: str) -> Shares:
        return frequencies(self._reference.tree.splits(), self._trees)

    def trees(self) -> dict[str, list[Tree]]:
        return {"ufboot": self._trees}

    @cached_property
    def _trees(self) -> list[Tree]:
        reference, count = self._reference, self._base.replicates
        choices = choose(reference, self._offers, count)
        return [patched(reference, choices, number) for number in range(count)]

    def _scout(self) -> Job | None:
        if self._scouts == _SCOUTS:
            return None
        self._scouts += 1
        seed = seed_for(self._base.seed, self._scouts)
        return Job(
            self._base._replace(verb="climb", method="", replicates=0, seed=seed, resample=seed)
        )

    def _weighing(self) -> Job | None:
        """While jobs are out, a scout may yet bring the patches to fill this one."""
        if len(self._unsent) < (_PATCHES_A_JOB if self._in_flight and self._round == 1 else 1):
            return None
        mates = tuple(map(Tree, self._unsent[:_PATCHES_A_JOB]))
        del self._unsent[:_PATCHES_A_JOB]
        return Job(self._base._replace(mates=mates))

    def _next_round(self) -> None:
        reference = self._reference
        if self._round:
            choices = choose(reference, self._offers, self._base.replicates)
            self._offers = accepted(self._offers, choices)
        else:
            self._add(p for node in reference.branches for p in reference.neighbours((node,)))
            self._add(p for tree in self._met for p in reference.differences(tree))
        self._round += 1
        if self._round <= _ROUNDS:
            self._add(self._neighbours_of_favourites())
        else:
            self._patches.clear()

    def _neighbours_of_favourites(self) -> Iterator[Patch]:
        for patch in sorted(self._offers, key=lambda patch: -len(self._offers[patch][0])):
            if not self._patches[patch]:
                yield from self._reference.neighbours(patch)
                self._patches[patch] = True

    def _add(self, patches: Iterable[Patch]) -> None:
        allowance = _NODES_A_ROUND * len(self._reference.clades)
        for patch in patches:
            if patch not in self._patches:
                self._patches[patch] = False
                self._unsent.append(patch)
                allowance -= len(patch)
                if allowance < 0:
                    break
