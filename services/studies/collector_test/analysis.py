"""Tests a collector, and gives the document of `collector-test --json`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from config.site import RigSpec, Site
from daq.errors import InputError, unknown
from models import glass
from models.arrays import Array, Mask
from models.rig import RigError
from models.rigs.collector.description import capacity_name
from models.rigs.collector.testing.conditions import UNGLAZED_LOSS, Operation, conditions
from models.rigs.collector.testing.equation import STEEPEST, TERMS, Balance, Form
from models.rigs.collector.testing.regression import (
    ESSENTIAL,
    LEAST_WINDOWS,
    CollectorFit,
    Estimate,
    fit_collector,
    parameters_of,
)
from services.analysis.fit import readings_by_rig
from services.analysis.recording import Progress, Recording
from services.studies.collector_test.doubts import doubts
from services.studies.collector_test.samples import Samples
from services.wording import counted, duration_text, listed

_EPOCH = date(1970, 1, 1)
_NEEDS_WIND = ("a3", "a6", "a7")
# Wind and sky surely act on a bare absorber. Their terms stand in for one another, so each may
# have a low t-ratio although all are needed. They are dropped only if they are negative.
_OF_ANY_UNGLAZED = {"a3", "a4", "a6"}
# The irradiance at which the power curve is given, in W/m², and the steps of its ΔT, in K.
_CURVE_IRRADIANCE, _CURVE_POINTS = 1000.0, 8


@dataclass(frozen=True)
class Method:
    """The options of `rigwatch collector-test`. Raises `InputError` if one makes no sense."""

    cover: str = "auto"
    edition: int | None = None
    terms: Sequence[str] | None = None
    t_ratio: float = 3.0
    keep_modifier: bool = False
    minutes: float = 10.0
    max_incidence: float = STEEPEST
    hold_out: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.cover not in (covers := ("auto", "glazed", "unglazed")):
            raise InputError(unknown("cover", self.cover, covers))
        if self.edition not in (None, 2013, 2017):
            raise InputError(f"the edition is 2013 or 2017, and not {self.edition!r}.")
        for name, value, least, most in (
            ("t-ratio", self.t_ratio, 0, 100),
            ("averaging time in minutes", self.minutes, 0.5, 120),
            ("largest incidence", self.max_incidence, 10, 180),
        ):
            if not least <= value <= most:
                raise InputError(f"the {name} must be from {least} to {most}, and not {value:g}.")


class Outcome(NamedTuple):
    """A test's document, and what its charts and its site file are made from.

    `predicted` is each sample's power by a fit that did not see its day, or else NaN.
    """

    document: dict[str, Any]
    samples: Samples
    operation: Operation
    predicted: Array
    fit: CollectorFit


def collector_test(
    site: Site,
    spec: RigSpec,
    recording: Recording,
    method: Method,
    progress: Progress = lambda *_: None,
) -> Outcome:
    """Fits the collector equation to a recording, and scores it on days that it did not see."""
    stated = spec.setup.stated
    keeps_modifier = method.keep_modifier or "transversal_modifier" in stated
    form = Form(method.edition or (2013 if "c1" in stated else 2017), keeps_modifier)
    asked = _asked_terms(method, form, spec)
    if (readings := readings_by_rig(site, recording.scans).get(spec.name)) is None:
        raise InputError(f"{spec.name}: there are no readings of its outlet.")
    samples = Samples(spec, readings, form, method.max_incidence)
    fitter = _Fitter(samples, method, asked)
    days = np.unique(samples.days[samples.usable]).tolist()
    held_out = _days_named(method.hold_out, days)
    try:
        fit, is_glazed = fitter.fit(without=held_out)
    except RigError as error:
        raise InputError(f"{spec.name}: {error}") from None

    predicted = np.full(len(samples.time), np.nan)
    for done, day in enumerate(held_out or days):
        progress("scoring the days", done / len(held_out or days))
        try:
            unseen = fit if held_out else fitter.fit(without=[day])[0]
        except RigError:
            continue
        predicted[samples.days == day] = samples.predicted(unseen.values, day)
    residuals = np.where(samples.usable, samples.balance.power - predicted, np.nan)
    used = samples.usable & ~np.isin(samples.days, held_out)
    operation = samples.operation(used)
    document = {
        "rig": spec.name,
        "edition": form.edition,
        "glazed": is_glazed,
        "area": spec.setup.number("area"),
        "files": list(recording.files),
        "samples": int(used.sum()),
        "hours": float(operation.steps.sum()) / 3600,
        "left_out": samples.left_out,
        "parameters": _parameters(fit, form, fitter.sensor_errors(fit, held_out)),
        "dropped": {
            form.name(term): last and _estimate(last) for term, last in fit.dropped.items()
        },
        "before_dropping": {
            form.name(t): _estimate(x) for t, x in fit.before_dropping.estimates.items()
        },
        "held": {form.name(t): x for t, x in fit.values.items() if t not in fit.estimates},
        "power_curve": _curve(fit, operation),
        "held_out": {
            "by": "named days" if held_out else "each day in turn",
            **_score(residuals),
            "days": [
                {"date": _date(day).isoformat(), **_score(residuals[samples.days == day])}
                for day in held_out or days
            ],
        },
        "conditions": [
            condition._asdict()
            | {"terms": list(map(form.name, condition.terms)), "met": condition.is_met}
            for condition in conditions(operation, is_glazed)
        ],
        "warnings": list(doubts(samples, used, fit, is_glazed, residuals)),
    }
    return Outcome(document, samples, operation, predicted, fit)


class _Fitter:
    """Fits some of the days. Every choice, even of the cover, is made from those days alone."""

    def __init__(self, samples: Samples, method: Method, asked: list[str] | None) -> None:
        self._samples, self._method, self._asked = samples, method, asked
        self._windows = samples.windows(60 * method.minutes)
        setup = samples.spec.setup
        loss = setup.number("a1", setup.number("c1", setup.number("loss_coefficient")))
        self._fallbacks = {"a1": loss, "a5": setup.number(capacity_name(setup))}
        self._is_split = bool(glass.is_split_measured(samples.inputs)[samples.usable].any())

    def fit(self, without: Sequence[float]) -> tuple[CollectorFit, bool]:
        """The fit, and whether the collector counts as glazed."""
        windows, method = self._without(self._windows, without), self._method
        if len(windows.time) < LEAST_WINDOWS:
            reasons = [f"{count} for {why}" for why, count in self._samples.left_out.items()]
            raise RigError(
                f"too few readings can be used. A fit needs {LEAST_WINDOWS} averages, each over "
                f"{duration_text(60 * method.minutes)} with no break, and has {len(windows.time)}. "
                f"Of {counted(len(self._samples.time), 'sample')}, these were left out: "
                f"{listed(reasons, 12) or 'none'}."
            )
        is_glazed = method.cover == "glazed"
        if method.cover == "auto":
            is_glazed = parameters_of(windows, ESSENTIAL, {})["a1"] < UNGLAZED_LOSS
        terms = dict.fromkeys(self._asked or (), method.t_ratio)
        if self._asked is None:
            terms = dict.fromkeys(self._usual_terms(is_glazed), method.t_ratio)
            terms |= dict.fromkeys(terms.keys() & _OF_ANY_UNGLAZED, 0.0)
        days = self._samples.spec.setup.place.day_number(windows.time)
        form = self._samples.form
        return fit_collector(windows, days, form, terms, self._fallbacks), is_glazed

    def sensor_errors(self, fit: CollectorFit, without: Sequence[float]) -> dict[str, float]:
        """How far each parameter could be moved by the sensors' stated uncertainties, together."""
        squares = dict.fromkeys(fit.estimates, 0.0)
        for role in self._samples.spec.channels:
            if self._samples.spec.type.roles[role].unit:
                windows = self._samples.windows(60 * self._method.minutes, role)
                moved = parameters_of(self._without(windows, without), list(squares), fit.held)
                squares = {t: x + (moved[t] - fit.values[t]) ** 2 for t, x in squares.items()}
        return {term: float(np.sqrt(square)) for term, square in squares.items()}

    def _without(self, windows: Balance, days: Sequence[float]) -> Balance:
        day_number = self._samples.spec.setup.place.day_number
        ends = windows.time, windows.time - 60 * self._method.minutes
        touches: Mask = np.any([np.isin(day_number(time), days) for time in ends], axis=0)
        return windows.select(~touches)

    def _usual_terms(self, is_glazed: bool) -> Iterator[str]:
        samples = self._samples
        yield from ["b0"] * (not samples.form.keeps_modifier) + ["kd"] * self._is_split + ["a2"]
        if not is_glazed:
            yield "a4"
            if "wind_speed" in samples.spec.channels:
                yield from _NEEDS_WIND if samples.form.edition == 2017 else _NEEDS_WIND[:2]


