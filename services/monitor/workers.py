"""Solvers in processes of their own. One that dies or hangs is replaced, and its job fails."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

from config.site import RigSpec
from services.monitor.jobs import Failed, Job, Solved, Solver
from services.process import Process, end, log_to_stderr, python_module, spawn

# Long enough for a small board to compile a model on its first job, in seconds.
_PATIENCE = 180.0


class _Worker:
    def __init__(self, rigs: Mapping[str, RigSpec], patience: float) -> None:
        self._rigs = rigs
        self._patience = patience
        self._process: Process | None = None
        self._lock = threading.Lock()
        self._closed = False

    def solve(self, job: Job) -> Solved | Failed:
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
        watchdog = threading.Timer(self._patience, process.kill)
        watchdog.start()
        try:
            process.stdin.write(request)
            process.stdin.flush()
            outcome: Solved | Failed = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.reap()
            return Failed(f"its process died, or gave no answer in {self._patience:g} s")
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
    """Runs at most one job for each rig at a time. `wake` is called when one finishes."""

    def __init__(
        self, rigs: Mapping[str, RigSpec], wake: Callable[[], None], patience: float = _PATIENCE
    ) -> None:
        count = max(min(len(rigs), max(os.cpu_count() or 1, 2)), 1)
        self._all = [_Worker(rigs, patience) for _ in range(count)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)
        self._running: dict[str, tuple[Job, Future[Solved | Failed]]] = {}
        self._wake = wake

    def busy(self, rig: str) -> bool:
        return rig in self._running

    def start(self, job: Job) -> None:
        future = self._threads.submit(self._solve, job)
        self._running[job.rig] = job, future
        future.add_done_callback(lambda _: self._wake())

    def finished(self) -> list[tuple[Job, Solved | Failed]]:
        done = [rig for rig, (_, future) in self._running.items() if future.done()]
        return [(job, future.result()) for job, future in map(self._running.pop, done)]

    def close(self) -> None:
        for worker in self._all:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._all:
            worker.reap()

    def _solve(self, job: Job) -> Solved | Failed:
        worker = self._idle.get()
        try:
            return worker.solve(job)
        finally:
            self._idle.put(worker)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    log_to_stderr("solver")
    # Whatever a model prints goes to stderr, and not into the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        solver = Solver(pickle.load(sys.stdin.buffer))
        while True:
            pickle.dump(solver.solve(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    except (EOFError, BrokenPipeError):
        os._exit(0)


if __name__ == "__main__":
    _serve()
