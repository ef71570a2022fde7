"""The parts of a result add up to it, and agree with what can be worked out by hand."""

from functools import cache

import numpy as np
import pytest

from config.presets import load_preset
from config.registry import preset_names
from config.template import site_template
from daq.clock import parse_time
from models.detection.tracker import Tracker, TrackerState
from models.evaluation.breakdown import Breakdown
from models.evaluation.budget import WEATHER
from services.analysis.fit import frames_by_rig
from simulator.weather import Sky
from tests.support.sites import simulated_scans, site_from

START = parse_time("2009-11-16T08:00-06:00", None)


@cache
def observed(preset, hours=20, batch=None):
    site = site_from(site_template(load_preset(preset)))
    spec, span = site.rigs["rig"], (START, START + 3600 * hours)
    frames = frames_by_rig(site, simulated_scans(site, sky=Sky.CLEAR, span=span))["rig"]
    rig, state = spec.type(spec.setup), TrackerState()
    breakdown = Breakdown(rig)
    tracker = Tracker(rig, spec.policy, None, spec.channels, breakdown.observe)
    batches = np.arange(len(frames.time)) // (batch or len(frames.time))
    for number in np.unique(batches):
        tracker.advance(state, frames.select(batches == number), sampled=False)
    return breakdown, tracker.summary(state)[1]


@pytest.mark.parametrize("preset", preset_names())
def test_budgets_and_periods_add_up_to_the_monitors_own_figures(preset):
    breakdown, figures = observed(preset)
    budgets = breakdown.figure_budgets()
    assert budgets
    assert breakdown.expected_budgets()
    for name, budget in budgets.items():
        whole = pytest.approx((figures[name]["value"], figures[name]["uncertainty"]), rel=1e-5)
        assert (budget.value, budget.uncertainty) == whole
        assert sum(budget.shares().values()) == pytest.approx(1)
        assert breakdown.figure(name, breakdown.judged) in (whole, None)
    assert len(breakdown.curve().points) >= 3


def test_each_source_has_the_sensitivity_that_the_formula_gives():
    breakdown, _ = observed("radiator")
    budgets = breakdown.figure_budgets()

    def sensitivities(name):
        return {c.source: c.shift / c.uncertainty for c in budgets[name].contributions}

    assert sensitivities("depression") == pytest.approx({"temp_air": 1, "temp_surface": -1})
    # The power is flow × heat capacity × (inlet − outlet), and no weather is in it.
    power = budgets["cooling_power"]
    flow = next(each for each in power.contributions if each.source == "nominal_flow")
    assert flow.shift / power.value == pytest.approx(flow.uncertainty / flow.value, rel=0.02)
    assert sensitivities("cooling_power")["temp_outlet"] < 0
    assert WEATHER not in power.shares()
    expected = breakdown.expected_budgets()["temp_surface"]
    shifts = {each.source: each.shift for each in expected.contributions}
    assert shifts["emissivity"] < 0 < shifts["temp_air"]


def test_a_collectors_points_are_its_steady_hours_however_the_batches_are_cut():
    breakdown, figures = observed("collector", 29)
    curve = breakdown.curve()
    _, x, y, _ = np.array(curve.points).T
    assert len(x) == figures["steady_hours"]["value"]
    assert np.interp(x, *curve.lines()["model"]) == pytest.approx(y, abs=0.05)
    assert np.array(observed("collector", 29, batch=301)[0].curve().points) == pytest.approx(
        np.array(curve.points)
    )
