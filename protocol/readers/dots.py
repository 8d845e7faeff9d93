"""A dot is a gap to some programs, and to others it repeats the first sequence."""

from __future__ import annotations

from protocol.errors import InputError
from protocol.readers.records import Matrix, place

_DOT_MASK = bytes(255 * (code == ord(".")) for code in range(256))
_RESIDUES_ONLY = bytes.maketrans(b"-?NX", b"\0\0\0\0")


def resolve_dots(
    rows: list[bytes], matrix: Matrix, source: str
) -> tuple[list[bytes], tuple[str, ...]]:
    """The rows without dots, and a note if their meaning had to be inferred."""
    if not any(b"." in row for row in rows):
        return rows, ()
    meaning = matrix.dot or _infer(rows, matrix, source)
    if meaning == "gap":
        told = bool(matrix.dot) or b"." in rows[0]
        rows = [row.replace(b".", b"-") for row in rows]
        return rows, () if told else ("'.' is read as a gap, not as a match with the first row",)
    if b"." in rows[0]:
        raise InputError(
            f"{place(source, matrix.records[0])} has the match character in column "
            f"{rows[0].index(b'.') + 1}; spell the first sequence out"
        )
    note = "'.' is read as a match with the first sequence, not as a gap"
    return [_matched(row, rows[0]) for row in rows], () if matrix.dot else (note,)


def _infer(rows: list[bytes], matrix: Matrix, source: str) -> str:
    """Whoever writes dots for matches does not also spell matches out."""
    if b"." in rows[0]:
        return "gap"
    if matrix.format == "NEXUS":
        return "match"
    first = int.from_bytes(rows[0].translate(_RESIDUES_ONLY))
    dotted = [index for index, row in enumerate(rows) if b"." in row]
    spelled = sum((first ^ int.from_bytes(rows[i])).to_bytes(len(rows[i])).count(0) for i in dotted)
    if not spelled:
        return "match"
    dots = sum(rows[i].count(b".") for i in dotted)
    if matrix.format != "PHYLIP" and spelled > dots / 4:
        return "gap"
    raise InputError(
        f"{place(source, matrix.records[dotted[0]])} has '.' in column "
        f"{rows[dotted[0]].index(b'.') + 1}, which is ambiguous here: a gap, or a match with the "
        "first sequence; write - for gaps, or spell the matches out"
    )


def _matched(row: bytes, first: bytes) -> bytes:
    """Rows as big integers let one operation treat every column."""
    mask = int.from_bytes(row.translate(_DOT_MASK))
    return (int.from_bytes(row) & ~mask | int.from_bytes(first) & mask).to_bytes(len(row))
