"""The stage against the real slave, in one process."""

import json
from collections import Counter, deque

import pytest

import phyloea
from master.common.edits import resolved_splits
from master.common.stage import Individual, Problem
from master.runtime.checkpoint import load_jobs, store_jobs
from master.setup.plan import make_search
from master.setup.presets import PRESETS
from master.support import stage
from master.support.settings import KINDS, SupportSettings
from master.support.transfer import transfer_indices
from protocol.checks.scale import scale_of
from protocol.formats.constraint import displays
from protocol.formats.readers import alignment_from_sequences
from protocol.messages import Request, format_reply, parse_reply
from protocol.models.strings import parse_scheme
from slave.verbs.fitness import KernelFitness

ALL = {
    "kinds": list(KINDS),
    "replicates": {"sh-alrt": 200, "bootstrap": 6, "tbe": 6, "ufboot": 200},
    "search": "light",
}


class Study:
    def __init__(self, alignment, model="HKY+F+G4", **fields):
        self.scale = scale_of(alignment, parse_scheme(model))
        self.slave = KernelFitness(alignment)
        base = Request("climb", model=model, **fields)
        tree = self.slave.answer(base).tree
        best = self.slave.answer(base._replace(verb="fit", method="all", tree=tree))
        self.problem = Problem(base, tuple(range(len(alignment.rows))), 1)
        self.best = Individual(best.tree, best.fitness, best.values)

    def stage(self, settings):
        def search(problem):
            return make_search("fast", PRESETS["fast"].settings, problem)

        return stage.SupportStage(
            SupportSettings(**settings), self.problem, self.best, [self.best], search, self.scale
        )

    def run(self, settings, resume_every=0):
        running, flight, replies = self.stage(settings), deque(), 0
        while True:
            flight.extend(iter(running.next_job, None))
            if resume_every and (not flight or replies % resume_every == 0):
                state, jobs = json.loads(json.dumps([running.state(), store_jobs(flight)]))
                running, flight = self.stage(settings), deque(load_jobs(jobs))
                running.restore(state)
            if not flight:
                sides = dict(zip(self.best.tree.side_keys(), self.best.tree.sides(), strict=True))
                labels = {sides[key]: label for key, label in running.labels().items()}
                return labels, {k: list(v) for k, v in running.trees().items()}
            job, replies = flight.popleft(), replies + 1
            running.receive(job, parse_reply(format_reply(self.slave.answer(job.request))))


def figures(labels):
    return {split: [float(x) for x in label.split("/")] for split, label in labels.items()}


@pytest.fixture(scope="module")
def alignment():
    return phyloea.simulate(14, 150, "HKY{3}+G4{0.7}", seed=2, height=0.3).alignment


@pytest.mark.parametrize("search", ["light", "full"])
def test_resuming_anywhere_changes_nothing(alignment, search, monkeypatch):
    study, settings = Study(alignment), ALL | {"search": search}
    unbroken = study.run(settings)
    monkeypatch.setattr(stage, "WIDTH", 2)
    monkeypatch.setattr(stage, "_FULL_SEARCHES", 2)
    assert study.run(settings, resume_every=1) == unbroken


def test_labels_count_the_kept_trees_whatever_else_is_asked_for(alignment):
    study = Study(alignment)
    labels, trees = study.run(ALL)
    assert labels.keys() == study.best.tree.splits()
    assert (len(trees["boottrees"]), len(trees["ufboot"])) == (6, 200)
    for split, (*_, felsenstein, transfer, ultrafast, _) in figures(labels).items():
        for value, kept in ((felsenstein, trees["boottrees"]), (ultrafast, trees["ufboot"])):
            share = sum(split in resolved_splits(tree) for tree in kept) / len(kept)
            assert abs(value - 100 * share) <= 0.5 + 1e-9
        moved = sum(transfer_indices([split], tree)[0] for tree in trees["boottrees"])
        smaller = min(split.bit_count(), 14 - split.bit_count())
        assert transfer == pytest.approx(100 - 100 * moved / 6 / (smaller - 1), abs=0.051)
    alone = study.run({"kinds": ["ufboot"], "replicates": {"ufboot": 200}})[0]
    assert alone == {split: label.split("/")[-2] for split, label in labels.items()}


def test_ufboot_approximates_the_bootstrap_but_for_its_limit(alignment, monkeypatch):
    """It settles ties by lot, so it is held against the searches' trees with all their splits."""
    limited = Study(alignment).run({"kinds": ["ufboot"], "replicates": {"ufboot": 1000}})[0]
    monkeypatch.setattr("master.support.ufboot.is_worse", lambda difference: False)
    settings = ALL | {"kinds": ["bootstrap", "ufboot"]}
    labels, trees = Study(alignment).run(
        settings | {"replicates": {"bootstrap": 100, "ufboot": 1000}}
    )
    found = Counter(split for tree in trees["boottrees"] for split in tree.splits())
    pairs = [(found[split], fast) for split, (_, fast) in figures(labels).items()]
    assert all(slow <= found[split] for split, (slow, _) in figures(labels).items())
    assert min(slow for slow, _ in pairs) < 70
    assert sum(abs(slow - fast) for slow, fast in pairs) / len(pairs) < 7
    assert sum(map(float, limited.values())) > sum(fast for _, fast in pairs) + len(pairs)


def test_a_branch_without_evidence_has_no_support():
    """a, b and c differ from each other by private changes alone."""
    rows = dict.fromkeys("abc", "ACGT" * 25) | dict.fromkeys("de", "ACGT" * 20 + "CATG" * 5)
    rows = {name: row[:k] + "T" + row[k + 1 :] for k, (name, row) in enumerate(rows.items())}
    rows["d"] = "ACGTT" + rows["d"][5:]
    rows["e"] = "ACGTAT" + rows["e"][6:]
    settings = {
        "kinds": ["sh-alrt", "abayes", "ufboot"],
        "replicates": {"sh-alrt": 1000, "ufboot": 1000},
    }
    labels = figures(Study(alignment_from_sequences(rows), "JC").run(settings)[0])
    assert labels.pop(0b11000) == [100, 100, 100]
    ((alrt, abayes, ultrafast),) = labels.values()
    assert (alrt, abayes, ultrafast) == (0, pytest.approx(33.3, abs=0.3), pytest.approx(33, abs=6))


def test_no_replicate_breaks_a_constraint_and_its_splits_have_no_rival(alignment):
    constraint = "((0,5,9),(1,13),2,3,4,6,7,8,10,11,12);"
    labels, trees = Study(alignment, constraint=constraint).run(ALL)
    # The data give the forced branch no length, and for such a branch SPRTA is 0.
    assert labels[1 << 1 | 1 << 13] == "100/100/100/100/100/0"
    assert all(displays(tree, constraint) for kept in trees.values() for tree in kept)
    assert len({tree.splits() for tree in trees["ufboot"]}) > 10
