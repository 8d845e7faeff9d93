"""How much memory a run needs. benchmarks/resources.py sets these figures beside measured ones."""

from __future__ import annotations

import contextlib
import math
import os
import re
import resource
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from protocol.errors import InputError

_BARE_INTERPRETER = 22 * 2**20  # Python and our modules
_INTERPRETER = 44 * 2**20  # the same with numpy and our compiled code
_KEPT_GENES = 32 * 2**20  # small ones; see slave/verbs/genes.py
_COPIES_OF_FASTA, _COPIES_OF_OTHERS = 3, 7  # of a file, while it is read; see benchmarks/reading.py
_SCRATCH_PARTIALS = 34  # that a climb may use besides one for each inner node
# Above this many taxa, only one partial in so many is kept: still enough for a sector's nodes.
_LARGE_TREE, _TAXA_A_PARTIAL = 3000, 16
# A model with more categories than this is a mixture of processes. A slave then always leaves out
# those that are negligible for a site, and keeps about so many, and a share of the rest. Amino
# acids tell a site's class more clearly than bases do.
MANY_CATEGORIES, _KEPT_FOR_BASES, _KEPT_FOR_AMINO_ACIDS = 16, 1 / 2, 1 / 8
REPEATS_TILE = 2**15  # sites times states: more would repeat more, but leave the cache
MOST_LINKS = 2**22  # of site repeats, four bytes each, that the exact scorer keeps for a fit


class Shape(NamedTuple):
    """The dimensions of one partition. Under parsimony it has no categories."""

    sites: int
    patterns: int
    states: int
    categories: int
    parameters: int = 0  # of its model, that are fitted
    sitewise: bool = False  # whether each pattern has a rate matrix of its own


class Footprint(NamedTuple):
    """A slave's memory, in bytes.

    Most of it holds partial likelihoods. With room for fewer than one a node, the slave computes
    some of them again, and gets the same results.

    Attributes:
        fixed: What it takes apart from those.
        partial: One partial likelihood with every category.
        least: The least in which it can work.
        most: Beyond this it has no use for more.
    """

    fixed: int
    partial: int
    least: int
    most: int


def fewest_partials(taxa: int) -> int:
    """How many partials may be needed at once: Strahler's number, and a few for a trial move."""
    return taxa.bit_length() + 3


