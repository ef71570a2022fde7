"""One wrong timestamp changes nothing else, and real gaps and steps of a clock still count."""

import json
import math
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from drivers.base import Sample
from services.influx.cursors import ForwardCursor
from services.monitor.engine import Engine
from services.monitor.migrations import _to_version_2
from services.monitor.state import MonitorState, load_state
from services.storage.current import current_scans
from tests.support.pipeline import Pipeline
from tests.support.sites import HEAD, FakeClock, causes, check_scans, moment, scan, site_from

HOUR, YEAR, START = 3600, 365 * 86400, FakeClock().time()
ALARM = 'sensor = "number", alarm = { high = 80, delay = "30 s" }'
LOGGER = '{ driver = "line-logger", port = "loop://%s", every = 10, silent_after = 45 }'
ALONE = f"""{HEAD}[channels]
tank = {{ device = "logger", input = 1, {ALARM} }}
[devices]
logger = {LOGGER % ""}
"""
SITE = site_from(
    ALONE.replace("[devices]", f'pipe = {{ device = "other", input = 1, {ALARM} }}\n[devices]')
    + f"other = {LOGGER % '?logging=error'}"
)
SCANS = 16


def value(number):
    return (81 if 5 <= number < 11 else 70) + number / 100


def played(kind, errors, restart_after=None, site=SITE, scans=SCANS, silent=()):
    """Plays two devices that overheat. The logger's times are wrong by `errors`, by scan."""
    own_clocks, bursts = ["logger"] * (kind != "polled"), ["logger"] * (kind == "file")
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Pipeline(site, Path(folder), own_clocks, bursts)) as pipeline,
    ):
        current = []
        for number in range(scans):
            time = START + 10 * number + errors.get(number, 0)
            pipeline.step(
                10 * bool(number),
                logger=[Sample({"tank": value(number)}, time)] * (number not in silent),
                other=[Sample({"pipe": value(number)})],
            )
            shown = current_scans(pipeline.store, site, math.inf, pipeline.clock.time())
            current.append({scan.device: scan.time for scan in shown})
            if number == restart_after:
                pipeline.restart()
        sources = [position.source for position in pipeline.store.positions()]
        stored = [scan for source in sources for scan in pipeline.store.scans_after(source, 0, 999)]
        return pipeline.events(), stored, current, pipeline.monitor.detail().late


@cache
def undisturbed():
    return played("stream", {})


ERRORS = st.sampled_from([YEAR, -YEAR, 3 * HOUR, -3 * HOUR, 300, -300, 10, 20, -20]) | st.integers(
    20, 50 * YEAR
).flatmap(lambda size: st.sampled_from([size, -size]))


@settings(max_examples=25)
@given(
    kind=st.sampled_from(["stream", "file", "polled"]),
    wrong=st.integers(0, SCANS - 4),
    error=ERRORS,
    restart=st.none() | st.integers(-1, 1),
)
@example("stream", 0, YEAR, None)
@example("file", 0, -START, None)
@example("stream", 0, -3 * HOUR, None)
@example("stream", 6, YEAR, 0)
@example("file", 6, -START - 60, 0)
@example("polled", 6, 1e12, None)
def test_no_single_wrong_timestamp_changes_another_reading_or_an_alarm(kind, wrong, error, restart):
    events, stored, current, late = played(
        kind, {wrong: error}, None if restart is None else wrong + restart
    )
    expected_events, expected, expected_current, _ = undisturbed()
    assert {event[:2] for event in expected_events} == {("limit", ("tank",)), ("limit", ("pipe",))}
    assert (events, late) == (expected_events, 0)

    def others(scans):
        return {(s.device, s.time, s.values) for s in scans if s.values != (value(wrong),)}

    assert sorted(s.values for s in stored) == sorted(s.values for s in expected)
    assert others(stored) == others(expected)
    assert current[wrong + 2 :] == expected_current[wrong + 2 :]
    assert all(time < START + 10 * SCANS + 60 for shown in current for time in shown.values())

    cursor = ForwardCursor()
    tags = {(s.device, s.values, s.time, cursor.repeat(s.device, s.time)) for s in stored}
    assert len({(device, time, tag) for device, _, time, tag in tags}) == len(stored)
    assert sum(tag > 0 for *_, tag in tags) <= 1


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_a_device_that_dies_after_a_wrong_timestamp_is_silent_and_holds_up_no_other(error):
    events, *_ = played("stream", {3: error}, silent=range(4, SCANS))
    assert {event[:2] for event in events} == {("device_silent", ("tank",)), ("limit", ("pipe",))}


@pytest.mark.parametrize("site", [SITE, site_from(ALONE)], ids=["two devices", "one"])
def test_judging_goes_on_after_a_clock_was_ahead_for_several_scans(site):
    events, *_ = played("stream", dict.fromkeys((1, 2, 3), YEAR), site=site)
    assert {event[1] for event in events if event[0] == "limit"} == {(n,) for n in site.channels}
    assert not [event for event in events if event[0] != "limit" and event[4] is None]


def test_a_clock_that_is_reset_for_good_is_an_alarm_and_holds_up_no_other_device():
    events, *_ = played("stream", dict.fromkeys(range(2, SCANS), -20 * YEAR))
    assert {("clock", ("tank",)), ("limit", ("pipe",))} <= {event[:2] for event in events}


