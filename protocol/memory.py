"""How much memory a slave needs."""

from __future__ import annotations

import contextlib
import os
import resource
from collections.abc import Iterator

_INTERPRETER = 90 * 2**20
_SCRATCH_VECTORS = 40


def search_bytes(taxa: int, patterns: int, states: int, categories: int) -> int:
    """One float32 partial likelihood for each inner node, with its exponent, and the tips."""
    vector = patterns * categories * (states + 1) * 4
    return _INTERPRETER + (taxa + _SCRATCH_VECTORS) * vector + 16 * taxa * patterns


def available_bytes() -> int:
    """The least of the machine's memory, the control group's limit and the address space's."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in _control_group_files():
        with contextlib.suppress(OSError, ValueError), open(path) as file:
            limits.append(int(file.read()))
    return min(limits)


def _control_group_files() -> Iterator[str]:
    """Schedulers set a job's limit on its own group or on one above it."""
    with contextlib.suppress(OSError), open("/proc/self/cgroup") as file:
        for _, controllers, group in (line.strip().split(":", 2) for line in file):
            folders = group.split("/")
            for end in range(1, len(folders) + 1):
                folder = "/".join(folders[:end])
                if not controllers:
                    yield f"/sys/fs/cgroup{folder}/memory.max"
                elif "memory" in controllers:
                    yield f"/sys/fs/cgroup/memory{folder}/memory.limit_in_bytes"
