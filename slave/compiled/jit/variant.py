"""The constants of one compiled copy of the kernels: its states, precision and layout.

The build passes the end of the library's name, such as `4` or `20-packed`, in PHYLOEA_STATES.
"""

import os

from slave.compiled import layout

_STATES, *_WORDS = os.environ.get("PHYLOEA_STATES", "").split("-")

STATES = int(_STATES) if _STATES.isdigit() else 4
MODES = STATES - 1  # the eigenvalues that are not zero
SQUARE = STATES * STATES
# Whether the climber's partial likelihoods are float64.
DOUBLE = "double" in _WORDS or layout.always_double(STATES)
LANES = layout.WIDE_LANES if DOUBLE else layout.LANES
SITEWISE = "sitewise" in _WORDS  # each site has its own frequencies: see kernel/sitewise.py
PACKED = "packed" in _WORDS  # a row holds any sites that need its category: see `layout.Part`
REPEATS = STATES <= layout.MOST_STATES_FOR_REPEATS and not SITEWISE  # see kernel/repeats.py
