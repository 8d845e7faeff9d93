import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import phyloea
from benchmarks.genomes import write_outbreak
from phyloea.siblings import own_command
from protocol.formats.readers import read_alignment
from protocol.formats.tree_files import read_trees

ROOT = Path(__file__).resolve().parents[3]


def test_genomes_give_one_tree_from_any_format_and_under_mpi(bench):
    write_outbreak(bench.folder / "m.maple", 500, 20_000)
    options = "--preset fast --model HKY --seed 1 --collapse"
    assert "follows their mutations" in bench.infer(options, alignment="m.maple")
    summary = bench.summary("m")
    assert summary["sparse"] and summary["taxa"] == 500
    assert summary["warnings"] == ["only gaps and missing data in columns 1, 20000"]
    assert bench.score("m", "m.maple") == pytest.approx(summary["log_likelihood"], abs=1e-3)
    (tree,) = read_trees(str(bench.folder / "m.tree"), pytest.fail)
    inner = [tree.lengths[node] for node in set(tree.parents) - {-1, 0}]
    assert len(inner) < 250 and min(inner) > 0.1 / 20_000
    bench.run("phyloea report m")
    assert "mutation-annotated" in bench.read("m.html")

    data = read_alignment(bench.folder / "m.maple")
    bench.write("f.fasta", dict(zip(data.names, map(bytes.decode, data.rows), strict=True)))
    if mpirun := shutil.which("mpirun", path=os.path.dirname(sys.executable)):
        master = [*own_command("phyloea-master"), "--alignment", "f.fasta", *options.split()]
        command = [mpirun, "-np", "3", sys.executable, f"{ROOT}/simdist_mpi.py"]
        command += ["--master", shlex.join(master)]
        command += ["--slave", shlex.join([*own_command("phyloea-slave"), "f.fasta"])]
        subprocess.run(command, cwd=bench.folder, check=True, timeout=240, stdin=subprocess.DEVNULL)
    else:
        bench.infer(options, alignment="f.fasta")
    assert bench.summary("f")["sparse"] and bench.summary("f")["digest"] == summary["digest"]
    assert bench.summary("f")["log_likelihood"] == pytest.approx(summary["log_likelihood"], abs=3)


def test_a_vcf_with_its_reference_is_the_alignment(bench):
    names, (reference, *rows) = list(bench.sequences)[1:], bench.sequences.values()
    lines = [
        "##fileformat=VCFv4.2",
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT " + " ".join(names),
    ]
    for position, (ref, *column) in enumerate(zip(reference, *rows, strict=True), 1):
        alleles = list(dict.fromkeys([ref, *column]))
        calls = " ".join(str(alleles.index(base)) for base in column)
        lines.append(f"x {position} . {ref} {','.join(alleles[1:]) or '.'} . . . GT {calls}")
    bench.write("v.vcf", "\n".join(lines).replace(" ", "\t"))
    bench.write("genome.fa", {"x": reference})
    bench.write("b.fasta", dict(zip(names, rows, strict=True)))
    bench.infer("--preset fast --seed 1 --reference genome.fa", alignment="v.vcf")
    bench.infer("--preset fast --seed 1", alignment="b.fasta")
    assert bench.read("v.tree") == bench.read("b.tree")
    summary = bench.summary("v")
    given = f"v.vcf v.tree --reference genome.fa --model {summary['model']} --optimize none"
    assert float(bench.run(f"phyloea score {given}").stdout) == summary["log_likelihood"]
    assert f"{summary['log_likelihood']:.6f}" in bench.run(f"phyloea ancestral {given}").stdout
    vcf = "v.vcf --reference genome.fa"
    assert bench.run(f"phyloea nj {vcf}").stdout == bench.run("phyloea nj b.fasta").stdout
    assert f'"sites": {len(reference)},' in bench.run(f"phyloea check {vcf} --json").stdout
    read = phyloea.read_alignment(bench.folder / "v.vcf", reference=bench.folder / "genome.fa")
    assert [row.decode() for row in read.rows] == list(rows)
