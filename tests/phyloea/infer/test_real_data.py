"""The default search on real alignments, against the best trees that other programs found."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

from phyloea.entry import ROOT, own_command


@pytest.mark.parametrize(
    ("name", "best_known"),
    [("dna/rbcL_55", -21824.91), ("dna/rana_64", -21863.37), ("parsimony/M608", -26085.72)],
)
def test_the_best_known_tree_is_reached(bench, data, name, best_known):
    bench.infer("--seed 1 --prefix x", alignment=f"{data}/data/{name}.phy")
    assert bench.summary("x")["log_likelihood"] > best_known - 0.5


def test_the_thesis_optimum_is_reached_locally_and_under_mpirun(bench, data):
    mpirun = shutil.which("mpirun", path=os.path.dirname(sys.executable))
    if not mpirun:
        pytest.skip("needs the mpich wheel: pip install '.[mpi]'")
    alignment, options = f"{data}/data/dna/mamm20.fasta", "--model K80{4}+G4 --seed 1"
    bench.infer(f"{options} --prefix a", alignment=alignment)
    master = [
        *own_command("phyloea-master"),
        "--alignment",
        alignment,
        *options.split(),
        "--prefix=b",
    ]
    programs = [
        "--master",
        shlex.join(master),
        "--slave",
        shlex.join([*own_command("phyloea-slave"), alignment]),
    ]
    command = [mpirun, "-np", "4", sys.executable, f"{ROOT}/simdist_mpi.py", *programs]
    subprocess.run(command, cwd=bench.folder, check=True, timeout=240, stdin=subprocess.DEVNULL)
    assert bench.read("a.tree") == bench.read("b.tree")
    assert bench.summary("b")["log_likelihood"] >= -147187.98
