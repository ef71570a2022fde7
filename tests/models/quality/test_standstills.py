"""Stuck sensors, frozen loggers and dead pyranometers, on made-up stations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from services.monitor.engine import Engine
from services.monitor.state import load_state
from tests.support.sites import HEAD
from tests.support.stations import (
    daily,
    found,
    frozen,
    hour_of,
    hours,
    noise,
    scans_of,
    station,
    sunshine,
    told,
)

TEMP, SUN, FLOW = '"temperature"', '"irradiance"', '"flow"'
CLOSURE = '[checks.sun]\ntotal = "total"\ndirect = "beam"\ndiffuse = "sky"\n'


def test_a_noisy_sensor_is_stuck_after_half_an_hour_and_until_it_moves():
    hour = hours(0.5, 60)
    scans = scans_of(hour, a=frozen(daily(hour), hour, 3, 6), b=daily(hour, 1))
    (alarm,) = found(station(60, a=TEMP, b=TEMP), scans)
    assert told([alarm]) == [("sensor_stuck", "a")]
    assert [hour_of(t) for t in (alarm.start, alarm.raised, alarm.end)] == [3, 3.5, 6]


def test_a_coarse_sensor_that_settles_may_rest_for_hours():
    hour = hours(1, 60)
    cooling = (20 + 30 * np.exp(-hour / 2)).round(1)
    assert np.ptp(cooling[hour > 13]) == 0
    assert found(station(60, tank=TEMP), scans_of(hour, tank=cooling)) == []


def test_a_coarse_sensor_is_stuck_soon_if_its_twin_moves_on():
    hour = hours(1, 60)
    air = (20 - 5 * np.cos(hour * np.pi / 12)).round(1)
    site = station(60, '[checks.air]\ntwins = ["a", "b"]\ntolerance = "1 K"', a=TEMP, b=TEMP)
    (alarm,) = found(site, scans_of(hour, a=frozen(air, hour, 5, 9), b=air))
    assert told([alarm]) == [("sensor_stuck", "a")]  # the twins' own alarm has become this one
    assert hour_of(alarm.end) == 9


@pytest.mark.parametrize("first_hour", [0, 9])
def test_a_stopped_flow_meter_may_rest_above_zero(first_hour):
    hour = hours(2, 120)
    flicker = np.where(hour % 24 < 1, (0.7 + noise(hour, 0.2)).round(1), 0.7)
    flow = np.where(abs(hour % 24 - 12) < 4, 600 + noise(hour, 5).round(1), flicker)
    site, kept = station(120, flow=FLOW), hour >= first_hour
    assert found(site, scans_of(hour[kept], flow=flow[kept])) == []
    stuck = frozen(flow, hour, 34, 38)
    assert told(found(site, scans_of(hour[kept], flow=stuck[kept]))) == [("sensor_stuck", "flow")]


def test_a_frozen_logger_is_one_alarm_even_if_it_froze_in_the_dark_and_its_counter_goes_on():
    hour, site = hours(2, 120), station(120, a=TEMP, b=TEMP, sun=SUN, record='"number"')
    columns = {"a": daily(hour), "b": daily(hour, 1), "sun": sunshine(site, hour)}
    still = {name: frozen(values, hour, 3, 45) for name, values in columns.items()}
    (alarm,) = found(site, scans_of(hour, **still, record=hour))
    assert (alarm.cause, alarm.message.split()[0]) == ("device_frozen", "logger")
    assert (alarm.raised - alarm.start, hour_of(alarm.end)) == (600, 45)


def test_a_pyranometer_that_is_dead_for_days_is_one_alarm_that_ends_when_it_works():
    hour, site = hours(6), station(a=SUN, b=SUN)
    sun = sunshine(site, hour, np.where(hour < 24, 0.15, 0.9))
    dead = np.where((hour > 35) & (hour < 130), 2 + noise(hour), sun)
    (alarm,) = found(site, scans_of(hour, a=sun, b=dead))
    assert told([alarm]) == [("sensor_dead", "b")]
    assert [hour_of(alarm.raised), hour_of(alarm.end)] == pytest.approx([36, 130.3], abs=0.2)


@pytest.mark.parametrize("others", [{}, {"b": SUN}])
def test_a_pyranometer_that_has_never_worked_is_found_within_two_days(others):
    hour, site = hours(4), station(a=SUN, **others)
    columns = dict.fromkeys(others, sunshine(site, hour))
    (alarm,) = found(site, scans_of(hour, a=0 * hour, **columns))
    assert (told([alarm]), alarm.end) == ([("sensor_dead", "a")], None)
    assert hour_of(alarm.raised) < 36


def test_gloom_a_beam_under_cloud_and_a_pyrgeometer_show_no_dead_pyranometer():
    hour, site = hours(6), station(total=SUN, beam=SUN, shaded=SUN, longwave=SUN)
    clearness = np.select([hour < 48, hour < 96], [1.0, 0.35], 0.015)
    total = sunshine(site, hour, clearness)
    beam = np.where(clearness == 1, 0.9 * total, 0.0)
    shaded = np.where(clearness == 1, 0.1, 0.5) * total
    scans = scans_of(hour, total=total, beam=beam, shaded=shaded, longwave=330 + noise(hour, 3))
    assert found(site, scans) == []


@pytest.mark.parametrize("longitude", ["-20", "80"])
def test_a_wrong_clock_shows_no_dead_pyranometer(longitude):
    hour = hours(3)
    sun = sunshine(station(a=SUN), hour)
    site = station(head=HEAD.replace("-99.23", longitude), a=SUN)
    assert found(site, scans_of(hour, a=sun)) == []


@pytest.mark.parametrize("name", ["total", "sky"])
def test_a_dead_pyranometer_takes_over_the_closure_alarm_that_it_caused(name):
    hour, site = hours(3), station(extra=CLOSURE, total=SUN, beam=SUN, sky=SUN)
    sun = sunshine(site, hour)
    columns = {"total": sun, "beam": 0.6 * sun, "sky": 0.4 * sun}
    columns[name] = np.where((hour > 11) & (hour < 58), 0.0, columns[name])
    (alarm,) = found(site, scans_of(hour, **columns))
    assert told([alarm]) == [("sensor_dead", name)]
    assert hour_of(alarm.end) < 59


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 90), min_size=3, max_size=9), st.integers(6, 14), st.integers(0, 9))
def test_blocks_of_any_size_and_restarts_give_the_same_events_and_state(sizes, start, seed):
    hour, site = hours(2, 900), station(900, CLOSURE, total=SUN, beam=SUN, sky=SUN, a=TEMP, b=TEMP)
    sun = sunshine(site, hour, seed=seed)
    columns = {
        "total": np.where((hour > start) & (hour < 34), 0.0, sun),
        "beam": 0.6 * sun,
        "sky": 0.4 * sun,
        "a": frozen(daily(hour, seed), hour, start + 6, 31),
        "b": np.where(noise(hour, 1, seed) > 2, np.nan, daily(hour, seed + 1).round(1)),
    }
    scans = scans_of(hour, **{name: frozen(x, hour, 40, 46) for name, x in columns.items()})

    def fed(sizes, restarts=False):
        engine, events, rest = Engine(site, site.devices), [], [[scan] for scan in scans]
        for size in [*sizes, len(scans)]:
            events += engine.feed_all(rest[:size])
            del rest[:size]
            if restarts:
                engine = Engine(site, site.devices, load_state(engine.state.dump()))
        return events, load_state(engine.state.dump())

    whole = fed([])
    assert {"sensor_dead", "device_frozen"} <= {event.cause for event in whole[0]}
    # The last block is long enough to take in the scans that have been put off.
    assert fed([1] * (len(scans) - 60)) == whole
    assert fed(sizes, restarts=True) == whole


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(0, 3), st.floats(0.05, 3))
def test_scans_that_are_put_off_change_no_event_and_no_trust(seed, decimals, length):
    hour, site = hours(0.5, 120), station(120, a=TEMP, b=TEMP, sun=SUN)
    light = sunshine(site, hour, seed=seed)
    scans = scans_of(
        hour,
        a=frozen(daily(hour, seed).round(decimals), hour, 3, 3 + length),
        b=np.where(abs(hour - 8) < length / 4, -50.0, daily(hour, seed + 1)),
        sun=np.where(abs(hour - 10) < length / 2, 0.0, light),
    )
    lazy, prompt, put_off = Engine(site, site.devices), Engine(site, site.devices), 0
    prompt._inspection._blocks._room = 0
    for scan in scans:
        assert lazy.feed([scan]) == prompt.feed([scan])
        for one, other in zip(*(e.state.channels.values() for e in (lazy, prompt)), strict=True):
            assert (one.rest_trust, one.light_trust) == (other.rest_trust, other.light_trust)
        put_off += bool(lazy.state.put_off)
    assert put_off > len(scans) / 4
