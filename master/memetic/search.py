"""The memetic search: an evolutionary search whose every offspring climbs to a local optimum.

It opens with one tree and a fit of the model. Then each *generation* mutates the best tree, sector
by sector, where the evidence leaves it in doubt, and recombines it with the offspring that gained.
When no doubt is left it gets a careful climb, which may raise new doubts.

Every offspring climbs under the values of the latest fit, so that fitnesses can be compared.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection
from typing import Any, NamedTuple

from master.common.stage import Generation, Individual, Job, Outlook, Problem
from master.memetic.evidence import Evidence
from master.memetic.outlook import OPENING_WORK, REFIT_WORK, opening_outlook, outlook
from master.memetic.population import Population
from master.memetic.sectors import Branches
from master.memetic.settings import MemeticSettings
from master.memetic.storage import State, stored_tag
from protocol.messages import IMMIGRANT_KICKS, Reply, Request

# In turn. From trees that are stuck, the ratchet gains twice as often for its work as the others.
MUTATIONS = ("ratchet", "reweight", "ratchet", "shake")
# The columns of the history. `stir` is no longer tried, and keeps its place for those who read it.
OPERATORS = tuple(dict.fromkeys(("start", "ratchet", "stir", *MUTATIONS, "crossover")))

_OPENING = tuple(OPENING_WORK)
_SIGNIFICANT = 0.1  # log units; less is no news
_ROUGH, _FINE = 10.0, 0.1  # the tolerances of the fit on the first tree, and of later ones
_FINE_SHARE = 2e-6  # of the log-likelihood: the least tolerance, which matters on very large data
_TOLERANCE = 0.03  # of a climb's lengths
_STALE = 1.0  # values that a refit beats by this much may have put close trees in the wrong order
_WORTH_A_REFIT = 4.0  # a tree that has gained less than this has much the same best values
_POLISH_EFFORT = 2  # above the offspring's
_SAMPLE = 150  # taxa, which tell enough of the model for a large tree's first climb
_USUAL_WIDTH = 6
_MARGIN = 3  # branches by which a sector reaches beyond those in doubt
_SECTOR = 100  # branches in doubt; 250 did no better on 500 taxa
_LEAST_SECTOR = 25  # a wide search cuts them this small before it sends several jobs to one
# A lucky change in one place of a large sector is lost among the unlucky ones around it, while
# only a large sector lets a subtree move far. So disputed splits get both.
_FINE_SECTORS = 30, 12
_SMALL = 30  # nodes; a job in a fraction of this makes more kicks, to be worth sending
_MOST_MATES = 18  # in one crossover; with fewer, a second round costs more than it saves
_LEAST_JOBS = 3  # for a sector in a generation, or the recombinations would cost more than they


class Task(NamedTuple):
    """The tag of an offspring's job: its operator, and the branches that it puts on trial."""

    operator: str
    branches: Any = ()


def _care(settings: MemeticSettings) -> float:
    """A search with little patience also spends less on its fits and its last climb."""
    return min(max(settings.patience, 0.25), 1.0)


