"""Panels, the editor, ranges, overlays and print, in a real browser on a night with a fault."""

import json
import re
import shutil
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.accessibility import assert_accessible, serious_faults
from tests.support.browser import drawn, wait_drawn, watched_page, x_range
from tests.support.runs import Lab
from tests.support.servers import wait_for
from tests.support.web import Served

EVERY_KIND = [
    {"kind": "model", "of": ["measured:black/temp_outlet"], "width": 6},
    {"kind": "residual", "of": ["residual:black/temp_outlet"], "width": 6},
    {"kind": "xy", "of": ["channel:black_inlet", "channel:black_outlet"], "width": 6},
    {"kind": "heatmap", "of": ["residual:black/temp_outlet"], "width": 6},
    {"kind": "trend", "of": ["rig:black"], "width": 6},
    {"kind": "figures", "of": ["rig:black"], "width": 6},
]
BOARD = f"board?run=night&panels={quote(json.dumps(EVERY_KIND))}"


class Board:
    """One browser and one server for all the tests, because each costs more than a test does."""

    def __init__(self, served, url, page):
        self.client, self.url, self.page = served.client(), url, page

    def open(self, place):
        self.page.goto(f"{self.url}/#/runs")
        self.page.get_by_role("heading", name="Runs").wait_for()
        self.page.goto(f"{self.url}/#/{place}")
        return self.page

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", params=query).json()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()

    def plot(self, number):
        plot = self.page.locator(".charts .plot").nth(number)
        plot.scroll_into_view_if_needed()
        wait_drawn(self.page)
        return wait_for(lambda: drawn(plot), "the chart")


@pytest.fixture(scope="module")
def board(_imported, tmp_path_factory):
    served = Served.of(Lab(shutil.copytree(_imported.path, tmp_path_factory.mktemp("board") / "l")))
    with served.listening() as url, watched_page() as page:
        page.refusals.append(409)
        yield Board(served, url, page)


def test_each_kind_of_panel_shows_what_the_store_holds(board):
    page = board.open(BOARD)
    outlet = board.get("series", rig="black", run="night")["targets"]["temp_outlet"]
    measured, expected = (np.array(outlet[part], float) for part in ("measured", "expected"))
    residual = (measured - expected)[~np.isnan(measured - expected)]
    assert board.plot(0).keys() == {"band", "expected", "measured"}
    assert board.plot(1)["measured − expected"] == pytest.approx(residual)
    points = board.plot(2)
    assert points["y"] == pytest.approx(measured, abs=1e-3)
    expect(page.locator(".legend").nth(2)).to_contain_text(
        f"y = {np.polyfit(points['x'], points['y'], 1)[0]:.3g} x".replace("-", "−")
    )
    assert board.plot(3)["mean"][-2] == pytest.approx(residual[-31:-1].mean(), abs=1e-4)
    days = board.get("summary")["rigs"]["black"]["figures"]["performance_ratio"]["days"]
    assert board.plot(4)["a night"] == [ratio for _, ratio, _ in days]

    page.locator(".overlay").first.hover(position={"x": 500, "y": 50})
    for cursor in (".cursor", ".ring", ".cell"):
        expect(page.locator(f"{cursor}:visible").last).to_be_visible()
    expect(page.locator(".tip:visible")).to_contain_text("alarm: flow lost")
    tip, area = (page.locator(one).first.bounding_box() for one in (".tip:visible", ".overlay"))
    assert tip["y"] + tip["height"] <= area["y"]
    for number in (2, 3):
        with page.expect_download() as picture:
            page.get_by_role("button", name="as PNG").nth(number).click()
        assert picture.value.path().stat().st_size > 10_000

    page.get_by_role("button", name="measured").first.dblclick()
    wait_for(lambda: board.plot(0).keys() == {"measured"}, "the line alone")
    assert "band" in board.plot(1)
    page.get_by_role("button", name="measured").first.click(modifiers=["Shift"])
    wait_for(lambda: len(board.plot(0)) == 3, "all the lines")


