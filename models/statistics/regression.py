"""Least squares, its analysis of variance, and errors that allow for correlated samples."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from models.arrays import Array

# A term of a linear model: the name of a factor or a covariate, or the names in an interaction.
Term = tuple[str, ...]
# Columns of unit length count as dependent if a mix of them is shorter than this.
_DEPENDENT = 1e-7


class Regression(NamedTuple):
    """A least-squares fit. `inverse` is that of XᵀX, and `freedom` is the residuals' degrees."""

    coefficients: Array
    inverse: Array
    residuals: Array
    freedom: int

    @property
    def sum_of_squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def variance(self) -> float:
        """The variance of one observation's error."""
        return self.sum_of_squares / self.freedom


class AnovaRow(NamedTuple):
    """One source of variation. The residual's row has no `f` and no `p`."""

    source: str
    df: int
    sum_sq: float
    mean_sq: float
    f: float | None = None
    p: float | None = None


def least_squares(columns: Array, response: Array) -> Regression:
    """Fits `response` to independent `columns`, whatever their scales.

    >>> x = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]])
    >>> least_squares(x, np.array([1.0, 3, 5, 7])).coefficients.round(9)
    array([1., 2.])
    """
    lengths = _lengths(columns)
    solver = np.linalg.pinv(columns / lengths) / lengths[:, None]
    coefficients = solver @ response
    freedom = len(response) - columns.shape[1]
    return Regression(coefficients, solver @ solver.T, response - columns @ coefficients, freedom)


def are_independent(columns: Array) -> bool:
    """Whether no column is a mix of the others, so that each has its own coefficient."""
    rank = np.linalg.matrix_rank(columns / _lengths(columns), tol=_DEPENDENT)
    return bool(rank == columns.shape[1])


def with_intercept(count: int, parts: Iterable[Array]) -> Array:
    """A column of `count` ones, followed by the columns of each part."""
    return np.column_stack([np.ones(count), *parts])


def anova(terms: Mapping[Term, Array], response: Array) -> list[AnovaRow]:
    """The analysis of variance, with sums of squares of type II.

    Each term is tested after all others, except the interactions that contain it. So the order of
    the terms does not matter, even if the design is unbalanced.
    """

    def fit(names: Iterable[Term]) -> Regression:
        return least_squares(with_intercept(len(response), map(terms.__getitem__, names)), response)

    full, rows = fit(terms), []
    for term, columns in terms.items():
        others = [other for other in terms if not set(term) <= set(other)]
        gain = max(fit(others).sum_of_squares - fit([*others, term]).sum_of_squares, 0.0)
        freedom = columns.shape[1]
        f = gain / freedom / full.variance if full.variance else math.inf
        p = float(special.fdtrc(freedom, full.freedom, f))
        rows.append(AnovaRow(" × ".join(term), freedom, gain, gain / freedom, f, p))
    return [*rows, AnovaRow("residual", full.freedom, full.sum_of_squares, full.variance)]


def worst_outlier(columns: Array, response: Array) -> tuple[int, float] | None:
    """The observation that fits the others worst, and the chance of one as bad among so many.

    This is Bonferroni's test of the externally studentized residuals. Of two replicates that
    disagree, the one further from the median is named. It is None if there are too few to tell.
    """
    fit = least_squares(columns, response)
    if fit.freedom < 3:
        return None
    free = 1 - np.einsum("ij,jk,ik->i", columns, fit.inverse, columns, optimize=True)
    gain = fit.residuals**2 / np.where(free > 1e-9, free, np.inf)
    ties = np.flatnonzero(gain >= gain.max() * (1 - 1e-9))
    worst = int(ties[np.argmax(np.abs(response[ties] - np.median(response)))])
    rest = max(fit.sum_of_squares - gain[worst], 1e-12 * fit.sum_of_squares) / (fit.freedom - 1)
    chance = 2 * special.stdtr(fit.freedom - 1, -np.sqrt(gain[worst] / rest))
    return worst, min(float(chance) * len(response), 1.0)


def without_each_block(columns: Array, response: Array, blocks: NDArray[np.intp]) -> Array:
    """The coefficients with each block of observations left out in turn, a row for each block."""
    lengths = _lengths(columns)
    scaled = columns / lengths
    members = [blocks == block for block in np.unique(blocks)]
    squares = np.array([scaled[rows].T @ scaled[rows] for rows in members])
    products = np.array([scaled[rows].T @ response[rows] for rows in members])
    inverses = np.linalg.pinv(squares.sum(axis=0) - squares, _DEPENDENT**2, hermitian=True)
    return np.asarray(np.einsum("bij,bj->bi", inverses, products.sum(axis=0) - products) / lengths)


def jackknife_error(estimates: Array) -> Array:
    """The standard errors that follow from estimates with one block left out of each.

    The errors within a block may be correlated in any way. For a mean, it is the usual error:

    >>> sample = np.array([1.0, 2, 6])
    >>> print(jackknife_error((sample.sum() - sample) / 2).round(3))
    1.528
    >>> print((sample.std(ddof=1) / np.sqrt(3)).round(3))
    1.528
    """
    return np.asarray(np.sqrt((len(estimates) - 1) * estimates.var(axis=0)))


def _lengths(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return np.where(lengths > 0, lengths, 1.0)
