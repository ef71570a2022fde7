"""The time loop: fluid runs through a pipe, the absorber's pieces, a pipe, and past the tank.

The fluid is stepped implicitly, piece by piece, and every joule that leaves one piece enters the
next. Temperatures are in kelvin.
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Array
from models.compile import kernel
from models.rigs.collector.panel import (
    CollectorPanel,
    Gain,
    Weather,
    gain_at,
    panel_gain,
    siphon_rate,
)
from models.tank import Tank, circulate, draw_off, longest_step, lose_heat, overturn

# Each pipe is this many mixed pieces, which delays a front and blurs it a little.
PIPE_PIECES = 4
# While nothing flows, so many steps may be taken as one, if the absorber is slow beside them all.
_MERGED, _SLOW = 6, 5.0
# An input of a heater, which is there if a differential controller switches its pump.
CONTROLLED = "controlled"

# The columns that `integrate` writes. Heats are in J over the step. The layers of the tank follow.
INLET, OUTLET, ABSORBER, RATE = range(4)
GAINED, DELIVERED, HEATED, LOST, NEEDED, SHORTFALL, FIRST_LAYER = range(4, 11)


class System(NamedTuple):
    """The constants of the fluid's circuit.

    `capacities` are those of the fluid's pieces in J/K, with the pipes first and last. Behind each
    piece of absorber lies `slow_capacity` J/K more, which follows it with `slow_lag`. With a
    `rise`, the flow is a thermosiphon's. A tank with no layers means that there is no tank.
    `pipe_cooling` is the pipes' loss over their capacity, in 1/s.
    """

    area: float
    capacities: Array
    slow_capacity: float
    slow_lag: float
    rise: float
    effectiveness: float
    auxiliary_power: float
    temp_set: float
    averaged: bool
    max_step: float
    pipe_cooling: float = 0.0


class HeaterForcing(NamedTuple):
    """The inputs at each sample. Rates are ṁ·c in W/K, and `weather` has `Weather`'s columns.

    Where `temp_inlet` is NaN the fluid comes from the tank. With a `tank_limit`, a controller
    stops the pump when it would collect nothing, or when the tank is that hot.
    """

    steps: Array
    weather: Array
    rate: Array
    temp_inlet: Array
    draw_rate: Array
    temp_mains: Array
    temp_room: Array
    tank_limit: float = 0.0


@kernel
def _gain_of_piece(
    panel: CollectorPanel, system: System, weather: Weather, absorber: Array
) -> Gain:
    """The gain of one piece of the absorber, in W."""
    total, area = 0.0, system.area / len(absorber)
    for piece in range(0 if len(panel.losses) else len(absorber)):
        total += absorber[piece]
    gain = panel_gain(panel, weather, total / len(absorber))
    return Gain(gain.source * area, gain.linear * area, gain.square * area, gain.fourth * area)


class _Step(NamedTuple):
    """A step's length in seconds, and what follows from it for one piece.

    `inertia` and `tie` are the fluid's and the slow capacity's hold on a piece, in W/K. The slow
    capacity goes the share `following` of the way to the fluid. The heat flows are those at the
    share `implicit` of the step.
    """

    length: float
    inertia: float
    tie: float
    following: float
    implicit: float


@kernel
def _step_of(system: System, length: float, merged: float) -> _Step:
    """One step in place of `merged` implicit ones. It equals them to the second order."""
    implicit = (1 + 1 / merged) / 2
    behind = system.slow_lag + implicit * length
    inertia = system.capacities[PIPE_PIECES] / length
    return _Step(length, inertia, system.slow_capacity / behind, length / behind, implicit)


@kernel
def _may_merge(panel: CollectorPanel, system: System, pieces: int) -> bool:
    """Whether a resting absorber has a certificate, and its time constants are long."""
    if len(panel.losses) == 0 or system.rise > 0:
        return False
    # In stagnation and wind, a panel loses up to about four times its a1.
    hold = 4 * panel.losses[1] * system.area / pieces + system.slow_capacity / system.slow_lag
    least = _SLOW * _MERGED * system.max_step
    is_slow = system.capacities[PIPE_PIECES] > least * hold and system.pipe_cooling * least < 1
    return bool(is_slow and (system.slow_capacity == 0 or system.slow_lag > least))


@kernel
def _stand_in_absorber(
    gain: Gain, temp_air: float, step: _Step, absorber: Array, slow: Array, heats: Array
) -> None:
    """With no flow, each piece is solved by itself. Adds each piece's joules to `heats`.

    The pump is off most of the time, and this takes a third as long as `_flow_through_absorber`.
    """
    for piece in range(len(slow)):
        temp, behind = absorber[piece], slow[piece]
        heat, fall = gain_at(gain, temp - temp_air)
        yielding = 1 / (step.inertia + step.implicit * (fall + step.tie))
        change = (heat - step.tie * (temp - behind)) * yielding
        heats[piece] += (heat - fall * step.implicit * change) * step.length
        absorber[piece] = temp + change
        slow[piece] = behind + (temp + step.implicit * change - behind) * step.following


@kernel
def _flow_through_absorber(
    gain: Gain,
    temp_air: float,
    step: _Step,
    rate: float,
    upstream: float,
    absorber: Array,
    slow: Array,
    work: Array,
) -> None:
    """Adds each piece's joules to the first row of `work`, whose other rows are scratch."""
    pieces = len(slow)
    heats, alone, pulls, aheads, temps = work[0], work[1], work[2], work[3], work[4]
    # Moving fluid loses heat at the mean of the piece's two ends, not at its warm end.
    halfway = 0.5 * rate if pieces > 1 else 0.0
    # Only the middle loop waits for the piece upstream, so a processor can do several at once.
    for piece in range(pieces):
        temp = absorber[piece]
        heat, fall = gain_at(gain, temp - temp_air)
        ahead = fall * halfway / (rate + fall)
        yielding = 1 / (step.inertia + rate + fall - ahead + step.tie)
        pull = (rate - ahead) * yielding
        alone[piece] = temp + (heat - step.tie * (temp - slow[piece])) * yielding - pull * temp
        pulls[piece], aheads[piece] = pull, ahead
    temps[0], leaving = upstream, temps[1:]
    for piece in range(pieces):
        upstream = leaving[piece] = alone[piece] + pulls[piece] * upstream
    for piece in range(pieces):
        before, temp, behind = absorber[piece], leaving[piece], slow[piece]
        heat, fall = gain_at(gain, before - temp_air)
        ahead = aheads[piece]
        heat -= ahead * (temps[piece] - before) + (fall - ahead) * (temp - before)
        heats[piece] += heat * step.length
        absorber[piece], slow[piece] = temp, behind + (temp - behind) * step.following


