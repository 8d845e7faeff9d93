"""What the job times seen so far imply: how many jobs to send at once, and when one is late."""

import math

# An automatic batch holds enough work to be worth its messages, and too little to matter
# when the slaves finish unevenly.
MIN_BATCH_SECONDS = 0.0005
MAX_BATCH_SECONDS = 0.008
MAX_BATCH_JOBS = 1000

# The typical job time is the mean, with three floors that keep a mixture of short and long
# jobs, or a slow start, from being taken for a hang.
MIN_TYPICAL_SECONDS = 0.2
TYPICAL_SECONDS_BEFORE_ANY_RESULT = 6.0
SHARE_OF_LONGEST = 0.2


class Pace:
    def __init__(self) -> None:
        self.jobs = 0
        self.total_seconds = 0.0
        self._longest = 0.0
        self._recent = MAX_BATCH_SECONDS

    def record(self, times: list[float]) -> None:
        total = sum(times)
        self.jobs += len(times)
        self.total_seconds += total
        self._longest = max(self._longest, *times)
        # Rises at once and falls by halves, since too large a batch is the dearer mistake.
        mean = max(total / len(times), 1e-7)
        self._recent = max(mean, (self._recent + mean) / 2)

    def batch_size(self, queued: int, slaves: int) -> int:
        fair_share = math.ceil(queued / slaves)
        fewest, most = MIN_BATCH_SECONDS / self._recent, MAX_BATCH_SECONDS / self._recent
        return max(1, int(min(max(fair_share, fewest), most, MAX_BATCH_JOBS)))

    def typical_seconds(self) -> float:
        if not self.jobs:
            return TYPICAL_SECONDS_BEFORE_ANY_RESULT
        mean = self.total_seconds / self.jobs
        return max(mean, SHARE_OF_LONGEST * self._longest, MIN_TYPICAL_SECONDS)
