"""Breaks a run's figures down by night or day, and by source of uncertainty.

It observes the tracker, so the parts come from the same numbers as the totals.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from models.arrays import Array, Mask, part
from models.detection.residuals import ModelRun
from models.evaluation.budget import Budget, ExpectedBudget, Sources, figure_shifts
from models.evaluation.curves import CurvePoints, curves_of
from models.figures import Figure, Hourly, Ratio
from models.rig import Rig
from models.uncertainty.ensemble import EnsembleResult
from models.uncertainty.pairing import RATIO, RATIO_FIGURE
from models.uncertainty.statistics import FigureStatistics

_LEAST_POINTS = 3


class Periods:
    """A rig's nights, from solar noon to solar noon, if it works by night. Otherwise its days."""

    def __init__(self, rig: Rig) -> None:
        by_night = any(figure.over_run == "nightly" for figure in rig.figures.values())
        self.noun = "night" if by_night else "day"
        self._numbers = rig.setup.place.night_number if by_night else rig.setup.place.day_number

    def split(self, time: Array) -> Iterable[tuple[date, slice]]:
        """The periods of rising times. A night has the date of its evening."""
        numbers = self._numbers(time)
        firsts = np.flatnonzero(np.diff(numbers, prepend=-np.inf)).tolist()
        for first, end in pairwise([*firsts, len(time)]):
            yield date(1970, 1, 1) + timedelta(days=numbers[first]), slice(first, end)


class Breakdown:
    """One rig's results in detail. Give `observe` to its tracker.

    `judged` has the seconds of each period in which the model applied.
    """

    def __init__(self, rig: Rig, reference: Rig | None = None) -> None:
        self.rig, self.periods, self._reference = rig, Periods(rig), reference
        self.judged: dict[date, float] = defaultdict(float)
        self._figures: dict[str, Figure] = {**rig.figures, RATIO: RATIO_FIGURE}
        self._totals: dict[str, FigureStatistics] = defaultdict(FigureStatistics)
        self._by_period: dict[tuple[str, date], FigureStatistics] = defaultdict(FigureStatistics)
        self._sources: dict[str, Sources] = defaultdict(Sources)
        self._names: Sequence[str] = ()
        self._expected: dict[str, ExpectedBudget] = {}
        self._curves = [CurvePoints(rig, curve) for curve in curves_of(rig)]

    def observe(self, run: ModelRun, believed: Mask) -> None:
        """Takes in a batch."""
        for day, span in self.periods.split(run.frames.time):
            self.judged[day] += float(run.timeline.steps[span] @ run.judged[span])
        for span, result in run.results:
            self._add(run, span, result, believed[span])

    def figure(self, name: str, days: Iterable[date]) -> tuple[float, float] | None:
        """A figure over some periods, with its uncertainty. An hourly figure has none."""
        parts = [self._by_period[name, day] for day in days if (name, day) in self._by_period]
        if not parts:
            return None
        sums, count = np.sum([each.sums for each in parts], axis=0), sum(p.count for p in parts)
        together = FigureStatistics(sums.tolist(), parts[0].scenarios, count)
        return together.estimate(self._figures[name])

    def figure_budgets(self) -> dict[str, Budget]:
        """The budget of each figure that has a value and an uncertainty."""
        budgets = {}
        for name, totals in self._totals.items():
            if (values := totals.by_member(self._figures[name])) is not None:
                shifts = figure_shifts(values, totals.scenarios, self._names)
                budgets[name] = self._sources[name].budget(
                    float(values[0]), shifts, self.rig, self._reference
                )
        return {
            name: budgets[name]
            for name in self._figures
            if name in budgets and budgets[name].contributions
        }

    def expected_budgets(self) -> dict[str, Budget]:
        """The budget of each target that was compared with the model."""
        budgets = ((role, gathered.budget()) for role, gathered in self._expected.items())
        return {role: budget for role, budget in budgets if budget and budget.contributions}

    def curve(self) -> CurvePoints | None:
        """The best curve for which there are enough hours."""
        return next((each for each in self._curves if len(each.points) >= _LEAST_POINTS), None)

    def _add(self, run: ModelRun, span: slice, result: EnsembleResult, believed: Mask) -> None:
        inputs, uncertainty = part(run.frames.values, span), part(run.frames.uncertainty, span)
        time, steps, place = inputs["time"], run.timeline.steps[span], self.rig.setup.place
        self._names = result.sources
        for name, terms in result.figures.items():
            figure, first = self._figures[name], terms.members[0]
            known = believed & ~np.isnan(
                np.vstack(first[:2] if isinstance(first, Ratio) else [first])
            ).any(axis=0)
            self._totals[name].add(figure, terms, believed, time, steps, place)
            self._sources[name].add(inputs, uncertainty, known)
            for day, some in (
                () if isinstance(figure.over_run, Hourly) else self.periods.split(time)
            ):
                if known[some].any():
                    of_day = np.zeros_like(known)
                    of_day[some] = known[some]
                    self._by_period[name, day].add(figure, terms, of_day, time, steps, place)
        for role, compared in run.compared.items():
            if role not in self._expected:
                monitored = run.monitored
                self._expected[role] = ExpectedBudget(
                    role, monitored.ensemble, monitored.policy.margin
                )
            self._expected[role].add(result, inputs, uncertainty, compared[span])
        for points in self._curves:
            points.add(inputs, result.figures, believed, steps)
