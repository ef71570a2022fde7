"""The board in a real browser, and the API behind it."""

import pytest
from playwright.sync_api import expect

from tests.support.needs import FRESCO
from tests.support.servers import Daemons, wait_for
from tests.support.sites import FRESCO_SITE, RADIATORS_SITE, rigwatch

HOSTILE = "<img src=x onerror=alert(1)>"
TRACES = """plot => Object.fromEntries(
    (plot.data ?? []).map(trace => [trace.name, trace.y.filter(y => y !== null).length]))"""


def test_the_demo_draws_itself_live_up_to_its_alarm(daemons, page):
    daemon = daemons.start("demo", "--no-browser", "--speed", "6000")
    daemon.wait_healthy()
    page.goto(daemon.url)
    plot = page.locator(".plot").first
    early = wait_for(lambda: plot.evaluate(TRACES).get("measured"), "a first chart")
    expect(page.locator("#origin")).to_have_text("simulated")
    expect(page.locator("#events")).to_contain_text("Likely: less real flow")
    expect(page.locator("#events .state")).to_contain_text("active, unacknowledged")
    expect(page.locator(".rig .badge")).to_have_text(
        ["▲ alarm: flow_lost", "not judged: outside its hours, 18:00-09:00", *["✓ as expected"] * 5]
    )
    wait_for(lambda: plot.evaluate(TRACES)["measured"] == 601, "the whole night")
    assert early < 601
    assert plot.evaluate(TRACES) == {"measured": 601, "expected": 442, "residual": 442, "band": 884}
    expect(page.locator("#values tr")).to_have_count(39)
    for figure in ("payback against electricity", "ratio to reference", "time to dry", "air flow"):
        expect(page.locator("#rigs")).to_contain_text(figure)
    daemon.stop()
    expect(page.locator("#health")).to_have_text("offline")


def test_a_replay_of_real_nights_shows_on_the_board(daemons, page, shared):
    daemon = daemons.start("replay", FRESCO_SITE, shared(FRESCO), "--speed", "max")
    daemon.wait_healthy()
    page.goto(daemon.url)
    expect(page.locator("#clock")).to_contain_text("2024-07-17 1")
    expect(page.locator("#origin")).to_have_text("replayed")
    expect(page.locator(".rig .badge")).to_contain_text("outside its hours, 23:00-05:00")
    wait_for(lambda: page.locator(".plot").evaluate(TRACES).get("expected", 0) > 100, "the band")


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """A played night whose site, rig and one channel have markup for names."""
    folder = tmp_path_factory.mktemp("replayed")
    text = (
        RADIATORS_SITE.read_text()
        .replace("[rigs.black", f'[rigs."{HOSTILE}"')
        .replace('"radiators"', f'"{HOSTILE}"')
    )
    text = text.replace('"black_outlet"', f'"{HOSTILE}"').replace("black_outlet", f'"{HOSTILE}"')
    (folder / "site.toml").write_text(f'{text}\n[notices.lab]\nby = "mqtt"\n')
    faults = [
        "--fault=sensor_drift:white_outlet=30K@22:04+1min",
        "--fault=device_silent:scanner@02:00+1h",
    ]
    rigwatch("simulate", "site.toml", "--out", "night.csv", *faults, cwd=folder)
    with Daemons(folder) as daemons:
        daemon = daemons.start("replay", "site.toml", "night.csv", "--speed", "max")
        daemon.wait_played()
        yield daemon


def test_names_stay_text(replayed, page):
    page.goto(replayed.url)
    for place in ("#site", ".rig h2", "#values td", "#events p"):
        expect(page.locator(place).filter(has_text=HOSTILE).first).to_be_visible()
    assert page.locator("img").count() == 1  # the logo


def test_a_replay_that_was_not_asked_to_notify_has_no_notifier(replayed):
    assert "notifier" not in replayed.health()["roles"]
    assert not (replayed.data / "notices.sqlite").exists()


def test_a_long_series_keeps_its_spike_and_its_gap(replayed):
    whole, thinned = (
        replayed.get("/api/v1/series", rig="white", step=step).json() for step in (0, 3600)
    )
    assert len(thinned["time"]) < len(whole["time"]) / 3
    for series in (whole, thinned):
        measured = series["targets"]["temp_outlet"]["measured"]
        assert measured.count(None) == 1
        assert max(filter(None, measured)) > 45


def test_readings_come_with_their_raw_values_and_offsets(replayed):
    span = {"from": "2009-11-16T18:00", "to": "2009-11-17T00:04Z"}
    found = replayed.get("/api/v1/readings", channel=HOSTILE, **span).json()
    assert [one["time"] for one in found["readings"]] == [
        f"2009-11-16T18:0{m}:00-06:00" for m in (2, 4)
    ]
    assert all(
        one["raw"] > 100 > one["value"] and one["quality"] == "good" for one in found["readings"]
    )


def test_bad_requests_are_explained_and_other_hosts_refused(replayed):
    assert "Did you mean 'white'" in replayed.get("/api/v1/series", rig="whit").json()["detail"]
    assert replayed.get("/api/v1/series", rig="white", to="soon").status_code == 400
    assert replayed.get("/api/v1/current", headers={"Host": "board.example"}).status_code == 400
