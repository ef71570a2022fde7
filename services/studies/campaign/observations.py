"""Turns a table's rows into an experiment's observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from models.arrays import Array
from models.statistics.design import Factor, Observations
from services.studies.campaign import table
from services.studies.campaign.question import MODEL, WEATHER, Question
from services.studies.campaign.rows import Rows
from services.studies.campaign.table import NightTable
from services.wording import listed

# The weather to adjust for, with the most telling first, since a short campaign has room for few.
WEATHER_COLUMNS = (
    *("poa_global", "ghi", "longwave_down", "relative_humidity", "temp_dew"),
    *("temp_air", "wind_speed"),
)
# Each of these stands in for the other.
_TWINS = {"ghi": "poa_global", "temp_dew": "relative_humidity"}
# Mean sunshine that stays under this, in W/m², is a pyranometer's offset or twilight.
_DARK = 20.0
# Each quantity of the weather that is taken by itself needs this many spare nights.
_NIGHTS_EACH = 3


@dataclass(frozen=True)
class Sample:
    """The observations, and how they came from the table.

    `names` say which night each is.
    `left_out` has a reason for each of the table's rows that does not count. `weather` has all
    that is known of it, whether or not it is adjusted for.
    """

    observations: Observations
    response: str
    control: str | None
    period: str
    names: list[str]
    left_out: list[str]
    weather: dict[str, Array]
    notes: list[str]


def sample_of(nights: NightTable, question: Question) -> Sample:
    """Raises `InputError` if the table cannot answer the question."""
    factors = _factors(nights, question)
    response = _response(nights, question, factors)
    control = question.control and (nights.find(question.control) or question.control)
    if control == response:
        raise InputError(f"{control} cannot be its own control.")
    covariates = _named_covariates(nights, question, [response, *factors])
    cells = list(zip(*factors.values(), strict=True))

    rows = Rows(nights)
    values = rows.paired(response, control)
    rows.keep_to(question.rigs)
    for name, labels in factors.items():
        rows.leave_out((not label for label in labels), f"no {name}")
    for name, numbers in covariates.items():
        rows.leave_out(np.isnan(numbers), f"no {name}")
    rows.leave_out_alarms(cells, question.alarms)
    groups, notes = rows.grouped(cells)

    def by_observation(numbers: Array) -> Array:
        return np.array([numbers[own].mean() for own in groups])

    def factor(labels: Sequence[str], first: str | None = None) -> Factor:
        return Factor([" + ".join(sorted({labels[row] for row in own})) for own in groups], first)

    names = [rows.name(own[0]) for own in groups]
    chosen = {name: factor(labels, question.baseline) for name, labels in factors.items()}
    on_rig, of_night = factor(rows.rigs), Factor(names)
    is_blocked = np.mean(of_night.counts[of_night.codes] > 1) > 0.5 and rows.column not in factors
    blocks = {rows.column: of_night} if is_blocked else {}
    series = next(iter(chosen.values())).codes * is_blocked
    if len(on_rig.levels) > 1:
        series = on_rig.codes
        blocks |= {} if nights.find(table.RIG) in factors else {table.RIG: on_rig}
    measured = _weather(nights, [response, control, *factors])
    weather = {name: by_observation(numbers) for name, numbers in measured.items()}
    adjusted = {name: by_observation(numbers) for name, numbers in covariates.items()}
    if WEATHER in question.adjustments and not is_blocked:
        room = len(groups) - len({cells[own[0]] for own in groups})
        adjusted |= _room_for(weather, adjusted, room, rows.period, notes)
    lags = _lags([rows.dates[own[0]] for own in groups], series)
    observations = Observations(by_observation(values), chosen, blocks, adjusted, lags)
    return Sample(
        observations, response, control, rows.period, names, rows.left_out, weather, notes
    )


def _factors(nights: NightTable, question: Question) -> dict[str, list[str]]:
    """The labels of each factor. With no column of treatments, the rigs are compared."""
    names = [nights.need(name) for name in question.by]
    names = names or list(filter(None, map(nights.find, (table.TREATMENT, table.RIG))))[:1]
    if not names and question.control:
        return {table.TREATMENT: [question.response or table.TREATMENT] * len(nights)}
    if not names:
        raise InputError(
            f"{nights.source} has no column called {table.TREATMENT}. Name the one that holds the "
            f"treatments with --by: {listed(list(nights.columns), 12, 'or')}."
        )
    return {name: nights.labels(name) for name in names}


def _response(nights: NightTable, question: Question, factors: dict[str, list[str]]) -> str:
    if question.response is not None:
        if (response := nights.need(question.response)) in factors:
            raise InputError(f"{response} cannot be both the response and a treatment.")
        return response
    taken = (*table.RESERVED, *WEATHER_COLUMNS, *factors, *question.adjust, question.control or "")
    free = [name for name in nights.columns if name not in set(map(nights.find, taken))]
    if len(free) != 1:
        choices = listed(free or list(nights.columns), 12, "or")
        raise InputError(f"name the column to compare with --response: {choices}.")
    return free[0]


def _named_covariates(nights: NightTable, question: Question, taken: list[str]) -> dict[str, Array]:
    if MODEL in question.adjustments and not nights.find(table.EXPECTED):
        raise InputError(
            f"{nights.source}: there is no {table.EXPECTED} value of {taken[0]} to adjust for. "
            "A model gives one for a rig's figures and targets."
        )
    words = (table.EXPECTED if word == MODEL else word for word in question.adjustments)
    names = [nights.need(word) for word in words if word != WEATHER]
    for name in set(names) & set(taken):
        raise InputError(f"{name} is what is being compared, so it cannot be adjusted for.")
    return {name: nights.numbers(name) for name in names}


def _weather(nights: NightTable, taken: Sequence[str | None]) -> dict[str, Array]:
    weather = {}
    for role in WEATHER_COLUMNS:
        name = nights.find(role)
        if name and name not in taken and not nights.find(_TWINS.get(role, "")):
            numbers = nights.numbers(name)
            if role not in WEATHER_COLUMNS[:2] or (numbers > _DARK).any():
                weather[name] = numbers
    return weather


def _room_for(
    weather: dict[str, Array], adjusted: dict[str, Array], room: int, period: str, notes: list[str]
) -> dict[str, Array]:
    """As much of the weather as the nights have room for. The response plays no part in this."""
    blank = [name for name, values in weather.items() if np.isnan(values).any()]
    names = [name for name in weather if name not in (*blank, *adjusted) and np.ptp(weather[name])]
    count = max(room // _NIGHTS_EACH - len(adjusted), 0)
    if blank:
        notes.append(f"{listed(blank)} is blank on some {period}s, so it is not adjusted for.")
    if names[count:]:
        notes.append(f"there are too few {period}s to adjust for {listed(names[count:])}.")
    return {name: weather[name] for name in names[:count]}


def _lags(dates: list[str], series: NDArray[np.intp]) -> Array | None:
    """The nights between each two observations. Labels that are no ISO dates count in turn."""
    if not all(dates):
        return None
    numbers: Sequence[float]
    try:
        numbers = [
            int(day) if day.isdecimal() else date.fromisoformat(day[:10]).toordinal()
            for day in dates
        ]
    except ValueError:
        numbers = Factor(dates).codes.tolist()
    lags = np.abs(np.subtract.outer(numbers, numbers)).astype(float)
    lags = np.where(np.equal.outer(series, series), np.maximum(lags, 1.0), np.inf)
    np.fill_diagonal(lags, 0.0)
    return lags
