"""All that a slave keeps between jobs for one way of reading its alignment."""

from __future__ import annotations

from functools import cached_property

from protocol.alignment import Alignment
from protocol.errors import InputError
from protocol.memory import available_bytes, search_bytes
from protocol.messages import Request
from protocol.model import Model, Scheme
from slave.bitsets import pack
from slave.climber import TreeClimber
from slave.parts import Partition
from slave.patterns import Patterns
from slave.rates import completed
from slave.scorer import Genome, PartitionScorer


def shape_of(model: Model) -> Model:
    """A model with nothing left but what decides the patterns and the buffers."""
    family = model.family._replace(name="", classes=(), frequencies="")
    return Model(
        family, categories=model.categories, ascertained=model.ascertained, sites=model.sites
    )


def _completed(model: Model, patterns: Patterns) -> Model:
    return completed(model, patterns.counted)


def _terms(model: Model) -> tuple[object, ...]:
    groups = model.frequencies, model.invariant, model.shape, model.free_rates, model.speed
    return model.family, shape_of(model), *map(bool, groups)


class Dataset:
    """Buffers for schemes of one shape: the same columns, states, categories and corrections."""

    def __init__(
        self, alignment: Alignment, patterns: list[Patterns], scheme: Scheme, request: Request
    ) -> None:
        self.alignment, self.patterns, self._shape = alignment, patterns, scheme
        self.by_parsimony, self.constraint = bool(request.parsimony), request.constraint
        self.sites = int(sum(each.weights.sum() for each in patterns))

    def completed(self, values: Scheme, scheme: Scheme) -> Scheme:
        """`values` with guesses for whatever is open, if they are values of `scheme` at all."""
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

    def bytes_needed(self) -> int:
        taxa, base = len(self.alignment.rows), search_bytes(0, 0, 0, 0)
        return base + sum(
            search_bytes(taxa, len(each), each.states, 0 if self.by_parsimony else model.categories)
            - base
            for each, model in zip(self.patterns, self._shape, strict=True)
        )

    def check_memory(self) -> None:
        if (needed := self.bytes_needed()) > (available := available_bytes()):
            raise InputError(
                f"{self.alignment.path}: a slave needs about {needed / 2**30:.2f} GB of memory and "
                f"has {available / 2**30:.2f} GB; ask for more, or use fewer rate categories"
            )

    @cached_property
    def scorers(self) -> list[PartitionScorer]:
        return [
            PartitionScorer(patterns, model.categories, model.ascertained)
            for patterns, model in zip(self.patterns, self._shape, strict=True)
        ]

    @cached_property
    def climber(self) -> TreeClimber:
        """Lewis's constant patterns are parts of their own, after all the real ones."""
        self.check_memory()
        pairs = [] if self.by_parsimony else list(zip(self.patterns, self._shape, strict=True))
        partitions = [Partition(patterns, model.categories) for patterns, model in pairs]
        partitions += [
            Partition(patterns.all_constant(), model.categories, patterns.weights.sum())
            for patterns, model in pairs
            if model.ascertained
        ]
        bitsets = pack(self.patterns, self.constraint)
        return TreeClimber(partitions, bitsets, self.sites)

    def scorers_for(self, values: Scheme) -> list[PartitionScorer]:
        for scorer, model in zip(self.scorers, values, strict=True):
            scorer.set_model(model)
        return self.scorers

    def score(self, genome: Genome, values: Scheme) -> float:
        """The exact fitness: the float64 log-likelihood, or minus the parsimony length."""
        if not self.by_parsimony:
            return sum(scorer.score(genome) for scorer in self.scorers_for(values))
        self.climber.set(genome)
        return self.climber.evaluate()

    def arrange(self, values: Scheme, near: Genome | None = None) -> None:
        """Give the climber the model; and trim its rate categories for trees like `near`."""
        if self.by_parsimony:
            return
        shares = [s.shares(near) for s in self.scorers_for(values)] if near else []
        models = (*values, *(model for model in values if model.ascertained))
        for k, (partition, model) in enumerate(zip(self.climber.partitions, models, strict=True)):
            partition.arrange(model, shares[k] if k < len(shares) else None)
        self.climber.forget_partials()
