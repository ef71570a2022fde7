"""A sweep and its ranking as tables and charts."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.errors import InputError
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Cell, Column, Table, cell_text
from services.studies.sweep import MORRIS, Sweep
from services.wording import labelled, unit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 8


def rows_table(sweep: Sweep, fixed: bool = True, units: bool = True) -> Table:
    """The rows, with or without the inputs that are `fixed`, and the columns' `units`."""
    names = [n for n in sweep.rows[0] if fixed or n in (*sweep.varied, *sweep.outputs)]
    columns = [
        Column(name, sweep.units.get(name, "") * units, ".6g" if name in sweep.inputs else ".4g")
        for name in names
    ]
    return Table(columns, [[_cell(row[name]) for name in names] for row in sweep.rows])


def ranking_table(sweep: Sweep) -> Table:
    """The inputs, with the one that matters most first."""
    unit = sweep.units[sweep.output]
    if sweep.method == MORRIS:
        columns = {"mu_star": "μ*", "mu": "μ", "sigma": "σ"}
        caption = f"What matters for {sweep.output} within the uncertainties, by Morris's method"
        note = (
            "μ* is the mean size of the change over a whole range, and μ has its sign. "
            "σ is large if the effect bends, or depends on the others."
        )
    else:
        columns, unit = {"total": "total", "first_order": "first order"}, ""
        caption = f"What matters for {sweep.output} within these ranges, by Sobol' indices"
        note = "Each is a share of the variance: with its interactions, and alone."
    rows = [
        [entry["name"], _cell(entry["from"]), _cell(entry["to"])]
        + [unit_text(sweep.units.get(f"{entry['name']}_given", sweep.units[entry["name"]]))]
        + [entry[key] for key in columns]
        for entry in sweep.ranking
    ]
    form = ".3g" if sweep.method == MORRIS else ".3f"
    heads = [Column(name) for name in ("input", "from", "to", "unit")]
    return Table([*heads, *(Column(x, unit, form) for x in columns.values())], rows, caption, note)


def sweep_chart(sweep: Sweep) -> Chart:
    """The ranking if there is one, or else the output against the inputs.

    A few combinations are lines, two long ranges are a map, and more get a panel for each input.
    """
    if sweep.method:
        height = 1.1 + 0.28 * len(sweep.ranking)
        return Chart(lambda figure: _bars(sweep, figure), ranking_table(sweep), height=height)
    if not sweep.varied:
        raise InputError("there is nothing to plot: give a name several values.")
    levels = {name: list(dict.fromkeys(row[name] for row in sweep.rows)) for name in sweep.varied}
    ordered = sorted(levels, key=lambda name: (not _are_numbers(levels[name]), -len(levels[name])))
    table = rows_table(sweep, fixed=False)
    if math.prod(len(levels[name]) for name in ordered[1:]) <= _MOST_LINES:
        return Chart(lambda figure: _lines(sweep, ordered, figure), table)
    if len(levels) == 2 and all(map(_are_numbers, levels.values())):
        return Chart(lambda figure: _map(sweep, levels, figure), table, height=4.2)
    height = 0.4 + 2.2 * math.ceil(len(levels) / 3)
    return Chart(lambda figure: _panels(sweep, levels, figure), table, height=height)


def _cell(value: Any) -> Cell:
    return _listed(value) if isinstance(value, tuple) else value


def _listed(value: Any) -> str:
    return f"[{','.join(map(_listed, value))}]" if isinstance(value, tuple) else f"{value:g}"


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _label(sweep: Sweep, name: str) -> str:
    return labelled(name, sweep.units[name])


def _outputs(sweep: Sweep, rows: Sequence[dict[str, Any]]) -> Any:
    return np.array([row[sweep.output] for row in rows], dtype=float)


def _positions(values: Sequence[Any]) -> Any:
    return values if _are_numbers(values) else [cell_text(_cell(value)) for value in values]