def most_partials(taxa: int) -> int:
    """How many partials are worth keeping: a large tree trades a tenth of its speed for memory."""
    return (taxa if taxa <= _LARGE_TREE else taxa // _TAXA_A_PARTIAL) + _SCRATCH_PARTIALS


def footprint(taxa: int, shapes: Iterable[Shape], scratch: int = 0) -> Footprint:
    """The memory of a slave that searches partitions of these `shapes`.

    Args:
        taxa: The rows of the alignment.
        shapes: One for each partition.
        scratch: The most that a job needs for a while; see `scratch_bytes`.
    """
    fixed, partial, trimmed, passing, matrices = _INTERPRETER + scratch, 0, 0.0, 0, 0
    for sites, patterns, states, categories, _, sitewise in shapes:
        patterns += 16  # blocks are filled up
        own = patterns * categories * (states + 1) * (8 if states > 32 else 4)  # codons: float64
        fixed += taxa * (2 * sites + 4 * patterns)  # the text as it is read, and copies of the tips
        fixed += 16 * sites  # each column's number and pattern
        fixed += (2 * taxa + _SCRATCH_PARTIALS) * states * min(sites, 3 * patterns) // 8  # Fitch
        kept = _KEPT_FOR_AMINO_ACIDS if states == 20 else _KEPT_FOR_BASES
        share = 1 - (1 - kept) * max(1 - MANY_CATEGORIES / (categories or 1), 0)
        fixed += int(own * share) + patterns * (24 * categories + 200)  # open branch; posteriors
        fixed += sitewise * patterns * states * (states + 2) * 20  # eigenvectors, in three copies
        # The scorer's room, which the partitions share: transition matrices, and site repeats.
        room = 2 * taxa * categories * states * states * 8
        if 0 < categories <= MANY_CATEGORIES:
            room += 4 * min(taxa * patterns, MOST_LINKS)
            room += 160 * min(patterns * states, REPEATS_TILE)  # a few tables
        matrices = max(matrices, room)
        fixed += categories * states * states * 80  # eigensystems
        passing += taxa * sites + 32 * sites  # while the columns are sorted into patterns
        partial += own
        trimmed += own * share
    fixed += matrices
    least, most = (
        int(fixed + max(count * trimmed, passing))
        for count in (fewest_partials(taxa), most_partials(taxa))
    )
    return Footprint(fixed, partial, least, most)


def scratch_bytes(shapes: Sequence[Shape], resampling: bool = False) -> int:
    """What it takes to fit the models' parameters, or with `resampling` to test branches too.

    A fit holds a few copies of each pattern's gradient. A test holds two of the differences of
    128 rivals at each pattern, and blocks of 1,000 or more samples; see slave/support/rell.py.
    """
    fitting = sum(24 * each.parameters * each.patterns for each in shapes)
    patterns = sum(each.patterns for each in shapes)
    testing = 16 * 2**20 + 2 * 128 * 8 * patterns + min(32_000 * patterns, 112 * 2**20)
    return max(fitting, testing * resampling)


def other_genes_bytes(held: int) -> int:
    """What a slave of many genes takes beside the one at hand, with `held` characters of them."""
    return _KEPT_GENES + 2 * held


def master_bytes(taxa: int, sites: int) -> int:
    """A master's memory, but for its trees. The dispatcher of `phyloea infer` takes as much."""
    return _BARE_INTERPRETER + 2 * taxa * sites + 16 * sites + 1000 * taxa


def check_readable(path: str, cap: int) -> None:
    """Raise InputError if merely reading the alignment at `path` would take more than `cap`."""
    if not os.path.isfile(path):  # A folder is read a gene at a time.
        return
    size, head = os.path.getsize(path), b""
    with contextlib.suppress(OSError, zlib.error), open(path, "rb") as file:
        head = file.read(1024)
        if head.startswith(b"\x1f\x8b"):  # A gzipped file ends with its unpacked size.
            file.seek(-4, os.SEEK_END)
            size = max(size, int.from_bytes(file.read(), "little"))
            head = zlib.decompressobj(wbits=31).decompress(head, 1024)
    copies = _COPIES_OF_FASTA if head.lstrip().startswith(b">") else _COPIES_OF_OTHERS
    if (needed := _BARE_INTERPRETER + copies * size) > cap:
        raise InputError(
            f"{path}: reading it takes about {size_text(needed)} of memory, and a search more; "
            f"--memory allows {size_text(cap)}"
        )


def read_size(text: str) -> int:
    """Bytes, from a text such as 8G or 1500M. As in schedulers, the units are powers of 1024."""
    found = re.fullmatch(r"([0-9]{1,15}\.?[0-9]*|\.[0-9]+) ?(?:([KMGT])I?)?B?", text.upper())
    size = int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if size < 2**20:
        raise InputError(f"{text!r} is not an amount of memory; write it as in 8G or 1500M")
    return size


def size_text(size: float) -> str:
    """Rounded up, so that `read_size` takes it for no less."""
    return (
        f"{math.ceil(size / 2**20)}M"
        if size < 10 * 2**30
        else f"{math.ceil(size / 2**30 * 10) / 10:g}G"
    )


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


def sparse_bytes(taxa: int, runs: int) -> int:
    """A slave's peak among nearly identical genomes: about twice what a plain search takes.

    Args:
        taxa: The rows. The margin is for the placements of `--extend` and SPRTA.
        runs: Their differences from the reference.
    """
    return 80 * 2**20 + 5000 * taxa + 70 * runs


def sparse_master_bytes(taxa: int, runs: int) -> int:
    """The same for the master and the dispatcher together, which hold the runs and a few trees."""
    return 60 * 2**20 + 4000 * taxa + 24 * runs
