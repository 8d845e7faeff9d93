"""New trees: random, by parsimony, or by neighbour joining."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from protocol.constraint import displays
from protocol.errors import InputError
from protocol.tree import Tree
from slave.bitsets import pack, split_columns
from slave.climber import TreeClimber
from slave.dataset import Dataset
from slave.patterns import Patterns
from slave.scorer import Genome

_RADIUS = 25


def build_start(data: Dataset, method: str, rows: Sequence[int], rng: random.Random) -> Genome:
    """A tree on `rows` that displays the constraint, with rough lengths."""
    if method == "nj":
        tree = _joined(data, rows)
        if not displays(tree, data.constraint):
            return with_rough_lengths(data, _nearest_lawful(data, tree))
        data.climber.set(Genome.of(tree))
        return data.climber.genome()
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


def _joined(data: Dataset, rows: Sequence[int]) -> Tree:
    from slave.joining import neighbour_joining

    # Distances need one alphabet, so mixed data go by their commonest kind.
    sites = {
        p.states: sum(q.weights.sum() for q in data.patterns if q.states == p.states)
        for p in data.patterns
    }
    states = max(sites, key=lambda count: sites[count])
    chosen = [patterns for patterns in data.patterns if patterns.states == states]
    masks, weights = np.hstack([p.masks for p in chosen]), np.hstack([p.weights for p in chosen])
    return neighbour_joining(masks, weights, states, rows)


def _nearest_lawful(data: Dataset, tree: Tree) -> Genome:
    """Parsimony under the constraint, with the tree's own splits as the characters."""
    columns = split_columns(sorted(tree.splits()), tree.clades()[0], len(data.alignment.rows))
    splits = Patterns(columns, np.ones(columns.shape[1]), 2)
    climber = TreeClimber([], pack([splits], data.constraint), len(splits))
    climber.reset(0)
    climber.add_stepwise(tree.leaves())
    climber.climb_all()
    return climber.genome()
