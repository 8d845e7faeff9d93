"""Placement and SPRTA by mutations, against the usual engine on the same rows."""

import random

import numpy as np
import pytest

from benchmarks.genomes import write_outbreak
from master.common.duplicates import restricted
from master.support.sparse import _centred
from protocol.alignments.alignment import Alignment
from protocol.errors import InputError
from protocol.formats.readers import maple
from protocol.messages import Request
from protocol.trees.tree import INNER, Tree
from slave.verbs.fitness import KernelFitness
from slave.verbs.sparse import SparseFitness
from tests.slave.reference import fitch_length, random_alignment, random_tree
from tests.slave.sparse.test_sparse import fitness_of

MODEL = "HKY{3}+FE"


def both(sparse, usual, **fields):
    request = Request("place", model=MODEL, **fields)
    return sparse.answer(request._replace(sparse=1)).numbers, usual.answer(request).numbers


def best_places(numbers):
    numbers, found = list(numbers), []
    while numbers:
        found.append(numbers[2:7])
        del numbers[: 2 + 5 * int(numbers[1])]
    return np.array(found)


@pytest.fixture(scope="module")
def outbreak(tmp_path_factory):
    path = tmp_path_factory.mktemp("outbreak") / "a.maple"
    write_outbreak(path, 150, 20_000)
    names, rows = maple.parse(path.read_text(), "a", None)
    alignment = Alignment("a", tuple(names), rows, "dna")
    sparse, usual = (
        SparseFitness(alignment, KernelFitness),
        KernelFitness(alignment.written_out("")),
    )
    tree = sparse.answer(Request("start", model=MODEL, sparse=1, replicates=3)).tree
    return sparse, usual, tree


def test_new_rows_get_the_usual_engines_weights(outbreak):
    sparse, usual, tree = outbreak
    new = tuple(range(0, 150, 5))
    old = restricted(tree, set(range(150)) - set(new))
    old = sparse.answer(Request("fit", model=MODEL, sparse=1, method="unresolved", tree=old)).tree
    ours, theirs = map(best_places, both(sparse, usual, method="weigh", tree=old, rows=new))
    assert np.abs(ours[:, 4] - theirs[:, 4]).mean() < 0.05
    sure = theirs[:, 4] > 0.9  # between tied places, a fit may stop anywhere
    assert sure.sum() > 20 and ours[sure, 2] == pytest.approx(theirs[sure, 2], abs=0.1 / 20_000)
    grown = sparse.answer(Request("place", model=MODEL, sparse=1, method="add", tree=old, rows=new))
    assert restricted(grown.tree, old.leaves()).splits() == old.splits()
    assert fitch_length(usual.alignment, grown.tree) <= fitch_length(usual.alignment, tree) + 1


def test_an_old_trees_lengths_are_kept_only_if_they_are_likelier(outbreak):
    """Where sites change often, the counts of mutations fall short of the best lengths."""
    fit = Request("fit", model=MODEL, sparse=1, method="unresolved")
    noisy = random_alignment(12, 150, 1)
    given = KernelFitness(noisy).answer(
        Request("fit", model=MODEL, method="lengths", tree=random_tree(12, 1))
    )
    kept = fitness_of(noisy.rows[0], noisy.rows).answer(fit._replace(tree=given.tree))
    ratios = np.divide(kept.tree.lengths[1:], given.tree.lengths[1:])
    assert ratios == pytest.approx(ratios[0], rel=1e-9)
    sparse, _, tree = outbreak
    wrong, bare = tree._replace(lengths=(0.0,) + (0.1,) * 298), tree._replace(lengths=None)
    assert sparse.answer(fit._replace(tree=wrong)) == sparse.answer(fit._replace(tree=bare))


def test_sprta_is_near_the_usual_engines(outbreak):
    sparse, usual, tree = outbreak
    focus = tuple(range(1, len(tree.nodes)))
    ours, theirs = map(
        np.array, both(sparse, usual, method="subtrees", tree=_centred(tree), focus=focus)
    )
    assert np.abs(ours - theirs).max() < 0.1 and (ours > 0.99).sum() > 100


