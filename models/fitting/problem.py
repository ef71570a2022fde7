"""Robust, bounded least squares on a rig's own model."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.optimize import least_squares

from models.arrays import Array, Mask, Series
from models.fitting import intervals
from models.fitting.misfit import Misfit
from models.rig import Rig, RigError
from models.sharing import sharing
from models.threads import run_all
from models.uncertainty.timeline import USUAL_MARGIN

# Beyond this many standard deviations, a residual pulls no harder (Huber's loss).
_HUBER = 2.0
# Its pull fades from this many times the size that four in five residuals keep under, and is gone
# at twice that (Hampel's loss). The median would not do: errors by day far exceed those by night.
_FADES = 6.0
# The RMS change in kelvin by which each parameter is probed for its derivative.
_PROBE = 0.005

Progress = Callable[[str, float], None]


class Solution(NamedTuple):
    """Fitted values, and what the residuals look like there.

    `scaled` and `jacobian` are in units of `scales`, each target's scatter. `trust` falls from 1
    to 0 for an outlier. `half_widths` are the 95% limits, and `if_sky_known` is what they would be
    under a known clear sky. `pressed` is -1 or 1 for a value at its low or high limit.
    """

    values: Array
    scaled: Array
    jacobian: Array
    scales: Array
    trust: Array
    half_widths: Array
    if_sky_known: Array
    correlations: Array
    pressed: Array


class Problem:
    """Residuals as the optimiser sees them: each target in units of its own scatter.

    `inert` names the parameters that change nothing. It cannot be solved with any.
    """

    least_scale = 1e-3

    def __init__(
        self,
        misfit: Misfit,
        names: Sequence[str],
        progress: Progress,
        like: "Problem | None" = None,
    ) -> None:
        """It is quicker to build `like` one that has these parameters and the same samples."""
        self.misfit, self._progress = misfit, progress
        self.names: Sequence[str] = names
        rig = misfit.rig
        self.low, self.high = np.array(
            [rig.parameters[name].limits for name in names], dtype=float
        ).T
        self.start = np.array([start_value(rig, name) for name in names])
        self.everything = np.ones(len(misfit.time), dtype=bool)
        self._cloud: Array | None = None
        self._group = misfit.target  # residuals that share a scatter
        self._scales = self._trust = np.ones(len(misfit.time))
        self._last: tuple[bytes, Array] = (b"", self._scales)
        self._last_slopes = self._last
        self._from_start = np.zeros(len(misfit.time))
        probed = dict(zip(like.names, like.steps.tolist(), strict=True)) if like else {}
        self.steps: Array = np.array(
            [probed.get(name) or self._probe(i) for i, name in enumerate(names)]
        )
        self.inert: list[str] = [
            name for name, step in zip(names, self.steps, strict=True) if not step
        ]

    def raw(self, values: Array, **changes: Series) -> Array:
        """The residuals in kelvin. `changes` are those of `Misfit.residuals`."""
        if not changes and self._last[0] == values.tobytes():
            return self._last[1]
        residuals = self._run(values, **changes)
        if not changes:
            self._last = values.tobytes(), residuals
        return residuals

    def _run(self, values: Array, **changes: Series) -> Array:
        named = dict(zip(self.names, values.tolist(), strict=True))
        return self.misfit.residuals(named, cloud=self._cloud, **changes)

    def errors(self, values: Array) -> Array:
        """The residuals by which `values` are scored."""
        return self.raw(values)

    def solve(self, values: Array, where: Mask, stage: str) -> Array:
        """The best values on the samples `where`.

        The scatter and the outliers are not known until the model fits, so they are estimated
        again and again.
        """

        def residuals(trial: Array) -> Array:
            try:
                raw = self.raw(trial)
            except RigError:  # a combination that the rig refuses: the optimiser steps back
                return np.full(where.sum(), np.inf)
            self._progress(stage, float(np.sqrt(np.mean(raw[where] ** 2))))
            return self._scaled(raw, where)[where]

        def jacobian(trial: Array) -> Array:
            return self._jacobian(trial, where)[where]

        def loss(squares: Array) -> Any:
            size = np.sqrt(np.maximum(squares, 1.0))
            huber = [np.where(squares > 1, 2 * size - 1, squares), 1 / size]
            return np.array([*huber, (squares > 1) * -0.5 / size**3]) * self._trust[where]

        self._see(where)
        if not values.any():  # the optimiser's first step is as long as the starting point
            values = self.steps
        self._rescale(values, where)
        for _ in range(4):
            values = least_squares(
                residuals,
                values,
                jacobian,
                bounds=(self.low, self.high),
                x_scale=self.steps * 100,
                loss=cast(Any, loss),
                f_scale=_HUBER,
                ftol=1e-5,
                xtol=1e-8,
                max_nfev=40,
            ).x
            scales, trust = self._scales, self._trust
            self._rescale(values, where)
            same_outliers = np.abs(self._trust - trust)[where].mean() < 0.005
            if same_outliers and np.allclose(self._scales, scales, rtol=0.25):
                break
        return values

    def solution(self, values: Array) -> Solution:
        """What can be said of `values`, which `solve` has just found from all the data."""
        misfit = self.misfit
        scaled = self._scaled(self.raw(values), self.everything)
        jacobian, weights = self._jacobian(values, self.everything), self._weights(scaled)
        weighted, residuals = jacobian * weights[:, None], scaled * weights
        by_target = [residuals[misfit.target == index] for index in range(len(misfit.targets))]
        independent = min(len(of_target) / intervals.memory(of_target) for of_target in by_target)
        widths = intervals.half_widths(weighted, residuals, misfit.time, independent)
        # A bias, so it adds in full.
        widths += self._moved_by(values, weighted, weights, [misfit.between_scans()])
        pressed = 1.0 * (self.high - values < self.steps / 10)
        pressed -= values - self.low < self.steps / 10
        between = intervals.correlations(weighted)
        return Solution(
            values, scaled, jacobian, self._scales, self._trust, widths, widths, between, pressed
        )

    def from_sensors(self, values: Array) -> Array:
        """How far the sensors' stated errors could move the `values` of the last `solution`."""
        weights = self._weights(self._scaled(self.raw(values), self.everything))
        weighted = self._jacobian(values, self.everything) * weights[:, None]
        return self._moved_by(values, weighted, weights, self.misfit.sensors_reading_high())

    def _see(self, where: Mask) -> None:
        """Samples that are held out must not help to find the starts."""
        if self.misfit.rig.unknown_starts() and (where != self.misfit.seen).any():
            self.misfit.seen = where
            self._last = self._last_slopes = b"", self._scales

    def _moved_by(
        self, values: Array, weighted: Array, weights: Array, changes: Iterable[Series]
    ) -> Array:
        """How far each of these changes to the data would move the estimates, in quadrature."""
        here = self.raw(values)
        shifts = (self.raw(values, changes=change) - here for change in changes)
        pulls = [weighted.T @ (weights * self._scaled(s, self.everything)) for s in shifts]
        moves = intervals.solve(weighted.T @ weighted, np.reshape(pulls, (-1, len(values))).T)
        return np.asarray(np.linalg.norm(moves, axis=1))

    def _weights(self, scaled: Array) -> Array:
        """The factors that turn the robust loss into least squares."""
        return np.sqrt(self._trust * _HUBER / np.maximum(np.abs(scaled), _HUBER))

    def _slopes(self, values: Array) -> Array:
        if self._last_slopes[0] != values.tobytes():
            here = self.raw(values)
            trials = [(values, here, index, step) for index, step in enumerate(self.steps)]
            with sharing():
                slopes = run_all(self._slope, trials, len(self.misfit.frames.time))
            self._last_slopes = values.tobytes(), np.column_stack(slopes)
        return self._last_slopes[1]

    def _jacobian(self, values: Array, where: Mask) -> Array:
        return np.column_stack([self._scaled(slope, where) for slope in self._slopes(values).T])

    def _scaled(self, raw: Array, where: Mask) -> Array:
        """The error of the one reading that each start came from is fitted too, and removed."""
        from_start, starts = self._from_start * where / self._scales, self.misfit.start
        scaled, trusted = raw / self._scales, from_start * self._trust
        prior_weight = self._scales.min() ** -2
        error = np.bincount(starts, trusted * scaled) / (
            np.bincount(starts, trusted * from_start) + prior_weight
        )
        return np.asarray(scaled - from_start * error[starts])

    def _rescale(self, values: Array, where: Mask) -> None:
        misfit, raw = self.misfit, self.raw(values)
        slow = [role for role in misfit.rig.slow_targets if role in misfit.targets]
        if slow:
            warmer = {role: misfit.inputs[role] + 0.1 for role in slow}
            self._from_start = (self.raw(values, at_start=warmer) - raw) / 0.1
        self._scales, self._trust = np.ones_like(raw), np.ones_like(raw)
        for group in np.unique(self._group[where]):
            members = self._group == group
            median, most = np.quantile(np.abs(raw[members & where]), [0.5, 0.8])
            self._scales[members] = max(1.4826 * median, self.least_scale)
            fades = max(_FADES * most, USUAL_MARGIN)
            self._trust[members] = np.clip(2 - np.abs(raw[members]) / fades, 0.0, 1.0)

    def _slope(self, values: Array, here: Array, index: int, step: float) -> Array:
        for signed in (step, -step):
            moved = values.copy()
            moved[index] += signed
            if self.low[index] <= moved[index] <= self.high[index]:
                try:
                    return (self._run(moved) - here) / signed
                except RigError:
                    continue
        return np.zeros_like(here)

    def _probe(self, index: int) -> float:
        """A step in one parameter that moves the model a little, but clearly. 0 if none does."""
        here, width = self.raw(self.start), self.high[index] - self.low[index]
        step = abs(self.start[index]) / 1000 or width / 1e7
        while step < width:
            if (
                moved := step * np.sqrt(np.mean(self._slope(self.start, here, index, step) ** 2))
            ) > 1e-6:
                largest = abs(self.start[index]) / 50 or width / 100
                return float(min(step * _PROBE / moved, max(largest, step)))
            step *= 10
        return 0.0


def start_value(rig: Rig, name: str) -> float:
    """The stated value of a parameter. Raises `RigError` if a fit cannot start from it."""
    declared, value = rig.parameters[name], rig.setup.parameters.get(name)
    if declared.whole or declared.columns or isinstance(value, tuple):
        raise RigError(f"{name} is a count, a switch or a table, and cannot be fitted.")
    if (value is None and declared.limits[0] != 0) or (declared.automatic and not value):
        raise RigError(f"give {name} a value in the site file, for the fit to start from.")
    return float(value or 0.0)
