"""From the options on data and model, which `infer` and `score` share, to a checked scheme."""

from __future__ import annotations

from protocol.alignment import Alignment
from protocol.errors import InputError
from protocol.model import DEFAULT_MODELS, Scheme
from protocol.model_text import parse_scheme
from protocol.partitions import check_scheme, read_partitions


def kind_to_read(kind: str | None, model: str | None, partitions: object) -> str | None:
    """With partitions, each one's model tells its type."""
    return kind or ("mixed" if partitions or ";" in (model or "") else None)


def gap_rule(criterion: str, gaps: str | None, model: str | None) -> str:
    """The field `parsimony` of every request: empty under likelihood."""
    if criterion == "likelihood":
        if gaps == "state":
            raise InputError("likelihood takes gaps as missing; --gaps needs --criterion parsimony")
        return ""
    if model:
        raise InputError("parsimony has no model; drop --model, or use --criterion likelihood")
    return gaps or "missing"


def scheme_for(
    alignment: Alignment,
    model: str | None,
    partitions: str | None,
    branch_lengths: str | None,
    dna_default: str | None = None,
) -> tuple[Scheme, tuple[str, ...]]:
    """The model of each partition, and the partitions' names."""
    scheme = parse_scheme(model) if model is not None else ()
    if branch_lengths and not partitions:
        raise InputError("--branch-lengths says how partitions share lengths; add --partitions")
    if partitions and len(scheme) > 1:
        raise InputError("this --model has partitions of its own; drop --partitions")
    if partitions:
        return read_partitions(partitions, alignment, model, branch_lengths != "shared")
    if not scheme and alignment.kind == "mixed":
        raise InputError(f"{alignment.path} mixes types of data; say where with --partitions")
    scheme = scheme or parse_scheme(
        (alignment.kind == "dna" and dna_default) or DEFAULT_MODELS[alignment.kind]
    )
    check_scheme(scheme, alignment)
    return scheme, ()
