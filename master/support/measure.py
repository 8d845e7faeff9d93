"""What the ways of measuring support have in common."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from master.common.edits import resolved_splits
from master.common.stage import Stage
from protocol.trees.tree import Tree

Shares = dict[int, float]  # by the key of a split, as in `Tree.side_keys`; from 0 to 1

WIDTH = 256  # the most jobs in flight: enough for a cluster, few enough to store in a checkpoint
EFFORT = 2  # of a climb on resampled columns: that of the default search


class Measure(Stage, Protocol):
    """Its results do not depend on how often it is asked for a job in vain."""

    def shares(self, kind: str) -> Shares:
        """Each split's support by `kind`, a name in --support, once the stage is over."""

    def trees(self) -> Mapping[str, Sequence[Tree]]:
        """The replicates' trees, by the suffix of their file."""


def seed_for(*purpose: object) -> int:
    """A seed that depends on `purpose` alone. Never 0, which as `resample` means no resampling."""
    return 1 + random.Random("/".join(map(str, purpose))).getrandbits(62)


def frequencies(splits: Iterable[int], trees: Sequence[Tree]) -> Shares:
    """The share of `trees` that have each of `splits`, by key, on a branch that is not 0 long."""
    wanted, counts = frozenset(splits), Counter[int]()
    for tree in trees:
        counts.update(wanted.intersection(resolved_splits(tree, tree.side_keys())))
    return {split: counts[split] / len(trees) for split in wanted}
