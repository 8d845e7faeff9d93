"""The default search as a state machine, answered by the real slave's code."""

import json
import random
from collections import deque
from itertools import takewhile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from master.common.stage import Problem
from master.memetic.evidence import Evidence
from master.memetic.search import MemeticSearch
from master.memetic.sectors import Branches
from master.setup.presets import PRESETS
from phyloea import score
from phyloea.simulation.datasets import simulate
from protocol.genome import parse_genome
from protocol.messages import Request
from protocol.trees.tree import INNER, Tree
from slave.verbs.fitness import KernelFitness
from tests.slave.reference import random_tree

TAXA = 30


@pytest.fixture(scope="module")
def rugged():
    """So few sites, and so many changes, that climbs end on different trees."""
    return KernelFitness(simulate(TAXA, 100, "JC", seed=5, height=3.0).alignment)


def run(fitness, preset="default", starts=(), remake=False, **changes):
    problem = Problem(Request("", model="K80"), tuple(range(TAXA)), 1, starts)
    settings = PRESETS[preset].settings._replace(**changes)
    search, flying, sent, history, most = MemeticSearch(problem, settings), deque(), [], [], 0
    while True:
        flying.extend(iter(search.next_job, None))
        most = max(most, len(flying))
        if not flying:
            return search, sent, history, most
        if remake:
            state, search = json.dumps(search.state()), MemeticSearch(problem, settings)
            search.restore(json.loads(state))
        sent.append(flying.popleft())
        search.receive(sent[-1], fitness.answer(sent[-1].request))
        history += search.take_history()


def test_every_operator_is_used_and_the_search_beats_its_first_climb(rugged):
    search, _, history, most = run(rugged)
    assert all(
        sum(row.operators[name][0] for row in history) for name in set(search.operators) - {"stir"}
    )
    assert [row.best for row in history] == sorted(row.best for row in history)
    assert search.best().fitness == history[-1].best > history[3].best + 0.5
    assert most == PRESETS["default"].settings.width and max(row.topologies for row in history) > 3


def test_a_search_restored_before_every_reply_sends_the_same_jobs(rugged):
    assert run(rugged, patience=0.4, remake=True)[1:] == run(rugged, patience=0.4)[1:]


class PoorOpening:
    """The opening's two fits stay at a wrong kappa, as on a lower peak of a free-rate model.

    Its climb stays put, so that the tree is sure to gain enough for a refit.
    """

    def __init__(self, fitness):
        self.fitness, self.fits = fitness, 0

    def answer(self, request):
        self.fits += request.verb == "fit"
        if self.fits == 1 or (request.verb == "fit" and self.fits == 2):
            request = request._replace(verb="score", values="K80{30}")
        return self.fitness.answer(request)


def test_the_search_goes_on_only_if_its_model_values_were_stale(rugged):
    def after_refit(sent):
        fits = [i for i, job in enumerate(sent) if job.request.verb == "fit"]
        return sent[fits[2] + 1 :] if fits[2:] else []

    search, sent, *_ = run(PoorOpening(rugged), patience=0.4)
    later = [job for job in after_refit(sent) if job.request.replicates]
    assert len(later) > 3 and not any("K80{30}" in job.request.values for job in later)
    assert not any("K80{30}" in individual.values for individual in search.population())
    assert run(PoorOpening(rugged), patience=0.4, remake=True)[1] == sent
    assert not any(job.request.replicates for job in after_refit(run(rugged, patience=0.4)[1]))


@pytest.mark.parametrize("change", [{"patience": 0.0}, {"evolve_up_to": TAXA - 1}])
def test_without_patience_or_on_a_large_tree_fast_is_one_climb(rugged, change):
    sent = run(rugged, "fast", **change)[1]
    assert [job.request.verb for job in sent] == ["start", "fit", "climb"]


def test_a_wide_search_keeps_its_width_in_flight(rugged):
    assert run(rugged, width=30)[3] == 30 and run(rugged, width=40, patience=2.0)[3] == 40


def test_width_alone_buys_no_trials_beyond_the_most_that_a_split_can_be_due(rugged):
    assert run(rugged, width=400)[1] == run(rugged, width=800)[1]


