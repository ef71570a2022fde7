"""An experiment's observations, and the linear model that they can support."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from models.arrays import Array
from models.statistics.regression import Term, are_independent, with_intercept

# A term that is not essential is taken only if it leaves the residuals this many degrees.
_SPARE = 1


class DesignError(ValueError):
    """The observations cannot answer the question. The message says why."""


class Factor:
    """A label for each observation. The `levels` are in order of first appearance, after `first`.

    >>> factor = Factor(["wet", "dry", "wet"], first="dry")
    >>> factor.levels, factor.codes.tolist(), factor.counts.tolist()
    (['dry', 'wet'], [1, 0, 1], [1, 2])
    """

    def __init__(self, labels: Sequence[str], first: str | None = None) -> None:
        self.levels = sorted(dict.fromkeys(labels), key=lambda level: level != first)
        numbers = {level: number for number, level in enumerate(self.levels)}
        self.codes: NDArray[np.intp] = np.array([numbers[label] for label in labels], np.intp)
        self.counts = np.bincount(self.codes)

    @property
    def coding(self) -> Array:
        """A row for each level. The rows sum to zero, so an intercept is the mean of the levels."""
        free = len(self.levels) - 1
        return np.vstack([np.eye(free), -np.ones((1, free))])

    @property
    def columns(self) -> Array:
        return self.coding[self.codes]


@dataclass(frozen=True)
class Observations:
    """One value of a response for each night or day, and what is known of each.

    The `factors` are what is compared. `blocks` are groups that share an error, such as a night or
    a rig. `lags` holds the whole nights between each two observations of one rig, and is infinite
    between rigs. It is None if their order is not known.
    """

    response: Array
    factors: Mapping[str, Factor]
    blocks: Mapping[str, Factor] = field(default_factory=dict)
    covariates: Mapping[str, Array] = field(default_factory=dict)
    lags: Array | None = None


class Design:
    """The terms of the model. Those that the observations cannot tell apart are `left_out`.

    Covariates are centred, so a level's mean is that in the campaign's mean weather.
    """

    def __init__(self, observations: Observations) -> None:
        self.observations, self.size = observations, len(observations.response)
        self.terms: dict[Term, Array] = {}
        self.left_out: list[Term] = []
        factors = {name: f for name, f in observations.factors.items() if len(f.levels) > 1}
        for name, factor in factors.items():
            if not are_independent(
                with_intercept(self.size, [*self.terms.values(), factor.columns])
            ):
                others = " and ".join(term[0] for term in self.terms)
                raise DesignError(
                    f"{name} changes only with {others}, so they cannot be told apart."
                )
            self.terms[name,] = factor.columns
        if self.freedom < 1:
            raise DesignError("each treatment was tried only once, so nothing shows the scatter.")
        for name, block in observations.blocks.items():
            self._offer({(name,): block.columns})
        for name, values in observations.covariates.items():
            spread = values.std() if values.std() > 1e-12 * np.abs(values).max() else np.inf
            self._offer({(name,): ((values - values.mean()) / spread)[:, None]})
        for order in range(2, len(factors) + 1):
            crossed = {
                names: reduce(crossing, (factors[name].columns for name in names))
                for names in combinations(factors, order)
            }
            if any(len(term) > 1 for term in self.left_out):
                self.left_out += crossed
            else:
                self._offer(crossed)

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return self.size - 1 - sum(columns.shape[1] for columns in self.terms.values())

    @cached_property
    def columns(self) -> Array:
        return with_intercept(self.size, self.terms.values())

    def means(self, factor: str) -> Array:
        """For each level of a factor, the weights of the coefficients that give its mean."""
        coding = self.observations.factors[factor].coding
        parts = (
            coding if term == (factor,) else np.zeros((len(coding), columns.shape[1]))
            for term, columns in self.terms.items()
        )
        return with_intercept(len(coding), parts)

    def _offer(self, terms: Mapping[Term, Array]) -> None:
        columns = with_intercept(self.size, [*self.terms.values(), *terms.values()])
        if self.size - columns.shape[1] >= _SPARE and are_independent(columns):
            self.terms |= {term: own for term, own in terms.items() if own.shape[1]}
        else:
            self.left_out += terms


def crossing(one: Array, other: Array) -> Array:
    """The columns of an interaction: each column of `one` times each column of the `other`."""
    return (one[:, :, None] * other[:, None, :]).reshape(len(one), -1)
