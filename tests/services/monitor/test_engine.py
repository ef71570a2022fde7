"""The monitor gives the same results however the scans reach it."""

import math
import random
from dataclasses import replace

import pytest

from daq.results import Event, Summary
from daq.scan import Quality, Reading, Scan
from services.analysis.outcome import outcome_document
from services.monitor.aligner import Aligner
from services.monitor.engine import Engine
from services.monitor.jobs import Failed, Solver
from services.monitor.state import load_state
from tests.support.monitor import RADIATORS, fed_engine
from tests.support.sites import (
    RADIATORS_SITE,
    causes,
    check_scans,
    simulated_scans,
    site_from,
)

FAULTS = (
    "flow_lost:black@01:00",
    "sensor_stuck:white_outlet@22:00+2h",
    "device_silent:station@04:00+1h",
)


@pytest.mark.parametrize(
    ("seed", "faults", "expected"),
    [
        (0, FAULTS, ["sensor_stuck", "flow_lost", "device_silent"]),
        (
            1,
            [
                "sensor_drift:black_outlet=2K@20:00+1h",
                "unexplained:black@01:00+2h",
                "unexplained:white@01:30+3h",
            ],
            ["sensor_drift", "unexplained"],
        ),
    ],
)
def test_restarts_and_any_batching_change_no_result(seed, faults, expected):
    scans = simulated_scans(RADIATORS, *faults)
    aligner, engine, solver = (
        Aligner(RADIATORS.devices),
        Engine(RADIATORS, RADIATORS.devices),
        Solver(RADIATORS.rigs),
    )
    for one in scans:
        aligner.add(one)
    chance, results = random.Random(seed), []
    while instants := aligner.release(chance.choice([1, 2, 9, 40]), without=RADIATORS.devices):
        results += [event for instant in instants for event in engine.feed(instant)]
        engine = Engine(RADIATORS, RADIATORS.devices, load_state(engine.state.dump()))
        assert engine.close_orphans() == []
        ahead = chance.sample(list(RADIATORS.rigs), chance.choice([1, 2]))  # the other one lags
        for job in filter(None, map(engine.job, ahead)):
            results += engine.complete(job, solver.solve(job))
    for job in filter(None, map(engine.job, RADIATORS.rigs)):
        results += engine.complete(job, solver.solve(job))

    events = [result for result in results if isinstance(result, Event)]
    summaries = {result.rig: result for result in results if isinstance(result, Summary)}
    outcome = outcome_document(RADIATORS, summaries.values(), {e.id: e for e in events}.values())
    assert outcome == check_scans(RADIATORS, scans)
    assert causes(outcome) == expected
    assert len(set(events)) == len(events)  # each is raised, revised or ended, and never repeated


def test_a_late_scan_is_counted_and_its_values_are_used_from_then_on():
    scans = simulated_scans(RADIATORS)
    engine = fed_engine([one for one in scans[:9] if one.device == "scanner"])
    engine.feed([next(one for one in scans[2:] if one.device == "station")])
    engine.feed([scans[9]])
    before, after = engine.job("black").rows[-2:]
    assert engine.state.late == 1
    assert (any(map(math.isnan, before)), any(map(math.isnan, after))) == (True, False)


@pytest.mark.parametrize("lost", [1, 2])
@pytest.mark.parametrize("quality", [Quality.MISSING, Quality.GARBLED, Quality.OPEN])
def test_a_rig_is_still_judged_after_one_of_its_sensors_has_had_a_glitch(lost, quality):
    scans = simulated_scans(RADIATORS, "flow_lost:black@01:00")
    first = [at for at, scan in enumerate(scans) if scan.device == "scanner"][20:][:lost]
    (name,) = RADIATORS.rigs["black"].channels["temp_outlet"]
    for at in first:
        readings = dict(scans[at].readings()) | {name: Reading(None, None, quality)}
        scans[at] = Scan.of("scanner", scans[at].time, readings.items())
    assert "flow_lost" in causes(check_scans(RADIATORS, scans))


def test_changing_a_rig_ends_its_alarm_and_leaves_the_other_rig_alone():
    engine = fed_engine(simulated_scans(RADIATORS, "flow_lost:black@01:00"))
    for job in map(engine.job, RADIATORS.rigs):
        engine.complete(job, Solver(RADIATORS.rigs).solve(job))
    changed = site_from(
        RADIATORS_SITE.read_text().replace("absorptance = 0.95", "absorptance = 0.9")
    )
    engine = Engine(changed, changed.devices, load_state(engine.state.dump()))
    assert [(event.cause, event.end) for event in engine.close_orphans()] == [
        ("flow_lost", engine.state.time)
    ]
    assert [bool(rig.tracker_state.model.members) for rig in engine.state.rigs.values()] == [
        False,
        True,
    ]


def test_a_model_that_keeps_failing_is_one_alarm_that_ends_when_it_works():
    scans = simulated_scans(RADIATORS)
    engine = fed_engine(scans[:9])
    assert engine.complete(engine.job("black"), Failed("boom")) == []
    (alarm,) = engine.complete(engine.job("black"), Failed("boom"))
    assert (alarm.cause, alarm.rig, engine.job("black")) == ("solver_failed", "black", None)
    engine.feed([scans[9]])
    results = engine.complete(job := engine.job("black"), Solver(RADIATORS.rigs).solve(job))
    assert results[-1] == replace(alarm, end=scans[9].time)


def test_a_job_whose_solver_is_killed_from_outside_has_five_tries():
    engine = fed_engine(simulated_scans(RADIATORS)[:9])
    told = [engine.complete(engine.job("black"), Failed("killed", killed=True)) for _ in range(5)]
    assert [[event.cause for event in events] for events in told] == [*[[]] * 4, ["solver_failed"]]
