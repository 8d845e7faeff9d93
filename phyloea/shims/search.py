"""An ordinary run of phyloea on a stand-in's behalf, and its results as data."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from master.setup.config import Config
from master.setup.options import configure
from phyloea.commands.infer import launch
from phyloea.commands.machine import Machine
from phyloea.shims.session import Session
from protocol.alignments.alignment import Alignment
from protocol.formats.newick import parse_newick
from protocol.models.model import Model
from protocol.trees.phylogeny import Phylogeny
from protocol.trees.rooting import contracted, rooted, unrooted

Support = dict[str, float]  # a branch's values in percent, by their kinds
# The lines of phyloea's log that the session has already, or that name files which will go.
_LEFT_OUT = ("Command:", "Tree:", "Other files:", "Gene trees:", "Species tree:", "Table:")


class Stopped(Exception):
    """The run has ended early, and has said why."""

    def __init__(self, status: int) -> None:
        self.status = status


class Outcome(NamedTuple):
    """A finished search.

    Attributes:
        alignment: Its data.
        summary: The fields of X.json.
        tree: Unrooted, with the outgroup first. An inner node's label is its name, if it has one.
        support: That of the branch above each node.
    """

    alignment: Alignment
    summary: dict[str, Any]
    tree: Phylogeny
    support: Sequence[Support]


def search(
    alignment: Alignment,
    options: Mapping[str, Any],
    machine: Machine,
    outgroup: Sequence[str],
    session: Session,
) -> Outcome:
    """Search the file at `alignment.path`, or resume the search that the session's folder holds.

    Args:
        alignment: The data.
        options: Keywords for `configure`.
        machine: The cores and the memory that it may use.
        outgroup: The taxa to write first; by default the first of the alignment.
        session: Gets the run's log and its files.

    Raises:
        Stopped: The run failed or was interrupted.
    """
    config = run_configuration(alignment.path, options, session)
    summary = finished(lambda: launch(config, machine, session.command), session)
    tree, warnings = hung(own_trees("tree", session)[0], outgroup or alignment.names[:1])
    for warning in warnings:
        session.warn(warning)
    return Outcome(alignment, summary, *unlabelled(tree, summary))


def run_configuration(path: str, options: Mapping[str, Any], session: Session) -> Config:
    """Raises InputError if the options are bad. The log shows them, so that they can be reused."""
    config = configure(path, **options)
    session.say(f"Runs as:    {shlex.join(config.words()[1:])}")
    return config._replace(prefix=session.path("run"), quiet=True)


def finished(run: Callable[[], int], session: Session) -> dict[str, Any]:
    """Call `run`, which gives an exit status; pass on its log, and return its X.json."""
    with suppress(FileNotFoundError):
        os.unlink(session.path("run.json"))  # an earlier call was stopped after its search
    if status := run():
        raise Stopped(status)
    summary = json.loads(own_text("json", session))
    lines = own_text("log", session).splitlines()
    session.say(*(line for line in lines if not line.startswith(_LEFT_OUT)))
    session.warnings += [each for each in summary["warnings"] if each not in session.warnings]
    return summary


def own_text(suffix: str, session: Session) -> str:
    """The run's file X.`suffix`."""
    with open(session.path(f"run.{suffix}"), encoding="utf-8", errors="surrogateescape") as file:
        return file.read()


def own_trees(suffix: str, session: Session) -> list[Phylogeny]:
    return parse_newick(own_text(suffix, session), suffix)


def unlabelled(tree: Phylogeny, summary: Mapping[str, Any]) -> tuple[Phylogeny, list[Support]]:
    """Part a tree from its labels, whose kinds the run's `summary` gives."""
    kinds, inner = (summary["support"] or {}).get("kinds", ()), set(tree.parents)
    labels, support = list(tree.labels), list[Support]()
    for node, label in enumerate(labels):
        values = label.split("/") if label and node in inner else ()
        support.append(dict(zip(kinds, map(float, values), strict=False)))
        labels[node] = "" if node in inner else label
    return tree._replace(labels=labels), support


def labelled(
    tree: Phylogeny, support: Sequence[Support], label: Callable[[str, Support], str]
) -> Phylogeny:
    """The tree, with a `label` made from the name and the support of each inner node."""
    inner, nodes = set(tree.parents), enumerate(tree.labels)
    return tree._replace(labels=[label(x, support[n]) if n in inner else x for n, x in nodes])


def hung(tree: Phylogeny, outgroup: Sequence[str]) -> tuple[Phylogeny, list[str]]:
    """The unrooted tree with the `outgroup` as its first branch, and a warning if that is none."""
    if outgroup[1:]:  # makes it a subtree, and `rooted` puts that first
        names = (tree.labels[leaf] for leaf in tree.leaves())
        tree, _ = hung(tree, [next(name for name in names if name not in outgroup)])
    tree, warnings = rooted(tree, None, outgroup)
    first, rest = tree.children()[0]
    if rest not in tree.parents:
        return unrooted(tree), warnings
    lengths = list(tree.lengths)
    if (half := lengths[first]) is not None:
        lengths[first] = half + (lengths[rest] or 0.0)
    return contracted(tree._replace(lengths=lengths), {rest}), warnings


def dna_values(model: Model) -> tuple[Sequence[float], Sequence[float]] | None:
    """The frequencies of ACGT, and the rates from AC to GT with the last as 1; if it has such."""
    if model.family.kind != "dna" or model.components:
        return None
    frequencies = model.frequencies or (0.25,) * 4
    rates = model.family.exchangeabilities(model.family, model.exchange or (), frequencies)
    return frequencies, [rate / rates[-1] for rate in rates]
