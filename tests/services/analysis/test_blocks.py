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
from daq.scan import Flagged, Quality, Reading, Scan
from models.quality.sensors import SensorCheck
from services.analysis import joiner
from services.analysis.check import BatchMonitor
from services.analysis.recording import open_recording
from services.monitor.engine import Engine
from services.monitor.state import load_state
from tests.support import troubles
from tests.support.sites import rig_site, simulated_scans, site_from
from tests.support.stations import daily, hours, scans_of, station

WEATHER = ["temp_air", "relative_humidity", "wind_speed", "poa_global"]
TEMP = '"temperature"'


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


def as_blocks(instants):
    """The instants as the longest blocks that they make."""
    alike = []
    for instant in instants:
        layout = [(scan.device, scan.channels) for scan in instant]
        if len({scan.device for scan in instant}) < len(instant):
            layout = None
        if alike and layout and layout == alike[-1][0] and instant[0].time > alike[-1][-1][0].time:
            alike[-1].append(instant)
        else:
            alike.append([layout, instant])
    return [Block.of(some) if layout else some for layout, *some in alike]


def judged(pieces, restarts=False):
    """The events and the state, once the scans that were put off have been taken in."""
    engine, events = Engine(troubles.SITE, troubles.SITE.devices), []
    for piece in pieces:
        events += engine.feed_block(piece) if isinstance(piece, Block) else engine.feed_all(piece)
        if restarts:
            engine = Engine(troubles.SITE, troubles.SITE.devices, load_state(engine.state.dump()))
    end = engine.state.time
    events += engine.feed_all([replace(CALM, time=end + 120 * at)] for at in range(1, 200))
    return events, load_state(engine.state.dump())


CALM = Scan.of("box", 0, [(n, Reading(20.0, 20.0, Quality.GOOD)) for n in ("a", "c", "top", "low")])


@pytest.mark.parametrize("devices", [("box", "mast", "hand"), ("box",), ("mast",)])
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.lists(st.integers(1, 80), min_size=2, max_size=9))
def test_troubled_scans_give_the_same_events_frames_and_state_however_they_are_cut(
    devices, seed, sizes
):
    instants = troubles.troubled(seed, devices)
    whole = judged([instants])
    assert judged(cut(instants, sizes), restarts=True) == whole
    if len(devices) == 1:  # or the blocks would be very short
        assert judged(as_blocks(instants)) == whole


@pytest.mark.parametrize("seed", range(3))
def test_troubled_scans_one_by_one_give_what_they_give_all_at_once(seed):
    instants = troubles.troubled(seed, span=10)
    events, _ = whole = judged([instants])
    assert events
    assert judged(cut(instants, [1] * len(instants))) == whole


def test_a_sound_sensor_is_not_looked_at_singly_while_another_is_open(monkeypatch):
    hour, looks = hours(1, 300), []
    site = station(300, a=TEMP, b=TEMP)
    scans = scans_of(hour, a=daily(hour), b=np.where(hour < 2, daily(hour, 1), np.nan))
    for kind, name in ((SensorCheck, "see_good"), (SensorCheck, "see_bad"), (Engine, "_judge")):
        method = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *a, see=method: looks.append(a) or see(*a))
    (alarm,) = Engine(site, site.devices).feed_block(Block.of([[scan] for scan in scans]))
    assert (alarm.cause, alarm.channels) == ("sensor_open", ("b",))
    assert len(looks) < len(scans) / 10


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
    st.lists(st.tuples(st.integers(0, 199), st.sampled_from("ab"), RAWS | st.none()), max_size=4),
    st.sampled_from(
        [TEMP + ', unit = "degF"', '"thermocouple-k", cold_junction = "a", unit = "uV"']
    ),
    st.sampled_from(["", '[channels.rise]\nformula = "a - b"\nunit = "K"\n']),
)
def test_a_backlog_is_converted_as_its_samples_would_be_one_by_one(oddities, kind, formula):
    channels = station(60, formula, a=TEMP, b=kind).channels_of("logger")
    samples = [{"b": 70.0 + at, "a": 60 + at / 2} for at in range(200)]  # through 85 °C
    for at, name, raw in oddities:
        samples[at] = {n: x for n, x in (samples[at] | {name: raw}).items() if x is not None}
    times, samples = [60.0 * at for at in range(200)], [raws or {"a": 1.0} for raws in samples]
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
