"""The DATA or CHARACTERS block of a NEXUS file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from protocol.errors import InputError
from protocol.readers.blocks import join_blocks
from protocol.readers.nexus_format import Format, read_format, settings
from protocol.readers.records import (
    NUMBER,
    UNALIGNED,
    Matrix,
    Record,
    check_size,
    count_sites,
    place,
    squeeze,
)
from protocol.text_file import numbered_lines
from protocol.tokens import QUOTED, Command, commands, unquote

_NAME = re.compile(rf"\s*+({QUOTED}|\S+)")
_SITES = re.compile(r"\{[^{}]*+\}|\([^()]*+\)|[^\s{(]+|\S")


def parse(text: str, source: str) -> Matrix:
    found: dict[str, Command] = {}
    counts: dict[str, str] = {}
    for command in commands(text, source):
        if command.block not in ("taxa", "data", "characters"):
            continue
        if command.name == "matrix" and "matrix" in found:
            raise command.fault(source, "a second matrix starts; join the two, or keep only one")
        if command.name == "dimensions":
            counts |= settings(command.body)
        found[command.name] = command
    if "matrix" not in found:
        raise InputError(f"{source}: this NEXUS file has no DATA or CHARACTERS block; give one")
    matrix = found["matrix"]
    taxa, sites = (_dimension(counts, key, matrix, source) for key in ("ntax", "nchar"))
    check_size(source, taxa, sites)
    form = read_format(found.get("format"), source)
    lines = ((matrix.line + number - 1, line) for number, line in numbered_lines(matrix.body))
    if form.interleaved:
        records = join_blocks(_interleaved(lines), source)
        records = [record._replace(text=_data(record.text, form)) for record in records]
    else:
        records = list(_sequential(lines, sites, form, source))
    for record in records:
        if (size := count_sites(record.text)) != sites:
            raise _wrong_length(source, record, size, sites)
    if len(records) != taxa:
        raise matrix.fault(source, f"the matrix has {len(records)} taxa, not NTAX={taxa}; mend one")
    records = [record._replace(text=record.text.translate(form.symbols)) for record in records]
    return Matrix("NEXUS", records, form.kind, form.dot)


def _dimension(counts: dict[str, str], key: str, matrix: Command, source: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", counts.get(key, "")):
        raise matrix.fault(source, f"the matrix needs DIMENSIONS {key.upper()}=number before it")
    return int(counts[key])


def _data(text: str, form: Format) -> str:
    return squeeze(NUMBER.sub("", text) if form.kind in ("dna", "protein") else text)


def _split_name(line: str, start: int = 0) -> tuple[str, int]:
    name = _NAME.match(line, start)
    assert name
    return unquote(name[1]), name.end()


def _interleaved(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[str, int, str]]:
    """To NEXUS `a_b` and `'a b'` are one name. Its first spelling is kept."""
    spellings: dict[str, str] = {}
    for number, line in lines:
        name, end = _split_name(line)
        yield spellings.setdefault(name.replace("_", " "), name), number, line[end:]


def _sequential(
    lines: Iterator[tuple[int, str]], sites: int, form: Format, source: str
) -> Iterator[Record]:
    for taxa, (number, line) in enumerate(lines):
        check_size(source, taxa)
        name, end = _split_name(line)
        pieces = [_data(line[end:], form)]
        size = count_sites(pieces[0])
        if size > sites and (records := _sharing_a_line(line, number, sites)):
            yield from records
            continue
        while size < sites and (following := next(lines, None)):
            pieces.append(_data(following[1], form))
            if size + (more := count_sites(pieces[-1])) > sites:
                raise _wrong_length(source, Record(name, number, ""), size, sites)
            size += more
        yield Record(name, number, "".join(pieces))


def _sharing_a_line(line: str, number: int, sites: int) -> list[Record]:
    """The whole rows that make up the line; none if it is something else."""
    records, end, line = [], 0, line.rstrip()
    while end < len(line):
        name, start = _split_name(line, end)
        size = 0
        for run in _SITES.finditer(line, start):
            size, end = size + count_sites(run[0]), run.end()
            if size >= sites:
                break
        if size != sites or end <= start:
            return []
        records.append(Record(name, number, squeeze(line[start:end])))
    return records


def _wrong_length(source: str, record: Record, size: int, sites: int) -> InputError:
    return InputError(
        f"{place(source, record)} has {size} sites but NCHAR={sites}; "
        f"check DIMENSIONS and INTERLEAVE, or else {UNALIGNED}"
    )
