"""Growth with sites and taxa, start-up, and the speed-up on a cluster."""

from __future__ import annotations

import argparse
import json
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.datasets import ROOT, alignment_path, simulated
from benchmarks.measure import Usage, measure
from benchmarks.replay import read_trace, serial_seconds, simulate
from benchmarks.runs import infer
from benchmarks.tables import print_table
from phyloea.siblings import own_command

_SIZES = (
    (100, 1000, "default"),
    (100, 10_000, "default"),
    (1000, 1000, "default"),
    (1000, 1000, "fast"),
    (10_000, 1000, "fast"),
)
_WIDE_SETS = ("500_ZILLA", "1288")


def growth() -> None:
    """Print the time and memory of searches of simulated data, by taxa and sites."""
    rows = []
    for taxa, sites, preset in _SIZES:
        path = simulated(f"growth_{taxa}x{sites}", taxa=taxa, sites=sites, height=0.4)
        run = infer(path, 1, [f"--preset={preset}"])
        rows.append([taxa, sites, f"`{preset}`", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}"])
    print_table("Taxa | Sites | Preset | CPU s | Largest process, MB", rows)


def _quickest(command: list[str], folder: Path) -> Usage:
    return min((measure(command, folder) for _ in range(5)), key=lambda usage: usage.wall_seconds)


def start_up() -> None:
    """Print the time to a first output, with the kernels compiled and without."""
    alignment, slave = str(alignment_path("mamm20")), own_command("phyloea-slave")
    job = "printf 'climb\\tversion=1\\trows=0 1 2 3\\n' | " + shlex.join([*slave, alignment])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        usages = {
            "`phyloea --help`": _quickest([*own_command("phyloea"), "--help"], folder),
            "A warm slave's first reply on mamm20": _quickest(["sh", "-c", job], folder),
            "The same with a cold cache": measure(
                ["sh", "-c", job], folder, {"PHYLOEA_CACHE": name}
            ),
        }
    print_table("Start-up | Seconds", [[k, f"{u.wall_seconds:.2f}"] for k, u in usages.items()])


def tiny_run() -> None:
    """Print a whole run on 6 taxa by 200 sites beside numpy's import: medians of 21, in turns."""
    path = simulated("tiny", taxa=6, sites=200)
    commands = {
        "`python -c 'import numpy'`": [sys.executable, "-c", "import numpy"],
        "`phyloea infer`": [*own_command("phyloea"), "infer", str(path), "--seed=1", "--redo"],
    }
    with tempfile.TemporaryDirectory() as name:
        turns = [[measure(each, Path(name)) for each in commands.values()] for _ in range(21)]
    cpu, wall = (
        [statistics.median(getattr(run, kind) for run in runs) for runs in zip(*turns, strict=True)]
        for kind in ("cpu_seconds", "wall_seconds")
    )
    rows = [[name, f"{cpu[k]:.3f}", f"{wall[k]:.3f}"] for k, name in enumerate(commands)]
    rows.append(["Ratio", f"{cpu[1] / cpu[0]:.2f}", f"{wall[1] / wall[0]:.2f}"])
    print_table("Command | CPU s, all processes | Wall s", rows)


def cluster() -> None:
    """Print how much sooner N slaves give a tree than the default search on one: a simulation."""
    rows = []
    for name in _WIDE_SETS:
        path, alone = alignment_path(name), infer(alignment_path(name), 1)
        for slaves in (8, 83):
            options = f"--alignment={path} --prefix=x --seed=1 --width={2 * slaves}".split()
            command = [sys.executable, str(ROOT / "simdist_mpi.py"), "--trace-jobs=trace"]
            command += ["--master", shlex.join([*own_command("phyloea-master"), *options])]
            command += ["--slave", shlex.join([*own_command("phyloea-slave"), str(path)])]
            with tempfile.TemporaryDirectory() as folder:
                measure([*command, "--local-slaves=1"], Path(folder))
                jobs = read_trace(Path(folder, "trace"))
                ahead = json.loads(Path(folder, "x.json").read_text())["log_likelihood"]
            wall, ahead = simulate(jobs, slaves), ahead - alone.log_likelihood
            times = (alone.wall_seconds, serial_seconds(jobs), wall, alone.wall_seconds / wall)
            rows.append([name, slaves, *(f"{each:.1f}" for each in times), f"{ahead:+.1f}"])
    print_table("Set|Slaves|Default on one core, s|Work, s|Wall, s|Speed-up|Log units ahead", rows)


def main() -> None:
    tables = {table.__name__: table for table in (growth, start_up, tiny_run, cluster)}
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables), help=" ".join(tables))
    for name in parser.parse_args().tables:
        tables[name]()


if __name__ == "__main__":
    main()
