"""What must hold for any rig: energy is conserved, and grids and steps converge."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.rigs.running import DAWN, build, run

GLYCOL = {
    "fluid_density": ((20, 1040), (120, 970)),
    "fluid_heat_capacity": ((20, 3700), (120, 3980)),
}
SYSTEM = {"exchanger_effectiveness": 0.6, "auxiliary_power": 1500.0, "daily_draw": 200.0}
CERTIFIED = {"eta0": 0.75, "a1": 3.0, "a2": 0.01, "slow_capacity": 2000.0, "outlet_pipe": 2.0}
# A preset, its sensors, its parameters, and the target to look at.
RIGS = {
    "radiator": ("radiator", ["temp_tank"], {}, "temp_outlet"),
    "collector": ("collector", ["temp_tank"], {"covers": 2.0}, "temp_outlet"),
    "hot water system": ("collector", ["temp_tank"], SYSTEM | GLYCOL, "temp_tank"),
    "certified": ("collector", ["temp_inlet"], CERTIFIED, "temp_outlet"),
    "thermosiphon": ("thermosiphon", ["temp_tank"], {}, "temp_tank"),
    "batch heater": ("batch-heater", [], {"daily_draw": 60.0}, "temp_tank"),
    "glazing": ("glazing", [], {"sees_sky": 1.0}, "temp_inner"),
    "roof": ("roof", ["spray", "relative_humidity"], {}, "temp_surface"),
    "chimney": ("chimney", [], {}, "temp_surface"),
}


def exercise(name, time, weather, **changes):
    preset, roles, parameters, target = RIGS[name]
    rig = build(preset, roles, **(parameters | changes))
    fed = {"temp_inlet": 40.0} if "temp_inlet" in roles else {}
    first, last, _, outputs = run(rig, time, {"temp_tank": 25.0}, temp_room=22, **fed, **weather)
    return rig.stored_heat(last) - rig.stored_heat(first), outputs["heat_gained"], outputs[target]


@pytest.mark.parametrize("name", RIGS)
@settings(max_examples=15)
@given(steps=st.lists(st.floats(0.1, 3600), min_size=3, max_size=25), seed=st.integers(0, 999))
def test_any_steps_through_any_weather_conserve_energy_and_stay_sane(name, steps, seed):
    time, random = DAWN + np.cumsum(steps), np.random.default_rng(seed)
    ranges = {
        "temp_air": (-5, 40),
        "relative_humidity": (10, 100),
        "wind_speed": (-2, 14),
        "poa_global": (-300, 1100),
        "spray": (-2, 1),
    }
    weather = {role: random.uniform(*span, len(time)) for role, span in ranges.items()}
    stored, gained, target = exercise(name, time, weather)
    assert stored == pytest.approx(gained.sum(), abs=1e-4 * np.abs(gained).sum() + 0.1)
    assert np.all((target > -25) & (target < 220))


STEADY = {
    "temp_air": 25,
    "relative_humidity": 40,
    "wind_speed": 2,
    "poa_global": 800,
    "poa_direct": 0,
    "spray": 0,
}


@pytest.mark.parametrize("name", RIGS)
@settings(max_examples=5)
@given(count=st.sampled_from([1, 2, 7, 60, 500, 36_000]))
def test_an_hour_in_steps_of_a_tenth_of_a_second_or_in_one_gives_the_same(name, count):
    def after(steps):
        return exercise(name, DAWN + 4 * 3600 + np.linspace(0, 3600, steps + 1), STEADY)[2][-1]

    assert after(count) == pytest.approx(after(3600), abs=0.1)


@pytest.mark.parametrize("name", RIGS)
def test_shorter_inner_steps_converge(name):
    time = DAWN + 4 * 3600 + np.arange(0, 601, 60.0)
    coarse, fine, finest = (
        exercise(name, time, STEADY, max_step=step)[2] for step in (60.0, 6.0, 0.1)
    )
    assert np.abs(fine - finest).max() < np.abs(coarse - finest).max() / 4


@pytest.mark.parametrize(
    ("name", "grid", "usual"),
    [("collector", "segments", 20), ("certified", "segments", 20), ("glazing", "cells", 4)],
)
@settings(max_examples=5)
@given(sun=st.floats(200, 1100))
def test_finer_grids_converge_and_the_usual_one_is_close(name, grid, usual, sun):
    time = DAWN + 4 * 3600 + np.arange(0, 1801, 60.0)
    coarse, ours, finest = (
        exercise(name, time, STEADY | {"poa_global": sun}, **{grid: float(n)})[2]
        for n in (usual // 4, usual, 5 * usual)
    )
    assert np.abs(ours - finest).max() < np.abs(coarse - finest).max() / 2
    assert ours[-1] == pytest.approx(finest[-1], abs=0.02)


@pytest.mark.parametrize("term", ["a1", "a3", "a4", "a6", "a7", "a8"])
def test_an_input_is_said_to_be_unfelt_only_if_it_changes_nothing(term):
    time, changes = DAWN + 60.0 * np.arange(30), {term: 0.01}
    unfelt = build("collector", ["temp_inlet"], **(CERTIFIED | changes)).unfelt()
    usual = exercise("certified", time, STEADY, **changes)[2]
    for role in ("wind_speed", "relative_humidity"):
        moved = exercise("certified", time, STEADY | {role: 9}, **changes)[2]
        assert np.array_equal(moved, usual) == (role in unfelt)


@pytest.mark.parametrize(("every", "error"), [(10.0, 1e-4), (60.0, 0.05)])
@pytest.mark.parametrize("pipes", [{"outlet_pipe": 0.0}, {"inlet_pipe": 1.0}])
def test_still_fluid_is_the_limit_of_a_trickle(pipes, every, error):
    """Between samples that are far apart, still fluid takes longer steps."""
    time = DAWN + np.arange(0.0, 3600.0, every)
    stopped = (time > DAWN) & (time < DAWN + 1800)
    still, trickle = (
        exercise("certified", time, STEADY | {"flow": np.where(stopped, x, 2.0)}, **pipes)
        for x in (0.0, 1e-9)
    )
    assert np.ptp(still[2]) > 10
    assert still[2] == pytest.approx(trickle[2], abs=error)


def test_an_exchanger_passes_its_share_of_the_difference():
    rig = build("collector", ["temp_tank"], exchanger_effectiveness=0.6, tank_layers=1.0)
    outputs = run(rig, DAWN + np.arange(0, 3600, 60.0), {"temp_tank": 25.0}, **STEADY)[3]
    outlet, inlet, tank = (outputs[role][-1] for role in ("temp_outlet", "temp_inlet", "temp_tank"))
    assert (outlet - inlet) / (outlet - tank) == pytest.approx(0.6, abs=0.01)


def test_a_pipe_delays_a_front_by_its_volume_over_the_flow():
    def half_way(pipe):
        time = DAWN + np.arange(0, 3000, 2.0)
        rig = build("collector", ["temp_inlet"], inlet_pipe=pipe, max_step=2.0)
        outlet = run(rig, time, temp_inlet=np.where(time > DAWN + 1000, 60, 40), **STEADY)[3][
            "temp_outlet"
        ][500:]
        return 2 * np.sum((outlet[-1] - outlet) / (outlet[-1] - outlet[0]))

    assert half_way(7.2) - half_way(0.0) == pytest.approx(120, abs=2)


@pytest.mark.parametrize(("sun", "heater"), [(0, 3000.0), (500, 3000.0), (500, 0.0)])
def test_the_solar_fraction_is_what_the_sun_gives_less_the_tanks_loss(sun, heater):
    system = {"daily_draw": 600.0, "auxiliary_power": heater, "tank_volume": 50.0}
    rig, time = build("collector", ["temp_tank"], **system), DAWN + np.arange(0, 86400, 600.0)
    _, _, inputs, outputs = run(rig, time, {"temp_tank": 18.0}, **(STEADY | {"poa_global": sun}))
    net = outputs["absorber_gain"][-1] - 2.5 * (outputs["temp_tank"][-1] - 25)
    load = 600 / 86400 * 0.997 * 4181 * (60 - 18)
    fraction = rig.measure(inputs, outputs)["solar_fraction"]
    assert fraction.numerator[-1] / fraction.denominator[-1] == pytest.approx(net / load, abs=0.005)
