"""The board in a real browser, on the demo and on a replay."""

import re

from playwright.sync_api import expect

from tests.support.browser import drawn
from tests.support.needs import FRESCO
from tests.support.servers import wait_for
from tests.support.sites import FRESCO_SITE


def test_the_demo_draws_itself_live_up_to_its_alarm(daemons, page):
    daemon = daemons.start("demo", "--no-browser", "--speed", "6000")
    daemon.wait_healthy()
    page.goto(f"{daemon.url}/#/rig?name=black")
    plot = page.locator(".charts .plot").first
    early = wait_for(lambda: len(drawn(plot).get("measured", ())), "a first chart")
    expect(page.locator("#origin")).to_have_text("simulated")
    page.goto(f"{daemon.url}/#/rig?name=black&last=72000")
    expect(page.locator("#events")).to_contain_text("Likely cause: the flow has stopped")
    expect(page.locator("#events .state")).to_contain_text("active, unacknowledged")
    wait_for(lambda: len(drawn(plot)["measured"]) == 601, "the whole night")
    assert early < 601
    counts = {name: len(values) for name, values in drawn(plot).items()}
    assert counts == {"measured": 601, "expected": 442, "band": 884}
    expect(plot).to_contain_text("▲ flow lost")
    page.locator(".charts .overlay").first.hover()
    expect(page.locator(".tip:visible")).to_contain_text("Check the pump")

    expect(page.locator("main")).to_contain_text("There is none while the rig is in alarm.")

    page.get_by_role("link", name="collector").click()
    for text in ("payback against electricity", "losses to air and sky", "through the tank"):
        expect(page.locator("main")).to_contain_text(text)
    expect(page.locator(".forecasts li").first).to_have_text(
        re.compile(r"tank [\d.]+ ± [\d.]+ °C at \d")
    )
    expect(page.locator(".schematic")).to_contain_text("3.60 L/min")

    page.get_by_role("link", name="Overview").click()
    expect(page.locator(".rig .badge")).to_have_text(
        ["▲ flow lost", "not judged", *["✓ as expected"] * 5]
    )
    expect(page.locator("#values tr")).to_have_count(39)
    expect(page.locator(".sparkline .measured[d^=M]")).to_have_count(7)
    for text in ("outside its hours, 18:00-09:00", "heat gain", "time to dry", "air flow"):
        expect(page.locator("#rigs")).to_contain_text(text)
    daemon.stop()
    expect(page.locator("#health")).to_have_text("offline")


def test_a_replay_of_real_nights_is_steered_from_the_board(daemons, page, shared, tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(f'{FRESCO_SITE.read_text()}\n[notices.lab]\nby = "mqtt"\n')
    daemon = daemons.start("replay", site, shared(FRESCO), "--to", "2024-07-15T08:00", "--paused")
    assert "notifier" not in daemon.wait_healthy()["roles"]  # it was not asked to notify
    assert not (daemon.data / "notices.sqlite").exists()
    page.goto(f"{daemon.url}/#/rig?name=sample")
    expect(page.locator("#origin")).to_have_text("replayed")
    slider = page.get_by_role("slider")
    expect(slider).to_have_attribute("aria-valuetext", "14 Jul 12:00")
    slider.fill(str(int(slider.get_attribute("min")) + 12 * 3600_000 + 30_000))
    expect(page.locator("#clock")).to_contain_text("2024-07-15 00:00")
    expect(page.locator(".forecasts")).to_contain_text("at 05:00")
    page.get_by_label("Speed").select_option("max")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_contain_text("2024-07-15 07:59")
    expect(page.locator(".rig-head")).to_contain_text("outside its hours, 23:00-05:00")
    plot = page.locator(".charts .plot").first
    wait_for(lambda: len(drawn(plot).get("expected", ())) > 100, "the band")
