"""Lines that are read many at a time give just what they give one by one."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from drivers.recordings import Reader, page
from drivers.recordings.layout import Format
from drivers.recordings.runs import Run

VIENNA = ZoneInfo("Europe/Vienna")
CELLS = ["", " ", "NAN", '"NAN"', "-9999", "1e400", "1_0", " 7 ", '"7"', "x", "1.013,2", "٣", "0x1"]
CELLS += ["2,5", "2.5", "5 °C", '="3"', '"a', "#3", "1;2", "1\t", "+.5", "\0", "-0"]
LINES = ["time{0}b{0}a", "time{0}a{0}b", "", "# a remark", "2024", "9999-99-99 00:00{0}1{0}2"]
STAMPS = {
    "iso": lambda moment: [f"{moment:%Y-%m-%d %H:%M:%S}"],
    "quoted": lambda moment: [f'"{moment:%Y-%m-%d %H:%M:%S}"'],
    "zoned": lambda moment: [f"{moment:%Y-%m-%dT%H:%M}+02:00"],
    "two cells": lambda moment: [f"{moment:%d.%m.%Y}", f" {moment:%H:%M} "],
    "unix": lambda moment: [f"{moment.replace(tzinfo=VIENNA).timestamp():.0f}"],
    "clock": lambda moment: [f"{moment:%H:%M:%S}"],
}
# An ordinary night, and those in which the clocks go back and forward.
NIGHTS = [datetime.fromisoformat(f"2024-{day}T20:00") for day in ("07-14", "10-26", "03-30")]
TROUBLES = st.tuples(
    st.integers(0, 59), st.sampled_from([*CELLS, *(f"line{x}" for x in LINES), -600, -55, 900])
)


def written(stamp, night, separator, decimal, troubles):
    lines, moment = [], night
    for row in range(60):
        moment += timedelta(minutes=10)
        cells = [f"{20 + row / 8}".replace(".", decimal), f"{row}"]
        for trouble in (trouble for at, trouble in troubles if at == row):
            if isinstance(trouble, int):
                moment += timedelta(minutes=trouble)
            elif trouble.startswith("line"):
                lines.append(trouble.removeprefix("line").format(separator))
            else:
                cells[row % 2] = trouble
        lines.append(separator.join([*STAMPS[stamp](moment), *cells]))
    header = ["date"] * (stamp == "two cells") + ["time", "a", "b"]
    return "\n".join([separator.join(header), *lines, ""])


def read(path):
    try:
        reader = Reader(path, ["b", "a"], Format(start=NIGHTS[0]), VIENNA)
        rows = list(reader.readings())
    except InputError as error:
        return str(error)
    return repr(rows), sorted(reader.warnings), reader.count, reader.zone, reader.zone_source


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(STAMPS)),
    st.sampled_from(NIGHTS),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ",")]),
    st.lists(TROUBLES, max_size=3),
)
def test_runs_give_the_rows_and_warnings_of_single_lines(
    tmp_path_factory, stamp, night, marks, troubles
):
    path = tmp_path_factory.mktemp("runs") / "log.csv"
    path.write_text(written(stamp, night, *marks, troubles))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_FIRST_LOT", 2)
        patch.setattr(page, "_LARGEST_LOT", 5)
        in_runs = read(path)
        patch.setattr(page.TextPage, "lots", page.Page.lots)
        assert in_runs == read(path)


@pytest.mark.parametrize("stamp", STAMPS)
def test_most_lines_of_a_plain_file_are_read_in_runs(tmp_path, monkeypatch, stamp):
    counts, numbers = [], Run.numbers

    def counting(run, *arguments):
        counts.append(len(table := numbers(run, *arguments)))
        return table

    monkeypatch.setattr(Run, "numbers", counting)
    (tmp_path / "log.csv").write_text(written(stamp, NIGHTS[0] - timedelta(hours=12), ";", ",", []))
    assert read(tmp_path / "log.csv")[2] == 60
    assert sum(counts) >= 45
