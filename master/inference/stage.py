"""The steps of one inference: choice of model, search, polish, support and final score.

A new kind of job is a verb in the slave, and a stage that `Inference._script` yields. The
checkpoint, the progress line and the count of jobs then take care of it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from master.common.question import Question
from master.common.stage import Generation, Individual, Job, Outlook, Problem, Search
from master.common.visited import Visited
from master.inference.chain import Chain, Step, Steps, scripted
from master.inference.findings import Findings
from master.setup.plan import Plan
from master.setup.presets import PRESETS
from master.support.settings import SupportSettings
from protocol.checks.saturation import saturation_warnings
from protocol.checks.scale import open_scale_warnings, shrunk_tree
from protocol.errors import PhyloeaError
from protocol.messages import Reply, Request
from protocol.models.strings import format_scheme, format_sites, parse_scheme
from protocol.trees.phylogeny import Phylogeny, to_tree
from protocol.trees.tree import Tree
from protocol.unlinked import unscaled

# The last fit stops at gains below this many log units, about what single precision resolves.
_POLISH_TOLERANCE = 0.001
# On a large tree the last thousandths take hundreds of passes, so there it stops at this many for
# each taxon squared: 0.01 on 1,000 taxa, and 1 on 10,000.
_POLISH_GROWTH = 1e-8


class Inference(Chain):
    """All the work on one alignment, as a `Stage`. When it is over, `findings` has the results.

    Args:
        plan: What to infer. Its seed must be settled; see `Plan.with_defaults`.

    Attributes:
        generations: How many the search has completed.
        operators: The names in each generation's `operators`, once the search has begun.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(self._script())
        self.findings = Findings(plan)
        self.generations = 0
        self.operators: tuple[str, ...] = ()
        self._plan, self._problem = plan, plan.problem
        self._fits_lengths = not (plan.plain or plan.problem.base.parsimony)
        self._search: Search | None = None  # while it runs
        self._best: Individual | None = None  # after that
        self._history: list[Generation] = []
        self._visited = Visited(len(plan.problem.rows), [])
        self._collecting = plan.unlinked or bool(plan.support and "ufboot" in plan.support.kinds)

    def needs(self) -> list[str]:
        """What a slave's greeting must say that it can do."""
        plan, base = self._plan, self._plan.problem.base
        needs = [
            *PRESETS[plan.config.preset].needs,
            *(plan.support.needs() if plan.support else ()),
        ]
        needs += [name for name in ("parsimony", "constraint", "sparse") if getattr(base, name)]
        needs += ["rivals"] * bool(plan.merging) + ["unlinked", "support"] * plan.unlinked
        needs += ["place"] * bool(plan.old_tree)
        needs += ["profiles"] * bool(plan.config.pmsf or base.profiles)
        return list(dict.fromkeys(needs))

    def best_so_far(self) -> Individual | None:
        """On the searched rows."""
        return self._search.best() if self._search else self._best

    def outlook(self) -> Outlook | None:
        """The search's, while it runs."""
        return self._search.outlook() if self._search else None

    def take_history(self) -> list[Generation]:
        """The generations completed since the last call. They are no part of `state`."""
        rows, self._history = self._history, []
        return rows

    def receive(self, job: Job, reply: Reply) -> None:
        jobs = self.jobs
        super().receive(job, reply)
        if self._search and self.jobs > jobs:
            self._note(self._search.take_history())
            if self._collecting:
                self._visited.add(reply)

    def state(self) -> dict[str, Any]:
        return super().state() | {"generations": self.generations, "met": self._visited.state()}

    def restore(self, state: Any) -> None:
        self.generations = state["generations"]
        self._visited = Visited(len(self._problem.rows), state["met"])
        super().restore(state)

    def _script(self) -> Iterator[Step]:
        plan, findings = self._plan, self.findings
        if plan.selection or plan.merging:
            yield from self._choose_model()
        self._best = yield from self._find_tree()
        self._best = best = yield from self._polish(self._best)
        if plan.unlinked:
            from master.inference.unlinked import unlink

            rivals = [each.tree for each in self._visited.best_first()]
            self._best = best = yield from unlink(plan, self._problem, best, rivals, findings)
        if plan.support:
            tree = yield from self._measure_support(plan.support, best)
        else:
            tree = findings.namer.resolved(best.tree)
        parsimony = bool(self._problem.base.parsimony)
        findings.warnings += saturation_warnings(plan.alignment, self._genome(tree), parsimony)
        tree = self._presented(tree)
        if plan.unlinked:
            best = best._replace(values=format_scheme(unscaled(parse_scheme(best.values))))
            findings.model = format_scheme(unscaled(parse_scheme(findings.model)))
        elif self._fits_lengths:
            # The figure that is reported is that of the very tree that is written.
            best = yield from self._score(self._genome(tree), best.values)
            yield from self._check_scale(best)
        if plan.config.pmsf:
            from master.inference.pmsf import fetch_profiles

            yield from fetch_profiles(self._problem.base, findings)
        findings.best, findings.tree = best, tree

    def _choose_model(self) -> Steps[None]:
        from master.inference.models import settle_model

        values = yield from settle_model(self._plan, self.findings)
        base = self._request("hello", model=self.findings.model, values=values)
        self._problem = self._problem._replace(base=base)

    def _find_tree(self) -> Steps[Individual]:
        problem = self._problem
        if self._plan.config.pmsf:
            from master.inference.pmsf import find_profiles

            base, starts = yield from find_profiles(self._plan, self.findings)
            self._problem = problem._replace(base=base)
            problem = self._problem._replace(starts=starts)
        if self._plan.old_tree:
            from master.inference.extension import extend

            grown, doubts = yield from extend(self._plan, problem, self.findings)
            if not doubts:
                return self._unsearched(grown)
            base = problem.base._replace(values=grown.values)
            problem = problem._replace(base=base, starts=(grown.tree,), doubts=doubts)
        if self._has_one_topology():
            request = self._request("start", method="parsimony", rows=self._problem.rows)
            population = [self._unsearched((yield from _ask("search", request)))]
        else:
            self._search = search = self._plan.make_search(problem)
            self.operators = search.operators
            yield Step("search", search)
            self._note(search.take_history())
            # A search that has tried only some splits cannot say how sure the tree is.
            self._search, self.findings.outlook = None, None if problem.doubts else search.outlook()
            if (best := search.best()) is None:
                raise PhyloeaError("the search ended without a tree; give it more generations")
            population = [best, *search.population()]
        if self._problem.base.parsimony:
            ties = (each.tree for each in population if each.fitness == population[0].fitness)
            self.findings.trees["trees"] = list({tree.split_keys(): tree for tree in ties}.values())
        return population[0]

    def _unsearched(self, only: Individual) -> Individual:
        """A tree that needs no search is the history's one generation."""
        if not self.generations:
            self._note([Generation(*(only.fitness,) * 3, 1, {})])
        return only

    def _has_one_topology(self) -> bool:
        return len(self._problem.rows) == 3 and not (self._plan.plain or self._problem.base.sparse)

    def _polish(self, best: Individual) -> Steps[Individual]:
        """A published method's tree stays as the method left it, unless it has no lengths."""
        if not self._fits_lengths or self._problem.base.sparse:  # that search ends with a fit
            return best
        request = self._request("score", values=best.values, tree=best.tree)
        if PRESETS[self._plan.config.preset].polish or self._has_one_topology():
            tolerance = max(_POLISH_TOLERANCE, _POLISH_GROWTH * len(self._problem.rows) ** 2)
            request = request._replace(verb="fit", method="all", tolerance=tolerance)
        elif best.tree.lengths:
            return best
        old = self._plan.old_tree
        if old and self._plan.config.extend_only and (held := old.novel(best.tree)):
            request = request._replace(method="unresolved", focus=tuple(held))
        return (yield from _ask("polish", request))

    def _measure_support(self, settings: SupportSettings, best: Individual) -> Steps[Phylogeny]:
        """The user's tree, with support values on its inner branches."""
        from master.support.stage import SupportStage

        plan, findings = self._plan, self.findings
        if len(plan.alignment.rows) == 3:
            findings.warnings.append("three sequences leave no inner branch to support")
            return findings.namer.resolved(best.tree)
        if self._problem.base.sparse:
            from master.support.sparse import assess

            named, names = findings.namer.resolved(best.tree), plan.alignment.names
            least = findings.scale.negligible(named.lengths)
            program = assess(self._problem.base, best, named, names, plan.duplicates, least)
            named, findings.texts["sprta.tsv"] = yield from scripted("sparse support", program)
            return named
        problem, met = self._supported(settings), self._visited.best_first()
        stage = SupportStage(settings, problem, best, met, plan.make_search, findings.scale)
        yield Step("support", stage)
        findings.trees |= stage.trees()
        findings.stop = stop = stage.stop()
        if stop and stop.converged:
            findings.notes.append(f"The bootstrap converged after {stop.replicates} replicates")
        elif stop:
            findings.warnings.append(
                f"the bootstrap had not converged after {stop.replicates} replicates, the most "
                "that --replicates auto runs; for steadier values give a larger number"
            )
        findings.texts |= stage.tables(plan.alignment.names, plan.duplicates)
        stems = (yield from self._measure_stems(settings, best)) if plan.duplicates else {}
        tree = findings.namer.resolved(best.tree, stage.labels(), stems)
        if not any(tree.labels[node] for node in tree.parents[1:]):
            findings.warnings.append("so few distinct sequences leave no inner branch to support")
        return tree

    def _supported(self, settings: SupportSettings) -> Problem:
        """The problem as support sees it. Its genes are the user's, however they were merged."""
        genes = parse_scheme(self._plan.problem.base.model) if settings.sampling else ()
        base = self._problem.base._replace(
            unlinked=int(self._plan.unlinked),
            sampling=settings.sampling,
            loci=tuple(format_sites(each.sites) for each in genes),
        )
        return self._problem._replace(base=base)

    def _measure_stems(self, settings: SupportSettings, best: Individual) -> Steps[dict[int, str]]:
        """The label of the branch to each group of identical sequences, by its searched row."""
        from master.support.stems import StemStage

        duplicates, findings = self._plan.duplicates, self.findings
        boottrees = findings.trees.get("boottrees", [])
        stage = StemStage(
            settings, self._supported(settings), best, duplicates, boottrees, findings.scale
        )
        yield Step("support of identical sequences", stage)
        findings.stemless = stage.lost()
        return stage.labels_by_row()

    def _presented(self, tree: Phylogeny) -> Phylogeny:
        """The tree rooted and collapsed, as far as the user asked for that."""
        config, outgroup, findings = self._plan.config, self._plan.outgroup, self.findings
        if old := self._plan.old_tree:
            tree = old.with_polytomies(tree) if config.extend_only else tree
            if old.rooted and not (outgroup or config.root):
                outgroup = tuple(old.outgroup(tree))
        if not (outgroup or config.root or config.collapse):
            return tree
        from protocol.trees import rooting

        if config.root and tree.lengths[1] is None:
            findings.warnings.append(
                f"--root {config.root} needs branch lengths, so this tree stays unrooted"
            )
            return tree
        tree, warnings = rooting.rooted(tree, config.root, outgroup)
        findings.warnings += warnings
        if config.collapse:
            tree = rooting.collapsed(tree, findings.scale.negligible(tree.lengths))
        return tree

    def _score(self, tree: Tree, values: str) -> Steps[Individual]:
        """Not recorded, since a run may be resumed with another rooting or with --collapse."""
        question = Question(self._request("score", values=values, tree=tree, constraint=""))
        yield Step("final score", question, recorded=False)
        return Individual(tree, question.reply.fitness, question.reply.values or values)

    def _check_scale(self, best: Individual) -> Steps[None]:
        """Under +ASC, warn if the tree fits as well at a fraction of its size."""
        scheme = parse_scheme(self.findings.model)
        if tree := shrunk_tree(scheme, best.tree):
            shrunk = yield from self._score(tree, best.values)
            self.findings.warnings += open_scale_warnings(
                scheme, best.tree, best.fitness, lambda _: shrunk.fitness
            )

    def _note(self, generations: list[Generation]) -> None:
        self._history += generations
        self.generations += len(generations)

    def _genome(self, tree: Phylogeny) -> Tree:
        return to_tree(tree, self._plan.alignment.names, "the final tree")

    def _request(self, verb: str, **fields: Any) -> Request:
        return self._problem.base._replace(verb=verb, **fields)


def _ask(name: str, request: Request) -> Steps[Individual]:
    """A step of one job, whose reply has a tree."""
    question = Question(request)
    yield Step(name, question)
    reply = question.reply
    if reply.tree is None:
        raise PhyloeaError(
            "the slave's reply lacks the field `tree`; see docs/reference/protocol.md"
        )
    return Individual(reply.tree, reply.fitness, reply.values)
