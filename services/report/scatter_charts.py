"""A rig's parity plots, and its efficiency or cooling-power curve."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from models.arrays import Array
from models.evaluation.curves import CurvePoints
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Cell, Column, Estimate, Table, in_prose
from services.report.findings import RigFindings, RunFindings
from services.report.timelines import written
from services.wording import difference_unit, labelled, unit_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_FOR_A_LINE, _MOST_BARS = 6, 150


def parity_chart(run: RunFindings, rig: RigFindings, role: str) -> Chart:
    """A target's measured values against its expected ones, and the residuals beside them."""
    tally, unit, whole = rig.targets[role], rig.unit(role), rig.targets[role].over()
    time, measured, expected = tally.samples.T[:3]
    residual, apart = (measured - expected).round(4), difference_unit(unit)
    dots: dict[str, Any] = style.points(0) | {"markersize": 2, "markeredgewidth": 0}
    dots["alpha"] = 0.45 if len(time) > 300 else 0.9

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.25))
        left.plot(expected, measured, **dots)
        ends = min(*left.get_xlim(), *left.get_ylim()), max(*left.get_xlim(), *left.get_ylim())
        left.plot(ends, ends, color=style.INK, linewidth=0.7, label="measured = expected")
        left.set(xlim=ends, ylim=ends, box_aspect=1)
        for axis in (left.xaxis, left.yaxis):
            axis.get_major_locator().set_params(nbins=6)
        left.set_ylabel(style.label(f"measured {rig.quantity(role)}", unit, 40))
        right.plot(expected, residual, **dots)
        right.axhline(0, color=style.INK, linewidth=0.7)
        right.axhline(whole.mean(whole.residuals), label="mean residual", **style.line(1))
        right.set_ylabel(labelled("residual, measured − expected", apart))
        style.legend(figure)
        for axes in (left, right):
            axes.set_xlabel(style.label(f"expected {rig.quantity(role)}", unit, 40))

    columns = [Column("time"), Column("expected", unit), Column("measured", unit)]
    rows = list(zip(written(run, time), expected, measured, residual, strict=True))
    shown = f"{whole.count:,} samples" + f", of which one in {tally.stride} is drawn" * (
        tally.stride > 1
    )
    caption = rig.caption(f"parity plot of the {rig.quantity(role)}, and its residuals ({shown}).")
    return Chart(draw, Table([*columns, Column("residual", apart)], rows), caption, 3.0)


def curve_chart(run: RunFindings, rig: RigFindings, found: CurvePoints) -> Chart:
    """A rig's curve: its hourly points, a line through them, and the model's lines."""
    curve, lines = found.curve, found.lines()
    result, scale = rig.declared[curve.figure], rig.scale(curve.figure)
    time, x, y, reach = (np.array(found.points) * (1, 1, scale, scale)).T
    caption = rig.caption(
        f"{result.label} against {curve.x.label}. Each point is the mean of one of "
        f"{len(x)} {curve.hours}.{curve.note}"
    )
    has_bars = len(x) <= _MOST_BARS and reach.any()
    caption += " Bars are 95% uncertainties." * bool(has_bars)
    if lines:
        caption += " The model's lines are its steady states, in the mean weather of those hours."
    if len(x) >= _LEAST_FOR_A_LINE and x.std() > curve.least_spread:
        intercept, slope = _fitted(x, y)
        ends = np.array([x.min(), x.max()])
        lines["least squares"] = ends, intercept.value + slope.value * ends
        caption += (
            f" The least-squares line has an intercept of {in_prose(intercept, result.unit)} and a "
            f"slope of {in_prose(slope, result.unit)} per {unit_text(curve.x.unit)}. Their 95% "
            "limits are from the scatter alone."
        )

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        dots: dict[str, Any] = style.points(1) | {
            "marker": "o",
            "markersize": 3.2 if len(x) <= _MOST_BARS else 1.8,
        }
        bars: dict[str, Any] = {"elinewidth": 0.5, "capsize": 0, "ecolor": "#e9ab7a"}
        axes.errorbar(
            x, y, reach if has_bars else None, label="measured, hourly means", **dots, **bars
        )
        for number, (label, line) in enumerate(lines.items()):
            look = style.line(number)
            look["color"] = style.EXPECTED if label.startswith("model") else style.INK
            axes.plot(*line, label=label, **look)
        axes.set_xlabel(style.label(curve.x.label, curve.x.unit))
        axes.set_ylabel(style.label(result.label, result.unit))
        style.legend(figure)

    rows: list[Sequence[Cell]] = [
        ("measured", *point)
        for point in zip(written(run, time), x, map(Estimate, y, reach), strict=True)
    ]
    rows += [(label, None, *at) for label, line in lines.items() for at in zip(*line, strict=True)]
    columns = [Column("series"), Column("hour ending"), Column(curve.x.label, curve.x.unit)]
    return Chart(draw, Table([*columns, Column(result.label, result.unit)], rows), caption, 3.1)


def _fitted(x: Array, y: Array) -> tuple[Estimate, Estimate]:
    """A straight line's intercept and slope, each with its 95% limit."""
    from scipy.special import stdtrit

    (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
    limits = stdtrit(len(x) - 2, 0.975) * np.sqrt(np.diag(covariance))
    return Estimate(intercept, limits[1]), Estimate(slope, limits[0])
