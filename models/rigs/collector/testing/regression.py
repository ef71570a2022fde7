"""Fits the collector equation, and drops the terms that the readings do not support."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from models.arrays import Array
from models.rig import RigError
from models.rigs.collector.description import CERTIFIED_BEAM
from models.rigs.collector.testing.equation import Balance, Form
from models.statistics.regression import (
    are_independent,
    jackknife_error,
    least_squares,
    without_each_block,
)

# Every collector has these terms. They stay, whatever their t-ratios.
ESSENTIAL = ("eta0", "a1", "a5")
# The readings are cut into this many blocks in time. More would be too short to be independent.
_BLOCKS = 12
LEAST_WINDOWS = 2 * _BLOCKS


class Estimate(NamedTuple):
    """A parameter and its standard error. `day_error` is the same from leaving out whole days.

    That one shows the errors that last all day. With few days it also shows how much rests on one
    of them, so it widens the interval but does not decide whether a term stays.
    """

    value: float
    standard_error: float
    day_error: float | None = None

    @property
    def t_ratio(self) -> float:
        return self.value / self.standard_error if self.standard_error else np.inf

    @property
    def margin(self) -> float:
        """The half width of its 95% interval."""
        error = max(self.standard_error, self.day_error or 0.0)
        return float(special.stdtrit(_BLOCKS - 1, 0.975)) * error

    def interval(self, before_dropping: "Estimate") -> tuple[float, float]:
        """Its 95% interval, widened to hold that of the fit with all terms.

        A dropped term may well be real. Those that stay then stand in for it, and are wrong by
        more than their own errors.
        """
        both = (self, before_dropping)
        return min(x.value - x.margin for x in both), max(x.value + x.margin for x in both)


class CollectorFit(NamedTuple):
    """The `estimates` by term, the `dropped` terms with their last ones, and the `held` values.

    A dropped term has no estimate if nothing in the readings tells it from the others. `replicas`
    are the regression's coefficients with each block left out, and then with each day.
    """

    estimates: dict[str, Estimate]
    dropped: dict[str, Estimate | None]
    held: dict[str, float]
    usual_kd: float
    replicas: list[Array]
    first: "CollectorFit | None" = None

    @property
    def before_dropping(self) -> "CollectorFit":
        """The fit with every term that was tried."""
        return self.first or self

    @property
    def values(self) -> dict[str, float]:
        """The value of every term that the collector has."""
        values = {term: estimate.value for term, estimate in self.estimates.items()} | self.held
        return {"kd": self.usual_kd - values.get("b0", 0.0)} | values

    def derived(self, weights: Mapping[str, float]) -> Estimate:
        """A weighted sum of the terms' coefficients, in which b0 and Kd come multiplied by η0."""
        values = self.values
        value = sum(
            weight * values.get(term, 0.0) * (values["eta0"] if term in ("b0", "kd") else 1)
            for term, weight in weights.items()
        )
        weights = dict(weights)
        if "kd" not in self.estimates:
            diffuse = weights.get("kd", 0.0)
            weights["eta0"] = weights.get("eta0", 0.0) + self.usual_kd * diffuse
            weights["b0"] = weights.get("b0", 0.0) - diffuse
        vector = np.array([weights.get(term, 0.0) for term in self.estimates])
        return Estimate(value, *(float(jackknife_error(x @ vector)) for x in self.replicas))

    def power(self, irradiance: float, excess: float) -> Estimate:
        """The steady W/m² in a clear sky's normal sunshine, with u′ and ΔL at zero."""
        sunshine = {"eta0": CERTIFIED_BEAM * irradiance, "kd": (1 - CERTIFIED_BEAM) * irradiance}
        losses = {f"a{n}": -excess * abs(excess) ** (p - 1) for n, p in ((1, 1), (2, 2), (8, 4))}
        return self.derived(sunshine | losses)


def fit_collector(
    windows: Balance,
    days: Array,
    form: Form,
    candidates: Mapping[str, float],
    fallbacks: Mapping[str, float],
) -> CollectorFit:
    """Fits the `candidates`, and drops the weakest in turn until each has its least t-ratio.

    `days` numbers the day of each window. An essential term that comes out impossible is held at
    its value in `fallbacks`. Raises `RigError` if η0 does.
    """
    fitted, dropped, held = list(ESSENTIAL[:1]), dict[str, Estimate | None](), dict[str, float]()
    for term in dict.fromkeys([*ESSENTIAL[1:], *candidates]):
        if are_independent(windows.columns([*fitted, term])):
            fitted.append(term)
        elif term in ESSENTIAL:
            held[term] = fallbacks[term]
        else:
            dropped[term] = None
    groups, first = _groups(days), None
    while True:
        columns, power = windows.columns(fitted), _less_held(windows, held)
        replicas = [without_each_block(columns, power, blocks) for blocks in groups]
        values = parameters_of(windows, fitted, held)
        errors = np.array([jackknife_error(_unmixed(x, fitted)) for x in replicas]).T
        estimates = {
            t: Estimate(values[t], *e) for t, e in zip(fitted, errors.tolist(), strict=True)
        }
        fit = CollectorFit(estimates, dict(dropped), dict(held), windows.usual_kd, replicas, first)
        first = first or fit
        impossible = [t for t in fitted if not form.limits(t)[0] <= values[t] <= form.limits(t)[1]]
        optional = [term for term in fitted if term not in ESSENTIAL]
        weak = [t for t in optional if t in impossible or estimates[t].t_ratio < candidates[t]]
        if not weak and not impossible:
            return fit
        if weak:
            worst = min(weak, key=lambda term: estimates[term].t_ratio)
            dropped[worst] = estimates[worst]
        elif (worst := impossible[-1]) != "eta0":
            held[worst] = fallbacks[worst]
        else:
            raise RigError(
                f"η0 comes out as {values['eta0']:.3g}, which is impossible. Check the area, the "
                "flow's unit, and that the inlet and the outlet are not exchanged."
            )
        fitted.remove(worst)


def parameters_of(
    windows: Balance, fitted: Sequence[str], held: Mapping[str, float]
) -> dict[str, float]:
    """The values of just the terms in `fitted`, by least squares. The first must be η0."""
    coefficients = least_squares(windows.columns(fitted), _less_held(windows, held)).coefficients
    return dict(zip(fitted, _unmixed(coefficients, fitted).tolist(), strict=True))


def _less_held(windows: Balance, held: Mapping[str, float]) -> Array:
    return windows.power - sum(value * windows.terms[term] for term, value in held.items())


def _unmixed(coefficients: Array, fitted: Sequence[str]) -> Array:
    """The parameters: b0 and Kd are their coefficients over η0."""
    peak = coefficients[..., :1]
    return coefficients / np.where(np.isin(fitted, ("b0", "kd")) & (peak != 0), peak, 1.0)


def _groups(days: Array) -> list[NDArray[np.intp]]:
    """Ways to cut the windows into blocks.

    Errors that last a whole day need blocks of whole days, where the usual blocks are shorter.
    """
    _, by_day = np.unique(days, return_inverse=True)
    blocks = np.arange(len(days)) * _BLOCKS // len(days)
    return [blocks, by_day] if 3 <= by_day.max() + 1 < 2 * _BLOCKS else [blocks]
