"""The report's page, in a browser."""

import json
import re
import zipfile

import pytest

from daq.errors import InputError
from services.report.building import build_report
from services.report.page import save_page
from services.runs.building import import_run
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog
from tests.support.sites import HEAD, site_from
from tests.support.web import Served, jobs_in_this_process

SCRIPT = "</script><script>document.title='hacked'</script><a href='http://x.test'>$\\x$"


def row(page, first):
    found = page.locator("tr", has=page.get_by_text(first, exact=True)).first
    return [text.strip() for text in found.locator("td").all_inner_texts()]


def test_the_served_page_shows_its_charts_and_its_downloads_work(lab, page):
    with Served.of(lab).listening() as url, jobs_in_this_process():
        page.goto(f"{url}/api/v1/runs/report?run=night")
    assert page.inner_text("h1") == "night SIMULATED"
    assert page.inner_text(".verdict > p").startswith("2 alarms")
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") > 5
    assert row(page, "white_plate_1")[1:4] == [f"{100 * 171 / 181:.1f}", "171", "10 open"]
    starts = {"svg": b"<?xml", "pdf": b"%PDF", "csv": b'"time"', "tex": b"% Needs"}
    for kind, start in starts.items():
        name = f"black-residuals.{kind}" if kind == "tex" else f"black-temp-tank-parity.{kind}"
        with page.expect_download() as download:
            page.locator(f"a[download='{name}']").click()
        assert download.value.suggested_filename == name
        assert download.value.path().read_bytes().startswith(start)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) > 3


def test_names_and_notes_stay_text_and_a_gap_is_a_gap(tmp_path, page):
    site = site_from(
        f'{HEAD}[devices.d]\ndriver = "recording"\nevery = "1 min"\n[channels]\n'
        f'{json.dumps(SCRIPT)} = {{ device = "d", input = "T", sensor = "temperature" }}\n'
    )
    minutes = [*range(1000), *range(2000, 3000)]
    rows = "".join(
        f"{1720000000 + 60 * at},{90 if at == 501 else 20 + at % 7 / 10}\n" for at in minutes
    )
    (tmp_path / "in.csv").write_text(f"time,T\n{rows}")
    folder = DataFolder(tmp_path)
    run = import_run(site, folder, [tmp_path / "in.csv"], SCRIPT).run
    Catalog(folder.catalog).add_note(run, 1.7e9, SCRIPT, SCRIPT)
    document = build_report(site, folder, [SCRIPT])
    save_page(document, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == SCRIPT
    assert page.title().startswith(SCRIPT)
    assert page.locator("script, a:not([download])").count() == 0
    assert row(page, SCRIPT)[1:4] == ["66.7", "2000", "1 gap of 16 h 41 min"]
    (tmp_path / "readings.csv").write_text("mine")
    with pytest.raises(InputError, match="is not from a report"):
        document.save_files(tmp_path)
    assert (tmp_path / "readings.csv").read_text() == "mine"
    assert document.save_files(tmp_path / "new") == document.save_files(tmp_path / "new")
    document.save_files(tmp_path / "all.zip")
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        links = page.locator("a").evaluate_all("links => links.map((link) => link.download)")
        assert archive.namelist() == links
        drawn = [line.split(",")[-2] for line in archive.read("readings.csv").decode().splitlines()]
    assert (drawn.count(""), "90.0" in drawn, len(drawn) < 1000) == (1, True, True)