@kernel
def _cool_pipes(system: System, fluid: Array, temp_air: float, step: _Step) -> float:
    """Returns the joules that the pipes lose to the air."""
    cooling, lost = system.pipe_cooling * step.length, 0.0
    share = cooling / (1 + step.implicit * cooling)
    for piece in range(PIPE_PIECES):
        for index in (piece, len(fluid) - 1 - piece):
            fall = share * (fluid[index] - temp_air)
            fluid[index] -= fall
            lost += fall * system.capacities[index]
    return lost


@kernel
def _rest_in_pipes(system: System, fluid: Array, inlet: float) -> None:
    """A pipe keeps its temperature. One that is not there takes that of what comes before it."""
    if system.capacities[0] == 0:
        _through_pipe(fluid[:PIPE_PIECES], 0.0, 0.0, inlet)
    if system.capacities[-1] == 0:
        _through_pipe(fluid[-PIPE_PIECES:], 0.0, 0.0, fluid[-PIPE_PIECES - 1])


@kernel
def _through_pipe(pipe: Array, capacity: float, carried: float, upstream: float) -> float:
    """Returns its outlet's temperature, after `carried` J/K have passed through its pieces.

    A pipe that is not there has no `capacity`.
    """
    if capacity == 0:
        for piece in range(PIPE_PIECES):
            pipe[piece] = upstream
        return upstream
    staying = capacity / (capacity + carried)
    for piece in range(PIPE_PIECES):
        upstream = pipe[piece] = upstream + staying * (pipe[piece] - upstream)
    return upstream


@kernel
def _advance_tank(
    system: System,
    tank: Tank,
    layers: Array,
    forcing: HeaterForcing,
    sample: int,
    step: float,
    row: Array,
) -> None:
    carried, temp_mains = forcing.draw_rate[sample] * step, forcing.temp_mains[sample]
    row[SHORTFALL] += carried * max(system.temp_set - layers[0], 0.0)
    row[DELIVERED] += draw_off(tank, layers, temp_mains, carried)
    row[LOST] += lose_heat(tank, layers, forcing.temp_room[sample], step)
    overturn(tank, layers)
    wanted = max(system.temp_set - layers[0], 0.0) * tank.capacity[0]
    heated = min(wanted, system.auxiliary_power * step)
    layers[0] += heated / tank.capacity[0]
    row[HEATED] += heated


@kernel
def _would_collect(panel: CollectorPanel, system: System, weather: Weather, coldest: float) -> bool:
    """Whether fluid at `coldest` gains more in the sun than it loses in the pipes."""
    if weather.absorbed <= 0:
        return False
    excess = coldest - weather.temp_air
    in_pipes = PIPE_PIECES * (system.capacities[0] + system.capacities[-1])
    gain, _ = gain_at(panel_gain(panel, weather, coldest), excess)
    return bool(gain * system.area > system.pipe_cooling * in_pipes * excess)


