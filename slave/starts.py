"""New trees: random, by parsimony, or by neighbour joining."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from protocol.errors import InputError
from slave.dataset import Dataset
from slave.scorer import Genome

_RADIUS = 25


def build_start(data: Dataset, method: str, rows: Sequence[int], rng: random.Random) -> Genome:
    """A tree on `rows` that displays the constraint, with rough lengths."""
    if method == "nj":
        return _joined(data, rows)
    if method not in ("parsimony", "random"):
        raise InputError(f"unknown start method {method[:40]!r}; use parsimony, random or nj")
    climber = data.climber
    order = sorted(rows, key=lambda _: rng.random())
    with climber.by_parsimony(bytes(climber.column_bytes) if method == "random" else None):
        climber.add_stepwise(order)
        if method == "parsimony":
            usual, climber.tree.radius = climber.tree.radius, _RADIUS
            climber.climb_all()
            climber.tree.radius = usual
    return with_rough_lengths(data, climber.genome())


def with_rough_lengths(data: Dataset, genome: Genome) -> Genome:
    """Parsimony's changes per site. For likelihood no branch starts at 0, where it could stick."""
    climber = data.climber
    climber.set(genome)
    with climber.by_parsimony():
        climber.code.guess_lengths(climber.tree, 0.0 if data.by_parsimony else 0.5)
    return climber.with_lengths(genome)


def _joined(data: Dataset, rows: Sequence[int]) -> Genome:
    from slave.joining import neighbour_joining

    if data.climber.tree.words > data.climber.tree.free_words:
        raise InputError("neighbour joining cannot keep to a constraint; start from parsimony")
    # Distances need one alphabet, so mixed data go by their commonest kind.
    sites = {
        p.states: sum(q.weights.sum() for q in data.patterns if q.states == p.states)
        for p in data.patterns
    }
    states = max(sites, key=lambda count: sites[count])
    chosen = [patterns for patterns in data.patterns if patterns.states == states]
    masks, weights = np.hstack([p.masks for p in chosen]), np.hstack([p.weights for p in chosen])
    data.climber.set(Genome.of(neighbour_joining(masks, weights, states, rows)))
    return data.climber.genome()
