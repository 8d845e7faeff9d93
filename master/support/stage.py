"""The stage that runs all the measures side by side, and writes their values as labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from master.common.duplicates import Duplicates
from master.common.question import Question
from master.common.stage import Delegated, Individual, Job, Problem, Search
from master.support.bootstrap import Bootstrap, Replicate
from master.support.branches import BranchTests
from master.support.light_search import LightSearch
from master.support.measure import WIDTH, Measure
from master.support.reference import TOP, Reference, rooted_at_lowest
from master.support.settings import AUTO_STEP, SEARCHED, Stop, SupportSettings
from master.support.sprta import SubtreePlaces, tip_table
from master.support.ufboot import Ultrafast
from master.support.unlinked import UnlinkedReplicate
from protocol.checks.scale import Scale
from protocol.messages import Reply, Request
from protocol.trees.tree import Tree

# The measure that serves a kind, if it is not the kind's own. Checkpoints hold these names.
_MEASURES = {"sh-alrt": "branches", "abayes": "branches", "tbe": "bootstrap"}
_FIT_TOLERANCE = 0.001  # log units: as fine as the fits of the rivals
_FULL_SEARCHES = 32  # at a time; each has many jobs in flight


class MeasuringStage:
    """The measures that the settings ask for, on one tree.

    Not every preset leaves the lengths fitted, and a rival must gain nothing by fitting them.
    So a first job does that, for the tests alone: the tree that is written stays as it was.

    Args:
        settings: The kinds of support, their replicates, and the bootstrap's search.
        problem: The search's.
        best: The tree to support, with its model's values.
    """

    def __init__(self, settings: SupportSettings, problem: Problem, best: Individual) -> None:
        self._settings, self._problem, self._best = settings, problem, best
        self._fitting = Question(
            problem.base._replace(
                verb="fit",
                values=best.values,
                tree=rooted_at_lowest(best.tree),
                effort=0,
                tolerance=_FIT_TOLERANCE,
            )
        )
        self._measures: dict[str, Measure] = {}
        if set(settings.kinds) <= set(SEARCHED):
            self._begin()

    def next_job(self) -> Job | None:
        for name, measure in self._measures.items():
            if job := measure.next_job():
                return Job(job.request, Delegated(name, job.tag))
        return None if self._measures else self._fitting.next_job()

    def receive(self, job: Job, reply: Reply) -> None:
        if job.tag:
            name, tag = Delegated(*job.tag)
            self._measures[name].receive(Job(job.request, tag), reply)
        else:
            self._fitting.receive(job, reply)
            self._begin()

    def state(self) -> Any:
        states = {name: measure.state() for name, measure in self._measures.items()}
        return [self._fitting.state(), states]

    def restore(self, state: Any) -> None:
        self._fitting.restore(state[0])
        if state[1]:
            self._begin()
        for name, measure in self._measures.items():
            measure.restore(state[1][name])

    def _labels(self, splits: Iterable[int]) -> dict[int, str]:
        columns = {
            kind: self._measures[_MEASURES.get(kind, kind)].shares(kind)
            for kind in self._settings.kinds
        }
        return {
            split: "/".join(_percent(shares[split], kind) for kind, shares in columns.items())
            for split in splits
        }

    def _begin(self) -> None:
        names = dict.fromkeys(_MEASURES.get(kind, kind) for kind in self._settings.kinds)
        self._measures = {name: self._measure(name) for name in names}

    def _measure(self, name: str) -> Measure:
        raise NotImplementedError

    def _fitted(self, name: str) -> tuple[Request, Reference]:
        """What the jobs of a measure by site likelihoods share, and the tree that they test."""
        fitted = self._fitting.reply
        assert fitted.tree
        base = self._problem.base._replace(verb="support", values=fitted.values, tree=fitted.tree)
        count = self._count("sh-alrt" if name == "branches" else name)
        if name == "branches":  # the SH-like test is defined on samples of sites
            base = base._replace(sampling="", loci=())
        return base._replace(replicates=count), Reference(fitted.tree, base.constraint)

    def _count(self, kind: str) -> int:
        return self._settings.replicates.get(kind, 0)


class SupportStage(MeasuringStage):
    """Measures every inner branch of the searched tree.

    Besides the arguments of its base class it takes the trees `visited` by the search, best first,
    for the ultrafast bootstrap; `make_search`, which makes the preset's search for a replicate; and
    the `scale` of the data.
    """

    def __init__(
        self,
        settings: SupportSettings,
        problem: Problem,
        best: Individual,
        visited: list[Individual],
        make_search: Callable[[Problem], Search],
        scale: Scale,
    ) -> None:
        self._scale = scale
        self._make_search, self._visited = make_search, [individual.tree for individual in visited]
        super().__init__(settings, problem, best)

    def labels(self) -> dict[int, str]:
        """By the key of a split, its values in percent, as in 95.1/100."""
        return self._labels(self._best.tree.split_keys())

    def trees(self) -> dict[str, Sequence[Tree]]:
        """The replicates' trees, by the suffix of their file."""
        return {k: trees for each in self._measures.values() for k, trees in each.trees().items()}

    def stop(self) -> Stop | None:
        """How the bootstrap ended, under --replicates auto."""
        bootstrap = self._measures.get("bootstrap")
        return bootstrap.stop() if isinstance(bootstrap, Bootstrap) else None

    def tables(self, names: Sequence[str], duplicates: Duplicates) -> dict[str, str]:
        """The values that no label can hold, which are SPRTA's for the tips, by file suffix."""
        if not isinstance(places := self._measures.get("sprta"), SubtreePlaces):
            return {}
        return {"sprta.tsv": tip_table(places.by_row(), names, duplicates)}

    def _measure(self, name: str) -> Measure:
        if name == "bootstrap":
            return self._bootstrap()
        base, reference = self._fitted(name)
        if name == "sprta":
            return SubtreePlaces(base, reference, [1, *range(TOP + 1, len(reference.tree.nodes))])
        if name == "branches":
            return BranchTests(base, reference, self._problem.seed, reference.branches)
        return Ultrafast(
            base, reference, self._problem.seed, self._visited, None, self._settings.trees
        )

    def _bootstrap(self) -> Bootstrap:
        problem, best = self._problem, self._best
        count, transfer = max(map(self._count, SEARCHED)), "tbe" in self._settings.kinds
        step = AUTO_STEP if self._settings.auto else 0
        bootstrap = partial(Bootstrap, problem, best.tree, count, transfer, step=step)
        # Three rows have one topology, and leave a full search nothing to do.
        if self._settings.search == "full" and len(problem.rows) > 3:
            return bootstrap(self._searched(self._make_search), _FULL_SEARCHES, self._scale, True)
        light = self._searched(lambda each: LightSearch(each, best.values))
        return bootstrap(light, WIDTH, self._scale)

    def _searched(self, make: Callable[[Problem], Replicate]) -> Callable[[Problem], Replicate]:
        """Like the alignment itself, a replicate gets unlinked lengths after its search."""
        if not self._problem.base.unlinked:
            return make
        return lambda each: UnlinkedReplicate(each, make, self._best.tree)


def _percent(share: float, kind: str) -> str:
    """As IQ-TREE writes them: the bootstraps in whole numbers, the others to one decimal."""
    return f"{round(100 * share, 0 if kind in ('bootstrap', 'ufboot') else 1):g}"
