import io
from collections import Counter

import dendropy
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

from protocol.errors import InputError
from protocol.formats.newick import format_newick, parse_newick
from protocol.formats.tree_files import read_trees
from protocol.trees.phylogeny import from_tree, to_tree
from tests.protocol.strategies import ladder, trees

ODD_NAMES = ["A/duck/Oslo/7/2019|H5N1", "Rana sp. (north)", "O'Neil's_frog", "Bjørn:1,2", "x" * 300]
ODD_NAMES += ["a_b", "<script>", "=1+1", 'a "b" [c];', "12"]


def genome(text, names="abcde"):
    return to_tree(parse_newick(text, "f")[0], names, "f")


def branch_lengths(tree):
    lengths = Counter()
    for side, length in zip(tree.sides(), tree.lengths, strict=True):
        lengths[side] += length
    return {side: length for side, length in lengths.items() if length}


@given(trees(), st.booleans())
def test_a_tree_keeps_its_branches_and_its_labels(tree, rooted):
    names = [f"t{row}" for row in range(len(tree.leaves()))]
    phylogeny = from_tree(
        tree,
        names,
        {
            key: str(side)
            for key, side in zip(tree.side_keys(), tree.sides(), strict=True)
            if side in tree.splits()
        },
        rooted,
    )
    assert len(phylogeny.children()[0]) == (2 if rooted else 3)
    text = format_newick(phylogeny)
    again = genome(text, names)
    assert again.splits() == tree.splits()
    assert branch_lengths(again) == pytest.approx(branch_lengths(tree), rel=1e-9)
    everything = 2 ** len(names) - 1
    for node in dendropy.Tree.get(data=text, schema="newick").internal_nodes(True):
        clade = sum(1 << names.index(leaf.taxon.label) for leaf in node.leaf_nodes())
        side = clade ^ everything if clade & 1 else clade
        assert node.label == (str(side) if side in tree.splits() else None)


def test_dendropy_and_biopython_read_odd_names_back():
    text = format_newick(from_tree(ladder(len(ODD_NAMES)), ODD_NAMES))
    theirs = dendropy.Tree.get(data=text, schema="newick")
    assert [leaf.taxon.label for leaf in theirs.leaf_nodes()] == ODD_NAMES
    assert [c.name for c in Phylo.read(io.StringIO(text), "newick").get_terminals()] == ODD_NAMES
    assert genome(text, ODD_NAMES).leaves() == list(range(len(ODD_NAMES)))


def test_plain_names_stay_unquoted_for_iqtree():
    assert format_newick(from_tree(ladder(3), ["a_1", "b|2", "c"])) == "(a_1:0.5,b|2:0.5,c:1);"


@pytest.mark.parametrize(
    "text",
    [
        "[&R] ((a:1,b:2)95/100:3[&x={1,[2]}],(c:4,d:5,e:6)'a label':0)root:7;",
        "((((a:1,b:2):1):2,c:4,(d:2):3,e:6));",
        "(\n  (a : 1e0, 'b' : +2.):3,\n  (c:4, d:5):-0.01,\n  e:6\n)",
    ],
)
def test_comments_labels_polytomies_and_nodes_of_degree_two(text):
    expected = genome("((a:1,b:2):3,(c:4,(d:5,e:6):0):0);")
    assert branch_lengths(genome(text)) == branch_lengths(expected)
    assert len(genome(text).nodes) == 9


def test_a_tree_without_lengths_is_a_topology():
    assert genome("((a,b),c,(d,e)):0;").lengths is None


def test_a_ladder_needs_no_recursion():
    tree, names = ladder(10_000), [f"t{row}" for row in range(10_000)]
    assert genome(format_newick(from_tree(tree, names, rooted=True)), names) == tree
    assert len(genome(f"({','.join(names)});", names).nodes) == len(tree.nodes)


def test_other_programs_spellings_of_names_are_matched():
    names = ["Homo sapiens", "AB12 a frog", "Rana (x)", "Bufo 1", "Bufo 2"]
    assert genome("(Homo_sapiens,AB12,Rana__x_,Bufo_2,Bufo 1);", names).leaves() == [0, 1, 2, 4, 3]
    with pytest.raises(InputError, match="'Bufo', which the alignment lacks"):
        genome("(Homo_sapiens,AB12,Rana__x_,Bufo_2,Bufo);", names)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no tree"),
        (">a\nACGT", "starts with"),
        ("(a,b,\n(c,d,e);", "line 2, character 8: the tree ends early"),
        ("(a,b,c,d,e));", "outside the tree"),
        ("(a,b),(c,d,e);", "outside the tree"),
        ("(a,,b);", "no name"),
        ("(a:x,b);", "no branch length"),
        ("(a:1e999,b);", "no branch length"),
        ("(a:1:2,b);", "unexpected ':'"),
        ("(a(b,c));", "unexpected"),
        ("(a,b[,c);", "never ends"),
        ("(a,b,c,d,x);", "has 'x'"),
        ("(a,b,c,d);", "lacks 'e'"),
        ("(a,b,c,d,e,a);", "'a' twice"),
    ],
)
def test_a_bad_tree_is_explained(text, reason):
    with pytest.raises(InputError, match=reason):
        genome(text)


def test_nexus_trees(saved):
    text = (
        "#nexus\r\nbegin taxa; taxlabels x y 'z;'; end;\r\nbegin trees; translate 1 'O''Neil', 2 b;"
        "tree 'a=b' [&lnP=-3] = [&U] (1:1,2:2,3:3);\r\nTREE * t=(2,(1,3)1);end;"
    )
    found = map(format_newick, read_trees(saved(text.encode("utf-16"))))
    assert list(found) == ["('O''Neil':1,b:2,'z;':3);", "(b,('O''Neil','z;')1);"]


def test_real_trees_agree_with_biopython(data):
    for path in (data / "data/formats").glob("newick_*"):
        (ours,) = read_trees(path)
        theirs = Phylo.read(io.StringIO(path.read_text("utf-8-sig")), "newick")
        assert [ours.labels[i] for i in ours.leaves()] == [c.name for c in theirs.get_terminals()]
        assert sum(filter(None, ours.lengths)) == pytest.approx(theirs.total_branch_length())
