"""Sifts residuals for faults: a Kalman filter with a bank of likelihood-ratio tests.

The filter follows every error that a healthy rig may have, so what it cannot foresee is free of
their autocorrelation. Each test adds up how well that remainder matches one hypothesis from one
onset on, allowing for the part of it that the filter has taken up meanwhile (the generalised
likelihood ratio of Willsky and Jones). A recent onset makes it a test for steps, and an old one a
cumulative test for drift.

The filter's state is the errors, then each target's residual, then the size of a fault that has
been found.
"""

import base64
import math
from typing import NamedTuple

import numpy as np

from models.arrays import Array
from models.watch.evidence import LASTING, Evidence
from models.watch.responses import AGES

# Each tier holds the best onset of its period, in seconds, and then hands it to the next. One more
# test has no onset: it holds the last days against the baseline.
_PERIODS = 60.0 * 4.0 ** np.arange(7)
_TESTS = len(_PERIODS) + 1
_FORGETTING = 2 * LASTING
# A sensor's noise is learnt over this many looks, and its jitter over fewer.
_LEAST_NOISE, _FIRST_NOISE, _NOISE_MEMORY, _RESTLESS_MEMORY = 0.02, 0.1, 20, 8
_LEAP = 0.5
# A target is believed to this many kelvin after a break. A slow one strays by this in an hour.
_AFTER_A_BREAK, _STRAYING = 5.0, 0.05


class Tests(NamedTuple):
    """By hypothesis and test: the likeliest size that counts, and its log-likelihood ratio.

    `misfit` is the mean square of what it leaves unexplained, 1 being the usual noise. `score` is
    the ratio with allowance for that, and for the hypothesis's odds. `z` is the free estimate of
    the size over its standard error, whose inverse square is the `information`. `looks` counts the
    readings since the `onset`.
    """

    size: Array
    ratio: Array
    misfit: Array
    score: Array
    z: Array
    information: Array
    looks: Array
    onset: Array


