"""Alignments from files, which are recognised by their content, and from folders of genes."""

from __future__ import annotations

import os
from collections.abc import Mapping

from protocol.alignments.alignment import Alignment
from protocol.alignments.sparse import LEAST_CELLS, SparseRows, as_differences
from protocol.errors import InputError
from protocol.formats.readers.assemble import assemble, too_few_taxa
from protocol.formats.readers.detect import DIFFERENCES, format_of, parse_matrix
from protocol.formats.readers.records import Matrix, Record
from protocol.text.files import TooLarge, first_bytes, read_text
from protocol.text.streams import copies, input_name, is_stream, source_name, unpacked_name


def read_alignment(
    path: str | os.PathLike[str],
    kind: str | None = None,
    least_taxa: int = 3,
    *,
    reference: str | None = None,
    sparse: bool = False,
) -> Alignment:
    """Read and check an alignment.

    The rows do not depend on `kind`, so a master and its slaves get the same digest.

    Args:
        path: A file in FASTA, PHYLIP, NEXUS, Clustal, Stockholm, MAPLE's format or VCF, perhaps
            compressed; `-` for standard input; or a folder with such a file for each gene, which
            are concatenated.
        kind: dna, protein or discrete; mixed, if each partition's model will tell; or None for
            what each file declares, or else seems to hold.
        least_taxa: An alignment with fewer sequences is refused.
        reference: A FASTA file with the genome to which a VCF or MAPLE file refers.
        sparse: Whether the rows may be `SparseRows`. They are if they suit the sparse search.

    Raises:
        InputError: A file cannot be read, or holds no sound alignment.
    """
    path = input_name(path)
    source = source_name(path)
    try:
        if os.path.isdir(path) and not reference:
            return _read_folder(path, kind, least_taxa)
        alignment = _read_file(path, source, kind, least_taxa, reference, sparse)
        if (
            sparse
            and isinstance(alignment.rows, SparseRows)
            and alignment.rows.suit_sparse_search()
        ):
            return alignment
        return alignment.written_out("this command")
    except MemoryError:
        pass  # The handler holds on to what was read, so the message is made after it.
    raise InputError(f"{source}: the file is too large for the memory at hand; use a part of it")


def read_gene_file(path: str, kind: str | None = None) -> Alignment:
    """As `read_alignment`, for one of many genes: it may have any number of taxa, but no pipe."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: this gene is no plain file; save it as one")
    return read_alignment(path, kind, least_taxa=1)


def alignment_from_sequences(
    sequences: Mapping[str, str], kind: str | None = None, least_taxa: int = 3
) -> Alignment:
    """As `read_alignment`, from each taxon's name and its aligned sequence."""
    records = [Record(str(name), 0, str(row)) for name, row in sequences.items()]
    return assemble(Matrix("", records), "the sequences", kind, least_taxa)


def _read_file(
    path: str, source: str, kind: str | None, least_taxa: int, reference: str | None, sparse: bool
) -> Alignment:
    file = copies.get(path, path)
    head = first_bytes(path) if not is_stream(file) and _may_be_large(file) else b""
    sparse = sparse and kind in (None, "dna", "mixed")
    if head.startswith(b"##fileformat=VCF") and b"\n" in head:
        from protocol.formats.readers.differences import read_large_vcf

        return read_large_vcf(path, source, kind, least_taxa, reference)
    if sparse and head.startswith(b">") and not reference:
        from protocol.formats.readers.differences import read_large_fasta

        if alignment := read_large_fasta(path, source, kind, least_taxa):
            return alignment
    try:
        text = read_text(path)
    except TooLarge as error:
        if not head.startswith(b">"):
            raise
        raise InputError(
            f"{error}. Only `phyloea infer` reads larger FASTA, if that holds nearly identical DNA "
            "sequences of one length, without dots, digits or comments"
        ) from None
    if reference or format_of(text) in DIFFERENCES:
        from protocol.formats.readers.differences import parse_differences

        return parse_differences(text, source, kind, least_taxa, reference)
    matrix = parse_matrix(text, source)
    del text  # or it would be a third copy of the data
    alignment = assemble(matrix, source, kind, least_taxa)
    del matrix
    plain = alignment.kind in ("dna", "mixed") and not alignment.excluded
    if sparse and plain and len(alignment.rows) * alignment.sites >= LEAST_CELLS:
        rows = as_differences(alignment.rows)
        return alignment._replace(rows=rows) if rows and rows.suit_sparse_search() else alignment
    return alignment


def _may_be_large(path: str) -> bool:
    """Outbreak genomes compress several thousandfold."""
    size = os.path.getsize(path) if os.path.isfile(path) else 0
    return size >= LEAST_CELLS or (size > 0 and unpacked_name(path) != path)


def _read_folder(folder: str, kind: str | None, least_taxa: int) -> Alignment:
    from protocol.formats.readers.concatenation import concatenate
    from protocol.formats.readers.gene_listing import folder_paths, list_genes

    listing = list_genes(folder_paths(folder), folder)
    genes = ((name, read_gene_file(path, kind)) for name, path in listing.paths.items())
    alignment = concatenate(genes, folder, listing.warnings())
    if len(alignment.rows) < least_taxa:
        raise InputError(f"{folder}: {too_few_taxa(len(alignment.rows))}")
    return alignment
