"""Exact likelihoods of one partition, in double precision and with every category."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import byref

import numpy as np

from protocol.memory import MANY_CATEGORIES, MOST_LINKS, REPEATS_TILE
from slave.compiled.layout import (
    CLASS_BITS,
    MOST_STATES_FOR_REPEATS,
    QUAD,
    TILE,
    WIDE_LANES,
    Line,
    Scorer,
    site_spectrum_size,
)
from slave.compiled.records import aligned
from slave.data.arrays import Floats, round_up
from slave.data.genome import Genome
from slave.data.patterns import Patterns
from slave.engine.crew import Crew
from slave.engine.spectra import (
    Eigensystems,
    invariant_likelihoods,
    kernel,
    set_alphabet,
    set_site_spectra,
    site_spectra,
    tip_table_sizes,
)
from slave.models.mixture import Mixture

_LEAST_CHANCE = 1e-300  # keeps the logarithm of a correction finite
# Joins of a pattern: about a millisecond, for which it pays to wake a thread.
_LEAST_SHARE = 200_000
_SITEWISE_TILE = 4  # blocks, whose 28 kB of eigenvectors each then stay in a core's own cache
_UNWANTED = 1e-6  # log units: what leaving a category out may cost a pattern, in `sparsely`


class _Room:
    """Memory that is lent again and again."""

    size = address = 0
    holds: object = None  # what its last borrower says is still in it

    def of(self, size: int) -> int:
        """The address of `size` float64."""
        if size > self.size:
            self._array = aligned(size, "float64")
            self.size, self.address, self.holds = size, self._array.ctypes.data, None
        return self.address


class _Scratch:
    """All the room that scoring needs."""

    def __init__(self) -> None:
        self.matrices, self.partials, self.links = _Room(), _Room(), _Room()


class _ThreadScratch(_Scratch, threading.local):
    """Each thread lends its own to one partition after another, of which there may be many."""


_SCRATCH = _ThreadScratch()


class PartitionScorer:
    """Scores any number of trees on one partition's patterns, and keeps nothing between them.

    Args:
        patterns: The partition's data.
        categories: The number of categories in every mixture that it will be given.
        crew: The threads that share out its patterns.
        correction: The correction for ascertainment, as `correction_count` gives it.
    """

    def __init__(
        self, patterns: Patterns, categories: int, crew: Crew, correction: float = 0.0
    ) -> None:
        self.patterns, self._categories, self._correction = patterns, categories, correction
        self._mixture: Mixture | None = None
        self._eigensystems = Eigensystems(patterns.states, categories)
        self._record = _new_record(patterns, categories)
        self._record.refer("model", self._eigensystems.record)
        layout = "sitewise" if patterns.profiles else ""
        self._kernel, self._crew = kernel(patterns.states, layout=layout), crew
        self._totals = self._record.arrays["totals"]
        self._constant = (
            PartitionScorer(patterns.all_constant(), categories, crew) if correction else None
        )
        self._correction_per_site = 0.0
        self._spectra: Floats | None = None
        # A traversal with many categories is dear, and a fit often asks for the last one again.
        self._record.wants_posteriors = self._remembers = categories > MANY_CATEGORIES
        self._last: object = None
        self._identity = object()

    def set_mixture(self, mixture: Mixture) -> None:
        """Score under `mixture` from now on."""
        if mixture is not self._mixture:
            self._eigensystems.set(mixture)
            invariant = invariant_likelihoods(self.patterns, mixture)
            self._record.arrays["invariant"][: len(invariant)] = invariant
            self._mixture, profiles = mixture, self.patterns.profiles
            if profiles and (spectra := site_spectra(profiles, mixture)) is not self._spectra:
                set_site_spectra(self._record, spectra, profiles.of_pattern)
                self._spectra = spectra
            if self._constant:
                self._constant.set_mixture(mixture)

    def score(self, genome: Genome) -> float:
        """The log-likelihood of `genome`."""
        asked = self._remembers and self._mixture and _numbers(genome, self._mixture)
        if not asked or asked != self._last:
            self._traverse(genome)
            self._last = asked
        value = math.fsum(self._totals.tolist())
        if self._constant:
            constant = self.chance_of_constant(genome)
            chance = constant if self._correction > 0 else 1 - constant
            total = self._correction * math.log(max(chance, _LEAST_CHANCE))
            self._correction_per_site = total / self.patterns.weights.sum()
            value += total
        return value

    def _traverse(self, genome: Genome) -> None:
        record, count = self._record, len(genome.nodes)
        record.matrices = _SCRATCH.matrices.of(count * self._categories * self.patterns.states**2)
        self._kernel.prepare_tree(record, genome.nodes, genome.lengths, count)
        tiles, joins = len(self._totals), count * len(self.patterns) * self.patterns.states // 4
        shares = max(
            min(self._crew.idle, tiles, joins * (self._categories // 4 or 1) // _LEAST_SHARE), 1
        )
        ranges = [(tiles * k // shares, tiles * (k + 1) // shares) for k in range(shares)]
        self._crew.map(lambda ends: self._score_tiles(genome, *ends), ranges)

    def _furnished(self, scratch: _Scratch, tiles: int) -> Scorer:
        """A copy of the record with room for scoring so many tiles."""
        own, states = Scorer.from_buffer_copy(self._record), self.patterns.states
        sites, depth = min(own.tile, own.blocks) * WIDE_LANES, own.taxa.bit_length() + 1
        if own.repeats:
            own.stack_size = (depth * sites + 2 * own.codes) * (states + 1) * QUAD
        else:
            own.stack_size = depth * TILE * (states + 1) * WIDE_LANES
        sizes = {  # in float64
            "stack": own.stack_size,
            "roots": 2 * sites * own.root_stride,
            "tip_tables": len(self._record.arrays["tip_tables"]),
            "table_ends": 2 * depth + 2,
            "cells": 1 << CLASS_BITS - 1,
            "classes": depth * sites,
        }
        address = scratch.partials.of(sum(sizes.values()))
        for name, size in sizes.items():
            setattr(own, name, address)
            address += 8 * size
        if own.repeats:
            links = own.taxa * (sites + 1)
            own.link_stride = links if links * tiles <= MOST_LINKS else 0
            own.links = scratch.links.of(max(links, own.link_stride * tiles) // 2 + 1)
        return own

    def _score_tiles(self, genome: Genome, first: int, end: int) -> None:
        own = self._furnished(_SCRATCH, end - first)
        if own.repeats:
            links = self._identity, first, end, genome.nodes.tobytes()
            own.classified = links == _SCRATCH.links.holds
            _SCRATCH.links.holds = links if own.link_stride or end - first == 1 else None
        if own.sparse:
            chosen = np.empty(TILE * WIDE_LANES, np.int32)
            tips = np.empty((own.taxa, len(chosen)), np.uint8)
            own.chosen, own.chosen_tips = chosen.ctypes.data, tips.ctypes.data
        self._kernel.score_tiles(own, genome.nodes, len(genome.nodes), first, end)

    def line_scorer(self) -> Callable[[bytes], float]:
        """A function that scores plain genome lines under the present mixture, on one thread.

        It gives a positive number for a line that it does not understand, and corrects nothing.
        """
        scratch, line, taxa = _Scratch(), Line(), self.patterns.taxa
        own, self._last = self._furnished(scratch, 1), None
        own.matrices = scratch.matrices.of(2 * taxa * self._categories * self.patterns.states**2)
        own.link_stride, own.owner = 0, scratch  # which must live as long
        line.allocate({}, 2 * taxa)
        function, records = self._kernel.bare("score_line"), (byref(own), byref(line))

        def score(text: bytes) -> float:
            line.size = len(text)
            return function(*records, text)

        return score

    def chance_of_constant(self, genome: Genome) -> float:
        """The probability that a site is constant on `genome`. It needs a `correction`."""
        assert self._constant
        return math.fsum(map(math.exp, self._constant.sites(genome)))

    def sites(self, genome: Genome) -> Floats:
        """Each pattern's log-likelihood on `genome`. The sites share a correction evenly."""
        self.score(genome)
        return self._record.arrays["sites"][: len(self.patterns)] + self._correction_per_site

    def posteriors(self, genome: Genome) -> Floats:
        """[category, pattern]: the posterior probability of each category on `genome`."""
        self._record.wants_posteriors = True
        self.score(genome)
        self._record.wants_posteriors = self._remembers
        posteriors = self._record.arrays["posteriors"].reshape(self._categories, -1)
        return posteriors[:, : len(self.patterns)]

    @contextmanager
    def sparsely(self, genome: Genome) -> Iterator[None]:
        """For a while, compute only each pattern's categories that matter now on `genome`.

        The likelihood is then a lower bound that touches the true one here. So what a fit gains on
        it is truly gained, and at a fraction of the cost if the categories are many.
        """
        posteriors, count = self.posteriors(genome), len(self.patterns)
        wanted = self._record.arrays["wanted"].reshape(self._categories, -1)
        least = np.minimum(_UNWANTED / self.patterns.weights, posteriors.max(axis=0))
        wanted[:, :count], wanted[0, count:] = posteriors >= least, True
        self._record.sparse, self._last = True, None
        try:
            yield
        finally:
            self._record.sparse, self._last = False, None


