"""Compares the levels of an experiment's factors, with intervals that hold together."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from models.arrays import Array
from models.statistics.correlated import CorrelatedFit, serial_correlations
from models.statistics.design import Design, DesignError
from models.statistics.regression import least_squares

ERRORS = ("auto", "classical", "unequal", "serial")

# The errors of real nights are often correlated by about this much.
_USUAL_CORRELATION = 0.5
# A design is exposed if that correlation would raise a difference's variance by this factor, or if
# one level has this many times the nights of another.
_EXPOSED, _UNBALANCED = 1.3, 1.5
# The p-values at which the simple model is given up. Short campaigns seldom prove it wrong, so
# where a design is exposed, a hint is enough.
_PROOF, _HINT = 0.05, 0.25


class Family(NamedTuple):
    """Comparisons whose intervals all hold at once with the chance 1 − `alpha`.

    With `levels`, they are all pairs among so many means (Tukey and Kramer). Otherwise the rule is
    Šidák's.

    >>> round(Family(1, 0.05).critical(10), 3), round(Family(3, 0.05, levels=3).critical(10), 3)
    (2.228, 2.741)
    """

    size: int
    alpha: float
    levels: int = 0

    @property
    def method(self) -> str | None:
        return None if self.size == 1 else "Tukey" if self.levels else "Šidák"

    @property
    def alpha_each(self) -> float:
        """The level for one comparison by Šidák's rule, which is a little stricter than Tukey's."""
        return -math.expm1(math.log1p(-self.alpha) / self.size)

    def critical(self, freedom: float) -> float:
        """The half width of an interval, in standard errors."""
        if self.method == "Tukey":
            return _tukey_critical(self.alpha, self.levels, freedom)
        return float(special.stdtrit(freedom, 1 - self.alpha_each / 2))

    def p_value(self, t: float, freedom: float) -> float:
        """The chance that any of the comparisons has so large a t, if no level differs."""
        alone = 2 * float(special.stdtr(freedom, -abs(t)))
        by_sidak = -math.expm1(self.size * math.log1p(-alone)) if alone < 1 else 1.0
        if self.method != "Tukey" or by_sidak < 1e-8:  # where Tukey's integral has lost its digits
            return by_sidak
        from scipy.stats import studentized_range

        return float(studentized_range.sf(abs(t) * math.sqrt(2), self.levels, freedom))


class Contrast(NamedTuple):
    """A level's mean, or its difference from the level `against`."""

    factor: str
    level: str
    against: str | None
    value: float
    standard_error: float
    freedom: float
    family: Family

    @property
    def margin(self) -> float:
        """The half width of its interval."""
        return self.family.critical(self.freedom) * self.standard_error

    @property
    def p_value(self) -> float:
        return self.family.p_value(self.value / self.standard_error, self.freedom)

    @property
    def is_significant(self) -> bool:
        """Whether its interval leaves out zero."""
        return abs(self.value) > self.margin


