"""How much memory a slave needs."""

from __future__ import annotations

_INTERPRETER = 90 * 2**20
_SCRATCH_VECTORS = 40


def search_bytes(taxa: int, patterns: int, states: int, categories: int) -> int:
    """One float32 partial likelihood for each inner node, with its exponent, and the tips."""
    vector = patterns * categories * (states + 1) * 4
    return _INTERPRETER + (taxa + _SCRATCH_VECTORS) * vector + 16 * taxa * patterns
