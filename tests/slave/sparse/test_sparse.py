import random

import numpy as np
import pytest

from benchmarks.genomes import write_outbreak
from protocol.alignments.alignment import Alignment
from protocol.alignments.sparse import SparseRows, pack
from protocol.errors import InputError
from protocol.formats.readers import maple
from protocol.messages import Request
from protocol.trees.tree import INNER, Tree
from slave.sparse import scorer
from slave.verbs.fitness import KernelFitness
from slave.verbs.sparse import SparseFitness
from tests.slave.reference import fitch_length, random_alignment, random_tree, site_likelihoods


def fitness_of(reference, rows):
    runs = ([(k, k + 1, x) for k, x in enumerate(row) if x != reference[k]] for row in rows)
    kept = SparseRows(reference, [pack(each, reference) for each in runs])
    alignment = Alignment("a", tuple(map(str, range(len(rows)))), kept, "dna")
    return SparseFitness(alignment, KernelFitness)


def ask(fitness, verb, model="GTR+F+G4", **fields):
    return fitness.answer(Request(verb, model=model, sparse=1, **fields))


@pytest.fixture(scope="module")
def outbreak(tmp_path_factory):
    path = tmp_path_factory.mktemp("outbreak") / "a.maple"
    events = write_outbreak(path, 120, 6000)
    names, rows = maple.parse(path.read_text(), "a", None)
    alignment = Alignment("a", tuple(names), rows, "dna")
    return SparseFitness(alignment, KernelFitness), alignment.written_out(""), events


@pytest.mark.parametrize("seed", range(12))
def test_parsimony_is_exact_and_never_loses_on_any_data(seed):
    """The rows are noisy and ambiguous, and so is the reference: nothing relies on sparseness."""
    taxa = (3, 4, 9, 30)[seed % 4]
    data = random_alignment(taxa + 1, (1, 63, 150)[seed % 3], seed)
    fitness, data = fitness_of(data.rows[0], data.rows[1:]), data._replace(rows=data.rows[1:])
    built = ask(fitness, "start", seed=seed, replicates=2)
    assert sorted(built.tree.leaves()) == list(range(taxa))
    assert -built.fitness == fitch_length(data, built.tree)
    tree = random_tree(taxa, seed)
    assert ask(fitness, "fit", tree=tree, seed=seed).numbers == (fitch_length(data, tree),)
    moved = ask(fitness, "start", tree=tree, seed=seed, replicates=2)
    assert -moved.fitness == fitch_length(data, moved.tree) <= fitch_length(data, tree)


def test_the_score_is_exact(monkeypatch):
    monkeypatch.setattr(scorer, "STRIP", 16)
    rng = random.Random(2)
    reference = bytes(rng.choices(b"ACGTACGTACGTNR", k=400))
    rows = [bytearray(reference) for _ in range(9)]
    for row in rows * 3:
        start, size = rng.randrange(370), rng.randrange(30)
        row[start : start + size], row[rng.randrange(400)] = b"N" * size, rng.choice(b"ACGTY")
    fitness, tree = fitness_of(reference, rows), random_tree(9, 1)
    model = "GTR{1/2/3/4/5}+FU{0.1/0.2/0.3/0.4}+I{0.2}+G4{0.5}"

    def plain(tail):
        data = Alignment("", (), tuple(bytes(row) + tail for row in rows), "dna")
        sites = site_likelihoods(data, tree, [1, 2, 3, 4, 5, 1], [0.1, 0.2, 0.3, 0.4], 0.5, 0.2)
        return pytest.approx(np.sum(sites), abs=1e-7)

    assert ask(fitness, "score", model, tree=tree).fitness == plain(b"")
    counted = ask(fitness, "score", model + "+ASC_STAM{2/0/1/3}", tree=tree)
    assert counted.fitness == plain(b"AAGTTT")


@pytest.mark.parametrize("rates", ["", "+I{0.3}+G6{0.4}", "+R3{0.5/0.1/0.3/1/0.2/4}"])
@pytest.mark.parametrize("taxa", [3, 40, 700])
def test_the_score_is_the_usual_scorers_on_noisy_rows(taxa, rates):
    """On the largest tree a site's likelihood is far below the least float."""
    data = random_alignment(taxa + 1, 150, taxa)
    fitness = fitness_of(data.rows[0], data.rows[1:])
    data = data._replace(names=data.names[1:], rows=data.rows[1:])
    model, tree = "HKY{3}+FU{0.1/0.2/0.3/0.4}" + rates, random_tree(taxa, 1)
    usual = KernelFitness(data).answer(Request("score", model=model, tree=tree)).fitness
    assert ask(fitness, "score", model, tree=tree).fitness == pytest.approx(usual, rel=1e-12)


def test_the_tree_is_no_longer_than_the_true_history(outbreak):
    fitness, _, events = outbreak
    assert 0.9 * events < -ask(fitness, "start", replicates=2).fitness <= events


@pytest.mark.parametrize("model", ["GTR+F+G4", "HKY+FO+I", "JC+ASC_STAM{9000/50/50/700}"])
def test_the_fit_to_mutations_is_nearly_the_full_one(outbreak, model):
    fitness, usual, _ = outbreak
    fitted = ask(fitness, "fit", model, tree=ask(fitness, "start", model, replicates=2).tree)
    request = Request("score", model=model, values=fitted.values, tree=fitted.tree)
    full = KernelFitness(usual)
    assert full.answer(request).fitness == pytest.approx(fitted.fitness, abs=1e-6)
    assert full.answer(request._replace(verb="fit", method="model")).fitness < fitted.fitness + 0.1
    guess = Request("hello", model=model)
    assert ask(fitness, "hello", model).values == full.answer(guess).values


def test_data_without_any_change():
    fitness = fitness_of(b"ACGTAC", [b"ACGTAC", b"ACNNAC", b"ACGTAC", b"ACGTAN"])
    tree = ask(fitness, "climb", tree=ask(fitness, "start").tree).tree
    assert ask(fitness, "fit", "JC", tree=tree).fitness == pytest.approx(6 * np.log(0.25), abs=0.01)


THREE = Tree((INNER, 0, INNER, 1, 500), (0.0, 0.1, 0.1, 0.1, 0.1))


@pytest.mark.parametrize(
    ("verb", "fields", "reason"),
    [
        ("score", {"tree": THREE}, "no row 500"),
        ("score", {}, "needs a tree"),
        ("climb", {"tree": THREE}, "leaf 500 is no row"),
        ("climb", {"tree": THREE, "ancestors": ("500 6001A",)}, "cannot read"),
        ("start", {"rows": (1, 1)}, "each once"),
        ("fit", {"tree": random_tree(5, 1), "focus": (9,)}, "field focus"),
        ("support", {}, "does not go with support"),
        ("start", {"resample": 3}, "does not go with resample"),
        ("hello", {"model": "GTR+ASC"}, "does not go with .ASC"),
        ("hello", {"values": "JC"}, "not of the same model"),
        ("hello", {"data": "0123"}, "not the master's"),
    ],
)
def test_faulty_jobs_are_refused(outbreak, verb, fields, reason):
    with pytest.raises(InputError, match=reason):
        ask(outbreak[0], verb, **fields)
