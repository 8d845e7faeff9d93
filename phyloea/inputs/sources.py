"""Alignments and trees in the forms that Python users have them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from phyloea.inputs.foreign import foreign_rows, foreign_tree, is_foreign_tree
from protocol.alignments.alignment import Alignment
from protocol.errors import InputError
from protocol.formats.newick import format_newick
from protocol.formats.plain_newick import stream_trees
from protocol.formats.readers import alignment_from_sequences, read_alignment
from protocol.text.files import read_text, shown
from protocol.text.streams import input_name
from protocol.trees.phylogeny import Phylogeny

# A path, names with their sequences, one of ours or of a library, or a list of Biopython's records.
AlignmentSource = str | os.PathLike[str] | Mapping[str, Any] | Alignment | Iterable[Any]
# A path, the text that the file would have, or a tree of Biopython, DendroPy or cogent3.
TreeSource = str | os.PathLike[str] | Any


def as_alignment(
    source: AlignmentSource,
    kind: str | None = None,
    least_taxa: int = 3,
    reference: str | None = None,
) -> Alignment:
    """Read and check an alignment, whatever its form.

    Args:
        source: The alignment, or its path.
        kind: dna, protein, discrete, mixed if partitions will tell, or None to guess.
        least_taxa: One with fewer sequences is refused.
        reference: The path of the genome that a file of differences refers to.

    Raises:
        InputError: It is no alignment.
    """
    if isinstance(source, str | os.PathLike):
        return read_alignment(os.fspath(source), kind, least_taxa, reference=reference)
    if reference:
        raise InputError("a reference goes with the path of a VCF or MAPLE file; leave it out")
    if isinstance(source, Alignment):
        return source._replace(kind=kind or source.kind)
    pairs: Iterable[tuple[Any, Any]]
    if foreign := foreign_rows(source):
        pairs, kind = foreign[0], kind or foreign[1]
    else:
        pairs = source.items() if isinstance(source, Mapping) else _records(source)
    sequences: dict[str, str] = {}
    for name, row in pairs:
        if str(name) in sequences:
            raise InputError(f"two sequences are named {shown(str(name))}; rename one")
        letters = getattr(row, "seq", row)
        sequences[str(name)] = letters.decode() if isinstance(letters, bytes) else str(letters)
    return alignment_from_sequences(sequences, kind, least_taxa)


def is_one_tree(source: object) -> bool:
    """Whether this is a `TreeSource`, and no list of them. The libraries' trees are iterable."""
    return isinstance(source, str | os.PathLike) or is_foreign_tree(source)


def each_source(given: Any) -> Iterable[TreeSource]:
    """The items of one `TreeSource`, or of several."""
    return [given] if is_one_tree(given) or not isinstance(given, Iterable) else given


def tree_text(source: TreeSource) -> str | None:
    """A tree's text, or None for a path. Raises InputError if `source` is neither."""
    if tree := foreign_tree(source):
        return format_newick(tree)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"cannot take a tree from this {type(source).__name__}; give a path, Newick text, "
            "or one tree of Biopython, DendroPy or cogent3"
        )
    is_text = isinstance(source, str) and "(" in source and not os.path.exists(source)
    return str(source) if is_text else None


def as_tree_stream(
    source: TreeSource, warn: Callable[[str], object]
) -> tuple[Iterator[Phylogeny], str]:
    """The trees of a text or a file, one at a time, and what messages call it.

    Args:
        source: A string with a parenthesis is text, unless a file has that name.
        warn: Is told of what the trees say and we do not take at its word.
    """
    if text := tree_text(source):
        return stream_trees(text, "the tree", warn), "the tree"
    path = input_name(source)
    return stream_trees(read_text(path), path, warn), path


def as_trees(source: TreeSource, warn: Callable[[str], object]) -> tuple[list[Phylogeny], str]:
    """As `as_tree_stream`, but all at once."""
    trees, name = as_tree_stream(source, warn)
    return list(trees), name


def as_tree(source: TreeSource, warn: Callable[[str], object]) -> tuple[Phylogeny, str]:
    """As `as_trees`, where there must be just one."""
    (tree, *others), name = as_trees(source, warn)
    if others:
        raise InputError(f"{name} holds {1 + len(others)} trees; give one at a time")
    return tree, name


def _records(source: Any) -> list[tuple[str, Any]]:
    """Biopython cuts a FASTA title at its first space; we keep it whole, as in a file."""
    try:
        if hasattr(source, "sequences"):
            # Bio.Align holds its records without their gaps, and their titles without the id.
            titles = [f"{record.id} {_description(record)}".strip() for record in source.sequences]
            return list(zip(titles, source, strict=True))
        return [(_title(record), record) for record in source]
    except (TypeError, AttributeError):
        raise InputError(
            f"cannot take an alignment from this {type(source).__name__}; give a path, "
            "a dict of names and sequences, or an alignment of Biopython, DendroPy or cogent3"
        ) from None


def _description(record: Any) -> str:
    return "" if record.description in (record.id, "<unknown description>") else record.description


def _title(record: Any) -> str:
    return record.description if record.description.startswith(f"{record.id} ") else record.id
