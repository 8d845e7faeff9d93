"""The stand-in for FastTree: one cheap climb, with the tree on standard output."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from phyloea.analysis.scoring import Judge, Options, use_one_thread
from phyloea.commands.destination import check_output, deliver
from phyloea.commands.machine import Machine
from phyloea.shims.flags import Arguments, Flags
from phyloea.shims.inputs import Respelling, respelled, saved_tree, searchable
from phyloea.shims.search import Outcome, Stopped, Support, dna_values, labelled, search
from phyloea.shims.session import VERSION_WORD, Session, disclaimer
from protocol import VERSION
from protocol.alignments.alignment import Alignment
from protocol.errors import InputError
from protocol.formats.newick import format_newick
from protocol.formats.readers import read_alignment
from protocol.formats.readers.assemble import assemble
from protocol.formats.readers.detect import format_of, parse_matrix
from protocol.formats.tree_files import read_trees
from protocol.models.strings import parse_model
from protocol.text.files import read_text
from protocol.text.streams import is_stream, source_name
from protocol.trees.phylogeny import Phylogeny, from_tree

FLAGS = Flags(
    "FastTree",
    taken={
        "-nt": "DNA, under JC (default: protein, under JTT)",
        "-gtr": "GTR",
        "-gtrrates AC AG AT CG CT GT": "GTR with these rates",
        "-gtrfreq A C G T": "GTR with these frequencies",
        "-wag": "WAG",
        "-lg": "LG",
        "-gamma": "gamma rates, which also take the place of CAT",
        "-nocat": "one rate for all sites",
        "-cat N": "1 is -nocat",
        "-nosupport": "no SH-aLRT support, which otherwise runs from 0 to 1",
        "-boot N": "its replicates (default: 1000)",
        "-intree FILE": "a tree to start from, for each alignment",
        "-intree1 FILE": "one for all alignments",
        "-mllen": "with -nome and -intree: keep the topology",
        "-nome": "see -mllen",
        "-constraints FILE": "splits to keep, as an alignment of 0 and 1",
        "-n N": "read so many alignments, in PHYLIP's format",
        "-seed N": "(default: 1)",
        "-threads N": "(default: OMP_NUM_THREADS, or else all for FastTreeMP and 1 for others)",
        "-out FILE": "the tree (default: standard output)",
        "-log FILE": "the log, with the fitted model",
        "-quote": "keep names whole, and quote them",
        "-quiet": "print errors only",
        "-help -h -expert -version": "show this",
    },
    tuning=r"-fastest, -slow, -2nd, -no2nd, -top, -notop, -topm X, -close X, -refresh X, -nj, "
    r"-bionj, -pseudo [[0-9.]+], -rawdist, -nomatrix, -matrix FILE, -nni N, -spr N, -sprlength N, "
    "-mlnni N, -mlacc N, -slownni, -constraintWeight X, -nopr, -verbose N, -double-precision",
    refused={
        "-noml": "minimum-evolution trees (`phyloea nj` joins neighbours)",
        "-makematrix": "a matrix of distances",
        "-trans": "this format of matrix (`phyloea infer --model` reads PAML's)",
    },
)
_BANNER = f"FastTree {VERSION} stand-in: {disclaimer('FastTree')}"
_USAGE = f"Usage for FastTree version {VERSION_WORD} (a stand-in; {disclaimer('FastTree')}):"
_FORMS = "  FastTree [options] alignment > tree\n  FastTree [options] < alignment > tree\n"
_PHYLIP_HEADER = r"(?m)^(?=[ \t]*[0-9]+[ \t]+[0-9]+[ \t]*$)"


def run(command: list[str]) -> int:
    """Do what FastTree would for this command line, and return the exit status."""
    args = Arguments(FLAGS, command[1:])
    if "-help" in args:
        print(_BANNER, _FORMS, FLAGS.help(), sep="\n", end="", file=sys.stderr)
        return 0
    if not args.files and os.isatty(0):
        print(_USAGE, _FORMS, FLAGS.help(), sep="\n", end="", file=sys.stderr)
        return 0
    if args.files[1:]:
        raise InputError(f"give one alignment, not {' and '.join(args.files[:2])}")
    path = args.files[0] if args.files else "-"
    for flag in ("-out", "-log"):
        inputs = map(args.get, ("-intree", "-intree1", "-constraints"))
        check_output(args.get(flag), True, path, *inputs)
    try:
        alignments = _alignments(path, args.count("-n", 1), _options(args)["type"])
    except InputError:
        if not command[1:]:  # a caller that asks for the version
            print(_USAGE, _FORMS, FLAGS.help(), sep="\n", end="", file=sys.stderr)
        raise
    with tempfile.TemporaryDirectory(prefix="phyloea-") as folder:
        session = Session(command, folder, None if "-quiet" in args else sys.stderr)
        try:
            trees = list(_trees(alignments, path, args, session))
        except Stopped as stop:
            return stop.status
    deliver((format_newick(t, quote_all="-quote" in args) + "\n" for t in trees), args.get("-out"))
    if "-log" in args:
        deliver(session.log(), args.get("-log"))
    return 0


def _trees(
    alignments: list[Alignment], path: str, args: Arguments, session: Session
) -> Iterator[Phylogeny]:
    options, count = _options(args), len(alignments)
    machine = Machine(cores=_cores(args, session.command[0]))
    starts = _starts(args, count, session)
    fixed = len(args.among("-mllen -nome")) == 2 and bool(starts)
    args.idle += [] if fixed else args.among("-mllen -nome")
    session.open(_BANNER, args)
    if "+G4" in options["model"]:
        session.note("four gamma rates take the place of FastTree's CAT and its 20 gamma rates")
    replicates = 0 if "-nosupport" in args else args.count("-boot", 1000)
    respell = str if "-quote" in args else _short
    if table := args.get("-constraints"):
        constraint = _constraint(table, respell, session)
        options["constraint"] = saved_tree(constraint, "constraint.tree", session)
    for number, alignment in enumerate(alignments):
        alignment = searchable(alignment, count == 1 and not is_stream(path), respell, session)
        if fixed or len(alignment.rows) < 3:
            use_one_thread()
        if len(alignment.rows) < 3:
            outcome = _pair(alignment, options["model"], session)
        elif fixed:
            from phyloea.shims.refits import fitted_on, with_branch_tests

            outcome = fitted_on(*starts[number], alignment, options, machine, (), session)
            outcome = with_branch_tests(outcome, ["sh-alrt"] * bool(replicates), replicates)
        else:
            more = {"support": "sh-alrt", "replicates": replicates} if replicates else {}
            more["start"] = saved_tree(starts[number][0], "start.tree", session) if starts else None
            outcome = search(alignment, options | more, machine, (), session)
        session.say(*_model_lines(outcome.summary))
        yield labelled(outcome.tree, outcome.support, _label)


def _options(args: Arguments) -> dict[str, Any]:
    """FastTree always gives the same tree for one command, so the seed has a default."""
    if "-nt" not in args:
        matrix = "LG" if "-lg" in args else "WAG" if "-wag" in args else "JTT"
    elif args.among("-gtr -gtrrates -gtrfreq"):
        rates, frequencies = (args.get(flag) or "" for flag in ("-gtrrates", "-gtrfreq"))
        matrix = "GTR" + (rates and f"{{{rates}}}") + "+F" + (frequencies and f"U{{{frequencies}}}")
    else:
        matrix = "JC"
    if unfit := args.among("-wag -lg" if "-nt" in args else "-gtr -gtrrates -gtrfreq"):
        cure = "is for protein; drop -nt" if "-nt" in args else "is for DNA; add -nt"
        raise InputError(f"{unfit[0]} {cure}")
    varied = "-gamma" in args or not ("-nocat" in args or args.count("-cat", 20) == 1)
    return {
        "preset": "fast",  # one climb alone left a real gene 35 log units behind FastTree
        "type": "dna" if "-nt" in args else "protein",
        "model": matrix.replace(" ", "/") + "+G4" * varied,
        "seed": args.get("-seed") or 1,
        "redo": True,  # each alignment of -n uses the folder afresh
    }


def _cores(args: Arguments, program: str) -> int | None:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    usual = int(asked) if re.fullmatch("[0-9]{1,9}", asked) else int("MP" not in program)
    return args.count("-threads", usual) or None


def _alignments(path: str, count: int, kind: str) -> list[Alignment]:
    if count == 1:
        return [read_alignment(path, kind, 2, sparse=True)]
    text, source = read_text(path), source_name(path)
    pieces = [each for each in re.split(_PHYLIP_HEADER, text) if each.strip()]
    if format_of(text) != "phylip" or not 0 < count <= len(pieces):
        raise InputError(f"{source}: -n {count} needs so many alignments, in PHYLIP's format")
    texts = {f"{source}, alignment {n + 1}": pieces[n] for n in range(count)}
    return [assemble(parse_matrix(each, name), name, kind, 2) for name, each in texts.items()]


def _short(name: str) -> str:
    return re.split(r"[\s(),:]", name, maxsplit=1)[0]


def _starts(args: Arguments, count: int, session: Session) -> list[tuple[Phylogeny, str]]:
    """A tree for each alignment, with its name in messages; or none."""
    if not (path := args.get("-intree1") or args.get("-intree")):
        return []
    trees = read_trees(path, session.warn)
    trees = trees[:1] * count if "-intree1" in args else trees
    if len(trees) < count:
        raise InputError(f"{path} has {len(trees)} trees for {count} alignments; use -intree1")
    return [(tree, path) for tree in trees]


def _constraint(path: str, respell: Respelling, session: Session) -> Phylogeny:
    """The tree whose splits are the columns of -constraints."""
    from protocol.trees.splits import from_splits

    table = respelled(read_alignment(path, "discrete", 4), respell, session)
    rows = {name: row for name, row in zip(table.names, table.rows, strict=True) if row.strip(b"-")}
    sides = {1 << bit for bit in range(1, len(rows))} | {(1 << len(rows)) - 2}
    for column in zip(*rows.values(), strict=True):
        side = sum(1 << bit for bit, state in enumerate(column) if state != column[0])
        if set(column) - set(b"01") or any(side & each not in (0, side, each) for each in sides):
            raise InputError(
                f"{path}: this stand-in takes only constraints that fit in one tree; give 0 or 1 "
                "for the same taxa in every column, and no columns that contradict each other"
            )
        sides |= {side} - {0}
    if len(rows) < 4:
        raise InputError(f"{path}: a split needs four taxa with 0 or 1; drop -constraints")
    return from_splits(dict.fromkeys(sides), list(rows), {})


def _pair(alignment: Alignment, model: str, session: Session) -> Outcome:
    """Two sequences have no tree to search for, but FastTree's callers expect their distance."""
    judge = Judge(alignment, Options(model, "all", alignment.kind, None, None))
    pair = Phylogeny((-1, 0, 0), ("", *alignment.names), (None,) * 3)
    reply = judge.fitted(judge.genome(pair, "the pair"))
    for warning in judge.warnings:
        session.warn(warning)
    assert reply.tree
    summary = {"model": reply.values, "log_likelihood": reply.fitness}
    return Outcome(alignment, summary, from_tree(reply.tree, alignment.names), [{}] * 3)


def _label(name: str, support: Support) -> str:
    return f"{support['sh-alrt'] / 100:.3f}" if support else ""


def _model_lines(summary: dict[str, Any]) -> Iterator[str]:
    """The lines of FastTree's log that Gubbins reads."""
    model = parse_model(summary["model"])
    if model.family.name == "JC":
        yield "ML Model: Jukes-Cantor"
    elif values := dna_values(model):
        for title, numbers in zip(("GTRFreq", "GTRRates"), values, strict=True):
            yield "\t".join([title, *(f"{number:.4f}" for number in numbers)])
    yield f"TreeLogLk\tML_Lengths\t{summary['log_likelihood']:.4f}"
