"""What an alarm blames, how large it says the fault is, and what is only a note."""

from functools import cache

import pytest

from config.fitted import site_with_fits
from config.loading import load_site
from daq.clock import parse_time
from services.analysis import fit
from simulator.weather import Sky
from tests.support.sites import (
    RADIATORS_SITE,
    alarms,
    check_scans,
    moment,
    rig_site,
    simulated_scans,
    site_file,
    site_from,
)

WEATHER = ["temp_air", "relative_humidity", "wind_speed", "poa_global"]
WATER = ["temp_inlet", "temp_outlet", "temp_tank"]
COARSE = "parameters = { segments = 8, max_step = 30 }"
RIGS = {
    "radiator": rig_site([*WEATHER, *WATER, "temp_surface", "longwave_down"], COARSE),
    "covered": rig_site([*WEATHER, "temp_surface", "longwave_down"], "", "radiator-covered"),
    "collector": rig_site([*WEATHER, *WATER, "poa_diffuse", "flow"], COARSE, "collector", "1 min"),
    "glazing": rig_site(
        ["temp_air", "poa_global", "temp_room", "temp_outer", "temp_inner"], "", "glazing", "10 s"
    ),
    "roof": rig_site([*WEATHER, "spray", "temp_surface"], "", "roof", "20 s"),
    "chimney": rig_site(
        [*WEATHER, "poa_diffuse", "temp_room", "temp_surface", "temp_outlet", "temp_cover"],
        "",
        "chimney",
        "1 min",
    ),
}


@cache
def site_of(rig):
    """The glazing is calibrated, since its preset knows its convection only to a half."""
    return calibrated(RIGS[rig], ["h_outer"]) if rig == "glazing" else site_from(RIGS[rig])


def outcome(site, *faults, sky=Sky.CLEAR, **more):
    return check_scans(site, simulated_scans(site, *faults, sky=sky, **more))


def calibrated(text, names):
    with site_file(text) as site:
        frames = fit.frames_by_rig(site, simulated_scans(site, seed=9, sky=Sky.CLEAR))
        fits = {}
        for rig, own in frames.items():
            found = fit.fit_rig(site, rig, own, names, 0.0, lambda *_: None)
            fits[rig] = fit.with_baseline(site, rig, own, found)
        return site_from(site_with_fits(site, fits, []))


def clock(event, key):
    return f"{moment(event, key):%H:%M}"


@pytest.mark.parametrize(
    ("rig", "fault", "channels", "size"),
    [
        ("radiator", "flow_lost=50%@01:00", None, 50),
        ("radiator", "sensor_drift:temp_outlet=-2K@01:00", ["temp_outlet"], -2),
        ("radiator", "sensor_drift:temp_inlet=2K@01:00", ["temp_inlet"], 2),
        ("radiator", "sensor_drift:temp_tank=2K@01:00", ["temp_tank"], 2),
        (
            "radiator",
            "sensors_swapped:temp_inlet,temp_outlet@21:00",
            ["temp_inlet", "temp_outlet"],
            None,
        ),
        ("covered", "cover_lost@01:00", None, None),
        ("collector", "optical_loss=25%@11:00", None, 25),
        ("chimney", "irradiance_mismatch:poa_global=-30%@11:00", ["poa_global"], -30),
        ("collector", "flow_lost=50%@11:00", ["flow"], None),
        ("glazing", "optical_loss=15%@12:00", None, 15),
        ("roof", "spray_failed@11:00", None, None),
        ("chimney", "channel_blocked=50%@11:00", None, 50),
        ("chimney", "unexplained@11:00", None, None),
    ],
)
def test_a_fault_is_one_alarm_with_its_cause_its_size_and_its_onset(rig, fault, channels, size):
    (alarm,) = alarms(outcome(site_of(rig), fault))
    cause, onset = fault.replace("=", ":").replace("@", ":").split(":")[0], fault[-5:]
    assert (alarm["cause"], alarm["rig"]) == (cause, "rig")
    assert alarm["channels"] == (channels or alarm["channels"])
    assert onset <= clock(alarm, "raised") <= f"{onset[:2]}:45"
    if size:
        assert alarm["explanations"][0]["size"] == pytest.approx(size, rel=0.3)
        assert abs(moment(alarm, "start").minute - 30) >= 26  # within four minutes of the hour
    assert "Check" in alarm["message"] or "Look for" in alarm["message"]


