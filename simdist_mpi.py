#!/usr/bin/env python3
"""Spread a master's jobs over slaves, under mpirun or on this machine. See --help."""

import sys

from simdist.main import main

if __name__ == "__main__":
    sys.exit(main())
