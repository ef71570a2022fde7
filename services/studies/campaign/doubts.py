"""What may be wrong with a comparison, in plain words."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from models.statistics.comparison import Comparison
from models.statistics.design import crossing
from models.statistics.regression import anova, are_independent, worst_outlier
from services.studies.campaign import table
from services.studies.campaign.observations import Sample
from services.studies.campaign.question import WEATHER, Question
from services.wording import counted, listed, number_text

_FEW_NIGHTS, _UNBALANCED = 5, 2.0
# The weather differs between treatments if they explain this share of its variance, beyond chance.
_CONFOUNDED, _CHANCE = 0.2, 0.05


def doubts(
    nights: table.NightTable, sample: Sample, comparison: Comparison, question: Question
) -> list[str]:
    """A sentence or two for each doubt."""
    return [
        *_of_the_design(sample, comparison, question),
        *_of_the_weather(sample, comparison, question),
        *_of_the_errors(sample, comparison),
        *_of_the_values(nights, sample, comparison),
    ]


def _of_the_design(sample: Sample, comparison: Comparison, question: Question) -> Iterator[str]:
    design, period = comparison.design, sample.period
    observations = design.observations
    for factor in observations.factors.values():
        counts = dict(zip(factor.levels, factor.counts.tolist(), strict=True))
        for one, other in combinations(factor.levels, 2):
            if table.folded(one) == table.folded(other):
                yield f"{one!r} and {other!r} count as two treatments. Is one a slip of typing?"
        if few := [f"{level} has {n}" for level, n in counts.items() if n < _FEW_NIGHTS]:
            yield (
                f"there are few {period}s: {listed(few)}. With under {_FEW_NIGHTS}, the interval "
                "rests on a bell-shaped scatter, which cannot be checked."
            )
        elif max(counts.values()) > _UNBALANCED * min(counts.values()):
            yield (
                f"the treatments have from {min(counts.values())} to {max(counts.values())} "
                f"{period}s. More of {min(counts, key=counts.__getitem__)} would help most."
            )
    if crossed := [" × ".join(term) for term in design.left_out if len(term) > 1]:
        yield (
            f"{listed(crossed)} cannot be tested, because combinations are missing or were tried "
            "only once. The factors are taken to act independently."
        )
    for name in (name for name in observations.blocks if (name,) in design.left_out):
        if name == table.RIG:
            yield (
                "each treatment stayed on its own rig, so the result includes any difference "
                "between the rigs and their sensors. Swap the treatments to tell them apart."
            )
        else:
            yield f"too few {period}s have treatments side by side, so they are not paired."
    if sample.control and len(next(iter(observations.factors.values())).levels) == 1:
        yield (
            f"the difference from {sample.control} includes any offset between the two and their "
            f"sensors. To cancel it, add some {period}s with both alike, as a second treatment."
        )
    rows = anova(design.terms, observations.response)[:-1]
    for term, row in zip(design.terms, rows, strict=True):
        if len(term) > 1 and row.p is not None and row.p < 1 - question.confidence:
            yield (
                f"the effect of {term[0]} depends on {listed(term[1:])} (p = {row.p:.2g}). "
                "The differences are averages over that."
            )


def _of_the_weather(sample: Sample, comparison: Comparison, question: Question) -> Iterator[str]:
    design, period = comparison.design, sample.period
    observations = design.observations
    name, factor = next(iter(observations.factors.items()))
    adjusted = {key: x for key, x in observations.covariates.items() if (key,) in design.terms}
    is_paired = any(key != table.RIG and (key,) in design.terms for key in observations.blocks)
    for key in observations.covariates.keys() - adjusted.keys():
        yield (
            f"{key} is not adjusted for: it changes only with the treatment or with the other "
            f"terms, or there are too few {period}s."
        )
    if WEATHER in question.adjust and not sample.weather:
        yield "the weather is not known, so nothing is adjusted for it. Name what to --adjust for."
    if len(factor.levels) < 2 or is_paired:
        return
    for key, values in (sample.weather | dict(observations.covariates)).items():
        if np.isnan(values).any() or not np.ptp(values):
            continue
        groups = [values[factor.codes == code] for code in range(len(factor.levels))]
        is_apart = any(a.min() > b.max() or b.min() > a.max() for a, b in combinations(groups, 2))
        between, within = anova({(name,): factor.columns}, values)
        share = between.sum_sq / (between.sum_sq + within.sum_sq)
        if share < _CONFOUNDED or (between.p or 0.0) > _CHANCE:
            continue
        means = [
            f"{number_text(group.mean(), '.3g')} with {level}"
            for level, group in zip(factor.levels, groups, strict=True)
        ]
        if key not in adjusted:
            effect = (
                "The control cancels only what acts on both alike"
                if sample.control
                else ("That may be the whole difference")
            )
            advice = f"{effect}. Try --adjust {key}."
        elif is_apart:
            advice = (
                "The ranges do not even overlap, so the adjustment is a guess. "
                f"Try each treatment on {period}s like the other's."
            )
        else:
            advice = "The result rests on the adjustment for that being a straight line."
        yield f"the treatments had different weather: {key} was {listed(means)}. {advice}"
    for key in adjusted:
        slopes = crossing(factor.columns, design.terms[key,])
        columns = np.column_stack([design.columns, slopes])
        if design.freedom - slopes.shape[1] < 2 or not are_independent(columns):
            continue
        p = anova({**design.terms, (name, key): slopes}, observations.response)[-2].p or 0.0
        if p < _CHANCE / len(adjusted):
            yield (
                f"the difference changes with {key} (p = {p:.2g}). The result is for its mean, "
                f"{number_text(adjusted[key].mean(), '.3g')}, and may not hold in other weather."
            )


def _of_the_errors(sample: Sample, comparison: Comparison) -> Iterator[str]:
    name, factor = next(iter(sample.observations.factors.items()))
    allowed = "The intervals allow for that, and the ANOVA table does not."
    if comparison.is_unequal:
        sizes = [
            f"{number_text(comparison.scatter(name, level), '.2g')} with {level}"
            for level in factor.levels
        ]
        yield f"the scatter may differ between treatments: it is {listed(sizes)}. {allowed}"
    if comparison.is_serial:
        yield (
            f"one {sample.period}'s error may carry over to the next (correlation "
            f"{comparison.correlation:.2f}). {allowed}"
        )
    if len(factor.levels) > 1 and comparison.is_exposed:
        yield (
            "the treatments were tried in stretches, so a slow change, such as dust, drift or the "
            f"season, can pass for a difference. Alternate them every {sample.period} or two. "
            "Until then, --errors serial is the careful choice."
        )


def _of_the_values(
    nights: table.NightTable, sample: Sample, comparison: Comparison
) -> Iterator[str]:
    response = sample.observations.response
    if nights.find(table.EXPECTED) not in (None, sample.response):
        measured, expected = nights.numbers(sample.response), nights.numbers(table.EXPECTED)
        if np.allclose(measured, expected, rtol=1e-7, atol=0, equal_nan=True):
            yield (
                f"{sample.response} equals what the model expects on every {sample.period}. It is "
                "computed, not measured, so it cannot show what a treatment did."
            )
    worst = worst_outlier(comparison.design.columns, response)
    if worst and comparison.is_unequal:  # it must stand out from its own treatment's scatter too
        codes = next(iter(sample.observations.factors.values())).codes
        own = comparison.plain.residuals[codes == codes[worst[0]]]
        within = worst_outlier(np.ones((len(own), 1)), own)
        worst = worst[0], max(worst[1], within[1] if within else 1.0)
    if worst and worst[1] < _CHANCE:
        row, value = worst[0], response[worst[0]]
        others = np.delete(response, row)
        fits = (scale for scale in (0.1, 10) if others.min() <= scale * value <= others.max())
        slip = next(fits, None) if not others.min() / 3 < value < 3 * others.max() else None
        hint = f" With the decimal point moved, {slip * value:.4g} would fit." if slip else ""
        yield (
            f"{sample.names[row]}: {value:.4g} is far from what the other "
            f"{counted(len(others), 'value')} suggest, and sways the result. Check it.{hint}"
        )
