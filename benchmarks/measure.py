"""Run a command and account for the time and memory of all its processes."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

_GO_BETWEEN = """
import os, sys, time
started, to_log = time.monotonic(), [(os.POSIX_SPAWN_DUP2, 2, 1)]
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=to_log)
_, status, usage = os.wait4(child, 0)
cpu, wall = usage.ru_utime + usage.ru_stime, time.monotonic() - started
print(os.waitstatus_to_exitcode(status), cpu, wall, usage.ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Usage:
    """What a command cost. The memory is that of its largest process, not their sum."""

    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


def measure(command: Sequence[str], folder: Path, env: Mapping[str, str] | None = None) -> Usage:
    """Run `command` in `folder`. The kernel adds every reaped descendant to the CPU time.

    A child's peak of memory starts at its parent's, so a small process is put between us and it.
    """
    with open(folder / "output.txt", "wb") as output:
        report = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _GO_BETWEEN, *command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=output,
            text=True,
            env={**os.environ, **(env or {})},
        )
    status, *usage = map(float, report.stdout.split() or [str(report.returncode)])
    if status:
        tail = (folder / "output.txt").read_text(errors="replace")[-2000:]
        raise RuntimeError(f"{' '.join(command)} ended with status {status:.0f}:\n{tail}")
    return Usage(*usage)
