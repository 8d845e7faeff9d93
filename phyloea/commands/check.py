"""Read an alignment, and describe it and the memory that a search of it needs."""

from __future__ import annotations

import argparse
import json
from typing import Any

from protocol.alignment import KIND_NAMES, SYMBOLS
from protocol.matrices import inlined
from protocol.model import DEFAULT_MODELS
from protocol.model_text import parse_scheme
from protocol.partitions import check_scheme, read_partitions
from protocol.readers import read_alignment
from protocol.text_file import shown

EXAMPLES = """\
  phyloea check genes.fasta
  phyloea check peptides.phy.gz --type protein --json
  phyloea check genes.phy --partitions genes.part
"""
_LISTED_GROUPS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("alignment", help="FASTA, PHYLIP, NEXUS, Clustal or Stockholm")
    parser.add_argument("--type", type=str.lower, choices=SYMBOLS, help="default: guessed")
    parser.add_argument("--model", help="also check this model, and size the memory for it")
    parser.add_argument("--partitions", metavar="FILE", help="also check this partition file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from phyloea.description import describe

    args.model = args.model and inlined(args.model)
    kind = args.type or ("mixed" if args.partitions else None)
    alignment = read_alignment(args.alignment, kind, least_taxa=2)
    if args.partitions:
        scheme = read_partitions(args.partitions, alignment, args.model, proportional=False)[0]
        kinds = {model.family.kind for model in scheme}
        alignment = alignment._replace(kind=kinds.pop() if len(kinds) == 1 else "mixed")
    else:
        scheme = parse_scheme(args.model or DEFAULT_MODELS[alignment.kind])
        check_scheme(scheme, alignment)
    facts = describe(alignment, scheme)
    print(json.dumps(facts, indent=2) if args.json else _table(facts, alignment.format))


def _table(facts: dict[str, Any], format_name: str) -> str:
    groups = facts["duplicates"]
    copies = sum(len(group) - 1 for group in groups)
    rows = [
        ("file", facts["file"]),
        ("format", format_name),
        ("type", "mixed" if facts["type"] == "mixed" else KIND_NAMES[facts["type"]]),
        *((key, facts[key]) for key in ("taxa", "sites", "patterns")),
        *((key, f"{facts[key]:.1%}") for key in ("gaps", "missing", "ambiguous")),
        ("composition", "  ".join(f"{s} {x:.1%}" for s, x in facts["composition"].items())),
        ("duplicates", copies or "none"),
        *(("", " = ".join(map(shown, group))) for group in groups[:_LISTED_GROUPS]),
        *[("", "and more, which --json lists")] * (len(groups) > _LISTED_GROUPS),
        ("memory", f"about {facts['memory_bytes'] / 1e6:,.0f} MB for each slave"),
        *(("warning", warning) for warning in facts["warnings"]),
    ]
    return "\n".join(f"{title:<13}{value}" for title, value in rows)
