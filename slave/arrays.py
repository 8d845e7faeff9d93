"""Array types, and buffers that vector instructions can load in one piece."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Masks = NDArray[np.uint32]

_CACHE_LINE = 64


def aligned(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line. Pages that are never written cost no memory."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
