"""The settings of the published methods: what each one means, and a table for each paper."""

from __future__ import annotations

import math
from typing import Any, NamedTuple


class Option(NamedTuple):
    """A setting's type is that of its value in the preset."""

    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()


OPTIONS = {
    "population": Option("individuals in each population", 1, 10**6),
    "generations": Option("stop after this many generations"),
}

_BASE = {"start": "random", "population": 300, "generations": 300}
TABLES: dict[str, dict[str, Any]] = dict.fromkeys(
    ("thesis", "gaml", "garli", "p-garli", "metapiga", "gaphyl", "stepwise"), _BASE
)
