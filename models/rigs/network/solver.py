"""The time loop of a thermal network, and a Kalman filter on it. Temperatures are in kelvin.

A step is Alexander's two-stage diagonally implicit Runge-Kutta method (1977). It is of second order
and damps fast nodes, so a node may have no capacity at all. What an edge takes from one node it
gives to the other, so energy is conserved whatever the step.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.arrays import Array
from models.compile import kernel

# The laws of an edge. With its strength s, it brings this to the place at its head:
# s·Δ·|Δ|ⁿ, s·(T_tail⁴ − T_head⁴), s·Δ at no cost to the tail, and s itself.
POWER_LAW, RADIATION, ADVECTION, SOURCE = range(4)

_GAMMA = 1 - math.sqrt(0.5)
# With four steps to a sample, the response to a jump is right within 0.5% for any time constant.
_FEWEST_STEPS, _MOST_STEPS = 4, 2000
# Under this difference in kelvin a power law turns linear, so that it always has a slope.
_STILL = 0.01


class Circuit(NamedTuple):
    """A network as arrays. Places are numbered with the nodes first, and then the boundaries.

    A row of forcing has each boundary's temperature, and then each edge's strength.
    """

    capacity: Array
    tail: NDArray[np.int64]
    head: NDArray[np.int64]
    law: NDArray[np.int64]
    exponent: Array
    boundaries: int
    is_linear: bool
    interpolate: bool
    max_step: float


class Scratch(NamedTuple):
    """The arrays that a step works in."""

    temps: Array
    strength: Array
    heat: Array
    before: Array
    carried: Array
    gain: Array
    matrix: Array


def scratch_for(circuit: Circuit) -> Scratch:
    """New arrays for one run."""
    nodes, edges = len(circuit.capacity), len(circuit.law)
    sizes = nodes + circuit.boundaries, edges, edges, nodes, nodes, nodes
    return Scratch._make([*(np.zeros(size) for size in sizes), np.zeros((nodes, nodes))])


@kernel
def balance(circuit: Circuit, work: Scratch) -> None:
    """Fills in each edge's heat, each node's gain in W, and the matrix of conductances in W/K."""
    nodes = len(circuit.capacity)
    for row in range(nodes):
        work.gain[row] = 0.0
        for column in range(nodes):
            work.matrix[row, column] = 0.0
    for edge in range(len(circuit.law)):
        tail, head, law = circuit.tail[edge], circuit.head[edge], circuit.law[edge]
        strength, warm, cold = work.strength[edge], work.temps[tail], work.temps[head]
        heat, by_tail, by_head = strength * (warm - cold), strength, strength
        if law == SOURCE:
            heat, by_tail, by_head = strength, 0.0, 0.0
        elif law == RADIATION:
            by_tail, by_head = 4 * strength * abs(warm) ** 3, 4 * strength * abs(cold) ** 3
            heat = (by_tail * warm - by_head * cold) / 4
        elif circuit.exponent[edge] > 0:
            square = (warm - cold) ** 2 + _STILL**2
            grown = math.pow(square, circuit.exponent[edge] / 2)
            heat *= grown
            by_tail *= grown * (1 + circuit.exponent[edge] * (warm - cold) ** 2 / square)
            by_head = by_tail
        work.heat[edge] = heat
        if head < nodes:
            work.gain[head] += heat
            work.matrix[head, head] += by_head
            if tail < nodes:
                work.matrix[head, tail] -= by_tail
        if tail < nodes and law < ADVECTION:
            work.gain[tail] -= heat
            work.matrix[tail, tail] += by_tail
            if head < nodes:
                work.matrix[tail, head] -= by_head


@kernel
def _factorise(matrix: Array, capacity: Array, span: float) -> None:
    """Adds the capacities, and makes the LU factors in place. Such a matrix needs no pivoting."""
    nodes = len(capacity)
    for pivot in range(nodes):
        matrix[pivot, pivot] += capacity[pivot] / span + 1e-14
        for row in range(pivot + 1, nodes):
            if matrix[row, pivot] != 0:
                matrix[row, pivot] /= matrix[pivot, pivot]
                for column in range(pivot + 1, nodes):
                    matrix[row, column] -= matrix[row, pivot] * matrix[pivot, column]


@kernel
def _solve(factors: Array, vector: Array) -> None:
    nodes = len(vector)
    for row in range(nodes):
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(nodes - 1, -1, -1):
        for column in range(row + 1, nodes):
            vector[row] -= factors[row, column] * vector[column]
        vector[row] /= factors[row, row]


@kernel
def _stage(circuit: Circuit, work: Scratch, span: float) -> None:
    """Solves capacity·(T − before)/span = gain(T) + carried, by Newton's method."""
    nodes, is_solved = len(circuit.capacity), False
    for attempt in range(100):
        balance(circuit, work)
        if is_solved or attempt == 99:
            break
        for node in range(nodes):
            stored = circuit.capacity[node] * (work.temps[node] - work.before[node]) / span
            work.gain[node] += work.carried[node] - stored
        _factorise(work.matrix, circuit.capacity, span)
        _solve(work.matrix, work.gain)
        largest = 0.0
        for node in range(nodes):
            largest = max(largest, abs(work.gain[node]))
        share = 1.0 if circuit.is_linear or largest < 200 else 200 / largest
        for node in range(nodes):
            work.temps[node] += share * work.gain[node]
        is_solved = circuit.is_linear or largest < 1e-6


