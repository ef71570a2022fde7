"""Scans give the same results in blocks of any size as they do one by one."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import raw_rows
from daq.block import CODES, GOOD, Block, Columns, instants_of
from daq.channel import Converter
from daq.results import Event, Prediction
from daq.scan import Flagged, Quality
from services.analysis import joiner
from services.analysis.check import BatchMonitor
from services.analysis.recording import open_recording
from services.monitor.engine import Engine
from services.monitor.state import load_state
from tests.support.sites import rig_site, simulated_scans, site_from
from tests.support.stations import daily, frozen, hours, scans_of, station, sunshine

WEATHER = ["temp_air", "relative_humidity", "wind_speed", "poa_global"]
CHECKS = """
[checks.sun]
total = "total"
direct = "beam"
diffuse = "sky"
[checks.air]
twins = ["a", "b"]
tolerance = "2 K"
[rigs.plate]
preset = "radiator"
channels = { temp_air = ["a", "b"], temp_surface = "c", poa_global = "total" }
"""
TEMP, SUN = '"temperature"', '"irradiance"'
STATION = station(
    300, CHECKS, total=SUN, beam=SUN, sky=SUN, a=TEMP, b=TEMP, c=TEMP + ", alarm = { high = 40 }"
)


def cut(items, sizes):
    ends = np.cumsum([0, *sizes, len(items)]).tolist()
    return [items[a:b] for a, b in pairwise(ends) if items[a:b]]


def test_blocks_of_one_of_random_sizes_and_of_the_whole_give_the_same_events_and_predictions():
    roles = [*WEATHER, "temp_inlet", "temp_outlet", "temp_surface", "temp_tank"]
    site = site_from(rig_site(roles, every="5 min"))
    instants = list(
        instants_of(simulated_scans(site, "flow_lost@23:00+2h", "sensor_open:wind_speed@03:00"))
    )

    def results(sizes):
        monitor = BatchMonitor(site, list(site.devices))
        found = [one for some in cut(instants, sizes) for one in monitor.process(Block.of(some))]
        events = {one.id: one for one in found if isinstance(one, Event)}
        return events, [one for one in found if isinstance(one, Prediction)]

    events, predictions = whole = results([])
    assert "sensor_open" in {event.cause for event in events.values()}
    assert any(event.level == "alarm" and event.explanations for event in events.values())
    assert len(predictions) == len(instants)
    assert results([1] * len(instants)) == whole
    assert results(np.random.default_rng(0).integers(1, 50, 20)) == whole


TROUBLES = st.tuples(
    st.sampled_from(["total", "beam", "a", "b", "c"]),
    st.sampled_from(["open", "frozen", "zero", "offset", "unreal", "gap"]),
    st.integers(1, 44),
    st.sampled_from([0.05, 0.2, 3, 30]),
)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(TROUBLES, min_size=1, max_size=4), st.lists(st.integers(1, 200), max_size=4))
def test_stretches_leave_the_events_frames_and_state_that_single_scans_do(troubles, sizes):
    hour = hours(2, 300)
    sun, kept = sunshine(STATION, hour), np.ones(len(hour), bool)
    columns = {"total": sun, "beam": 0.6 * sun, "sky": 0.4 * sun}
    columns |= {name: daily(hour, seed) for seed, name in enumerate("abc")}
    for name, kind, start, length in troubles:
        during, was = (hour >= start) & (hour < start + length), columns[name]
        changed = {"open": np.nan, "zero": 0.0, "offset": was + 90, "unreal": 2400.0}
        changed["frozen"] = frozen(was, hour, start, start + length)
        columns[name] = np.where(during, changed.get(kind, was), was)
        kept &= ~(during & (kind == "gap"))
    instants = [[scan] for scan in scans_of(hour[kept], **{n: x[kept] for n, x in columns.items()})]

    def outcome(engine, events):
        engine._blocks._room = 0
        engine._blocks.see([])  # takes in what was put off
        return events, repr(engine.state.rigs), load_state(replace(engine.state, rigs={}).dump())

    single, blocks = Engine(STATION, STATION.devices), Engine(STATION, STATION.devices)
    one_by_one = [event for instant in instants for event in single.feed(instant)]
    at_once = [
        event for some in cut(instants, sizes) for event in blocks.feed_block(Block.of(some))
    ]
    assert outcome(blocks, at_once) == outcome(single, one_by_one)


def test_most_of_a_sound_block_is_judged_at_once(monkeypatch):
    hour, alone, judge = hours(1, 300), [], Engine._judge_instant
    monkeypatch.setattr(Engine, "_judge_instant", lambda *a: alone.append(a) or judge(*a))
    sun = sunshine(STATION, hour)
    temps = {name: daily(hour, seed) for seed, name in enumerate("abc")}
    scans = scans_of(hour, total=sun, beam=0.6 * sun, sky=0.4 * sun, **temps)
    engine = Engine(STATION, STATION.devices)
    engine.feed_all([scan] for scan in scans)
    assert len(engine.state.rigs["plate"].rows) == len(scans) > 10 * len(alone)


RAWS = st.one_of(
    st.floats(80, 90),
    st.sampled_from([85.0, -127.0, -9999.0, 5000.0, 9.9e37, math.inf, math.nan, -0.0]),
    st.sampled_from([Flagged(Quality.GARBLED), Flagged(Quality.MISSING, -99.0)]),
)


@pytest.mark.parametrize(
    "kind", [TEMP, TEMP + ', unit = "degF"', TEMP + ", error_codes = [85]", '"pt100"']
)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(raws=st.lists(RAWS, min_size=1, max_size=20), size=st.integers(1, 20))
def test_columns_are_converted_as_scans_are(kind, raws, size):
    channels = station(60, a=kind).channels_of("logger")
    by_scan, by_column = Converter("logger", channels), Converter("logger", channels)
    for rows in cut(list(enumerate(raws)), [size]):
        time = np.array([60.0 * at for at, _ in rows])
        raw = np.array([[x.raw if isinstance(x, Flagged) else x] for _, x in rows], float)
        flags = [[CODES[x.quality] if isinstance(x, Flagged) else GOOD] for _, x in rows]
        columns = by_column.columns(time, ["a"], raw, np.array(flags, np.uint8))
        scans = [by_scan.scan(60.0 * at, {"a": x}) for at, x in rows]
        assert list(columns.scans(time.tolist())) == scans
        assert list(Columns.of(scans).scans(time.tolist())) == scans


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 59), st.sampled_from("ab"), RAWS | st.none()), max_size=4),
    st.sampled_from(["", '[channels.rise]\nformula = "a - b"\nunit = "K"\n']),
)
def test_a_backlog_is_converted_as_its_samples_would_be_one_by_one(oddities, formula):
    channels = station(60, formula, a=TEMP, b=TEMP + ', unit = "degF"').channels_of("logger")
    samples = [{"b": 70.0 + at, "a": 60 + at / 2} for at in range(60)]  # through 85 °C
    for at, name, raw in oddities:
        samples[at] = {n: x for n, x in (samples[at] | {name: raw}).items() if x is not None}
    times, samples = [60.0 * at for at in range(60)], [raws or {"a": 1.0} for raws in samples]
    one_by_one = list(map(Converter("logger", channels).scan, times, samples))
    assert Converter("logger", channels).scans(times, samples) == one_by_one


ROWS = st.lists(st.tuples(st.integers(0, 40), *[st.sampled_from(["1", "2", "", "x"])] * 2))
PAIR = station(60, a=TEMP, b=TEMP)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(ROWS, min_size=1, max_size=2), st.booleans())
def test_files_are_joined_alike_in_chunks_of_any_size(tmp_path_factory, files, in_order):
    paths = [tmp_path_factory.mktemp("rows") / "log.csv" for _ in files]
    for path, rows in zip(paths, files, strict=True):
        rows = [*(sorted(rows) if in_order else rows), (41, "1.5", "1.5")]
        lines = (f"2024-07-14 10:{minute:02}:00,{a},{b}\n" for minute, a, b in rows)
        path.write_text("time,a,b\n2024-07-14 09:59:00,1.5,1.5\n" + "".join(lines))

    def read(size, as_blocks):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(raw_rows, "MOST_ROWS", size)
            patch.setattr(joiner, "MOST_ROWS", size)
            if not as_blocks:
                patch.setattr(joiner.Joiner, "_block", lambda *_: None)
            with open_recording(PAIR, paths) as recording:
                return list(recording.scans), recording.warnings, recording.breaks, recording.extent

    assert read(1, True) == read(3, True) == read(1000, True) == read(1000, False)
