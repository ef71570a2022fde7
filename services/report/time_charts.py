"""A run's charts against time."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from daq.results import Event
from models.detection.trend import PERFORMANCE_RATIO
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Cell, Column, Estimate, Table
from services.report.findings import RigFindings, RunFindings
from services.report.timelines import moments, numbers, shade, time_axis, trace, written
from services.wording import difference_unit, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PARTS = ("measured", "expected", "low", "high")
_LINES: dict[str, dict[str, Any]] = {
    "measured": {"color": style.MEASURED, "linewidth": 0.9},
    "expected": {"color": style.EXPECTED, "linewidth": 0.9, "linestyle": (0, (3, 1.5))},
}
_DOTS: dict[str, Any] = style.points(0) | {"markersize": 2.8, "elinewidth": 0.6, "capsize": 0}
_SUNSHINE = {"poa_global", "poa_direct", "poa_diffuse", "ghi", "dhi", "dni"}
_QUANTITIES = {
    "degC": "temperature",
    "W/m2": "energy flux",
    "L/min": "flow",
    "kg/s": "mass flow",
    "m/s": "speed",
    "Pa": "pressure",
    "W": "power",
    "degree": "angle",
}
# In inches: one panel of several, and what a chart needs beside its panels.
_PANEL, _FRAME = 1.12, 0.6


class Window(NamedTuple):
    """A part of a run that gets a panel of its own, with the rig's series for it."""

    title: str
    start: float
    end: float
    series: dict[str, Any]


def target_chart(
    run: RunFindings, rig: RigFindings, role: str, windows: Sequence[Window], caption: str
) -> Chart:
    """A target's measured and expected values with the band, and the residual below."""
    unit, tables = rig.unit(role), []
    for window in windows:
        parts = [numbers(window.series["targets"][role][part]) for part in _PARTS]
        tables.append(np.array([window.series["time"], *parts, (parts[0] - parts[1]).round(4)]))

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(
            2, len(windows), sharex="col", sharey="row", squeeze=False, height_ratios=(2, 1)
        )
        for (upper, lower), window, table in zip(grid.T, windows, tables, strict=True):
            x, (measured, expected, low, high, residual) = moments(table[0]), table[1:]
            trace(upper, x, measured, label="measured", **_LINES["measured"])
            trace(upper, x, expected, label="expected", **_LINES["expected"])
            upper.fill_between(x, low, high, color=style.BAND, linewidth=0, label="band")
            lower.fill_between(x, low - expected, high - expected, color=style.BAND, linewidth=0)
            lower.axhline(0, color=style.FAINT, linewidth=0.6)
            trace(lower, x, residual, color=style.INK, linewidth=0.7)
            _frame((upper, lower), run, rig, window, len(windows))
        grid[0, 0].set_ylabel(style.label(rig.quantity(role), unit, 28))
        grid[1, 0].set_ylabel(labelled("residual", difference_unit(unit)))
        style.legend(figure)

    time, *values = np.hstack(tables).tolist()
    names = ("measured", "expected", "band low", "band high")
    columns = [Column("time"), *(Column(name, unit) for name in names)]
    columns.append(Column("residual", difference_unit(unit)))
    rows = list(zip(written(run, time), *values, strict=True))
    return Chart(draw, Table(columns, rows), caption, 3.3)


def figures_chart(
    run: RunFindings, rig: RigFindings, names: Sequence[str], windows: Sequence[Window]
) -> Chart:
    """Some of a rig's figures, such as its cooling power, with their 95% uncertainty."""
    declared = [rig.declared[name] for name in names]

    def parts(window: Window, name: str) -> Iterator[Any]:
        known = window.series["figures"].get(name, {})
        for part in Estimate._fields:
            yield rig.scale(name) * numbers(known.get(part, [None] * len(window.series["time"])))

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(len(names), len(windows), sharex="col", sharey="row", squeeze=False)
        for column, window in zip(grid.T, windows, strict=True):
            x = moments(window.series["time"])
            for axes, name in zip(column, names, strict=True):
                value, reach = parts(window, name)
                trace(axes, x, value, color=style.EXPECTED, linewidth=0.9, label="value")
                look = {"color": style.BAND, "linewidth": 0, "label": "95% uncertainty"}
                axes.fill_between(x, value - reach, value + reach, **look)
            _frame(column, run, rig, window, len(windows))
        for axes, each in zip(grid[:, 0], declared, strict=True):
            axes.set_ylabel(style.label(each.label, each.unit, 14))
        style.legend(figure)

    rows: list[Sequence[Cell]] = []
    for window in windows:
        cells = (map(Estimate, *parts(window, name)) for name in names)
        rows += zip(written(run, window.series["time"]), *cells, strict=True)
    columns = [Column("time"), *(Column(each.label, each.unit) for each in declared)]
    caption = rig.caption(f"{'; '.join(each.label for each in declared)}.")
    return Chart(draw, Table(columns, rows), caption, 0.3 + _FRAME + _PANEL * len(names))


def period_chart(run: RunFindings, rig: RigFindings, table: Table, caption: str) -> Chart:
    """Each column of a table by night or day, in a panel. Its first column has the dates."""
    days = np.array([date.fromisoformat(day) for day in table.column(0)], dtype="datetime64[D]")
    log = rig.spec.policy.maintenance
    maintained = [entry for entry in log if run.start <= entry.time <= run.end]

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(len(table.columns) - 1, sharex=True, squeeze=False)[:, 0]
        for index, axes in enumerate(grid, start=1):
            cells, column = table.column(index), table.columns[index]
            values, reach = np.array([cell or (np.nan, np.nan) for cell in cells], dtype=float).T
            look = _DOTS | ({"markersize": 1.6, "ecolor": style.BAND} if len(days) > 100 else {})
            axes.errorbar(days, values, reach, **look)
            axes.set_ylabel(style.label(column.name, column.unit, 14))
            if column.name == rig.declared[PERFORMANCE_RATIO].label:
                axes.axhline(1, color=style.FAINT, linewidth=0.6, zorder=1)
            for entry in maintained:
                axes.axvline(moments([entry.time])[0], label=entry.action, **style.line(1))
        style.date_axis(grid[-1], rig.breakdown.periods.noun)
        style.legend(figure)

    return Chart(draw, table, caption, _FRAME + _PANEL * (len(table.columns) - 1))


