"""An inference as a stage, against the real slave in one process."""

import json
from collections import deque

import pytest

import phyloea
from master.common.question import Question
from master.inference.chain import Chain, Step, UnreadableState
from master.inference.stage import Inference
from master.runtime.checkpoint import load_jobs, store_jobs
from master.setup.options import configure
from master.setup.plan import make_plan
from protocol.formats.newick import format_newick
from protocol.formats.readers import alignment_from_sequences
from protocol.messages import Reply, Request, format_reply, parse_reply
from slave.verbs.fitness import KernelFitness

OPTIONS = {"model": "auto", "support": "abayes,ufboot", "replicates": 50, "patience": 0.1}


class Gene:
    """An inference with its slave and its jobs in flight."""

    def __init__(self, number, **options):
        rows = phyloea.simulate(6, 120, "K80{3}", seed=number, height=0.2).sequences
        alignment = alignment_from_sequences({**rows, "copy": rows["t2"]})
        self.plan = make_plan(configure("gene", seed=1, **OPTIONS | options), alignment)
        self.slave, self.stage = KernelFitness(alignment), Inference(self.plan)
        self.flight, self.steps = deque(iter(self.stage.next_job, None)), []

    def answer_one(self):
        job = self.flight.popleft()
        self.steps.append(self.stage.step_name)
        self.stage.receive(job, parse_reply(format_reply(self.slave.answer(job.request))))
        self.flight.extend(iter(self.stage.next_job, None))

    def restart(self, plan=None):
        state, jobs = json.loads(json.dumps([self.stage.state(), store_jobs(self.flight)]))
        self.stage, self.flight = Inference(plan or self.plan), deque(load_jobs(jobs))
        self.stage.restore(state)

    def result(self):
        while self.flight:
            self.answer_one()
        found = self.stage.findings
        counts = self.stage.jobs, self.stage.generations
        return format_newick(found.tree), found.best, found.ranking, found.notes, counts


@pytest.fixture(scope="module")
def alone():
    return [Gene(number).result() for number in (1, 2)]


def test_interleaved_inferences_end_as_they_do_alone(alone):
    genes = [Gene(1), Gene(2)]
    while busy := [gene for gene in genes if gene.flight]:
        for gene in busy:
            gene.answer_one()
            assert all(each.stage.next_job() is None for each in genes)
    assert [gene.result() for gene in genes] == alone
    assert alone[0] != alone[1]


def test_a_bootstrap_that_never_converges_stops_at_its_limit_and_warns(monkeypatch):
    monkeypatch.setattr("master.support.settings.AUTO_MOST", 4)
    monkeypatch.setattr("master.support.stage.AUTO_STEP", 2)
    monkeypatch.setattr("master.support.bootstrap.has_converged", lambda *_: False)
    gene = Gene(1, model="JC", support="bootstrap", replicates="auto")
    gene.result()
    assert len(gene.stage.findings.trees["boottrees"]) == 4
    assert any("had not converged after 4 " in each for each in gene.stage.findings.warnings)


def test_an_inference_can_be_restored_after_every_reply(alone):
    gene = Gene(1)
    while gene.flight:
        if gene.steps.count("final score") == 0:  # it begins anew each time
            gene.restart()
        gene.answer_one()
    assert gene.result() == alone[0]
    assert list(dict.fromkeys(gene.steps)) == [
        *("model selection", "search", "polish", "support"),
        *("support of identical sequences", "final score"),
    ]


def test_a_final_score_in_flight_is_not_taken_for_another_rootings(alone):
    gene, rooted = Gene(1), Gene(1, outgroup="t3")
    while gene.stage.step_name != "final score":
        gene.answer_one()
    gene.restart(rooted.plan)
    assert gene.result() == rooted.result() != alone[0]
    assert gene.steps.count("final score") == 2


def chain_of(*names):
    questions = {name: Question(Request(name)) for name in names}
    return Chain(Step(*each) for each in questions.items()), questions


def test_a_step_that_a_later_release_puts_first_gets_no_other_steps_reply():
    old, _ = chain_of("b")
    job = old.next_job()
    new, questions = chain_of("a", "b")
    new.restore(old.state())
    new.receive(job, Reply(-1.0))
    for fitness in (-2.0, -3.0):
        new.receive(new.next_job(), Reply(fitness))
    assert [each.reply.fitness for each in questions.values()] == [-2.0, -3.0]
    assert new.next_job() is None and new.jobs == 2


def test_a_state_that_a_stage_cannot_take_is_named():
    chain, _ = chain_of("a")
    with pytest.raises(UnreadableState):
        chain.restore(chain.state() | {"finished": {"a": 7}})
