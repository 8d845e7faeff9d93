"""From a parser's records to a checked alignment: the part that all formats share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from protocol.alignment import FIRST_POLYMORPHISM, KIND_NAMES, Alignment
from protocol.errors import InputError
from protocol.readers.dots import resolve_dots
from protocol.readers.records import (
    DIGITS,
    NUMBER,
    UNALIGNED,
    Matrix,
    Record,
    check_names,
    check_size,
    place,
    squeeze,
)
from protocol.text_file import shown

_CANONICAL = bytes(range(256)).upper().replace(b"~", b"-")
_POLYMORPHISM = re.compile(rb"\{([0-9A-Z,/]++)\}|\(([0-9A-Z,/]++)\)")
_IUPAC = dict(
    zip(b"AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), b"RYSWKMBDHVN", strict=True),
)


def assemble(matrix: Matrix, source: str, kind: str | None, least_taxa: int = 3) -> Alignment:
    if kind is not None and kind not in KIND_NAMES:
        raise InputError(f"unknown data type {shown(kind)}; choose dna, protein or discrete")
    records = matrix.records
    rows, polymorphisms = encode_rows(matrix, source)
    check_lengths(source, records, rows)
    if len(rows) < least_taxa:
        raise InputError(f"{source}: {too_few_taxa(len(rows))}")
    rows, notes = resolve_dots(rows, matrix, source)
    kind = kind or matrix.kind or guess_kind(rows)
    names = tuple(record.name for record in records)
    alignment = Alignment(source, names, tuple(rows), kind, polymorphisms, matrix.format, notes)
    check_characters(alignment, records)
    return alignment


def encode_rows(matrix: Matrix, source: str) -> tuple[list[bytes], tuple[bytes, ...]]:
    """A byte for each site, and the sets of symbols that the bytes above ASCII stand for."""
    records = matrix.records
    check_size(source, len(records))
    check_names(source, records)
    numbered = _has_position_numbers(records)
    rows = [_encode(source, record, numbered) for record in records]
    if not any(b"{" in row or b"(" in row for row in rows):
        return rows, ()
    nucleotides = (matrix.kind or guess_kind(rows)) == "dna"
    codes: dict[bytes, int] = {}

    def code(found: re.Match[bytes]) -> bytes:
        members = bytes(sorted(set(found[1] or found[2]) - set(b",/")))
        if len(members) < 2:
            return members or found[0]
        if nucleotides and (base := _IUPAC.get(members.replace(b"U", b"T"))):
            return bytes([base])
        if members not in codes and FIRST_POLYMORPHISM + len(codes) > 255:
            raise InputError(f"{source}: over {len(codes)} kinds of polymorphism; write some as ?")
        return bytes([codes.setdefault(members, FIRST_POLYMORPHISM + len(codes))])

    return [_POLYMORPHISM.sub(code, row) for row in rows], tuple(codes)


def _has_position_numbers(records: list[Record]) -> bool:
    """Numbers that stand alone among letters count positions, unless they look like states."""
    digits = sum(_count([record.text.encode(errors="replace")], DIGITS) for record in records)
    if not digits or 2 * digits > sum(len(squeeze(record.text)) for record in records):
        return False
    for record in records:
        words = NUMBER.findall(record.text)
        if any(len(word) > 9 or word[0] == "0" for word in words):
            return False
        numbers = list(map(int, words))
        if numbers != sorted(numbers):
            return False
    return True


def _encode(source: str, record: Record, numbered: bool) -> bytes:
    text = squeeze(NUMBER.sub("", record.text) if numbered else record.text)
    check_size(source, 0, len(text))
    try:
        return text.encode("ascii").translate(_CANONICAL)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{place(source, record)} has {shown(text[error.start])} in column {error.start + 1}; "
            "use plain letters, - for a gap and ? for missing data"
        ) from None


def too_few_taxa(count: int) -> str:
    return f"a tree needs at least three taxa, not {count}; add sequences"


def check_lengths(source: str, records: list[Record], rows: list[bytes]) -> None:
    lengths = list(map(len, rows))
    for record, length in zip(records, lengths, strict=True):
        if not length:
            raise InputError(f"{place(source, record)} is empty; give its data or remove it")
    if len(set(lengths)) > 1:
        usual = Counter(lengths).most_common(1)[0][0]
        odd = next(row for row, length in enumerate(lengths) if length != usual)
        raise InputError(
            f"{place(source, records[odd])} has length {lengths[odd]} but "
            f"{shown(records[lengths.index(usual)].name)} has {usual}: {UNALIGNED}"
        )


def _count(rows: Iterable[bytes], symbols: bytes) -> int:
    return sum(len(row) - len(row.translate(None, symbols)) for row in rows)


def guess_kind(rows: list[bytes]) -> str:
    """E, F, I, L, P and Q are no nucleotide codes, and make up a third of a typical protein.

    Shares decide, so that a stray character is reported instead of changing the type.
    """
    others = [row.translate(None, b"ACGTUNX-?.") for row in rows]
    other_count = sum(map(len, others))
    if not other_count:
        return "dna"
    known = other_count + _count(rows, b"ACGTU")
    if 2 * _count(others, DIGITS + bytes(range(FIRST_POLYMORPHISM, 256))) > known:
        return "discrete"
    telling = _count(others, b"EFILPQ") / known
    return "protein" if telling > 0.1 or (telling > 0.02 and other_count > known / 3) else "dna"


def check_characters(alignment: Alignment, records: list[Record]) -> None:
    legal = alignment.legal_bytes(alignment.kind)
    for record, row in zip(records, alignment.rows, strict=True):
        if strays := row.translate(None, legal):
            raise InputError(
                f"{place(alignment.path, record)} has {shown(alignment.spelling(strays[0]))} in "
                f"column {row.index(strays[0]) + 1}, which is not valid in "
                f"{KIND_NAMES[alignment.kind]}; correct it, or give --type (for mixed data, "
                "--partitions)"
            )
