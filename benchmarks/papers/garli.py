"""The `garli` preset beside GARLI itself."""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.datasets import alignment_path
from benchmarks.papers import outside
from benchmarks.papers.ours import finished, mean, phyloea, search
from benchmarks.papers.store import Run, Store
from benchmarks.tables import table

TITLE = "Zwickl 2006: GARLI"
_MODEL, _SEEDS = "GTR+F+G4", 3


def _rescored(alignment: Path, run: Run) -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".tree") as tree:
        print(run["newick"], file=tree, flush=True)
        return float(phyloea("score", alignment, tree.name, "--model", _MODEL, "--optimize", "all"))


def section(store: Store, seeds: int) -> str:
    rows = []
    for name in ("rbcL_55", "rana_64"):
        path = alignment_path(name)
        pairs = [
            (
                outside.garli(store, path, seed),
                search(store, path, f"--preset garli --model {_MODEL} --seed {seed}"),
            )
            for seed in range(1, min(seeds, _SEEDS) + 1)
        ]
        for program, series in zip(("GARLI", "`garli`"), zip(*pairs, strict=True), strict=True):
            runs = finished(series)
            scores = ", ".join(f"{_rescored(path, run):.2f}" for run in runs)
            rows.append(
                [name, program, scores, mean(runs, "generations"), mean(runs, "cpu_seconds")]
            )
    return f"""\
Searches under `{_MODEL}`, with seeds from 1 up. Debian's GARLI 2.1 has its shipped settings, but
for the model, one search a run, and the stop after 10,000 generations without a better topology.
The programs count frequencies differently, so all trees are rescored by `phyloea score --optimize
all`. Generations and times are means.

{table("Alignment | Search | Log-likelihood, by seed | Generations | CPU s", rows)}

An offspring costs the preset a job, which passes through three processes and for which the slave
starts from the leaves, while GARLI reuses its parent's conditional likelihoods. On `rbcL_55`, a
single search can end in a local optimum near -21829.6, four splits away from the best tree."""
