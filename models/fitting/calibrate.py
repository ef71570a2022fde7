"""Fits a rig's parameters on its healthy data, and refuses a result that cannot be trusted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.episodes import clock_time
from models.fitting import departures, doubts
from models.fitting.cloud import CloudyProblem, cloud_reach, prior_spread
from models.fitting.failures import total_failures
from models.fitting.likelihood import LikelihoodProblem, Noise
from models.fitting.misfit import Misfit
from models.fitting.periods import Period, under_concern, without
from models.fitting.problem import Problem, Progress, Solution, start_value
from models.rig import Rig, RigError
from models.uncertainty.timeline import USUAL_MARGIN, Frames, Policy

__all__ = ["FitRefusedError", "FitResult", "FittedParameter", "Progress", "Terms", "calibrate"]

_SAMPLES_A_PARAMETER = 15
# If alarms leave less than this share of the samples, and also less than this many seconds, what
# is left may only be the time before the fault was noticed.
_LEAST_SHARE, _LEAST_TIME = 0.5, 5 * 3600.0
_MOST_SEARCHES = 3
# Cloud is not estimated if it could not move the targets by this many kelvin.
_CLOUD_MATTERS = 0.1
# A parameter is needed if the RMS error is this many times as large without it.
_NEEDED = 1.05
# A value leans on the stated one if its interval is this many of the prior's standard deviations.
# That is refused if alarms have also taken this share of the samples.
_LEANS, _MUCH_LOST = 1.2, 0.25


class FitRefusedError(RigError):
    """A fit was possible, but its result cannot be trusted. `Terms.force` accepts it."""


class Terms(NamedTuple):
    """What the user asks of a fit.

    A doubtful parameter is held at its stated value, unless it was `named`: then the fit is
    refused. With `force`, a refusal becomes a warning. `alarms` are periods that are known to be
    bad. The `optional` parameters describe something that a rig may well lack, such as a lag.
    With `one_step`, a network is fitted by its prediction error, and not by its output error.
    """

    named: bool = False
    force: bool = False
    alarms: Sequence[Period] = ()
    optional: Collection[str] = ("sensor_lag",)
    one_step: bool = False


class FittedParameter(NamedTuple):
    """A parameter's value before and after a fit.

    `uncertainty` is the 95% half-width from the scatter and the sampling of the data, and from
    cloud that is not measured. `sensor_uncertainty` is what the sensors' own stated errors could
    add, which no data can show.
    """

    start: float
    value: float
    uncertainty: float
    sensor_uncertainty: float


@dataclass(frozen=True)
class FitResult:
    """The fitted parameters, and the RMS errors in kelvin by target.

    `held_out` comes from a fit that had not seen the data from `held_out_from` on. The parameters
    come from a second fit, to all of it, so `after` is no test of them. No figure covers the
    periods `left_out`. `held` says why some parameters stay as stated. `cloud` is the mean cloud
    fraction, if that was estimated. `overruled` are the reasons for a refusal that was forced.
    A fit by prediction error also gives the `noise` that it found.
    """

    parameters: dict[str, FittedParameter]
    samples: int
    span: tuple[float, float]
    before: dict[str, float]
    after: dict[str, float]
    held_out: dict[str, float]
    held_out_from: float | None
    warnings: list[str]
    left_out: list[Period] = field(default_factory=list)
    held: dict[str, str] = field(default_factory=dict)
    cloud: float | None = None
    overruled: list[str] = field(default_factory=list)
    noise: Noise | None = None
    # The stated parameters' errors on the data that were held out.
    held_out_before: dict[str, float] = field(default_factory=dict)


def calibrate(
    rig: Rig,
    policy: Policy,
    frames: Frames,
    names: Sequence[str],
    hold_out: float = 0.25,
    progress: Progress = lambda stage, rms: None,
    terms: Terms | None = None,
) -> FitResult:
    """Fits the parameters `names`. Raises `RigError` if these frames cannot settle them."""
    fit = _Calibration(rig, policy, frames, names, hold_out, progress, terms or Terms())
    problem, solution = fit.solve()
    misfit, values = problem.misfit, solution.values

    progress("working out the intervals", float(np.sqrt(np.mean(problem.raw(values) ** 2))))
    widths = np.minimum(
        [solution.half_widths, problem.from_sensors(values)], problem.high - problem.low
    )
    table = np.array([problem.start, values, *widths]).T.tolist()
    parameters = {
        name: FittedParameter(*row) for name, row in zip(problem.names, table, strict=True)
    }
    cloud = problem.mean_cloud if isinstance(problem, CloudyProblem) else None
    warnings = [*_vague(parameters, solution, fit), *_unmeasured_weather(problem, values)]
    noise = None
    if isinstance(problem, LikelihoodProblem):
        noise = problem.noise(values)
        warnings += problem.warnings(values)
    after = _rms(misfit, problem.errors(values), problem.everything)
    stated = problem.errors(problem.start)
    before = _rms(misfit, stated, problem.everything)
    for reason in doubts.of_targets(before, after):
        fit.refuse(reason)

    held_out, boundary = {}, None
    if hold_out:
        boundary = float(np.quantile(misfit.time, 1 - hold_out))
        tested = problem.solve(values, misfit.time < boundary, "fitting, with the end held out")
        held_out = _rms(misfit, problem.errors(tested), misfit.time >= boundary)
    held = [f"{name} stays as stated: {reason}." for name, reason in fit.held.items()]
    return FitResult(
        parameters,
        len(np.unique(misfit.time)),
        (float(misfit.time.min()), float(misfit.time.max())),
        before,
        after,
        held_out,
        boundary,
        [*fit.overruled, *held, *fit.warnings, *warnings],
        sorted(fit.left_out),
        fit.held,
        cloud,
        fit.overruled,
        noise,
        {} if boundary is None else _rms(misfit, stated, misfit.time >= boundary),
    )


class _Calibration:
    """Narrows the data and the parameters down, until a fit of what is left can be trusted."""

    def __init__(
        self,
        rig: Rig,
        policy: Policy,
        frames: Frames,
        names: Sequence[str],
        hold_out: float,
        progress: Progress,
        terms: Terms,
    ) -> None:
        self.rig, self._policy, self._frames = rig, policy, frames
        self._progress, self.terms = progress, terms
        self._guesses = {name: start_value(rig, name) for name in names}
        self._fewest = _SAMPLES_A_PARAMETER * len(names) / (1 - hold_out)
        self._misfit = Misfit(rig, policy, frames)
        self._samples = len(self._misfit.time)
        if self._samples < self._fewest:
            raise RigError(f"{self._samples} samples are too few for {len(names)} parameters.")
        self.left_out: list[Period] = []
        self.held: dict[str, str] = {}
        self.overruled: list[str] = []
        self.warnings: list[str] = []
        self._kind = Problem

    @property
    def lost(self) -> float:
        """The share of the samples that has been left out."""
        return 1 - len(self._misfit.time) / self._samples

    def solve(self) -> tuple[Problem, Solution]:
        self._leave_out([*self.terms.alarms, *under_concern(self.rig, self._policy, self._frames)])
        self._leave_out(list(total_failures(self._misfit)))
        reach = cloud_reach(self._misfit)
        self._kind = CloudyProblem if reach > _CLOUD_MATTERS else Problem
        if self.terms.one_step:
            self._kind = LikelihoodProblem
        problem, solution = self._fit()
        # Process noise stands for slow departures, so they are no sign of a fault there.
        for _ in range(0 if self.terms.one_step else _MOST_SEARCHES):
            misfit, stated = self._misfit, problem.raw(problem.start)
            # With one target, nothing tells a quick change of the cloud from a fault.
            is_blind = self._kind is CloudyProblem and len(misfit.targets) == 1
            least = max(USUAL_MARGIN, reach / 2 * is_blind)
            found = list(departures.outlying(misfit, self._policy, solution, least))
            if not self._leave_out(found or [*departures.changed(misfit, solution, stated, least)]):
                break
            problem, solution = self._fit()

        accepted: set[str] = set()
        while True:
            doubtful = doubts.of_parameters(problem, solution, self.terms.optional)
            if not (doubt := next((d for d in doubtful if d.name not in accepted), None)):
                return problem, solution
            guesses = dict(self._guesses)
            if self._hold(doubt):
                fewer = self._fit(problem)
                if self._can_do_without(doubt, (problem, solution), fewer):
                    problem, solution = fewer
                    continue
                self._guesses = guesses
                del self.held[doubt.name]
            accepted.add(doubt.name)

    def refuse(self, reason: str) -> None:
        """Raises `FitRefusedError`, unless the fit is forced."""
        if not self.terms.force:
            raise FitRefusedError(reason)
        if reason not in self.overruled:
            self.overruled.append(reason)

    def _fit(self, like: Problem | None = None) -> tuple[Problem, Solution]:
        problem = self._kind(self._misfit, list(self._guesses), self._progress, like)
        if problem.inert:
            self._hold(doubts.inert(problem.inert[0]), can_stay=False)
            return self._fit(problem)
        guesses = np.array(list(self._guesses.values()))
        values = problem.solve(guesses, problem.everything, "fitting to all the data")
        if isinstance(problem, CloudyProblem) and not problem.is_worth_it(values):
            self._kind = Problem
            return self._fit(problem)
        self._guesses = dict(zip(problem.names, values.tolist(), strict=True))
        return problem, problem.solution(values)

    def _can_do_without(self, doubt: doubts.Doubt, *fits: tuple[Problem, Solution]) -> bool:
        """Whether the data bear a parameter's stated value, from the fits with it and without."""
        free, held = (_rms(p.misfit, p.errors(s.values), p.everything) for p, s in fits)
        if doubt.name in self.rig.usually_fitted:
            if not any(doubts.of_targets(free, held)):
                return True
            self.refuse(f"{doubt.reason}, and its stated value does not fit either. {doubt.advice}")
        elif all(held[role] <= max(_NEEDED * free[role], free[role] + 0.05) for role in free):
            return True
        else:  # a detail that the site file asks for, and that stands in for what the model lacks
            self.warnings.append(
                f"{doubt.reason}. Its stated value fits worse, so it is kept, but it is no "
                "measurement."
            )
        return False

    def _hold(self, doubt: doubts.Doubt, can_stay: bool = True) -> bool:
        """Takes a parameter out of the fit, or refuses. False if it is forced to stay in."""
        refusal = f"{doubt.reason}. {doubt.advice}"
        others = self._guesses.keys() - {doubt.name}
        if not (others or can_stay):
            raise RigError(refusal)
        # A lag alone is no calibration, if all that it came with has proved doubtful.
        if self.terms.named or not others - set(self.terms.optional):
            self.refuse(refusal)
            if can_stay:
                return False
        del self._guesses[doubt.name]
        self.held[doubt.name] = doubt.reason
        return True

    def _leave_out(self, periods: Sequence[Period]) -> bool:
        """Goes on without `periods`, or refuses if too little is left. True if any went."""
        time = self._frames.time
        inside = [(period, time[period.holds(time)]) for period in periods]
        new = [p._replace(start=float(t[0]), end=float(t[-1])) for p, t in inside if len(t)]
        if not new:
            return False
        periods = _joined([*self.left_out, *new])
        try:
            frames = without(self.rig, self._policy, self._frames, periods)
            misfit = Misfit(self.rig, self._policy, frames)
        except RigError:  # no sample is left
            misfit = None
        samples = len(misfit.time) if misfit else 0
        seconds = len(np.unique(misfit.time)) * np.median(np.diff(time)) if misfit else 0.0
        if samples < self._fewest or (
            samples < _LEAST_SHARE * self._samples and seconds < _LEAST_TIME
        ):
            longest = max(periods, key=lambda period: period.end - period.start)
            since = clock_time(longest.start, self.rig.setup.place.zone, np.inf)
            self.refuse(
                f"{1 - samples / self._samples:.0%} of the data are under alarm, most of all "
                f"{longest.cause} from {since}, and too little is left. Repair the rig or correct "
                "its site file, and fit on a time when it is healthy."
            )
        if not misfit or samples < self._fewest:
            return False
        self._misfit, self.left_out = misfit, periods
        return True


