"""Sweeps of steady states: their rows, their errors, their files and their rankings."""

import csv
import json
from functools import partial
from operator import truediv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rigwatch
from config.registry import preset_names
from daq.errors import InputError
from services.cli import run_command
from services.studies import sensitivity
from services.studies.subject import open_subject
from services.studies.sweep import Case, Solver, run_sweep
from services.studies.sweep_axes import read_axes
from services.studies.sweep_output import sweep_chart
from services.studies.sweep_pool import _Work
from tests.support.sites import rig_site, site_file


@pytest.fixture
def command(capsys):
    def run(line, *more):
        with pytest.raises(SystemExit, match="0"):
            run_command([*line.split(), *map(str, more)])
        return capsys.readouterr().out

    return run


def swept(preset, **values):
    return run_sweep(Solver(open_subject(preset)), values)


@pytest.mark.parametrize("preset", preset_names())
def test_each_row_holds_its_inputs_and_what_solve_gives(preset):
    rows = swept(preset, temp_air="18:30:2", poa_global="0,700").rows
    assert [(row["temp_air"], row["poa_global"]) for row in rows] == [
        (air, sun) for air in (18, 30) for sun in (0, 700)
    ]
    for row in rows:
        inputs = {name: row[name] for name in ("temp_air", "poa_global")}
        known = {name: value for name, value in row.items() if value is not None}
        assert known == inputs | rigwatch.solve(preset, **inputs)


def test_values_may_be_negative_have_units_or_be_fixed(command):
    line = "radiator temp_air=-4degF:32degF:3 relative_humidity=50 flow=0 --json"
    rows = json.loads(command(f"sweep {line}"))["rows"]
    assert [row["temp_air"] for row in rows] == [-20, -10, 0]
    alone = json.loads(command(f"solve {line.replace('-4degF:32degF:3', '-10')}"))
    assert rows[1] == {"temp_air": -10, "relative_humidity": 50, "flow": 0} | alone


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(-8000, 6900), min_size=2, max_size=2, unique=True), st.integers(2, 9))
def test_a_range_is_even_and_has_both_its_ends(hundredths, count):
    first, last = (x / 100 for x in hundredths)
    solver = Solver(open_subject("roof"))
    [axis] = read_axes(solver.subject, {"temp_air": f"{first}:{last}:{count}"}, solver.read)
    assert axis.shown == pytest.approx(np.linspace(first, last, count), abs=1e-9)


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("radiatr flow=0,1", "Did you mean 'radiator'"),
        ("radiator emisivity=1K:2K:3", "Did you mean 'emissivity'"),
        ("radiator flow=0:1", "Write FROM:TO:N"),
        ("radiator flow=0:1:0.1", "N is how many values"),
        ("radiator flow=0:1:1", "N is how many values"),
        ("radiator flow=1:1:3", "two different numbers"),
        ("radiator flow=1,,2", "lacks a value"),
        ("radiator flow=a:b:3", "'a' is not a number"),
        ("radiator emissivity=0.5:1.5:2", "emissivity: '1.5' is outside 0 to 1"),
        ("radiator covers=0:1:3", "0.5 is not a whole number"),
        ("radiator temp_air=50:80degF:4", "give 50 its unit too"),
        ("radiator flow=0:1:1000 temp_air=20:30:1000", "1,000,000 rows"),
        ("radiator flow=0:1:1000000000000", "too many"),
        ("radiator temp_dew=0,30", "with temp_dew=30: .* --keep-going"),
        ("radiator flow=1,2 --output coling_power", "Did you mean 'cooling_power'"),
        ("radiator flow=0,1 --rank", "no value in 1 rows"),
        ("radiator flow=1,2 --out rows.doc", "should end in .csv"),
        ("radiators flow=1,2", "--rig: black, white"),
        ("radiators flow=1,2 --rig whit", "Did you mean 'white'"),
    ],
)
def test_a_mistake_is_named(words, told):
    with pytest.raises(InputError, match=told):
        run_command(["sweep", *words.split()])


def test_an_impossible_row_can_be_left_empty():
    with pytest.warns(rigwatch.RigwatchWarning, match="1 of 2 rows are empty"):
        rows = rigwatch.sweep("radiator", temp_dew=[0, 30], keep_going=True)
    assert rows.cooling_power.isna().tolist() == [False, True]
    assert "dew point" in rows.error[1]


def test_an_input_that_is_also_an_output_is_kept_apart_where_they_differ():
    worked_out, stated = swept("collector", loss_coefficient="0,4").rows
    assert (worked_out["loss_coefficient_given"], stated["loss_coefficient"]) == (0, 4)
    assert worked_out["loss_coefficient"] > 4
    assert swept("collector", loss_coefficient="3,4").varied == ["loss_coefficient"]


