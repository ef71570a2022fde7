"""A rig put into service in a weather record: its setup, its inputs, and one run's totals."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from config.problems import Problems
from config.steady import Values, laid_over, read_values
from config.values import parse_parameter
from daq.errors import InputError, nearest
from models import insolation, stepping
from models.arrays import Array, Series, part
from models.duty import PRICES, WHOLE_YEAR, Duty, Terms, Total, duty_of
from models.outdoors import WEATHER_ROLES
from models.parameters import Value
from models.rig import Rig, RigError, Setup
from models.sharing import sharing
from models.sun import DAY
from models.transposition import HORIZONTAL_ROLES
from services.studies.subject import Subject
from simulator.year import Year

_IN_PLANE = ("poa_global", "poa_direct", "poa_diffuse")
_BY_THE_SUN = (*_IN_PLANE, *HORIZONTAL_ROLES, "incidence", "tracker_angle")
_FROM_THE_FILE = frozenset({*WEATHER_ROLES, *_BY_THE_SUN})
# The rig runs through the record's first days twice, so that it starts as it goes on.
_WARM_UP = 3 * DAY


class Quantity(NamedTuple):
    """The label and the unit of a result."""

    label: str
    unit: str


def read_service_values(subject: Subject, values: Mapping[str, object]) -> Values:
    """As `read_values`, for a rig in service. Its sunshine is the file's, and it takes prices."""
    model, problems, prices = subject.preset.type, Problems(), {}
    for name, value in values.items():
        with problems.at(name):
            if name in _BY_THE_SUN:
                raise InputError("the sunshine comes from the weather file. Set tilt and azimuth.")
            if name in PRICES:
                prices[name] = parse_parameter(PRICES[name], value)
            elif (meant := nearest(name, [*model.inputs, *model.parameters, *PRICES])) in PRICES:
                raise InputError(f"unknown role or parameter {name!r}. Did you mean {meant!r}?")
    problems.raise_any()
    roles, parameters = read_values(
        subject.preset, {name: value for name, value in values.items() if name not in PRICES}
    )
    return Values(roles, parameters | prices)


