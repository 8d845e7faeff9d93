"""Search for the best tree of an alignment, with a master and slaves on this machine.

A stopped run resumes by itself when the same command is given again.
"""

from __future__ import annotations

import argparse
import os
import shlex
from functools import partial

from master.main import search
from master.options import add_search_options, data_type, plain_model
from master.presets import resolve_settings
from phyloea.capacity import default_slaves
from phyloea.entry import own_command
from protocol.errors import InputError, run_command
from simdist.local import run_local

EXAMPLES = """\
phyloea infer genes.fasta
phyloea infer genes.fasta --model 'K80{4}+G4' --seed 1 --prefix results/a
phyloea infer genes.fasta --model auto --support sh-alrt,ufboot --outgroup Platypus
phyloea infer genes.phy --partitions genes.nex --preset thorough --max-time 11.5h
phyloea infer traits.nex --criterion parsimony
phyloea infer genes.fasta --preset thesis --slave phyloea-slave-phyml
"""

MAX_SLAVES = 4096
_OUR_SLAVES = ("phyloea-slave", "phyloea-slave-phyml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s ALIGNMENT [options]"
    parser.add_argument(
        "alignment", metavar="ALIGNMENT", help="FASTA, PHYLIP, NEXUS, Clustal or Stockholm"
    )
    parser.add_argument(
        "--slaves",
        metavar="N",
        type=_slave_count,
        help="the tree does not depend on it (default: one a core, as memory allows)",
    )
    parser.add_argument(
        "--slave",
        metavar="CMD",
        help="another slave's command line; ours may be named alone (default: phyloea-slave)",
    )
    add_search_options(parser)


def run(args: argparse.Namespace) -> int:
    resolve_settings(args.preset, args)  # bad usage should start no process
    if os.path.exists(args.alignment) and not (
        os.path.isfile(args.alignment) or os.path.isdir(args.alignment)
    ):
        raise InputError(
            f"{args.alignment} is a pipe or a device, but the master and every slave must each "
            "read the alignment; save it to a file first"
        )
    # The master is a fork of this process, which spares it an interpreter's start and imports.
    command = ["phyloea", "infer", *args.words]
    master = partial(run_command, "phyloea infer", partial(search, args, command))
    return run_local(
        master, _slave_command(args), args.slaves or default_slaves(args.alignment, data_type(args))
    )


def _slave_command(args: argparse.Namespace) -> list[str]:
    try:
        program, *words = shlex.split("phyloea-slave" if args.slave is None else args.slave)
    except ValueError:
        raise InputError(f"--slave {args.slave!r} needs a program and balanced quotes") from None
    model = plain_model(args)
    if program not in _OUR_SLAVES:
        return [program, *words]
    if all(word.startswith("--") for word in words):
        words.insert(0, os.path.join(os.curdir, args.alignment))
    given = {word.partition("=")[0] for word in words}
    for option, value in (("--model", model), ("--type", data_type(args))):
        if value and option not in given:
            words.append(f"{option}={value}")
    return [*own_command(program), *words]


def _slave_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= MAX_SLAVES):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MAX_SLAVES}")
    return int(text)
