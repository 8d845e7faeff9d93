"""Read an alignment, and describe it and the memory that a search of it needs."""

from __future__ import annotations

import argparse
import json
from typing import Any

from master.setup.options import add_code, add_constant_sites, add_reference
from master.setup.schemes import analysis_of, kind_to_read
from protocol.alignments.alignment import KIND_NAMES, SYMBOLS
from protocol.formats.readers import read_alignment
from protocol.models.files import inlined
from protocol.text.files import shown

EXAMPLES = """\
  phyloea check genes.fasta
  phyloea check peptides.phy.gz --type protein --json
  phyloea check genes.phy --partitions genes.part
"""
_LISTED = 10  # groups of duplicates, and sequences that fail the test of composition


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "alignment", help="FASTA, PHYLIP, NEXUS, Clustal or Stockholm; or a folder of genes"
    )
    kinds = [*SYMBOLS, "codon"]
    parser.add_argument("--type", type=str.lower, choices=kinds, help="default: guessed")
    add_code(parser)
    parser.add_argument("--model", help="also check this model, and size the memory for it")
    parser.add_argument("--partitions", metavar="FILE", help="also check this partition file")
    add_reference(parser)
    add_constant_sites(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from phyloea.analysis.description import describe

    model = inlined(args.model) if args.model else None
    kind = kind_to_read(args.type, model, args.partitions, args.code)
    alignment = read_alignment(args.alignment, kind, least_taxa=2, reference=args.reference)
    facts = describe(
        analysis_of(
            alignment, model, args.partitions, constant_sites=args.constant_sites, code=args.code
        )
    )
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
        *_composition_rows(facts["composition_tests"]),
        ("duplicates", copies or "none"),
        *(("", " = ".join(map(shown, group))) for group in groups[:_LISTED]),
        *[("", "and more, which --json lists")] * (len(groups) > _LISTED),
        *(
            ("partition", f"{shown(part['name'])}: {part['sites']} sites, {part['model']}")
            for part in facts["partitions"]
        ),
        ("memory", f"about {facts['memory_bytes'] / 1e6:,.0f} MB for each slave"),
        *(("warning", warning) for warning in facts["warnings"]),
    ]
    return "\n".join(f"{title:<13}{value}" for title, value in rows)


def _composition_rows(tests: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """How many sequences fail, and the worst of them."""
    from phyloea.analysis.composition import LEVEL

    failed = [test for test in tests if test["p_value"] < LEVEL]
    failed.sort(key=lambda test: (test["p_value"], -test["chi_square"]))
    verdict = f"{len(failed)} of {len(tests)} sequences differ from that composition (p < {LEVEL})"
    return [
        ("chi-square", verdict),
        *(("", f"{shown(test['name'])}: p = {test['p_value']:.2g}") for test in failed[:_LISTED]),
        *[("", "and more, which --json lists")] * (len(failed) > _LISTED),
    ]