class Comparison:
    """Estimates the means and the differences of a design.

    The `errors` are ``classical``: independent and of one size. Or they are ``unequal`` between
    the levels of the first factor, or ``serial``: correlated from night to night. ``auto`` starts
    from the classical, and allows for what the residuals show.
    """

    def __init__(self, design: Design, alpha: float = 0.05, errors: str = "auto") -> None:
        self.design, self.alpha = design, alpha
        response = design.observations.response
        self.plain = least_squares(design.columns, response)
        if self.plain.sum_of_squares <= 1e-22 * (response @ response):
            raise DesignError("the response has no scatter, so there is nothing to test against.")
        self._name, self._factor = next(iter(design.observations.factors.items()))
        self.is_unequal = self.is_serial = False
        self._fit: CorrelatedFit | None = None
        if errors != "classical":
            self._choose_errors(errors)

    @property
    def correlation(self) -> float:
        """The correlation between the errors of one night and the next that is allowed for."""
        return self._fit.correlation if self._fit else 0.0

    def scatter(self, factor: str, level: str) -> float:
        """The standard deviation of one night's error at a level."""
        if not self._fit:
            return math.sqrt(self.plain.variance)
        if self.is_unequal and factor == self._name:
            return math.sqrt(self._fit.variances[self._factor.levels.index(level)])
        return math.sqrt(self._fit.variances.mean())

    def means(self, factor: str, together: bool = False) -> list[Contrast]:
        """Each level's adjusted mean. The intervals hold one by one, unless they are `together`."""
        levels = self.design.observations.factors[factor].levels
        family = Family(len(levels) if together else 1, self.alpha)
        return [
            Contrast(factor, level, None, *self._estimate(weights), family)
            for level, weights in zip(levels, self.design.means(factor), strict=True)
        ]

    def differences(self, factor: str, baseline: str | None = None) -> list[Contrast]:
        """Each level less each earlier one, or else less the `baseline`."""
        levels = self.design.observations.factors[factor].levels
        weights = dict(zip(levels, self.design.means(factor), strict=True))
        pairs: Sequence[tuple[str, str]] = list(combinations(levels, 2))
        if baseline is not None:
            pairs = [(baseline, level) for level in levels if level != baseline]
        family = Family(len(pairs), self.alpha, len(levels) if baseline is None else 0)
        return [
            Contrast(factor, level, other, *self._estimate(weights[level] - weights[other]), family)
            for other, level in pairs
        ]

    def exposure(self) -> float:
        """How much a usual correlation between nights would raise the variance of a result.

        It is under 1 if the treatments alternate, and up to 3 if each has one long stretch.
        """
        if (lags := self.design.observations.lags) is None:
            return 1.0
        means = self.design.means(self._name)
        weights = (means[1:] - means[0] if len(means) > 1 else means) @ self.plain.inverse
        by_night = weights @ self.design.columns.T
        raised = np.sum(by_night @ serial_correlations(_USUAL_CORRELATION, lags) * by_night, axis=1)
        return float(np.max(raised / np.sum(by_night**2, axis=1)))

    @property
    def is_exposed(self) -> bool:
        """Whether the treatments come in stretches, so that correlated nights would mislead."""
        return self.exposure() > _EXPOSED

    def _estimate(self, weights: Array) -> tuple[float, float, float]:
        if self._fit:
            return self._fit.contrast(weights)
        plain = self.plain
        error = math.sqrt(plain.variance * (weights @ plain.inverse @ weights))
        return float(weights @ plain.coefficients), error, plain.freedom

    def _choose_errors(self, errors: str) -> None:
        observations, counts = self.design.observations, self._factor.counts
        # Within blocks, the residuals of one level are those of the others with the sign changed.
        is_blocked = any((name,) in self.design.terms for name in observations.blocks)
        can_differ = len(counts) > 1 and counts.min() > 1 and not is_blocked
        if errors == "unequal" and not can_differ:
            raise DesignError(
                "unequal variances need two treatments or more, on one rig, each tried twice."
            )
        if errors == "serial" and observations.lags is None:
            raise DesignError("serial errors need the order of the nights: give each its date.")

        def fit(unequal: bool, serial: bool) -> CorrelatedFit:
            groups, lags = self._factor.codes * unequal, observations.lags if serial else None
            return CorrelatedFit(self.design.columns, observations.response, groups, lags)

        def chance(richer: CorrelatedFit, more: int) -> float:
            simpler = self._fit or fit(False, False)
            return float(special.chdtrc(more, 2 * max(richer.likelihood - simpler.likelihood, 0)))

        is_free = errors == "auto" and self.design.freedom >= 4
        is_alone = len(observations.factors) == 1
        if errors == "unequal" or (is_free and is_alone and can_differ and counts.min() > 2):
            tried = fit(True, False)
            limit = _HINT if counts.max() > _UNBALANCED * counts.min() else _PROOF
            if errors == "unequal" or chance(tried, len(counts) - 1) < limit:
                self._fit, self.is_unequal = tried, True
        if errors == "serial" or (is_free and self.is_exposed):
            tried = fit(self.is_unequal, True)
            if errors == "serial" or (tried.correlation > 0 and chance(tried, 1) / 2 < _HINT):
                self._fit, self.is_serial = tried, True


@lru_cache(maxsize=256)
def _tukey_critical(alpha: float, levels: int, freedom: float) -> float:
    from scipy.stats import studentized_range

    return float(studentized_range.ppf(1 - alpha, levels, freedom)) / math.sqrt(2)
