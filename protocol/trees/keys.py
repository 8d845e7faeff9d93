"""Sets of leaves by hash, so that the splits of a tree take room in step with its size.

Each row has a random key of 128 bits, and a set's key is the XOR of its rows' (Zobrist 1970). Among
a billion sets, two share a key with a chance of less than 1e-20.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import lru_cache


@lru_cache(maxsize=4)
def row_keys(count: int) -> list[int]:
    """The keys of the first `count` rows. They are the same in every run."""
    rng = random.Random(0)
    return [rng.getrandbits(128) for _ in range(count)]


def clade_keys(parents: Sequence[int], leaves: Iterable[tuple[int, int]]) -> list[int]:
    """For each node, the key of the leaves below it.

    Args:
        parents: Of nodes in preorder.
        leaves: The leaves that count, each as its node and its row's key.
    """
    keys = [0] * len(parents)
    for node, key in leaves:
        keys[node] = key
    for node in range(len(keys) - 1, 0, -1):
        keys[parents[node]] ^= keys[node]
    return keys


def split_keys(parents: Sequence[int], leaves: Iterable[tuple[int, int]]) -> list[int]:
    """The same for the split above each node, wherever the root is: the lesser of its sides' keys.

    It is 0 where one side has no leaf that counts.
    """
    keys = clade_keys(parents, leaves)
    everything = keys[0]
    return [min(key, key ^ everything) for key in keys]
