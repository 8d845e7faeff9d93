"""One run, from starting the master to reaping it, over any pool of slaves."""

from time import monotonic

from simdist.children import Child, Family
from simdist.loop import TICK
from simdist.messages import BAD_INPUT, RunError, describe_exit, excerpt, exit_status, say
from simdist.scheduler import Pool, Scheduler
from simdist.settings import Settings
from simdist.trace import Trace

# Time for the master to save its state after SIGTERM.
MASTER_GRACE = 5.0


class Dispatcher:
    def __init__(self, family: Family, pool: Pool, settings: Settings) -> None:
        self._family = family
        self._loop = family.loop
        self._pool = pool
        self._settings = settings
        self._scheduler = Scheduler(pool, settings)
        self._master: Child | None = None
        self._trace: Trace | None = None
        self._more_jobs = True
        self._started = monotonic()

    def run(self) -> int:
        """Return the run's exit status once the master and all slaves have ended."""
        status = 0
        try:
            self._serve(self._start())
        except RunError as error:
            status = error.report()
            self._stop_master()
        self._pool.dismiss(at_once=status != 0)
        self._loop.wind_down(lambda: self._pool.dismissed() and not self._family.children)
        if self._trace:
            self._trace.close()
        self._summarise(status)
        return status

    def _start(self) -> Child:
        settings = self._settings
        if settings.trace_path:
            self._trace = Trace(settings.trace_path)
        self._pool.start(settings, self._scheduler.receive)
        variables = {"SIMDIST_SLAVES": str(self._pool.size)}
        master = Child(self._family, "master", settings.master, variables, settings.job_framing)
        master.on_messages = self._accept
        master.on_output_closed = self._note_last_job
        self._master = master
        settings.log.note(1, "master", f"process {master.pid}, with {self._pool.size} slaves")
        self._watch_for_hangs()
        return master

    def _serve(self, master: Child) -> None:
        scheduler = self._scheduler
        # A master that has closed its stdout still gets the results that it is owed.
        while master.returncode is None and (
            self._more_jobs or scheduler.delivered < scheduler.submitted
        ):
            scheduler.dispatch()
            self._loop.turn()
            if ready := scheduler.deliverable():
                master.write([result for result, _ in ready])
                if self._trace:
                    self._trace.results_given([seconds for _, seconds in ready])
        master.close_input()
        self._pool.dismiss(at_once=bool(master.returncode))
        while master.returncode is None:
            self._loop.turn()
        self._judge(master, master.returncode)

    def _accept(self, jobs: list[bytes]) -> None:
        self._scheduler.submit(jobs)
        if self._trace:
            self._trace.jobs_written(len(jobs))

    def _note_last_job(self) -> None:
        self._more_jobs = False
        self._settings.log.note(1, "master", "closed its stdout")

    def _watch_for_hangs(self) -> None:
        if self._more_jobs or self._scheduler.delivered < self._scheduler.submitted:
            self._loop.after(TICK, self._watch_for_hangs)
            self._scheduler.watch_for_hangs()

    def _judge(self, master: Child, returncode: int) -> None:
        if returncode == BAD_INPUT or (returncode == 1 and self._settings.master_explains_failure):
            raise RunError("", returncode)
        if returncode:
            text = f"the master ({self._settings.master[0]}) {describe_exit(returncode)}"
            raise RunError(text, exit_status(returncode))
        if master.splitter.unfinished:
            raise RunError(
                f"the master's output ends in the middle of job {self._scheduler.submitted + 1}, "
                f"{excerpt(bytes(master.splitter.unfinished[:100]))}; check --master-output-mode"
            )

    def _stop_master(self) -> None:
        if self._master:
            self._master.disown()
            self._master.terminate(MASTER_GRACE)
            # Not at once, or it would complain of missing results; but it may be waiting for one.
            self._loop.after(1.0, self._master.close_input)

    def _summarise(self, status: int) -> None:
        scheduler, settings = self._scheduler, self._settings
        wall = monotonic() - self._started
        utilisation = scheduler.pace.total_seconds / (wall * self._pool.size)
        summary = (
            f"{scheduler.delivered} jobs on {self._pool.size} slaves, slave utilisation "
            f"{utilisation:.0%}, {scheduler.repeats} repeated, {scheduler.deaths} retried"
        )
        if settings.report_time:
            say(f"total simulation time {wall:.3f} s; {summary}")
        else:
            settings.log.note(1, "scheduler", summary)
        if scheduler.deaths and not status:
            say(f"slaves that died and had their jobs retried: {scheduler.deaths}")
