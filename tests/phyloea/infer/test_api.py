import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from Bio import Align, AlignIO

import phyloea

FASTA = ">Bufo bufo 1\nAC-T\n>Bufo bufo 2\nACGT\n>Rana\nA-GA\n"


@pytest.mark.parametrize("reader", [Align, AlignIO])
def test_every_form_of_an_alignment_reads_alike(reader, tmp_path):
    (tmp_path / "a.fasta").write_text(FASTA)
    rows = {"Bufo bufo 1": "ac-t", "Bufo bufo 2": b"ACGT", "Rana": "A-GA"}
    for source in (tmp_path / "a.fasta", rows, reader.read(io.StringIO(FASTA), "fasta")):
        alignment = phyloea.read_alignment(source)
        assert (alignment.names, alignment.rows) == (tuple(rows), (b"AC-T", b"ACGT", b"A-GA"))


def test_infer_from_a_dict_in_a_thread_gives_the_commands_result(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor() as pool:
        result = pool.submit(phyloea.infer, finished.sequences, seed=1, slaves=1).result()
    assert result.tree + "\n" == finished.read("a.tree")
    assert result.log_likelihood == finished.summary()["log_likelihood"]
    assert result.history[-1]["best"] == pytest.approx(result.log_likelihood, abs=1)
    assert not result.files and not os.listdir()
    rescored = phyloea.score(finished.sequences, result.tree, model=result.model)
    assert rescored == pytest.approx(result.log_likelihood, abs=1e-4)


def test_options_are_keywords(bench, capsys):
    slave = f"{sys.executable} {os.path.dirname(__file__)}/slaves.py -1"
    options = {"population": 8, "generations": 2, "outgroup": ["t1"], "slave": slave}
    options |= {"preset": "thesis", "prefix": bench.folder / "out" / "x", "slaves": 1}
    result = phyloea.infer(bench.folder / "a.fasta", verbose=True, **options)
    assert result.files["tree"].read_text().startswith("(t1:")
    assert result.summary["generations"] == 2
    assert f"{result.seed}" in capsys.readouterr().err
    with pytest.raises(phyloea.InputError, match="x.json exists"):
        phyloea.infer(bench.folder / "a.fasta", **options)
    with pytest.raises(phyloea.PhyloeaError, match="max_time"):
        phyloea.infer(bench.folder / "a.fasta", redo=True, max_time=0.001, **options)


@pytest.mark.parametrize(
    ("source", "options", "phrase"),
    [
        ({"a": "AC", "b": "A", "c": "AG"}, {}, "unaligned"),
        (7, {}, "int"),
        ({"a": "AC", "b": "AT", "c": "AG"}, {"model": "GTX"}, "^model 'GTX'"),
        ({"a": "AC", "b": "AT", "c": "AG"}, {"colour": "red"}, "colour"),
    ],
)
def test_bad_input_raises(source, options, phrase):
    with pytest.raises(phyloea.InputError, match=phrase):
        phyloea.infer(source, **options)


def test_the_public_names_exist_and_cost_nothing_until_used():
    assert all(getattr(phyloea, name) for name in phyloea.__all__)
    code = "import sys, phyloea; sys.exit('protocol.errors' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
