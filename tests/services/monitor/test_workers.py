"""Solver processes that die are replaced."""

import os
import subprocess
import sys
from contextlib import closing
from threading import Event as Signal

import psutil

from services.monitor.jobs import Solved, Solver
from services.monitor.workers import Workers
from services.runtime.processes import spawn
from tests.support.monitor import RADIATORS, fed_engine
from tests.support.servers import is_alive, wait_for
from tests.support.sites import FakeClock, simulated_scans


def test_a_worker_that_is_killed_is_replaced():
    job = fed_engine(simulated_scans(RADIATORS)[:30]).job("black")
    inline = Solver(RADIATORS.rigs).solve(job)
    before = set(psutil.Process().children())
    workers = Workers({"black": RADIATORS.rigs["black"]}, Signal().set)

    def outcome():
        workers.offer(lambda _: job)
        return wait_for(workers.finished, "the job")[0][1]

    try:
        assert outcome().predictions == inline.predictions
        (worker,) = set(psutil.Process().children()) - before
        worker.suspend()
        sent = psutil.Process().io_counters().write_chars
        workers.offer(lambda _: job)
        wait_for(lambda: psutil.Process().io_counters().write_chars > sent, "the job to be sent")
        worker.kill()
        assert outcome().killed
        assert outcome().predictions == inline.predictions
    finally:
        workers.close()
    assert set(psutil.Process().children()) == before


def test_a_solver_that_dies_while_idle_fails_no_job():
    engine = fed_engine(simulated_scans(RADIATORS)[:9])
    others = set(psutil.Process().children())
    workers = Workers({"black": RADIATORS.rigs["black"]}, lambda: None)
    try:
        for _ in range(2):
            workers.offer(engine.job)
            ((_, outcome),) = wait_for(workers.finished, "the job")
            assert isinstance(outcome, Solved)
            (solver,) = set(psutil.Process().children()) - others
            solver.kill()
            wait_for(lambda dead=solver: not is_alive(dead), "its end")
    finally:
        workers.close()


def solvers_that_compile(monkeypatch, then=""):
    """Each says that it compiles, and runs the code `then`. Gives the list of those started."""
    script = "from services.monitor import workers\n"
    script += f"def watch(hear): hear('a loop that cannot be cached'); {then}\n"
    script += "workers.watch_compiler = watch; workers.main()"
    started = []

    def spawn_solver():
        started.append(spawn([sys.executable, "-c", script], subprocess.PIPE))
        return started[-1]

    monkeypatch.setattr("services.monitor.workers.spawn_solver", spawn_solver)
    return started


def test_a_solver_that_has_compiled_is_replaced_but_not_for_the_same_code_again(monkeypatch):
    started = solvers_that_compile(monkeypatch)
    engine, clock = fed_engine(simulated_scans(RADIATORS)[:9]), FakeClock()
    with closing(Workers({"black": RADIATORS.rigs["black"]}, lambda: None, clock)) as workers:
        for _ in range(2):
            workers.offer(engine.job)
            assert isinstance(wait_for(workers.finished, "the job")[0][1], Solved)
            assert started[-1].poll() is None
            clock.advance(60)
            workers.finished()
        assert [solver.poll() is None for solver in started] == [False, True]


def test_a_slow_compilation_starts_no_second_compiler(monkeypatch):
    solvers_that_compile(monkeypatch, then="workers.signal.pause()")
    engine, clock = fed_engine(simulated_scans(RADIATORS)[:9]), FakeClock()
    with closing(Workers(RADIATORS.rigs, lambda: None, clock)) as workers:
        workers.offer(engine.job)
        wait_for(lambda: workers._first.is_compiling, "the solver to say so")
        for _ in range(2):
            clock.advance(60)
            workers.offer(engine.job)
        assert len(workers.overdue()) == 1


def test_the_compiler_is_seen_to_work_only_when_the_cache_lacks_a_loop(tmp_path):
    script = "from models.compile import *; watch_compiler(print); load_compiler()"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", script], env=env) for _ in "12")
    assert (b"_nothing" in first, second) == (True, b"")
