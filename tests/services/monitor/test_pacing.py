"""Work is put off or handed on only where that changes no result and delays no alarm."""

from itertools import groupby

import numpy as np
import psutil
import pytest

from models.detection.tracker import TrackerState
from services.analysis.check import check, solver_pool
from services.analysis.recording import Recording
from services.monitor.engine import Engine
from services.monitor.frame_queue import FrameQueue
from services.monitor.jobs import Failed, Job, Solved, Solver
from services.monitor.pacing import Pacing
from services.monitor.state import MonitorState, RigState
from services.monitor.workers import Workers
from tests.support.monitor import RADIATORS, fed_engine
from tests.support.servers import wait_for
from tests.support.sites import FakeClock, causes, rig_site, simulated_scans, site_from

JOB = Job("rig", TrackerState(), np.array([[100.0, 0.0]]))


def test_frames_wait_only_briefly_for_a_calm_rig_that_nobody_looks_at():
    pacing = Pacing()

    def may_wait(newest, now, **more):
        state = MonitorState(rigs={"rig": RigState("", rows=FrameQueue([[newest]]))}, **more)
        return pacing.may_wait(state, "rig", now)

    assert not may_wait(101, 0)
    pacing.see(JOB, Solved(TrackerState(), [], None, calm_for=300), now=0)
    assert [may_wait(104, 4), may_wait(105, 1), may_wait(101, 5)] == [True, False, False]
    assert not may_wait(101, 1, waiting=[(100, "another rig", None)])
    pacing.see_board(now=0)
    assert not may_wait(101, 1)
    for outcome in (Solved(TrackerState(), [], None, calm_for=0), Failed("boom")):
        pacing.see(JOB, outcome, now=9)
        assert not may_wait(101, 9)


@pytest.mark.parametrize("fault", ["flow_lost@19:00", "sensor_drift:temp_outlet=3K@19:00"])
def test_no_alarm_comes_within_the_time_for_which_a_rig_was_called_calm(fault):
    roles = ["temp_air", "wind_speed", "longwave_down", "flow", "temp_inlet", "temp_outlet"]
    site = site_from(rig_site(roles))
    engine, solver = Engine(site, site.devices), Solver(site.rigs)
    calm_until, calm, raised = 0, [], []
    for time, instant in groupby(simulated_scans(site, fault)[:70], key=lambda scan: scan.time):
        engine.feed(list(instant))
        engine.complete(job := engine.job("rig"), outcome := solver.solve(job))
        raised += [time >= calm_until for _, one in outcome.episodes if one.level == "alarm"]
        calm_until = max(calm_until, time + outcome.calm_for)
        calm.append(outcome.calm_for)
    assert raised
    assert all(raised)
    assert set(calm[:25]) == {300}


def test_check_gives_the_same_with_solvers_in_other_processes():
    recording = Recording(simulated_scans(RADIATORS, "flow_lost:black@22:00"), [])
    before = set(psutil.Process().children())
    with solver_pool(RADIATORS) as helpers:
        outcome = check(RADIATORS, recording, helpers)
    assert (outcome, causes(outcome)) == (check(RADIATORS, recording), ["flow_lost"])
    assert set(psutil.Process().children()) == before


def test_a_second_solver_starts_only_under_load_and_goes_when_it_is_not_needed(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    engine, clock = fed_engine(simulated_scans(RADIATORS)[:9]), FakeClock()
    others, done = set(psutil.Process().children()), []
    workers = Workers(RADIATORS.rigs, lambda: None, clock)

    def solvers():
        return len(set(psutil.Process().children()) - others)

    try:
        for _ in RADIATORS.rigs:  # the first jobs load the models, however long that takes
            workers.offer(engine.job)
            clock.advance(5)
            workers.offer(engine.job)
            assert (len(wait_for(workers.finished, "a first job")), solvers()) == (1, 1)
        for seconds in (0, 0.1):
            clock.advance(seconds)
            workers.offer(engine.job)
            assert solvers() == 1
        clock.advance(1)
        workers.offer(engine.job)
        wait_for(lambda: done.extend(workers.finished()) or len(done) == 2, "both jobs")
        assert solvers() == 2
        clock.advance(60)
        assert (workers.finished(), solvers()) == ([], 1)
    finally:
        workers.close()
