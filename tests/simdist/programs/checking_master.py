"""JOB_MODE RESULT_MODE BATCHES JOBS MAX_BYTES: checks a reversing slave on random payloads."""

import random
import sys

from frames import fit, read_message, write_message

job_mode, result_mode = sys.argv[1:3]
batches, count, max_bytes = map(int, sys.argv[3:])
rng = random.Random(1)
for _ in range(batches):
    sizes = [0, max_bytes, *(rng.randrange(max_bytes) for _ in range(count - 2))]
    jobs = [fit(job_mode, rng.randbytes(size)) for size in sizes]
    for job in jobs:
        write_message(sys.stdout.buffer, job_mode, job)
    sys.stdout.flush()
    for job in jobs:
        if read_message(sys.stdin.buffer, result_mode) != fit(result_mode, job[::-1]):
            sys.exit("wrong result")
print(f"{batches * count} right", file=sys.stderr)