def mutated(*sites):
    return bytes(b"AG"[k in sites] for k in range(2000))


def test_homoplasy_reversion_and_gaps_share_the_weight():
    rows = [mutated(), mutated(9), mutated(1, 5), mutated(1, 6), mutated(2, 7), mutated(2, 8)]
    rows += [
        mutated(1, 2),
        mutated(1)[:1] + b"N" + mutated(1)[2:],
        mutated(3, 4),
        mutated(3, 4, 10),
    ]
    sparse = fitness_of(mutated(), rows)
    tree = Tree((INNER, INNER, 0, 1, INNER, INNER, 2, 3, INNER, 4, 5))
    ask = Request("fit", model="JC", sparse=1, method="unresolved", tree=tree)
    ask = ask._replace(verb="place", tree=sparse.answer(ask).tree)
    assert best_places(sparse.answer(ask._replace(method="weigh", rows=(6, 7))).numbers)[:, 4] == (
        pytest.approx([1 / 2, 1 / 3], abs=0.01)
    )
    grown = sparse.answer(ask._replace(method="add", rows=(6, 8, 9))).tree
    assert 1 << 8 | 1 << 9 in grown.splits()
    (weight,) = sparse.answer(
        ask._replace(method="subtrees", tree=grown, focus=(grown.nodes.index(6),))
    ).numbers
    assert weight == pytest.approx(0.5, abs=0.01)
    for fields in ({"rows": (0,)}, {"rows": (10,)}, {"rows": (6,), "focus": (2,)}, {"method": "x"}):
        with pytest.raises(InputError):
            sparse.answer(ask._replace(**{"method": "weigh"} | fields))


def test_a_gap_does_not_push_a_polytomys_mutation_down_to_all_its_children():
    rows = [mutated(), mutated(2), b"N" + mutated(3)[1:], *(mutated(0, k) for k in (4, 5, 6))]
    tree = Tree((INNER, 0, INNER, 1, INNER, 2, INNER, 3, INNER, 4, 5))
    ask = Request("fit", model="JC", sparse=1, method="unresolved", tree=tree, focus=(6, 8))
    lengths = np.array(fitness_of(mutated(), rows).answer(ask).tree.lengths)
    assert np.rint(2000 * lengths).tolist() == [0, 0, 0, 1, 1, 1, 0, 1, 0, 1, 1]


@pytest.mark.parametrize("seed", range(12))
def test_noisy_rows_on_a_random_tree_with_polytomies(seed):
    taxa, rng = (3, 4, 9, 20)[seed % 4], random.Random(seed)
    data = random_alignment(taxa + 4, (1, 20, 70)[seed % 3], seed)
    sparse, tree = fitness_of(data.rows[0], data.rows[1:]), random_tree(taxa, seed)
    inner = (n for n, row in enumerate(tree.nodes) if row == INNER and tree.parents()[n] > 0)
    held = tuple(node for node in inner if rng.random() < 0.5)
    ask = Request(
        "fit", model="JC+I{0.2}+G4{1}", sparse=1, method="unresolved", tree=tree, focus=held
    )
    fitted = sparse.answer(ask)
    assert fitted.fitness > -1e5 and not any(fitted.tree.lengths[node] for node in held)
    ask = ask._replace(verb="place", tree=fitted.tree, rows=(taxa, taxa + 1, taxa + 2))
    places = best_places(sparse.answer(ask._replace(method="weigh")).numbers)
    assert len(places) == 3 and all(0 < weight <= 1 for weight in places[:, 4])
    grown = sparse.answer(ask._replace(method="add")).tree
    assert restricted(grown, range(taxa)).splits() == tree.splits()
    focus = tuple(range(1, len(grown.nodes)))
    weights = sparse.answer(ask._replace(method="subtrees", tree=grown, focus=focus)).numbers
    assert len(weights) == len(focus) and all(0 <= weight <= 1 for weight in weights)
