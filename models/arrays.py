"""The array types that models pass around."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indexes = NDArray[np.intp]
# Values over time, by role. NaN stands for "not known".
Series = Mapping[str, Array]


def first_known(*choices: Array | float) -> Array:
    """Sample by sample, the first of `choices` that is not NaN.

    >>> first_known(np.array([1.0, np.nan]), 5.0)
    array([1., 5.])
    """
    result = np.asarray(choices[0], dtype=float)
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def part(series: Series, span: slice) -> dict[str, Array]:
    """The samples in `span`, for every role."""
    return {role: values[span] for role, values in series.items()}


def values_of(series: Series, role: str) -> Array:
    """The values of `role`, or NaN for each sample if `series` does not have that role."""
    if role in series:
        return series[role]
    return np.full(len(next(iter(series.values()))), np.nan)
