"""The document of a comparison as tables, charts and sentences."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from models.statistics.power import MOST_NIGHTS
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Column, Interval, Table, cell_text
from services.studies.exhibits import Exhibits
from services.wording import counted, difference_unit, labelled, listed, unit_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Document = Mapping[str, Any]
_MOST_COLUMNS = 3


def exhibits(document: Document) -> Exhibits:
    """All that can be saved. `text` shows the main tables among these."""
    tables = {
        "means": _means(document),
        "differences": _differences(document, "differences"),
        "anova": _anova(document),
        "nights_needed": _needed(document),
        "nights": _nights(document),
    }
    if document["against_control"] not in ([], document["differences"]):
        tables["against_control"] = _differences(document, "against_control")
    charts = {"treatments": _treatments(document), "intervals": _intervals(document)}
    if document["covariates"]:
        charts["weather"] = _weather(document)
    return Exhibits(tables, charts)


def text(document: Document) -> str:
    """The result for a terminal: the verdict, the tables and the warnings."""
    tables = exhibits(document).tables
    names = ("means", "differences", "against_control", "anova", "nights_needed")
    parts = ["\n".join(_verdicts(document)), *(tables[n].text() for n in names if n in tables)]
    warnings = "\n".join(f"warning: {warning}" for warning in document["warnings"])
    return "\n\n".join(filter(None, [*parts, warnings]))


def _verdicts(document: Document) -> Iterator[str]:
    unit = unit_text(difference_unit(document["unit"]))
    for row in (row for row in document["differences"] if row["significant"]):
        ends = sorted((abs(row["low"]), abs(row["high"])))
        size = f"{cell_text(Interval(abs(row['value']), *ends))} {unit}".rstrip()
        one, other = (_level(document, row, key) for key in ("treatment", "against"))
        way = "higher" if row["value"] > 0 else "lower"
        than = f"than {other}" if one == document["response"] else f"with {one} than with {other}"
        yield f"{document['response']} is {way} {than}, by {size}."
    if not document["significant"]:
        yield (
            f"No difference in {document['response']} is shown. That does not prove that there is "
            "none: it may be anywhere in its interval."
        )


def _level(document: Document, row: Document, key: str = "treatment") -> str:
    """A level's name, with its factor's if there are several or if it is only a number."""
    is_alone = len({mean["factor"] for mean in document["means"]}) == 1
    is_plain = is_alone and not row[key].lstrip("-").replace(".", "").isdecimal()
    return str(row[key]) if is_plain else f"{row['factor']} {row[key]}"


def _pair(document: Document, row: Document) -> str:
    return f"{_level(document, row)} − {row['against']}"


def _quantity(document: Document) -> str:
    control = document["control"]
    return _in_words(document["response"]) + (f" less that of {control}" if control else "")


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def _interval(row: Document) -> Interval:
    return Interval(row["value"], row["low"], row["high"])


def _confidence(document: Document) -> str:
    return f"{100 * document['confidence']:g}%"


def _adjusted_for(document: Document) -> str:
    terms = [*document["blocks"], *document["covariates"]]
    return f"Adjusted for {listed(terms, 12)}." if terms else "Nothing is adjusted for."


def _means(document: Document) -> Table:
    unit, periods = document["unit"], f"{document['period']}s"
    columns = [Column("treatment"), Column(periods), Column("plain mean", unit)]
    columns += [Column("standard deviation", difference_unit(unit), ".2g"), Column("mean", unit)]
    rows = [
        (_level(document, row), row["n"], row["raw_mean"], row["raw_sd"], _interval(row))
        for row in document["means"]
    ]
    caption = f"Mean {_quantity(document)}, with {_confidence(document)} intervals."
    return Table(columns, rows, caption, _adjusted_for(document))


def _differences(document: Document, key: str) -> Table:
    unit = difference_unit(document["unit"])
    columns = [
        Column("comparison"),
        Column("difference", unit),
        Column("standard error", unit, ".2g"),
    ]
    columns += [Column("df"), Column("p", form=".2g")]
    rows = [
        (_pair(document, row), _interval(row), row["standard_error"], row["df"], row["p"])
        for row in document[key]
    ]
    methods = list(dict.fromkeys(filter(None, (row["adjustment"] for row in document[key]))))
    note = f"The errors are taken as {document['errors']}."
    if methods:
        note += f" The intervals and p allow for the number of comparisons, by {listed(methods)}."
    kind = "Differences" if key == "differences" else "Differences from the control"
    caption = (
        f"{kind} in {_in_words(document['response'])}, with {_confidence(document)} intervals."
    )
    return Table(columns, rows, caption, note)


def _anova(document: Document) -> Table:
    columns = [Column("source"), Column("df"), Column("sum of squares"), Column("mean square")]
    columns += [Column("F", form=".3g"), Column("p", form=".2g")]
    rows = [tuple(row.values()) for row in document["anova"]]
    caption = f"Analysis of variance of {_quantity(document)}, with sums of squares of type II."
    return Table(columns, rows, caption)


def _needed(document: Document) -> Table:
    period, rows = document["period"], []
    for row in document["differences"]:
        needed = row["needed"]
        more = [f"{count} of {level}" for level, count in (needed["more"] or {}).items() if count]
        still = listed(more) or "none" if needed["each"] else f"over {MOST_NIGHTS:,}"
        rows.append((_pair(document, row), needed["difference"], needed["each"], still))
    columns = [Column("comparison"), Column("difference", difference_unit(document["unit"]), ".3g")]
    columns += [Column(f"{period}s of each"), Column("still needed")]
    caption = (
        f"{period.title()}s for a chance of {100 * document['power']:g}% to show a difference."
    )
    note = (
        "These are the observed differences, which are uncertain. "
        "Better, state the smallest that matters, with --difference."
    )
    is_stated = document["differences"][0]["needed"]["is_stated"]
    return Table(columns, rows, caption, "" if is_stated else note)


def _nights(document: Document) -> Table:
    rows = document["nights"]
    columns = [Column(name, document["units"].get(name, "")) for name in rows[0]]
    caption = f"The campaign's {counted(len(rows), 'row')}."
    return Table(columns, [tuple(row.values()) for row in rows], caption)


def _treatments(document: Document) -> Chart:
    means = document["means"]
    groups = [
        [
            row
            for row in document["observations"]
            if row["treatments"][mean["factor"]] == mean["treatment"]
        ]
        for mean in means
    ]
    rows = [
        (_level(document, mean), row["name"], row["value"], row["adjusted"], _interval(mean))
        for mean, group in zip(means, groups, strict=True)
        for row in group
    ]
    unit = document["unit"]
    columns = [Column("treatment"), Column(document["period"]), Column("value", unit)]
    columns += [Column("adjusted", unit), Column("mean", unit)]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for place, (mean, group) in enumerate(zip(means, groups, strict=True)):
            across = place + np.linspace(-0.25, 0.0, len(group))
            axes.plot(across, [row["adjusted"] for row in group], alpha=0.7, **style.points(place))
            margin = mean["high"] - mean["value"]
            axes.errorbar(place + 0.15, mean["value"], margin, color=style.INK, marker="_", ms=10)
        names = [_level(document, mean) for mean in means]
        slant: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if len(max(names, key=len)) * len(names) > 80 else {}
        )
        axes.set_xticks(range(len(means)), names, **slant)
        axes.set(xlabel="treatment", ylabel=labelled(_quantity(document), unit))
        axes.set_xlim(-0.6, len(means) - 0.4)
        axes.grid(False, axis="x")

    caption = (
        f"Each {document['period']} from left to right, and each treatment's mean with its "
        f"{_confidence(document)} interval. {_adjusted_for(document)}"
    )
    return Chart(draw, Table(columns, rows), caption)


def _intervals(document: Document) -> Chart:
    data = _differences(document, "differences")

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        value, low, high = np.array(data.column(1)).T
        places = np.arange(len(value))
        axes.axvline(0, color=style.FAINT, linewidth=0.8)
        axes.errorbar(value, places, xerr=[value - low, high - value], **style.points(0))
        axes.set_yticks(places, data.column(0))
        axes.set_ylim(len(places) - 0.4, -0.6)
        name = f"difference in {_in_words(document['response'])}"
        axes.set_xlabel(labelled(name, data.columns[1].unit))

    return Chart(draw, data, data.caption, height=min(1.0 + 0.3 * len(data.rows), 9.0))


def _weather(document: Document) -> Chart:
    names, observations = document["covariates"], document["observations"]
    labels = [", ".join(row["treatments"].values()) for row in observations]
    columns = [Column("treatment"), Column(_quantity(document), document["unit"])]
    columns += [Column(_in_words(name), document["units"].get(name, "")) for name in names]
    rows = [
        (label, row["value"], *(row["covariates"][name] for name in names))
        for label, row in zip(labels, observations, strict=True)
    ]
    data, across = Table(columns, rows), min(len(names), _MOST_COLUMNS)
    across -= len(names) == _MOST_COLUMNS + 1
    down = -(-len(names) // across)

    def draw(figure: "Figure") -> None:
        response, levels = np.array(data.column(1)), list(dict.fromkeys(labels))
        for place in range(len(names)):
            axes, values = (
                figure.add_subplot(down, across, place + 1),
                np.array(data.column(place + 2)),
            )
            marks = [
                axes.plot(values[own], response[own], **style.points(number))[0]
                for number, own in enumerate(np.equal.outer(levels, labels))
            ]
            axes.set_xlabel(columns[place + 2].label)
        figure.supylabel(columns[1].label, fontsize="medium")
        figure.legend(marks, levels, loc="outside upper center", ncols=min(len(levels), 4))

    caption = f"Each {document['period']} as measured, against what it is adjusted for."
    return Chart(draw, data, caption, height=0.6 + 2.2 * down)
