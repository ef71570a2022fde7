"""Tables keep text as text, and show no more digits than the uncertainty allows."""

import csv
import io
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from services.plots.table import Column, Estimate, Interval, Rounded, Table, cell_text
from services.wording import with_uncertainty

HOSTILE = '=1+1 <b>&"x"; $a_b^c$ \\input{x} 100% #1 ~\x1b[0m'


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (Estimate(71.04, 9.03), "71.0 ± 9.0"),
        (Estimate(6812.3, 345.1), "6810 ± 350"),
        (Estimate(-0.72712, 0.00996), "−0.727 ± 0.010"),
        (Estimate(-0.001, 0.5), "0.00 ± 0.50"),
        (Estimate(2.5, 0.0), "2.5"),
        (Estimate(math.nan, 1.0), "–"),
        (Interval(1.234, -0.81, 1.9), "1.2 (−0.8 to 1.9)"),
        (Rounded(-3.14159, 0.25), "−3.14"),
        (Rounded(-3.14e-8, 3.14e-8), "−3.1×10⁻⁸"),
        (Estimate(1.4653e7, 1.6e6), "(1.47 ± 0.16)×10⁷"),
        (np.int64(44640), "44640"),
        (np.float32(0.5), "0.5"),
        (None, "–"),
    ],
)
def test_digits_match_the_uncertainty(cell, text):
    assert cell_text(cell) == text


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6))
def test_rounding_moves_a_value_by_a_twentieth_of_its_uncertainty_at_most(value, uncertainty):
    shown, spread = with_uncertainty(value, uncertainty).split(" ± ")
    assert abs(float(shown) - value) <= 0.051 * uncertainty
    assert len(spread.replace(".", "").strip("0")) <= 2


def test_csv_has_every_digit_and_no_formula():
    columns = [Column(HOSTILE), Column("power", "W/m2"), Column("gain", "K")]
    rows = [(HOSTILE, Estimate(-1 / 3, 0.25), Interval(1, 0, 3)), ("-x", np.float64(2), math.nan)]
    head, first, second = csv.reader(io.StringIO(Table(columns, rows).csv()))
    assert head[:3] == [f"'{HOSTILE}", "power (W/m²)", "power uncertainty (W/m²)"]
    assert head[3:] == ["gain (K)", "gain low (K)", "gain high (K)"]
    assert first == [f"'{HOSTILE}", repr(-1 / 3), "0.25", "1", "0", "3"]
    assert second == ["'-x", "2.0", "", "", "", ""]


def test_text_stays_text_on_a_terminal_a_page_and_in_latex():
    plain = HOSTILE.replace("\x1b", "")
    assert "\x1b" not in Table([Column(HOSTILE)], [[HOSTILE]], HOSTILE, HOSTILE).text()
    table = Table([Column(plain)], [[plain]], plain, plain)
    page = ElementTree.fromstring(f"<div>{table.html()}</div>")
    assert [text for text in page.itertext() if text.strip()] == [plain] * 4
    escaped = r"\$a\_b\textasciicircum{}c\$ \textbackslash{}input\{x\} 100\% \#1"
    assert table.latex().count(escaped) == 4


def test_a_table_longer_than_a_page_repeats_its_head_in_latex():
    assert "\\endhead" in Table([Column("n")], [[n] for n in range(60)]).latex()
    assert "\\begin{tabular}{r}" in Table([Column("n")], [[1]]).latex()


def test_a_table_is_saved_by_its_suffix(tmp_path):
    table = Table([Column("n")], [])
    table.save(tmp_path / "a.TEX")
    assert "\\toprule" in (tmp_path / "a.TEX").read_text()
    with pytest.raises(InputError, match=r"should end in \.csv, \.tex, \.html or \.txt"):
        table.save(tmp_path / "a.doc")