def test_many_gains_are_fused_in_groups_first_and_none_is_lost(rugged, monkeypatch):
    monkeypatch.setattr("master.memetic.search._MOST_MATES", 8)
    search, sent, *_ = run(PoorOpening(rugged), width=30)
    fuses = [job for job in sent if job.request.method == "fuse"]
    groups = [job.request for job in takewhile(lambda job: job.tag, fuses)]
    assert len(groups) > 1 and len(fuses[len(groups)].request.mates) == len(groups)
    assert search.best().fitness > max(rugged.answer(each).fitness for each in groups)
    assert run(PoorOpening(rugged), width=30, remake=True)[1] == sent


@pytest.mark.parametrize("preset", ["fast", "default"])
def test_every_start_tree_is_used(rugged, preset):
    starts = tuple(random_tree(TAXA, seed) for seed in range(9))
    assert set(starts) <= {job.request.tree for job in run(rugged, preset, starts, patience=0.0)[1]}


def test_without_kicks_and_fusing_only_restarts_are_left(rugged):
    sent = run(rugged, kicks=0, fusing=False, patience=0.3)[1]
    assert {job.tag[0] for job in sent if job.request.replicates} == {"start"}


def test_easy_data_end_after_the_first_trials():
    easy = KernelFitness(simulate(TAXA, 3000, "JC", seed=3, height=0.3).alignment)
    search, sent, *_ = run(easy)
    first = max(Evidence(Branches(search.best().tree), 1.0).doubtful().values())
    assert sum(job.request.replicates for job in sent) == first == 16


def test_later_generations_leave_undisputed_splits_alone(rugged):
    def sizes(**changes):
        return [len(j.request.sector) for j in run(rugged, **changes)[1] if j.request.replicates]

    assert min(sizes()) < TAXA - 2 == sizes()[0]
    assert set(sizes(dispute=False, patience=0.3)) == {TAXA - 2}


def test_a_split_is_due_more_trials_when_disputed_or_near_a_gain():
    ladder = "h 0 h 1 h 2 h 3 h 4 h 5 h 6 h 7 h 8 h 9 10"
    evidence = Evidence(Branches(parse_genome(ladder)), 1.0)
    branches, first = evidence.branches.inner, max(evidence.doubtful().values())
    evidence.note_trials(branches, first, {branches[-1]: 1})
    assert list(evidence.doubtful()) == [branches[-1]]
    evidence.note_trials(branches, 1000, {})
    assert not evidence.doubtful()
    evidence.move_to(Branches(parse_genome(ladder.replace("1 h 2", "2 h 1"))), gained=True)
    assert list(evidence.doubtful()) == branches[:3]


@given(st.integers(4, 200), st.integers(1, 60), st.integers(0, 999))
def test_sectors_share_out_the_branches(taxa, size, seed):
    branches = Branches(Tree((INNER, taxa, *random_tree(taxa, seed).nodes)))
    rng = random.Random(seed)
    chosen = {node for node in branches.inner if rng.random() < 0.7}
    pieces = branches.divide(chosen, size, rng)
    assert sorted(node for piece in pieces for node in piece) == sorted(chosen)
    assert all(0 < len(piece) <= 3 * size + 2 for piece in pieces)
    assert all(set(piece) <= set(branches.within(branches.around(piece, 0))) for piece in pieces)


def test_the_outlook_counts_down_and_tells_hard_data_from_easy(rugged):
    easy = KernelFitness(simulate(TAXA, 3000, "JC", seed=3, height=0.3).alignment)
    hard, sure = (run(each)[0].outlook() for each in (rugged, easy))
    assert hard.difficulty in ("moderate", "hard") and 0 <= hard.found < hard.starts
    assert sure.difficulty == "easy" and sure.found == sure.starts > 0 and sure.splits == TAXA - 3
    first = MemeticSearch(Problem(Request(""), tuple(range(TAXA)), 1), PRESETS["default"].settings)
    assert first.outlook().done == 0 < hard.left < first.outlook().left < hard.done


def test_a_large_tree_is_built_once_after_a_fit_on_a_sample():
    made = simulate(1300, 200, "JC", seed=1, height=0.5)
    slave, problem = (
        KernelFitness(made.alignment),
        Problem(Request("", model="K80"), (*range(1300),), 1),
    )
    search, sizes = MemeticSearch(problem, PRESETS["fast"].settings), []
    while job := search.next_job():
        assert search.best() is None
        search.receive(job, reply := slave.answer(job.request))
        sizes.append(len(reply.tree.leaves()))
    assert sizes == [150, 150, 1300] and len(search.take_history()) == 1
    assert search.best().fitness > score(made.alignment, made.tree, "JC", "branches") - 30
