"""A water tank in layers, counted from the top. It is drawn from the bottom."""

import math
from typing import NamedTuple

import numpy as np

from models import water
from models.arrays import Array
from models.compile import kernel


class Tank(NamedTuple):
    """Each layer's heat capacity in J/K, and its loss to the air in W/K."""

    capacity: Array
    loss: Array


def horizontal_tank(volume: float, loss: float, layers: int, length_ratio: float) -> Tank:
    """A lying cylinder of `volume` m³, cut into layers of equal height.

    Its `loss` in W/K is shared by wall area. `length_ratio` is length over diameter.
    """
    angle = 2 * np.arccos(np.linspace(1, -1, layers + 1))  # that each cut subtends at the axis
    section = np.diff(angle - np.sin(angle)) / (2 * math.pi)
    shell = np.diff(angle) / (2 * math.pi)
    wall = (2 * length_ratio * shell + section) / (2 * length_ratio + 1)
    return Tank(water.DENSITY * water.HEAT_CAPACITY * volume * section, loss * wall)


def upright_tank(volume: float, loss: float, layers: int) -> Tank:
    """A standing cylinder of `volume` m³, in equal layers that share its `loss` equally."""
    capacity = water.DENSITY * water.HEAT_CAPACITY * volume
    return Tank(np.full(layers, capacity / layers), np.full(layers, loss / layers))


@kernel
def longest_step(tank: Tank, capacity_rate: float) -> float:
    """The longest step, in seconds, in which no layer passes on more than half its water."""
    smallest = math.inf
    for capacity in tank.capacity:
        smallest = min(smallest, capacity)
    return smallest / (2 * capacity_rate) if capacity_rate > 0 else math.inf


@kernel
def circulate(tank: Tank, temps: Array, temp_return: float, carried: float) -> None:
    """Draws water of heat capacity `carried` J/K from the bottom and returns it at `temp_return`.

    The returning water is shared equally among the layers that are warmer than it, and each layer
    passes what it gets downward (Muñoz Criollo, eq. 4.3-4.7). If none is, it floats on the top.
    """
    receivers = 0
    for temp in temps:
        receivers += temp >= temp_return
    from_above, temp_above = 0.0, 0.0
    for layer in range(len(temps)):
        temp = temps[layer]
        receives = temp >= temp_return if receivers else layer == 0
        entering = carried / max(receivers, 1) if receives else 0.0
        heat = entering * (temp_return - temp) + from_above * (temp_above - temp)
        temps[layer] = temp + heat / tank.capacity[layer]
        from_above, temp_above = from_above + entering, temp


@kernel
def draw_off(tank: Tank, temps: Array, temp_mains: float, carried: float) -> float:
    """Takes water of heat capacity `carried` J/K from the top, and lets cold water in below.

    Returns the joules that this takes out.
    """
    taken = float(carried * (temps[0] - temp_mains))
    for layer in range(len(temps)):
        rising = temps[layer + 1] if layer + 1 < len(temps) else temp_mains
        temps[layer] += carried * (rising - temps[layer]) / tank.capacity[layer]
    return taken


@kernel
def lose_heat(tank: Tank, temps: Array, temp_air: float, step: float) -> float:
    """Lets each layer relax toward the air for `step` seconds. Returns the joules lost."""
    lost = 0.0
    for layer in range(len(temps)):
        capacity = tank.capacity[layer]
        fall = (temp_air - temps[layer]) * math.expm1(-step * tank.loss[layer] / capacity)
        temps[layer] -= fall
        lost += capacity * fall
    return lost


@kernel
def overturn(tank: Tank, temps: Array) -> None:
    """Mixes water that lies on warmer water with it, keeping the heat."""
    for bottom in range(1, len(temps)):
        top, mixed, capacity = bottom, temps[bottom], tank.capacity[bottom]
        while top > 0 and temps[top - 1] < mixed:
            top -= 1
            capacity += tank.capacity[top]
            mixed += (temps[top] - mixed) * tank.capacity[top] / capacity
        for layer in range(top, bottom + 1):
            temps[layer] = mixed
