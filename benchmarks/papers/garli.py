"""The `garli` preset beside GARLI itself, and the other likelihood presets on the same data."""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.papers import outside
from benchmarks.papers.ours import NOT_RUN, phyloea, search, table
from benchmarks.papers.store import DATA, Run, Store

TITLE = "Zwickl 2006: GARLI"
_MODEL = "GTR+F+G4"


def _rescored(alignment: Path, run: Run) -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".tree") as tree:
        print(run["newick"], file=tree, flush=True)
        return float(phyloea("score", alignment, tree.name, "--model", _MODEL, "--optimize", "all"))


def section(store: Store, seeds: int) -> str:
    rows = []
    for name in ("rbcL_55", "rana_64"):
        path = DATA / "data" / "dna" / f"{name}.phy"
        runs = {
            "GARLI": outside.garli(store, path, 1),
            "`garli`": search(store, path, f"--preset garli --model {_MODEL} --seed 1"),
        }
        for program, run in runs.items():
            figures = [NOT_RUN]
            if run:
                figures = [f"{_rescored(path, run):.2f}", run["generations"]]
                figures.append(f"{run['cpu_seconds']:.0f}")
            rows.append([name, program, *figures])
    return f"""\
One search each under `{_MODEL}`, with seed 1. Debian's GARLI 2.1 has its shipped settings, but for
the model and the stop after 10,000 generations without a better topology. The programs count
frequencies differently, so both trees are rescored by `phyloea score --optimize all`.

{table("Alignment | Search | Log-likelihood | Generations | CPU s", rows)}"""