def test_a_typed_range_moves_the_side_panels_and_back_undoes_it(board):
    page = board.open("rig?name=black")
    expect(page.locator(".rig-head .badge").first).to_have_text("▲ flow lost")
    page.keyboard.type("tt")
    page.get_by_label("From").fill("2009-02-30 23:00")
    board.press("Show")
    expect(page.locator("dialog .problem")).to_contain_text("is not a time")
    page.get_by_label("From").fill("2009-11-17 0:30")
    page.get_by_role("textbox", name="To").fill("2009-11-17 01:30")
    board.press("Show")
    expect(page).to_have_url(re.compile("from=2009-11-17T06%3A30"))
    expect(page.locator(".side h3").first).to_have_text("At 17 Nov 01:30")
    expect(page.locator(".rig-head .badge:visible")).to_have_text(["✓ as expected"])
    span = {"from": "2009-11-17T00:29:59", "to": "2009-11-17T01:30"}
    series = board.get("series", rig="black", **span)
    power = np.mean(series["figures"]["cooling_power"]["value"])
    expect(page.locator(".estimates td").nth(2)).to_have_text(f"{power:.0f}")
    expect(page.locator(".heat tbody tr").first).to_contain_text(
        f"−{-np.mean(series['heat']['sky']):.0f}"
    )
    page.go_back()
    expect(page.locator(".side h3").first).to_have_text("Now")


def test_a_range_that_is_moved_has_the_same_line_as_one_that_is_opened(board):
    place = 'board?panels=[["white_plate_1"]]&from=2009-11-17T00:30&to=2009-11-17T02:30'
    page = board.open(place)
    plot, line = page.locator(".plot"), page.locator(".plot path[style*='--c0']")
    board.plot(0)
    start, area = x_range(plot)[0], page.locator(".overlay").bounding_box()
    page.keyboard.down("Shift")
    page.mouse.move(area["x"] + 10, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 10 + area["width"] / 2, area["y"] + 50)
    page.mouse.up()
    page.keyboard.up("Shift")
    wait_for(lambda: (x_range(plot) or [start])[0] < start - 3_590_000, "the pan")
    moved, address = line.first.get_attribute("d"), page.url
    board.open(address.split("#/")[1])
    board.plot(0)
    assert (moved.count("M"), moved) == (2, line.first.get_attribute("d"))  # a sensor was open


def test_a_board_is_built_arranged_and_never_lost_unasked(board):
    board.client.put("/api/v1/boards", json={"name": "Old", "panels": [["air", "rh"], ["wind"]]})
    page = board.open("board?title=Old")
    titles = page.locator(".board-cell h3")
    assert board.plot(0).keys() == {"air", "rh"}
    page.keyboard.type("ea")
    page.get_by_role("radio", name="Residual").check()
    page.get_by_role("checkbox", name="black: tank").check()
    page.get_by_label("Title").fill("<b>tank")
    board.press("Apply")
    page.get_by_role("button", name="Move <b>tank", exact=True).press("ArrowUp")
    expect(titles.nth(1)).to_contain_text("<b>tank")
    expect(page.get_by_role("button", name="Move <b>tank", exact=True)).to_be_focused()
    page.get_by_role("button", name="Move <b>tank", exact=True).drag_to(titles.first)
    expect(titles.first).to_contain_text("<b>tank")
    page.get_by_role("button", name="Resize <b>tank").press("ArrowLeft")
    page.get_by_role("button", name="Resize <b>tank").hover()
    corner = page.get_by_role("button", name="Resize <b>tank").bounding_box()
    page.mouse.down()
    page.mouse.move(corner["x"] + corner["width"] / 2, corner["y"] + corner["height"] / 2 + 60)
    page.mouse.up()
    board.press("Duplicate <b>tank")
    board.press("Remove wind")
    expect(titles).to_have_count(3)
    page.keyboard.press("Control+z")
    expect(titles).to_have_count(4)

    page.get_by_role("link", name="Boards").click()
    expect(page.locator("#toast")).to_contain_text("not saved")
    page.get_by_role("link", name="Changes to Old").click()
    board.client.put("/api/v1/boards", json={"name": "Old", "panels": [["sun"]]})
    board.press("Save")
    expect(page.get_by_role("dialog")).to_contain_text("changed since you opened it")
    board.press("Cancel")
    board.press("Save as…")
    board.press("Save")
    expect(page.get_by_role("dialog").last).to_contain_text("a board called 'Old' already")
    assert board.get("boards")["boards"][0]["panels"] == [["sun"]]
    board.press("Replace")
    expect(page.locator(".rig-head .badge")).to_be_hidden()
    sizes = [
        (p["kind"], p["width"], p["height"]) for p in board.get("boards")["boards"][0]["layout"]
    ]
    assert sizes == [("residual", 5, 280)] * 2 + [("series", 12, 220)] * 2

    page.get_by_role("link", name="Boards").click()
    board.press("Delete Old")
    expect(page.locator("#drafts li")).to_have_count(0)
    assert len(board.get("boards")["boards"]) == 1
    board.press("Delete")
    expect(page.locator("#boards")).to_have_text("There are none yet.")


