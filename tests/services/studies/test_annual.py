"""Yields: against SAM, against the balances that must hold, and their bands."""

import json
from functools import cache

import numpy as np
import pytest

import rigwatch
from config.registry import preset_names
from daq.errors import InputError
from services.cli import run_command
from services.studies.annual import find_yield, read_year
from services.studies.annual_output import months_table, totals_table, yield_chart
from services.studies.in_service import InService
from services.studies.subject import open_subject, uncertain_parameters
from services.studies.sweep import Solver, run_sweep
from tests.support.plugins import added_rig
from tests.support.sites import check_scans, rig_site, simulated_scans, site_from
from tests.support.weather import GREENSBORO

pytestmark = pytest.mark.filterwarnings("ignore::rigwatch.RigwatchWarning")
HEATER = open_subject("sam-heater")


@cache
def greensboro():
    return read_year(HEATER, GREENSBORO)


def heater(**values):
    return find_yield(HEATER, greensboro(), values).totals()


@pytest.fixture(scope="module")
def july(tmp_path_factory):
    """Three days of Greensboro's July."""
    lines, path = GREENSBORO.read_text().splitlines(), tmp_path_factory.mktemp("july") / "july.csv"
    path.write_text("\n".join([*lines[:2], *lines[2 + 24 * 190 : 2 + 24 * 193], ""]))
    return path


def test_the_solar_fraction_is_sams_for_one_two_and_three_collectors():
    """SAM's figures are from PySAM 7.1.1, as `make bench ARGS=sam` prints them."""
    rows = run_sweep(Solver(HEATER, greensboro()), {"area": "2.98:8.94:3"}).rows
    assert [row["solar_fraction"] for row in rows] == pytest.approx([0.495, 0.732, 0.814], abs=0.03)
    assert rows[1] == {"area": 5.96} | heater()
    assert rows[1]["heat_needed"] == pytest.approx(3158.2, rel=0.002)
    assert rows[1]["irradiation"] == pytest.approx(1707.8, rel=0.002)


def test_what_a_heater_collects_is_used_or_lost():
    year = heater(set_temperature=95, area=2.98)  # so no water leaves hotter than is wanted
    used = year["heat_needed"] - year["heat_bought"]
    assert year["heat_collected"] == pytest.approx(used + year["heat_lost"], rel=0.005)
    assert year["heat_saved"] == pytest.approx(used - year["pump_energy"])


def test_long_steps_give_what_short_ones_give():
    assert heater()["solar_fraction"] == pytest.approx(
        heater(max_step=60)["solar_fraction"], abs=0.01
    )


def test_the_controller_keeps_the_tank_at_its_limit():
    assert (
        heater(daily_draw=30, tank_limit=70)["hours_hot"] == 0 < heater(daily_draw=30)["hours_hot"]
    )


def test_a_small_draw_is_not_taken_for_a_meters_noise():
    needed = heater(daily_draw=10, mains_temperature=15)["heat_needed"]
    assert needed == pytest.approx(365 * 10 * 0.997 * 4181 * 40 / 3.6e6)


def test_payback_is_the_cost_over_a_years_saving():
    year = heater(cost=1000, cost_per_m2=500, energy_price=0.2, electricity_price=0.1)
    assert year["payback"] == pytest.approx((1000 + 500 * 5.96) / (0.2 * year["heat_saved"]))
    assert year["payback_electricity"] == pytest.approx(2 * year["payback"])
    assert heater(cost=1000, energy_price=0.2, pump_power=5000)["payback"] is None