def test_a_site_brings_its_parameters_and_constants():
    extra = "parameters = { emissivity = 0.6 }\nconstants = { relative_humidity = 20 }"
    with site_file(rig_site(["temp_air", "temp_surface"], extra)) as site:
        rows = rigwatch.sweep(site, temp_air=np.array([10, 25]))
    dry = rigwatch.solve("radiator", emissivity=0.6, relative_humidity=20, temp_air=25, flow=0)
    assert rows.iloc[1].to_dict() == {"temp_air": 25} | dry
    assert rows.attrs["units"]["depression"] == "K"


def test_a_table_or_a_whole_profile_is_one_value():
    fixed = {"draw_profile": [1] * 24, "eta0": 0.7, "a1": 4, "beam_modifier": [[50, 0.9]]}
    assert len(rigwatch.sweep("collector", area=range(1, 4), **fixed)) == 3


def test_the_csv_has_the_rows_of_the_json(command, tmp_path):
    out, plot = tmp_path / "rows.csv", tmp_path / "rows.svg"
    printed = command("sweep roof wind_speed=1:3:3 wet=1 --json --out", out, "--plot", plot)
    with out.open(newline="") as file:
        written = [{name: float(x) for name, x in row.items()} for row in csv.DictReader(file)]
    assert written == json.loads(printed)["rows"]
    assert plot.read_text().count("<svg") == 1


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ({"wind_speed": "1:3:3", "wet": "0,1"}, ["wind_speed (m/s)"]),
        ({"wind_speed": "1:3:9", "temp_air": "20:30:9"}, ["wind_speed (m/s)", ""]),
        (
            {"wind_speed": "1:3:3", "temp_air": "20:30:3", "absorptance": "0.2:0.8:3"},
            ["wind_speed (m/s)", "temp_air (°C)", "absorptance"],
        ),
    ],
)
def test_a_chart_suits_the_number_of_ranges(values, labels):
    figure = sweep_chart(swept("roof", **values)).figure()
    assert [axes.get_xlabel() for axes in figure.axes] == labels


def test_sobol_indices_are_the_known_ones_of_ishigamis_function():
    x = np.pi * (np.arange(60) - 29.5) / 30
    a, b, c = np.meshgrid(x, x, x, indexing="ij")
    indices = sensitivity.sobol_indices(np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)
    exact = [(0.3139, 0.5576), (0.4424, 0.4424), (0.0, 0.2437)]
    assert np.array(indices) == pytest.approx(np.array(exact), abs=0.003)


def test_morris_tells_a_straight_effect_from_an_interaction_and_from_none():
    points = sensitivity.morris_paths(4, 12)
    a, b, c, _ = np.moveaxis(points, 2, 0)
    straight, joint, _, idle = sensitivity.morris_effects(points, -3 * a + (b - 0.5) * (c - 0.5))
    assert straight == pytest.approx((3, -3, 0))
    assert joint.sigma > joint.mu_star > abs(joint.mu)
    assert idle == (0, 0, 0)


def test_with_no_ranges_the_stated_uncertainties_are_ranked():
    roles = ["temp_air", "temp_surface"]
    with site_file(rig_site(roles, 'uncertainty = { emissivity = "0.001" }')) as site:
        ranking = rigwatch.rank(site, emissivity=0.8), rigwatch.rank(site)
    assert ranking[1].attrs == {"method": "morris", "output": "depression"}
    assert ranking[1].mu_star.is_monotonic_decreasing
    assert ranking[1].mu_star["emissivity"] < ranking[0].mu_star["emissivity"] / 10
    low, high = (
        rigwatch.solve("radiator", flow=0, emissivity=ranking[0][end]["emissivity"])["depression"]
        for end in ("from", "to")
    )
    assert ranking[0].mu["emissivity"] == pytest.approx(high - low, rel=0.1)


def test_a_worker_gives_the_same_results_in_the_same_order():
    solver, cases = Solver(open_subject("roof")), [Case({"wind_speed": x}) for x in range(5)]
    work = _Work(solver, cases)
    work.hire(1, share=2)
    work._workers[0][1].join()  # it has taken every case, and this process none
    work.dismiss()
    assert [work.results[index] for index in range(5)] == [solver(case) for case in cases]


def test_what_a_worker_fails_at_is_done_again_here():
    work = _Work(partial(truediv, 1), [1, 2, 0])
    work.hire(1, share=1)
    work._workers[0][1].join()
    work.dismiss()
    assert work.results == {0: 1, 1: 0.5}
    with pytest.raises(ZeroDivisionError):
        work.do_one()
