"""What a report's charts against time share: the axis, the lines and the events."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.clock import format_time
from daq.results import Event
from models.arrays import Array
from services.plots import style
from services.report.findings import RunFindings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADES: dict[str, dict[str, Any]] = {
    "alarm": {"facecolor": "#fdf1f2", "edgecolor": "#dd8c92", "hatch": "///"},
    "excluded": {"facecolor": "#ffffff", "edgecolor": "#999999", "hatch": "xxx"},
    "note": {"facecolor": "#ececec"},
}
_MOST_SHADES, _MOST_LABELS = 300, 8


def numbers(values: Iterable[float | None]) -> Array:
    """Values as an array, with NaN for None."""
    return np.array(list(values), dtype=float)


def moments(times: Iterable[float]) -> Any:
    """Times as Matplotlib takes them."""
    return (1000 * numbers(times)).astype("datetime64[ms]")


def written(run: RunFindings, times: Iterable[float]) -> list[str]:
    """Times as they stand in a CSV file."""
    return [format_time(time, run.stored.site.place.zone) for time in times]


def time_axis(axes: "Axes", run: RunFindings, start: float, end: float, ticks: int = 9) -> None:
    """Makes the x axis one of the site's time."""
    first, last = moments([start, max(end, start + 1)])
    axes.set_xlim(first, last)
    style.date_axis(axes, f"time ({run.zone})", run.stored.site.place.zone, ticks)


def trace(axes: "Axes", x: Any, y: Array, **look: Any) -> None:
    """Draws a line that breaks at NaN. A point with no neighbour is a dot, or it would not show."""
    (line,) = axes.plot(x, y, **look)
    known = np.pad(~np.isnan(y), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        axes.plot(x[alone], y[alone], ".", color=line.get_color(), markersize=2)


def shade(
    column: Sequence["Axes"], run: RunFindings, events: Iterable[Event], start: float, end: float
) -> None:
    """Shades events and exclusions on axes above one another. The top one names the alarms."""
    marked = [("excluded", "", mark.start, mark.end) for mark in run.stored.exclusions]
    marked += ((e.level, e.cause, e.start, end if e.end is None else e.end) for e in events)
    cut = ((kind, cause, max(a, start), min(b, end)) for kind, cause, a, b in marked)
    spans = sorted((span for span in cut if span[2] < span[3]), key=lambda span: span[0])
    for kind, _, first, last in reversed(spans[:_MOST_SHADES]):
        left, right = moments([first, max(last, first + (end - start) / 500)])
        for axes in column:
            axes.axvspan(left, right, label=kind, lw=0, zorder=0, **_SHADES[kind])
    alarms = sorted((first, cause) for kind, cause, first, _ in spans if kind == "alarm")
    free = start
    for first, cause in alarms if len(alarms) <= _MOST_LABELS else ():
        if first >= free:
            free = first + (end - start) / 40 / column[0].get_position().width
            column[0].annotate(
                cause.replace("_", " "),
                (moments([first])[0], 1),
                (2, -2),
                ("data", "axes fraction"),
                "offset points",
                rotation=90,
                va="top",
                color=style.ALARM,
                fontsize=7,
                bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6},
                in_layout=False,
            )
