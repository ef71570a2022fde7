"""The outcome of a collector test as tables, charts and sentences."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.clock import format_time
from models.arrays import Array
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Column, Interval, Table
from services.studies.collector_test.analysis import Outcome
from services.studies.exhibits import Exhibits
from services.wording import counted, listed, number_text, unit_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Document = Mapping[str, Any]
_POWER = "W/m2"
_MOST_DAYS, _MOST_POINTS = 14, 4000
_MEANINGS = {
    "eta0": "peak efficiency, beam",
    "eta0_hem": "peak efficiency, 15% diffuse",
    "b0": "fall with incidence",
    "kd": "modifier for diffuse",
    "1": "heat loss",
    "2": "its rise with temperature",
    "3": "its rise with wind",
    "4": "long-wave gain",
    "5": "heat capacity",
    "6": "wind's toll on sunshine",
    "7": "wind's toll on long-wave",
    "8": "radiation loss",
}


def exhibits(outcome: Outcome) -> Exhibits:
    """All that can be saved."""
    document = outcome.document
    tables = {
        "parameters": _parameters(document),
        "held_out": _held_out(document, document["held_out"]["days"]),
        "conditions": _conditions(document),
        "samples": _samples(outcome),
    }
    charts = {"power_curve": _curve(document), "coverage": _coverage(outcome)}
    if document["held_out"]["n"]:
        charts["parity"] = _parity(outcome)
    return Exhibits(tables, charts)


def text(document: Document) -> str:
    """The result for a terminal. Of many days, it lists the worst."""
    days = document["held_out"]["days"]
    if len(days) > _MOST_DAYS:
        days = sorted(days, key=lambda day: -(day["rmse"] or 0))[: _MOST_DAYS // 2]
    left_out = [f"{count} ({reason})" for reason, count in document["left_out"].items()]
    head = (
        f"{document['rig']}, {'glazed' if document['glazed'] else 'unglazed'}: "
        f"{counted(document['samples'], 'sample')} in {document['hours']:.1f} h. "
        f"Left out: {listed(left_out, 12) or 'none'}."
    )
    missing = [
        f"missing: {row['name']}. {row['advice']}"
        for row in document["conditions"]
        if not row["met"]
    ]
    scores = [_held_out(document, days)] if document["held_out"]["n"] else []
    tables = _parameters(document), *scores, _conditions(document)
    remarks = "\n".join([*missing, *(f"warning: {warning}" for warning in document["warnings"])])
    return "\n\n".join(filter(None, [head, *(table.text() for table in tables), remarks]))


def _samples(outcome: Outcome) -> Table:
    """Each usable sample's measured power, and that predicted by a fit without its day."""
    samples = outcome.samples
    zone, usable = samples.spec.setup.place.zone, samples.usable
    times = (format_time(time, zone) for time in samples.time[usable].tolist())
    powers = samples.balance.power[usable].tolist(), outcome.predicted[usable].tolist()
    columns = [Column("time"), Column("measured", _POWER), Column("predicted", _POWER)]
    return Table(columns, list(zip(times, *powers, strict=True)))


def _interval(row: Document) -> Interval:
    return Interval(row["value"], row["low"], row["high"])


def _parameters(document: Document) -> Table:
    columns = [Column("parameter"), Column("meaning"), Column("unit"), Column("value")]
    columns += [Column("standard error", form=".2g"), Column("t", form=".1f")]
    columns += [Column("by days", form=".2g"), Column("sensors ±", form=".2g")]
    rows = [
        (
            name,
            _MEANINGS.get(name) or _MEANINGS[name[1:]],
            unit_text(row["unit"]),
            _interval(row),
            *(row[key] for key in ("standard_error", "t_ratio", "day_error", "sensor_uncertainty")),
        )
        for name, row in document["parameters"].items()
    ]
    dropped = [
        f"{name} (t = {number_text(last['t_ratio'], '.1f')})" if last else f"{name} (never varied)"
        for name, last in document["dropped"].items()
    ]
    held = [f"{name} = {number_text(value, '.4g')}" for name, value in document["held"].items()]
    notes = [f"Dropped: {listed(dropped, 12)}."] * bool(dropped)
    notes += [f"Not fitted: {listed(held)}."] * bool(held)
    notes += ["This is not a test in compliance with the standard."]
    caption = (
        f"Parameters as in ISO 9806:{document['edition']}, for an area of "
        f"{document['area']:g} m², with 95% intervals."
    )
    return Table(columns, rows, caption, " ".join(notes))


