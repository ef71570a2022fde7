"""What may be wrong with a collector test, in plain words."""

from collections.abc import Iterator

import numpy as np

from models import glass
from models.arrays import Array, Mask
from models.rigs import pump
from models.rigs.collector.testing.regression import CollectorFit
from services.studies.collector_test.samples import Samples
from services.wording import counted, duration_text, listed, with_uncertainty

_FEW_DAYS, _SLOW_LOGGER, _WEAK_T = 4, 300.0, 3.0
_WIDER = 1.5
# The flow is unsteady if its middle 80% spans this share of it.
_UNSTEADY = 0.2


def doubts(
    samples: Samples, used: Mask, fit: CollectorFit, is_glazed: bool, residuals: Array
) -> Iterator[str]:
    """A sentence or two for each doubt. `residuals` are those of the days held out."""
    name, roles = samples.form.name, samples.spec.channels
    if (days := len(np.unique(samples.days[used]))) < _FEW_DAYS:
        yield (
            f"the fit has only {counted(days, 'day')}. Errors that last all day then hardly show, "
            "so the intervals may be too narrow."
        )
    if np.isnan(residuals).all():
        yield "no day could be left out, so nothing shows how well the parameters predict."
    for term, value in fit.held.items():
        yield f"the readings give no possible {name(term)}, so it is held at {value:.4g}."
    if weak := [name(term) for term, found in fit.estimates.items() if found.t_ratio < _WEAK_T]:
        yield (
            f"kept although the t-ratio is under {_WEAK_T:g}: {listed(weak)}. "
            "Use the parameters only as a set."
        )
    if moved := [
        f"{name(term)} was {with_uncertainty(first.value, first.margin)}"
        for term, first in fit.before_dropping.estimates.items()
        if term in fit.estimates and first.margin > _WIDER * fit.estimates[term].margin
    ]:
        yield (
            "the terms that stay include the mean effect of those that were dropped, so they hold "
            f"only in the tested conditions. With all terms, {listed(moved)}."
        )
    if samples.step > _SLOW_LOGGER:
        yield (
            f"the readings are {duration_text(samples.step)} apart, which misses quick changes. "
            f"{name('a5')} will be too low."
        )
    meter = pump.meter_of(roles)
    if meter is None:
        yield "the flow is not measured. η0 and the losses scale with its guess."
    else:
        low, high = np.quantile(samples.inputs[meter][used], (0.1, 0.9))
        if low < (1 - _UNSTEADY) * high:
            yield (
                f"the flow was not constant: it fell to {low / high:.0%} of its highest. "
                "The parameters are averages over those flows."
            )
    if not glass.is_split_measured(samples.inputs)[used].any():
        yield "the diffuse share is estimated, not measured. Trust eta0_hem more than eta0 and b0."
    if count := int(np.sum(samples.has_too_much_diffuse() & used)):
        yield (
            f"in {counted(count, 'sample')} the diffuse irradiance is over the global. "
            "Check the shadow ring. b0 and kd suffer most."
        )
    if fit.estimates.keys() & {"a4", "a7"} and "longwave_down" not in roles:
        yield (
            f"{name('a4')} rests on a clear sky's long-wave irradiance, which is not measured. "
            "Under cloud that is wrong: add a pyrgeometer."
        )
    if not is_glazed and "wind_speed" not in roles:
        yield "the wind is not measured, so the parameters hold only in the wind of these days."