class MemeticSearch:
    """The search of the presets `default`, `fast` and `thorough` (Moscato 1989).

    Args:
        problem: The data, the leaves, the seed and any start trees.
        settings: The preset's, with the user's options.
    """

    operators: tuple[str, ...] = OPERATORS

    def __init__(self, problem: Problem, settings: MemeticSettings) -> None:
        if len(problem.rows) > settings.evolve_up_to:
            settings = settings._replace(patience=0.0, effort=max(settings.effort - 1, 1))
        self._problem, self._settings = problem, settings
        self._step = _OPENING[0]  # what the jobs in flight are for, or else the next ones
        self._sent = self._received = self._mutations = 0
        self._population = Population(settings.population)
        self._gains: list[Individual] = []  # offspring that have yet to be recombined
        self._evidence: Evidence | None = None
        self._fitted = 0.0  # the best tree's fitness after the latest fit
        self._work = 0.0  # since the opening, for the outlook
        self._ready: list[Job] = []
        self._counts = {name: [0, 0] for name in OPERATORS}
        self._history: list[Generation] = []

    def next_job(self) -> Job | None:
        if self._sent == self._received and not self._ready:
            self._ready = self._plan()[::-1]
        self._sent += bool(self._ready)
        return self._ready.pop() if self._ready else None

    # What to do next

    def _plan(self) -> list[Job]:
        """A generation's randomness comes from the seed and its number, so none is stored."""
        rng, settings = random.Random(f"{self._problem.seed}/{self._sent}"), self._settings
        climb = self._problem.base._replace(verb="climb", effort=settings.effort)
        climb = climb._replace(seed=rng.getrandbits(62), tolerance=_TOLERANCE)
        if self._step == "start":
            return [Job(self._first_request(climb, rng))]
        best = self._population.best
        climb = climb._replace(values=best.values, tree=best.tree)
        if self._step == "climb" and not self.population():
            climb = climb._replace(tree=None, method=settings.start, rows=self._problem.rows)
        if self._step not in (*_OPENING, "other starts", "done"):
            self._step = self._choose_step()
        if self._step.endswith("fit"):
            return [Job(climb._replace(verb="fit", method="all", tolerance=self._tolerance()))]
        if self._step == "other starts":
            return [Job(climb._replace(tree=t), Task("start")) for t in self._problem.starts[1:]]
        if self._step == "crossover":
            return self._crossovers(climb._replace(method="fuse"))
        if self._step == "evolve":
            return self._offspring(climb, rng)
        if self._step == "polish":
            return self._careful_climbs(climb, rng)
        return [] if self._step == "done" else [Job(climb)]

    def _crossovers(self, fuse: Request) -> list[Job]:
        """Each mate is set against all the gains before it, so many are first fused in groups."""
        mates = tuple(each.tree for each in sorted(self._gains, key=lambda i: -i.fitness))
        if not self._settings.fusing:
            return [Job(fuse._replace(tree=mates[0]))]
        if len(mates) <= _MOST_MATES:
            return [Job(fuse._replace(mates=mates))]
        self._gains, count = [], math.isqrt(len(mates) // 2)
        groups = (mates[first::count] for first in range(count))
        rough = fuse._replace(tolerance=_ROUGH)
        return [
            Job(rough._replace(tree=tree, mates=tuple(rest)), Task("")) for tree, *rest in groups
        ]

    def _tolerance(self) -> float:
        """Of the next fit. A large tree is sure to gain more, and so to be fitted again."""
        large = len(self._problem.rows) > 2 * _SAMPLE
        rough = self._step == "rough fit" or (self._step == "fit" and large)
        tolerance = _ROUGH if rough else _FINE / _care(self._settings) ** 2
        return max(tolerance, _FINE_SHARE * abs(self._population.best.fitness))

    def _choose_step(self) -> str:
        assert self._evidence
        if self._gains:
            return "crossover"
        doubtful, gain = self._evidence.doubtful(), self._population.best.fitness - self._fitted
        # A refit waits until a generation has brought nothing, or it would soon be stale again.
        paused = self._step != "crossover" or not doubtful
        if paused and gain > _WORTH_A_REFIT and not self._problem.base.parsimony:
            return "refit"
        if doubtful:
            return "evolve"
        return "polish" if self._evidence.unpolished() else "done"

    def _first_request(self, climb: Request, rng: random.Random) -> Request:
        if self._problem.starts:
            return climb._replace(verb="score", tree=self._problem.starts[0])
        rows = self._problem.rows
        if len(rows) > 2 * _SAMPLE and not climb.parsimony:
            rows = tuple(sorted(sorted(rows, key=lambda _: rng.random())[:_SAMPLE]))
        return climb._replace(verb="start", method=self._settings.start, rows=rows)

    def _offspring(self, climb: Request, rng: random.Random) -> list[Job]:
        """The splits in doubt are cut into sectors once for each of the `_scales`."""
        assert self._evidence
        settings, evidence, branches = self._settings, self._evidence, self._evidence.branches
        due, jobs = evidence.doubtful(), []
        scales = self._scales(due)
        for size, margin in scales:
            pieces = branches.divide(due, size, rng) if settings.dispute else [branches.inner]
            room = max(settings.width // len(pieces), min(settings.width, _LEAST_JOBS))
            for piece in pieces:
                # A wide search does not wait for the disputes that are to come.
                trials = evidence.trials_for(piece, max(room / _USUAL_WIDTH, 1))
                sector = tuple(sorted(branches.around(piece, margin)))
                kicks = max(settings.kicks, 1) * max(min(_SMALL // len(sector), _LEAST_JOBS), 1)
                request = climb._replace(sector=sector, replicates=kicks)
                count = min(max(room // len(scales), 1), math.ceil(trials / kicks / len(scales)))
                for _ in range(count):
                    operator = method = self._next_operator()
                    if operator == "start":
                        method = "random" if settings.start == "random" else "parsimony"
                    own = request._replace(method=method, seed=rng.getrandbits(62))
                    jobs.append((len(sector) * kicks, Job(own, Task(operator, piece))))
        # The longest go first, so that no slave starts on one while the others run out of work.
        return [job for _, job in sorted(jobs, key=lambda each: -each[0])]

    def _scales(self, due: Collection[int]) -> list[tuple[int, int]]:
        """The size and margin of each kind of sector. A wider search cuts smaller ones."""
        assert self._evidence
        size = min(max(len(due) * _USUAL_WIDTH // self._settings.width, _LEAST_SECTOR), _SECTOR)
        if not (self._settings.dispute and self._evidence.are_contested(due)):
            return [(size, _MARGIN)]
        size = max(size, _SECTOR // 2)
        return [
            (size, _MARGIN),
            *((each, _MARGIN - 1) for each in _FINE_SECTORS if each < len(due)),
        ]

    def _next_operator(self) -> str:
        count, share = self._mutations, self._settings.immigrants if self._settings.kicks else 1
        self._mutations += 1
        starts = math.ceil(count * share)
        if math.ceil((count + 1) * share) > starts:
            return "start"
        return MUTATIONS[(count - starts) % len(MUTATIONS)]

    def _careful_climbs(self, climb: Request, rng: random.Random) -> list[Job]:
        assert self._evidence
        branches, waiting = self._evidence.branches, set(self._evidence.unpolished())
        effort = climb.effort + math.ceil(_POLISH_EFFORT * _care(self._settings))
        climb = climb._replace(effort=effort, tolerance=0.01)
        size = max(2 * len(waiting) // self._settings.width, _LEAST_SECTOR)
        return [
            Job(climb._replace(sector=tuple(sorted(branches.around(piece, 0)))), Task("", piece))
            for piece in branches.divide(waiting, size, rng)
        ]

    # What the replies say

    def receive(self, job: Job, reply: Reply) -> None:
        assert reply.tree and isinstance(job.request, Request)
        self._received += 1
        child = Individual(reply.tree, reply.fitness, reply.values)
        if job.tag is None:
            self._receive_best(child)
        else:
            task = Task(*stored_tag(job.tag))
            self._receive_offspring(job.request, task, child, reply.numbers)
        if self._sent == self._received and not self._ready:
            if self._step == "other starts" and job.tag:
                self._step = "evolve"
            self._close_generation()

    def _receive_best(self, child: Individual) -> None:
        """Take the reply to a generation's only job, which is no worse than the best tree."""
        step, population = self._step, self._population
        gain = child.fitness - population.best.fitness if step != "start" else 0.0
        if step == "crossover":
            self._count("crossover", gain > _SIGNIFICANT)
            self._gains = []
        if step in _OPENING or gain >= 0:
            population.crown(child, step.endswith("fit"))
        if step.endswith("fit"):
            self._fitted = population.best.fitness
        if step in _OPENING:
            self._step = self._after(step)
        elif self._evidence:
            self._evidence.move_to(Branches(population.best.tree), gain > _SIGNIFICANT)
            self._work += REFIT_WORK * len(self._problem.rows) * (step == "refit")
            if step == "refit" and gain > _STALE:
                self._evidence.reopen()

    def _after(self, step: str) -> str:
        settings, others = self._settings, self._problem.starts[1:]
        if self._problem.doubts:
            self._fitted = self._population.best.fitness
            self._evidence = Evidence(Branches(self._population.best.tree), settings.patience)
            self._evidence.settle_all_but(self._problem.doubts)
            return "evolve"
        if step == "climb" and not (settings.patience or others):
            return "done"
        if step != _OPENING[-1]:
            return _OPENING[_OPENING.index(step) + 1]
        self._evidence = Evidence(Branches(self._population.best.tree), settings.patience)
        return "other starts" if others else "evolve"

    def _receive_offspring(
        self, request: Request, task: Task, child: Individual, numbers: tuple[float, ...]
    ) -> None:
        """The slave measures a sector's offspring against its parent, and counts the disputes."""
        assert self._evidence
        best = self._population.best
        parent_fitness, *disputes = numbers or (best.fitness,)
        child = child._replace(fitness=best.fitness + (child.fitness - parent_fitness))
        differs = child.tree.nodes != best.tree.nodes
        gained = differs and child.fitness > best.fitness + _SIGNIFICANT
        if gained or (differs and not request.sector):
            self._gains.append(child)
        elif differs:
            self._population.admit(child)
        if task.operator:
            self._count(task.operator, gained)
            counts = dict(zip(request.sector, map(int, disputes), strict=False))
            starts = -(-request.replicates // IMMIGRANT_KICKS) * (task.operator == "start")
            self._evidence.note_trials(task.branches, request.replicates, counts, starts)
            self._work += len(request.sector) * request.replicates
        else:
            self._evidence.note_polish(task.branches)

    def _count(self, operator: str, success: bool) -> None:
        self._counts[operator][0] += 1
        self._counts[operator][1] += success

    def _close_generation(self) -> None:
        fitnesses = [individual.fitness for individual in self.population()]
        if not fitnesses:
            return
        counts = {name: (tries, gains) for name, (tries, gains) in self._counts.items()}
        mean = sum(fitnesses) / len(fitnesses)
        self._history.append(Generation(fitnesses[0], mean, fitnesses[-1], len(fitnesses), counts))
        self._counts = {name: [0, 0] for name in OPERATORS}

    def best(self) -> Individual | None:
        return next(iter(self.population()), None)

    def population(self) -> list[Individual]:
        whole = 2 * len(self._problem.rows) - 1  # the first fit may be on a sample
        return [each for each in self._population.members if len(each.tree.nodes) == whole]

    def outlook(self) -> Outlook | None:
        if self._evidence:
            return outlook(
                self._evidence, self._work, _MARGIN, self._step == "crossover" or bool(self._gains)
            )
        if self._step == "done":
            return None
        return opening_outlook(self._step, len(self._problem.rows) - 2, self._settings.patience)

    def take_history(self) -> list[Generation]:
        history, self._history = self._history, []
        return history

    def state(self) -> Any:
        evidence = self._evidence.state() if self._evidence else None
        progress = self._step, self._sent, self._received, self._mutations, self._fitted, self._work
        trees = self._population.members, self._gains
        return State(*progress, *trees, evidence, self._ready, self._counts).stored()

    def restore(self, state: Any) -> None:
        kept = State.restored(state, bool(self._settings.patience or self._problem.starts[1:]))
        self._step, self._sent, self._received, self._mutations = kept[:4]
        self._fitted, self._work = kept.fitted, kept.work
        self._population.members, self._gains, self._ready = kept.members, kept.gains, kept.ready
        self._counts = {name: list(kept.counts.get(name, (0, 0))) for name in OPERATORS}
        if kept.evidence is not None:
            branches = Branches(self._population.best.tree)
            self._evidence = Evidence(branches, self._settings.patience, kept.evidence)
