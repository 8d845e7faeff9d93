"""The number of states, which is a constant of each compiled copy of the kernels."""

import os

STATES = int(os.environ.get("PHYLOEA_STATES", "4"))
MODES = STATES - 1  # the eigenvalues that are not zero
SQUARE = STATES * STATES