def _asked_terms(method: Method, form: Form, spec: RigSpec) -> list[str] | None:
    if method.terms is None:
        return None
    known = {form.name(term): term for term in TERMS[: None if form.edition == 2017 else -2]}
    for name in method.terms:
        if name not in known:
            raise InputError(
                f"{name!r} is no term of the {form.edition} edition: {', '.join(known)}."
            )
        if known[name] in _NEEDS_WIND and "wind_speed" not in spec.channels:
            raise InputError(f"{spec.name}: {name} needs a channel for wind_speed.")
        if name == "b0" and form.keeps_modifier:
            raise InputError("b0 cannot be fitted while the site's modifier is kept.")
    return [known[name] for name in method.terms]


def _date(day: float) -> date:
    return _EPOCH + timedelta(day)


def _days_named(words: Sequence[str], days: list[float]) -> list[float]:
    """The days in each ``DATE`` or ``FIRST..LAST``. Either end of a range may be left blank."""
    chosen: set[float] = set()
    for word in words:
        first, is_range, last = word.partition("..")
        try:
            start = date.fromisoformat(first) if first or not is_range else date.min
            end = (date.fromisoformat(last) if last else date.max) if is_range else start
        except ValueError:
            raise InputError(
                f"write the days to hold out as 2026-03-14 or 2026-03-14..2026-03-20, not {word!r}."
            ) from None
        if not (named := {day for day in days if start <= _date(day) <= end}) and days:
            dates = listed([_date(day).isoformat() for day in days])
            raise InputError(f"{word} has no usable readings. The days that have are {dates}.")
        chosen |= named
    if chosen and chosen == set(days):
        raise InputError("every day is held out, so none is left to fit.")
    return sorted(chosen)


