"""Files as users have them give the clean file's likelihood."""

import gzip
import math
import subprocess
import sys

import pytest

CLEAN = ">a b\nACGTACGTNA\n>c\nACGTTCG--A\n>d\nACCTTCRTGA\n>e\nTCCTACGTGC\n"
TREE = "('a b':0.1,c:0.2,(d:0.3,e:0.4):0.5);"


@pytest.fixture
def scores(tmp_path):
    def run(alignment, trees, *options):
        (tmp_path / "alignment").write_bytes(alignment)
        (tmp_path / "trees").write_text(trees)
        command = [sys.executable, "-m", "phyloea", "score", "alignment", "trees", *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280)
        assert done.returncode == 0, done.stderr
        return [float(word) for word in done.stdout.split()]

    return run


def test_a_messy_alignment_and_messy_trees_score_like_clean_ones(scores):
    model = "--model", "HKY{3}+F+G4{0.7}"
    messy = "4 10\r\ra b       acgua 5\rc         ....u 5\rd         ..c.u 5\re         u.c.. 5\r"
    messy += "\rcgu?a 10\r..~~. 10\r.r.g. 10\r...gc 10"
    trees = (
        "#NEXUS\nbegin trees; translate 1 a_b;\n"
        "tree rooted = [&R] ((1:0.1,c:0.2)99:0.25[&rate=1],(d:0.3,(e:0.1):0.3)x:0.25);\n"
        "tree star = (1:0.1,c:0.2,d:0.3,e:0.4); end;"
    )
    clean = scores(CLEAN.encode(), TREE + TREE.replace("0.5", "0"), *model)
    assert clean[0] != clean[1]
    assert scores(gzip.compress(messy.encode("utf-16")), trees, *model) == pytest.approx(clean)


def test_data_without_signal_have_a_finite_likelihood(scores):
    barren = b">a b\nAAC-\n>c\nAAC-\n>d\nAAC?\n>e\n----\n"
    (score,) = scores(barren, "('a b',c,d,e);", "--model", "GTR+F+G4", "--optimize", "all")
    assert score == pytest.approx(2 * math.log(2 / 3) + math.log(1 / 3), abs=0.02)
