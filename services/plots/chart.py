"""A drawing together with the table of its data, saved as SVG, PDF, PNG or CSV."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from services.plots import style
from services.plots.files import format_of, write
from services.plots.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("svg", "pdf", "png", "csv")
# With no date in it, the same chart is always the same file.
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Chart:
    """A chart, which is drawn only when it is asked for.

    `draw` is given an empty Matplotlib figure in the house style, and adds its axes. `data` holds
    the numbers that are drawn. The caption is not part of the drawing. Sizes are in inches.

    >>> from services.plots.table import Column
    >>> data = Table([Column("area", "m2"), Column("heat", "kWh")], [(1, 2.5), (2, 4.0)])
    >>> def draw(figure):
    ...     axes = figure.subplots()
    ...     axes.plot(data.column(0), data.column(1), **style.line(0))
    ...     axes.set(xlabel=data.columns[0].label, ylabel=data.columns[1].label)
    >>> Chart(draw, data, "Heat against area.").render("csv").splitlines()[1:]
    [b'1,2.5', b'2,4.0']
    """

    draw: Callable[["Figure"], None]
    data: Table
    caption: str = ""
    height: float = 3.2
    width: float = style.WIDTH

    def figure(self) -> "Figure":
        """Draws the chart as a new Matplotlib figure, which needs no screen."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import LogFormatter

        with style.house_style():
            figure = Figure((self.width, self.height), layout="constrained")
            self.draw(figure)
            figure.align_ylabels()
            for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
                # The usual labels of a logarithmic axis are mathtext, which is switched off.
                if isinstance(axis.get_major_formatter(), LogFormatter):
                    axis.set_major_formatter("{x:g}")
                if isinstance(axis.get_minor_formatter(), LogFormatter):
                    axis.set_minor_formatter(LogFormatter())
        return figure

    def render(self, kind: str) -> bytes:
        """The chart as the content of a file, in one of `FORMATS`."""
        return self.render_all(kind)[kind]

    def render_all(self, *kinds: str) -> dict[str, bytes]:
        """The chart in several of `FORMATS`, drawn and laid out only once."""
        files = {"csv": self.data.csv().encode("utf-8", "replace")} if "csv" in kinds else {}
        if pictures := [kind for kind in kinds if kind != "csv"]:
            with style.house_style():
                figure = self.figure()
                for kind in pictures:
                    content = io.BytesIO()
                    figure.savefig(content, format=kind, metadata=_UNDATED.get(kind))
                    figure.set_layout_engine(None)
                    files[kind] = content.getvalue()
        return files

    def save(self, path: Path | str) -> None:
        """Writes the chart in the format of the file's suffix: .svg, .pdf, .png or .csv."""
        write(Path(path), self.render(format_of(Path(path), FORMATS)))

    def _repr_svg_(self) -> str:
        return self.render("svg").decode()
