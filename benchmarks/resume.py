"""Kill searches with SIGKILL at random moments, resume them, and compare the trees.

    python -m benchmarks.resume [ALIGNMENT] [--runs 20] [options of `phyloea infer`]

Without an alignment it simulates one that takes several seconds, so that checkpoints are written.
"""

from __future__ import annotations

import argparse
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from phyloea.entry import own_command

PHYLOEA = own_command("phyloea")


def sit(command: list[str], prefix: Path, slaves: int, kill_after: float | None = None) -> bool:
    """One sitting of a run. Tells whether it was killed before it finished."""
    words = [*command, "--prefix", str(prefix), "--slaves", str(slaves), "--quiet"]
    with subprocess.Popen(words) as process:
        try:
            if process.wait(kill_after):
                sys.exit(f"the run {prefix.name} failed with status {process.returncode}")
        except subprocess.TimeoutExpired:
            process.kill()
    # The kill reaches the master a moment later, and it may finish meanwhile.
    time.sleep(0.2)
    return not prefix.with_suffix(".json").exists()


def killed_run(command: list[str], prefix: Path, seconds: float, rng: random.Random) -> float:
    """Draw moments until one falls within the run, then resume it on another number of slaves."""
    moment = rng.uniform(0, seconds)
    while not sit([*command, "--redo"], prefix, 1, moment):
        for path in prefix.parent.glob(f"{prefix.name}.*"):
            path.unlink()
        moment = rng.uniform(0, moment)
    sit(command, prefix, rng.randint(1, 3))
    return moment


def compare(alignment: str, options: list[str], runs: int, folder: Path) -> int:
    command = [*PHYLOEA, "infer", alignment, "--seed", "1", *options]
    started = time.monotonic()
    sit(command, folder / "unbroken", 1)
    seconds = time.monotonic() - started
    expected = (folder / "unbroken.tree").read_bytes()
    print(f"The unbroken run took {seconds:.1f} s.\nrun  killed at  resumed after job  same tree")
    rng, same, resumed = random.Random(1), 0, 0
    for number in range(1, runs + 1):
        prefix = folder / f"run{number}"
        moment = killed_run(command, prefix, seconds, rng)
        job = re.search(r"Resuming: +after ([0-9]+)", prefix.with_suffix(".log").read_text())
        equal = prefix.with_suffix(".tree").read_bytes() == expected
        same, resumed = same + equal, resumed + bool(job)
        print(f"{number:3}  {moment:7.2f} s  {job[1] if job else '-':>17}  {equal}", flush=True)
    print(f"{same} of {runs} ended with the unbroken run's tree; {resumed} had a checkpoint.")
    return int(same < runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("alignment", nargs="?")
    parser.add_argument("--runs", type=int, default=20)
    args, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        if not args.alignment:
            size = ["--taxa", "100", "--sites", "1000", "--seed", "1"]
            subprocess.run([*PHYLOEA, "simulate", *size, "--prefix", f"{folder}/data"], check=True)
        return compare(args.alignment or f"{folder}/data.fasta", options, args.runs, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
