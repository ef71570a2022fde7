"""Solvers in processes of their own. One that dies or hangs is replaced, and its job fails."""

import gc
import math
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple, NoReturn

from config.site import RigSpec
from daq.clock import SYSTEM_CLOCK, Clock
from models.compile import load_compiler, watch_compiler
from services.monitor.jobs import Failed, Job, Outcome, Solver
from services.runtime.memory import (
    GIVE_BACK_EVERY,
    collect_seldom,
    give_back,
    keep_freed_memory,
    put_aside,
)
from services.runtime.processes import Process, end, spawn_solver, start_logging

# A job that has run this long, in seconds, gives up its place to another rig's.
_OVERDUE = 10.0
# A solver is 100 MB. More than one work only after this long with no rest, and go after this long
# with no work.
_OVERWORKED, _UNNEEDED = 0.5, 15.0
# A few live rigs keep a solver busy only while they catch up, which it may do for this long.
_FEW_RIGS, _CATCHING_UP = 10, 3.0
# The exit codes of SIGKILL and SIGTERM.
_KILLED = (-9, -15)


# A rig's name, and whether it is to be forecast.
_Task = tuple[str, bool]


def _task(job: Job) -> _Task:
    return job.rig, bool(job.forecast_to)


class _Worker:
    def __init__(self, rigs: Mapping[str, RigSpec], predicts: bool) -> None:
        self._rigs, self._predicts = rigs, predicts
        self._unsent = b""
        self._process: Process | None = None
        self._lock = threading.Lock()
        self._closed = False
        # The kinds of job that its process has had, and the functions that it has compiled.
        self.tasks: set[_Task] = set()
        self.compiled: set[str] = set()
        self.is_compiling = False

    def start(self, started: Process | None = None) -> Process | None:
        """Its process, a new one if need be. None once it has been killed."""
        if (idle := self._process) and idle.poll() is not None:  # no fault of the next job's
            self.reap()
        with self._lock:
            if self._process is None and not self._closed:
                self._process = started or spawn_solver()
                self._unsent = pickle.dumps((self._rigs, self._predicts))
            return None if self._closed else self._process

    def prepare(self, rig: str) -> None:
        """Has the process build this rig's model now, while there is no job yet."""
        if (process := self.start()) and process.stdin:
            request, self._unsent = self._unsent + pickle.dumps(rig), b""
            with suppress(OSError):  # the first job finds that it has died
                process.stdin.write(request)
                process.stdin.flush()

    def solve(self, job: Job) -> Outcome:
        if (process := self.start()) is None:
            return Failed("the monitor is stopping")
        request, self._unsent = self._unsent + pickle.dumps(job), b""
        self.tasks.add(_task(job))
        assert process.stdin is not None
        assert process.stdout is not None
        patience = self._rigs[job.rig].solver_timeout
        watchdog, began = threading.Timer(patience, process.kill), time.monotonic()
        watchdog.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            while isinstance(answer := pickle.load(process.stdout), str):
                self.compiled, self.is_compiling = self.compiled | {answer}, True
            outcome: Outcome = answer
        except (OSError, EOFError, pickle.UnpicklingError):
            self.reap()
            if time.monotonic() - began >= patience:
                return Failed(f"it gave no answer in {patience:g} s")
            if process.returncode in _KILLED:
                return Failed("its process was killed, perhaps for want of memory", killed=True)
            return Failed("its process died")
        finally:
            watchdog.cancel()
            self.is_compiling = False
        return outcome

    def kill(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            self.tasks, self.compiled = set(), set()
        if process:
            end(process, 0)


class Workers:
    """Runs at most one job for each rig at a time. `wake` is called when one finishes.

    Under load, as many jobs run as there are cores. One that is overdue no longer counts, so that
    rigs that hang keep no other rig waiting. `first` is a solver that has been spawned already.
    """

    def __init__(
        self,
        rigs: Mapping[str, RigSpec],
        wake: Callable[[], None],
        clock: Clock = SYSTEM_CLOCK,
        predicts: bool = True,
        first: Process | None = None,
        is_live: bool = False,
    ) -> None:
        self._rigs, self._wake, self._clock, self._predicts = rigs, wake, clock, predicts
        self._places = os.cpu_count() or 1
        self._longest_spell = _CATCHING_UP if is_live and len(rigs) <= _FEW_RIGS else _OVERWORKED
        self._new_worker = partial(_Worker, rigs, predicts)
        self._first = self._new_worker()
        self._idle = [self._first]
        if rigs or first:
            self._first.start(first)
        if rigs and not predicts:  # it serves `check`, which has its files still to read
            self._first.prepare(next(iter(rigs)))
        self._threads = ThreadPoolExecutor(max(len(rigs), 1))
        self._running: dict[str, _Running] = {}
        self._last_served: dict[str, float] = {}
        # When the present spell of work began, and when two jobs last ran at once.
        self._rested, self._shared = math.inf, -math.inf
        # The functions that any solver has compiled, and when to replace the solvers that did so.
        self._compiled: set[str] = set()
        self._replace_at = math.inf

    def overdue(self) -> dict[str, float]:
        """The rigs whose jobs are overdue, with the seconds that each has run."""
        now = self._clock.monotonic()
        ages = {rig: now - running.since for rig, running in self._running.items()}
        return {rig: age for rig, age in ages.items() if age > _OVERDUE}

    def offer(self, job_of: Callable[[str], Job | None]) -> None:
        """Starts what there is room for, the rig that has waited longest first."""
        now = self._clock.monotonic()
        is_overworked = now - self._rested > self._longest_spell
        # On a slow computer each compilation is overdue, and there is no memory for several.
        hanging = sum(not self._running[rig].worker.is_compiling for rig in self.overdue())
        places = hanging + (self._places if is_overworked else 1)
        for rig in sorted(self._rigs, key=lambda rig: self._last_served.get(rig, -math.inf)):
            if len(self._running) >= places:
                break
            if rig not in self._running and (job := job_of(rig)):
                worker = self._idle.pop() if self._idle else self._new_worker()
                # Loading a model is no reason for a second solver, which would have to load it too.
                is_loading = self._predicts and not is_overworked and _task(job) not in worker.tasks
                self._rested = math.inf if is_loading else min(self._rested, now)
                future = self._threads.submit(worker.solve, job)
                self._last_served[rig] = self._clock.monotonic()
                self._running[rig] = _Running(job, worker, future, now)
                future.add_done_callback(lambda _: self._wake())
        if not self._running:
            self._rested = math.inf
        elif len(self._running) > 1:
            self._shared = now

    def finished(self) -> list[tuple[Job, Outcome]]:
        done = [
            self._running.pop(rig)
            for rig, running in list(self._running.items())
            if running.future.done()
        ]
        self._idle += [running.worker for running in done]
        self._idle.sort(key=lambda worker: worker is self._first)  # it may be a fork, so smaller
        needed = self._places if self._clock.monotonic() - self._shared < _UNNEEDED else 1
        while len(self._idle) > needed:
            self._idle.pop(0).reap()
        self._replace_compilers()
        return [(running.job, running.future.result()) for running in done]

    def close(self) -> None:
        workers = [*self._idle, *(running.worker for running in self._running.values())]
        for worker in workers:
            worker.kill()
        self._threads.shutdown()
        for worker in workers:
            worker.reap()

    def _replace_compilers(self) -> None:
        """Ends the solvers that have compiled, once all is compiled, for they keep 150 MB more.

        What was compiled before does not count, because it evidently cannot be cached.
        """
        now = self._clock.monotonic()
        if new := {name for worker in self._idle for name in worker.compiled} - self._compiled:
            self._compiled |= new
            self._replace_at = now + _UNNEEDED
        elif now >= self._replace_at and not self._running:
            self._replace_at = math.inf
            for worker in self._idle:
                if worker.compiled:
                    worker.reap()


class _Running(NamedTuple):
    job: Job
    worker: _Worker
    future: Future[Outcome]
    since: float


def main() -> NoReturn:
    """A solver's process: answers the jobs that come on standard input, until that closes.

    Before an outcome, the daemon's solver names each function that it begins to compile.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging("solver")
    collect_seldom()
    # Whatever a model prints goes to stderr, and not into the answers.
    jobs, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def answer(news: Outcome | str) -> None:
        pickle.dump(news, answers)
        answers.flush()

    try:
        load_compiler()
        gc.freeze()  # the modules stay, so no collection need visit them
        rigs, predicts = pickle.load(jobs)
        if predicts:
            watch_compiler(answer)
            _shrink()
        else:  # it serves `check`, and not the daemon
            keep_freed_memory()
        solver, loaded, shrink_at = Solver(rigs, predicts), set[_Task](), 0.0
        while True:
            if isinstance(job := pickle.load(jobs), str):
                solver.prepare(job)
                continue
            answer(solver.forecast(job) if job.forecast_to else solver.solve(job))
            if predicts and (_task(job) not in loaded or time.monotonic() >= shrink_at):
                loaded.add(_task(job))
                shrink_at = time.monotonic() + GIVE_BACK_EVERY
                _shrink()
    except (EOFError, BrokenPipeError):
        os._exit(0)


def _shrink() -> None:
    """LLVM's own code, up to 70 MB, is needed only while a model is loaded or compiled."""
    give_back()
    put_aside("libllvmlite")


if __name__ == "__main__":
    main()
