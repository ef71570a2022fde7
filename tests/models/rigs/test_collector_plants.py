"""Collectors as plants have them: in rows, on trackers, by printed sheets, and in houses."""

import numpy as np
import pytest
from pvlib import shading

from config.loading import load_site
from config.steady import solve_steady
from daq.errors import InputError
from models import outdoors, water
from models.compile import interpreted
from models.rig import RigError
from models.rigs.collector import field, loop
from models.uncertainty.ensemble import Ensemble
from tests.models.rigs.running import DAWN, build, run
from tests.support.needs import ROOT
from tests.support.sites import check_scans, read_recording

ROLES = ("temp_air", "temp_inlet", "temp_outlet", "poa_global", "flow")
SHEET = {"eta0": 0.8, "a1": 3.0, "kd": 0.9}
ROWS = {"rows": 10.0, "row_pitch": 5.0, "row_width": 2.5}
DAY = DAWN + np.arange(1800.0, 41400.0, 300.0)
FINE = {"temp_air": 20, "temp_inlet": 40, "poa_global": 700}


def outlet(rig, **inputs):
    return run(rig, DAY, **FINE | inputs)[3]["temp_outlet"]


def test_a_tracker_gains_what_the_geometry_of_pvlib_leaves_it():
    flat = ((89.99, 1.0),)
    rig = build(
        "collector", ROLES, **SHEET | {"kd": 0.0}, **ROWS, max_angle=45.0, beam_modifier=flat
    )
    _, _, inputs, outputs = run(rig, DAY, **FINE, flow=3, poa_direct=600)
    zenith, azimuth = 90 - inputs["solar_elevation"], inputs["solar_azimuth"]
    angle = np.clip(shading.projected_solar_zenith_angle(zenith, azimuth, 0, 180), -45, 45)
    shade = shading.shaded_fraction1d(zenith, azimuth, 180, angle, collector_width=2.5, pitch=5)
    assert shade.max() > 0.5
    assert outputs["absorbed"] == pytest.approx(0.8 * 600 * (1 - 0.9 * shade))


@pytest.mark.parametrize("capacity", [150.0, 7000.0, 40_000.0])
def test_the_longer_steps_of_a_resting_absorber_follow_the_short_ones(monkeypatch, capacity):
    """The lightest absorber is too quick for longer steps."""
    behind = {
        "slow_capacity": capacity / 3,
        "slow_lag": 900.0,
        "outlet_pipe": 1.0,
        "pipe_loss": 1.0,
    }
    rig = build("collector", ROLES, **SHEET, **behind, a2=0.01, capacity=capacity, segments=3.0)
    time = DAWN + 20_000 + np.arange(0.0, 3600.0, 60.0)
    sun, flow = np.tile([900.0] * 8 + [100.0] * 4, 5), np.repeat([2.0, 0, 0, 0, 0, 2.0], 10)

    def outputs():
        with interpreted():
            return run(rig, time, **FINE | {"poa_global": sun}, flow=flow)[3]

    merged = outputs()
    monkeypatch.setattr(loop, "_MERGED", 1)
    short = outputs()
    for role in ("temp_absorber", "temp_outlet"):
        assert merged[role] == pytest.approx(short[role], abs=0.02)
    assert merged["heat_gained"].sum() == pytest.approx(short["heat_gained"].sum(), rel=1e-3)
    assert (merged["temp_absorber"] == short["temp_absorber"]).all() == (capacity < 1000)


def test_a_logged_angle_wins_and_its_loss_by_day_stops_the_model():
    rig = build("collector", (*ROLES, "tracker_angle"), **SHEET, max_angle=45.0)
    inputs = run(rig, DAY[:1], **FINE, flow=3, tracker_angle=45)[2]
    assert inputs["incidence"] > 90  # it faces west at dawn
    blank = inputs | {"tracker_angle": np.array([np.nan])}
    assert rig.obstacles(blank)["no reading of tracker_angle"].all()


