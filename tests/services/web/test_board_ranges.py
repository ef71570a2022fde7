"""A run's verdict, an alarm's page and the menu of a range, in a real browser."""

import csv

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import assert_accessible
from tests.support.browser import drawn, wait_drawn
from tests.support.web import Served, jobs_in_this_process

TYPED = "<img src=x onerror=alert(1)> `x`"


@pytest.fixture
def url(lab, page):
    """The browser must have started before jobs take the place of processes."""
    with Served.of(lab).listening() as address, jobs_in_this_process():
        yield address


def choose(page, entry):
    page.get_by_role("button", name="This range").click()
    page.get_by_role("button", name=entry, exact=True).click()
    return page.get_by_role("dialog")


def test_a_verdict_leads_to_the_evidence_and_the_true_cause_is_recorded(url, page):
    page.goto(f"{url}/#/?run=night&at=2009-11-17T05:10Z")  # the playhead is before any alarm
    verdict = page.get_by_role("region", name="Verdict")
    expect(verdict).to_contain_text("2 alarms: sensor open on white_plate_1, flow lost on black.")
    expect(verdict.locator("code")).to_have_text("rigwatch fit")
    verdict.get_by_role("link", name="flow lost").click()
    expect(page.get_by_role("heading", name="Flow lost on black")).to_be_visible()
    wait_drawn(page)
    first = page.locator(".plot").first
    assert drawn(first).keys() == {"band", "expected", "measured"}
    for text in ("onset", "raised"):
        expect(first).to_contain_text(text)
    expect(page.locator(".causes")).to_contain_text("The flow has stopped")
    expect(page.locator(".checks")).to_contain_text("Check the pump")
    page.get_by_role("button", name="Record the true cause").click()
    page.get_by_label("It was").select_option("")
    page.get_by_label("In your words").fill(TYPED)
    page.get_by_role("button", name="Record", exact=True).click()
    expect(page.locator(".true-cause")).to_contain_text(TYPED)
    page.get_by_role("button", name="Correct the true cause").click()
    page.get_by_label("It was").select_option("false_alarm")
    page.get_by_role("button", name="Record", exact=True).click()
    expect(verdict).to_contain_text("flow lost on black (a false alarm)")
    assert_accessible(page)

    page.goto(f"{url}/#/alarms")
    page.locator("#events li", has_text="sensor open").get_by_role("link").click()
    expect(page.locator(".checks")).to_have_text("Check its wires and terminals.")
    wait_drawn(page)
    assert drawn(page.locator(".plot").first).keys() == {"white_plate_1"}
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".state")).to_contain_text("acknowledged by the board")


def test_a_range_is_excluded_measured_exported_and_made_a_run(url, lab, page):
    page.goto(f"{url}/#/rig?name=black&run=night&from=2009-11-17T07:00Z&to=2009-11-17T07:30Z")
    wait_drawn(page)
    choose(page, "Exclude…").get_by_label("Reason").fill(TYPED)
    page.keyboard.press("Enter")
    expect(page.locator(".plot").first).to_contain_text("excluded")
    expect(page.locator("#events")).to_contain_text(TYPED)

    page.goto(f"{url}/#/rig?name=black&run=night&from=2009-11-17T06:50Z&to=2009-11-17T07:50Z")
    expect(page.locator(".timebar")).to_contain_text("00:50")
    dialog = choose(page, "Statistics")
    readings = dialog.get_by_role("row", name="black_outlet").get_by_role("cell").first
    expect(readings).to_have_text("15")  # one in two minutes, less those from 01:00 to 01:30
    assert_accessible(page)
    page.keyboard.press("Escape")
    with page.expect_download() as saved:
        choose(page, "Export…").get_by_role("button", name="Export").click()
    with saved.value.path().open(encoding="utf-8") as file:
        assert {row["excluded"] for row in csv.DictReader(file)} == {"", TYPED}
    choose(page, "Exclusions and notes").get_by_role("button", name="Remove").click()
    expect(page.get_by_role("button", name="Restore")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#events")).to_have_text("None.")

    choose(page, "Mark as a run…").get_by_label("Name").fill("calm")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("list of runs")
    page.goto(f"{url}/#/runs")
    calm = page.locator("#runs > li").first
    expect(calm).to_contain_text("Healthy")
    calm.get_by_role("button", name="Label").click()
    page.get_by_label("Treatment").fill("covered")
    page.keyboard.press("Enter")
    expect(calm.locator(".treatment")).to_contain_text("covered")
    calm.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("dialog")).to_contain_text("cannot be undone")
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.locator("#runs > li")).to_have_count(1)
