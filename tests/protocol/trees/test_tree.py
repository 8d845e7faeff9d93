from functools import reduce
from operator import xor

import pytest
from hypothesis import given

from protocol.errors import InputError
from protocol.genome import format_genome, parse_genome
from protocol.trees.keys import row_keys
from protocol.trees.tree import INNER, Tree
from tests.protocol.strategies import ladder, trees


@given(trees())
def test_the_arrays_agree_with_plain_recursion(tree):
    ends, parents, clades = {}, {0: -1}, {}

    def walk(i):
        if tree.nodes[i] == INNER:
            right = walk(i + 1)
            ends[i] = walk(right)
            parents[i + 1] = parents[right] = i
        else:
            ends[i] = i + 1
        clades[i] = sum(1 << row for row in tree.nodes[i : ends[i]] if row != INNER)
        return ends[i]

    walk(0)
    for found, expected in (
        (tree.ends(), ends),
        (tree.parents(), parents),
        (tree.clades(), clades),
    ):
        assert dict(enumerate(found)) == expected
    assert len(tree.splits()) == len(tree.leaves()) - 3
    assert not any(side & 1 for side in tree.sides())
    own = row_keys(max(tree.nodes) + 1)

    def key(side):
        return reduce(xor, (each for row, each in enumerate(own) if side >> row & 1), 0)

    assert tree.side_keys() == list(map(key, tree.sides()))
    assert tree.split_keys() == set(map(key, tree.splits()))


def test_splits_ignore_the_root_and_the_order_of_children():
    same = [parse_genome(text).splits() for text in ("h h 0 1 h 2 3", "h 3 h h 1 0 2")]
    assert same[0] == same[1] == {0b1100} != parse_genome("h h 0 2 h 1 3").splits()


def test_the_genome_of_the_thesis():
    tree = Tree((INNER, 0, INNER, 1, 2), (0.0, 0.1, 0.2, 0.3, 0.4))
    assert format_genome(tree) == "h\t0.1\t0\t0.2\th\t0.3\t1\t0.4\t2"
    assert parse_genome("h 1 0 2 h 3 1 4 2") == tree._replace(lengths=(0, 1, 2, 3, 4))


@given(trees(least=2))
def test_genomes_round_trip_bit_for_bit(tree):
    for each in (tree, Tree(tree.nodes)):
        assert parse_genome(format_genome(each)) == each


def test_a_ladder_needs_no_recursion():
    tree = ladder(10_000)
    assert parse_genome(format_genome(tree)) == tree
    assert len(tree.splits()) == 9997


@pytest.mark.parametrize(
    ("text", "token"),
    [
        ("", 1),
        ("0 1", 1),
        ("h 0", 3),
        ("h 0 1 2", 4),
        ("h 0 0", 3),
        ("h 0 x", 3),
        ("h 0.1 0 -0.2 1", 4),
        ("h nan 0 0.2 1", 2),
        ("h 0.1 0 1e999 1", 4),
        ("h 0.1 0 1_0 1", 4),
        ("h 0.1 0 0.2 1 0.3", 6),
    ],
)
def test_a_malformed_genome_names_the_token(text, token):
    with pytest.raises(InputError, match=rf"at token {token}\b"):
        parse_genome(text)