def test_shaded_minutes_are_judged_in_a_band_that_grows_with_the_shade():
    def width(**layout):
        rig = build("collector", (*ROLES, "poa_direct"), **SHEET, max_angle=45.0, **layout)
        inputs = run(rig, DAY, **FINE, flow=3, poa_direct=600)[2]
        assert not any(paused.any() for paused in rig.pauses(inputs).values())
        steps, sure = np.diff(DAY, prepend=DAY[0]), dict.fromkeys(rig.setup.roles, 0 * DAY)
        band = Ensemble(rig).run({}, steps, inputs, sure).bands["temp_outlet"]
        return band.most - band.least

    added = width(**ROWS) - width()
    assert added[5] > added[15] > 0.3
    assert added[len(DAY) // 2] == pytest.approx(0, abs=0.01)


def test_a_shadow_sensor_pauses_only_a_rig_whose_shade_is_not_described():
    for layout, pauses in (({}, True), (ROWS, False)):
        rig = build("collector", (*ROLES, "shadow"), **SHEET, **layout)
        inputs = run(rig, DAY, **FINE, flow=3, shadow=1)[2]
        assert any(paused.all() for paused in rig.pauses(inputs).values()) == pauses


def test_the_two_projected_angles_make_up_the_incidence_and_part_at_noon():
    rig = build("collector", ROLES, tilt=49.0)
    inputs = run(rig, DAY, **FINE, flow=3)[2]
    up_slope, along_row = field.projected_incidence(inputs, field.field_of(rig.setup))
    whole, first, second = (
        np.tan(np.radians(angle)) ** 2 for angle in (inputs["incidence"], up_slope, along_row)
    )
    assert first + second == pytest.approx(whole)
    assert up_slope == pytest.approx(30, abs=2)  # all day, at the equinox
    assert along_row.min() < 1


def test_a_sheet_of_2013_gives_its_own_equation():
    sheet = {"eta0_hem": 0.5, "kd": 0.9, "c1": 7.0, "c3": 1.7, "c6": 0.01, "c5": 4e4}
    rig = build("collector", (*ROLES, "wind_speed"), **sheet, area=1.0)
    weather = FINE | {"flow": 500.0, "wind_speed": 2.0, "poa_direct": 0.85 * 700}
    inputs = rig.blank() | {role: np.array([float(x)]) for role, x in weather.items()}
    power = rig.steady(inputs | {"solar_elevation": np.array([90.0])})["power"]
    assert power == pytest.approx(0.5 * 700 - 0.01 * 2 * 700 - (7 + 1.7 * 2) * 20, abs=0.2)


@pytest.mark.parametrize("preset", ["collector", "radiator"])
def test_a_mass_flow_of_water_acts_as_its_volume_does(preset):
    by_mass = outlet(build(preset, (*ROLES[:4], "mass_flow")), mass_flow=3 * water.DENSITY / 60_000)
    assert by_mass == pytest.approx(outlet(build(preset, ROLES), flow=3))


def test_a_relay_runs_the_nominal_flow_whatever_its_unit():
    by_relay = outlet(build("collector", (*ROLES[:4], "pump")), pump=100)
    assert by_relay == pytest.approx(outlet(build("collector", ROLES), flow=3.6))


def test_what_the_pipes_lose_is_accounted_for():
    rig = build("collector", ROLES, inlet_pipe=20.0, outlet_pipe=30.0, pipe_loss=5.0)
    flow = 3.0 * (np.arange(len(DAY)) % 40 < 20)
    first, last, _, outputs = run(rig, DAY, **FINE, flow=flow)
    stored = rig.stored_heat(last) - rig.stored_heat(first)
    assert outputs["heat_gained"].sum() == pytest.approx(stored, rel=1e-6)
    lossless = build("collector", ROLES, inlet_pipe=20.0, outlet_pipe=30.0)
    assert outlet(rig, flow=3)[-1] < outlet(lossless, flow=3)[-1] - 0.3


@pytest.mark.parametrize("preset", ["collector", "radiator", "roof", "glazing", "chimney"])
def test_every_rig_takes_its_sunshine_from_a_level_sensor(preset):
    rig = build(preset, ("temp_air", "temp_room", "temp_inlet", "ghi"), tilt=60.0)
    assert not rig.lacking(rig.setup.roles)
    inputs = rig.complete(DAY[60:70], {"temp_air": np.full(10, 20.0), "ghi": np.full(10, 800.0)})
    usual = outdoors.sunshine(inputs)
    assert (usual > 100).all()
    assert outdoors.sunshine(inputs | {"ghi": 1.1 * inputs["ghi"]}) == pytest.approx(1.1 * usual)
    lit = [outdoors.sunshine(inputs | dict(one)) for one in rig.scenarios(inputs).values()]
    assert (np.min(lit, axis=0) < usual).all()
    assert (np.max(lit, axis=0) > usual).all()


@pytest.mark.parametrize(
    ("roles", "parameters", "message"),
    [
        (("tracker_angle",), {}, "needs max_angle"),
        (("mass_flow",), {}, "not both"),
        ((), {"rows": 3.0}, "rows needs row_pitch"),
        ((), {"row_pitch": 1.0, "row_width": 2.0}, "overlap"),
        ((), {"horizon": ((90.0, 5.0, 5.0), (80.0, 5.0, 5.0))}, "must rise"),
        ((), {"air_sensor_heating": 0.02}, "ghi"),
        ((), {"pipe_loss": 2.0}, "inlet_pipe"),
        ((), SHEET | {"eta0_hem": 0.8}, "not both"),
        ((), SHEET | {"c2": 0.01}, "not some of each"),
        ((), SHEET | {"transversal_modifier": ((50.0, 0.9),)}, "longitudinal_modifier"),
    ],
)
def test_a_plant_that_cannot_be_is_refused(roles, parameters, message):
    with pytest.raises(RigError, match=message):
        build("collector", (*ROLES, *roles), **parameters)


def test_a_steady_state_refuses_a_level_sensor_and_takes_a_mass_flow():
    with pytest.raises(InputError, match="give poa_global"):
        solve_steady("collector", {"ghi": 800})
    by_volume = solve_steady("radiator", {"flow": 0.03 * 60_000 / water.DENSITY})
    assert solve_steady("radiator", {"mass_flow": "108 kg/h"}) == pytest.approx(by_volume)


HOUSE = ("temp_absorber", "temp_tank", "pump")
NIGHT = DAWN + np.arange(12 * 3600.0, 24 * 3600.0, 60.0)


def minutes_of(concern, absorber, time=NIGHT, **readings):
    rig, absorber = build("collector", (*HOUSE, *readings)), absorber + 0 * time
    readings = {"temp_tank": 60, "pump": 0} | readings
    inputs = rig.complete(time, {role: x + 0 * time for role, x in readings.items()})
    inputs["temp_absorber"] = absorber.round(1)
    inputs["temp_absorber rate"] = np.diff(absorber.round(1), prepend=np.nan) / 60
    return rig.concerns(inputs)[concern].present.sum()


def test_reverse_flow_is_not_a_warm_night_a_slow_cool_down_or_a_running_pump():
    assert minutes_of("reverse flow", 45) > 500
    assert minutes_of("reverse flow", 15, temp_air=-5) > 500
    assert not minutes_of("reverse flow", 32)
    assert not minutes_of("reverse flow", 45, temp_air=40)
    assert not minutes_of("reverse flow", 45, pump=1)
    assert not minutes_of("reverse flow", 45, temp_tank=25)
    assert minutes_of("reverse flow", 25 + 100 * np.exp((NIGHT[0] - NIGHT) / 7200)) < 10


def test_a_hot_absorber_is_a_note_over_a_full_tank_and_an_alarm_over_a_cool_one():
    for readings, failed in (({}, False), ({"temp_tank": 30}, True), ({"pump": 1}, True)):
        assert bool(minutes_of("circulation", 130, DAY, **readings)) == failed
        assert bool(minutes_of("stagnation", 130, DAY, **readings)) != failed


def test_the_fault_of_reverse_flow_drains_the_tank_and_shows_in_the_absorber():
    rig = build("collector", (*HOUSE, "temp_air"))
    weather = {"temp_air": 12, "poa_global": 0, "pump": 0}
    first, _, inputs, healthy = run(rig, NIGHT[:400], {"temp_tank": 65}, **weather)
    leaky, _ = rig.with_fault(rig.faults["reverse_flow"], 1.0, inputs)
    faulty = leaky.run(first, np.full(400, 60.0), inputs)[1]
    assert faulty["temp_tank"][-1] < healthy["temp_tank"][-1] - 5
    for course, found in ((healthy, False), (faulty, True)):
        seen = minutes_of("reverse flow", course["temp_absorber"], NIGHT[:400], temp_air=12)
        assert (seen > 60) == found


def test_a_real_house_has_reverse_flow_on_its_six_nights_and_stagnates_on_six_days(shared):
    site = load_site(ROOT / "config/examples/domestic.toml")
    events = check_scans(site, read_recording(site, [shared("data/domestic")]).scans)["events"]
    days = {
        cause: [event["end"][5:10] for event in events if event["cause"] == cause]
        for cause in ("reverse_flow", "stagnation", "flow_lost")
    }
    assert days["reverse_flow"] == [f"06-{day:02}" for day in (3, 4, 8, 9, 10, 11)]
    assert days["stagnation"] == [f"06-{day:02}" for day in (8, 10, 11, 12, 13, 15)]
    assert not days["flow_lost"]


def test_a_real_unglazed_collector_follows_its_sheet_as_printed(shared):
    site = load_site(ROOT / "config/examples/pvt-test.toml")
    result = check_scans(site, read_recording(site, [shared("data/pvt-test")]).scans)
    errors = result["rigs"]["panel"]["targets"]["temp_outlet"]
    assert errors["n"] > 1250
    assert errors["rmse"] < 0.35  # about 30 W/m²
