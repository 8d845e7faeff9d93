"""Where the best tree is still in doubt.

Every offspring is a local optimum that was reached by another path. If all of them come back to a
split of the best tree, that split is left alone after a few trials. Each one that lacks it
*disputes* it, and buys it more trials. This is the consensus pruning of MetaPIGA (Lemmon and
Milinkovitch 2002), with a stopping rule for each split in place of one for the whole search.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from master.memetic.sectors import Branches

_FIRST_TRIALS = 8  # that every split must withstand; with 6, easy data sometimes hid a better tree
# So the trials go on while more than a third of the offspring dispute a split. Near trees that
# are stuck on a lower peak, half or more do.
_TRIALS_PER_DISPUTE = 3
_MOST_TRIALS = 60  # since the last gain nearby; a stuck tree gains in 3% to 30% of its trials
# A small tree's splits get more first trials, up to twice as many: its offspring are so cheap.
_SMALL = 70
_DISPUTES_OF_A_GAIN = 2  # where one climb was wrong, the next may be too
_REACH_OF_A_GAIN = 2  # branches
# A tree of more splits than this has more regions in which to go wrong, and so each gets more
# trials, up to this factor.
_LARGE, _LARGEST = 120, 2.0


class Record(NamedTuple):
    """What is known of one split since the tree last changed near it.

    Attributes:
        trials: The offspring that were free to lose it.
        disputes: Those that did.
        polished: Whether the careful climb has been there.
        starts: Of those trials, the ones of sectors that were built afresh.
        found: Those of them that arrived at the split.
    """

    trials: int = 0
    disputes: int = 0
    polished: bool = False
    starts: int = 0
    found: int = 0


def _is_disputed(record: Record) -> bool:
    return _TRIALS_PER_DISPUTE * record.disputes > record.trials


class Evidence:
    """A record for each inner branch of the best tree.

    Args:
        branches: Of that tree.
        patience: Multiplies the trials that a split must withstand.
        stored: An earlier `state`, or nothing.
    """

    def __init__(self, branches: Branches, patience: float, stored: Iterable[Any] = ()) -> None:
        self.branches, self.patience = branches, patience
        self._scale = patience * min(max(math.sqrt(len(branches.inner) / _LARGE), 1), _LARGEST)
        self._first = _FIRST_TRIALS * min(max(_SMALL / (len(branches.inner) or 1), 1), 2)
        self._records = dict.fromkeys(branches.inner, Record())
        self._records |= {node: Record(*fields) for node, *fields in stored}

    def state(self) -> list[Any]:
        """The records, as JSON values."""
        return [[node, *record] for node, record in self._records.items()]

    def _due(self, record: Record) -> int:
        wanted = min(self._first + _TRIALS_PER_DISPUTE * record.disputes, _MOST_TRIALS)
        return max(math.ceil(self._scale * wanted) - record.trials, 0)

    def doubtful(self) -> dict[int, int]:
        """The branches that are due more trials, with how many."""
        return {node: due for node, record in self._records.items() if (due := self._due(record))}

    def trials_for(self, branches: Iterable[int], boldness: float) -> float:
        """The most that any of these branches is due, times `boldness` but within the limit."""
        records, limit = map(self._records.__getitem__, branches), self._scale * _MOST_TRIALS
        return max(
            min(self._due(each) * boldness, math.ceil(limit) - each.trials) for each in records
        )

    def are_contested(self, branches: Collection[int]) -> bool:
        """Whether most of these branches are in doubt because they were disputed."""
        return 2 * sum(self._records[node].disputes > 0 for node in branches) > len(branches)

    def unpolished(self) -> list[int]:
        """The branches that the careful climb has yet to visit."""
        return [node for node, record in self._records.items() if not record.polished]

    def expected_trials(self) -> dict[int, int]:
        """The same, allowing for the disputes that are to come."""
        most = math.ceil(self._scale * _MOST_TRIALS)
        return {
            node: most - self._records[node].trials if _is_disputed(self._records[node]) else due
            for node, due in self.doubtful().items()
        }

    def disputed(self) -> int:
        """How many splits are disputed so often that their trials go on to the limit."""
        return sum(map(_is_disputed, self._records.values()))

    def least_found(self) -> tuple[int, int]:
        """Of the split that fresh starts found least often: how many did, and of how many."""
        counts = [(each.found, each.starts) for each in self._records.values() if each.starts]
        return min(counts, key=lambda pair: pair[0] / pair[1], default=(0, 0))

    def note_trials(
        self, branches: Sequence[int], trials: int, disputes: dict[int, int], starts: int = 0
    ) -> None:
        """Count a job.

        Args:
            branches: Those that it put on trial.
            trials: How many times.
            disputes: By branch, how many of the trials disputed it; these may be any branches.
            starts: The fresh starts that made up the trials, if they did.
        """
        for node in branches:
            old, found = (
                self._records[node],
                starts - disputes.get(node, 0) * starts // max(trials, 1),
            )
            self._records[node] = old._replace(
                trials=old.trials + trials,
                starts=old.starts + starts,
                found=old.found + max(found, 0),
            )
        for node, count in disputes.items():
            if record := count and self._records.get(node):
                self._records[node] = record._replace(disputes=record.disputes + count)

    def note_polish(self, branches: Sequence[int]) -> None:
        """Count a careful climb at `branches`."""
        for node in branches:
            self._records[node] = self._records[node]._replace(polished=True)

    def settle_all_but(self, branches: Iterable[int]) -> None:
        """Leave the other branches alone, until the tree changes near them."""
        self._records |= dict.fromkeys(self._records.keys() - set(branches), self._settled())

    def _settled(self) -> Record:
        return Record(math.ceil(self._scale * _MOST_TRIALS), 0, True)

    def reopen(self) -> None:
        """The model has changed enough to put close trees in another order."""
        for node, record in self._records.items():
            if record.disputes:
                self._records[node] = record._replace(trials=record.trials // 2, polished=False)

    def move_to(self, branches: Branches, gained: bool) -> None:
        """Carry the records over to a new best tree. If it `gained`, renew those near a change."""
        old = {self.branches.keys[node]: record for node, record in self._records.items()}
        # A change that gains nothing has only resolved a polytomy in another way.
        done = self._settled()
        self.branches = branches
        self._records = {node: old.get(branches.keys[node], done) for node in branches.inner}
        new = [node for node in branches.inner if branches.keys[node] not in old]
        if gained:
            real = [node for node in new if not branches.is_empty(node)] or new
            for node in branches.within(branches.around(real, _REACH_OF_A_GAIN)):
                self._records[node] = Record(0, self._records[node].disputes)
            self._records |= dict.fromkeys(real, Record(0, _DISPUTES_OF_A_GAIN))
