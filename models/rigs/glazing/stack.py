"""Heat conduction through a stack of layers. Temperatures are in kelvin.

There is a node on each face, on each joint, and at even steps within a layer.
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Array
from models.compile import kernel
from models.constants import SIGMA
from models.rigs.glazing import gaps

# The columns that `integrate` writes. GAINED is in J/m² over the step. Every node follows.
GAINED, FIRST_NODE = range(2)


class Stack(NamedTuple):
    """The stack as nodes.

    Each node has a heat capacity in J/m²K and a share of what its `pane` absorbs. Between nodes
    there is a conductance in W/m²K. That of each of the `gaps` follows the temperatures.
    """

    capacity: Array
    absorbing: Array
    conductance: Array
    pane: Array
    gaps: Array


class Side(NamedTuple):
    """What one face meets at each sample."""

    convection: Array
    temp_air: Array
    temp_radiant: Array


def build_stack(layers: Array, cells: int) -> Stack:
    """Divides each layer into `cells`.

    `layers` has a row for each layer, from outside in, with the columns of the `layers` parameter.
    Sunlight makes one pass. Within a layer it fades by Beer's law, and a layer of no thickness is
    a plane source.
    """
    capacity, absorbed, conductance = [0.0], [0.0], []
    arriving = 1.0
    for thickness, conductivity, density, heat_capacity, absorptance, transmittance in layers:
        if thickness == 0:
            absorbed[-1] += arriving * absorptance
        else:
            depth = -math.log(max(transmittance, 1e-9) / max(transmittance + absorptance, 1e-9))
            fading = np.exp(-depth * np.linspace(0, 1, 2 * cells + 1))
            halves = (
                -np.diff(fading) / (1 - fading[-1])
                if depth > 0
                else np.full(2 * cells, 0.5 / cells)
            )
            half_cell = density * heat_capacity * thickness / cells / 2
            for front, back in halves.reshape(-1, 2) * arriving * absorptance:
                capacity[-1:] = capacity[-1] + half_cell, half_cell
                absorbed[-1:] = absorbed[-1] + front, back
                conductance.append(conductivity * cells / thickness)
        arriving *= transmittance
    shares = np.array(absorbed) if sum(absorbed) else np.array(capacity)
    one_pane, no_gaps = np.zeros(len(capacity), dtype=int), np.zeros((0, gaps.COLUMNS))
    return Stack(
        np.array(capacity), shares / shares.sum(), np.array(conductance), one_pane, no_gaps
    )


def slowest_lag(stack: Stack, outer: float, inner: float) -> float:
    """The stack's longest time constant in seconds, with these W/m²K on its faces."""
    links = np.concatenate([[outer], stack.conductance, [inner]])
    matrix = np.diag(links[:-1] + links[1:]) - np.diag(stack.conductance, -1)
    root = np.sqrt(stack.capacity)
    return float(1 / np.linalg.eigvalsh(matrix / np.outer(root, root))[0])


@kernel
def _face(side: Side, sample: int, emissivity: float, temp: float) -> tuple[float, float]:
    """A face's gain in W/m², and its fall for each kelvin more."""
    gain = side.convection[sample] * (side.temp_air[sample] - temp)
    gain += emissivity * SIGMA * (side.temp_radiant[sample] ** 4 - temp**4)
    return gain, side.convection[sample] + 4 * emissivity * SIGMA * temp**3


def integrate(
    stack: Stack,
    emissivities: tuple[float, float],
    max_step: float,
    temps: Array,
    steps: Array,
    absorbed: Array,
    outside: Side,
    inside: Side,
    out: Array,
    work: Array,
) -> None:
    """Integrates `temps`, and fills a row of the zeroed `out` for each sample.

    `absorbed` is in W/m², by sample and pane. Each step is implicit: one pass of the Thomas
    algorithm gives the change in every node. `work` is scratch: three zeroed rows like `temps`.
    """
    last = len(temps) - 1
    diagonal, change = work[0], work[1]
    conductance = work[2][:last]
    for link in range(last):
        conductance[link] = stack.conductance[link]
    for sample in range(len(steps)):
        count, sunshine = math.ceil(steps[sample] / max_step), 0.0
        for pane in range(absorbed.shape[1]):  # Numba's `sum` would load SciPy into the solver
            sunshine += absorbed[sample, pane]
        for _ in range(count):
            step = steps[sample] / count
            gaps.update_conductances(stack.gaps, temps, conductance)
            outer, outer_fall = _face(outside, sample, emissivities[0], temps[0])
            inner, inner_fall = _face(inside, sample, emissivities[1], temps[last])
            for node in range(last + 1):
                before = conductance[node - 1] if node > 0 else outer_fall
                after = conductance[node] if node < last else inner_fall
                diagonal[node] = stack.capacity[node] / step + before + after
                change[node] = absorbed[sample, stack.pane[node]] * stack.absorbing[node]
                change[node] += after * (temps[node + 1] - temps[node]) if node < last else inner
                if node == 0:
                    change[node] += outer
                else:
                    change[node] += before * (temps[node - 1] - temps[node])
                    change[node] += before * change[node - 1] / diagonal[node - 1]
                    diagonal[node] -= before * before / diagonal[node - 1]
            for node in range(last, -1, -1):
                if node < last:
                    change[node] += conductance[node] * change[node + 1]
                change[node] /= diagonal[node]
                temps[node] += change[node]
            faces = outer - outer_fall * change[0] + inner - inner_fall * change[last]
            out[sample, GAINED] += (sunshine + faces) * step
        for node in range(last + 1):
            out[sample, FIRST_NODE + node] = temps[node]