class Sieve:
    """All of its memory is one array, which `packed` turns into text."""

    def __init__(self, evidence: Evidence, packed: str = "") -> None:
        self._evidence = evidence
        self._testing = bool(evidence.marks.hypotheses)
        _, targets, errors = evidence.directions.shape
        readings, hypotheses = evidence.residuals.shape[1], len(evidence.marks.hypotheses)
        self._errors, self._targets = slice(errors), slice(errors, errors + targets)
        size = errors + targets + 1
        shapes = [
            (3,),
            (size,),
            (size, size),
            (hypotheses, _TESTS, size),
            (5, hypotheses, _TESTS),
            (5, readings),
            (targets,),
            (targets, errors),
            (2, hypotheses, targets),
        ]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        kept = np.frombuffer(base64.b64decode(packed), "<f8")
        self.resumed = len(kept) == ends[-1]
        self._memory = kept.astype(float) if self.resumed else np.zeros(ends[-1])
        parts = [x.reshape(s) for x, s in zip(np.split(self._memory, ends), shapes, strict=False)]
        # The last look's time, the seconds watched, and the log-likelihood of a healthy rig.
        self._totals, self.state, self.covariance = parts[:3]
        # `unseen` is the part of each test's fault, at size 1, that the state has not taken up.
        # `noise` holds the last two residuals, their noise, their mean leap and their mean.
        self._unseen, self._sums, self._noise = parts[3:6]
        self._last_expected, self._last_directions, self._last_marks = parts[6:]
        self._match, self._information, self._squares, self._looks, self._onset = self._sums

        sizes = np.array([one.sizes for one in evidence.marks.hypotheses]).reshape(-1, 2)
        self._least, self._most = sizes[:, :1], sizes[:, 1:]
        self._either_way = np.array([[one.either_way] for one in evidence.marks.hypotheses])
        self.far_fetched = np.array([[one.far_fetched] for one in evidence.marks.hypotheses])
        self._log_odds = np.log([[min(one.odds, 1.0)] for one in evidence.marks.hypotheses])
        if not self.resumed:
            self._noise[:] = [[math.nan], [math.nan], [_FIRST_NOISE**2], [0.0], [0.0]]
            self.restart()

    def packed(self) -> str:
        return base64.b64encode(self._memory.astype("<f8").tobytes()).decode()

    @property
    def likelihood(self) -> float:
        return float(self._totals[2])

    @property
    def found_size(self) -> float:
        return float(self.state[-1])

    @property
    def jitter(self) -> Array:
        """How far each residual has been leaping from look to look, if that is most of it."""
        restless, level = self._noise[3:]
        return np.where(np.abs(level) < 1.5 * restless, restless, 0.0)

    def restart(self) -> None:
        """Forgets all but the baseline, and how noisy the sensors are."""
        for one in (self.state, self.covariance, self._unseen, self._sums):
            one[:] = 0.0
        self.state[self._errors] = self._evidence.mean
        self.covariance[self._errors, self._errors] = self._evidence.covariance
        self._totals[:] = self._last_expected[:] = math.nan
        self._totals[1:] = 0.0

    def accept(self, at: int, hypothesis: int, test: int, size: float, anew: bool) -> None:
        """Takes a fault as real, or if not `anew`, a change in the size of the one found."""
        unseen = self._unseen[hypothesis, test].copy()
        if anew:
            unseen[-1] = self.state[-1] = self.covariance[-1] = self.covariance[:, -1] = 0.0
        unseen[-1] += 1.0
        # What has yet to come about is left to fade from the targets.
        to_come = self._full_marks(at)[hypothesis] - self._marks(at)[hypothesis, test]
        unseen[self._targets] -= to_come[: len(self._evidence.lags)]
        self.state += size * unseen
        self.covariance += np.outer(unseen, unseen) / max(
            self._information[hypothesis, test], size**-2
        )
        self._unseen[:] = self._sums[:] = 0.0
        self._onset[:] = self._totals[0]

    def mark(self, at: int, hypothesis: int) -> Array:
        """How far the hypothesis at size 1 would move the readings of sample `at`."""
        given = self._evidence
        moved = given.marks.direct[at, hypothesis].copy()
        through_rig = (
            given.marks.through_rig[at, :, hypothesis] * given.marks.factors[at, :, hypothesis]
        )
        moved[: len(given.lags)] += through_rig.sum(axis=0)
        return np.where(np.isnan(given.residuals[at]), 0.0, moved)

    def look(self, at: int, broken: bool, found: int | None = None) -> None:
        """Takes in sample `at`, which follows a break in the watch if it is `broken`."""
        given, time = self._evidence, float(self._evidence.time[at])
        first = math.isnan(self._totals[0])
        step = 0.0 if first else time - float(self._totals[0])
        watched = float(self._totals[1]) + (60.0 if broken or first else max(step, 60.0))
        if first:
            self._onset[:] = time
        elif self._testing:
            self._hand_on(float(self._totals[1]), watched, time - min(step / 2, AGES[-1]))
        self._totals[:2] = time, watched

        afresh = np.isnan(self._last_expected) | broken
        carried = np.where(afresh, 0.0, np.exp(-step / given.lags))
        drive = given.directions[at] - carried[:, None] * self._last_directions
        pushes = (
            (given.marks.through_rig[at] - carried * self._last_marks) * given.marks.factors[at]
        ).sum(0)
        pushes *= given.slow
        kept = np.concatenate([np.exp(-step / given.memory), carried, [1.0]])
        change = np.nan_to_num(given.expected[at] - self._last_expected) * ~afresh
        straying = np.where(afresh, _AFTER_A_BREAK**2, _STRAYING**2 * step / 3600 * given.slow)
        self._last_expected[:], self._last_directions[:] = given.expected[at], given.directions[at]
        self._last_marks[:] = given.marks.through_rig[at]

        targets = len(carried)
        drive = np.column_stack([drive, np.zeros((targets, targets + 1))])
        sees = np.column_stack([given.direct[at], np.eye(len(given.direct[at]), targets + 1)])
        sees[:, -1] = 0.0
        if found is not None:
            drive[:, -1], sees[:, -1] = pushes[found], self._full_marks(at)[found]
        self._predict(kept, drive, (given.haste * change) ** 2 + straying)
        if self._testing:
            self._unseen *= kept
            self._unseen[..., self._targets] += self._unseen @ drive.T + pushes[:, None]
            self._sums[:4, :, -1] *= math.exp(-step / _FORGETTING)
        self._correct(at, sees)

    def tests(self) -> Tests:
        match, information = self._match, np.maximum(self._information, 1e-12)
        free = match / information
        sign = np.where(self._either_way & (free < 0), -1.0, 1.0)
        size = sign * np.minimum(np.maximum(sign * free, self._least), self._most)
        # Rounded, so that of tests that have seen the same, the latest onset always comes first.
        ratio = np.round(size * (match - size * information / 2), 6)
        misfit = (self._squares - 2 * ratio) / np.maximum(self._looks, 1.0)
        score = ratio / np.maximum(misfit, 1.0) + self._log_odds
        return Tests(
            size,
            ratio,
            misfit,
            score,
            match / np.sqrt(information),
            information,
            self._looks,
            self._onset,
        )

    def _marks(self, at: int) -> Array:
        """By hypothesis, test and reading, as far as each has come. Slow targets are pushed."""
        given = self._evidence
        ages = np.searchsorted(AGES[:-1], given.time[at] - self._onset)
        ages[:, -1] = len(AGES) - 1
        come = given.marks.responses[:, np.arange(len(ages))[:, None], ages]
        level = given.marks.through_rig[at] * given.marks.factors[at] * ~given.slow
        marks = np.repeat(given.marks.direct[at][:, None], _TESTS, axis=1)
        marks[..., : len(given.lags)] += (level[:, :, None] * come).sum(axis=0)
        return marks

    def _full_marks(self, at: int) -> Array:
        given = self._evidence
        marks: Array = given.marks.direct[at].copy()
        level = given.marks.through_rig[at] * given.marks.factors[at] * ~given.slow
        marks[:, : len(given.lags)] += level.sum(axis=0)
        return marks

    def _hand_on(self, before: float, now: float, onset: float) -> None:
        """Each tier whose period is over offers its onset to the next, and takes the one below."""
        over = int(np.sum(now // _PERIODS > before // _PERIODS))
        strength = self._match**2 / np.maximum(self._information, 1e-12)
        for tier in range(min(over, len(_PERIODS) - 1), 0, -1):
            better = (strength[:, tier - 1] > strength[:, tier] - 1e-6) | (tier < over)
            self._unseen[better, tier] = self._unseen[better, tier - 1]
            self._sums[:, better, tier] = self._sums[:, better, tier - 1]
        self._unseen[:, 0] = self._sums[:, :, 0] = 0.0
        self._onset[:, 0] = onset

    def _predict(self, kept: Array, drive: Array, straying: Array) -> None:
        state, covariance = self.state, self.covariance
        errors, targets = self._errors, self._targets
        both = np.outer(kept, kept)
        state *= kept
        state[errors] += (1 - kept[errors]) * self._evidence.mean
        covariance *= both
        covariance[errors, errors] += (1 - both[errors, errors]) * self._evidence.covariance
        state[targets] += drive @ state
        covariance[targets] += drive @ covariance
        covariance[:, targets] += covariance @ drive.T
        covariance[targets, targets] += np.diag(straying)

    def _correct(self, at: int, sees: Array) -> None:
        given = self._evidence
        read = ~np.isnan(given.residuals[at])
        # Nothing is known well enough to foresee a reading in mid-leap.
        leap = _LEAP * np.nan_to_num(given.residuals[at] - self._noise[0])
        noise = np.maximum(self._noise[2], leap**2) + given.unsteady[at] ** 2
        self._learn_noise(given.residuals[at])
        sees = sees[read]
        spread = self.covariance @ sees.T
        root = np.linalg.cholesky(sees @ spread + np.diag(noise[read]))
        whiten = np.linalg.inv(root)
        gain = whiten @ spread.T
        surprise = whiten @ (given.residuals[at, read] - sees @ self.state)
        square = float(surprise @ surprise)
        self.state += surprise @ gain
        self.covariance -= gain.T @ gain
        self.covariance[:] = (self.covariance + self.covariance.T) / 2
        self._totals[2] -= square / 2 + float(np.log(root.diagonal()).sum())
        if self._testing:
            mark = (self._unseen @ sees.T + self._marks(at)[..., read]) @ whiten.T
            self._unseen -= mark @ gain
            self._match += mark @ surprise
            self._information += (mark * mark).sum(axis=-1)
            self._squares += square
            self._looks += len(surprise)

    def _learn_noise(self, residuals: Array) -> None:
        """From second differences, clipped, so that a step in a reading hardly counts."""
        last, earlier, noise, restless, level = self._noise
        read = ~np.isnan(residuals)
        square = np.minimum((residuals - 2 * last + earlier) ** 2 / 6, 9 * noise)
        noise += np.nan_to_num(square - noise) / _NOISE_MEMORY
        np.maximum(noise, _LEAST_NOISE**2, out=noise)
        restless += np.nan_to_num(np.abs(residuals - last) - restless) / _RESTLESS_MEMORY
        level += np.nan_to_num(residuals - level) / _RESTLESS_MEMORY
        earlier[read] = last[read]
        last[read] = residuals[read]
