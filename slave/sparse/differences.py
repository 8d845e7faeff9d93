"""Sparse rows as arrays. A *mask* has a bit for each of A, C, G and T that a character allows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from protocol.alignments.alignment import Alignment
from protocol.alignments.sparse import SparseRows
from slave.data.arrays import Floats, Indices

Masks = NDArray[np.uint8]
Columns = NDArray[np.int32]

ANYTHING = 15
MASK_OF = np.array(
    [x & ANYTHING for x in Alignment("", (), (), "dna").state_masks("dna")], np.uint8
)
# [mask, base]: whether the one allows the other.
ALLOWS = (np.arange(16)[:, None] >> np.arange(4) & 1).astype(bool)


class Differences:
    """Rows as runs in which they are unlike a reference; see `protocol/alignments/sparse.py`.

    Attributes:
        reference: Each column's mask.
        first: By row, and one more: where its runs begin.
        starts: Each run's first column.
        ends: The column after its last.
        masks: What it holds.
    """

    def __init__(
        self, reference: Masks, first: Indices, starts: Columns, ends: Columns, masks: Masks
    ) -> None:
        self.reference, self.first = reference, first
        self.starts, self.ends, self.masks = starts, ends, masks
        self.taxa, self.sites = len(first) - 1, len(reference)

    @staticmethod
    def of(reference: Masks, packed: Sequence[bytes]) -> Differences:
        """From rows as `SparseRows` holds them."""
        numbers = np.frombuffer(b"".join(packed), np.int32).reshape(-1, 3)
        first = np.cumsum([0, *map(len, packed)]) // (3 * numbers.itemsize)
        starts, ends = numbers[:, 0].copy(), numbers[:, 1].copy()
        return Differences(reference, first, starts, ends, MASK_OF[numbers[:, 2]])

    @staticmethod
    def of_rows(rows: SparseRows) -> Differences:
        """All of `rows`."""
        return Differences.of(MASK_OF[np.frombuffer(rows.reference, np.uint8)], rows.packed)

    @cached_property
    def variable(self) -> Indices:
        """The columns in which some row has a run of anything but missing data."""
        known = self.masks != ANYTHING
        return np.unique(spans(self.starts[known], self.ends[known]))

    @cached_property
    def missing(self) -> Floats:
        """By row, the number of columns in its runs of missing data."""
        sizes = np.cumsum((self.ends - self.starts) * (self.masks == ANYTHING))
        return np.diff(np.concatenate([[0.0], sizes])[self.first])

    @cached_property
    def frequencies(self) -> list[float]:
        """Of the bases, as `Patterns.counted` gives them."""
        totals = np.bincount(self.masks, self.ends - self.starts, 16)
        totals = totals + np.bincount(self.reference, self.taxa - self.coverage(), 16)
        shares = totals[1:ANYTHING] / ALLOWS[1:ANYTHING].sum(axis=1)
        return (ALLOWS[1:ANYTHING] * shares[:, None]).sum(axis=0).tolist()

    def coverage(self, weights: NDArray | None = None) -> NDArray:
        """By column, the number of runs over it, or the sum of their `weights`."""
        opened, closed = (np.bincount(x, weights, self.sites + 1) for x in (self.starts, self.ends))
        return np.cumsum(opened - closed)[:-1]

    def at(self, columns: Indices) -> Differences:
        """Cut down to some `columns`, which are in order and not none."""
        near = np.flatnonzero((self.ends > columns[0]) & (self.starts <= columns[-1]))
        starts, ends = (np.searchsorted(columns, x[near]) for x in (self.starts, self.ends))
        kept = starts < ends
        return Differences(
            self.reference[columns],
            np.searchsorted(near[kept], self.first),
            starts[kept].astype(np.int32),
            ends[kept].astype(np.int32),
            self.masks[near[kept]],
        )

    def matrix(self) -> Masks:
        """[row, column]: every mask, written out."""
        cells = np.tile(self.reference, self.taxa)
        offsets = np.repeat(np.arange(self.taxa) * self.sites, np.diff(self.first))
        filled = spans(offsets + self.starts, offsets + self.ends)
        cells[filled] = np.repeat(self.masks, self.ends - self.starts)
        return cells.reshape(self.taxa, self.sites)


def spans(starts: NDArray, ends: NDArray) -> Indices:
    """The numbers from each start up to its end, one span after another."""
    sizes = ends - starts
    return np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
