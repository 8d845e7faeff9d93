"""Threads and a cap on memory change the time, and not one bit of a reply."""

import pytest

from protocol.errors import InputError
from protocol.memory import most_partials
from protocol.messages import Request, format_reply
from slave.data.genome import Genome
from slave.engine.crew import Crew
from slave.verbs.fitness import KernelFitness
from tests.slave.reference import random_alignment, random_tree

TAXA, SITES = 24, 9000
MODELS = ["HKY+F+I+G4", "K80+G4+B@1-7000;JC+B@7001-8000;F81+R2+B@8001-9000"]


@pytest.fixture(scope="module")
def alignment():
    """Long enough to be dealt out among parts. Half of the taxa lack the last 2,000 sites."""
    whole = random_alignment(TAXA, SITES, 1, noise=0.2)
    rows = (row[:7000] + b"-" * 2000 if k % 2 else row for k, row in enumerate(whole.rows))
    return whole._replace(rows=tuple(rows))


def replies(alignment, model, crew):
    slave, base = KernelFitness(alignment, model, crew), Request("fit", tolerance=5.0)
    fitted = slave.answer(base._replace(method="all", tree=random_tree(TAXA, 2)))
    base = base._replace(tree=fitted.tree, values=fitted.values)
    requests = [
        base._replace(verb="climb", method="shake", sector=tuple(range(2, 16))),
        base._replace(verb="support", method="branches", focus=(inner_branch(fitted.tree),)),
    ]
    lines = [format_reply(reply) for reply in (fitted, *map(slave.answer, requests))]
    return lines, slave.task(base).data


def inner_branch(tree):
    return next(i for i, parent in enumerate(tree.parents()) if parent > 0 and tree.nodes[i] < 0)


@pytest.mark.parametrize("model", MODELS)
def test_the_replies_are_the_same_with_more_threads_or_less_memory(alignment, model):
    expected, data = replies(alignment, model, Crew())
    assert len(data.climber.parts) > 1
    assert replies(alignment, model, Crew(3))[0] == expected
    capped, small = replies(alignment, model, Crew(2, data.footprint.least + 1000))
    assert capped == expected
    assert min(part.buffers for part in small.climber.parts) < TAXA - 2


def test_a_cap_that_nothing_fits_is_refused_with_the_figure(alignment):
    with pytest.raises(InputError, match=r"needs about 0\.\d\d GB of memory and has 0\.01 GB"):
        KernelFitness(alignment, MODELS[0], Crew(1, 10 * 2**20)).answer(Request("hello"))


def test_a_large_tree_keeps_no_more_partials_when_they_are_trimmed(monkeypatch):
    monkeypatch.setattr("protocol.memory._LARGE_TREE", 100)
    rows = random_alignment(200, 64, 1, noise=0.05, letters="ARNDCQEGHILKMFPSTWYV", kind="protein")
    task = KernelFitness(rows, "LG+C10+G4{0.5}").task(Request("score"))
    climber = task.data.load(Genome.of(random_tree(200, 1)), task.values, trimmed=True)
    climber.evaluate()
    assert climber.record.capacity == most_partials(200) < 50
