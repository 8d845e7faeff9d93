"""The jobs of `--extend` and SPRTA that have the field `sparse`."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from protocol.errors import InputError
from protocol.messages import Reply, Request
from protocol.models.model import Model
from protocol.trees.tree import INNER, Tree
from slave.data.genome import Genome
from slave.search.placement import WINDOW
from slave.sparse.differences import Differences
from slave.sparse.mutated_tree import MutatedTree
from slave.sparse.parsimony import Parsimony
from slave.sparse.placement import SparsePlacer
from slave.verbs.place import METHODS, check_rows, listing

_LEAST_NODES = 5  # three leaves


class SparsePlaces:
    """Keeps the last tree's history, since all the jobs of a step bring the same tree."""

    def __init__(self, data: Differences, parsimony: Parsimony) -> None:
        self._data, self._parsimony = data, parsimony
        self._own = data.at(data.variable if len(data.variable) else np.zeros(1, np.intp))
        self._key: object = None
        self._kept: tuple[MutatedTree, SparsePlacer]

    def candidates(self, tree: Tree, held: tuple[int, ...], values: Model) -> list[Genome]:
        """`tree` with lengths that suit its mutations, and with its own. The `held` ones are 0."""
        measured = self._mutated(tree, held).measured(sum(values.constant_sites))
        genomes = [Genome.of(each) for each in (measured, tree) if each.lengths]
        for genome in genomes:
            genome.lengths[list(held)] = 0.0
        return genomes

    def place(self, request: Request, tree: Tree, values: Model) -> Reply:
        """The verb `place`, on the request's `tree`, whose rows have been checked."""
        if request.method not in METHODS:
            raise InputError(f"unknown place method {request.method[:40]!r}")
        held = () if request.method == "subtrees" else request.focus
        if (key := (tree, held, values)) != self._key:
            mutated = self._mutated(tree, held)
            self._key, self._kept = key, (mutated, SparsePlacer(mutated, values))
        mutated, placer = self._kept
        if request.method == "subtrees":
            if not all(0 < node < len(tree.nodes) for node in request.focus):
                raise InputError(f"field focus: the branches are 1 to {len(tree.nodes) - 1}")
            nodes = (node if mutated.parents[node] else mutated.lesser for node in request.focus)
            return Reply(numbers=tuple(map(placer.own_weight, nodes)))
        check_rows(request.rows, self._data.taxa, tree)
        left_out, numbers, grafts = sum(values.constant_sites), [], defaultdict(list)
        for row in request.rows:
            spots, sites = placer.places(row), mutated.known_sites(row, left_out)
            places = []
            for node, height, changes, fitness in spots:
                if fitness >= spots[0].fitness - WINDOW:
                    where = (node, height) if node else (mutated.lesser, 1.0)
                    places.append((*where, len(changes) / sites, fitness))
            numbers += listing(places)
            grafts[places[0][:2]].append((row, spots[0].changes))
        if request.method == "weigh":
            return Reply(numbers=tuple(numbers))
        grown = self._mutated(mutated.grafted(grafts), ())
        return Reply(0.0, request.values, grown.measured(left_out, trusted=True))

    def _mutated(self, tree: Tree, held: tuple[int, ...]) -> MutatedTree:
        if len(tree.nodes) < _LEAST_NODES:
            raise InputError("field tree: it needs three leaves or more")
        if not all(0 < node < len(tree.nodes) and tree.nodes[node] == INNER for node in held):
            raise InputError("field focus: give inner nodes of the tree, other than its root")
        return MutatedTree(self._data, self._own, self._parsimony, tree, held)