def _numbers(genome: Genome, mixture: Mixture) -> tuple[float, list[bytes]]:
    return mixture.invariant[0], [array.tobytes() for array in (*genome, *mixture[:-1])]


def _repeats_pay(patterns: Patterns, categories: int) -> bool:
    """Fewer categories leave half of a vector empty. Of many, a site needs only a few."""
    usual = patterns.states <= MOST_STATES_FOR_REPEATS and not patterns.profiles
    return usual and QUAD // 2 < categories <= MANY_CATEGORIES


def _new_record(patterns: Patterns, categories: int) -> Scorer:
    """The last block is filled up with patterns that allow every state and have no weight."""
    taxa, count = patterns.taxa, len(patterns)
    width, tile = round_up(count, WIDE_LANES), _SITEWISE_TILE if patterns.profiles else TILE
    if repeats := _repeats_pay(patterns, categories):
        tile = max(min(REPEATS_TILE // patterns.states, MOST_LINKS // taxa) // WIDE_LANES, TILE)
    sizes = {
        "tips": taxa * width,
        "steps": 6 * taxa,
        "sides": 2 * taxa,
        "spectra": width * site_spectrum_size(patterns.states) * bool(patterns.profiles),
        **dict.fromkeys(("posteriors", "wanted"), categories * width),
        "consecutive": width // WIDE_LANES,
        "totals": -(-width // (tile * WIDE_LANES)),
        **dict.fromkeys(("matrices", "stack", "roots", "chosen", "chosen_tips"), 0),
        **dict.fromkeys(("links", "classes", "cells", "table_ends"), 0),
    }
    record = Scorer(blocks=width // WIDE_LANES, tile=tile, taxa=taxa, repeats=repeats)
    record.root_stride = round_up(categories, QUAD)
    record.allocate(sizes | tip_table_sizes(patterns.alphabet), width)
    set_alphabet(record, patterns.alphabet)
    tips = record.arrays["tips"].reshape(taxa, width)
    tips[:, :count], tips[:, count:] = patterns.codes, patterns.alphabet.anything
    record.arrays["weights"][:count] = patterns.weights
    record.arrays["consecutive"][:] = np.arange(record.blocks)
    return record
