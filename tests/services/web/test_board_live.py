"""The board of a live daemon, with a login and TLS, in a real browser."""

import csv
import re
import time
from datetime import datetime
from urllib.parse import quote
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from services.client import Client, RigwatchError
from services.web.users import Users
from tests.support.accessibility import assert_accessible
from tests.support.browser import drawn, x_range
from tests.support.databases import certificate
from tests.support.servers import Daemons, wait_for
from tests.support.sites import rigwatch_json
from tests.support.web import PASSWORD

SCRIPT = "<script>alert(1)</script><img src=x>"
ZONE = ZoneInfo("Asia/Kolkata")
SITE = f"""
[site]
name = "{SCRIPT}"
latitude = 13
longitude = 78
timezone = "{ZONE}"
[web]
login = true
cert_file = "cert.pem"
key_file = "key.pem"
[devices]
logger = {{ driver = "file", path = "logger.csv", every = "10 s", silent_after = "1 h" }}
hand = {{ driver = "manual", every = "1 h" }}
[channels]
air = {{ device = "logger", sensor = "temperature" }}
"{SCRIPT}" = {{ device = "logger", input = "plate", sensor = "temperature" }}
level = {{ device = "logger", sensor = "number", alarm = {{ high = 50, delay = 0 }} }}
breeze = {{ device = "hand", sensor = "wind-speed" }}
[rigs."{SCRIPT}"]
preset = "radiator"
channels = {{ temp_air = "air", temp_surface = "{SCRIPT}" }}
constants = {{ poa_global = 0, flow = 0 }}
[recording.columns]
"{SCRIPT}" = "plate"
"""
RIG = f"/#/rig?name={quote(SCRIPT)}"


class Station:
    """A daemon that follows a file, which holds two hours with a gap and a bad reading."""

    def __init__(self, daemons):
        self.daemons, self.folder = daemons, daemons.folder
        (self.folder / "site.toml").write_text(SITE)
        certificate(self.folder)
        users = Users(self.folder / "rigwatch-users.json")
        for rights in ("operator", "viewer"):
            users.set_password(rights, rights, PASSWORD)
        self.token, self.ca = users.make_token("script", "viewer"), self.folder / "cert.pem"
        (self.folder / "logger.csv").write_text("time,air,plate,level\n")
        start = round(time.time()) - 7200
        for second in (*range(0, 3000, 10), *range(4500, 7200, 10)):
            self.log(
                start + second,
                "NAN" if second == 6000 else 17 + second % 70 / 500,
                60 if second > 7000 else second % 30,
            )
        self.daemon = None
        self.start()

    def log(self, moment, plate, level=60):
        with (self.folder / "logger.csv").open("a") as file:
            file.write(f"{moment},{20 + moment % 110 / 1000:.3f},{plate},{level}\n")

    def start(self):
        again = {"data": self.daemon.data, "port": self.daemon.port} if self.daemon else {}
        self.daemon = self.daemons.start("run", "site.toml", ca=self.ca, **again)
        self.daemon.wait_healthy()

    def open(self, page, place="", name="operator"):
        page.goto(self.daemon.url + place)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("#health")).to_have_text("✓ all running")


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with Daemons(tmp_path_factory.mktemp("station")) as daemons:
        yield Station(daemons)


def test_a_viewer_logs_in_over_tls_and_can_only_look(station, page):
    page.refusals.append(401)
    page.goto(f"{station.daemon.url}/#/alarms")
    page.get_by_label("Name").fill("viewer")
    page.get_by_label("Password").fill("a wrong one")
    page.get_by_role("button", name="Log in").click()
    expect(page.get_by_role("alert").first).to_have_text("The name or the password is wrong.")
    assert_accessible(page)
    station.open(page, "/#/alarms", "viewer")
    expect(page.locator("#events")).to_contain_text("level")
    assert page.locator("main button:visible").count() == 0
    assert [cookie["secure"] for cookie in page.context.cookies()] == [True]
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    assert PASSWORD not in station.daemon.stdout + station.daemon.stderr


