"""Solvers in processes of their own. One that dies or hangs is replaced, and its job fails."""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from config.site import RigSpec
from daq.clock import SYSTEM_CLOCK, Clock
from services.monitor.jobs import Failed, Job, Outcome, Solver
from services.process import Process, end, python_module, spawn, start_logging

# A job that has run this long, in seconds, gives up its place to another rig's.
_OVERDUE = 10.0


class _Worker:
    def __init__(self, rigs: Mapping[str, RigSpec]) -> None:
        self._rigs = rigs
        self._process: Process | None = None
        self._lock = threading.Lock()
        self._closed = False

    def solve(self, job: Job) -> Outcome:
        if (idle := self._process) and idle.poll() is not None:  # no fault of this job's
            self.reap()
        with self._lock:
            if self._closed:
                return Failed("the monitor is stopping")
            request = pickle.dumps(job)
            if self._process is None:
                self._process = spawn(python_module(__name__), stdout=subprocess.PIPE)
                request = pickle.dumps(self._rigs) + request
            process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        patience = self._rigs[job.rig].solver_timeout
        watchdog = threading.Timer(patience, process.kill)
        watchdog.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            outcome: Outcome = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.reap()
            return Failed(f"its process died, or gave no answer in {patience:g} s")
        finally:
            watchdog.cancel()
        return outcome

    def kill(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process and process.stdout:
            end(process, 0)
            process.stdout.close()


class Workers:
    """Runs at most one job for each rig at a time. `wake` is called when one finishes.

    As many jobs run as there are cores. One that is overdue no longer counts, so that rigs that
    hang keep no other rig waiting.
    """

    def __init__(
        self, rigs: Mapping[str, RigSpec], wake: Callable[[], None], clock: Clock = SYSTEM_CLOCK
    ) -> None:
        self._rigs, self._wake, self._clock = rigs, wake, clock
        self._places = os.cpu_count() or 1
        self._idle: list[_Worker] = []
        self._threads = ThreadPoolExecutor(max(len(rigs), 1))
        self._running: dict[str, _Running] = {}
        self._last_served: dict[str, float] = {}

    def overdue(self) -> dict[str, float]:
        """The rigs whose jobs are overdue, with the seconds that each has run."""
        now = self._clock.monotonic()
        ages = {rig: now - running.since for rig, running in self._running.items()}
        return {rig: age for rig, age in ages.items() if age > _OVERDUE}

    def offer(self, job_of: Callable[[str], Job | None]) -> None:
        """Starts what there is room for, the rig that has waited longest first."""
        for rig in sorted(self._rigs, key=lambda rig: self._last_served.get(rig, -math.inf)):
            if len(self._running) - len(self.overdue()) >= self._places:
                return
            if rig not in self._running and (job := job_of(rig)):
                worker = self._idle.pop() if self._idle else _Worker(self._rigs)
                future = self._threads.submit(worker.solve, job)
                self._last_served[rig] = now = self._clock.monotonic()
                self._running[rig] = _Running(job, worker, future, now)
                future.add_done_callback(lambda _: self._wake())

    def finished(self) -> list[tuple[Job, Outcome]]:
        done = [
            self._running.pop(rig) for rig, one in list(self._running.items()) if one.future.done()
        ]
        self._idle += [one.worker for one in done]
        while len(self._idle) > self._places:
            self._idle.pop(0).reap()
        return [(one.job, one.future.result()) for one in done]

    def close(self) -> None:
        workers = [*self._idle, *(one.worker for one in self._running.values())]
        for worker in workers:
            worker.kill()
        self._threads.shutdown()
        for worker in workers:
            worker.reap()


class _Running(NamedTuple):
    job: Job
    worker: _Worker
    future: Future[Outcome]
    since: float


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging("solver")
    # Whatever a model prints goes to stderr, and not into the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        solver = Solver(pickle.load(sys.stdin.buffer))
        while True:
            job = pickle.load(sys.stdin.buffer)
            pickle.dump(solver.forecast(job) if job.forecast_to else solver.solve(job), answers)
            answers.flush()
    except (EOFError, BrokenPipeError):
        os._exit(0)


if __name__ == "__main__":
    _serve()
