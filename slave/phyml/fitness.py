"""The protocol's verbs as runs of PhyML."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from protocol.checks.suitability import check_scheme
from protocol.errors import InputError
from protocol.genome import parse_genome
from protocol.memory import Shape, footprint
from protocol.messages import Reply, Request
from protocol.models.model import DEFAULT_MODELS, Model, Values
from protocol.models.strings import format_model, parse_scheme
from protocol.trees.tree import Tree
from slave.data.patterns import Patterns, compress
from slave.models.rates import completed, frequencies
from slave.phyml import models, trees
from slave.phyml.audit import SAFE_TAXA, Audit
from slave.phyml.models import cannot
from slave.phyml.program import Outcome, PhyML
from slave.search.joining import neighbour_joining

VERBS = ("hello", "start", "score", "fit", "climb")
_NOTE = (
    "phyloea-slave-phyml: likelihoods come from PhyML, which climbs by its own SPR search and "
    "neither kicks nor fuses trees; this slave has no support values, partitions, constraints or "
    "parsimony"
)
_NOTHING: frozenset[str] = frozenset()
_REMEMBERED = 256
_RAREST_BASE = 0.002  # below this PhyML adjusts the frequencies that it has counted
_PRINTED = 2e-5  # PhyML prints frequencies to five decimals


class PhyMLFitness:
    def __init__(self, phyml: PhyML, model: str, no_lengths: bool) -> None:
        self._phyml, self._model, self._no_lengths = phyml, model, no_lengths
        self._alignment = phyml.alignment
        self._audit = Audit(self._alignment)
        self._digest = self._alignment.digest()
        self._rows = tuple(range(len(self._alignment.rows)))
        # All four are pure, so remembering changes no answer.
        self._checked = lru_cache(_REMEMBERED)(self._check)
        self._counted = lru_cache(_REMEMBERED)(self._count)
        self._patterns = lru_cache(_REMEMBERED)(self._compress)
        self._run = lru_cache(_REMEMBERED)(self._invoke)
        models.supported(parse_scheme(model))

    def plain(self, line: str) -> float:
        tree = parse_genome(line)
        if self._leaves(tree) != self._rows:
            raise InputError(
                f"a plain genome has each row from 0 to {self._rows[-1]}; add the rest"
            )
        model = self._current(self._model, "", self._rows)
        return self._score(Tree(tree.nodes) if self._no_lengths else tree, model)[0]

    def answer(self, request: Request) -> Reply:
        self._screen(request)
        text = request.model or self._model
        rows = (
            self._leaves(request.tree) if request.tree else self._valid(request.rows or self._rows)
        )
        model = self._current(text, request.values, rows)
        if request.verb == "hello":
            return self._hello(model)
        tree = request.tree
        if request.verb == "start":
            fitness, tree = self._score(
                self._start(request.method, request.seed, rows, model), model
            )
        elif request.verb == "climb":
            tree = tree or self._start("parsimony", request.seed, rows, model)
            fitness, tree = self._climb([tree, *request.mates], rows, model)
        elif tree is None:
            raise InputError(f"{request.verb} needs the field tree")
        else:
            if request.verb == "fit":
                tree, model = self._fit(tree, request.method, self._checked(text), model)
            fitness, tree = self._score(tree, model)
        return Reply(fitness, format_model(model), tree)

    def _screen(self, request: Request) -> None:
        if request.data not in ("", self._digest):
            raise InputError(
                f"the slave's alignment, {self._alignment.path}, is not the master's; "
                "give both the same file"
            )
        for what, asked in (
            ("a species tree", request.verb == "species"),
            ("support values", request.verb not in VERBS),
            ("parsimony", request.parsimony),
            ("a constraint", request.constraint),
            ("bootstrap samples", request.resample),
        ):
            if asked:
                raise cannot(what)

    def _leaves(self, tree: Tree) -> tuple[int, ...]:
        return self._valid(tree.leaves())

    def _valid(self, rows: Sequence[int]) -> tuple[int, ...]:
        if max(rows) not in self._rows:
            raise InputError(
                f"{self._alignment.path} has no row {max(rows)}; use rows 0 to {self._rows[-1]}"
            )
        if len(set(rows)) < 3:
            raise cannot("fewer than 3 taxa")
        return tuple(sorted(set(rows)))

    def _check(self, text: str) -> Model:
        model = models.supported(parse_scheme(text))
        check_scheme((model,), self._alignment)
        models.check_rates(model)
        return model

    def _current(self, text: str, values: str, rows: tuple[int, ...]) -> Model:
        """The model with every value that PhyML will use on these rows."""
        asked = self._checked(text)
        model = models.supported(parse_scheme(values)) if values else asked
        patterns = self._patterns(model.family.kind)
        model = completed(model, patterns.counted, patterns)
        if len(rows) <= SAFE_TAXA or not models.has_general_rates(model):
            return model
        # A large tree needs XML, which has no frequencies but PhyML's own count.
        if asked.frequency_source == "counted" or self._has_phymls_count(asked, self._rows):
            return model._replace(frequencies=self._counted(rows) or model.frequencies)
        return model

    def _has_phymls_count(self, model: Model, rows: tuple[int, ...]) -> bool:
        counted = self._counted(rows) if model.frequency_source == "given" else ()
        return bool(counted) and abs(frequencies(model) - counted).max() <= _PRINTED

    def _by_xml(self, model: Model, rows: tuple[int, ...]) -> bool:
        if len(rows) <= SAFE_TAXA or model.family.kind != "dna":
            return False
        if models.has_general_rates(model):
            return self._has_phymls_count(model, rows)
        return model.frequency_source == "equal"

    def _compress(self, kind: str) -> Patterns:
        return compress(self._alignment, parse_scheme(DEFAULT_MODELS[kind])[0])

    def _count(self, rows: tuple[int, ...]) -> Values:
        """The frequencies that PhyML counts; none if it would not use them as they are."""
        words = [*models.common_options(), "-m", "F81", "-f", "e", "-o", "n", "-u", models.TREE]
        files = {models.TREE: trees.newick(trees.canonical(trees.random_topology(rows, 1)))}
        counted = models.counted_frequencies(self._phyml.run(rows, "dna", words, files).statistics)
        return counted if min(counted) >= _RAREST_BASE else ()

    def _invoke(self, tree: Tree, model: Model, optimise: str, free: frozenset[str]) -> Outcome:
        rows = self._leaves(tree)
        words, files = models.invocation(model, free, optimise, self._by_xml(model, rows))
        files[models.TREE] = trees.newick(tree)
        return self._phyml.run(rows, model.family.kind, words, files)

    def _hello(self, model: Model) -> Reply:
        """A run on one tree shows at the start whether this PhyML takes the model."""
        self._score(self._start("random", 1, self._rows, model), model)
        taxa, patterns = self._patterns(model.family.kind).masks.shape
        # PhyML keeps three partials in double precision where the other slave keeps one in single.
        shape = Shape(patterns, patterns, model.family.states, model.categories)
        ours = footprint(taxa, [shape])
        size = ours.fixed + 6 * taxa * ours.partial
        return Reply(values=format_model(model), can=VERBS, note=_NOTE, numbers=(patterns, size))

    def _start(self, method: str, seed: int, rows: tuple[int, ...], model: Model) -> Tree:
        kind = model.family.kind
        if method == "random":
            return trees.canonical(trees.random_topology(rows, seed))
        if method == "nj":
            data = self._patterns(kind)
            return trees.canonical(neighbour_joining(data.masks, data.weights, data.states, rows))
        if method not in ("", "parsimony"):
            raise cannot(f"the start {method[:40]!r}")
        matrix = ["-m", "JC69"] if kind == "dna" else ["-d", "aa", "-m", "LG", "-f", "m"]
        words = [*models.common_options(seed % 2**31), *matrix, "-c", "1", "-p", "-o", "n"]
        found = self._phyml.run(rows, kind, words, {})
        return trees.genome(trees.read_lengths(found.newick, rows), rows)

    def _score(self, tree: Tree, model: Model) -> tuple[float, Tree]:
        if tree.lengths is None:
            fitness, tree, _ = self._fit_lengths(tree, model, _NOTHING)
        else:
            fitness = self._run(tree, model, "", _NOTHING).log_likelihood
        self._audit.check(tree, model, fitness)
        return fitness, tree

    def _fit_lengths(
        self, tree: Tree, model: Model, free: frozenset[str]
    ) -> tuple[float, Tree, Model]:
        found = self._run(trees.canonical(tree), model, "l", free)
        tree = trees.with_lengths(tree, trees.read_lengths(found.newick, tree.leaves()))
        return found.log_likelihood, tree, models.fitted(model, free, found.statistics)

    def _fit(self, tree: Tree, method: str, asked: Model, model: Model) -> tuple[Tree, Model]:
        """PhyML estimates from its own starting values, so its result can be the worse one."""
        if method not in ("", "lengths", "all", "model"):
            raise cannot(f"the fit {method[:40]!r}")
        free = frozenset(asked.estimated()) if method in ("all", "model") else _NOTHING
        if method == "model":
            tree = self._score(tree, model)[1]
            fit = tree, models.fitted(model, free, self._run(tree, model, "", free).statistics)
        else:
            fit = self._fit_lengths(tree, model, free)[1:]
        if tree.lengths is None:
            return fit
        return max(fit, (tree, model), key=lambda pair: self._score(*pair)[0])

    def _climb(self, given: list[Tree], rows: tuple[int, ...], model: Model) -> tuple[float, Tree]:
        """PhyML starts from the best topology alone, so that one search serves all who have it."""
        if any(self._leaves(tree) != rows for tree in given):
            raise InputError("the mates must have the leaves of the tree")
        scored = [self._score(trees.canonical(tree), model) for tree in given]
        best = max(scored, key=lambda pair: pair[0])
        found = self._run(trees.canonical(Tree(best[1].nodes)), model, "tl", _NOTHING)
        climbed = self._score(trees.genome(trees.read_lengths(found.newick, rows), rows), model)
        return max(best, climbed, key=lambda pair: pair[0])