def test_what_the_sensors_cannot_tell_apart_is_given_as_runners_up():
    (alarm,) = alarms(outcome(site_of("glazing"), "optical_loss=15%@12:00"))
    weights = {one["cause"]: one["weight"] for one in alarm["explanations"]}
    assert weights["optical_loss"] > weights["irradiance_mismatch"] > 0.05
    assert "Also possible: poa_global reads about" in alarm["message"]


def test_an_alarm_ends_with_its_fault_and_one_that_soon_returns_is_the_same_alarm():
    faults = [f"sensor_drift:temp_outlet=2K@{start}+1h" for start in ("22:00", "23:20", "04:00")]
    first, second = alarms(outcome(site_of("radiator"), *faults))
    assert "00:20" < clock(first, "end") < "01:20"
    assert "04:00" < clock(second, "raised") < "04:15"


def test_a_small_fault_that_is_open_does_not_hide_a_large_one():
    faults = ["sensor_drift:temp_tank=1.5K@19:00", "flow_lost@03:00"]
    small, large = alarms(outcome(site_of("radiator"), *faults))
    assert (clock(small, "raised") < "19:30", small["channels"]) == (True, ["temp_tank"])
    assert ("03:00" < clock(large, "raised") < "03:30", large["cause"]) == (True, "flow_lost")


@pytest.mark.parametrize(
    ("rig", "first", "second"),
    [
        ("radiator", "temp_surface=3K@22:00", "temp_outlet=-2K@23:00"),
        ("radiator", "temp_surface=3K@22:00", "temp_outlet=-2K@22:00"),
        ("chimney", "temp_cover=4K@10:00", "temp_outlet=3K@13:00"),
    ],
)
def test_two_unrelated_faults_are_two_alarms(rig, first, second):
    found = alarms(outcome(site_of(rig), f"sensor_drift:{first}", f"sensor_drift:{second}"))
    blamed = sorted(name for alarm in found for name in alarm["channels"])
    assert blamed == sorted(fault.partition("=")[0] for fault in (first, second))


def test_each_of_two_alarms_ends_with_its_own_fault():
    faults = ["sensor_drift:temp_surface=3K@21:00+3h", "sensor_drift:temp_outlet=-2K@22:30"]
    first, second = alarms(outcome(site_of("radiator"), *faults))
    assert "00:00" < clock(first, "end") < "01:30"
    assert ("22:30" < clock(second, "raised") < "22:50", second["end"]) == (True, None)


def test_a_cause_of_an_implausible_size_is_not_offered():
    (alarm,) = alarms(outcome(site_of("chimney"), "sensor_drift:temp_cover=45K@11:00"))
    assert alarm["cause"] == "unexplained"


def two_plates(roles):
    text = rig_site([*roles, "temp_surface", "other"]).replace(', other = "other"', "")
    channels = text.split("\n")[-3].replace('= "temp_surface"', '= "other"')
    return f'{text}[rigs.twin]\npreset = "radiator"\n{channels}'


def test_a_wrong_sensor_that_two_rigs_share_is_one_alarm_and_blames_neither():
    site = site_from(two_plates([*WEATHER, "longwave_down"]))
    (alarm,) = alarms(outcome(site, "sensor_drift:temp_air=6K@01:00+3h"))
    assert (alarm["cause"], alarm["channels"], alarm["rig"]) == ("sensor_drift", ["temp_air"], None)
    assert alarm["message"].startswith("rig and twin point to the same cause")
    assert "04:00" < clock(alarm, "end") < "05:30"