@kernel
def _advance(
    circuit: Circuit, work: Scratch, state: Array, step: float, forcing: Array, heat: Array
) -> int:
    """Moves `state` on by one sample, and adds each edge's mean heat to `heat`.

    `state` has the nodes' temperatures, and then the last forcing. Returns the number of steps.
    """
    nodes, edges = len(circuit.capacity), len(circuit.law)
    count = min(max(math.ceil(step / circuit.max_step), _FEWEST_STEPS), _MOST_STEPS)
    count = count if step > 0 else 0
    for node in range(nodes):
        work.temps[node] = state[node]
    for stage in range(max(2 * count, 1)):
        is_first = stage % 2 == 0
        behind = 0.0
        if circuit.interpolate and count:
            behind = 1 - (stage // 2 + (_GAMMA if is_first else 1.0)) / count
        for column in range(len(forcing)):
            value = forcing[column] + behind * (state[nodes + column] - forcing[column])
            if column < circuit.boundaries:
                work.temps[nodes + column] = value
            else:
                work.strength[column - circuit.boundaries] = value
        for node in range(nodes):
            work.carried[node] = 0.0 if is_first else work.gain[node] * (1 - _GAMMA) / _GAMMA
            if is_first:
                work.before[node] = work.temps[node]
        weight = 1.0
        if count:
            _stage(circuit, work, _GAMMA * step / count)
            weight = (1 - _GAMMA if is_first else _GAMMA) / count
        else:
            balance(circuit, work)
        for edge in range(edges):
            heat[edge] += weight * work.heat[edge]
    for node in range(nodes):
        state[node] = work.temps[node]
    for column in range(len(forcing)):
        state[nodes + column] = forcing[column]
    return count


def integrate(
    circuit: Circuit,
    work: Scratch,
    state: Array,
    steps: Array,
    forcing: Array,
    temps: Array,
    heat: Array,
) -> None:
    """Integrates `state` through `forcing`. Each sample fills a row of `temps` and of `heat`."""
    for sample in range(len(steps)):
        _advance(circuit, work, state, steps[sample], forcing[sample], heat[sample])
        for node in range(len(circuit.capacity)):
            temps[sample, node] = state[node]


@kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    """`out` becomes `left` times the transpose of `right`."""
    for row in range(len(out)):
        for column in range(len(out)):
            total = 0.0
            for inner in range(len(out)):
                total += left[row, inner] * right[column, inner]
            out[row, column] = total


def kalman_filter(
    circuit: Circuit,
    work: Scratch,
    state: Array,
    covariance: Array,
    steps: Array,
    forcing: Array,
    diffusion: Array,
    noise: Array,
    errors: Array,
    variances: Array,
    heat: Array,
    matrices: Array,
) -> None:
    """The extended Kalman filter. It moves `state` and `covariance` on, in place.

    Each node wanders by a variance of `diffusion` a second, and its sensor has the variance
    `noise`. `errors` comes with the readings, or NaN. It leaves with each prediction less its
    reading, and `variances` with the variance of that. `heat` is scratch by edge, and so are the
    three `matrices`, which are like `covariance`.
    """
    nodes = len(circuit.capacity)
    transition, product, column = matrices[0], matrices[1], matrices[2][0]
    for sample in range(len(steps)):
        count = _advance(circuit, work, state, steps[sample], forcing[sample], heat)
        step = steps[sample] / max(count, 1)
        if count:
            span = _GAMMA * step
            _factorise(work.matrix, circuit.capacity, span)
            for moved in range(nodes):  # both stages, for a change of 1 K in this node
                for stage in range(2):
                    for node in range(nodes):
                        start = 1.0 if node == moved else 0.0
                        start += stage * (column[node] - start) * (1 - _GAMMA) / _GAMMA
                        column[node] = start * circuit.capacity[node] / span
                    _solve(work.matrix, column)
                for node in range(nodes):
                    transition[node, moved] = column[node]
        for _ in range(count):  # half of a step's noise comes before it, and half after
            for node in range(nodes):
                covariance[node, node] += diffusion[node] * step / 2
            _multiply(transition, covariance, product)
            _multiply(transition, product, covariance)
            for node in range(nodes):
                covariance[node, node] += diffusion[node] * step / 2
        for read in range(nodes):
            if math.isnan(errors[sample, read]):
                continue
            error = state[read] - errors[sample, read]
            variance = max(covariance[read, read], 0.0) + noise[read]
            errors[sample, read], variances[sample, read] = error, variance
            for node in range(nodes):
                column[node] = covariance[node, read]
            for node in range(nodes):
                state[node] -= column[node] * error / variance
                for other in range(nodes):
                    covariance[node, other] -= column[node] * column[other] / variance
