"""JOB_MODE RESULT_MODE [DEATH_RATE]: answers a job with its bytes reversed, unless it dies."""

import io
import os
import random
import signal
import sys

from frames import fit, read_message, write_message

job_mode, result_mode, *rest = sys.argv[1:]
while (job := read_message(sys.stdin.buffer, job_mode)) is not None:
    frame = io.BytesIO()
    write_message(frame, result_mode, fit(result_mode, job[::-1]))
    result = frame.getvalue()
    if rest and random.random() < float(rest[0]):
        os.write(1, result[: random.randrange(len(result))])
        os.kill(os.getpid(), signal.SIGKILL)
    sys.stdout.buffer.write(result)
    sys.stdout.flush()