def _estimate(estimate: Estimate, before_dropping: Estimate | None = None) -> dict[str, Any]:
    low, high = estimate.interval(before_dropping or estimate)
    return estimate._asdict() | {"low": low, "high": high, "t_ratio": estimate.t_ratio}


def _power(fit: CollectorFit, irradiance: float, excess: float) -> dict[str, Any]:
    return _estimate(*(one.power(irradiance, excess) for one in (fit, fit.before_dropping)))


def _parameters(fit: CollectorFit, form: Form, sensors: dict[str, float]) -> dict[str, Any]:
    parameters = {
        form.name(term): _estimate(fit.estimates[term], fit.before_dropping.estimates[term])
        | {"sensor_uncertainty": sensors[term], "unit": form.unit(term)}
        for term in TERMS
        if term in fit.estimates
    }
    hemispherical = _power(fit, 1.0, 0.0) | {"sensor_uncertainty": None, "unit": ""}
    return parameters | {"eta0_hem": hemispherical}


def _curve(fit: CollectorFit, operation: Operation) -> list[dict[str, float]]:
    """The steady power over the range of ΔT that was tested."""
    least, most = np.quantile(operation.excess, (0.01, 0.99))
    step = next((x for x in (1, 2, 5, 10, 20) if (most - least) / x <= _CURVE_POINTS), 50)
    excesses = step * np.arange(np.floor(least / step), np.ceil(most / step) + 1)
    return [
        {"irradiance": _CURVE_IRRADIANCE, "excess": x, **_power(fit, _CURVE_IRRADIANCE, x)}
        for x in (excesses + 0.0).tolist()
    ]


def _score(residuals: Array) -> dict[str, Any]:
    """The residuals are measured less predicted, in W/m²."""
    known = residuals[~np.isnan(residuals)]
    if not len(known):
        return {"n": 0, "mean_residual": None, "rmse": None}
    rmse = float(np.sqrt(np.mean(known**2)))
    return {"n": len(known), "mean_residual": float(known.mean()), "rmse": rmse}
