"""How many nights it takes to show a difference."""

import math
from bisect import bisect_left
from collections.abc import Callable

from scipy import special

from models.statistics.comparison import Comparison, Contrast

MOST_NIGHTS = 10_000


def power_of(t: float, freedom: float, alpha: float) -> float:
    """The chance that a two-sided t-test finds a difference of `t` true standard errors.

    >>> round(power_of(2.8, 1e6, 0.05), 2)
    0.8
    """
    critical = special.stdtrit(freedom, 1 - alpha / 2)
    missed = special.nctdtr(freedom, abs(t), critical)
    wrong_sign = special.nctdtr(freedom, abs(t), -critical)
    # SciPy gives NaN for a tail that is too small to compute.
    return float(1 - (missed if missed > 0 else 0.0) + (wrong_sign if wrong_sign > 0 else 0.0))


def least_nights(
    effect: float, freedom: Callable[[int], int], alpha: float, power: float
) -> int | None:
    """The fewest nights that have this `power`, or None if it is over `MOST_NIGHTS`.

    `effect` is the difference over its standard error from one night of each treatment. `freedom`
    gives the degrees of freedom for a number of nights.

    A difference of one standard deviation between two groups takes 17 nights of each:

    >>> least_nights(1 / math.sqrt(2), lambda nights: 2 * nights - 2, 0.05, 0.8)
    17
    """

    def is_enough(nights: int) -> bool:
        degrees = freedom(nights)
        return degrees > 0 and power_of(effect * math.sqrt(nights), degrees, alpha) >= power

    nights = bisect_left(range(MOST_NIGHTS + 1), True, lo=2, key=is_enough)
    return nights if nights <= MOST_NIGHTS else None


def nights_needed(
    comparison: Comparison, contrast: Contrast, difference: float, power: float
) -> int | None:
    """The nights of each treatment, in all, that would show a true `difference` with this `power`.

    The scatter, and any correlation between nights, are taken to stay as they have been.
    """
    design = comparison.design
    factor = design.observations.factors[contrast.factor]
    levels = [contrast.level, *([] if contrast.against is None else [contrast.against])]
    variances = [comparison.scatter(contrast.factor, level) ** 2 for level in levels]
    variance = sum(variances)
    if comparison.is_serial:
        counts = (factor.counts[factor.levels.index(level)] for level in levels)
        if_independent = sum(own / count for own, count in zip(variances, counts, strict=True))
        variance *= max(contrast.standard_error**2 / if_independent, 1.0)
    # A block that grows with the campaign, such as the night, costs one degree each time.
    blocks = [b for name, b in design.observations.blocks.items() if (name,) in design.terms]
    growing = [block for block in blocks if block.counts.max() <= len(factor.levels)][:1]
    fixed = design.size - design.freedom - sum(len(block.levels) for block in growing)

    def freedom(nights: int) -> int:
        if comparison.is_unequal and len(levels) == 2:
            return int((nights - 1) * sum(variances) ** 2 / sum(own**2 for own in variances))
        return (len(factor.levels) - len(growing)) * nights - fixed

    effect = abs(difference) / math.sqrt(variance)
    return least_nights(effect, freedom, contrast.family.alpha_each, power)
