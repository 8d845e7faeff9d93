"""Build the neighbour-joining tree (Saitou and Nei 1987) of an alignment."""

from __future__ import annotations

import argparse

from master.setup.options import add_reference
from phyloea.commands.destination import add_output, check_output, deliver, warn
from protocol.alignments.alignment import SYMBOLS
from protocol.errors import InputError
from protocol.formats.newick import format_newick
from protocol.formats.readers import read_alignment
from protocol.models.model import DEFAULT_MODELS
from protocol.models.strings import parse_model
from protocol.text.files import shown
from protocol.trees.phylogeny import from_tree

EXAMPLES = """\
examples:
  phyloea nj examples/example.fasta
  phyloea nj examples/example.fasta --distance k80 -o nj.tree
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("alignment", metavar="ALIGNMENT")
    parser.add_argument(
        "--distance",
        choices=("jc", "k80", "p"),
        default="jc",
        type=str.lower,
        help="Jukes and Cantor's (the default), Kimura's for DNA, or the uncorrected share",
    )
    parser.add_argument("--type", choices=tuple(SYMBOLS), help="overrule the guessed data type")
    add_reference(parser)
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    import numpy as np

    from slave.data.patterns import compress
    from slave.search.distances import SATURATED, distance_matrix
    from slave.search.joining import join_neighbours

    check_output(args.output, args.redo, *filter(None, (args.alignment, args.reference)))
    alignment = read_alignment(args.alignment, args.type, reference=args.reference)
    names, kind = alignment.names, alignment.kind
    if kind not in SYMBOLS or len(names) < 2:
        raise InputError(f"{args.alignment}: give at least 2 sequences, with one type of data")
    if args.distance == "k80" and kind != "dna":
        raise InputError(f"{args.alignment} is not DNA, which k80 needs; use --distance jc")
    for note in alignment.notes:
        warn("nj", note)
    patterns = compress(alignment, parse_model(DEFAULT_MODELS[kind]))
    distances = distance_matrix(patterns.masks, patterns.weights, patterns.states, args.distance)
    if len(pairs := np.argwhere(np.triu(distances >= SATURATED))):
        one, other = (shown(names[row]) for row in pairs[0])
        warn(
            "nj",
            f"{len(pairs)} of the pairs, such as {one} and {other}, differ too much to be "
            f"corrected; their distance is set to {SATURATED:g}",
        )
    tree = from_tree(join_neighbours(distances, range(len(names))), names)
    deliver(format_newick(tree) + "\n", args.output)
