"""All that a slave keeps between jobs for one way of reading its alignment."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property

from protocol.alignments.alignment import Alignment
from protocol.errors import InputError
from protocol.memory import (
    MANY_CATEGORIES,
    Footprint,
    Shape,
    available_bytes,
    fewest_partials,
    footprint,
    most_partials,
    scratch_bytes,
)
from protocol.messages import Request
from protocol.models.families import Family
from protocol.models.model import Model, Scheme
from slave.data.genome import Genome
from slave.data.patterns import Patterns, correction_count
from slave.engine.bitsets import pack
from slave.engine.climber import TreeClimber
from slave.engine.crew import Crew
from slave.engine.parts import ClimberPart, parts_of
from slave.engine.scorer import PartitionScorer
from slave.models.mixture import Mixture, mixture_of
from slave.models.rates import completed

# What trimming a category may cost a pattern, in log units, while the climber searches. The loss
# is nearly the same on neighbouring trees, so their order seldom changes.
_NEGLIGIBLE = 2e-3
_NOTHING = 2e-5  # the same while it fits the lengths that will be reported
_USABLE = 0.8  # of the machine's memory: the master and the system need some too

_available_bytes = cache(available_bytes)


def shape_of(model: Model) -> Model:
    """`model` with nothing left but what decides the patterns and the buffers."""
    family = Family("", model.family.kind, model.family.states, code=model.family.code)
    shape = Model(
        family, categories=model.total_categories, sites=model.sites, sitewise=model.sitewise
    )
    return shape._replace(ascertained=model.ascertained, constant_sites=model.constant_sites)


def least_variation(sites: float) -> float:
    """The least chance of a variable site to which a tree may shrink under Lewis's correction.

    Where no site changed twice, the likelihood rises for ever as the tree shrinks, towards a
    limit that it misses by about `sites` times that chance. We stop where this is negligible,
    but short of a genome of 1e9 sites, whose probabilities single precision could not hold.
    """
    return max(min(1e-4, 0.05 / sites), sites / 1e9)


def _completed(model: Model, patterns: Patterns) -> Model:
    return completed(model, patterns.counted, patterns)


def _terms(model: Model) -> tuple[object, ...]:
    families = [each.family for each in (model, *model.processes())]
    return families, shape_of(model), *model.groups()


class Dataset:
    """Buffers for schemes of one shape: the same columns, states, categories and corrections.

    Below, `values` is such a scheme with every value known.

    Args:
        alignment: The whole alignment.
        patterns: Each partition's data, perhaps resampled.
        scheme: Any scheme of that shape.
        request: Says whether the criterion is parsimony, and gives the constraint.
        crew: The slave's threads and memory.

    Attributes:
        sizes: Each partition's sites, with the constant ones that are known only by their number.
        sites: Their sum.
    """

    def __init__(
        self,
        alignment: Alignment,
        patterns: list[Patterns],
        scheme: Scheme,
        request: Request,
        crew: Crew,
    ) -> None:
        self.crew = crew
        self._layout: object = None
        self._scratch = self._beside = 0  # bytes: for the jobs announced, and of another dataset
        self.alignment, self.patterns = alignment, patterns
        self._shape = tuple(map(shape_of, scheme))
        self.by_parsimony, self.constraint = bool(request.parsimony), request.constraint
        self._corrections = list(map(correction_count, scheme, patterns))
        self.sizes = [
            each.weights.sum() + max(count, 0)
            for each, count in zip(patterns, self._corrections, strict=True)
        ]
        self.sites = int(sum(self.sizes))
        self._values: Scheme = ()
        self._mixtures: list[Mixture] = []

    def completed(self, values: Scheme, scheme: Scheme) -> Scheme:
        """`values` with guesses for whatever is unknown.

        Raises:
            InputError: If they are not values of `scheme` at all.
        """
        if self.by_parsimony:
            return scheme
        if len(values) == len(scheme):
            filled = tuple(map(_completed, values, self.patterns))
            wanted = map(_completed, scheme, self.patterns)
            if values is scheme or list(map(_terms, filled)) == list(map(_terms, wanted)):
                return filled
        raise InputError(
            "field values is not of the same model as field model; copy it from a reply"
        )

    @cached_property
    def _dimensions(self) -> list[Shape]:
        return [
            Shape(
                len(each.columns),
                len(each),
                each.states,
                model.categories * (not self.by_parsimony),
                sitewise=model.sitewise,
            )
            for each, model in zip(self.patterns, self._shape, strict=True)
        ]

    @cached_property
    def footprint(self) -> Footprint:
        """The memory that a search of these data takes, with the jobs announced so far."""
        return footprint(len(self.alignment.rows), self._dimensions, self._scratch + self._beside)

    def make_room(self, scheme: Scheme, resampling: bool = False) -> None:
        """Announce a fit of `scheme`, or a test by `resampling`. Partials give way if they must."""
        if self.by_parsimony:
            return
        counts = (sum(model.estimated().values()) for model in scheme)
        shapes = [s._replace(parameters=n) for s, n in zip(self._dimensions, counts, strict=True)]
        if (scratch := scratch_bytes(shapes, resampling)) > self._scratch:
            self._scratch = scratch
            vars(self).pop("footprint", None)
            self._fit_beside(0)

    def partition(self, number: int, scheme: Scheme, request: Request) -> Dataset:
        """One partition as a dataset of its own, which shares the slave's memory with this one."""
        own = Dataset(self.alignment, [self.patterns[number]], scheme, request, self.crew)
        interpreter = footprint(0, ()).fixed
        self._fit_beside(footprint(len(self.alignment.rows), own._dimensions).most - interpreter)
        held = self.footprint.most if "climber" in vars(self) else self.footprint.fixed
        own._beside = held - interpreter
        return own

    def _fit_beside(self, more: int) -> None:
        """Drop the climber if it may leave no room. Whoever needs it next gets one that fits."""
        if self.footprint.most + more > self._allowed and vars(self).pop("climber", None):
            self._layout = None

    @property
    def _allowed(self) -> float:
        return min(self.crew.memory or math.inf, _available_bytes())

    def allowed_bytes(self) -> int:
        """The memory that the slave may take. Raises InputError if a search cannot fit in it."""
        if self.footprint.least > self._allowed:
            raise self._no_room(self.footprint.least, self._allowed)
        return int(self._allowed)

    def _no_room(self, needed: float, allowed: float) -> InputError:
        return InputError(
            f"{self.alignment.path}: a slave needs about {needed / 2**30:.2f} GB of memory and "
            f"has {allowed / 2**30:.2f} GB; ask for more, or use fewer rate categories"
        )

    @cached_property
    def scorers(self) -> list[PartitionScorer]:
        """Each partition's exact scorer."""
        return [
            PartitionScorer(self.patterns[k], model.categories, self.crew, self._corrections[k])
            for k, model in enumerate(self._shape)
        ]

    @cached_property
    def climber(self) -> TreeClimber:
        """It takes most of a slave's memory, and so is made only for the jobs that need it."""
        usable = min(self.allowed_bytes(), _USABLE * _available_bytes())
        spare = max(usable, self.footprint.least) - self.footprint.fixed
        room = min(spare / max(self.footprint.partial, 1), most_partials(len(self.alignment.rows)))
        parts = [
            part
            for k, model in enumerate(() if self.by_parsimony else self._shape)
            for part in parts_of(k, self.patterns[k], model.categories, room, self._corrections[k])
        ]
        return TreeClimber(parts, pack(self.patterns, self.constraint), self.sites, self.crew)

    def scorers_for(self, values: Scheme) -> list[PartitionScorer]:
        """The scorers, set to `values`."""
        for scorer, mixture in zip(self.scorers, self._mixtures_of(values), strict=True):
            scorer.set_mixture(mixture)
        return self.scorers

    def score(self, genome: Genome, values: Scheme) -> float:
        """The exact fitness of `genome`: its log-likelihood, or minus its parsimony length."""
        if not self.by_parsimony:
            return sum(self.crew.map(lambda each: each.score(genome), self.scorers_for(values)))
        self.climber.set(genome)
        return self.climber.evaluate()

    def line_scorer(self, values: Scheme) -> Callable[[bytes], float] | None:
        """`PartitionScorer.line_scorer`, if that is all there is to a score under `values`."""
        if len(values) > 1 or any(self._corrections) or self.crew.threads > 1:
            return None
        return self.scorers_for(values)[0].line_scorer()

    def load(self, genome: Genome, values: Scheme, trimmed: bool = False) -> TreeClimber:
        """Give the climber `genome` and `values`.

        Args:
            genome: The tree.
            values: The model.
            trimmed: Whether to leave out the categories that matter little on trees like it.
        """
        if not self.by_parsimony:
            self.trim(values, genome, trimmed)
            self.climber.set_scale(self._substitutions_per_length(genome, values))
        self.climber.set(genome)
        return self.climber

    def trim(self, values: Scheme, near: Genome, boldly: bool = True) -> None:
        """Give the climber `values`, and only the categories that matter on trees like `near`.

        Unless `boldly`, it keeps them all, or of a large mixture all that matter in the least.
        """
        trims = [boldly or model.categories > MANY_CATEGORIES for model in self._shape]
        layout = values, boldly, any(trims) and (near.nodes.tobytes(), near.lengths.tobytes())
        if layout == self._layout:
            return
        self._layout, mixtures, climber = None, self._mixtures_of(values), self.climber
        scorers = self.scorers_for(values) if any(trims) else []
        posteriors = self.crew.map(
            lambda k: scorers[k].posteriors(near) if trims[k] else None, range(len(trims))
        )

        def lay_out(part: ClimberPart) -> None:
            own = None if part.is_correction else posteriors[part.partition]
            part.set_mixture(mixtures[part.partition], own, _NEGLIGIBLE if boldly else _NOTHING)

        self.crew.map(lay_out, climber.parts)
        climber.forget_partials()
        buffers, fewest = min(p.buffers for p in climber.parts), fewest_partials(near.leaves)
        if buffers < fewest:
            allowed, fixed = self.allowed_bytes(), self.footprint.fixed
            raise self._no_room(fixed + (allowed - fixed) * fewest / max(buffers, 1), allowed)
        self._layout = layout

    def _mixtures_of(self, values: Scheme) -> list[Mixture]:
        """The last ones are kept: most jobs bring the same values, and buffers know them again."""
        if values != self._values:
            self._values, self._mixtures = values, list(map(mixture_of, values))
        return self._mixtures

    def _substitutions_per_length(self, genome: Genome, values: Scheme) -> float:
        """Under Lewis's correction n variable sites stand for n / P(variable) sites in all."""
        total = 0.0
        for k, (size, model) in enumerate(zip(self.sizes, values, strict=True)):
            if model.ascertained:
                variation = 1 - self.scorers_for(values)[k].chance_of_constant(genome)
                size /= max(variation, least_variation(size))
            total += size * (model.speed or (1.0,))[0]
        return total
