"""Uncertainty budgets, as in the GUM (JCGM 100:2008), from the ensemble's own members.

Every uncertainty here is a 95% limit. The sources are taken as independent.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series
from models.rig import Rig
from models.uncertainty.ensemble import Ensemble, EnsembleResult

WEATHER, MODEL = "weather that is not measured", "the model's own error"
REFERENCE = "reference "
# The coverage factor k: a 95% limit is this many standard uncertainties.
COVERAGE = 2.0


class Contribution(NamedTuple):
    """One source of error, with its typical `value` and its `uncertainty`, if it has just one.

    `shift` is how far the result moves if the source is higher by its uncertainty.
    """

    source: str
    shift: float
    value: float = math.nan
    uncertainty: float = math.nan


class Budget(NamedTuple):
    """A result, and what its uncertainty is made of, largest first."""

    value: float
    contributions: Sequence[Contribution]

    @property
    def uncertainty(self) -> float:
        return math.hypot(*(each.shift for each in self.contributions))

    def times(self, factor: float) -> "Budget":
        """The same budget in another unit."""
        scaled = [each._replace(shift=factor * each.shift) for each in self.contributions]
        return Budget(factor * self.value, scaled)

    def shares(self) -> dict[str, float]:
        """Each source's share of the variance, from 0 to 1."""
        total = self.uncertainty
        return {each.source: (each.shift / total) ** 2 for each in self.contributions}


class Means:
    """The running means of some series, each over the chosen samples at which it is known."""

    def __init__(self) -> None:
        self._sums: dict[str, Array] = {}

    def add(self, series: Series, chosen: Mask) -> None:
        for name, values in series.items():
            known = values[chosen & np.isfinite(values)]
            self._sums[name] = self._sums.get(name, 0.0) + np.array([known.sum(), len(known)])

    def __call__(self) -> dict[str, float]:
        sums = self._sums.items()
        return {name: float(total / count) if count else math.nan for name, (total, count) in sums}


class Sources:
    """The mean readings and uncertainties behind one result, which its budget quotes."""

    def __init__(self) -> None:
        self._values, self._uncertainties = Means(), Means()

    def add(self, inputs: Series, uncertainty: Series, chosen: Mask) -> None:
        self._values.add({role: inputs[role] for role in uncertainty}, chosen)
        self._uncertainties.add(uncertainty, chosen)

    def budget(
        self, value: float, shifts: Mapping[str, float], rig: Rig, reference: Rig | None
    ) -> Budget:
        """The budget of a result that each source moves by its entry in `shifts`."""
        values, uncertainties = self._values(), self._uncertainties()
        known = {role: (values[role], uncertainties[role]) for role in values} | _parameters(rig)
        if reference:
            known |= {REFERENCE + name: pair for name, pair in _parameters(reference).items()}
        # A smaller shift is the rounding error of a source that cancels.
        least = 1e-9 * abs(value)
        found = (Contribution(n, x, *known.get(n, ())) for n, x in shifts.items() if abs(x) > least)
        return Budget(value, sorted(found, key=lambda each: -abs(each.shift)))


class ExpectedBudget:
    """Gathers the budget of a target's expected value, as its sensor would read it.

    A source's shift changes with time. It counts with its root mean square, and its mean's sign.
    """

    def __init__(self, role: str, ensemble: Ensemble, margin: float) -> None:
        self._role, self._ensemble, self._margin = role, ensemble, margin
        self._sources, self._means, self._squares = Sources(), Means(), Means()

    def add(
        self, result: EnsembleResult, inputs: Series, uncertainty: Series, compared: Mask
    ) -> None:
        role, ensemble = self._role, self._ensemble
        row, chosen = ensemble.targets.index(role), compared & ~np.isnan(inputs[role])
        names = (*ensemble.parameters, *ensemble.uncertain_inputs)
        shifts = {name: result.sensitivities[name][row] for name in names}
        band = result.bands[role]
        shifts[WEATHER] = np.maximum(band.most - band.expected, band.expected - band.least)
        shifts[role] = uncertainty[role]
        self._means.add(shifts | {"expected": band.expected}, chosen)
        self._squares.add({name: shift**2 for name, shift in shifts.items()}, chosen)
        self._sources.add(inputs, uncertainty, chosen)

    def budget(self) -> Budget | None:
        """The budget, or None if the target was never compared with the model."""
        means = self._means()
        if math.isnan(value := means.get("expected", math.nan)):
            return None
        shifts = {n: math.copysign(math.sqrt(x), means[n]) for n, x in self._squares().items()}
        return self._sources.budget(value, shifts | {MODEL: self._margin}, self._ensemble.rig, None)


def figure_shifts(by_member: Array, scenarios: int, sources: Sequence[str]) -> dict[str, float]:
    """How far each source moves a figure. In quadrature, they give the figure's uncertainty.

    >>> figure_shifts(np.array([10.0, 7.0, 11.0, 12.0, 8.0]), 2, ["flow"])
    {'flow': 2.0, 'weather that is not measured': 3.0}
    """
    moves = np.nan_to_num(by_member[1:] - by_member[0])
    halves = (moves[scenarios::2] - moves[scenarios + 1 :: 2]) / 2
    weather = float(np.max(np.abs(moves[:scenarios]), initial=0.0))
    return dict(zip(sources, halves.tolist(), strict=True)) | {WEATHER: weather}


def spread_of(rig: Rig, name: str) -> float:
    """The uncertainty of a parameter that is one number."""
    declared = rig.parameters[name].spread_at(rig.setup.array(name))
    return float(rig.setup.spreads.get(name, declared))


def _parameters(rig: Rig) -> dict[str, tuple[float, float]]:
    values = rig.setup.parameters.items()
    return {name: (x, spread_of(rig, name)) for name, x in values if not isinstance(x, tuple)}
