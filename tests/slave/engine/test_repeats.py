"""The exact scorer's site repeats, and its own reading of plain lines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.errors import InputError
from protocol.genome import format_genome
from protocol.messages import Request
from slave.engine import scorer
from slave.verbs.fitness import KernelFitness
from tests.slave.reference import random_alignment, random_tree

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYVBZX-"


def sites(alignment, model, trees):
    fitness = KernelFitness(alignment, model)
    return [fitness.site_likelihoods(Request("score", tree=tree)) for tree in trees]


@pytest.mark.parametrize("most_links", [2**22, 2**12])
@pytest.mark.parametrize(
    ("model", "taxa", "length", "noise"),
    [
        ("HKY{3}+F+I{0.1}+G3{0.5}", 12, 30_000, 0.5),
        ("JC+G4{0.3}", 200, 700, 0.02),
        ("K80{2}+G9{1}", 25, 3000, 0.1),
        ("LG+G4{0.7}", 14, 2500, 0.3),
    ],
)
def test_repeats_change_no_site(monkeypatch, model, taxa, length, noise, most_links):
    letters = {"letters": AMINO_ACIDS, "kind": "protein"} if model.startswith("LG") else {}
    alignment = random_alignment(taxa, length, 1, noise=noise, **letters)
    first, second = random_tree(taxa, 1), random_tree(taxa, 2)
    trees = [first, first._replace(lengths=second.lengths), second, first]
    monkeypatch.setattr(scorer, "MOST_LINKS", most_links)
    with_repeats = sites(alignment, model, trees)
    monkeypatch.setattr(scorer, "_repeats_pay", lambda *_: False)
    np.testing.assert_allclose(with_repeats, sites(alignment, model, trees), 1e-12)


def outcome(fitness, line):
    try:
        return pytest.approx(fitness.plain(line), abs=1e-8)
    except InputError as error:
        return str(error)


TOKENS = ["h", "0", "4", "5", "03", "1e-3", "1e-", "2E-2", "1e2", ".5", "5.", ".", "-1", "", "nan"]


@given(
    st.integers(0, 99),
    st.lists(st.tuples(st.integers(0, 16), st.sampled_from([*TOKENS, "0 0", "\0"])), max_size=2),
    st.sampled_from([" ", "\t"]),
    st.sampled_from(["\n", "\n", "\r\n", "", " 1\n", "\n0"]),
)
def test_a_later_line_is_read_as_the_first_would_be(seed, edits, separator, end):
    alignment, usual = random_alignment(5, 30, 1), format_genome(random_tree(5, seed))
    tokens = usual.split()
    for place, token in edits:
        tokens[place] = token
    line = separator.join(tokens) + end
    fresh, used = (KernelFitness(alignment, "JC+G4{1}") for _ in range(2))
    used.plain(usual)
    later, first = outcome(used, line), outcome(fresh, line)
    assert getattr(later, "expected", later) == first
