"""The verbs that leave a topology as it is: start, score and fit."""

from __future__ import annotations

import random

from protocol.errors import InputError
from protocol.messages import Reply
from slave import rates
from slave.fitting import fit_all, fit_lengths, fit_model
from slave.scorer import Genome
from slave.starts import build_start, with_rough_lengths
from slave.task import Task

_SCORE_TOLERANCE = 1e-4
_UNTIL_CONVERGED = 200


def answer_start(task: Task) -> Reply:
    request = task.request
    task.climber()
    rng = random.Random(request.seed)
    return task.reply(build_start(task.data, request.method or "parsimony", task.rows(), rng))


def starting_genome(task: Task) -> Genome:
    """The request's tree, with rough lengths if it has none that will do."""
    genome, tree = task.genome(), task.request.tree
    task.climber()
    if task.data.by_parsimony or (tree and tree.lengths is None):
        return with_rough_lengths(task.data, genome)
    return genome


def answer_score(task: Task) -> Reply:
    data, tree = task.data, task.request.tree
    if tree and tree.lengths and not data.by_parsimony:
        genome = task.genome()
    else:
        genome = starting_genome(task)
        if not data.by_parsimony:
            # At the usual bound, each branch that should have no length costs up to 0.01.
            data.climber.tree.shortest /= 100
            genome = fit_lengths(data, genome, task.values, _SCORE_TOLERANCE)
    others = tuple(float(data.score(mate, task.values)) for mate in task.mates(genome))
    return task.reply(genome)._replace(numbers=others)


def answer_fit(task: Task) -> Reply:
    data, method, tolerance = task.data, task.request.method, max(task.request.tolerance, 1e-5)
    genome = starting_genome(task)
    if data.by_parsimony:
        return task.reply(genome)
    if method == "all":
        return task.reply(*fit_all(data, genome, task.scheme, task.values, tolerance))
    if method == "model":
        return task.reply(*fit_model(data, genome, task.scheme, task.values, tolerance, False))
    if method == "em":
        return task.reply(_by_em(task, genome, tolerance))
    if method not in ("", "lengths"):
        raise InputError(f"unknown fit method {method[:40]!r}; use lengths, model, all or em")
    data.arrange(task.values)
    data.climber.set(genome)
    fitness = _newton(task, genome, tolerance)
    if fitness < task.request.floor:
        return Reply(fitness)
    return task.reply(data.climber.with_lengths(genome), fitness=fitness)


def _newton(task: Task, genome: Genome, tolerance: float) -> float:
    climber, request = task.data.climber, task.request
    if not request.focus:
        return climber.smooth(tolerance, request.effort or _UNTIL_CONVERGED, request.floor)
    edges = task.focus(genome)
    for h in edges:
        climber.code.mark_around(climber.tree, h, 0)
    value = climber.code.smooth(climber.tree, 1)
    if value < request.floor or not request.effort:
        return value
    for h in edges:
        climber.code.mark_around(climber.tree, h, 1)
    return climber.code.smooth_outwards(climber.tree, value, tolerance)


def _by_em(task: Task, genome: Genome, tolerance: float) -> Genome:
    from slave import em

    (model, *others), patterns = task.values, task.data.patterns[0]
    if others or model.exchange or model.categories > 1 or model.invariant or model.ascertained:
        raise InputError("the EM iteration is for one partition under F81 or JC; use --model F81")
    pi = rates.frequencies(model)
    return Genome.of(em.fit_lengths(genome.tree(), patterns.masks, patterns.weights, pi, tolerance))
