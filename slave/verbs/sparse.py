"""The verbs of a request with the field `sparse`, which cost by the mutations in the data."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import cached_property

import numpy as np

from protocol.alignments.alignment import Alignment
from protocol.alignments.sparse import SparseRows
from protocol.checks.suitability import sparse_obstacle
from protocol.errors import InputError
from protocol.memory import sparse_bytes
from protocol.messages import Reply, Request
from protocol.models.model import PLAIN_MODEL, Model
from protocol.models.strings import format_scheme, parse_scheme
from protocol.trees.tree import Tree
from slave.data.genome import Genome
from slave.models.rates import completed
from slave.sparse.differences import Differences
from slave.sparse.fitting import Histories
from slave.sparse.parsimony import Parsimony
from slave.sparse.scorer import SparseScorer
from slave.sparse.sectors import Sector, stand_ins
from slave.verbs.fitness import KernelFitness
from slave.verbs.sparse_place import SparsePlaces

_ABILITIES = ("hello", "start", "score", "fit", "climb", "place", "sparse")


class SparseFitness:
    """Answers jobs about sparse rows.

    Args:
        alignment: Its rows are `SparseRows`.
        usual: Makes what answers jobs about rows that are written out: those of a sector, or for
            a job without the field `sparse` all.
    """

    def __init__(self, alignment: Alignment, usual: Callable[[Alignment], KernelFitness]) -> None:
        assert isinstance(alignment.rows, SparseRows)
        self._alignment, self._rows, self._usual = alignment, alignment.rows, usual

    @cached_property
    def _whole(self) -> KernelFitness:
        return self._usual(self._alignment.written_out("a job without the field sparse"))

    @cached_property
    def _digest(self) -> str:
        return self._alignment.digest()

    @cached_property
    def _data(self) -> Differences:
        return Differences.of_rows(self._rows)

    @cached_property
    def _parsimony(self) -> Parsimony:
        return Parsimony(self._data)

    @cached_property
    def _scorer(self) -> SparseScorer:
        return SparseScorer(self._data)

    @cached_property
    def _places(self) -> SparsePlaces:
        return SparsePlaces(self._data, self._parsimony)

    def plain(self, line: str) -> float:
        """The log-likelihood of the genome in `line`."""
        return self._whole.plain(line)

    def answer(self, request: Request) -> Reply:
        """Carry out `request`. Raises InputError if it is at fault."""
        if not request.sparse:
            return self._whole.answer(request)
        if request.data and request.data != self._digest:
            raise InputError(
                f"the slave's alignment, {self._alignment.path}, is not the master's; "
                "give both the same file"
            )
        verbs = {"hello": self._hello, "start": self._start, "fit": self._fit}
        verbs |= {"climb": self._climb, "score": self._score, "place": self._place}
        unserved = [
            x
            for x in ("parsimony", "resample", "constraint", "mates", "unlinked", "rivals")
            if getattr(request, x)
        ]
        if unserved or request.verb not in verbs:
            raise InputError(f"field sparse does not go with {(*unserved, request.verb)[0]}")
        scheme = parse_scheme(request.model or PLAIN_MODEL)
        if obstacle := sparse_obstacle(scheme):
            raise InputError(f"field sparse does not go with {obstacle}")
        given = parse_scheme(request.values) if request.values else scheme
        values, wanted = self._completed(given[0]), self._completed(scheme[0])
        if given[1:] or (values.family, *values.groups()) != (wanted.family, *wanted.groups()):
            raise InputError("field values is not of the same model as field model")
        return verbs[request.verb](request, scheme[0], values)

    def _completed(self, model: Model) -> Model:
        counts = np.add(self._data.frequencies, model.constant_sites or 0, dtype=float)
        if model.constant_sites:  # each stands for a column, and so for a base in every row
            counts += np.multiply(model.constant_sites, self._data.taxa - 1)
        return completed(model, (counts / counts.sum()).tolist() if counts.any() else [0.25] * 4)

    def _hello(self, request: Request, scheme: Model, values: Model) -> Reply:
        count, size = self._scorer.patterns, sparse_bytes(len(self._rows), self._rows.runs)
        note = f"phyloea-slave: {count} site patterns, about {size / 2**20:.0f} MB a slave"
        return Reply(
            0.0, format_scheme((values,)), numbers=(count, size), can=_ABILITIES, note=note
        )

    def _start(self, request: Request, scheme: Model, values: Model) -> Reply:
        """A parsimony tree on `rows`, or from `tree`. Its fitness is minus its length."""
        rng, parsimony = random.Random(request.seed), self._parsimony
        if request.tree:
            nodes = self._genome(request, measured=False).nodes
        else:
            rows = request.rows or range(self._data.taxa)
            if len(set(rows)) < max(len(rows), 2) or max(rows) >= self._data.taxa:
                raise InputError("field rows: give two rows or more of the alignment, each once")
            nodes = parsimony.add(rows, rng)
        nodes = parsimony.climb(nodes, request.replicates, rng)
        history = parsimony.mutations(nodes, rng)
        steps = np.bincount(history.nodes[history.nodes > 0], minlength=len(nodes))
        genome = Genome(nodes, steps / (self._data.sites + sum(values.constant_sites)))
        return Reply(-float(history.length), format_scheme((values,)), genome.tree())

    def _fit(self, request: Request, scheme: Model, values: Model) -> Reply:
        """Fit the model and the tree's size, and give the ancestors at the nodes in `focus`."""
        if request.method == "unresolved":
            self._genome(request, measured=False)
            genomes = self._places.candidates(_tree(request, measured=False), request.focus, values)
            best = max(genomes, key=lambda each: self._scorer.score(each, values))
            request = request._replace(tree=best.tree(), focus=())
        genome, data = self._genome(request), self._data
        if max(request.focus, default=0) >= len(genome.nodes):
            raise InputError(f"field focus: the tree has nodes 0 to {len(genome.nodes) - 1}")
        history = self._parsimony.mutations(genome.nodes, random.Random(request.seed))
        ends, ancestral = np.array(genome.tree().ends()), self._parsimony.ancestral
        histories = Histories(data, genome, ends, history, ancestral, values.constant_sites)
        values, factor = histories.fit(scheme, values)
        genome = genome.stretched(factor)
        return Reply(
            self._scorer.score(genome, values),
            format_scheme((values,)),
            genome.tree(),
            numbers=(history.length,),
            ancestors=tuple(stand_ins(data, history, ends, request.focus)),
        )

    def _climb(self, request: Request, scheme: Model, values: Model) -> Reply:
        """Climb in the sector `tree`. The fitness is that of the sector alone."""
        sector = Sector(self._rows, self._data.reference, _tree(request), request.ancestors)
        counts = tuple((sector.constant + (values.constant_sites or 0)).tolist())
        model = format_scheme((values._replace(constant_sites=counts),))
        own = Request("climb", model=model, tree=sector.tree, seed=request.seed)
        own = own._replace(effort=request.effort, tolerance=request.tolerance)
        reply = self._usual(sector.alignment).answer(own)
        assert reply.tree
        return Reply(reply.fitness, tree=sector.outside(reply.tree, sum(values.constant_sites)))

    def _place(self, request: Request, scheme: Model, values: Model) -> Reply:
        self._genome(request)
        return self._places.place(request, _tree(request), values)

    def _score(self, request: Request, scheme: Model, values: Model) -> Reply:
        return Reply(self._scorer.score(self._genome(request), values), format_scheme((values,)))

    def _genome(self, request: Request, measured: bool = True) -> Genome:
        """Compiled code checks nothing, so every row passes through here."""
        tree = _tree(request, measured)
        if max(tree.nodes) >= self._data.taxa:
            last = self._data.taxa - 1
            raise InputError(f"there is no row {max(tree.nodes)}: the rows are 0 to {last}")
        return Genome.of(tree)


def _tree(request: Request, measured: bool = True) -> Tree:
    if request.tree is None or (measured and request.tree.lengths is None):
        raise InputError(f"with the field sparse, {request.verb} needs a tree with lengths")
    return request.tree
