"""`check`: its options and its result."""

from datetime import date

import pandas as pd
import pytest

import rigwatch
from rigwatch import InputError, RigwatchWarning
from tests.rigwatch import plate
from tests.support import sites


def test_the_tables_agree_with_the_document(checked):
    document, rows = checked.to_dict(), checked.predictions
    for role, errors in document["rigs"]["black"]["targets"].items():
        residual = rows.loc[rows["target"] == role, "residual"]
        assert residual.count() == errors["n"]
        assert residual.mean() == pytest.approx(errors["mean_residual"], abs=1e-3)
        assert errors["bias"] == -errors["mean_residual"]
    judged = rows.dropna(subset="residual")
    assert (judged["measured"] - judged["expected"] - judged["residual"]).abs().max() < 1e-9
    assert (judged["low"] < judged["expected"]).all()
    assert (judged["expected"] < judged["high"]).all()
    assert str(rows.index.tz) == "UTC-06:00"
    for key in ("start", "raised", "end"):
        times = [None if pd.isna(time) else time.isoformat() for time in checked.events[key]]
        assert times == [event[key] for event in document["events"]]


def test_changing_what_it_returns_does_not_change_the_result(checked):
    before = checked.to_dict()
    checked.to_dict()["events"].clear()
    checked.events["channels"][0].append("other")
    assert checked.to_dict() == before


def test_the_repr_gives_the_errors_and_the_alarms(checked):
    assert "temp_outlet: RMS error" in repr(checked)
    assert "ALARM flow_lost (black) from 2009-11-17 0" in repr(checked)


def test_empty_tables_have_the_same_columns_and_zones(checked, lab):
    text = lab.site_file.read_text()
    lab.site_file.write_text(text[: text.index("[rigs.black]")])
    empty = rigwatch.check(lab.site_file, lab.night, end="2009-11-16 23:30")
    assert empty.events.empty
    assert empty.alarms.empty
    assert empty.predictions.empty
    assert empty.events.columns.equals(checked.events.columns)
    assert empty.events["end"].dtype == checked.events["end"].dtype
    assert empty.predictions.columns.equals(checked.predictions.columns)
    assert empty.predictions.index.dtype == checked.predictions.index.dtype
    assert empty.predictions["residual"].dtype == float
    with pytest.raises(InputError, match="nothing is plotted"):
        empty.plot()


def test_start_end_and_faults_are_those_of_the_command(lab):
    fault, end = "sensor_drift:black_outlet=5K@00:40", pd.Timestamp("2009-11-17 07:50Z")
    with pytest.warns(RigwatchWarning, match="have been changed by"):
        result = rigwatch.check(
            str(lab.site_file), [str(lab.night)], start=date(2009, 11, 17), end=end, faults=fault
        )
    flags = "--from", "2009-11-17", "--to", "2009-11-17T01:50", "--fault", fault
    assert result.to_dict() == sites.rigwatch_json(
        "check", lab.site_file, lab.night, *flags, code=1
    )


def test_reading_options_overrule_the_site_file(tmp_path):
    path = plate.write_night(tmp_path / "a.csv", plate.night())
    for recording in (path, rigwatch.read(path)):
        result = rigwatch.check(plate.write_site(tmp_path), recording, timezone="UTC")
        assert result.predictions.index[0] == pd.Timestamp("2024-07-14 23:00Z")


def test_a_stored_run_gives_the_result_of_its_file(checked, lab):
    assert rigwatch.check(lab.site_file, run="night").to_dict() == checked.to_dict()


@pytest.mark.parametrize(
    ("site", "recording", "options", "flags"),
    [
        ("gone.toml", "night.csv", {}, []),
        ("site.toml", "gone.csv", {}, []),
        ("site.toml", "night.csv", {"start": "soon"}, ["--from", "soon"]),
        ("site.toml", "night.csv", {"start": "2030-01-01"}, ["--from", "2030-01-01"]),
        ("site.toml", "night.csv", {"date_order": "x"}, ["--date-order", "x"]),
    ],
)
def test_errors_have_the_commands_messages(lab, monkeypatch, site, recording, options, flags):
    monkeypatch.chdir(lab.path)
    with pytest.raises(InputError) as caught:
        rigwatch.check(site, recording, **options)
    assert sites.rigwatch("check", site, recording, *flags).stderr == f"error: {caught.value}\n"


def test_it_needs_either_a_recording_or_a_run(lab):
    for arguments in ({}, {"recording": lab.night, "run": "night"}):
        with pytest.raises(InputError, match="give a recording, or a stored run"):
            rigwatch.check(lab.site, **arguments)