def _joined(periods: Sequence[Period]) -> list[Period]:
    """`periods`, with those of one cause that overlap made into one."""
    joined: list[Period] = []
    for period in sorted(periods, key=lambda period: (period.cause, period.start)):
        if joined and joined[-1].cause == period.cause and period.start <= joined[-1].end:
            last = joined.pop()
            subjects = tuple(dict.fromkeys(last.subjects + period.subjects))
            joined.append(last._replace(end=max(last.end, period.end), subjects=subjects))
        else:
            joined.append(period)
    return joined


def _rms(misfit: Misfit, errors: Array, where: Mask) -> dict[str, float]:
    chosen = {role: where & (misfit.target == index) for index, role in enumerate(misfit.targets)}
    return {r: float(np.sqrt(np.mean(errors[m] ** 2))) for r, m in chosen.items() if m.any()}


def _vague(
    parameters: dict[str, FittedParameter], solution: Solution, fit: _Calibration
) -> Iterator[str]:
    """Warnings about parameters that are fitted, but not well."""
    hidden = []
    for (name, fitted), known in zip(parameters.items(), solution.if_sky_known, strict=True):
        if name in fit.terms.optional:
            continue
        # The more of the stated value's own doubt is left, the less the data have said.
        doubt = prior_spread(fit.rig, name)
        if fitted.uncertainty > max(1.5 * known, _LEANS * doubt):
            hidden.append(name)
        elif fitted.uncertainty > abs(fitted.value) / 2:
            yield f"these data say little about {name}."
    if not hidden:
        return
    names = " and ".join(hidden)
    if fit.lost > _MUCH_LOST and next(iter(parameters)) in hidden:
        fit.refuse(
            f"{fit.lost:.0%} of the data are under alarm, and in the rest cloud hides {names}. "
            "Repair the rig, and fit on a time with clear spells."
        )
    yield (
        f"cloud that is not measured hides much of {names}, so the result leans on what the site "
        "file states. Add data with long clear spells, or a pyrgeometer."
    )


def _unmeasured_weather(problem: Problem, values: Array) -> Iterator[str]:
    """A warning if weather that is neither measured nor estimated could move the rig far."""
    misfit, here = problem.misfit, problem.raw(values)
    estimated = misfit.overcast.keys() if isinstance(problem, CloudyProblem) else set()
    reach = 0.0
    for scenario in misfit.rig.scenarios(misfit.inputs).values():
        changes = {role: x for role, x in scenario.items() if role not in estimated}
        # Dew follows from the humidity, and the cloud that was estimated goes with that.
        if changes and not (estimated and "temp_dew" in changes):
            moved = problem.raw(values, changes=changes) - here
            reach = max(reach, float(np.sqrt(np.mean(moved**2))))
    if reach > max(0.5, np.sqrt(np.mean(here**2))):
        yield (
            f"what is not measured, such as {'wind' if estimated else 'cloud or wind'}, could "
            f"move this rig by {reach:.1f} K. "
            "The fit takes the site file's constants to be right. If they were not, fit "
            "sensor_lag alone: the baseline allows for weather."
        )
