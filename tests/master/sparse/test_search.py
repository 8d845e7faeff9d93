import json
import random
from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.genomes import write_outbreak
from master.common.edits import rerooted
from master.setup.config import Config
from master.setup.plan import make_plan
from master.sparse.sectors import choose_cuts, cut, splice
from protocol.alignments import alignment
from protocol.errors import InputError
from slave.verbs.fitness import KernelFitness
from slave.verbs.sparse import SparseFitness
from tests.slave.reference import ladder, random_tree


def branches(tree):
    found = {}
    for side, length in zip(tree.sides()[1:], tree.lengths[1:], strict=True):
        found[side] = found.get(side, 0) + length
    return found


@given(st.integers(3, 60), st.integers(3, 12), st.integers(0, 999))
def test_sectors_splice_back_wherever_they_are_rooted(taxa, size, seed):
    rng, tree = random.Random(seed), random_tree(taxa, seed)
    sectors = dict(cut(tree, choose_cuts(tree, size, rng), taxa))
    assert all(3 <= len(each.leaves()) <= 4 * size for each in sectors.values())
    turned = {top: rerooted(x, rng.randrange(1, len(x.nodes))) for top, x in sectors.items()}
    assert branches(splice(turned, taxa)) == pytest.approx(branches(tree), abs=1e-7)


def test_a_ladder_needs_no_recursion():
    tree = ladder(5000, 0.5)
    sectors = dict(cut(tree, choose_cuts(tree, 3, random.Random(1)), 5000))
    assert splice(sectors, 5000).nodes == tree.nodes


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("outbreak") / "a.maple"
    write_outbreak(path, 500, 20_000)
    return str(path)


def test_the_search_goes_on_from_any_state(path):
    plan = make_plan(Config(path, "HKY", preset="fast", seed=1))
    fitness = SparseFitness(plan.alignment, KernelFitness)

    def searched(restarting):
        search, flight, verbs = plan.make_search(plan.problem), deque(), []
        while flight.extend(iter(search.next_job, None)) or flight:
            if restarting:
                state, search = json.dumps(search.state()), plan.make_search(plan.problem)
                search.restore(json.loads(state))
            verbs.append((job := flight.popleft()).request.verb)
            search.receive(job, fitness.answer(job.request))
        assert verbs.count("climb") > 3
        return search.best()

    assert searched(False) == searched(True)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"support": ("ufboot",)}, "--support"),
        ({"preset": "garli"}, "--preset garli"),
        ({"model": "auto"}, "--model auto"),
        ({"model": "JC@1-9;JC@10-20000"}, "a model with partitions"),
        ({"settings": (("kicks", 3),)}, "--kicks"),
    ],
)
def test_other_features_get_the_rows_written_out_or_are_refused(path, monkeypatch, options, name):
    plan = make_plan(Config(path, **options))
    assert not plan.alignment.is_sparse and not plan.problem.base.sparse
    assert plan.readings[-1].startswith(name)
    monkeypatch.setattr(alignment, "MAX_CELLS", 10**6)
    with pytest.raises(InputError, match=f"{name} needs every base"):
        make_plan(Config(path, **options))


def test_an_older_checkpoint_keeps_its_search(path):
    plan = make_plan(Config(path))
    assert plan.resuming(plan.identity()) is plan
    usual = make_plan(Config(path), plan.alignment.written_out(""))
    resumed = plan.resuming(usual.identity())
    assert resumed.identity() == usual.identity() and resumed.problem == usual.problem
