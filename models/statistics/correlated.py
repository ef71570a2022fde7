"""A linear model whose errors differ in size by group, or carry over from one night to the next.

The sizes and the correlation are fitted by restricted maximum likelihood (Patterson and Thompson,
1971). Their own uncertainty lowers the degrees of freedom (Satterthwaite, 1946). For two groups
with no correlation, this is Welch's test.
"""

import numpy as np
from numpy.typing import NDArray

from models.arrays import Array
from models.statistics.regression import least_squares

_MOST_CORRELATION = 0.9
# A group's variance stays above this share of the pooled one, even if its values are all equal.
_LEAST_VARIANCE = 1e-8


def serial_correlations(correlation: float, lags: Array) -> Array:
    """The correlations of a first-order autoregression. An infinite lag has none.

    >>> serial_correlations(0.5, np.array([0, 1, 2, np.inf]))
    array([1.  , 0.5 , 0.25, 0.  ])
    """
    return np.asarray(correlation**lags)


class CorrelatedFit:
    """Generalised least squares with a variance for each of the `groups`, numbered from 0.

    With `lags`, the whole nights between each two observations, the errors are autoregressive.
    `likelihood` is the logarithm of the restricted likelihood, less a constant.
    """

    def __init__(
        self, columns: Array, response: Array, groups: NDArray[np.intp], lags: Array | None = None
    ) -> None:
        self._columns, self._response, self._groups, self._lags = columns, response, groups, lags
        self._count = int(groups.max()) + 1
        pooled = np.log(least_squares(columns, response).variance)
        low = np.array([pooled + np.log(_LEAST_VARIANCE)] * self._count + [0.0])
        high = np.array([np.inf] * self._count + [_MOST_CORRELATION])
        free = self._count + (lags is not None)
        guess = np.array([pooled] * self._count + [0.0])
        self._evaluate(guess)
        for _ in range(100):
            step, best = np.zeros_like(guess), self.likelihood
            step[:free] = np.linalg.pinv(self._information) @ self._score
            if not low[-1] <= guess[-1] + step[-1] <= high[-1]:
                sizes = slice(self._count)
                step[sizes] = np.linalg.pinv(self._information[sizes, sizes]) @ self._score[sizes]
            for share in 0.5 ** np.arange(8):
                tried = np.clip(guess + share * np.clip(step, -3, 3), low, high)
                self._evaluate(tried)
                if self.likelihood >= best - 1e-12:
                    break
            guess, moved = tried, np.abs(tried - guess).max()
            if moved < 1e-6:
                break

    def contrast(self, weights: Array) -> tuple[float, float, float]:
        """A weighted sum of the coefficients, its standard error and its degrees of freedom."""
        by_observation = weights @ self._solver
        variance = by_observation @ self._covariance @ by_observation
        slopes = self._slopes @ by_observation @ by_observation
        freedom = 2 * variance**2 / (slopes @ np.linalg.pinv(self._information) @ slopes)
        most = len(self._response) - self._columns.shape[1]
        value = by_observation @ self._response
        return float(value), float(np.sqrt(variance)), float(np.clip(freedom, 1, most))

    def _evaluate(self, guess: Array) -> None:
        """Takes the logarithms of the variances, followed by the correlation."""
        self.variances, self.correlation = np.exp(guess[:-1]), float(guess[-1])
        sizes = np.sqrt(self.variances[self._groups])
        scale, lags = np.outer(sizes, sizes), self._lags
        shape = np.eye(len(sizes)) if lags is None else serial_correlations(self.correlation, lags)
        self._covariance = covariance = scale * shape
        halves = (self._groups == np.arange(self._count)[:, None]) / 2
        slopes = [covariance * np.add.outer(half, half) for half in halves]
        if lags is not None:
            finite = np.where(np.isfinite(lags), lags, 0.0)
            slopes.append(scale * finite * self.correlation ** np.maximum(finite - 1, 0))
        self._slopes = np.array(slopes)

        precision = np.linalg.inv(covariance)
        weighted = self._columns.T @ precision
        squares = weighted @ self._columns
        self._solver = np.linalg.solve(squares, weighted)
        projection = precision - weighted.T @ self._solver
        residuals = projection @ self._response
        volumes = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(squares)[1]
        self.likelihood = -float(volumes + residuals @ self._response) / 2
        products = projection @ self._slopes
        self._score = (self._slopes @ residuals @ residuals - np.einsum("kii->k", products)) / 2
        self._information = np.einsum("aij,bji->ab", products, products) / 2
