"""The exact likelihood of sparse rows. The compiled code is `mutations/pruning.py`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from protocol.models.model import Model
from slave.compiled.layout import QUAD, Strip
from slave.compiled.loading.library import load
from slave.data.arrays import Floats, Indices
from slave.data.genome import Genome
from slave.engine.spectra import Eigensystems
from slave.models.mixture import Mixture, mixture_of
from slave.sparse.differences import ALLOWS, Differences

STRIP = 4096  # patterns that go through the tree together, in tables of at most 650 kB


class SparseScorer:
    """Scores any tree on the rows of `data`.

    Between two places at which a run begins or ends, all columns with one base in the reference
    are equal. So are all those that no run covers. One column of each kind is computed.

    Attributes:
        patterns: The number of kinds.
    """

    def __init__(self, data: Differences) -> None:
        self._data, covering = data, data.coverage()
        borders = np.zeros(data.sites + 1, np.int64)
        borders[data.starts] = borders[data.ends] = 1
        stretch = np.cumsum(borders[:-1]) * (covering > 0)
        _, first, counts = np.unique(16 * stretch + data.reference, True, return_counts=True)
        order = np.argsort(first)
        self._columns, self._weights = first[order], counts[order].astype(float)
        self.patterns = len(first)
        # [pattern, base]: whether every row allows it.
        self._common = ALLOWS[data.reference[self._columns]]
        self._common |= (covering[self._columns] == data.taxa)[:, None]
        for base in range(4):
            self._common[:, base] &= data.coverage(~data.masks >> base & 1)[self._columns] == 0

    def score(self, genome: Genome, model: Model) -> float:
        """The log-likelihood of `genome`, in double precision, under a completed `model`."""
        mixture, terms = mixture_of(model), []
        pruning = _Pruning(self._data, genome, mixture)
        share, frequencies = mixture.invariant
        for background, columns, weights, common in self._strips(model.constant_sites):
            values, exponents = pruning.likelihoods(background, columns)
            invariant = share * (common * frequencies).sum(axis=1)
            top = np.where(invariant > 0, 0, exponents.max(axis=1))
            sums = np.ldexp(values, exponents - top[:, None]).sum(axis=1) + invariant
            # numpy's own logarithm differs in the last bit between processors.
            logs = np.array([*map(math.log, sums.tolist())]) + top * math.log(2)
            terms += (weights * logs).tolist()
        return math.fsum(terms)

    def _strips(self, left_out: tuple[float, ...]) -> Iterator[tuple[int, Indices, Floats, Floats]]:
        """Each one's base in the reference, and its patterns' columns, weights and common bases."""
        masks = self._data.reference[self._columns]
        for mask in np.unique(masks).tolist():
            own = np.flatnonzero(masks == mask)
            for part in np.array_split(own, -(-len(own) // STRIP)):
                yield mask, self._columns[part], self._weights[part], self._common[part]
        for base, count in enumerate(left_out):  # as a column beyond the last, which no run covers
            yield 1 << base, np.array([self._data.sites]), np.array([count]), np.eye(4)[[base]]


class _Pruning:
    """The buffers for one tree under one model."""

    def __init__(self, data: Differences, genome: Genome, mixture: Mixture) -> None:
        self._genome, self._mixture, categories = genome, mixture, len(mixture.rates)
        self._eigensystems = Eigensystems(4, categories)
        self._eigensystems.set(mixture)
        self._strip = strip = Strip()
        nodes, tables = len(genome.nodes), len(genome.nodes).bit_length() + 3
        sizes = {"rank": data.sites + 1, "steps": 3 * nodes, "sides": nodes, "slots": tables}
        sizes |= {"matrices": 16 * categories, "ends": tables * STRIP}
        strip.allocate(sizes | {"rows": tables * STRIP * 5 * QUAD})
        strip.arrays["slots"][:] = range(tables)
        strip.refer("model", self._eigensystems.record)
        strip.first_run, strip.run_mask = data.first.ctypes.data, data.masks.ctypes.data
        strip.run_start, strip.run_end = data.starts.ctypes.data, data.ends.ctypes.data

    def likelihoods(self, background: int, columns: Indices) -> tuple[Floats, Indices]:
        """[column, category]: the likelihood times the weight, as a number and a power of two."""
        strip, arrays, mixture = self._strip, self._strip.arrays, self._mixture
        strip.background, strip.width = background, len(columns)
        spans = np.diff([-1, *columns, len(arrays["rank"]) - 1])
        arrays["rank"][:] = np.arange(len(spans)).repeat(spans)
        (nodes, lengths), roots = self._genome, []
        for first in range(0, len(mixture.rates), QUAD):
            load("mutations").prune_stretches(strip, nodes, lengths, len(nodes), first)
            place = int(arrays["slots"][0]) * strip.width
            ends = arrays["ends"][place : place + strip.width]
            sizes = np.diff(ends[: np.argmax(ends == strip.width) + 1], prepend=0)
            rows = arrays["rows"].reshape(-1, 5, QUAD)[place : place + len(sizes)]
            roots.append(rows.repeat(sizes, axis=0))
        root = np.concatenate(roots, axis=2)[:, :, : len(mixture.rates)]
        priors = mixture.frequencies[mixture.processes].T * mixture.weights
        return (root[:, :4] * priors).sum(axis=1), root[:, 4].astype(np.intp)
