"""A yield as tables and a chart."""

import calendar
import math
from typing import TYPE_CHECKING

from services.plots.chart import Chart
from services.plots.table import Cell, Column, Estimate, Table
from services.studies.annual import Yield
from services.wording import labelled, unit_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# So many results fit beside the months in a terminal, and so many sources are worth naming.
_SHOWN, _SOURCES = 5, 5
_BAND = (
    "± is about 95%, from the uncertainties of the parameters and of the weather file. "
    "It leaves out the model's own error, the load, and how one year differs from another."
)


def totals_table(found: Yield) -> Table:
    """Each result over all the months, with its band and with the largest sources of that band."""
    rows: list[list[Cell]] = [
        [name, _cell(found, name, -1), unit_text(quantity.unit)]
        for name, quantity in found.quantities.items()
    ]
    note = ""
    if changes := found.changes.get(main := next(iter(found.quantities))):
        largest = [f"{name} {abs(size):.2g}" for name, size in changes.items()][:_SOURCES]
        note = f"The largest parts of the band of {main}: {', '.join(largest)}."
    return Table([Column("in all"), Column("value"), Column("unit")], rows, note=note)


def months_table(found: Yield, brief: bool = False) -> Table:
    """The results of each month, and then of all. A `brief` table has only the first few."""
    names = [name for name in found.quantities if not (brief and name.startswith("payback"))]
    names = names[:_SHOWN] if brief else names
    labels = [*_month_names(found), "all"]
    rows = [[x, *(_cell(found, name, index) for name in names)] for index, x in enumerate(labels)]
    columns = [Column("month"), *(Column(name, found.quantities[name].unit) for name in names)]
    return Table(columns, rows, note=_BAND * bool(found.uncertainties))


def yield_chart(found: Yield) -> Chart:
    """The main result month by month, over the first energy if the main result is not one."""
    main = next(iter(found.quantities))
    energy = next((n for n, x in found.quantities.items() if x.unit.startswith("kWh")), main)
    names, months = list(dict.fromkeys([main, energy])), _month_names(found)

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            band = found.uncertainties[name][:-1] if found.uncertainties else None
            axes.bar(range(len(months)), found.values[name][:-1], yerr=band, capsize=2)
            axes.set(ylabel=labelled(name, found.quantities[name].unit))
            axes.grid(False, axis="x")
        every = math.ceil(len(months) / (12 if len(months[0]) < 4 else 8))
        panels[-1].set_xticks(range(0, len(months), every), months[::every])
        panels[-1].set(xlabel="month")

    return Chart(draw, months_table(found), height=1.0 + 1.9 * len(names))


def _cell(found: Yield, name: str, index: int) -> Cell:
    value = float(found.values[name][index])
    band = float(found.uncertainties[name][index]) if found.uncertainties else 0.0
    return Estimate(value, band) if band > 1e-9 * abs(value) else value


def _month_names(found: Yield) -> list[str]:
    """Within one year, the year is left out. A typical year has none of its own."""
    if len({month[:4] for month in found.months}) > 1:
        return found.months
    return [calendar.month_abbr[int(month[5:])] for month in found.months]
