"""The ultrafast bootstrap (Minh et al. 2013): each replicate takes the best of the trees visited.

No tree is fitted to a replicate. Its log-likelihood there is sum_i w_i l_i, where l_i is its
log-likelihood at site i of the alignment and w_i is how often the replicate drew that site: the
RELL method of Kishino et al. (1990). The slaves compute these.

The trees are cut into the regions in which they differ from the best one, and a replicate chooses
region by region. So a few trees stand for all their recombinations, and a large tree needs no more
than a small one. `protocol/ufboot.py` keeps those recombinations near to what a search would meet.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from master.common.stage import Job
from master.support.assembly import (
    Choices,
    Gains,
    ReplicateTrees,
    best_regions,
    keepers,
    within_reach,
)
from master.support.measure import EFFORT, WIDTH, Shares, seed_for
from master.support.reference import Reference, Region
from protocol.messages import Reply, Request
from protocol.trees.tree import Tree
from protocol.ufboot import is_worse, most_worse

# Climbs on resampled columns find rivals that the search had no cause to meet. With none, support
# is too high on hard data; with half as many it is 4 points higher on doubtful branches.
_RESAMPLED_CLIMBS = 16
# In all the regions from the search's trees, for each node of the tree. So the cost of the test
# grows with the tree, however long the search was.
_VISITED_NODES = 50
_REGIONS_A_JOB = 64  # they share the cost of loading the tree and drawing the samples
# Regions times replicates, up to which one job takes them all and tallies. Beyond this the job
# would be long, and the master's part is small beside the slaves'.
_MOST_TALLIED = 1 << 19


class Ultrafast:
    """Compares the tree with its interchanges, the search's trees, and climbs on resampled columns.

    Args:
        base: What the `support` jobs share: the fitted tree and model, and the replicates.
        reference: That tree.
        seed: The run's.
        visited: The search's trees, best first.
        only: Positions of branches. If given, their interchanges take the place of all, and there
            are no climbs.
        trees: Whether the replicates' trees are wanted. If not, a slave may count their splits.
    """

    def __init__(
        self,
        base: Request,
        reference: Reference,
        seed: int,
        visited: list[Tree],
        only: list[int] | None = None,
        trees: bool = True,
    ) -> None:
        self._base = base._replace(method="rivals", seed=seed_for(seed, "ufboot"))
        self._reference = reference
        self._climbs = 0 if only is None else _RESAMPLED_CLIMBS
        self._in_flight = self._sent = 0
        self._regions: list[Region] = []
        self._known: set[Region] = set()
        self._gains: Gains = {}
        self._worse: set[Region] = set()  # those with gains that lose on the alignment
        self._trees_wanted = trees
        self._tally: list[int] = []  # by position, the replicates that keep the clade
        branches = reference.branches if only is None else only
        self._add(region for node in branches for region in reference.interchanges(node))
        allowance = _VISITED_NODES * len(reference.keys)
        for tree in visited:
            allowance -= self._add(reference.differences(tree))
            if allowance < 0:
                break

    def next_job(self) -> Job | None:
        job = (self._climb_job() or self._rell_job()) if self._in_flight < WIDTH else None
        self._in_flight += job is not None
        return job

    def receive(self, job: Job, reply: Reply) -> None:
        assert isinstance(job.request, Request)
        self._in_flight -= 1
        if job.request.method == "tally":
            self._tally = list(map(int, reply.numbers))
            return
        if reply.tree:
            self._add(self._reference.differences(reply.tree))
        # For each region: its difference, how many replicates prefer it, their numbers, and its
        # gains in them. An old checkpoint's jobs, of the method `patches`, bring no difference.
        values = iter(reply.numbers)
        numbers = map(int, values)
        for region in job.request.mates:
            difference = next(values) if job.request.method == "rivals" else 0.0
            if count := next(numbers):
                self._gains[region.nodes] = [*islice(numbers, count)], [*islice(numbers, count)]
                if is_worse(difference):
                    self._worse.add(region.nodes)

    def state(self) -> Any:
        gains = [[list(each), *gain, each in self._worse] for each, gain in self._gains.items()]
        regions = list(map(list, self._regions))
        return [self._climbs, self._in_flight, self._sent, regions, gains, *self._tally]

    def restore(self, state: Any) -> None:
        self._climbs, self._in_flight, self._sent, regions, gains, *self._tally = state
        self._regions = list(map(tuple, regions))
        self._known = set(self._regions)
        self._gains = {tuple(region): (numbers, gain) for region, numbers, gain, *_ in gains}
        self._worse = {tuple(region) for region, _, _, *worse in gains if any(worse)}

    def shares(self, kind: str) -> Shares:
        count, reference = self._base.replicates, self._reference
        return {
            reference.keys[node]: (self._tally[node] if self._tally else len(self._keepers[node]))
            / count
            for node in reference.branches
        }

    def trees(self) -> dict[str, Sequence[Tree]]:
        if not self._trees_wanted:
            return {}
        return {"ufboot": ReplicateTrees(self._reference, self._choices, self._base.replicates)}

    def lacking(self, splits: Mapping[int, int]) -> list[list[int]]:
        """For each replicate, the keys of those of the tree's `splits` that it does not have."""
        nodes = {self._reference.keys[node]: node for node in self._reference.branches}
        lost: list[list[int]] = [[] for _ in range(self._base.replicates)]
        for key, split in splits.items():
            for number in set(range(len(lost))) - self._keepers[nodes[split]]:
                lost[number].append(key)
        return lost

    @cached_property
    def _keepers(self) -> dict[int, set[int]]:
        return keepers(self._reference, self._choices, self._base.replicates)

    @cached_property
    def _choices(self) -> Choices:
        gains = within_reach(self._gains, self._worse, most_worse(len(self._reference.keys)))
        return best_regions(self._reference, gains, self._base.replicates)

    def _climb_job(self) -> Job | None:
        if self._climbs == _RESAMPLED_CLIMBS:
            return None
        self._climbs += 1
        seed = seed_for(self._base.seed, self._climbs)
        request = self._base._replace(verb="climb", method="", replicates=0, effort=EFFORT)
        # It only proposes rivals, so linked lengths serve.
        return Job(request._replace(seed=seed, resample=seed, unlinked=0))

    def _rell_job(self) -> Job | None:
        """While jobs are out, a climb may yet bring the regions to fill this one."""
        if not self._trees_wanted and self._size() <= _MOST_TALLIED:
            return self._tally_job()
        regions = self._regions[self._sent : self._sent + _REGIONS_A_JOB]
        if len(regions) < (_REGIONS_A_JOB if self._in_flight else 1):
            return None
        self._sent += len(regions)
        return Job(self._base._replace(mates=tuple(map(Tree, regions))))

    def _size(self) -> int:
        return (len(self._regions) + len(self._reference.keys)) * self._base.replicates

    def _tally_job(self) -> Job | None:
        if self._in_flight or self._sent == len(self._regions):
            return None
        self._sent = len(self._regions)
        return Job(self._base._replace(method="tally", mates=tuple(map(Tree, self._regions))))

    def _add(self, regions: Iterable[Region]) -> int:
        """Gives the number of nodes in those that were new."""
        new = [region for region in regions if region not in self._known]
        self._known.update(new)
        self._regions += new
        return sum(map(len, new))
