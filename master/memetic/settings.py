"""The settings of the memetic search, and its three presets."""

from __future__ import annotations

from typing import Any

OPTIONS = {
    "population": "finished lines kept, to breed from and to find the disputed splits",
    "width": "lines that evolve at once, each with a job in flight; on a cluster, twice the slaves",
    "effort": "how hard a climb looks: each step doubles the regrafts that it tries",
    "patience": "how long the search goes on without a better tree; 0 stops after one climb",
    "kicks": "kicks in each mutation job; 0 leaves nothing but climbs from new trees",
    "immigrants": "share of the lines that start from a new tree and not from the population",
    "fusing": "cross each finished line with the best tree",
    "dispute": "aim local kicks at the splits on which the population disagrees",
}

_DEFAULT = {
    "start": "parsimony",
    "population": 6,
    "width": 6,
    "effort": 2,
    "patience": 1.0,
    "kicks": 2,
    "immigrants": 0.67,
    "fusing": True,
    "dispute": True,
}

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("The memetic search: climbs, kicks and tree fusing", _DEFAULT),
    "fast": (
        "One cheap climb, for thousands of taxa or of genes",
        {**_DEFAULT, "effort": 1, "patience": 0.0},
    ),
    "thorough": (
        "The memetic search, wider and longer: for the last log unit, and for clusters",
        {**_DEFAULT, "population": 12, "width": 24, "effort": 3, "patience": 2.0},
    ),
}