def test_a_channel_named_like_a_script_tag_stays_text_on_every_page(station, page):
    page.on("dialog", lambda dialog: pytest.fail(dialog.message))
    station.open(page)
    for place in ("#site", ".rig h3", "#values a"):
        expect(page.locator(place).filter(has_text=SCRIPT)).to_be_visible()
    page.locator("#values a", has_text=SCRIPT).click()
    expect(page.locator(".legend")).to_contain_text(SCRIPT)
    wait_for(lambda: drawn(page.locator(".plot")), "the chart")
    with page.expect_download() as picture:
        page.get_by_role("button", name="as PNG").click()
    assert picture.value.path().read_bytes().startswith(b"\x89PNG")
    for place in (
        RIG,
        "/#/health",
        f"/#/rig?name={quote(SCRIPT)}x",
        f"/#/board?title={quote(SCRIPT)}",
    ):
        page.goto(station.daemon.url + place)
        expect(page.locator("main")).to_contain_text(SCRIPT)
        assert page.locator("body img, body script").count() == 1  # the logo


def test_a_reading_shows_as_it_comes_and_again_after_a_restart(station, page):
    station.open(page, f"{RIG}&last=10800")
    plot = page.locator(".charts .plot").first

    def shows(value):
        station.log(now := time.time(), value)
        expect(page.locator(".schematic")).to_contain_text(f"{value:.1f} °C")
        wait_for(lambda: drawn(plot).get("measured", [])[-1:] == [value], "the chart")
        expect(page.locator("#clock")).to_contain_text(
            f"{datetime.fromtimestamp(now, ZONE):%H:%M:%S}"
        )

    shows(17.3)
    page.evaluate("window.sameLoad = true")
    station.daemon.kill_all()
    expect(page.locator("#stuck")).to_contain_text("out of reach")
    station.start()
    shows(17.4)
    expect(page.locator("#health")).to_have_text("✓ all running")
    assert page.evaluate("window.sameLoad")
    measured = plot.locator("path[style*='--measured']").first.get_attribute("d")
    assert measured.count("M") == 3  # the gap and the NAN break the line


def test_a_drag_zooms_every_panel_and_the_view_is_in_the_url(station, page):
    station.open(page, f"{RIG}&last=7200")
    plots, overlays = page.locator(".charts .plot"), page.locator(".charts .overlay")
    wait_for(lambda: drawn(plots.nth(1)).get("band"), "the residual")
    box = overlays.first.bounding_box()
    page.mouse.move(box["x"] + 0.70 * box["width"], box["y"] + 50)
    expect(page.locator(".charts .cursor:visible").nth(2)).to_be_visible()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 50)
    page.mouse.up()

    def span():
        first, second = x_range(plots.first), x_range(plots.nth(1))
        return first and first == second and round((first[1] - first[0]) / 60_000)

    wait_for(lambda: span() == 30, "the zoom")
    page.get_by_role("button", name="band").first.click()
    page.get_by_role("button", name="dark and light").click()
    zoomed = x_range(plots.first)
    page.reload()
    wait_for(lambda: drawn(plots.first).keys() == {"measured", "expected"}, "the same view")
    assert (x_range(plots.first), page.locator("html").get_attribute("data-look")) == (
        zoomed,
        "dark",
    )
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save surface as CSV").click()
    head, *rows = csv.reader(saved.value.path().read_text("utf-8-sig").splitlines())
    assert (head, len(rows)) == (
        ["time", "expected [degC]", "measured [degC]", "origin"],
        pytest.approx(180, abs=8),
    )
    assert (rows[0][0][-6:], rows[0][-1]) == ("+05:30", "live")

    overlays.first.press("+")
    wait_for(lambda: span() == 15, "the keys")
    overlays.first.press("ArrowLeft")
    expect(page.locator(".tip:visible")).to_contain_text(re.compile(r"\d\d:\d\d:\d\d"))
    overlays.first.press("0")
    expect(page.get_by_role("button", name="Following")).to_be_visible()
    page.get_by_role("button", name="Kiosk").click()
    expect(page.locator("#pages")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator("#pages")).to_be_visible()


def test_an_alarm_is_acknowledged_and_shelved_by_keyboard(station, page):
    station.open(page, "/#/alarms")
    alarm = page.locator("#events li", has_text="level")
    expect(alarm).to_contain_text("active, unacknowledged")
    alarm.get_by_role("link").focus()
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(alarm).to_contain_text("acknowledged by operator")
    alarm.get_by_role("button", name="Shelve").press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type(f"{SCRIPT}\n")
    expect(page.locator("#holds")).to_contain_text(SCRIPT)
    expect(page.locator("#log li")).to_have_count(2)
    listing = rigwatch_json("alarms", station.folder / "site.toml", "--data", station.daemon.data)
    assert [(hold["who"], hold["why"]) for hold in listing["holds"]] == [("operator", SCRIPT)]