def residual_chart(run: RunFindings, rig: RigFindings, role: str) -> Chart:
    """For a long run: a target's means in each night or day, and its residuals' mean and RMSE."""
    periods, unit, noun = rig.targets[role].by_period, rig.unit(role), rig.breakdown.periods.noun
    rows = []
    for day, found in periods.items():
        measured, residual = found.mean(found.measured), found.mean(found.residuals)
        rows.append((str(day), measured, measured - residual, residual, found.rmse))
    columns = [Column(noun), Column("measured", unit), Column("expected", unit)]
    columns += (Column(name, difference_unit(unit)) for name in ("mean residual", "RMSE"))
    table = Table(columns, rows)

    def draw(figure: "Figure") -> None:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        x = moments((found.first + found.last) / 2 for found in periods.values())
        looks: Sequence[dict[str, Any]] = (
            {"color": style.MEASURED, "marker": "o"},
            {"color": style.EXPECTED, "marker": "+", "markersize": 4},
            {"color": style.INK, "marker": "s"},
            {"color": style.COLOURS[2], "marker": "^", "fillstyle": "none"},
        )
        for index, look in enumerate(looks, start=1):
            dots = {"linestyle": "none", "markersize": 2.2, "markeredgewidth": 0.5} | look
            axes = upper if index <= 2 else lower
            axes.plot(x, table.column(index), label=columns[index].name, **dots)
        lower.axhline(0, color=style.FAINT, linewidth=0.6)
        upper.set_ylabel(style.label(rig.quantity(role), unit, 26))
        lower.set_ylabel(labelled("residual", difference_unit(unit)))
        alarms = (event for event in _events_of(run, rig) if event.level == "alarm")
        shade((upper, lower), run, alarms, run.start, run.end)
        time_axis(lower, run, run.start, run.end)
        style.legend(figure)

    caption = rig.caption(f"{rig.quantity(role)}, as the means of each {noun}'s judged samples.")
    return Chart(draw, table, caption, 3.4)


def readings_chart(run: RunFindings, groups: Sequence[Sequence[str]]) -> Chart:
    """Channels' readings, with a panel for each group of channels that share a unit."""
    channels = run.stored.site.channels

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
        for axes, names in zip(grid, groups, strict=True):
            for number, name in enumerate(names):
                times, values, _ = run.traces[name]
                look = style.line(number) | {"linewidth": 0.7}
                trace(axes, moments(times), numbers(values), **look, gid="channel")
            axes.set_ylabel(style.label(_quantity(run, names), channels[names[0]].unit, 14))
            lines = [line for line in axes.lines if line.get_gid()]
            labels = [style.wrapped(name, 18) for name in names]
            axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.25)
        shade(list(grid), run, run.alarms, run.start, run.end)
        time_axis(grid[-1], run, run.start, run.end)

    rows: list[Sequence[Cell]] = [
        (name, time, value, channels[name].unit)
        for names in groups
        for name in names
        for time, value in zip(
            written(run, run.traces[name].times), run.traces[name].values, strict=True
        )
    ]
    table = Table([Column(name) for name in ("channel", "time", "value", "unit")], rows)
    caption = "The readings. A line breaks at a gap or a bad reading."
    caption += " Alarms are hatched." * bool(run.alarms)
    caption += " Excluded ranges are cross-hatched." * bool(run.stored.exclusions)
    return Chart(draw, table, caption, _FRAME + _PANEL * len(groups))


def _frame(
    column: Sequence["Axes"], run: RunFindings, rig: RigFindings, window: Window, count: int
) -> None:
    """Gives one of `count` windows its events and its time axis. A title stands for its date."""
    from matplotlib.dates import DateFormatter

    shade(column, run, _events_of(run, rig), window.start, window.end)
    time_axis(column[-1], run, window.start, window.end, {1: 9, 2: 6, 3: 5}.get(count, 4))
    if window.title:
        column[0].set_title(window.title, fontsize=8)
        column[-1].xaxis.set_major_formatter(DateFormatter("%H:%M", run.stored.site.place.zone))


def _quantity(run: RunFindings, channels: Sequence[str]) -> str:
    """What some channels of one unit measure, by their roles or by that unit."""
    site = run.stored.site
    unit, by_channel = site.channels[channels[0]].unit, list(map(site.roles_of, channels))
    roles = {role for pairs in by_channel for _, role in pairs} if all(by_channel) else set()
    if roles and roles <= _SUNSHINE:
        return "irradiance"
    if len(roles) == 1 and unit not in ("degC", "W/m2"):
        return roles.pop().replace("_", " ")
    return _QUANTITIES.get(unit, "reading")


def _events_of(run: RunFindings, rig: RigFindings) -> list[Event]:
    """The events of a rig, of its sensors, and of the whole site."""
    channels = {name for names in rig.spec.channels.values() for name in names}
    return [
        event
        for event in run.events
        if event.rig == rig.name
        or (event.rig is None and (not event.channels or channels.intersection(event.channels)))
    ]
