"""What the slave answers: plain genomes, and each verb of the extended protocol."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from protocol.alignments.alignment import Alignment
from protocol.checks.suitability import check_scheme
from protocol.errors import InputError
from protocol.genome import parse_genome
from protocol.memory import footprint
from protocol.messages import Reply, Request
from protocol.models.model import PLAIN_MODEL, Scheme
from protocol.models.strings import parse_model, parse_scheme
from slave.data.arrays import Floats
from slave.data.cache import PatternCache
from slave.data.patterns import Patterns
from slave.engine.crew import Crew
from slave.engine.dataset import Dataset, shape_of
from slave.verbs import climb, fit, hello, score, start  # noqa: F401  (what every search needs)
from slave.verbs.task import Task

if TYPE_CHECKING:
    from protocol.formats.site_frequencies import SiteFrequencies
    from slave.verbs.profiles import SiteProfiles

_UNLINKED_VERBS = ("hello", "fit", "support")


class KernelFitness:
    """Answers jobs about one alignment.

    Args:
        alignment: The data.
        model: The model of plain lines, and of requests that name none.
        crew: Its threads and memory; by default one thread, and all the memory.
        frequencies: Those of each site, for the jobs that give their checksum.
    """

    def __init__(
        self,
        alignment: Alignment,
        model: str = "",
        crew: Crew | None = None,
        frequencies: SiteFrequencies | None = None,
    ) -> None:
        self._crew, self._frequencies = crew or Crew(), frequencies
        self.alignment, self._model = alignment, model or PLAIN_MODEL
        self._patterns = PatternCache(alignment)
        self._key: object = None
        self._checked: Scheme = ()
        self._data: Dataset
        self._quickly: Callable[[bytes], float] | None = None  # while plain lines follow each other

    def plain(self, line: str) -> float:
        """The log-likelihood of the genome in `line`. Raises InputError if it is malformed."""
        if self._quickly and (value := self._quickly(line.encode(errors="replace"))) <= 0:
            return value
        self._quickly = None
        tree, taxa = parse_genome(line), len(self.alignment.rows)
        if len(tree.nodes) != 2 * taxa - 1:
            raise InputError(
                f"the genome has {len(tree.leaves())} leaves and {self.alignment.path} has "
                f"{taxa} rows; name each row from 0 to {taxa - 1} once"
            )
        if tree.lengths is None:
            return self.answer(Request("score", tree=tree)).fitness
        task = self._plain_task
        value = task.data.score(task.checked(tree), task.values)
        self._quickly = task.data.line_scorer(task.values)
        return value

    def answer(self, request: Request) -> Reply:
        """Carry out an extended line's `request`. Raises InputError if it is at fault."""
        if request.verb == "species":
            return _verb("species")(request)
        if request.gene:
            raise InputError("the job names a gene, and this slave has one alignment; give --genes")
        if request.verb == "score" and request.rivals:
            return self._under_rivals(self.task(request))
        if request.verb == "profiles":
            return self._profiles.reply(self.task(request).scheme)
        return _verb(request.verb)(self.task(request))

    def site_likelihoods(self, *requests: Request) -> Floats:
        """The log-likelihood of each column that their models cover, for the trees as given."""
        sites = np.full(self.alignment.sites, np.nan)
        for request in requests:
            for patterns, values in self.pattern_likelihoods(request):
                sites[patterns.columns] = values[patterns.of_column]
        return sites[~np.isnan(sites)]

    def pattern_likelihoods(self, request: Request) -> list[tuple[Patterns, Floats]]:
        """Each partition's patterns with their log-likelihoods, for the tree as given."""
        task = self.task(request)
        genome = task.genome()
        return [(each.patterns, each.sites(genome)) for each in task.data.scorers_for(task.values)]

    def task(self, request: Request) -> Task:
        """Check a request against the alignment, and find or make the buffers for it."""
        self._quickly = None
        if request.data and request.data != self._digest:
            raise InputError(
                f"the slave's alignment, {self.alignment.path}, is not the master's; "
                "give both the same file"
            )
        if request.parsimony not in ("", "missing", "state"):
            raise InputError(f"field parsimony: {request.parsimony[:40]!r} is not missing or state")
        if request.unlinked and (request.parsimony or request.verb not in _UNLINKED_VERBS):
            raise InputError(
                f"field unlinked: it is for likelihood, in {', '.join(_UNLINKED_VERBS)}"
            )
        scheme = parse_scheme(request.model or self._model)
        data = self._dataset(scheme, request)
        values = data.completed(parse_scheme(request.values) if request.values else scheme, scheme)
        return Task(request, data, scheme, values)

    def bytes_held(self) -> int:
        """At most so much memory stays in use between jobs, beyond the interpreter's own."""
        return self._data.footprint.most - footprint(0, ()).most if self._key else 0

    @cached_property
    def _digest(self) -> str:
        return self.alignment.digest()

    @cached_property
    def _profiles(self) -> SiteProfiles:
        from slave.verbs.profiles import SiteProfiles

        return SiteProfiles(self.alignment, self._crew, self._frequencies)

    @cached_property
    def _plain_task(self) -> Task:
        return self.task(Request("score"))

    def _under_rivals(self, task: Task) -> Reply:
        """Score one partition under each of the `rivals`, which may be of other models."""
        request, (own, *others) = task.request, task.scheme
        if others or request.parsimony or not (request.tree and request.tree.lengths):
            raise InputError("field rivals: give a model of one partition, and a tree with lengths")
        genome, numbers = task.genome(), []
        genomes = task.mates(genome) or [genome] * len(request.rivals)
        if len(genomes) != len(request.rivals):
            raise InputError("field mates: give a tree for each of the rivals, or none")
        for text, each in zip(request.rivals, genomes, strict=True):
            scheme = (parse_model(text)._replace(sites=own.sites),)
            data = self._dataset(scheme, request)
            numbers.append(float(data.score(each, data.completed(scheme, scheme))))
        return Reply(float(task.data.score(genome, task.values)), numbers=tuple(numbers))

    def _dataset(self, scheme: Scheme, request: Request) -> Dataset:
        """One is kept: the jobs of a search all need the same, and it may be large."""
        shape = tuple(shape_of(model) for model in scheme)
        sample = request.resample and (request.resample, request.sampling, request.loci)
        profiles = request.profiles, request.mixture, request.guide
        key = shape, request.parsimony, sample, request.constraint, profiles
        if key != self._key:
            if shape != self._checked:  # it reads every column, which a replicate must not
                check_scheme(scheme, self.alignment, whole=False)
                self._checked = shape
            gaps = request.parsimony == "state"
            readings = (model._replace(categories=1, sitewise=False) for model in shape)
            patterns = [self._patterns.get(reading, gaps) for reading in readings]
            if any(model.sitewise for model in shape):
                if request.parsimony:
                    raise InputError("parsimony has no frequencies; drop +SSF from field model")
                self._key = None
                vars(self).pop("_data", None)  # it may be the mixture's, and leave no room
                patterns = self._profiles.patterns(request, shape, patterns)
            if request.resample:
                patterns = _resampled(patterns, request)
            self._key, self._data = (
                key,
                Dataset(self.alignment, patterns, scheme, request, self._crew),
            )
        return self._data


def _verb(name: str) -> Callable[..., Reply]:
    """A verb is the function of its name in the module of its name, which may be yet to load."""
    function: Callable[..., Reply] = getattr(import_module(f"slave.verbs.{name}"), name)
    return function


def _resampled(patterns: list[Patterns], request: Request) -> list[Patterns]:
    if not request.sampling:
        return [each.resampled(request.resample, k) for k, each in enumerate(patterns)]
    from slave.data.genes import gene_sampler

    sampler = gene_sampler(tuple(patterns), request.sampling, request.loci, request.resample)
    counts = sampler.counts(1, list(map(len, patterns)))
    return [each.with_counts(own[0]) for each, own in zip(patterns, counts, strict=True)]
