"""Parsimony on the matrices of the Gaphyl paper: the `gaphyl` preset, and the default search."""

from __future__ import annotations

import csv
from pathlib import Path

from benchmarks.datasets import SHARED
from benchmarks.papers import outside
from benchmarks.papers.ours import NOT_RUN, by_seed, finished, infer, mean, search
from benchmarks.papers.store import Run, Store
from benchmarks.tables import table

GAPHYL_TITLE = "Congdon and Septor: Gaphyl"
DEFAULT_TITLE = "Parsimony with the default search"

Size = tuple[int, int, int]  # population, generations and islands

# The paper's, but for the first matrix, where it gives none.
_SIZES = {
    "lamiiflorae_23x29": (250, 400, 1),
    "angiosperms_49x61": (250, 2000, 1),
    "M184": (500, 400, 1),
    "M608": (250, 2000, 4),
    "M194": (250, 2000, 2),
    "M176": (250, 2000, 2),
}
# The paper's single run on M176, and a second step of the same relative length as its own.
_FIRST_STEP, _SECOND_SIZE = "16005 (4)", (250, 600, 2)
_SEEDS = 3


def _references() -> dict[str, dict[str, str]]:
    lines = (SHARED / "reference" / "parsimony.tsv").read_text().splitlines()
    rows = csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t")
    return {Path(row["alignment"]).stem: row for row in rows}


def _gaphyl(size: Size, seed: int) -> str:
    sizes = "--population {} --generations {} --islands {}".format(*size)
    return f"--preset gaphyl --gaps state {sizes} --seed {seed}"


def _second_step(store: Store, path: Path, firsts: list[Run]) -> Run | None:
    def make(folder: Path) -> Run:
        (folder / "first.trees").write_text("".join(run["newick"] for run in firsts))
        return infer(folder, path, f"{_gaphyl(_SECOND_SIZE, 1)} --start first.trees")

    return store.run(f"{path.name} gaphyl from {len(firsts)} runs", make) if firsts else None


def _gaphyl_row(name: str, size: Size, paper: str, runs: list[Run]) -> list[object]:
    found = ", ".join(f"{run['parsimony_length']} ({run['equally_best_trees']})" for run in runs)
    bests = (run["history"]["best"] for run in runs)
    gains = ", ".join(str(best.index(best[-1]) + 1) for best in bests)
    return [name, " x ".join(map(str, size)), paper, found, gains, mean(runs, "cpu_seconds")]


def gaphyl_section(store: Store, seeds: int) -> str:
    known = _references()
    paths = {name: SHARED / known[name]["alignment"] for name in _SIZES}
    papers = {name: "{paper_length} ({paper_trees})".format(**known[name]) for name in _SIZES}
    series = by_seed(
        lambda name, seed: search(store, paths[name], _gaphyl(_SIZES[name], seed)),
        _SIZES,
        min(seeds, _SEEDS),
    )
    rows = [
        _gaphyl_row(name, size, _FIRST_STEP if name == "M176" else papers[name], series[name])
        for name, size in _SIZES.items()
    ]
    second = finished([_second_step(store, paths["M176"], series["M176"])])
    rows.append(_gaphyl_row("M176, seeded", _SECOND_SIZE, papers["M176"], second))
    return f"""\
`--preset gaphyl --gaps state` at the paper's sizes (population x generations x islands), with seeds
from 1 up. After each length, in brackets, is the number of distinct binary trees that have it.
"Last gain" is the generation that reached that length: near the end, the run was still improving.

{table("Matrix | Size | The paper | Ours, by seed | Last gain | CPU s", rows)}

- One run does not reproduce the paper's lengths on DNA, which the default search reaches (below).
  The paper tried many settings and seeds. It gives "example" settings that found its trees, in
  23 minutes to 40 hours, but neither how often they did nor how it selects parents.
- The seeded run starts from the best trees of the runs above it (`--start`), as the paper's second
  step does. The paper gives no size for that step, nor for the first matrix.
- The lengths of the two binary matrices cannot be reproduced. As TreeBASE has them, PHYLIP's `mix`
  finds 67 and 219, below the paper's, so they are evidently coded differently."""


def default_section(store: Store, seeds: int) -> str:
    rows = []
    for name, known in _references().items():
        path, options = SHARED / known["alignment"], "--preset default --criterion parsimony"
        runs = finished(
            search(store, path, f"{options} --gaps state --seed {seed}")
            for seed in range(1, min(seeds, _SEEDS) + 1)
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