def _tick_counts(axes: "Axes", values: Sequence[Any]) -> None:
    """A count has no ticks between its whole numbers."""
    if all(isinstance(value, int) for value in values):
        axes.locator_params("x", integer=True)


def _lines(sweep: Sweep, names: Sequence[str], figure: "Figure") -> None:
    axes, (along, *others) = figure.subplots(), names
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in sweep.rows:
        parts = (
            f"{name} = {cell_text(_cell(row[name]), '.6g')} {unit_text(sweep.units[name])}".strip()
            for name in others
        )
        groups.setdefault(", ".join(parts), []).append(row)
    for number, (label, rows) in enumerate(groups.items()):
        if is_scale := _are_numbers([row[along] for row in rows]):
            rows.sort(key=lambda row: row[along])
        look = style.points(number) if len(rows) <= 25 or not is_scale else {}
        look |= style.line(number) if is_scale else {}
        axes.plot(_positions([r[along] for r in rows]), _outputs(sweep, rows), label=label, **look)
    axes.set(xlabel=_label(sweep, along), ylabel=_label(sweep, sweep.output))
    _tick_counts(axes, [row[along] for row in sweep.rows])
    if others:
        figure.legend(loc="outside right upper")


def _map(sweep: Sweep, levels: dict[str, list[Any]], figure: "Figure") -> None:
    axes, (across, up) = figure.subplots(), levels
    x, y = (sorted(levels[name]) for name in levels)
    by_place = {(row[across], row[up]): row for row in sweep.rows}
    grid = np.array([_outputs(sweep, [by_place[a, b] for a in x]) for b in y])
    filled = axes.contourf(x, y, grid, levels=12, cmap="cividis")
    axes.clabel(axes.contour(filled, colors="white", linewidths=0.5), fmt="%g")
    figure.colorbar(filled, label=_label(sweep, sweep.output))
    axes.set(xlabel=_label(sweep, across), ylabel=_label(sweep, up))
    axes.grid(False)


def _panels(sweep: Sweep, levels: dict[str, list[Any]], figure: "Figure") -> None:
    across = min(len(levels), 3)
    panels = figure.subplots(math.ceil(len(levels) / across), across, sharey=True, squeeze=False)
    outputs = _outputs(sweep, sweep.rows)
    for axes, (name, values) in zip(panels.flat, levels.items(), strict=False):
        values = sorted(values) if _are_numbers(values) else values
        groups: dict[Any, list[float]] = {value: [] for value in values}
        for row, output in zip(sweep.rows, outputs, strict=True):
            groups[row[name]] += [output] * (not math.isnan(output))
        low, middle, high = (
            [summary(group or [np.nan]) for group in groups.values()]
            for summary in (np.min, np.mean, np.max)
        )
        x, look = _positions(values), style.points(0) | style.line(0)
        axes.fill_between(x, low, high, alpha=0.2, linewidth=0, label="range over the others")
        axes.plot(x, middle, label="mean", **look)
        axes.set(xlabel=_label(sweep, name))
        _tick_counts(axes, values)
    for axes in panels.flat[len(levels) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set(ylabel=_label(sweep, sweep.output))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def _bars(sweep: Sweep, figure: "Figure") -> None:
    axes, names = figure.subplots(), [entry["name"] for entry in sweep.ranking]
    if sweep.method == MORRIS:
        bars = {"mu_star": "μ*, the mean size", "sigma": "σ, the scatter"}
        label = labelled(f"change of {sweep.output} over the range", sweep.units[sweep.output])
    else:
        bars = {"total": "with interactions", "first_order": "alone"}
        label = f"share of the variance of {sweep.output}"
    for offset, (key, legend) in zip((-0.2, 0.2), bars.items(), strict=True):
        sizes = [entry[key] or 0.0 for entry in sweep.ranking]
        axes.barh(np.arange(len(names)) + offset, sizes, 0.4, label=legend)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.set(xlabel=label)
    axes.grid(False, axis="y")
    axes.legend(loc="lower right")
