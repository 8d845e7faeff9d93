"""Columns packed into bits for Fitch's algorithm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.errors import InputError
from slave.arrays import Masks, round_up
from slave.layout import WORD
from slave.patterns import Patterns

_COLUMNS = 64 * WORD


class Bitsets(NamedTuple):
    tips: NDArray[np.uint64]  # [row, word, state, WORD]
    free_words: int  # the words after these hold the constraint


def pack(partitions: Sequence[Patterns], constraint: str) -> Bitsets:
    """Each variable pattern is repeated for its weight: bits are cheaper than weighting them."""
    states = max(patterns.states for patterns in partitions)
    columns = []
    for patterns in partitions:
        kept = ~patterns.constant_states.any(axis=0)
        columns.append(np.repeat(patterns.masks[:, kept], patterns.weights[kept].astype(int), 1))
    free = _words(np.hstack(columns), states)
    if not constraint:
        return Bitsets(free, free.shape[1])
    splits = _words(_constraint_columns(constraint, len(free)), states)
    return Bitsets(np.concatenate([free, splits], axis=1), free.shape[1])


def _constraint_columns(constraint: str, taxa: int) -> Masks:
    from protocol.constraint import constraint_splits

    constrained, sides = constraint_splits(constraint)
    if constrained >> taxa:
        raise InputError(f"the constraint names row {constrained.bit_length() - 1} of {taxa} rows")
    return split_columns(sides, constrained, taxa)


def split_columns(sides: Sequence[int], present: int, taxa: int) -> Masks:
    """A binary character for each split. A row that is not `present` may have either state."""

    def rows(bits: int) -> NDArray[np.uint8]:
        packed = np.frombuffer(bits.to_bytes(taxa // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, bitorder="little")[:taxa]

    columns = np.array([1 + rows(side) for side in sides], np.uint32).reshape(-1, taxa).T
    columns[rows(present) == 0] = 3
    return columns


def _words(masks: Masks, states: int) -> NDArray[np.uint64]:
    """Padding has state 0 throughout, and so takes no step."""
    taxa, count = masks.shape
    padded = np.ones((taxa, round_up(max(count, 1), _COLUMNS)), np.uint32)
    padded[:, :count] = masks
    planes = [np.packbits(padded & 1 << state != 0, axis=1) for state in range(states)]
    return np.stack([plane.view(np.uint64).reshape(taxa, -1, WORD) for plane in planes], axis=2)
