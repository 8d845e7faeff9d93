"""From a partition file to a scheme of models, and whether a scheme suits an alignment."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from protocol.alignment import KIND_NAMES, Alignment
from protocol.errors import InputError
from protocol.families import PROTEIN_MATRICES, find_family
from protocol.matrices import inlined
from protocol.model import DEFAULT_MODELS, Model, Scheme
from protocol.model_text import format_sites, parse_model
from protocol.partition_files import Entry, Sites, parse_raxml, parse_sets
from protocol.readers.assemble import guess_kind
from protocol.survey import constant_columns, list_columns
from protocol.text_file import read_text, shown

# Words that name a type of data and leave the model open; "" lets the columns tell.
_TYPE_WORDS = {"DNA": "dna", "RNA": "dna", "NT": "dna", "PROT": "protein", "AA": "protein"}
_TYPE_WORDS |= dict.fromkeys(("BIN", "MULTI", "MORPH"), "discrete") | {"AUTO": "", "": ""}
# RAxML 8 marks Lewis's correction by a prefix, and counted or estimated frequencies by a suffix.
_RAXML_WORD = re.compile(
    rf"(ASC_)?({'|'.join([*_TYPE_WORDS, *PROTEIN_MATRICES])})((?<=\w)[FX])?", re.IGNORECASE
)


def read_partitions(
    path: str, alignment: Alignment, model: str | None, proportional: bool
) -> tuple[Scheme, tuple[str, ...]]:
    """The checked scheme and its partitions' names.

    `model` serves each partition of its type of data for which the file names no model.
    """
    path = os.fspath(path)
    return parse_partitions(read_text(path), path, alignment, model, proportional)


def parse_partitions(
    text: str, source: str, alignment: Alignment, model: str | None, proportional: bool
) -> tuple[Scheme, tuple[str, ...]]:
    nexus = re.match(r"\s*(#NEXUS|begin\s|charset\s)", text, re.IGNORECASE)
    entries = (parse_sets if nexus else parse_raxml)(text, source, alignment.sites)
    if not entries:
        raise InputError(f"{source}: it defines no partition; write lines like `DNA, gene = 1-900`")
    if nexus:
        entries = [_name_or_model(entry) for entry in entries]
    names = tuple(entry.name for entry in entries)
    titles = [f"partition {shown(name)}" for name in names]
    _check_coverage([entry.sites for entry in entries], titles, alignment.sites, source)
    given = parse_model(model) if model else None
    models = [_model(entry, alignment, given, source) for entry in entries]
    if given and all(each.family.kind != given.family.kind for each in models):
        raise InputError(
            f"{source}: no partition is {KIND_NAMES[given.family.kind]}, which --model {model} "
            "is for; drop it or choose another"
        )
    if proportional and len(models) > 1:
        models = [each._replace(speed=each.speed or None) for each in models]
    for each, title in zip(models, titles, strict=True):
        _check_characters(each, alignment, f" ({title} of {source})")
    return tuple(models), names


def _name_or_model(entry: Entry) -> Entry:
    """What stands before the colon is a model to IQ-TREE, and a subset's name to PAUP*."""
    label = entry.label
    if _RAXML_WORD.fullmatch(label) or find_family(label) or re.search(r"[+{]|\.dat$", label):
        return entry
    return entry._replace(name=label, label="")


def _model(entry: Entry, alignment: Alignment, given: Model | None, source: str) -> Model:
    word = _RAXML_WORD.fullmatch(entry.label)
    if word and word[2].upper() in _TYPE_WORDS:
        kind = _TYPE_WORDS[word[2].upper()] or partition_kind(alignment, entry.sites)
        model = given if given and given.family.kind == kind else parse_model(DEFAULT_MODELS[kind])
    else:
        try:
            model = parse_model(word[2] if word else inlined(entry.label, os.path.dirname(source)))
        except InputError as error:
            raise InputError(f"{source}, line {entry.line}: {error}") from None
    if word and word[1]:
        model = model._replace(ascertained=True, invariant=())
    if word and word[3] and model.family.states:
        model = (
            model._replace(frequency_source="counted", frequencies=())
            if word[3] in "Ff"
            else model._replace(frequency_source="estimated", frequencies=None)
        )
    return model._replace(sites=entry.sites)


