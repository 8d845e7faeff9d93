"""The climber: one tree at a time, with its partial likelihoods and Fitch's state sets.

This class, with the `Placer` beside it, is the only way in to `slave.compiled.climb`. An *edge* is
one end of a branch; `edges` finds those of a genome's nodes. *Fitness* is the log-likelihood, in
single precision, or minus the parsimony length.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from slave.compiled.layout import CELL, EMPTY, MAX_REGRAFTS, SCRATCH, WORD, Climber
from slave.compiled.loading.library import load
from slave.data.arrays import Floats
from slave.data.genome import Genome
from slave.engine.bitsets import Bitsets
from slave.engine.crew import Crew
from slave.engine.effort import Effort
from slave.engine.parts import ClimberPart

_LONGEST = 100.0  # substitutions a site: saturated even in a slow category
_MOST_PASSES = 200  # a guard: lengths settle in ten or twenty
_BELOW_THE_FLOOR = 1e-4  # leaves a cost of at most 1e-6 log units a branch
_SETTLED_CELLS = 8  # for each cell of the set of splits: room for the branches of some 30 trees
_EXACT = 1000  # taxa, beyond which a descent to a taxon's place is quicker than trying them all
_ALL_COLUMNS = ~np.uint64(0)


class Snapshot(NamedTuple):
    """A copy of the climber's tree: each edge's other half, and its length."""

    back: np.ndarray
    lengths: Floats


class TreeClimber:
    """Fits and rearranges a tree.

    Args:
        parts: The data for likelihood. With none it climbs by parsimony.
        bitsets: The data for parsimony, with any constraint.
        sites: The number of sites in all.
        crew: The threads that share out the parts.
    """

    def __init__(
        self, parts: Sequence[ClimberPart], bitsets: Bitsets, sites: int, crew: Crew
    ) -> None:
        self.parts, self._code, self._sites = parts, load("climb"), sites
        self._tree = tree = _new_record(bitsets, len(parts))
        self._crew, self._dismissals = crew, 0
        tree.threads = max(min(crew.threads, len(parts)), 1)
        self._arrays, self._data_words = tree.arrays, bitsets.data_words
        addresses = (ctypes.addressof(part.record) for part in parts)
        self._addresses = (ctypes.c_void_p * len(parts))(*addresses)
        tree.parts, tree.part_count = ctypes.addressof(self._addresses), len(parts)
        tree.part_total = len(parts)
        # What single precision cannot tell apart grows with the number of sites that are in it.
        single = sum(part.patterns.weights.sum() for part in parts if not part.double)
        tree.least_gain, tree.longest = 2e-3 + 4e-7 * single, _LONGEST
        # Only a walk over the whole tree is sure to find the places that a constraint allows.
        self.leaves, self._exact = 0, _EXACT if tree.words == self._data_words else tree.taxa
        self.reset(0)

    # Settings

    def reset(self, seed: int) -> None:
        """Forget the last job, so that this one's reply depends on `seed` and not on that."""
        self._tree.random, self._tree.moves, self._tree.skip_settled = seed, 0, False
        self._arrays["settled"][:] = 0
        self.set_effort(Effort())
        self.set_scale(self._sites)

    def set_effort(self, effort: Effort) -> None:
        """Look this hard from now on."""
        self.effort = effort
        for name, value in zip(effort._fields, effort, strict=True):
            setattr(self._tree, name, value)

    @contextlib.contextmanager
    def using(self, **changes: Any) -> Iterator[None]:
        """Change these fields of the effort for a while."""
        usual = self.effort
        self.set_effort(usual._replace(**changes))
        try:
            yield
        finally:
            self.set_effort(usual)

    def set_scale(self, sites: float) -> None:
        """Say that a branch of length 1 / `sites` carries one substitution.

        Newton's method needs a floor under the lengths. It is at most a hundredth of that.
        """
        self._tree.sites, self._tree.shortest = sites, min(1e-6, 0.01 / sites)

    def forget_partials(self) -> None:
        """Empty every buffer, as after a change of model. The parts say how many they now have."""
        tree, arrays = self._tree, self._arrays
        arrays["buffer"][tree.taxa :], arrays["owner"][tree.taxa] = tree.taxa, -1
        tree.capacity = min((part.buffers for part in self.parts), default=0)
        tree.used = tree.least_worth = 0

    def _with_crew(self, function: Callable[..., float], *arguments: Any) -> float:
        """Call an entry point that computes likelihoods, with the other threads assisting."""
        tree = self._tree
        if tree.threads == 1 or not tree.part_count:
            return function(tree, *arguments)
        for thread in range(1, tree.threads):
            self._crew.pool.submit(self._code.assist, tree, thread, self._dismissals)
        try:
            return function(tree, *arguments)
        finally:
            self._code.dismiss(tree)
            self._dismissals += 1

    def call(self, entry: str, *arguments: Any) -> float:
        """Call the entry point of this name on `record`. For the engine's own use."""
        return self._with_crew(getattr(self._code, entry), *arguments)

    @property
    def record(self) -> Climber:
        """What the compiled code works on. For the engine's own use."""
        return self._tree

    @property
    def columns(self) -> int:
        """The number of columns that parsimony can count, padding included."""
        return self._data_words * WORD * 64

    @contextlib.contextmanager
    def by_parsimony(self, counted: int | None = None) -> Iterator[None]:
        """Set the likelihood aside; and count only the columns whose bits are set, if given."""
        mask, self._tree.part_count = self._arrays["counted"][: self._data_words * WORD], 0
        if counted is not None:
            mask[:] = np.frombuffer(counted.to_bytes(self.columns // 8, "little"), np.uint64)
        try:
            yield
        finally:
            self._tree.part_count, mask[:] = len(self.parts), _ALL_COLUMNS
            if not self.parts:  # the subtrees' lengths were counted on other columns
                self._arrays["toward"][self._tree.taxa :] = -1

    @contextlib.contextmanager
    def reweighted(self, rng: random.Random) -> Iterator[None]:
        """Move each pattern's weight w up or down by sqrt(w), its bootstrap standard deviation."""
        weights = [part.weights for part in self.parts if not part.is_correction]
        originals = [each.copy() for each in weights]
        for each in weights:
            signs = np.frombuffer(rng.randbytes(len(each)), np.int8) >> 7 | 1
            each += signs * np.sqrt(each)
        try:
            yield
        finally:
            for each, original in zip(weights, originals, strict=True):
                each[:] = original

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Have each evaluation keep its patterns' log-likelihoods, for `ClimberPart.recorded`."""
        for part in self.parts:
            part.record.recording = True
        try:
            yield
        finally:
            for part in self.parts:
                part.record.recording = False

    # Trees in and out

    def set(self, genome: Genome) -> None:
        """Take `genome` as the tree, with no branch marked."""
        self._code.read_genome(self._tree, genome.nodes, genome.lengths, len(genome.nodes))
        self.leaves = genome.leaves

    def genome(self) -> Genome:
        """The tree in canonical order: one topology always gives the same nodes."""
        size = 2 * self._tree.taxa
        nodes, lengths = np.empty(size, np.int32), np.empty(size)
        count = int(self._code.write_genome(self._tree, nodes, lengths))
        return Genome(nodes[:count], lengths[:count])

    def with_lengths(self, genome: Genome) -> Genome:
        """`genome`, which was last set, with the present lengths. Its root keeps its place."""
        lengths, second = self._arrays["length"][self.edges()], genome.second_child()
        given = genome.lengths[1] + genome.lengths[second]
        share = min(max(genome.lengths[1] / given, 0.01), 0.99) if given > 0 else 0.5
        lengths[0], lengths[1], lengths[second] = 0, share * lengths[1], (1 - share) * lengths[1]
        return Genome(genome.nodes, lengths)

    def off_the_floor(self, genome: Genome) -> Genome:
        """`genome` with each branch that rests on the floor let down to nearly nothing.

        On the floor each costs up to 0.01 log units, and a tree of near-identical genomes has
        thousands of them.
        """
        lengths, second, low = genome.lengths.copy(), genome.second_child(), 2 * self._tree.shortest
        resting = lengths <= low
        resting[1] = resting[second] = lengths[1] + lengths[second] <= low
        lengths[resting] *= _BELOW_THE_FLOOR
        return Genome(genome.nodes, lengths)

    def edges(self) -> np.ndarray:
        """For each node of the genome last set, its edge on the branch above it."""
        return self._arrays["edges"][: 2 * self.leaves - 1]

    def is_inner_branch(self, edge: int) -> bool:
        """Whether both ends of the branch at `edge` are inner nodes."""
        return bool(min(edge, self._arrays["back"][edge]) >> 2 >= self._tree.taxa)

    def snapshot(self) -> Snapshot:
        """A copy of the tree, for `restore`, `rejoin` and `fuse`."""
        return Snapshot(self._arrays["back"].copy(), self._arrays["length"].copy())

    def restore(self, snapshot: Snapshot) -> None:
        """Return to `snapshot`, keeping the partials that the difference does not touch."""
        self._code.adopt(self._tree, *snapshot)

    def rejoin(self, snapshot: Snapshot, edges: Sequence[int], forks: Sequence[bool]) -> None:
        """Return to `snapshot` with one region joined in another way, and mark only its branches.

        Args:
            snapshot: The tree as `set` made it.
            edges: The region's new preorder: its own inner nodes, and the subtrees that it joins.
            forks: Which of those are its inner nodes. The first is one, and keeps its place.
        """
        back, lengths, marked = (
            snapshot.back.copy(),
            snapshot.lengths.copy(),
            self._arrays["marked"],
        )
        marked[:], top = 0, edges[0]
        marked[top] = marked[back[top]] = 1
        free = [top + 2, top + 1]
        for edge, is_fork in zip(edges[1:], forks[1:], strict=True):
            parent = free.pop()
            back[edge], back[parent], lengths[parent] = parent, edge, lengths[edge]
            marked[edge] = marked[parent] = 1
            if is_fork:
                free += (edge + 2, edge + 1)
        self.restore(Snapshot(back, lengths))

    # Branch lengths

    def evaluate(self, edge: int | None = None) -> float:
        """The tree's fitness, as read off the branch at `edge`, or any."""
        return self._with_crew(self._code.evaluate, self._tree.anchor if edge is None else edge)

    def guess_lengths(self, prior: float) -> None:
        """Give each branch its parsimony steps, and `prior` more, over the number of sites."""
        with self.by_parsimony():
            self._code.guess_lengths(self._tree, prior)

    def smooth(
        self,
        tolerance: float,
        passes: int = _MOST_PASSES,
        floor: float = -math.inf,
        held: Sequence[int] = (),
    ) -> float:
        """Fit every branch in turn, again and again, and give the fitness.

        Args:
            tolerance: Stop after a pass that gains less.
            passes: Stop after this many.
            floor: Stop after a pass that ends below this fitness.
            held: Positions in the genome last set, whose branches are left as they are.
        """
        if held:
            edges, marked = self.edges()[list(held)], self._arrays["marked"]
            marked[:] = True
            marked[edges] = marked[self._arrays["back"][edges]] = False
        with self.using(tolerance=min(self.effort.tolerance, tolerance)):
            for _ in range(passes):
                value, gain = self._smooth_once(bool(held))
                if gain < tolerance or value < floor:
                    break
        return value

    def smooth_marked(self) -> tuple[float, float]:
        """Fit each marked branch once. Gives the fitness, and about how much that gained."""
        return self._smooth_once(True)

    def smooth_outwards(self, value: float, tolerance: float) -> float:
        """Fit the marked branches, then those beside each that gained more than `tolerance`.

        `value` is the fitness before, and the result that after.
        """
        return self._with_crew(self._code.smooth_outwards, value, tolerance)

    def _smooth_once(self, only_marked: bool) -> tuple[float, float]:
        self._tree.predicted_gain = 0.0
        return self._with_crew(self._code.smooth, only_marked), self._tree.predicted_gain

    # Rearrangements

    def mark_all(self, marked: bool = True) -> None:
        """Mark every branch as worth a look, or none."""
        self._arrays["marked"][:] = marked

    def mark_around(self, edges: Iterable[int], radius: int) -> None:
        """Mark the branches within `radius` of each of `edges`."""
        for edge in edges:
            self._code.mark_around(self._tree, edge, radius)

    def climb(self) -> float:
        """Rearrange at the marked branches, and near each gain, until no move gains."""
        return self._with_crew(self._code.climb)

    def climb_all(self) -> float:
        """Climb with every branch marked."""
        self.mark_all()
        return self.climb()

    def remember(self) -> Snapshot:
        """Take the tree as a local optimum: note its splits, and give a copy of it."""
        self._code.learn_splits(self._tree)
        self._code.settle_all(self._tree)
        return self.snapshot()

    def climb_where_changed(self, parent: Snapshot) -> float:
        """Climb after a kick, but not where `parent`, or any optimum since `reset`, was the same.

        `parent` is what `remember` last gave. Each split that it has gets its length there.
        """
        self._code.inherit_lengths(self._tree, parent.lengths)
        self._tree.skip_settled = True
        self.smooth_marked()
        value = self.climb()
        self._tree.skip_settled = False
        return value

    # Sectors

    def sectors(self, edges: Sequence[int]) -> list[list[int]]:
        """The inner nodes of `edges`, in connected sets."""
        back, found = self._arrays["back"].tolist(), []
        waiting = dict.fromkeys(edge >> 2 for edge in edges if edge >> 2 > self._tree.taxa)
        while waiting:
            found.append([waiting.popitem()[0]])
            for node in found[-1]:
                others = (edge >> 2 for edge in back[4 * node : 4 * node + 3])
                found[-1] += [other for other in others if not waiting.pop(other, True)]
        return found

    @contextlib.contextmanager
    def inside(self, nodes: Sequence[int]) -> Iterator[None]:
        """Meanwhile the tree is these connected inner nodes, and each subtree on them is a tip."""
        tree, forks, whole = self._tree, self._arrays["forks"], (self._tree.anchor, self.leaves)
        self._code.orient(tree, 4 * nodes[0])
        forks[:], forks[nodes] = False, True
        tree.anchor, self.leaves = int(self._tips()[0]), len(nodes) + 2
        try:
            yield
        finally:
            forks[tree.taxa + 1 :], (tree.anchor, self.leaves) = True, whole

    def forks(self) -> list[int]:
        """The inner nodes of the sector that the climber is `inside`."""
        return np.flatnonzero(self._arrays["forks"]).tolist()

    def _tips(self) -> np.ndarray:
        across = self._arrays["back"].reshape(-1, 4)[self.forks(), :3].ravel()
        return across[self._arrays["forks"][across >> 2] == 0]

    def rebuild(self, rng: random.Random) -> None:
        """Join the sector's tips anew, by stepwise addition in a random order."""
        tips, forks = sorted(self._tips().tolist(), key=lambda _: rng.random()), self.forks()
        self._arrays["toward"][forks] = -1
        self._code.add_stepwise(
            self._tree, np.array(tips, np.int32), len(tips), np.array(forks, np.int32), self._exact
        )

    def _sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Both edges of every branch, and a hash of the tips behind each."""
        arrays = self._arrays
        count = int(self._code.hash_sides(self._tree, arrays["back"], arrays["sides"]))
        edges = np.concatenate([arrays["order"][:count], arrays["back"][arrays["order"][:count]]])
        return edges, arrays["sides"][edges]

    def splits(self) -> frozenset[int]:
        """A hash of each side of each branch."""
        return frozenset(self._sides()[1].tolist())

    def resolved_splits(self) -> dict[int, int]:
        """The same by edge, for the branches that have some length."""
        edges, sides = self._sides()
        resolved = self._arrays["length"][edges] * self._tree.sites >= EMPTY
        return dict(zip(edges[resolved].tolist(), sides[resolved].tolist(), strict=True))

    def fuse(self, mate: Snapshot, value: float) -> float:
        """Take each region of `mate` that improves the tree, whose fitness is `value`."""
        self._arrays["mate_back"][:], self._arrays["mate_length"][:] = mate
        return self._with_crew(self._code.fuse, value)

    def add_stepwise(self, rows: Sequence[int]) -> None:
        """Build a tree by adding `rows` in turn, each where parsimony likes it best."""
        self._code.clear(self._tree)
        self._tree.anchor, first = 4 * min(rows), self._tree.taxa + 1
        forks = np.arange(first, first + len(rows), dtype=np.int32)
        self._code.add_stepwise(
            self._tree, 4 * np.array(rows, np.int32), len(rows), forks, self._exact
        )

    def regraft_at_random(
        self, count: int, radius: int, centre: int | None = None, reach: int = 1 << 30
    ) -> None:
        """Move subtrees to random places that parsimony can bear.

        Args:
            count: How many moves to try.
            radius: How many branches a subtree may travel.
            centre: An edge; by default any.
            reach: How far from it the subtrees may be; by default anywhere.
        """
        edge = self._tree.anchor if centre is None else centre
        self._code.shake(self._tree, edge, reach, count, radius)

    def try_interchange(self, edge: int, which: int) -> float:
        """The fitness after interchange 0 or 1 at an inner branch, with five lengths fitted."""
        return self._with_crew(self._code.fit_neighbour, edge, which)


def _new_record(bitsets: Bitsets, parts: int) -> Climber:
    taxa, words, states, _ = bitsets.tips.shape
    slots, half_edges = 2 * taxa + SCRATCH, 8 * taxa + 8
    cells = 1 << (8 * taxa).bit_length()  # leaves the set of splits at most half full
    tree = Climber(taxa=taxa, scratch=2 * taxa, states=states, words=words, known_mask=cells - 1)
    # Stepwise addition walks the whole tree, with a slot for each depth.
    slots += taxa
    sizes = {"bits": slots * words * states * WORD, "counted": words * WORD, "shifts": words}
    sizes |= {"steps": slots, "hashes": slots, "toward": 2 * taxa, "outer_lengths": 4}
    sizes |= {"shortlist": MAX_REGRAFTS + 1, "known": cells, "known_edge": cells}
    sizes |= dict.fromkeys(("size", "stamp", "buffer", "owner", "held", "worth", "waiting"), slots)
    sizes |= dict.fromkeys(("inputs", "input_lengths", "plan", "plan_lengths"), 3 * slots)
    sizes |= {"shared": (3 + parts) * CELL, "settled": _SETTLED_CELLS * cells}
    tree.allocate(sizes, half_edges)
    tree.settled_mask = _SETTLED_CELLS * cells - 1
    tree.arrays["bits"][: bitsets.tips.size] = bitsets.tips.ravel()
    tree.arrays["counted"][:], tree.arrays["shifts"][:] = _ALL_COLUMNS, bitsets.shifts
    keys = np.frombuffer(random.Random(1).randbytes(8 * taxa), np.int64)
    for name in ("hashes", "stamp", "held"):
        tree.arrays[name][:taxa] = keys
    tree.arrays["size"][:taxa], tree.arrays["buffer"][:taxa] = 1, np.arange(taxa)
    return tree
