"""Statistics, exclusions and runs on a range of stored readings."""

import csv
import math
from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.clock import parse_time
from daq.errors import InputError
from services.analysis.check import check
from services.export import export
from services.runs.building import revise_run
from services.runs.ranges import mark_range, run_of_range
from services.runs.removal import remove_run
from services.runs.source import open_stored
from services.runs.statistics import Moments, statistics_document
from services.runs.stored import StoredRun, open_run
from services.runs.summary import outcome_of
from services.runs.verdict import verdict_document
from services.storage.backups import back_up
from services.storage.folder import DataFolder
from services.storage.marks import Mark, Marks


def at(clock):
    return parse_time(f"2009-11-17T{clock}-06:00", UTC)


def opened(lab, name="night"):
    return open_run(lab.site, lab.folder, name)


def exclude(lab, start, end, text="the door was open"):
    with opened(lab) as stored:
        return mark_range(lab.folder, stored.within(at(start), at(end)), "exclusion", text, "ana")


@given(st.lists(st.lists(st.floats(-1e3, 1e3) | st.just(math.nan), max_size=9), max_size=6))
def test_statistics_in_batches_are_numpys_of_all_values(batches):
    moments, values = Moments(), 1e6 + np.array([value for batch in batches for value in batch])
    for batch in batches:
        moments.add(np.zeros(len(batch)), 1e6 + np.array(batch))
    good, document = values[~np.isnan(values)], moments.document(UTC)
    assert (document["n"], moments.bad) == (len(good), len(values) - len(good))
    if len(good) > 1:
        expected = good.mean(), good.std(ddof=1), good.min(), good.max()
        assert [document[key] for key in ("mean", "sd", "min", "max")] == pytest.approx(
            expected, rel=1e-9, abs=1e-6
        )


@given(st.lists(st.tuples(st.integers(-2, 12), st.integers(0, 6)), max_size=4))
def test_the_kept_spans_hold_each_time_that_is_not_excluded_once(spans):
    stored = StoredRun(None, 1, None, None, 0, 10)
    marks = [Mark(0, "", "exclusion", start, start + length, "", "", 0) for start, length in spans]
    vars(stored)["marks"] = sorted(m for m in marks if m.start <= 10 and m.end >= 0)
    kept = [t for after, end in stored.kept_spans() for t in range(-3, 20) if after < t <= end]
    assert kept == [t for t in range(11) if not any(m.start <= t <= m.end for m in marks)]


def test_statistics_count_every_reading_but_those_excluded(lab):
    exclude(lab, "01:00", "01:30")
    with opened(lab) as stored:
        document = statistics_document(stored)
        scans = [s for s in stored.store.scans() if not at("01:00") <= s.time <= at("01:30")]
    for name in ("air", "white_plate_1"):
        values = [dict(s.readings())[name].value for s in scans if name in s.channels]
        good, row = [value for value in values if value is not None], document["channels"][name]
        assert (row["n"], row["bad"], row["min"]) == (len(good), values.count(None), min(good))
        assert (row["mean"], row["sd"]) == pytest.approx((np.mean(good), np.std(good, ddof=1)))
    assert document["channels"]["white_plate_1"]["bad"] > 0
    surface = document["residuals"]["black"]["temp_surface"]
    assert (surface["min"] < -5, surface["min_time"][11:15]) == (True, "02:1")


def test_an_exclusion_is_honoured_by_errors_figures_and_fits_until_it_is_undone(lab):
    with opened(lab) as stored:
        before = outcome_of(stored)
    mark = exclude(lab, "02:00", "05:00")
    with opened(lab) as stored:
        rig, verdict = outcome_of(stored)["rigs"]["black"], verdict_document(stored)
    assert rig["targets"]["temp_surface"]["rmse"] < 0.3
    assert before["rigs"]["black"]["targets"]["temp_surface"]["rmse"] > 2
    assert rig["figures"] != before["rigs"]["black"]["figures"]
    assert verdict["headline"].endswith("flow lost on black (excluded).")
    with open_stored(lab.site, "night", None, (None, None)) as recording:  # as `fit` opens it
        assert recording.extent.last < at("02:00")
        assert "1 excluded range" in recording.warnings[0]
    Marks(lab.folder.marks).set_removed(mark.id, True)
    with opened(lab) as stored:
        assert outcome_of(stored) == before


def test_an_exclusion_is_no_silent_device(lab):
    exclude(lab, "00:50", "01:40")
    with open_stored(lab.site, "night", None, (None, at("01:58"))) as recording:
        events = check(lab.site, recording)["events"]
    assert [event["cause"] for event in events if event["level"] == "alarm"] == ["sensor_open"]


def test_excluded_readings_stay_in_exports_revisions_and_backups(lab, tmp_path):
    with opened(lab) as stored:
        count, rows = len(list(stored.scans())), export(stored, tmp_path / "all.csv")
    exclude(lab, "01:00", "01:30", "=cmd")
    lab.edit("absorptance = 0.95", "absorptance = 0.95, emissivity = 0.85")
    assert revise_run(lab.site, lab.folder, "night").scans == count
    back_up(lab.folder, lab.site.text, tmp_path / "copy")
    with open_run(lab.site, DataFolder(tmp_path / "copy"), "night@2") as stored:
        assert export(stored, tmp_path / "marked.csv") == rows
    with (tmp_path / "marked.csv").open() as file:
        marked = [row for row in csv.DictReader(file) if row["excluded"]]
    assert (marked[0]["time"][11:16], marked[-1]["time"][11:16]) == ("01:00", "01:30")
    assert (marked[0]["excluded"], marked[0]["air quality"]) == ("'=cmd", "good")


def test_a_range_of_an_import_is_a_run_with_its_own_verdict_that_outlives_the_import(lab):
    exclude(lab, "01:00", "01:10")
    with opened(lab) as stored:
        run_of_range(lab.folder, stored.within(at("00:50"), at("01:55")), "calm")
    remove_run(lab.folder, "night")
    with opened(lab, "calm") as stored:
        verdict, outcome = verdict_document(stored), outcome_of(stored)
    assert (verdict["state"], len(verdict["excluded"])) == ("healthy", 1)
    assert outcome["rigs"]["black"]["targets"]["temp_surface"]["rmse"] < 0.3


def test_a_verdict_names_ended_alarms_and_says_why_nothing_was_judged(lab):
    with opened(lab) as stored:
        ended = verdict_document(stored.within(None, at("01:30")))
        early = verdict_document(stored.within(None, stored.start + 600))
        no_rig = verdict_document(
            replace(stored.within(None, at("00:00") - 60), site=replace(lab.site, rigs={}))
        )
    assert ended["headline"] == "1 alarm: sensor open on white_plate_1."
    assert (early["state"], early["headline"][:12]) == ("not_judged", "Not judged: ")
    assert "has no rig" in no_rig["headline"]


def test_a_range_with_no_readings_or_no_reason_is_refused(lab):
    with pytest.raises(InputError, match="no readings in that range"):
        exclude(lab, "09:00", "10:00")
    with pytest.raises(InputError, match="say why"):
        exclude(lab, "01:00", "02:00", " ")
    assert not lab.folder.marks.exists()
