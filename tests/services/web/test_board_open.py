"""From a real logger's file to a fitted rig, a named fault and a report, in the browser alone."""

import re

from playwright.sync_api import expect

from config.loading import load_site
from tests.support.accessibility import assert_accessible
from tests.support.servers import wait_for
from tests.support.sites import rigwatch

PLATE = "data/pv-plate/tmod_sample_data_subset.csv"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector("h2").dispatchEvent(
        new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def with_offset(rows, start):
    """The file holds no fault, so from `start` on its last column is made to read 10 K high."""
    for row in rows:
        others, _, plate = row.rpartition(",")
        yield f"{others},{float(plate) + 10:.1f}" if row >= start and plate else row


def drag(page, chart, share):
    """Drags over a chart from its start."""
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 1, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + 40, steps=2)
    page.mouse.up()


def test_a_real_file_becomes_a_fitted_rig_a_named_fault_and_a_report(
    daemons, page, shared, tmp_path
):
    head, *rows = shared(PLATE).read_text().splitlines()
    week = tmp_path / "plate.csv"
    days = [row for row in rows[::5] if row < "2020-03-24"]
    week.write_text("\n".join([head, *with_offset(days, "2020-03-22 12:00")]))
    daemon = daemons.start("open", week, "--no-browser")
    page.goto(wait_for(lambda: re.search(r"Board: (\S+)\n", daemon.stdout), "the address")[1])

    expect(page.locator(".facts")).to_contain_text("2020-03-18 00:00")
    expect(page.get_by_label("Kind of rig")).to_have_value("roof")
    expect(page.get_by_label("Role of temp_pv")).to_have_value("temp_surface")
    answers = {"Latitude": "35.05", "Longitude": "-106.54", "Altitude": "1660"}
    answers |= {"Time zone": "UTC-7", "Emissivity": "0.88", "Thickness": "5 kg"}
    for label, text in (answers | {"Density": "2500", "Heat capacity": "750"}).items():
        page.get_by_label(re.compile(f"^{label}")).fill(text)
    page.refusals.append(400)
    page.get_by_role("button", name="Judge the file").click()
    expect(page.locator(".problem:visible")).to_contain_text("Thickness: ")
    assert not (daemon.data / "sites").exists()
    assert_accessible(page)
    page.get_by_label(re.compile("^Thickness")).fill("5 mm")
    page.get_by_role("button", name="Judge the file").click()
    expect(page.locator("main > :first-child .verdict-headline")).to_be_visible()

    page.get_by_role("link", name="Fit the rig").click()
    expect(page.locator(".fit .plot > svg")).to_be_visible()
    drag(page, page.locator(".fit .overlay"), 0.55)
    expect(page.locator(".fit form")).to_contain_text(re.compile("The range: 18 Mar .* to 21 Mar"))
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#fitted tr").first).to_contain_text("absorptance")
    held_out = page.locator("#errors tr", has_text="held out").locator("td").all_inner_texts()
    before, after = (float(cell.removesuffix(" K")) for cell in held_out)
    assert after < min(before, 2)
    assert ".fit]" not in (daemon.data / "sites" / "plate.toml").read_text()
    assert_accessible(page)
    page.get_by_role("button", name="Accept…").click()
    page.get_by_role("button", name="Accept", exact=True).click()

    expect(page.get_by_role("link", name="Calibrations")).to_be_visible()
    expect(page.locator(".verdict-alarms li")).to_have_text(
        re.compile(r"sensor drift, 22 Mar 1[12]:.*temp_pv reads about (8|9|10|11)(\.\d)? K high")
    )
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Report of the run").click()
    expect(opened.value.locator("body")).to_contain_text(
        re.compile(r"temp_pv reads about \S+ K high")
    )

    # The logger's next file needs no second set-up.
    page.evaluate(DROP, ["next.csv", "\n".join([head, *rows[-1440::5]])])
    expect(page.locator("main")).to_contain_text("the columns of the set-up plate (roof)")

    assert daemon.url in rigwatch("open", week, "--no-browser", "--data", daemon.data).stdout
    assert daemon.stop() == 0
    again = daemons.start("open", "--no-browser", data=daemon.data)
    again.wait_healthy()
    (site,) = again.get("/api/v1/files").json()["sites"]
    assert [run["name"] for run in site["runs"]] == ["plate"]
    assert again.get("/api/v1/files/site", name="plate").text == load_site(site["path"]).text
