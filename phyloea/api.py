"""Searches from Python. They run as the command does, in processes of their own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from master.runtime.files import write_atomically
from master.setup.config import option_words, resolve_prefix
from master.setup.schemes import kind_to_read
from phyloea.inputs.sources import (
    AlignmentSource,
    as_alignment,
    each_source,
    is_one_tree,
    tree_text,
)
from phyloea.inputs.spool import save_stream
from phyloea.siblings import own_command
from protocol.alignments.alignment import Alignment
from protocol.errors import InputError, PhyloeaError
from protocol.formats.writers import format_fasta, format_nexus
from protocol.partitions.schemes import gene_partitions
from protocol.partitions.writers import format_partitions
from protocol.text.files import read_text
from protocol.text.streams import is_stream

FilePath = str | os.PathLike[str]
_ERROR_MARK = ": error: "
_TREE_OPTIONS = ("start", "constraint", "extend", "guide_tree")


@dataclass(frozen=True)
class Result:
    """A finished search. `summary` is all of X.json; `files` is empty without a prefix."""

    tree: str = field(repr=False)  # Newick
    log_likelihood: float | None  # None under parsimony, as is `model`
    model: str | None
    parsimony_length: int | None
    seed: int
    summary: Mapping[str, Any] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    files: Mapping[str, Path] = field(repr=False)

    def _repr_html_(self) -> str:
        """What a notebook shows: the score, the model, any warnings and the tree."""
        from phyloea.report.notebook import result_html

        return result_html(self.tree, self.summary)


@dataclass(frozen=True)
class GeneResults:
    """A finished run of genes. `summary` is all of X.json; `files` is empty without a prefix."""

    trees: Mapping[str, str] = field(repr=False)  # Newick, by name, of the genes that have a tree
    species_tree: str | None = field(repr=False)  # None only beyond its limits
    table: list[dict[str, Any]] = field(repr=False)  # the rows of X.genes.tsv
    log_likelihood: float | None  # summed over the genes; None under parsimony
    seed: int
    warnings: list[str] = field(repr=False)
    summary: Mapping[str, Any] = field(repr=False)
    files: Mapping[str, Path] = field(repr=False)


def read_alignment(
    source: AlignmentSource, type: str | None = None, *, reference: FilePath | None = None
) -> Alignment:
    """Read and check an alignment, or raise InputError.

    Args:
        source: A path, a mapping from names to sequences, or an alignment of ours, Biopython,
            DendroPy or cogent3.
        type: dna, protein or discrete, or None to guess.
        reference: For a VCF, or a MAPLE file that lacks it: the reference genome's FASTA file.
    """
    return as_alignment(source, type, 2, os.fspath(reference or "") or None)


def infer(
    alignment: AlignmentSource,
    *,
    model: str | None = None,
    preset: str = "default",
    seed: int | None = None,
    prefix: FilePath | None = None,
    slaves: int | None = None,
    threads: int | None = None,
    memory: str | int | None = None,
    verbose: bool = False,
    **options: str | float | FilePath | Iterable[str] | None,
) -> Result:
    """Search for the best tree, as `phyloea infer` does.

    Args:
        alignment: A path, a mapping from names to sequences, or an alignment of ours, Biopython,
            DendroPy or cogent3.
        model: Such as GTR+F+G4, or `auto` to choose one. The default suits the kind of data.
        preset: The kind of search; `phyloea presets` lists them.
        seed: Fixes the result. Without one a new one is drawn, which the result tells.
        prefix: Keep the files X.tree, X.json and so on under this name, and resume a run that was
            stopped there. Without it no file is left behind.
        slaves: How many processes compute likelihoods. The default suits the data and the machine.
        threads: How many cores each of those uses. The default does too.
        memory: The most that the search's processes take together, as in "8G", or in bytes.
        verbose: Whether the log goes to sys.stderr.
        **options: Any other option of the command, with `_` for `-`. A switch takes True, and an
            option with several values a list. One for a tree also takes Newick text, or a tree of
            those libraries.

    Raises:
        InputError: For bad data or options.
        PhyloeaError: For any other failure, and at `max_time`.
    """
    with tempfile.TemporaryDirectory(prefix="phyloea-") as scratch:
        if isinstance(alignment, str | os.PathLike):
            path = os.fspath(alignment)
            if is_stream(path):
                path = save_stream(path, tempfile.mkdtemp(dir=scratch))
        else:
            asked: dict[str, Any] = options
            kind = kind_to_read(asked.get("type"), model, None, asked.get("code"))
            data = as_alignment(alignment, kind)
            for note in data.notes:
                warnings.warn(note, stacklevel=2)
            # Partitions count the excluded columns too, and only NEXUS can keep their places.
            ending, write = ("nex", format_nexus) if data.excluded else ("fasta", format_fasta)
            path = os.path.join(scratch, f"alignment.{ending}")
            write_atomically(path, write(data))
            options["type"] = {"mixed": None, "translated": "protein"}.get(data.kind, data.kind)
            if data.genes and not options.get("partitions") and "@" not in (model or ""):
                options["partitions"] = _saved_genes(data, scratch)
        for name in options.keys() & _TREE_OPTIONS:
            options[name] = _tree_file(options[name], os.path.join(scratch, f"{name}.nwk"))
        stem = resolve_prefix(os.path.join(scratch, "") if prefix is None else prefix, path)
        options |= {"model": model, "preset": preset, "seed": seed, "slaves": slaves}
        options |= {"threads": threads, "memory": memory, "prefix": stem, "quiet": not verbose}
        _run(["infer", *option_words(options), "--", path], verbose)
        return _result(stem, kept=prefix is not None)


def genes(
    paths: FilePath | Iterable[FilePath],
    *,
    model: str | None = None,
    preset: str = "default",
    seed: int | None = None,
    prefix: FilePath | None = None,
    slaves: int | None = None,
    threads: int | None = None,
    memory: str | int | None = None,
    verbose: bool = False,
    **options: str | float | FilePath | Iterable[str] | None,
) -> GeneResults:
    """Find a tree for each gene, and their species tree, as `phyloea genes` does.

    A gene that is left out raises nothing: see its `status` in the table, and the warnings.

    Args:
        paths: A folder, files, a file that lists them, or one alignment with `partitions=`.
        model: For each gene of its type of data, or `auto` to choose one for each.
        preset: The kind of search for each gene.
        seed: Fixes the result. Without one a new one is drawn, which the result tells.
        prefix: Keep the files under this name, and resume a run that was stopped there.
        slaves: How many processes compute likelihoods. The default is one a core.
        threads: How many cores each of those uses.
        memory: The most that the run's processes take together, as in "8G", or in bytes.
        verbose: Whether the log goes to sys.stderr.
        **options: Any other option of the command, as for `infer`.

    Raises:
        InputError: For bad options, and if no gene can be analysed.
        PhyloeaError: For any other failure, and at `max_time`.
    """
    from master.genes.study import title_of

    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if isinstance(paths, Mapping) or not all(isinstance(p, str | os.PathLike) for p in given):
        raise InputError("each slave reads the genes itself; save them to files, and give those")
    if not (words := [os.fspath(path) for path in given]):
        raise InputError("no genes are given; name a folder, or files")
    with tempfile.TemporaryDirectory(prefix="phyloea-") as scratch:
        place = os.path.join(scratch, "") if prefix is None else prefix
        stem = resolve_prefix(place, title_of(words))
        options |= {"model": model, "preset": preset, "seed": seed, "slaves": slaves}
        options |= {"threads": threads, "memory": memory, "prefix": stem, "quiet": not verbose}
        _run(["genes", *option_words(options), "--", *words], verbose)
        summary, files = _finished(stem, kept=prefix is not None)
        lines = files["genes.trees"].read_text("utf-8").split("\n")
        species = files.get("species.tree")
        return GeneResults(
            trees={row["gene"]: lines[row["tree"] - 1] for row in summary["genes"] if row["tree"]},
            species_tree=species.read_text("utf-8").strip() if species else None,
            table=summary["genes"],
            log_likelihood=summary["log_likelihood"],
            seed=summary["seed"],
            warnings=summary["warnings"],
            summary=summary,
            files={} if prefix is None else files,
        )


def _tree_file(given: Any, path: str) -> Any:
    """`path`, with the `given` tree or trees saved there; or `given` itself if it is a name."""
    if given is None or (is_one_tree(given) and not tree_text(given)):
        return given
    texts = (tree_text(each) or read_text(os.fspath(each)) for each in each_source(given))
    write_atomically(path, "\n".join(texts) + "\n")
    return path


def _saved_genes(alignment: Alignment, folder: str) -> str:
    """A partition file for an alignment that was read from a folder of genes."""
    scheme, names, *_ = gene_partitions(alignment, None, proportional=False)
    path = os.path.join(folder, "genes.nex")
    write_atomically(path, format_partitions(alignment, scheme, names, "nexus", models=False).text)
    return path


def _run(words: list[str], verbose: bool) -> None:
    """Messages pass through sys.stderr, which a notebook shows; a child's own it would not."""
    messages = []
    with subprocess.Popen(
        [*own_command("phyloea"), *words],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stderr or ():
                messages.append(line.strip())
                if verbose:
                    sys.stderr.write(line)
        except BaseException:
            process.terminate()  # it stores its checkpoint and ends its slaves
            process.communicate()
            raise
    if process.returncode:
        errors = [line.partition(_ERROR_MARK)[2] for line in messages if _ERROR_MARK in line]
        text = "\n".join(errors[:1] or messages[-20:]) or f"status {process.returncode}"
        raise (InputError if process.returncode == InputError.status else PhyloeaError)(text)


def _finished(prefix: str, kept: bool) -> tuple[dict[str, Any], dict[str, Path]]:
    """X.json, and the paths of the files that it names."""
    if not os.path.exists(f"{prefix}.json"):
        cure = "the same call resumes it" if kept else "give a prefix to be able to resume it"
        raise PhyloeaError(f"the search reached max_time before its end; {cure}")
    summary = json.loads(Path(f"{prefix}.json").read_text("utf-8", "surrogateescape"))
    return summary, {key: Path(prefix).parent / name for key, name in summary["files"].items()}


def _result(prefix: str, kept: bool) -> Result:
    summary, files = _finished(prefix, kept)
    header, *rows = (line.split("\t") for line in files["history"].read_text().splitlines())
    return Result(
        tree=files["tree"].read_text("utf-8").strip(),
        log_likelihood=summary["log_likelihood"],
        model=summary["model"],
        parsimony_length=summary["parsimony_length"],
        seed=summary["seed"],
        summary=summary,
        history=[dict(zip(header, map(float, row), strict=True)) for row in rows],
        files=files if kept else {},
    )
