"""The house style of printed charts. The colours are Okabe and Ito's, as on the board.

No series is told from another by its colour alone, so that a chart can be read in grey.
"""

import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, tzinfo
from functools import cache
from typing import TYPE_CHECKING, Any

from services.wording import unit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")
EXPECTED, MEASURED = COLOURS[:2]
INK, FAINT, BAND, ALARM = "#222222", "#666666", "#c7e0ee", "#c01c28"
# In inches. It fits between the margins of A4 and of Letter, so the text prints at its own size.
WIDTH = 6.5

_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 1.5)))
_MARKERS = "os^DvP"
# Matplotlib brings the first font. The others, where installed, supply the scripts that it lacks.
_FONT = "DejaVu Sans"
_OTHER_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Arial Unicode MS", "Droid Sans Fallback")
_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": "#e3e5e9",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.4,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "rigwatch",
}
# Matplotlib's settings belong to the whole process.
_DRAWING = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """Draws in the house style, whatever the user's own settings are, and then restores them."""
    from matplotlib import style
    from matplotlib.rcsetup import cycler

    own = {"font.family": _fonts(), "axes.prop_cycle": cycler(color=COLOURS)}
    with _DRAWING, style.context(["default", _SETTINGS | own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def line(number: int) -> dict[str, Any]:
    """The colour and dashes of a chart's n-th line, from 0, as arguments for `Axes.plot`."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def points(number: int) -> dict[str, Any]:
    """The colour and marker of a chart's n-th set of points. `points(n) | line(n)` joins them."""
    marker = _MARKERS[number % len(_MARKERS)]
    return {"color": COLOURS[number % len(COLOURS)], "marker": marker, "linestyle": "none"}


def date_axis(axes: "Axes", title: str, zone: tzinfo = UTC, ticks: int = 9) -> None:
    """Gives the x axis up to `ticks` short dates. Times with no zone are UTC, shown in `zone`."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(zone, minticks=min(ticks // 2, 3), maxticks=ticks)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    offsets = ["", "%Y", "%Y", "%b %Y", "%d %b %Y", "%d %b %Y"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, zone, formats, offsets, zeros)
    )
    axes.set_xlabel(title)


def wrapped(text: str, width: int) -> str:
    """A label on up to three lines of `width` characters, so that it cannot squeeze its chart."""
    return textwrap.fill(text, width, max_lines=3, placeholder=" …", break_on_hyphens=False)


def label(name: str, unit: str, width: int = 80) -> str:
    """An axis's label, with its unit. A dash says that it has none."""
    unit = f"({unit_text(unit) or '–'})"
    *lines, last = wrapped(name, width).splitlines() or [""]
    return "\n".join([*lines, last + ("\n" if len(last + unit) >= width else " ") + unit])


def legend(figure: "Figure") -> None:
    """Puts one legend above a figure, with each label of its axes once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {wrapped(text, 40): handle for handle, text in zip(handles, labels, strict=True)}
    if entries:
        # A line of an inch holds about 16 characters, and a handle takes the room of 8.
        widths = [8 + max(map(len, text.splitlines()), default=0) for text in entries]
        room = 16 * figure.get_figwidth()
        across = len(widths) if sum(widths) <= room else int(room // max(widths))
        place: dict[str, Any] = {"loc": "outside upper center", "ncols": max(across, 1)}
        figure.legend(entries.values(), entries, **place)


@cache
def _fonts() -> list[str]:
    from matplotlib.font_manager import fontManager

    installed = set(fontManager.get_font_names())
    return [_FONT, *(name for name in _OTHER_FONTS if name in installed)]