def test_rigs_that_leave_their_bands_together_for_no_known_cause_are_one_alarm():
    (alarm,) = alarms(outcome(load_site(RADIATORS_SITE), "sensor_drift:air=6K@23:00"))
    assert (alarm["rig"], "the sensors that they share" in alarm["message"]) == (None, True)


def test_of_two_sensors_in_one_role_the_wrong_one_is_named_under_any_cloud():
    site = load_site(RADIATORS_SITE)
    (alarm,) = alarms(outcome(site, "sensor_drift:white_plate_2=2K@01:00", sky=Sky.PASSING))
    assert (alarm["rig"], alarm["channels"]) == ("white", ["white_plate_2"])


def test_a_paired_rig_shows_what_cloud_would_hide():
    text = two_plates(WEATHER)
    apart, paired = (
        calibrated(text + more, ["emissivity"]) for more in ("", '\nreference = "rig"')
    )
    assert alarms(outcome(apart, "optical_loss:twin=30%@01:00")) == []
    (alarm,) = alarms(outcome(paired, "optical_loss:twin=30%@01:00"))
    assert "01:00" <= clock(alarm, "start") <= "01:05"


def test_a_fault_of_a_reference_is_one_alarm_of_its_own_though_both_rigs_see_it():
    text = RADIATORS_SITE.read_text().replace("[rigs.white]", '[rigs.white]\nreference = "black"')
    (alarm,) = alarms(outcome(site_from(text), "flow_lost:black@01:00"))
    assert (alarm["rig"], alarm["cause"]) == ("black", "flow_lost")
    assert alarm["message"].startswith("black and white point to the same cause")


def test_a_fit_narrows_the_band_and_finds_what_an_uncalibrated_rig_cannot():
    fault = "optical_loss=12%@0s"  # there from the start, so no step gives it away
    plain = outcome(site_of("collector"), fault)
    assert (plain["rigs"]["rig"]["calibrated"], alarms(plain)) == (False, [])
    fitted = outcome(calibrated(RIGS["collector"], ["absorptance", "back_loss"]), fault)
    (alarm,) = alarms(fitted)
    assert (fitted["rigs"]["rig"]["calibrated"], alarm["cause"]) == (True, "optical_loss")
    assert "not calibrated" not in alarm["message"]


def test_a_drift_of_a_twentieth_of_a_kelvin_a_day_does_not_become_the_new_normal():
    roles = ["temp_air", "relative_humidity", "wind_speed", "longwave_down", "temp_surface"]
    site = calibrated(
        rig_site(roles, "parameters = { max_step = 600 }", every="10 min"), ["emissivity"]
    )
    span = [parse_time(day, site.place.zone) for day in ("2009-11-16", "2009-12-16")]
    (alarm,) = alarms(outcome(site, "sensor_drift:temp_surface=1.5K@0s~720h", span=span))
    assert (alarm["raised"] < "2009-12-10", alarm["end"]) == (True, None)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (RIGS["radiator"], "gust@01:00+20min"),
        (rig_site([*WEATHER, "temp_surface"], "", "roof"), "rain@12:00+1h"),
        (rig_site([*WEATHER, "temp_surface", "rain"], "", "roof"), "rain@12:00+1h"),
        (RIGS["covered"], "dew@01:00+3h"),
        (RIGS["collector"], "shade@11:00+40min"),
        (RIGS["chimney"], "warm_up"),
    ],
    ids=["gust", "rain", "rain on a gauge", "dew", "shade", "warm_up"],
)
def test_weather_is_a_note_that_ends(text, fault):
    found = outcome(site_from(text), fault)
    assert alarms(found) == []
    assert [one for one in found["events"] if one["cause"] == fault.split("@")[0] and one["end"]]


def test_a_shadow_that_stays_is_no_weather():
    found = outcome(site_of("collector"), "shade=60%@10:00")
    assert [(one["cause"], one["level"]) for one in found["events"]] == [
        ("shade", "note"),
        ("optical_loss", "alarm"),
    ]
