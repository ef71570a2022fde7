"""Charts are saved with their fonts and their data, whatever the user's Matplotlib settings."""

import matplotlib
import pytest

from daq.errors import InputError
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Column, Table

DATA = Table([Column(r"$\nosuchsymbol$ 温度"), Column("heat", "kWh")], [(1, 2.0), (200, 4.0)])


def draw(figure):
    axes = figure.subplots()
    axes.plot(DATA.column(0), DATA.column("heat"), **style.points(1) | style.line(1))
    axes.set(xlabel=DATA.columns[0].label, xscale="log")


def test_each_suffix_gives_its_format_and_a_users_text_is_no_formula(tmp_path):
    starts = {"svg": b"<?xml", "pdf": b"%PDF", "png": b"\x89PNG", "csv": b'"$'}
    with matplotlib.rc_context({"text.usetex": True}):
        for kind, start in starts.items():
            Chart(draw, DATA).save(tmp_path / f"chart.{kind}")
            assert (tmp_path / f"chart.{kind}").read_bytes().startswith(start)
        assert matplotlib.rcParams["text.usetex"]
    assert b"/FontFile2" in (tmp_path / "chart.pdf").read_bytes()
    assert b"mathdefault" not in (tmp_path / "chart.svg").read_bytes()
    assert Chart(draw, DATA).render("svg") == (tmp_path / "chart.svg").read_bytes()


def test_a_wrong_suffix_or_folder_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match=r"should end in \.svg, \.pdf, \.png or \.csv"):
        Chart(draw, DATA).save(tmp_path / "chart.jpg")
    with pytest.raises(InputError, match="cannot write"):
        Chart(draw, DATA).save(tmp_path / "missing" / "chart.csv")


def test_neighbouring_series_differ_in_more_than_colour():
    assert len({str(style.line(n)["linestyle"]) for n in range(5)}) == 5
    assert len({style.points(n)["marker"] for n in range(6)}) == 6