class InService:
    """A subject in a year's weather, with `values` for some of its parameters and roles.

    Raises `InputError` for a wrong name or value.
    """

    def __init__(
        self, subject: Subject, year: Year, values: Mapping[str, object], moves: Mapping[str, Value]
    ) -> None:
        self._model = subject.preset.type
        self._duty: Duty = duty_of(self._model)
        self._year, self._reference = year, subject.preset.reference
        self.steps = year.in_steps(self._duty.sample)
        try:
            setup, self.notes = self._setup(subject, values)
            self.rig = self._model(setup.changed(moves))
        except RigError as error:
            raise InputError(f"{subject.name}: {error}") from None
        self.notes += self._doubts_about(self.rig)

    def _setup(self, subject: Subject, values: Mapping[str, object]) -> tuple[Setup, list[str]]:
        given, parameters = read_service_values(subject, values)
        weather = self.steps.weather
        recorded = {role for role in WEATHER_ROLES if not np.isnan(weather.get(role, np.nan)).all()}
        recorded = (recorded | set(_IN_PLANE)) & set(self._model.inputs)
        base = subject.setup
        # A site's constant stands in for a sensor, and the file has that sensor.
        replaced = {*recorded, *_BY_THE_SUN}
        constants = laid_over({r: x for r, x in base.constants.items() if r not in replaced}, given)
        sensed = dict.fromkeys(base.measured - _FROM_THE_FILE | recorded, np.nan)
        measured = frozenset(laid_over(sensed, constants)) - constants.keys()
        if "max_step" in parameters and "max_step" not in values:
            parameters["max_step"] = self._duty.max_step
        # An uncertainty that was stated for one value says nothing of another.
        spreads = {name: x for name, x in base.spreads.items() if name not in values}
        setup = Setup(parameters, self._year.place, measured, constants, spreads)
        names = frozenset(values)
        terms = Terms(base.parameters, names, subject.own | names, self._reference, self._year.days)
        return self._duty.arrange(setup, terms)

    def _doubts_about(self, rig: Rig) -> list[str]:
        """Notes on what is probably not meant."""
        notes, (tilt, azimuth), latitude = [], rig.plane, self._year.place.latitude
        poleward = math.copysign(1, latitude) * math.cos(math.radians(azimuth))
        if tilt > 10 and abs(latitude) > 15 and poleward > 0.5 and not rig.turns:
            notes.append(f"it faces away from the equator, with azimuth = {azimuth:g}.")
        has_cost = bool(rig.setup.parameters.keys() & {"cost", "cost_per_m2"})
        if has_cost != bool(self._duty.prices(rig)):
            notes.append("a payback needs a cost and an energy_price.")
        elif has_cost and self._year.days < WHOLE_YEAR:
            notes.append("a payback needs a whole year of weather.")
        made_up = rig.setup.measured & set(rig.inputs) - _FROM_THE_FILE
        if made_up and type(self._duty).inputs is Duty.inputs:
            names = ", ".join(sorted(made_up))
            notes.append(f"{names}: as the simulator makes it up. Set a value to hold it fixed.")
        return notes

    def _inputs(self, rig: Rig, weather: Series) -> dict[str, Array]:
        setup = rig.setup
        known = {role: x for role, x in weather.items() if role in setup.measured}
        known |= {angle: weather[angle] for angle in ("solar_elevation", "solar_azimuth")}
        inputs = rig.complete(self.steps.time, known)
        beam, diffuse = insolation.tilted(weather, inputs["surface_tilt"], inputs["incidence"])
        inputs |= dict(zip(_IN_PLANE, (beam + diffuse, beam, diffuse), strict=True))
        inputs |= self._duty.inputs(rig, inputs)
        for role in (role for role in rig.required if np.isnan(inputs[role]).any()):
            if role not in self._reference or role in WEATHER_ROLES:
                raise RigError(f"the weather has no {role}. Give it as {role}=VALUE.")
            inputs[role] = np.full_like(inputs["time"], self._reference[role])
        return inputs

    @sharing()
    def results(self, rig: Rig, weather: Series) -> tuple[dict[str, Quantity], dict[str, Array]]:
        """Runs the rig. Each result has a number for each month, and then one for them all."""
        inputs = self._inputs(rig, weather)
        steps = np.full(len(inputs["time"]), self.steps.length)
        first = slice(round(_WARM_UP / self.steps.length))
        start = part(inputs, slice(1))
        start |= {role: np.maximum(start["temp_air"], 10.0) for role in _temperatures(rig)}
        state = stepping.start_anyway(rig, start)
        state, _ = stepping.run(rig, state, steps[first], part(inputs, first))
        _, outputs = stepping.run(rig, state, steps, inputs)
        totals = self._duty.totals(rig, inputs, outputs)
        quantities = {name: Quantity(total.label, total.unit) for name, total in totals.items()}
        values = {name: self._summed(total) for name, total in totals.items()}
        for name, years in self._paybacks(rig, values).items():
            quantities[name] = Quantity(name.replace("_", " against "), "year")
            values[name] = np.array([*[np.nan] * len(self.steps.months), years])
        return quantities, values

    def _summed(self, total: Total) -> Array:
        def sums(rate: Array) -> Array:
            monthly = np.add.reduceat(rate, self.steps.firsts) * self.steps.length / 3600
            return np.append(monthly, monthly.sum())

        if total.per is None:
            return sums(total.rate)
        per = sums(total.per)
        return sums(total.rate) / np.where(per > 0, per, np.nan)

    def _paybacks(self, rig: Rig, values: Mapping[str, Array]) -> dict[str, float]:
        """Simple paybacks in years. One that never comes is NaN."""
        setup, prices = rig.setup, self._duty.prices(rig)
        if not (prices and setup.parameters.keys() & {"cost", "cost_per_m2"}):
            return {}
        if self._duty.saving is None or self._duty.saving not in values:
            raise RigError("it saves no energy by itself, so it has no payback.")
        cost = setup.number("cost", 0.0)
        if "cost_per_m2" in setup.parameters:
            cost += setup.number("cost_per_m2") * self._duty.area(rig)
        days = self._year.days
        years = round(days / 365) if abs(days / 365 - round(days / 365)) < 0.01 else days / 365
        saved = values[self._duty.saving][-1] / years if days >= WHOLE_YEAR else np.nan
        return {name: cost / (x * saved) if x * saved > 0 else np.nan for name, x in prices.items()}


def _temperatures(rig: Rig) -> list[str]:
    return [role for role in rig.targets if rig.roles[role].unit == "degC"]