@pytest.mark.parametrize("step", [2 * HOUR, YEAR])
def test_a_lasting_step_ahead_is_judged_live_as_check_judges_it(step):
    site = site_from(ALONE)
    events, stored, _, late = played("stream", dict.fromkeys(range(3, SCANS), step), site=site)
    checked = check_scans(site, stored)["events"]
    assert [e[3] for e in events] == [moment(e, "raised").timestamp() for e in checked]
    gap = "recording_gap" if step == YEAR else "device_silent"
    assert [e["cause"] for e in checked] == [gap, "limit"]
    assert ([event[0] for event in events], late) == (["device_silent", "limit"], 0)


@pytest.mark.parametrize("time", [0.0, START - 3 * HOUR, START + YEAR])
def test_a_wrong_timestamp_at_either_end_of_a_sorted_recording_is_no_silence(time):
    scans = [scan("logger", START + 10 * number, tank=value(number)) for number in range(SCANS)]
    scans = sorted([*scans, scan("logger", time, tank=70.0)], key=lambda scan: scan.time)
    assert causes(check_scans(site_from(ALONE), scans)) == ["limit"]


def test_an_entry_that_is_dated_next_year_holds_up_no_later_entry(tmp_path):
    site = site_from(
        f'{HEAD}[devices.hand]\ndriver = "manual"\nevery = "1 h"\n[channels]\n'
        'tank = { device = "hand", sensor = "number", alarm = { high = 80, delay = 0 } }'
    )
    with closing(Pipeline(site, tmp_path)) as pipeline:
        for number, (reading, error) in enumerate([(70.0, 0), (71.0, YEAR), (90.0, 0)], start=1):
            pipeline.step(60, hand=[Sample({"tank": reading}, START + 60 * number + error)])
            pipeline.step()
        assert [event[:3] for event in pipeline.events()] == [("limit", ("tank",), START + 180)]
        shown = current_scans(pipeline.store, site, math.inf, pipeline.clock.time())
        assert [scan.values for scan in shown] == [(90.0,)]


def test_a_counters_next_rate_is_not_measured_from_a_wrong_time(tmp_path):
    site = site_from(
        ALONE.replace(ALARM, 'sensor = "flow-meter", signal = "pulses", per_pulse = "0.5 L"')
    )
    with closing(Pipeline(site, tmp_path, ["logger"])) as pipeline:
        for number in range(5):
            time = START + 10 * number + YEAR * (number == 2)
            pipeline.step(10 * bool(number), logger=[Sample({"tank": 100.0 * number}, time)])
        rates = [scan.values[0] for scan in pipeline.store.scans(START, START + HOUR)]
    assert rates == pytest.approx([300, 300, 300])


def test_a_state_that_release_0_1_0_left_in_the_future_recovers():
    migrated = json.loads(MonitorState(time=START + YEAR).dump())
    migrated |= {"vigils": {}, "joints": {}}
    _to_version_2(migrated)
    migrated["devices"] = {"logger": {"newest": START + YEAR, "heard": START + YEAR}}
    engine, events = Engine(SITE, SITE.devices, load_state(json.dumps(migrated))), []
    for number in range(SCANS):
        time, reading = START + 10 * number, value(number)
        events += engine.feed(
            [scan("logger", time, tank=reading), scan("other", time, pipe=reading)]
        )
    assert {event.channels for event in events if event.cause == "limit"} == {("tank",), ("pipe",)}


def after_a_silence(site, behind, heard_before, restarts=False, silent_scans=8):
    """Plays devices whose clocks are `behind`, by name. The logger is silent, then all overheat.

    Gives the channels that raised a limit alarm, and the causes of the events that are still open.
    """
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Pipeline(site, Path(folder), behind)) as pipeline,
    ):
        for number in range(-heard_before - silent_scans, SCANS):
            samples = {
                name: [Sample({channel: value(number - 3)}, pipeline.clock.time() + 10 - lag)]
                for name, channel in (("logger", "tank"), ("other", "pipe"))
                for lag in [behind.get(name, 0)]
                if name != "logger" or not -silent_scans <= number < 0
            }
            if restarts and number == -silent_scans:
                pipeline.restart()
            pipeline.step(10, **samples)
        events = pipeline.events()
    assert all(end is None or end >= start for _, _, start, _, end in events)
    limits = {channels[0] for cause, channels, *_ in events if cause == "limit"}
    return limits, {cause for cause, *_, end in events if end is None} - {"limit"}


@pytest.mark.parametrize("site", [SITE, site_from(ALONE)], ids=["two devices", "one"])
@pytest.mark.parametrize(
    ("lag", "heard_before", "restarts"),
    [
        (17 * YEAR, 0, False),
        (6 * HOUR, 0, False),
        (17 * YEAR, 1, False),
        (17 * YEAR, 5, False),
        (17 * YEAR, 5, True),
        (48 * HOUR, 5, True),
    ],
)
def test_a_logger_whose_clock_is_behind_is_judged_after_a_silence(
    site, lag, heard_before, restarts
):
    behind = dict.fromkeys(site.devices, lag)
    assert after_a_silence(site, behind, heard_before, restarts) == (set(site.channels), set())


@pytest.mark.parametrize("heard_before", [0, 1])
def test_a_logger_that_turns_out_to_be_years_behind_the_others_holds_up_none(heard_before):
    outcome = after_a_silence(SITE, {"logger": 17 * YEAR}, heard_before)
    assert outcome == ({"pipe"}, {"device_silent"})