def test_ranges_are_laid_over_each_other_from_their_starts_or_by_the_clock(board):
    spans = "span=2009-11-16T23:00,2009-11-17T02:00,night&span=2009-11-17T01:00,2009-11-17T05:00,"
    page = board.open(f"compare?{spans}&name=channel air")
    starts = "plot => plot.firstChild?.drawn.series.map(line => line.x[0] / 3600e3 % 24)"
    assert board.plot(0).keys() == {"16 Nov 23:00, night", "17 Nov 01:00"}
    assert page.locator(".plot").evaluate(starts) == [0, 0]
    page.get_by_label("Align").select_option("clock")
    wait_for(lambda: page.locator(".plot").evaluate(starts) == [23, 1], "the clock's alignment")
    expect(page.locator(".plot")).to_contain_text("04:00")


def test_print_has_every_chart_in_the_light_theme_and_no_buttons(board):
    page = board.open("rig?name=black&theme=dark")
    wait_drawn(page)
    page.emulate_media(media="print")
    try:
        expect(page.locator(".plot:visible:not(:has(svg))")).to_have_count(0)
        expect(page.locator("h2")).to_have_css("color", "rgb(27, 36, 48)")
        expect(page.locator("button:visible:not(.legend *)")).to_have_text(
            [re.compile("16 Nov 2009 05:00 to 17 Nov 05:00")]
        )
    finally:
        page.emulate_media(media="null")


@pytest.mark.parametrize(
    ("place", "ready"),
    [
        ("", ".sparkline"),
        ("rig?name=black", ".heat"),
        (f"{BOARD}&edit=1", ".estimates tr"),
        ("boards", "#boards li"),
        ("compare?runs=night&runs=night&name=channel air", ".plot svg"),
        ("alarms", "#log li"),
        ("runs", ".verdict-headline"),
        ("enter", "form"),
        ("health", "#stages tr"),
    ],
)
def test_axe_finds_nothing_serious_on_a_page(board, place, ready):
    board.open(place).locator(ready).first.wait_for()
    assert_accessible(board.page)


@pytest.mark.parametrize("keys", ["a", "tt", "?"])
def test_axe_finds_nothing_serious_in_a_dialog(board, keys):
    page = board.open("board")
    page.get_by_text("Add a panel to begin").wait_for()
    page.keyboard.type(keys)
    page.get_by_role("dialog").wait_for()
    assert_accessible(page)
    page.keyboard.press("Escape")


def test_the_judge_finds_faults_that_show_only_in_the_dark_or_on_a_phone(board):
    page = board.page.context.new_page()
    page.set_content(
        """<html lang=en><title>t</title><style>[data-look=dark] p { color: #ddd }</style>
        <p style="width: 500px">pale</p></html>"""
    )
    assert [fault.split(":")[0] for fault in serious_faults(page)] == [
        "desktop, dark, color-contrast",
        "phone, dark, color-contrast",
        "phone",
    ]
    page.close()
