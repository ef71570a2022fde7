"""Made-up campaigns, as tables with a row a night."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd


class Kind(NamedTuple):
    """The treatments in order, one letter a night, and how the nights err."""

    order: str
    correlation: float = 0.0
    scatter_of_a: float = 1.0
    drier_with_a: float = 0.0
    effect_of_b: float = 0.0


def campaign(kind, rng):
    """Cooling that falls with the humidity. The control shares the weather and the cloud."""
    labels, count = np.array(list(kind.order)), len(kind.order)
    lags = np.abs(np.subtract.outer(range(count), range(count)))
    errors = np.linalg.cholesky(kind.correlation**lags) @ rng.normal(size=count)
    humidity = rng.normal(60, 10, count) - kind.drier_with_a * (labels == "a")
    sky = 100 - 0.6 * humidity
    own = 2 * errors * np.where(labels == "a", kind.scatter_of_a, 1)
    return pd.DataFrame(
        {
            "night": [date(2026, 3, 1) + timedelta(night) for night in range(count)],
            "treatment": labels,
            "relative_humidity": humidity,
            "cooling": sky + own + kind.effect_of_b * (labels == "b"),
            "white": sky - 5 + rng.normal(size=count),
        }
    )
