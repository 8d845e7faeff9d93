"""The work on a finished tree, which like `phyloea score` is done in this very process."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from master.common.criteria import criteria
from master.support.branches import BranchTests
from master.support.reference import Reference, rooted_at_lowest
from phyloea.analysis.ancestral_tree import fitted_in_shape
from phyloea.analysis.scoring import Judge, Options
from phyloea.commands.machine import Machine
from phyloea.shims.inputs import saved_tree
from phyloea.shims.search import Outcome, hung, search
from phyloea.shims.session import Session
from protocol.alignments.alignment import Alignment
from protocol.messages import Reply, Request
from protocol.models.model import sample_size
from protocol.models.strings import format_scheme, parse_scheme
from protocol.trees.concordance import clades_of
from protocol.trees.keys import clade_keys, row_keys
from protocol.trees.phylogeny import Phylogeny, leaf_rows, to_tree
from protocol.trees.tree import Tree
from slave.data.arrays import Floats
from slave.verbs.fitness import KernelFitness

_ONE_CLIMB: dict[str, Any] = {"preset": "fast", "patience": 0}  # the least search that there is
# The bounds of a site's rate are IQ-TREE's. Between points so close, a parabola errs by 1%.
_RATES = np.geomspace(1e-5, 100, 113)


def judge_of(outcome: Outcome, optimize: str, model: str | None = None) -> Judge:
    """A judge under the outcome's fitted model, or another."""
    read = outcome.summary["type"]
    kind = {"mixed": None, "translated": "protein"}.get(read, read)
    options = Options(model or outcome.summary["model"], optimize, kind, None, None)
    return Judge(outcome.alignment.written_out("the work on the finished tree"), options)


def fitted_on(
    given: Phylogeny,
    source: str,
    alignment: Alignment,
    options: Mapping[str, Any],
    machine: Machine,
    outgroup: Sequence[str],
    session: Session,
) -> Outcome:
    """As `search`, but keep the `given` topology and the names of its inner nodes.

    A search that has the tree for its constraint chooses and fits the model. It would resolve
    polytomies, so the lengths are then fitted in the tree's own shape.
    """
    to_tree(given, alignment.names, source)  # refuses other taxa, in the name of the user's file
    rows = leaf_rows(given, alignment.names, source)
    labels = [alignment.names[rows[n]] if n in rows else x for n, x in enumerate(given.labels)]
    given = given._replace(labels=labels)
    path = saved_tree(given, "given.tree", session)
    fixed = _ONE_CLIMB | {"start": path, "constraint": path if len(rows) > 3 else None}
    outcome = search(alignment, {**options, **fixed}, machine, (), session)
    tree, warnings = hung(given, outgroup or alignment.names[:1])
    for warning in warnings:
        session.warn(warning)
    names = dict(zip(_node_keys(given, alignment), labels, strict=True))
    tree = tree._replace(labels=[names[key] for key in _node_keys(tree, alignment)])
    judge = judge_of(outcome, "branches")
    tree, reply = fitted_in_shape(judge, tree, source)
    session.say(f"On the given topology, the log-likelihood is {reply.fitness:.4f}")
    sites = sample_size(judge.scheme, alignment.sites)
    summary = outcome.summary | criteria(reply.fitness, outcome.summary["free_parameters"], sites)
    summary["log_likelihood"] = reply.fitness
    summary["tree_length"] = math.fsum(filter(None, tree.lengths))
    return Outcome(alignment, summary, tree, [{} for _ in tree.parents])


def _clades(tree: Phylogeny, alignment: Alignment) -> list[int]:
    return clades_of(tree, {name: row for row, name in enumerate(alignment.names)})


def _node_keys(tree: Phylogeny, alignment: Alignment) -> list[object]:
    """Wherever the root is, a node is known by the lowest row in each direction from it."""
    clades, keys = _clades(tree, alignment), list[object]()
    for node, below in enumerate(tree.children()):
        sides = [clades[0] ^ clades[node], *(clades[child] for child in below)]
        keys.append(frozenset(side & -side for side in sides if side) if below else clades[node])
    return keys


def _side_keys(tree: Phylogeny, alignment: Alignment) -> list[int]:
    """As `Tree.side_keys`: by node, the key of its branch's side that lacks the first row."""
    own, rows = row_keys(len(alignment.rows)), leaf_rows(tree, alignment.names, "the tree")
    keys = clade_keys(tree.parents, ((node, own[row]) for node, row in rows.items()))
    everything, node = keys[0], min(rows, key=rows.__getitem__)
    while node >= 0:
        keys[node], node = keys[node] ^ everything, tree.parents[node]
    return keys


def with_branch_tests(outcome: Outcome, kinds: Sequence[str], replicates: int) -> Outcome:
    """Add these `kinds` of support: sh-alrt with so many `replicates`, alrt or abayes."""
    alignment, summary = outcome.alignment, outcome.summary
    if len(alignment.rows) < 4 or not kinds:
        return outcome
    judge = judge_of(outcome, "none")
    genome = rooted_at_lowest(judge.genome(outcome.tree, "the tree"))
    base = Request("support", model=summary["model"], tree=genome, replicates=max(replicates, 1))
    reference, slave = Reference(genome, ""), KernelFitness(judge.alignment)
    tests = BranchTests(base, reference, summary["seed"], reference.branches)
    for job in iter(tests.next_job, None):
        assert isinstance(job.request, Request)
        tests.receive(job, slave.answer(job.request))
    shares = {kind: tests.shares(kind) for kind in kinds}
    splits = _side_keys(outcome.tree, alignment)
    support = [
        earlier | {kind: 100 * shares[kind][split] for kind in kinds if split in shares[kind]}
        for earlier, split in zip(outcome.support, splits, strict=True)
    ]
    return outcome._replace(support=support)


def likeliest_rates(outcome: Outcome) -> Floats:
    """For each site, the factor of all branch lengths under which it alone is likeliest.

    The model's own variation in rate is left out (Meyer and von Haeseler 2003). The factor is the
    top of a parabola through the best of a grid of its logarithms, and the two beside that.
    """
    one_rate: dict[str, Any] = dict.fromkeys(("invariant", "shape", "free_rates"), ())
    one_rate |= {"categories": 1, "median": False, "invariant_counted": False, "linked": False}
    one_rate |= {"ascertained": False, "constant_sites": ()}
    scheme = tuple(each._replace(**one_rate) for each in parse_scheme(outcome.summary["model"]))
    judge = judge_of(outcome, "none", format_scheme(scheme))
    nodes, lengths = judge.genome(outcome.tree, "the tree")
    assert lengths
    trees = (Tree(nodes, tuple(rate * each for each in lengths)) for rate in _RATES.tolist())
    grid = np.array([judge.site_likelihoods(Reply(tree=tree)) for tree in trees])
    best = grid.argmax(axis=0)
    middle, sites = best.clip(1, len(_RATES) - 2), np.arange(grid.shape[1])
    left, top, right = (grid[middle + step, sites] for step in (-1, 0, 1))
    shift = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-300))
    return _RATES[best] * (_RATES[1] / _RATES[0]) ** np.where(best == middle, shift, 0)
