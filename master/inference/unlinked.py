"""The step that follows the search under `--branch-lengths unlinked`."""

from __future__ import annotations

from master.common.duplicates import restricted, with_duplicates
from master.common.edits import lengths_of
from master.common.script import Batches
from master.common.stage import Individual, Problem
from master.inference.chain import Steps, scripted
from master.inference.findings import Findings
from master.setup.plan import Plan
from master.support.measure import EFFORT
from master.support.rearranging import rearranged
from protocol.checks.scale import open_scale_warnings, shrunk_tree
from protocol.messages import Reply, Request
from protocol.models.strings import parse_scheme
from protocol.text.files import listed
from protocol.trees.phylogeny import Phylogeny, from_tree
from protocol.trees.tree import Tree
from protocol.unlinked import better, joined, mean_tree, own_requests, shares_of

_TOLERANCE = 1e-4  # of each partition's fit, so that those of a hundred add up to little
_PROPOSERS = 16  # the largest partitions, whose own best trees are rivals; small ones add noise
_SATURATED = 10.0  # substitutions a site: where IQ-TREE stops, and the likelihood is long flat


def unlink(
    plan: Plan, problem: Problem, best: Individual, rivals: list[Tree], findings: Findings
) -> Steps[Individual]:
    """Give each partition its own lengths, and improve the tree under these.

    Args:
        plan: The run's.
        problem: That of the search, which had proportional lengths.
        best: Its result.
        rivals: The other trees that it visited, best first.
        findings: Takes the partitions' trees, and warnings.

    Returns:
        The tree with the mean lengths, and the sum of the log-likelihoods of the partitions' trees.
    """
    shares = shares_of(parse_scheme(problem.base.model), plan.alignment)
    best = best._replace(values=best.values or problem.base.model)
    program = _improved(problem.base._replace(seed=problem.seed), best, rivals, shares)
    searched = best.tree.split_keys()
    best, fits, warnings = yield from scripted("unlinked lengths", program)
    if best.tree.split_keys() != searched:
        findings.outlook = None  # it speaks of another tree
    trees = [_written(fit, rows, plan) for fit, (rows, _) in zip(fits, shares, strict=True)]
    names = findings.subset_names() or plan.partition_names or range(1, len(trees) + 1)
    longest = (max(filter(None, tree.lengths), default=0) for tree in trees)
    if saturated := [str(name) for name, x in zip(names, longest, strict=True) if x > _SATURATED]:
        warnings.append(
            f"a branch of partition {listed(saturated)} is saturated, and lengthens the mean "
            "tree's; check those sequences, or use --branch-lengths proportional"
        )
    findings.own_trees = trees
    findings.warnings += warnings
    return best


def _improved(
    base: Request, best: Individual, rivals: list[Tree], shares: list[tuple[int, float]]
) -> Batches[tuple[Individual, list[Reply], list[str]]]:
    """Fit and rearrange in turn.

    Where partitions differ in their lengths, linked ones can mislead a search by more than an
    interchange. A single partition is not misled so, and its own climb proposes such moves.
    """
    fits = yield _fits(base, Tree(best.tree.nodes), best.values)
    best = _whole(fits, best.values, shares)
    if len(best.tree.leaves()) > 3:
        own = own_requests(base._replace(verb="climb", values=best.values, tree=best.tree))
        largest = sorted(range(len(own)), key=lambda k: -shares[k][1])[:_PROPOSERS]
        climbs = yield [own[k]._replace(tree=fits[k].tree, effort=EFFORT) for k in largest]
        # The two kinds of rivals take turns, since only so many are tried.
        places = [*enumerate(rivals), *enumerate(each.tree for each in climbs if each.tree)]
        rivals = [tree for _, tree in sorted(places, key=lambda place: place[0])]
    while (found := (yield from rearranged(base._replace(unlinked=1), best, rivals))) is not best:
        others = yield _fits(base, Tree(found.tree.nodes), found.values)
        if (refitted := _whole(others, found.values, shares)).fitness <= best.fitness:
            break
        best, fits = refitted, others
    # So far all fits began with the bare topology, as those within a slave's jobs do.
    fits = better(fits, (yield _fits(base, best.tree, best.values)))
    best = _whole(fits, best.values, shares)
    return best, fits, (yield from _open_scales(base, best, fits))


def _fits(base: Request, tree: Tree, values: str) -> list[Request]:
    """A job for each partition's lengths and model."""
    fit = base._replace(verb="fit", method="all", tolerance=_TOLERANCE, constraint="")
    return own_requests(fit._replace(tree=tree, values=values))


def _whole(fits: list[Reply], values: str, shares: list[tuple[int, float]]) -> Individual:
    tree = mean_tree(fits, shares)
    whole = joined(fits, parse_scheme(values), tree)
    return Individual(tree, whole.fitness, whole.values)


def _open_scales(base: Request, best: Individual, fits: list[Reply]) -> Batches[list[str]]:
    """Under +ASC, warn if a partition's tree fits as well at a fraction of its size."""
    requests = own_requests(base._replace(verb="score", values=best.values, tree=best.tree))
    for request, fit in zip(requests, fits, strict=True):
        scheme = parse_scheme(request.model)
        if fit.tree and (tree := shrunk_tree(scheme, fit.tree)):
            (shrunk,) = yield [request._replace(tree=tree)]
            scores = {tree: shrunk.fitness}
            if found := open_scale_warnings(scheme, fit.tree, fit.fitness, scores.__getitem__):
                return found
    return []


def _written(fit: Reply, rows: int, plan: Plan) -> Phylogeny:
    """A partition's tree on the `rows` that have data. Fewer than two make none, and get all."""
    assert fit.tree
    tree, _ = with_duplicates(fit.tree, plan.duplicates)
    if rows.bit_count() < 2:
        tree = Tree(tree.nodes, (0.0,) * len(lengths_of(tree)))
    else:
        tree = restricted(tree, [row for row in tree.leaves() if rows >> row & 1])
    return from_tree(tree, plan.alignment.names)
