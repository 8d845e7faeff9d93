"""`--preset fast` beside FastTree and VeryFastTree, on thousands of divergent sequences.

VeryFastTree comes from `pip install veryfasttree`. One referee fits GTR+F+G4 and the lengths to
every tree. Every finished run is kept, so the command can be stopped and given again.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import phyloea
from benchmarks.datasets import DNA_MODEL, RESULTS, shared_folder
from benchmarks.measure import measure
from benchmarks.papers.store import Run, Store
from benchmarks.runs import warm_up
from benchmarks.support import TRUE_MODEL
from benchmarks.tables import print_table
from phyloea.siblings import own_command
from protocol.formats.writers import format_fasta

_FOLDER = RESULTS / "large"
_PEER = "-nt", "-gtr", "-nosupport", "-out", "x.tree"
_OURS = "infer", "--preset=fast", "--prefix=x", "--seed=1", "--slaves=1", "--threads=1"
_PROGRAMS = {
    "phyloea": (*own_command("phyloea"), *_OURS),
    "FastTree": ("FastTree", *_PEER),
    "VeryFastTree": (sys.executable, "-m", "veryfasttree", "-threads", "1", *_PEER),
}
_SETS = {
    "greengenes": lambda: phyloea.read_alignment(
        shared_folder() / "data" / "large" / "greengenes_85_16S.fasta.gz"
    ),
    "simulated": lambda: phyloea.simulate(20_000, 1000, TRUE_MODEL, seed=1).alignment,
}


def _run(command: Sequence[str], path: Path, folder: Path) -> Run:
    usage = measure([*command, str(path)], folder)
    with warnings.catch_warnings(action="ignore"):
        value = phyloea.score(path, (folder / "x.tree").read_text(), DNA_MODEL, "all")
    return {"cpu_seconds": usage.cpu_seconds, "megabytes": usage.peak_megabytes, "value": value}


def _rows(name: str, programs: Sequence[str], store: Store) -> Iterator[list[str]]:
    path = _FOLDER / f"{name}.fasta"
    if not path.exists():
        path.write_text(format_fasta(_SETS[name]()))
    for program in programs:
        run = store.run(f"{name} {program}", partial(_run, _PROGRAMS[program], path))
        assert run
        yield [name, program, *(f"{run[key]:.0f}" for key in ("cpu_seconds", "megabytes", "value"))]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.large", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=_SETS, default=list(_SETS))
    parser.add_argument("--programs", nargs="+", choices=_PROGRAMS, default=list(_PROGRAMS))
    parser.add_argument("--redo", default="", metavar="PATTERN", help="repeat the runs that match")
    args = parser.parse_args()
    _FOLDER.mkdir(parents=True, exist_ok=True)
    warm_up(DNA_MODEL)
    store = Store(_FOLDER, redo=args.redo)
    rows = [row for name in args.sets for row in _rows(name, args.programs, store)]
    print_table("Data | Program | CPU s | Largest process, MB | Log-likelihood", rows)


if __name__ == "__main__":
    main()
