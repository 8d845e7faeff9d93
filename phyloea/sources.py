"""Alignments in the forms that Python users have them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from protocol.alignment import Alignment
from protocol.errors import InputError
from protocol.readers import alignment_from_sequences, read_alignment
from protocol.text_file import shown

# A path, names with their sequences, one of ours, or a Biopython alignment or list of records.
AlignmentSource = str | os.PathLike[str] | Mapping[str, Any] | Alignment | Iterable[Any]


def as_alignment(
    source: AlignmentSource, kind: str | None = None, least_taxa: int = 3
) -> Alignment:
    if isinstance(source, str | os.PathLike):
        return read_alignment(os.fspath(source), kind, least_taxa)
    if isinstance(source, Alignment):
        return source._replace(kind=kind or source.kind)
    pairs = source.items() if isinstance(source, Mapping) else _records(source)
    sequences: dict[str, str] = {}
    for name, row in pairs:
        if str(name) in sequences:
            raise InputError(f"two sequences are named {shown(str(name))}; rename one")
        letters = getattr(row, "seq", row)
        sequences[str(name)] = letters.decode() if isinstance(letters, bytes) else str(letters)
    return alignment_from_sequences(sequences, kind)


def _records(source: Any) -> list[tuple[str, Any]]:
    """Bio.Align.Alignment keeps its records without their gaps, and yields the gapped rows."""
    try:
        rows = list(source)
        records = getattr(source, "sequences", rows)
        return [(_name(record), row) for record, row in zip(records, rows, strict=True)]
    except (TypeError, AttributeError):
        raise InputError(
            f"cannot take an alignment from this {type(source).__name__}; give a path, "
            "a dict of names and sequences, or a Biopython alignment"
        ) from None


def _name(record: Any) -> str:
    """Biopython cuts a FASTA title at its first space; we keep it whole, as in a file."""
    title = getattr(record, "description", "")
    return title if title.startswith(f"{record.id} ") else record.id
