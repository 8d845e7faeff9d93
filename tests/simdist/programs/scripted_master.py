"""BATCH...: sends each batch's comma-separated jobs, and copies the results to `results`."""

import os
import sys

with open("results", "w", buffering=1) as results:
    for batch in sys.argv[1:]:
        jobs = batch.split(",")
        os.write(1, "".join(f"{job}\n" for job in jobs).encode())
        for _ in jobs:
            results.write(sys.stdin.readline())
