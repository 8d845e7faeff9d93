"""`--model auto` beside IQ-TREE's ModelFinder, on real and on simulated alignments."""

from __future__ import annotations

import argparse
import json
import os
import tempfile
import time
from pathlib import Path

from benchmarks.datasets import SHARED
from benchmarks.measure import measure
from benchmarks.modelfinder import iqtree
from master.selection import make_stage
from master.stage import Problem
from phyloea.entry import own_command
from protocol.alignment import Alignment
from protocol.messages import Request
from protocol.model import DEFAULT_MODELS
from protocol.model_text import parse_model
from protocol.readers import read_alignment
from protocol.writers import format_phylip

DATA = SHARED / "data"
SETS = [f"dna/{name}.phy" for name in ("mamm20", "rbcL_55", "rana_64", "101_SC", "150_SC")]
_UNEVEN = "+FU{0.33/0.17/0.21/0.29}"
GENERATING = {
    "JC": "JC",
    "K80+I": "K80{4}+I{0.4}",
    "HKY+F+G4": f"HKY{{4}}{_UNEVEN}+G4{{0.5}}",
    "TN93+F+G4": f"TN93{{3/7}}{_UNEVEN}+G4{{0.8}}",
    "SYM+G4": "SYM{2.5/5/0.4/1.7/10}+G4{0.5}",
    "GTR+F+I+G4": f"GTR{{2.5/5/0.4/1.7/10}}{_UNEVEN}+I{{0.35}}+G4{{1.5}}",
}


def select(alignment: Alignment) -> tuple[str, float]:
    """The stage alone, with a slave in this process, and its CPU seconds."""
    from slave.fitness import KernelFitness

    started, slave = time.process_time(), KernelFitness(alignment)
    base = Request("hello", model=DEFAULT_MODELS[alignment.kind])
    problem = Problem(base, tuple(range(len(alignment.rows))), 1)
    stage = make_stage({"criterion": "bic"}, problem, alignment)
    while jobs := list(iter(stage.next_job, None)):
        for job in jobs:
            assert isinstance(job.request, Request)
            stage.receive(job, slave.answer(job.request))
    return stage.model(), time.process_time() - started


def real(path: Path, searches: bool) -> str:
    """Without `searches`, IQ-TREE's BIC is the lower of its own and its model's on our tree."""
    theirs = iqtree(path, "MFP" if searches else "MF")
    model, seconds = select(read_alignment(str(path)))
    with tempfile.TemporaryDirectory() as name:
        words = ["infer", str(path), "--model=auto", "--seed=1", "--prefix=x", "--slaves=1"]
        measure([*own_command("phyloea"), *words], Path(name))
        bic = json.loads(Path(name, "x.json").read_text())["bic"]
        tree = Path(name, "x.tree").read_text()
    peer = theirs.bic if searches else min(theirs.bic, iqtree(path, theirs.model, tree).bic)
    cells = path.stem, model, theirs.model, f"{bic:.1f}", f"{peer:.1f}", f"{seconds:.1f}"
    return _row(*cells, f"{theirs.cpu_seconds:.1f}", f"{seconds / theirs.cpu_seconds:.3f}")


def simulated(truth: str, repeats: int) -> str:
    from phyloea.simulation import simulate

    ours = theirs = 0
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "simulated.phy")
        for seed in range(1, repeats + 1):
            alignment = simulate(12, 1500, GENERATING[truth], seed=seed, height=0.5).alignment
            path.write_text(format_phylip(alignment))
            ours += parse_model(select(alignment)[0]) == parse_model(truth)
            theirs += parse_model(iqtree(path, "MF").model) == parse_model(truth)
    return _row(truth, repeats, ours, theirs)


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _header(*titles: str) -> str:
    return "\n".join(["", _row(*titles), "|---" * len(titles) + "|"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="*", default=SETS, help=f"files in {DATA}")
    parser.add_argument("--repeats", type=int, default=5, help="alignments for each true model")
    parser.add_argument("--searches", action="store_true", help="let IQ-TREE search too (-m MFP)")
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    titles = "Our model", "ModelFinder's", "Our BIC", "IQ-TREE's", "Our seconds", "ModelFinder's"
    print(_header("Alignment", *titles, "Ratio"))
    for name in args.sets:
        print(real(DATA / name, args.searches), flush=True)
    if args.repeats:
        print(_header("Generating model", "Alignments", "We find it", "ModelFinder finds it"))
        for truth in GENERATING:
            print(simulated(truth, args.repeats), flush=True)


if __name__ == "__main__":
    main()