def test_the_band_is_twice_the_scatter_of_random_parameters():
    found = find_yield(HEATER, greensboro(), {}, band=True)
    ranges = uncertain_parameters(InService(HEATER, greensboro(), {}, {}).rig)
    random, fractions = np.random.default_rng(0), []
    for _ in range(40):
        moves = {n: random.normal((a + b) / 2, (b - a) / 4) for n, (a, b) in ranges.items()}
        fractions.append(
            find_yield(HEATER, greensboro(), {}, moves=moves).totals()["solar_fraction"]
        )
    changes = found.changes["solar_fraction"]
    of_parameters = np.linalg.norm([changes[name] for name in ranges])
    assert of_parameters == pytest.approx(2 * np.std(fractions), rel=0.25)  # 40 draws give 11%
    assert of_parameters < found.uncertainties["solar_fraction"][-1] < 0.06
    assert found.values["heat_saved"][:12].sum() == pytest.approx(found.totals()["heat_saved"])
    assert "eta0" in totals_table(found).note
    assert months_table(found).column("month")[::12] == ["Jan", "all"]
    assert yield_chart(found).figure().axes[1].get_ylabel() == "heat_saved (kWh)"


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_has_a_yield_with_a_band(preset, july):
    totals = rigwatch.annual_yield(preset, july).totals
    assert totals.value.notna().all()
    assert 0 < totals.uncertainty.iloc[0] < totals.value.iloc[0]


def test_a_radiator_in_steady_weather_yields_its_steady_cooling(july):
    held = {"temp_air": 20, "relative_humidity": 40, "longwave_down": 320, "wind_speed": 1}
    held |= {"temp_inlet": 26, "pressure": 101325, "absorptance": 0}
    year = rigwatch.annual_yield("radiator", july, band=False, by_day=1, **held).totals.value
    power = rigwatch.solve("radiator", **held)["cooling_power"]
    assert year["cooling_per_m2"] == pytest.approx(72 * power / 1000, rel=0.001)


def test_a_field_with_no_tank_works_at_a_fixed_inlet(july):
    rows = rigwatch.sweep("fhw-graz", weather=july, temp_inlet=[25, 50, 75])
    assert rows.heat_collected.is_monotonic_decreasing
    assert "solar_fraction" not in rows


def test_a_network_yields_its_figures(july):
    year = rigwatch.annual_yield("armadillo", july, band=False, power_heater=500).totals
    assert (year.value["heat_heater"], year.unit["heat_heater"]) == (pytest.approx(36), "kWh")


def test_a_rig_from_another_package_yields_its_figures_and_targets(july):
    with added_rig():
        rows = rigwatch.sweep("kettle", weather=july, lag=["1 min", "2 h"], jobs=1)
    air = read_year(HEATER, july).in_steps(900.0).weather["temp_air"].mean()
    assert rows.temp_pot.tolist() == pytest.approx([air, air], abs=0.2)
    assert rows.excess.tolist() == pytest.approx((rows.temp_pot - air).tolist(), abs=1e-5)


def test_the_command_prints_the_document_that_python_gives(july, capsys):
    with pytest.raises(SystemExit):
        run_command(f"yield radiators --rig black --weather {july} --json --no-band".split())
    printed = capsys.readouterr()
    found = rigwatch.annual_yield("radiators", july, rig="black", band=False)
    assert json.loads(printed.out) == found.to_dict()
    assert found.monthly.cooling.tolist() == pytest.approx([found.totals.value["cooling"]])
    assert "covers 3 days" in printed.err
    assert "not at its site" in printed.err


@pytest.mark.parametrize(
    ("preset", "values", "told"),
    [
        ("collector", {"poa_global": 800}, "comes from the weather file"),
        ("collector", {"energy_prize": 1}, "Did you mean 'energy_price'"),
        ("collector", {"cost": -1}, "outside 0 to"),
        ("collector", {"draw_profile": [0] * 24}, "needs an hour"),
        ("glazing", {"cost": 1, "energy_price": 1}, "no payback"),
    ],
)
def test_a_mistake_is_named(july, preset, values, told):
    with pytest.raises(InputError, match=told):
        rigwatch.annual_yield(preset, july, **values)


def test_checks_solar_fraction_is_not_widened_by_a_peak_draw_that_lasts_all_day():
    roles = ["temp_air", "poa_global", "temp_tank"]
    site = site_from(
        rig_site(roles, 'parameters = { daily_draw = "200 L" }', "collector", "10 min")
    )
    figure = check_scans(site, simulated_scans(site))["rigs"]["rig"]["figures"]["solar_fraction"]
    assert 0 < figure["uncertainty"] < 0.25 * figure["value"]
