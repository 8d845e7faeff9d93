"""The settings of the memetic search, and its three presets."""

from __future__ import annotations

from typing import Any

OPTIONS = {
    "population": "individuals in the population",
    "width": "jobs kept in flight; give a cluster about twice its number of slaves",
    "effort": "how many regrafts a climb tries, from 1 up",
    "patience": "how long the search goes on without a better tree",
}

_DEFAULT = {"start": "parsimony", "population": 4, "width": 4, "effort": 2, "patience": 1.0}

PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("The memetic search: climbs, kicks and tree fusing", _DEFAULT),
    "fast": ("One cheap climb", {**_DEFAULT, "population": 1, "effort": 1, "patience": 0.0}),
    "thorough": ("The default search, wider and longer", {**_DEFAULT, "patience": 4.0}),
}
