"""Support for the stem of each group of identical sequences.

A search has one leaf for the group, and the stem is that leaf's branch. Were a second member
there, it would pair with the first exactly if the stem has a length. So the stem's two rivals are
the interchanges that part such a pair, as in IQ-TREE, which keeps two of each group. In the
standard bootstrap, a replicate that gives the stem no length does not support it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from master.common.duplicates import Duplicates, with_duplicates
from master.common.edits import leaf_lengths
from master.common.stage import Individual, Job, Problem
from master.support.branches import BranchTests
from master.support.measure import WIDTH, Measure, Shares, seed_for
from master.support.reference import Reference
from master.support.settings import SupportSettings
from master.support.sprta import SubtreePlaces
from master.support.stage import MeasuringStage
from master.support.ufboot import Ultrafast
from protocol.checks.scale import Scale
from protocol.errors import PhyloeaError
from protocol.formats.constraint import constraint_splits
from protocol.messages import Reply
from protocol.trees.tree import Tree

_FIT_TOLERANCE = 0.01  # log units; one substitution on a stem is worth far more


class StemStage(MeasuringStage):
    """It follows the support of the searched tree, and uses the same samples of the columns.

    Args:
        settings: The kinds of support and their replicates.
        problem: The search's.
        best: The searched tree, with its model's values.
        duplicates: The rows that each searched row stands for.
        boottrees: The standard bootstrap's trees, if any.
        scale: Tells which lengths count as none.
    """

    def __init__(
        self,
        settings: SupportSettings,
        problem: Problem,
        best: Individual,
        duplicates: Duplicates,
        boottrees: Sequence[Tree],
        scale: Scale,
    ) -> None:
        paired, positions = with_duplicates(
            best.tree, {row: rest[:1] for row, rest in duplicates.items()}
        )
        sides, places = paired.side_keys(), zip(best.tree.nodes, positions, strict=True)
        self._stems = {row: sides[position] for row, position in places if row in duplicates}
        self._replicates = StemReplicates(
            problem, best.values, duplicates, self._stems, boottrees, scale
        )
        super().__init__(settings, problem, best._replace(tree=paired))

    def labels_by_row(self) -> dict[int, str]:
        """The label of the stem of each searched row that has duplicates."""
        labels = self._labels(self._stems.values())
        return {row: labels[stem] for row, stem in self._stems.items()}

    def lost(self) -> dict[str, list[list[int]]]:
        """By the suffix of a file of replicates, the rows whose stem each of its trees lacks."""
        lost = {"boottrees": self._replicates.lost} if "bootstrap" in self._measures else {}
        ultrafast = self._measures.get("ufboot")
        if isinstance(ultrafast, Ultrafast) and self._settings.trees:
            lost["ufboot"] = ultrafast.lacking(self._stems)
        return lost

    def _measure(self, name: str) -> Measure:
        if name == "bootstrap":
            return self._replicates
        base, reference = self._fitted(name)
        stems = self._positions(reference)
        if name == "sprta":
            return SubtreePlaces(base, reference, stems)
        if name == "branches":
            return BranchTests(base, reference, self._problem.seed, stems)
        return Ultrafast(base, reference, self._problem.seed, [], stems, self._settings.trees)

    def _positions(self, reference: Reference) -> list[int]:
        stems = set(self._stems.values())
        return [node for node in reference.branches if reference.keys[node] in stems]


class StemReplicates:
    """Fits the lengths of each bootstrap tree to its sample: an old checkpoint's may be unfitted.

    A stem is a pair's, which is either there or a whole move away, so `tbe` equals `bootstrap`.
    """

    def __init__(
        self,
        problem: Problem,
        values: str,
        duplicates: Duplicates,
        stems: dict[int, int],
        trees: Sequence[Tree],
        scale: Scale,
    ) -> None:
        self.lost: list[list[int]] = []  # by replicate, the rows whose stem it lacks
        self._base = problem.base._replace(
            verb="fit", values=values, effort=0, tolerance=_FIT_TOLERANCE
        )
        self._seed, self._stems, self._trees, self._scale = problem.seed, stems, trees, scale
        self._sent = 0
        constraint = problem.base.constraint
        held, sides = constraint_splits(constraint) if constraint else (0, [])
        self._held, demanded = held, {*sides, *(held ^ side for side in sides)}
        self._demanded = {
            row
            for row, rest in duplicates.items()
            if sum(1 << member for member in (row, *rest)) & held in demanded
        }

    def next_job(self) -> Job | None:
        number = self._sent
        if number == len(self._trees) or number - len(self.lost) == WIDTH:
            return None
        self._sent += 1
        sample = seed_for(self._seed, "bootstrap", number)
        return Job(self._base._replace(tree=self._trees[number], resample=sample))

    def receive(self, job: Job, reply: Reply) -> None:
        tree = reply.tree
        if tree is None or tree.lengths is None:
            raise PhyloeaError(
                "the slave's reply lacks a tree with lengths; see docs/reference/protocol.md"
            )
        lengths, negligible = leaf_lengths(tree), self._scale.negligible(tree.lengths)
        empty = (row for row in self._stems if lengths[row] <= negligible)
        self.lost.append([row for row in empty if not self._needs(tree, row)])

    def state(self) -> Any:
        return [self._sent, self.lost]

    def restore(self, state: Any) -> None:
        self._sent, self.lost = state[0], list(state[1])

    def shares(self, kind: str) -> Shares:
        lost = list(map(set, self.lost))
        return {
            stem: sum(row not in rows for rows in lost) / len(lost)
            for row, stem in self._stems.items()
        }

    def trees(self) -> dict[str, list[Tree]]:
        return {}

    def _needs(self, tree: Tree, row: int) -> bool:
        """Whether the constraint demands the group, and only its stem sets it apart."""
        if row not in self._demanded:
            return False
        held = self._held & tree.clades()[0]
        return sum(side & held in (1 << row, held ^ 1 << row) for side in set(tree.sides())) == 1