def scratch_for(pieces: int) -> Array:
    """The room that `integrate` needs for an absorber of so many pieces."""
    return np.zeros((5, pieces + 1))


def integrate(
    panel: CollectorPanel,
    system: System,
    tank: Tank,
    fluid: Array,
    slow: Array,
    layers: Array,
    forcing: HeaterForcing,
    out: Array,
    work: Array,
) -> None:
    """Integrates the three parts of the state through `forcing`, and fills the zeroed `out`.

    `work` is from `scratch_for`.
    """
    pieces = len(slow)
    absorber = fluid[PIPE_PIECES : PIPE_PIECES + pieces]
    inlet_pipe, outlet_pipe, heats = fluid[:PIPE_PIECES], fluid[PIPE_PIECES + pieces :], work[0]
    may_merge = len(layers) == 0 and forcing.tank_limit == 0 and _may_merge(panel, system, pieces)
    step, divided = _Step(0.0, 0.0, 0.0, 0.0, 1.0), (0.0, 0.0, False)
    for sample in range(len(forcing.steps)):
        w, row = forcing.weather[sample], out[sample]
        weather = Weather(w[0], w[1], w[2], w[3], w[4], w[5])
        span, left = forcing.steps[sample], forcing.steps[sample]
        row[INLET], row[OUTLET] = fluid[0], fluid[-1]
        mean_outlet = longest_before = carried = 0.0
        gain = Gain(0.0, 0.0, 0.0, 0.0)
        while left > 1e-9:
            rate, inlet = forcing.rate[sample], forcing.temp_inlet[sample]
            from_tank = math.isnan(inlet)
            if from_tank:
                inlet = fluid[-1] - system.effectiveness * (fluid[-1] - layers[-1])
            if forcing.tank_limit > 0:
                is_full = len(layers) > 0 and layers[0] >= forcing.tank_limit
                coldest = layers[-1] if from_tank else inlet
                if is_full or not _would_collect(panel, system, weather, coldest):
                    rate = 0.0
            if system.rise > 0 and math.isnan(rate):
                rising = panel_gain(panel, weather, inlet + system.rise / 2)
                rate = siphon_rate(rising, system.area, inlet - weather.temp_air, system.rise)
            longest = min(system.max_step, longest_step(tank, max(rate, forcing.draw_rate[sample])))
            if len(panel.losses) == 0 or left == span:  # a certificate holds at any temperature
                gain = _gain_of_piece(panel, system, weather, absorber)
            if longest != longest_before and divided != (left, longest, may_merge and rate == 0):
                divided = left, longest, may_merge and rate == 0
                count = max(math.ceil(left / longest - 1e-9), 1)
                taken = math.ceil(count / _MERGED) if divided[2] else count
                step = _step_of(system, left / taken, count / taken)
            longest_before = longest
            length = step.length
            left = left - length if left > 1.5 * length else 0.0

            outlet_before = fluid[-1]
            if system.pipe_cooling > 0:
                row[GAINED] -= _cool_pipes(system, fluid, weather.temp_air, step)
            if rate == 0:
                _stand_in_absorber(gain, weather.temp_air, step, absorber, slow, heats)
                _rest_in_pipes(system, fluid, inlet)
            else:
                entering = _through_pipe(inlet_pipe, system.capacities[0], rate * length, inlet)
                _flow_through_absorber(
                    gain, weather.temp_air, step, rate, entering, absorber, slow, work
                )
                _through_pipe(outlet_pipe, system.capacities[-1], rate * length, absorber[-1])
            row[NEEDED] += (
                forcing.draw_rate[sample] * length * (system.temp_set - forcing.temp_mains[sample])
            )
            if len(layers) == 0:
                row[DELIVERED] += rate * length * (fluid[-1] - inlet)
                row[SHORTFALL] += (
                    forcing.draw_rate[sample] * length * max(system.temp_set - fluid[-1], 0.0)
                )
            else:
                # The tank takes just what the fluid gave up between the outlet and the inlet.
                cooling = fluid[-1] - (
                    inlet
                    if from_tank
                    else fluid[-1] - system.effectiveness * (fluid[-1] - layers[-1])
                )
                returning = layers[-1] + cooling / system.effectiveness
                circulate(tank, layers, returning, system.effectiveness * rate * length)
                _advance_tank(system, tank, layers, forcing, sample, length, row)
            mean_outlet += (outlet_before + fluid[-1]) * length
            carried += rate * length
            row[INLET] = inlet
        if span > 1e-9:
            row[OUTLET] = mean_outlet / (2 * span) if system.averaged else fluid[-1]
            row[RATE] = carried / span
        gained = 0.0
        for piece in range(pieces):
            gained += heats[piece]
            heats[piece] = 0.0
        row[GAINED] += gained
        row[ABSORBER] = fluid[-PIPE_PIECES - 1]
        for layer in range(len(layers)):
            row[FIRST_LAYER + layer] = layers[layer]
