"""Alignments as the text of FASTA and PHYLIP files."""

from __future__ import annotations

from collections.abc import Iterator

from protocol.alignment import FIRST_POLYMORPHISM, Alignment


def _spelled(alignment: Alignment) -> Iterator[tuple[str, str]]:
    codes = range(FIRST_POLYMORPHISM, FIRST_POLYMORPHISM + len(alignment.polymorphisms))
    table = {code: alignment.spelling(code) for code in codes}
    for name, row in zip(alignment.names, alignment.rows, strict=True):
        yield name, row.decode("latin-1").translate(table)


def format_fasta(alignment: Alignment) -> str:
    return "".join(f">{name}\n{row}\n" for name, row in _spelled(alignment))


def format_phylip(alignment: Alignment) -> str:
    """Names are whole. Those of up to eight characters also suit readers of the strict form."""
    width = max(8, *map(len, alignment.names))
    lines = (f"{name:<{width}}  {row}\n" for name, row in _spelled(alignment))
    return f"{len(alignment.rows)} {alignment.sites}\n" + "".join(lines)
