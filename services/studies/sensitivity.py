"""Which inputs matter: Sobol' indices over a whole grid, and Morris's screening of ranges."""

from typing import NamedTuple

import numpy as np

from models.arrays import Array

# Morris's design with four levels, whose steps are two thirds of a range.
_LEVELS, _STEP = np.arange(4) / 3, 2 / 3


class Indices(NamedTuple):
    """The share of an output's variance that is due to one input: alone, and with interactions."""

    first_order: float
    total: float


class Effects(NamedTuple):
    """An input's elementary effects: the mean of their sizes, their mean, and their scatter.

    Each is a change of the output, scaled to the input's whole range.
    """

    mu_star: float
    mu: float
    sigma: float


def sobol_indices(grid: Array) -> list[Indices]:
    """The indices of each axis of `grid`, which holds an output for every combination of inputs.

    They are exact for inputs that take each of their values equally often (Sobol', 1993).

    >>> a, b = np.meshgrid([-1.0, 1.0], [-1.0, 1.0], indexing="ij")
    >>> [tuple(round(x, 2) for x in indices) for indices in sobol_indices(3 * a + a * b)]
    [(0.9, 1.0), (0.0, 0.1)]
    """
    variance, axes = float(grid.var()) or np.inf, set(range(grid.ndim))
    return [
        Indices(
            float(grid.mean(axis=tuple(axes - {axis})).var()) / variance,
            float(grid.var(axis=axis).mean()) / variance,
        )
        for axis in range(grid.ndim)
    ]


def morris_paths(inputs: int, paths: int, seed: int = 0) -> Array:
    """Points in the unit cube, by path, point and input. Along a path each input moves once."""
    random = np.random.default_rng(seed)
    points = np.empty((paths, inputs + 1, inputs))
    # Each input starts at each level equally often, which steadies the means.
    starts = random.permuted(np.tile(np.resize(_LEVELS, paths), (inputs, 1)), axis=1).T
    for path, start in zip(points, starts, strict=True):
        path[:] = start
        for point, moved in enumerate(random.permutation(inputs), start=1):
            path[point:, moved] += _STEP if start[moved] < 0.5 else -_STEP
    return np.clip(points, 0.0, 1.0)


def morris_effects(points: Array, outputs: Array) -> list[Effects]:
    """Each input's effects, from the `outputs` at `morris_paths` (Morris, 1991; μ* by Campolongo).

    An output that is NaN is left out.

    >>> points = morris_paths(inputs=2, paths=8)
    >>> [round(effects.mu, 6) for effects in morris_effects(points, points @ [5.0, -1.0])]
    [5.0, -1.0]
    """
    moves, changes, effects = np.diff(points, axis=1), np.diff(outputs, axis=1), []
    for move in np.moveaxis(moves, 2, 0):
        usable = (move != 0) & ~np.isnan(changes)
        own = changes[usable] / move[usable]
        if len(own) < 2:
            effects.append(Effects(np.nan, np.nan, np.nan))
        else:
            effects.append(Effects(*map(float, (abs(own).mean(), own.mean(), own.std(ddof=1)))))
    return effects
