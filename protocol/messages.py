"""Extended lines: a verb, then tab-separated `name=value` fields.

See docs/reference/protocol.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from protocol.errors import InputError, PhyloeaError
from protocol.genome import format_genome, parse_genome
from protocol.trees.tree import Tree

PROTOCOL_VERSION = 1
VERBS = ("hello", "start", "score", "fit", "climb", "support", "species", "place", "profiles")
# The kicks that a sector gets when built afresh, and so the trials that it counts for. They cost
# little, and paid on some of six rugged alignments.
IMMIGRANT_KICKS = 2
BY_NAME = "by_name"  # in `can`: the slave has the data of the greeting's field of that name


class Request(NamedTuple):
    """A job. Its reply depends on these fields and on nothing else."""

    verb: str
    data: str = ""  # the alignment's digest
    model: str = ""  # as the user gave it: braces fix a value, the rest may be fitted
    values: str = ""  # the model with its current values, from an earlier reply
    parsimony: str = ""  # "missing" or "state": how gaps count; fitness is then minus the length
    resample: int = 0  # if not 0, the seed of a bootstrap sample of the columns
    sampling: str = ""  # "genes" or "genes-and-sites": what samples draw, if not single sites
    loci: tuple[str, ...] = ()  # for `sampling`: each gene's columns, as in a model string
    unlinked: int = 0  # if 1, each partition has lengths of its own, which the job fits anew
    constraint: str = ""  # a Newick tree over row numbers that the result must display
    seed: int = 0  # for whatever the job does at random
    effort: int = 1  # how hard to try, counted in work and never in seconds
    method: str = ""  # which of the verb's ways to take
    tolerance: float = 0.01  # gains in log-likelihood below this are not chased
    floor: float = -math.inf  # give up on a tree that stays below this fitness
    replicates: int = 0  # how many perturbations, or samples of the columns
    rows: tuple[int, ...] = ()  # the leaves of a new tree; none means all
    focus: tuple[int, ...] = ()  # nodes of `tree`, by position, whose branches to work on
    tree: Tree | None = None
    mates: tuple[Tree, ...] = ()  # further trees, to recombine or compare with `tree`
    rivals: tuple[str, ...] = ()  # other values under which to score the columns of `model`
    genes: tuple[str, ...] = ()  # gene trees, as protocol/gene_trees.py writes them
    sector: tuple[int, ...] = ()  # the inner nodes of `tree`, by position, that a climb is about
    gene: str = ""  # which of a slave's many alignments is meant
    sparse: int = 0  # if 1, the job is one of the search among nearly identical genomes
    ancestors: tuple[str, ...] = ()  # sequences of the leaves of `tree` that are no rows
    by_name: str = ""  # in a greeting: the digest of the rows sorted by name, for the jobs to come
    profiles: str = ""  # for +SSF: the checksum of the slave's file of site frequencies
    mixture: str = ""  # or the values of a profile mixture, whose posterior means they are
    guide: Tree | None = None  # on this tree


class Reply(NamedTuple):
    """A slave's answer to a `Request`.

    Attributes:
        fitness: The log-likelihood of `tree` under `values`, or minus its parsimony length.
        values: The model, with every parameter's value in braces.
        tree: The resulting tree, with its lengths.
        numbers: Further results, whose meaning the verb gives.
        can: In answer to `hello`, what the slave is able to do.
        note: Text for a person.
        ancestors: Sequences of inner nodes, for the field of that name in a later request.
        refusal: Why a job about one of many genes was not done. The run goes on without the gene.
    """

    fitness: float = 0.0
    values: str = ""
    tree: Tree | None = None
    numbers: tuple[float, ...] = ()
    can: tuple[str, ...] = ()
    note: str = ""
    ancestors: tuple[str, ...] = ()
    refusal: str = ""


def _sequence(read: Callable[[str], Any], write: Callable[[Any], str], separator: str) -> Any:
    return (
        lambda text: tuple(map(read, text.split(separator))) if text else (),
        lambda items: separator.join(map(write, items)),
    )


def _count(text: str) -> int:
    value = int(text)
    if not 0 <= value < 2**63:
        raise ValueError(text)
    return value


def _number(text: str) -> float:
    value = float(text)
    if math.isnan(value):
        raise ValueError(text)
    return value


def _numbers(text: str) -> tuple[float, ...]:
    """A reply of the verb `support` has tens of thousands, so this takes no loop in Python."""
    if "nan" in text.lower():
        raise ValueError(text)
    return tuple(map(float, text.split(" "))) if text else ()


def _genome(tree: Tree) -> str:
    return format_genome(tree, " ")


# The jobs of a generation all carry one tree.
_TREE = lru_cache(maxsize=1)(parse_genome), lru_cache(maxsize=1)(_genome)


_TEXT = (str, lambda text: " ".join(text.split()))
_CODECS: dict[str, Any] = {
    **dict.fromkeys(
        ("resample", "unlinked", "seed", "effort", "replicates", "sparse"), (_count, str)
    ),
    **dict.fromkeys(("tolerance", "floor", "fitness"), (_number, str)),
    **dict.fromkeys(("rows", "focus", "sector"), _sequence(_count, str, " ")),
    "mates": _sequence(parse_genome, _genome, ";"),
    **dict.fromkeys(("loci", "rivals", "genes", "ancestors"), _sequence(str, str, ";")),
    **dict.fromkeys(("tree", "guide"), _TREE),
    "numbers": (_numbers, lambda numbers: " ".join(map(str, numbers))),
    "can": (lambda text: tuple(text.split()), " ".join),
}


def _write_fields(message: Request | Reply) -> list[str]:
    defaults = message._field_defaults
    return [
        f"{name}={_CODECS.get(name, _TEXT)[1](value)}"
        for name, value in zip(message._fields, message, strict=True)
        if name in defaults and value != defaults[name]
    ]


def _read_fields(fields: list[str], known: dict[str, Any]) -> dict[str, Any]:
    """Fields that this release does not know are skipped, so that later ones can add hints."""
    values = {}
    for field in fields:
        name, equals, text = field.partition("=")
        if not equals:
            raise InputError(f"field {field[:40]!r} must have the form name=value")
        if name in known:
            try:
                values[name] = _CODECS.get(name, _TEXT)[0](text)
            except InputError as error:
                raise InputError(f"field {name}: {error}") from None
            except ValueError:
                raise InputError(f"field {name}: cannot read {text[:40]!r}") from None
    return values


def is_extended(line: str) -> bool:
    """Whether a line starts with a verb. Any other is a plain line: a bare genome to score."""
    return line.partition("\t")[0].rstrip() in VERBS


def format_request(request: Request) -> str:
    """A job as one line, without its end. Fields that have their default value are left out."""
    return "\t".join([request.verb, f"version={PROTOCOL_VERSION}", *_write_fields(request)])


def parse_request(line: str) -> Request:
    """Read an extended line. Raises InputError for an unknown verb, version or value."""
    verb, *fields = line.rstrip("\r\n").split("\t")
    if verb not in VERBS:
        raise InputError(f"unknown verb {verb[:40]!r}; use one of {', '.join(VERBS)}")
    if f"version={PROTOCOL_VERSION}" not in fields:
        raise InputError(
            f"this slave needs the field version={PROTOCOL_VERSION}; "
            "use a master and a slave of the same release"
        )
    return Request(verb, **_read_fields(fields, Request._field_defaults))


def format_reply(reply: Reply) -> str:
    """A reply as one line, without its end. Fields that have their default value are left out."""
    return "\t".join(["ok", *_write_fields(reply)])


def format_refusal(error: PhyloeaError) -> str:
    """The line by which a slave hands an error to the master, which `parse_reply` raises again."""
    return f"error\tstatus={error.status}\tnote={' '.join(str(error).split())}"


def parse_reply(line: str) -> Reply:
    """Read the answer to an extended line. A slave's refusal is raised as the error that it was."""
    word, *fields = line.rstrip("\r\n").split("\t")
    if word not in ("ok", "error"):
        raise PhyloeaError(
            f"the slave answered {line.strip()[:60]!r} to an extended line; "
            "use phyloea-slave, or --preset thesis for a slave that knows plain lines only"
        )
    reply = Reply(**_read_fields(fields, Reply._field_defaults))
    if word == "error":
        raise (InputError if "status=2" in fields else PhyloeaError)(reply.note)
    return reply
