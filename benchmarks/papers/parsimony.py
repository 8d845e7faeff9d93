"""Parsimony on the matrices of the Gaphyl paper: the `gaphyl` preset, and the default search."""

from __future__ import annotations

import csv
from pathlib import Path

from benchmarks.datasets import SHARED
from benchmarks.papers import outside
from benchmarks.papers.ours import NOT_RUN, finished, mean, search
from benchmarks.papers.store import Store
from benchmarks.tables import table

GAPHYL_TITLE = "Congdon and Septor: Gaphyl"
DEFAULT_TITLE = "Parsimony with the default search"

# Population, generations and islands: the paper's where it gives them, and then ours.
_SIZES = {
    "lamiiflorae_23x29": (None, (250, 200, 1)),
    "angiosperms_49x61": ((250, 2000, 1), (250, 500, 1)),
    "M184": ((500, 400, 1), (500, 400, 1)),
    "M608": ((250, 2000, 4), (250, 500, 1)),
    "M194": ((250, 2000, 2), (250, 500, 1)),
    "M176": ((250, 2000, 2), (250, 500, 1)),
}
_DEFAULT_SEEDS = 3


def _references() -> dict[str, dict[str, str]]:
    lines = (SHARED / "reference" / "parsimony.tsv").read_text().splitlines()
    rows = csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t")
    return {Path(row["alignment"]).stem: row for row in rows}


def _size(size: tuple[int, int, int] | None) -> str:
    return " x ".join(map(str, size)) if size else "not given"


def gaphyl_section(store: Store, seeds: int) -> str:
    rows, references = [], _references()
    for name, (paper, ours) in _SIZES.items():
        known = references[name]
        sizes = "--population {} --generations {} --islands {}".format(*ours)
        options = f"--preset gaphyl --gaps state {sizes} --seed 1"
        run = search(store, SHARED / known["alignment"], options)
        row = [name, _size(paper), known["paper_length"], known["paper_trees"], _size(ours)]
        if run:
            bests = run["history"]["best"]
            row += (run["parsimony_length"], run["equally_best_trees"], bests.index(bests[-1]) + 1)
        rows.append([*row, f"{run['cpu_seconds']:.0f}" if run else NOT_RUN])
    header = "Matrix | Their size | Length | Trees | Our size | Length | Trees | Last gain | CPU s"
    return f"""\
One run each of `--preset gaphyl --gaps state`. A size is population x generations x islands, and
"Trees" counts the distinct binary trees of the best length. "Last gain" is the generation that
reached that length: where it is near the end, the run was still improving.

{table(header, rows)}

- Where our size is below the paper's, the paper's run took 3 to 40 hours, and ours is a shorter run
  of the same method. The paper's figure for M176 comes from a second run, seeded with the best
  trees of earlier ones; a single run ended at 16005.
- The lengths of the two binary matrices cannot be reproduced. As TreeBASE has them, PHYLIP's `mix`
  finds 67 and 219, below the paper's, so they are evidently coded differently."""


def default_section(store: Store, seeds: int) -> str:
    rows = []
    for name, known in _references().items():
        path, options = SHARED / known["alignment"], "--preset default --criterion parsimony"
        runs = finished(
            search(store, path, f"{options} --gaps state --seed {seed}")
            for seed in range(1, min(seeds, _DEFAULT_SEEDS) + 1)
        )
        lengths = ", ".join(f"{run['parsimony_length']:.0f}" for run in runs)
        row = [name, known["target"], lengths or NOT_RUN, mean(runs, "cpu_seconds", 1)]
        if name.startswith("M"):
            peer = outside.dnapars(store, path)
            row += (f"{peer['length']:.0f}", f"{peer['cpu_seconds']:.1f}") if peer else (NOT_RUN,)
        rows.append(row)
    return f"""\
`--criterion parsimony --gaps state`, with seeds from 1 up, beside one jumble of PHYLIP's `dnapars`.
The target is the better of the Gaphyl paper's length and PHYLIP's.

{table("Matrix | Target | Our lengths | Mean CPU s | dnapars | CPU s", rows)}"""
