"""The syntax of partition files: RAxML's lines, and the sets of a NEXUS file."""

from __future__ import annotations

import re
from typing import NamedTuple

from protocol.errors import InputError
from protocol.model_text import parse_sites
from protocol.text_file import numbered_lines, shown
from protocol.tokens import QUOTED, Command, commands, unquote

Sites = tuple[range, ...]

_MAX_RANGES = 1_000_000
_RAXML_LINE = re.compile(r"(?:((?:\{[^{}]*+\}|[^,={])*+),)?([^=]*+)=(.*)")
_DEFINITION = re.compile(rf"\s*+(\*?)\s*+({QUOTED}|[^\s=(]++)\s*+(?:\([^()]*+\)\s*+)?=(.*)", re.S)
_SUBSET = re.compile(rf"(?:{QUOTED}|\{{[^{{}}]*+\}}|[^,])++")
_ITEM = re.compile(rf"{QUOTED}|[^\s,]+")


class Entry(NamedTuple):
    """`label` stood where a model may stand; in NEXUS it can also be a mere name."""

    name: str
    label: str
    sites: Sites
    line: int


def parse_raxml(text: str, source: str, length: int) -> list[Entry]:
    entries = []
    for number, line in numbered_lines(text):
        if not (line := line.partition("#")[0].strip()):
            continue
        found = _RAXML_LINE.fullmatch(line)
        if not found or not found[2].strip():
            raise InputError(f"{source}, line {number}: write a partition as `DNA, name = 1-900`")
        sites = _sites(found[3].rstrip("; "), {}, length, f"{source}, line {number}")
        entries.append(Entry(found[2].strip(), (found[1] or "").strip(), sites, number))
    return entries


def parse_sets(text: str, source: str, length: int) -> list[Entry]:
    """The subsets of the default or else the first partition; without one, every CHARSET."""
    sets: dict[str, Entry | InputError] = {}
    partitions: list[tuple[bool, Command, str]] = []
    for command in commands(text, source):
        if command.name not in ("charset", "charpartition", "partition"):
            continue
        found = _DEFINITION.fullmatch(command.body)
        if not found:
            raise command.fault(source, f"write it as `{command.name} name = ...;`")
        name = unquote(found[2])
        if command.name != "charset":
            partitions.append((not found[1], command, found[3]))
        elif name.lower() in sets:
            raise command.fault(source, f"the set {shown(name)} is defined twice; rename one")
        else:
            try:
                sites = _sites(found[3], sets, length, f"{source}, line {command.line}")
                sets[name.lower()] = Entry(name, "", sites, command.line)
            except InputError as error:
                sets[name.lower()] = error  # It matters only if the set is used.
    if not partitions:
        return [_defined(entry) for entry in sets.values()]
    _, command, body = min(partitions, key=lambda partition: partition[0])
    if command.name == "partition":  # MrBayes counts the subsets first: `3: a, b, c`.
        body = body.partition(":")[2]
    subsets = _SUBSET.findall(body)
    return [_subset(subset, sets, length, command, source) for subset in subsets if subset.strip()]


def _defined(entry: Entry | InputError) -> Entry:
    if isinstance(entry, InputError):
        raise entry
    return entry


def _subset(
    text: str, sets: dict[str, Entry | InputError], length: int, command: Command, source: str
) -> Entry:
    label, _, members = text.rpartition(":")
    # IQ-TREE appends a partition's rate in braces, which is estimated afresh here.
    members = members.partition("{")[0].strip()
    sites = _sites(members, sets, length, f"{source}, line {command.line}")
    return Entry(unquote(" ".join(members.split())), unquote(label.strip()), sites, command.line)


def _sites(text: str, sets: dict[str, Entry | InputError], length: int, place: str) -> Sites:
    """Ranges and the names of sets. A dot is the last column."""
    ranges: list[range] = []
    for item in _ITEM.findall(re.sub(r" ?([-\\/]) ?", r"\1", " ".join(text.split()))):
        name = unquote(item).lower()
        if name in sets:
            ranges += _defined(sets[name]).sites
        elif name == "all":
            ranges.append(range(length))
        else:
            try:
                ranges += parse_sites(re.sub(r"(?<![^-])\.(?![^\\/])", str(length), item))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        if len(ranges) > min(length, _MAX_RANGES) + 1000:
            raise InputError(f"{place}: too many ranges; give each column once")
    if not ranges:
        raise InputError(f"{place}: a partition has no columns; write them as 1-900")
    return tuple(ranges)