def _held_out(document: Document, days: list[Document]) -> Table:
    held_out = document["held_out"]
    columns = [Column("day"), Column("samples"), Column("mean residual", _POWER, ".1f")]
    columns += [Column("RMSE", _POWER, ".1f")]
    rows = [
        (row.get("date", "all"), row["n"], row["mean_residual"], row["rmse"])
        for row in (*days, held_out)
    ]
    caption = f"Power on days that the fit did not see ({held_out['by']})."
    note = "A residual is measured less predicted. The prediction does not use the measured outlet."
    if len(days) < len(held_out["days"]):
        note += f" These are the worst of {len(held_out['days'])} days."
    return Table(columns, rows, caption, note)


def _conditions(document: Document) -> Table:
    columns = [Column("condition"), Column("for"), Column("had", "h", ".1f")]
    columns += [Column("wanted", "h", ".1f"), Column("state")]
    rows = [
        (
            row["name"],
            ", ".join(row["terms"]),
            row["hours"],
            float(row["wanted"]),
            "enough" if row["met"] else "missing",
        )
        for row in document["conditions"]
    ]
    return Table(columns, rows, "Operating conditions.")


def _curve(document: Document) -> Chart:
    points = document["power_curve"]
    columns = [Column("fluid above air", "K"), Column("power", _POWER)]
    data = Table(columns, [(row["excess"], _interval(row)) for row in points])

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        value, low, high = np.array(data.column(1)).T
        axes.fill_between(data.column(0), low, high, color=style.BAND, label="95% interval")
        axes.plot(data.column(0), value, label="fitted", **style.line(0))
        axes.set(xlabel=columns[0].label, ylabel=columns[1].label)
        axes.legend()

    wind = "a wind of 3 m/s" if document["edition"] == 2017 else "no wind"
    caption = (
        f"Steady power over the tested temperatures, in {points[0]['irradiance']:g} W/m² at normal "
        f"incidence with 15% diffuse, {wind}, and a sky as warm as the air."
    )
    return Chart(draw, data, caption)


def _dots(*series: Array) -> tuple[Array, dict[str, Any]]:
    """Evenly spaced samples of the series, and how to draw so many."""
    table = np.array(series)
    table = table[:, ~np.isnan(table[0])]
    look = style.points(0) | {"markersize": 2, "markeredgewidth": 0, "alpha": 0.5}
    return table[:, :: -(-table.shape[1] // _MOST_POINTS)], look


def _parity(outcome: Outcome) -> Chart:
    usable = outcome.samples.usable
    predicted, measured = outcome.predicted[usable], outcome.samples.balance.power[usable]
    table, look = _dots(predicted, measured, measured - predicted)
    names = "predicted power", "measured power", "residual, measured − predicted"
    columns = [Column(name, _POWER) for name in names]

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2)
        for axes, row in ((left, 1), (right, 2)):
            axes.plot(table[0], table[row], **look)
            axes.set(xlabel=columns[0].label, ylabel=columns[row].label)
        left.axline((table[0, 0],) * 2, slope=1, color=style.INK, linewidth=0.7)
        right.axhline(0, color=style.INK, linewidth=0.7)

    caption = "Measured against predicted power, on days that the fit did not see."
    return Chart(draw, Table(columns, table.T.tolist()), caption, height=3.0)


def _coverage(outcome: Outcome) -> Chart:
    run = outcome.operation
    signed = np.where(run.is_morning, -run.incidence, run.incidence)
    table, look = _dots(run.irradiance, run.excess, run.diffuse, signed, run.wind)
    columns = [Column("global irradiance", _POWER), Column("fluid above air", "K")]
    columns += [Column("diffuse irradiance", _POWER), Column("incidence, − before noon", "°")]
    columns += [Column("wind", "m/s")]

    def draw(figure: "Figure") -> None:
        for row in (row for row in range(1, len(table)) if not np.isnan(table[row]).all()):
            axes = figure.add_subplot(2, 2, row)
            axes.plot(table[0], table[row], **look)
            axes.set(xlabel=columns[0].label, ylabel=columns[row].label)

    caption = "The conditions of the samples that were fitted. An empty region was not tested."
    return Chart(draw, Table(columns, table.T.tolist()), caption, height=4.6)
