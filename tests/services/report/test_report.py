"""What a report says, and that it says it of any run."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import pytest

from daq.errors import InputError
from models.rigs.radiator import Radiator
from services.alarms.operator_actions import OperatorActions
from services.plots.chart import Chart
from services.report.building import build_report
from services.report.document import Exhibit, Facts, Listing, Verdict
from services.runs.building import import_run, revise_run
from services.runs.ranges import mark_range
from services.runs.stored import open_run
from services.runs.summary import outcome_of
from services.storage.run_catalog import Catalog
from simulator.recording import write_recording
from simulator.simulation import Scenario, simulate
from simulator.weather import Sky
from tests.support.sites import RADIATORS_SITE, rig_site, site_from


def shown(document):
    return {block.name: block.shown for block in document.blocks if isinstance(block, Exhibit)}


def blocks(document, kind):
    return [block for block in document.blocks if isinstance(block, kind)]


def test_its_numbers_are_those_of_the_run_with_one_sign(lab):
    items = shown(build_report(lab.site, lab.folder, ["night"]))
    with open_run(lab.site, lab.folder, "night") as stored:
        result = outcome_of(stored)["rigs"]["black"]
    power, errors = result["figures"]["cooling_power"], result["targets"]["temp_tank"]
    expected = pytest.approx((power["value"], power["uncertainty"]))
    assert items["black-results"].column("value")[0] == expected
    assert items["black-by-night"].column("cooling power") == [expected]
    budget = items["black-cooling-power-budget"].column("|c|u")
    assert 2 * np.hypot.reduce([cell.value for cell in budget[:-2]]) == pytest.approx(
        power["uncertainty"]
    )
    _, count, mean, _, rmse, *_ = items["black-residuals"].rows[-1]
    assert (count, rmse.value) == (errors["n"], pytest.approx(errors["rmse"], abs=1e-3))
    # The pump stops, so the tank stays warmer than expected.
    assert 0.1 < mean.value == pytest.approx(errors["mean_residual"], abs=1e-3)
    for name in ("black-temp-tank", "black-temp-tank-parity"):
        assert np.nanmean(items[name].data.column("residual")) > 0.1
    assert (
        0 < len(items["black-parameters"].rows) < len(lab.site.rigs["black"].setup.parameters) / 2
    )


def test_every_axis_has_a_label_with_a_unit_and_simulated_data_are_marked(lab):
    for name, chart in shown(build_report(lab.site, lab.folder, ["night"])).items():
        for axes in chart.figure().axes if isinstance(chart, Chart) else ():
            assert [text.get_text() for text in axes.figure.texts] == ["simulated data"]
            assert re.search(r"\S\s\(.+\)$", axes.get_ylabel()), name
            if axes.get_subplotspec().is_last_row():
                assert re.search(r"\w\s\(.+\)$", axes.get_xlabel()), name


def test_it_records_what_made_it_but_not_the_labs_servers(lab):
    lab.edit("[site]", '[broker]\nhost = "private.example.org"\n[site]')
    lab.edit("absorptance = 0.95", "absorptance = 0.95, emissivity = 0.88")
    revise_run(lab.site, lab.folder, "night", "new paint")
    document = build_report(lab.site, lab.folder, ["night@1", "night@2"])
    facts = {fact.name: fact for fact in blocks(document, Facts)[-1].rows}
    assert facts["File"][1:] == ("night.csv", hashlib.sha256(lab.night.read_bytes()).hexdigest())
    assert facts["Site file"].digest == hashlib.sha256(lab.site_file.read_bytes()).hexdigest()
    assert facts["Run"].text.endswith("new paint")
    site = blocks(document, Listing)[-1]
    assert "+parameters = { absorptance = 0.95, emissivity = 0.88 }" in site.shown
    assert "private.example.org" not in site.shown + site.whole
    items = shown(document)
    assert items["compared-black-results"].column("run") == ["night@1", "night@2"]
    assert items["compared-black-temp-tank"].render("svg").count(b'id="legend_') == 1


def test_an_excluded_range_is_listed_and_left_out_and_a_true_cause_is_told(lab):
    before = shown(build_report(lab.site, lab.folder, ["night"]))
    with open_run(lab.site, lab.folder, "night") as stored:
        (alarm,) = (event for event in stored.events() if event.cause == "flow_lost")
        late = stored.within(alarm.start - 1800, None)
        mark_range(lab.folder, late, "exclusion", "the pump was unplugged", "Ana")
        mark_range(lab.folder, stored.within(None, stored.start + 600), "annotation", "dew", "")
        operator = OperatorActions(lab.site, stored.store, lab.folder.logbook)
        operator.record_cause(alarm, "flow_lost", "Ana", "")
    document = build_report(lab.site, lab.folder, ["night"])
    items, told = shown(document), " ".join(fact.text for fact in blocks(document, Verdict)[0].rows)
    assert items["marked-ranges"].column("reason or note") == ["dew", "the pump was unplugged"]
    for words in ("the pump was unplugged", "True cause: flow_lost", "in an excluded range"):
        assert words in told
    assert (
        items["black-residuals"].rows[-1][4].value < before["black-residuals"].rows[-1][4].value / 2
    )
    judged = (each["black-by-night"].column("judged")[0] for each in (before, items))
    assert next(judged) - next(judged) == pytest.approx((late.end - late.start) / 3600, abs=0.1)


def test_a_pairs_budget_names_the_reference_and_a_failed_model_leaves_a_report(lab, monkeypatch):
    lab.site_file.write_text(RADIATORS_SITE.read_text())
    lab.edit("[rigs.black]", '[rigs.black]\nreference = "white"')
    start = Catalog(lab.folder.catalog).get("night").start
    scans = simulate(lab.site, Scenario(start, start + 7200, 0, Sky.CLEAR, []))
    write_recording(lab.site, scans, lab.path / "pair.csv")
    import_run(lab.site, lab.folder, [lab.path / "pair.csv"])
    items = shown(build_report(lab.site, lab.folder, ["pair"]))
    sources = items["black-ratio-to-reference-budget"].column("source")
    assert {"sensor black_outlet", "sensor white_outlet", "nominal_flow of white"} <= set(sources)
    monkeypatch.setattr(Radiator, "run", lambda *_: 1 / 0)
    items = shown(build_report(lab.site, lab.folder, ["pair"]))
    assert ("black-residuals" in items, "black-results" in items) == (True, False)


def test_an_empty_run_has_a_report_but_an_empty_span_is_an_error(lab):
    catalog = Catalog(lab.folder.catalog)
    night = catalog.get("night")
    catalog.add(replace(night, name="lost", start=night.start - 7200, end=night.start - 3600))
    (verdict,) = blocks(build_report(lab.site, lab.folder, ["lost"]), Verdict)
    assert (verdict.state, "no readings" in verdict.headline) == ("not_judged", True)
    compared = shown(build_report(lab.site, lab.folder, ["lost", "night"]))
    assert compared["compared-black-results"].column(1)[0] is None
    assert compared["compared-black-cooling-power"].render("svg")
    with pytest.raises(InputError, match="no readings in that span"):
        build_report(lab.site, lab.folder, ["night"], (night.end + 60, None))


def test_a_single_scan_is_enough_for_a_report(lab):
    moment = Catalog(lab.folder.catalog).get("night").start + 3600
    items = shown(build_report(lab.site, lab.folder, ["night"], (moment, moment)))
    assert items["black-residuals"].column("samples") == [1] * 3
    assert items["black-temp-tank"].render("svg")


def test_a_season_is_tabled_by_month_and_drawn_by_night(lab):
    site = site_from(rig_site(("temp_air", "relative_humidity", "temp_surface"), every="1 h"))
    span = 1.7e9, 1.7e9 + 66 * 86400
    write_recording(
        site, simulate(site, Scenario(*span, 0, Sky.CLEAR, [])), lab.path / "season.csv"
    )
    import_run(site, lab.folder, [lab.path / "season.csv"])
    exhibits = {b.name: b for b in blocks(build_report(site, lab.folder, ["season"]), Exhibit)}
    table = exhibits["rig-by-night"]
    assert table.shown.column("month") == ["2023-11", "2023-12", "2024-01"]
    assert sum(table.shown.column("judged")) == pytest.approx(sum(table.whole.column("judged")))
    assert len(table.whole.rows) >= 66
    for name in ("rig-temp-surface", "rig-results-by-night"):
        assert len(exhibits[name].shown.data.rows) <= len(table.whole.rows)
        assert exhibits[name].shown.figure().axes
