import re
from contextlib import ExitStack

from playwright.sync_api import expect

from services.report.page import report_page
from services.runs.building import import_run, revise_run
from services.runs.stored import open_run
from services.runs.summary import outcome_of
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog
from tests.support.sites import HEAD, site_from

SCRIPT = "</script><script>document.title='hacked'</script><a href='http://x.test'>"


def show(page, site, folder, *names):
    with ExitStack() as stack:
        runs = [stack.enter_context(open_run(site, folder, name)) for name in names]
        path = folder.path / "report.html"
        path.write_text(report_page(runs), "utf-8")
    page.goto(path.as_uri())
    expect(page.locator(".plot .main-svg:first-child")).to_have_count(
        page.locator("figure").count()
    )


def row(page, first):
    found = page.locator("tr", has=page.get_by_text(first, exact=True)).first
    return [text.strip() for text in found.locator("td").all_inner_texts()]


def test_a_report_stands_alone_and_says_what_the_run_found(lab, page):
    lab.edit("[site]", '[broker]\nhost = "private.example.org"\n[site]')
    lab.edit("absorptance = 0.95", "absorptance = 0.95, emissivity = 0.88")
    revise_run(lab.site, lab.folder, "night", "new paint")
    show(page, lab.site, lab.folder, "night")
    with open_run(lab.site, lab.folder, "night") as stored:
        result = outcome_of(stored)["rigs"]["black"]
    power, errors = result["figures"]["cooling_power"], result["targets"]["temp_tank"]
    assert row(page, "cooling power")[1:] == [
        f"{power['value']:.0f} ± {power['uncertainty']:.0f}",
        "W/m²",
    ]
    assert (row(page, "tank")[1], row(page, "tank")[4]) == (
        str(errors["n"]),
        f"{errors['rmse']:.2f}",
    )
    assert row(page, "white_plate_1")[2:5] == [f"{100 * 171 / 181:.1f}%", "171", "10 open"]
    text = page.inner_text("body")
    for told in ("SIMULATED", "2 alarms", "new paint", "the flow has stopped", "emissivity = 0.88"):
        assert told in text
    assert "private.example.org" not in page.content()
    with page.expect_download() as download:
        page.get_by_role("button", name="SVG").first.click()
    assert download.value.path().read_text().startswith("<svg")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) > 3

    show(page, lab.site, lab.folder, "night@1", "night@2")
    assert len(row(page, "cooling power")) == 4
    assert "+parameters = { absorptance = 0.95, emissivity = 0.88 }" in page.inner_text("body")


def test_names_and_notes_stay_text_and_a_gap_is_a_gap(tmp_path, page):
    site = site_from(
        f'{HEAD}[devices.d]\ndriver = "recording"\nevery = "1 min"\n[channels]\n'
        f'"{SCRIPT}" = {{ device = "d", input = "T", sensor = "temperature" }}\n'
    )
    minutes = [*range(1000), *range(2000, 3000)]
    rows = "".join(
        f"{1720000000 + 60 * at},{90 if at == 501 else 20 + at % 7 / 10}\n" for at in minutes
    )
    (tmp_path / "in.csv").write_text(f"time,T\n{rows}")
    folder = DataFolder(tmp_path)
    run = import_run(site, folder, [tmp_path / "in.csv"], SCRIPT).run
    Catalog(folder.catalog).add_note(run, 1.7e9, SCRIPT, SCRIPT)
    show(page, site, folder, SCRIPT)
    assert page.inner_text("h1") == page.locator(".legendtext").text_content() == SCRIPT
    assert (page.title().startswith(SCRIPT), page.locator("a").count()) == (True, 0)
    drawn = page.evaluate("document.querySelector('.plot').data[0].y")
    assert (drawn.count(None), 90 in drawn, len(drawn) < 1000) == (1, True, True)
    assert row(page, SCRIPT)[2:5] == ["66.7%", "2000", "1 gap of 16 h 41 min"]
