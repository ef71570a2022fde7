import tempfile
from contextlib import suppress
from datetime import UTC
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.clock import format_time, parse_zone
from daq.errors import InputError
from daq.scan import Flagged, Quality
from drivers.recordings import Layout, read_table
from tests.support.needs import FRESCO, TEMIXCO

CLEAN = "time,T °C,rh\n2024-07-14 23:00:00,21.5,60\n2024-07-15 00:00:30,-0.25,61.5\n"


def read(content, wanted=("T °C", "rh"), zone=UTC, **layout):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, wanted, Layout(**layout), zone)


def dated(first, second):
    return CLEAN.replace("2024-07-14 23:00:00", first).replace("2024-07-15 00:00:30", second)


FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted": "\n".join(",".join(f'"{c}"' for c in row.split(",")) for row in CLEAN.split("\n")),
    "title and blank rows": "Night 3, roof\n\n" + CLEAN.replace("\n", "\n,,\n"),
    "upper case": CLEAN.upper(),
    "header again": CLEAN.replace("60\n", "60\ntime,T °C,rh\n"),
    "header again, reordered": CLEAN[:41] + "\nrh,time,T °C\n61.5,2024-07-15 00:00:30,-0.25\n",
    "newest first": "\n".join(CLEAN.split("\n")[at] for at in (0, 2, 1)),
    "day first": dated("14/7/2024 23:0:0", "15/7/2024 0:0:30"),
    "month first, 12 hours": dated("7/14/2024 11:00 PM", "7/15/2024 12:00:30 a. m."),
    "month names": dated("14-Jul-2024 23:00", "15 jul 2024 00:00:30.000"),
    "offsets": dated("2024-07-15T01:00+02:00", "2024-07-15T00:00:30Z"),
    "date and time apart": CLEAN.replace("time", "date,time")
    .replace("4 2", "4,2")
    .replace("5 0", "5,0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_reads_the_same_however_it_was_saved(form):
    table = read(FORMS[form])
    assert table.times == [1720998000, 1721001630]
    assert table.columns == {"T °C": [21.5, -0.25], "rh": [60, 61.5]}
    assert table.warnings == []


@pytest.mark.parametrize(
    ("content", "told", "option", "first"),
    [
        (dated("1/2/2024 0:00", "1/2/2024 0:01"), "date_order", {"date_order": "dmy"}, 21.5),
        (dated("1720998000", "1721001630"), "time_format", {"time_format": "unix"}, 21.5),
        ("time;T °C\n2024-07-14 23:00;1,234\n", "decimal", {"decimal": ","}, 1.234),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(content, told, option, first):
    with pytest.raises(InputError, match=told):
        read(content)
    assert read(content, **option).columns["T °C"][0] == first


@pytest.mark.parametrize("tail", ["\0" * 300, "2024-07-15 00:01:00,21", "2024-07-15 00:0\0\0\0"])
def test_good_rows_survive_a_power_cut(tail):
    assert read(CLEAN + tail).columns["rh"] == [60, 61.5]


def test_skipped_rows_and_cells_are_reported_with_their_lines():
    table = read(CLEAN + "logger restarted\n2024-07-15 01:00,1,2,3\n2024-07-15 02:00,Err,NaN\n")
    assert "line 4: no time" in table.warnings[0]
    assert "line 5: 4 fields" in table.warnings[0]
    assert "'Err' on line 6" in table.warnings[1]
    assert table.columns["rh"][-1] == Flagged(Quality.MISSING)


def test_a_header_with_no_rows_is_zero_rows_and_a_plain_message():
    table = read("time,T °C,rh\n")
    assert table.times == []
    assert "no rows" in table.warnings[0]


def test_the_hour_that_autumn_repeats_is_not_stored_twice():
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    content = "time,rh\n" + "".join(f"2024-10-27 {time},1\n" for time in clock)
    times = read(content, zone=parse_zone("Europe/Rome")).times
    assert [time - times[0] for time in times] == [1800 * step for step in range(6)]


def test_a_logger_that_ignores_summer_time_is_noticed():
    with pytest.raises(InputError, match=r"line 2: .* does not exist"):
        read("time,rh\n2024-03-31 02:30,1\n", zone=parse_zone("Europe/Rome"))


@given(st.binary(max_size=80), st.integers(0, len(CLEAN)), st.integers(0, 30))
def test_any_damage_gives_a_table_or_an_explanation(noise, at, length):
    data = CLEAN.encode()
    with suppress(InputError):
        table = read(data[:at] + noise + data[at + length :])
        assert all(len(column) == len(table.times) for column in table.columns.values())


@pytest.mark.parametrize(
    ("path", "column", "rows", "start", "ends"),
    [
        ("loggers/toa5/clima_cr5000.dat", "AirT_C_Avg", 45, "2025-07-21T14:00", (19.2, 9.1)),
        (
            "loggers/toa5/promice_raw1.dat",
            "Temperature_Avg",
            409,
            "2016-08-01T00:00",
            (4.218613, 5.209473),
        ),
        (
            "loggers/benchlink/34972a_utf16_tab_mdy.csv",
            "101 <00> (C)",
            425,
            "2024-04-19T14:37",
            (16.22, 58.865),
        ),
        (
            "loggers/excel_es/contaminantes_am_pm.csv",
            "Presión (hPa)",
            1105,
            "2022-02-11T17:00",
            (928.35, 931),
        ),
    ],
)
def test_real_logger_files(shared, path, column, rows, start, ends):
    layout = Layout(date_order="dmy" if "excel" in path else None)
    table = read_table(shared(path), [column], layout, UTC)
    values = table.columns[column]
    assert (len(values), (values[0], values[-1])) == (rows, ends)
    assert format_time(table.times[0], UTC).startswith(start)


@pytest.mark.parametrize(
    ("path", "column", "rows"), [(FRESCO, "TS1", 16_358), (TEMIXCO, "RH", 17_061)]
)
def test_no_row_of_a_real_recording_is_lost(shared, path, column, rows):
    table = read_table(shared(path), [column], Layout(), UTC)
    assert (len(table.times), table.warnings) == (rows, [])


def test_toa5s_over_range_marker_is_not_a_value(shared):
    path = shared("data/temixco/20230921_Esolmet_CR6_IP_Table2_10min.dat")
    direct = read_table(path, ["I_dir_Avg"], Layout(), UTC).columns["I_dir_Avg"]
    assert Flagged(Quality.OUT_OF_RANGE, 7999) in direct
    assert 7999 not in direct