def partition_kind(alignment: Alignment, sites: Sites) -> str:
    """The type of the data in these columns; none means all."""
    return alignment.kind if alignment.kind != "mixed" else guess_kind(_rows(alignment, sites))


def _rows(alignment: Alignment, sites: Sites) -> list[bytes]:
    if not sites:
        return list(alignment.rows)
    return [b"".join(row[r.start : r.stop : r.step] for r in sites) for row in alignment.rows]


def has_constant_columns(model: Model, alignment: Alignment) -> bool:
    masks = alignment.state_masks(model.family.kind)
    return 1 in constant_columns(_rows(alignment, model.sites), masks)


def states_used(model: Model, alignment: Alignment) -> int:
    """For Mk the highest symbol decides."""
    if model.family.kind != "discrete":
        return model.family.states
    masks = alignment.state_masks("discrete")
    return max(
        2, *(masks[code].bit_length() for code in set().union(*_rows(alignment, model.sites)))
    )


def check_scheme(scheme: Scheme, alignment: Alignment, whole: bool = True) -> None:
    """Raise unless every column is in one partition, whose model can take its characters.

    Without `whole`, columns may be left out.
    """
    if len(scheme) == 1 and alignment.kind not in ("mixed", scheme[0].family.kind):
        family = scheme[0].family
        raise InputError(
            f"{alignment.path} is read as {KIND_NAMES[alignment.kind]}, but {family.name} is a "
            f"model for {KIND_NAMES[family.kind]}; choose another, or give --type {family.kind}"
        )
    titles = [f"partition {number + 1}" for number in range(len(scheme))]
    if scheme[0].sites:
        parts = [model.sites for model in scheme]
        _check_coverage(parts, titles, alignment.sites, "the model", whole)
    for model, title in zip(scheme, titles, strict=True):
        _check_characters(model, alignment, f" ({title})" if len(scheme) > 1 else "")


def _check_coverage(
    parts: Sequence[Sites], titles: list[str], length: int, source: str, whole: bool = True
) -> None:
    covered = bytearray(length)
    for sites, title in zip(parts, titles, strict=True):
        for span in sites:
            if span[-1] >= length:
                raise InputError(
                    f"{source}: {title} has the range {format_sites((span,))}, past the end of "
                    f"the alignment at column {length}; shorten it"
                )
            columns = slice(span.start, span.stop, span.step)
            if (clash := covered[columns].find(1)) >= 0:
                column = span[clash]
                owner = next(i for i, other in enumerate(parts) if any(column in r for r in other))
                raise InputError(
                    f"{source}: {titles[owner]} and {title} overlap at column {column + 1}; "
                    "give each column to one partition"
                )
            covered[columns] = b"\1" * len(span)
    if whole and 0 in covered:
        raise InputError(
            f"{source}: no partition covers {list_columns(covered, 0)}; give each column to one"
        )


def _check_characters(model: Model, alignment: Alignment, where: str) -> None:
    family = model.family
    masks = alignment.state_masks(family.kind)
    beyond = 1 << (family.states or 32)
    legal = bytes(code for code, mask in enumerate(masks) if mask and mask < beyond)
    rows = _rows(alignment, model.sites)
    spans = model.sites or (range(alignment.sites),)
    for name, row in zip(alignment.names, rows, strict=True):
        if strays := row.translate(None, legal):
            column = [column for span in spans for column in span][row.index(strays[0])]
            raise InputError(
                f"{alignment.path}: sequence {shown(name)} has "
                f"{shown(alignment.spelling(strays[0]))} in column {column + 1}, which is no state "
                f"of {family.name}, a model for {KIND_NAMES[family.kind]}{where}; "
                "correct it, or choose another model"
            )
    if model.ascertained and 1 in (constant := constant_columns(rows, masks)):
        flags = bytearray(alignment.sites)
        for column, flag in zip((c for span in spans for c in span), constant, strict=True):
            flags[column] = flag
        raise InputError(
            f"{alignment.path}: +ASC{where} is for data without constant columns, but one state "
            f"fits every sequence in {list_columns(flags)}; remove them, or drop +ASC"
        )