def test_a_recording_is_uploaded_replayed_and_laid_over_a_run(station, page, tmp_path):
    rows = "".join(
        f"3/4/2024 {minute // 60}:{minute % 60},20,{17 + minute / 600:.2f},{minute % 7}\n"
        for minute in range(240)
    )
    (tmp_path / "old night.csv").write_text(f"time,air,plate,level\n{rows}")
    page.refusals.append(400)
    station.open(page, "/#/runs")
    page.get_by_label("Name", exact=True).fill("today")
    page.get_by_role("button", name="Start now").click()
    page.get_by_role("button", name="Add a note").click()
    page.get_by_role("textbox", name="Note").fill(SCRIPT)
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.locator("#runs")).to_contain_text(f"{SCRIPT} (operator")
    station.log(time.time(), 17.2)

    page.get_by_label("A logger's file").set_input_files(tmp_path / "old night.csv")
    page.get_by_role("button", name="Upload").click()
    expect(page.locator(".problem:visible")).to_contain_text("ambiguous")
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("udged")
    expect(page.locator("#clock")).to_contain_text("2024-04-03 03:59")
    page.locator(".rig h3 a").click()
    plot, slider = page.locator(".charts .plot").first, page.get_by_role("slider")
    for minutes in (180, 60):
        slider.fill(str(int(slider.get_attribute("min")) + minutes * 60_000))
        wait_for(lambda n=minutes: len(drawn(plot).get("measured", ())) == n + 1, "the seek")
    page.get_by_label("Speed").select_option("60")
    page.get_by_role("button", name="Play").click()
    wait_for(lambda: len(drawn(plot)["measured"]) > 61, "playing")
    page.get_by_role("button", name="Pause").click()
    expect(page).to_have_url(re.compile("at=2024-04-02T"))
    page.get_by_label("Speed").select_option("20000")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#origin")).to_have_text("imported")

    page.get_by_role("link", name="Runs").click()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#runs .badge.good")).to_have_count(0)
    for name in ("today", "old-night"):
        page.get_by_label(f"Compare {name}").check()
    page.get_by_role("link", name="Overlay 2 runs").click()
    traces = wait_for(lambda: drawn(page.locator(".plot").first), "the overlay")
    assert (traces["today"], len(traces["old-night"])) == ([17.2], 240)
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Report").click()
    expect(popup.value.locator("h1").first).to_have_text("2 runs compared")
    expect(popup.value.locator("figure img").first).to_be_visible()

    client = Client(station.daemon.url, station.token, station.ca)
    table = client.run("old-night")
    assert (len(table), table[SCRIPT].iloc[-1], table.attrs["units"][SCRIPT]) == (240, 17.4, "degC")
    assert table.index[0] == datetime(2024, 4, 3, tzinfo=ZONE)
    assert list(client.runs().index) == ["today", "old-night"]
    with pytest.raises(RigwatchError, match="log in"):
        Client(station.daemon.url, ca_file=station.ca).runs()


def test_a_reading_is_entered_and_put_on_a_saved_board(station, page):
    station.open(page, "/#/enter")
    page.get_by_label("breeze").fill("9 km/h")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("Last: 2.5 m/s")
    page.get_by_role("link", name="Boards").click()
    page.get_by_role("link", name="New board").click()
    page.get_by_role("button", name="Add a panel").click()
    page.get_by_role("checkbox", name="breeze").check()
    expect(page.get_by_role("checkbox", name="air °C", exact=True)).to_be_disabled()
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_role("textbox", name="Name").fill("Wind")
    page.keyboard.press("Enter")
    expect(page.locator("h2")).to_have_text("Wind")
    page.get_by_role("link", name="Boards").click()
    page.get_by_role("link", name="Wind").click()
    assert wait_for(lambda: drawn(page.locator(".plot")), "the chart") == {
        "breeze": [pytest.approx(2.5)]
    }


def test_status_and_the_metrics_tell_what_the_health_does(station):
    headers = {"Authorization": f"Bearer {station.token}"}
    status = rigwatch_json("status", station.folder / "site.toml", "--data", station.daemon.data)
    health = station.daemon.get("/api/health", headers).json()
    assert [stage["name"] for stage in status["stages"]] == [
        stage["name"] for stage in health["stages"]
    ]
    scans = health["roles"]["acquirer"]["devices"]["logger"]["seq"]
    assert (
        f'rigwatch_scans_total{{device="logger"}} {scans}.0'
        in station.daemon.get("/metrics", headers).text
    )
