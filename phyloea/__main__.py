"""`python -m phyloea` is the `phyloea` command."""

import sys

from phyloea.entry import front_door

sys.exit(front_door())
