"""The time loop: water runs down the tubes, piece by piece, and through the tank.

Each step is implicit in the plate and its water, so it is stable at any length, and every joule
that leaves one node enters another. Temperatures are in kelvin.
"""

import math
from typing import NamedTuple

from models.air import vapour_density
from models.arrays import Array
from models.compile import kernel
from models.convection import gap_hollands, mass_transfer_lewis, wind_coefficient
from models.fin import FinnedTube, plate_to_fluid, water_film
from models.rigs.radiator.surface import (
    FULL_FILM,
    PlateSurroundings,
    dry_gain,
    from_air,
    from_sky,
    settle,
    wetness,
)
from models.tank import Tank, circulate, longest_step, lose_heat, overturn
from models.water import HEAT_CAPACITY, LATENT_HEAT

# Without flow, the sensors in the headers drift to the air's temperature with this lag, in s.
_HEADER_LAG = 1200.0

# The columns that `integrate` writes. Those from SKY on are the step's joules by each path.
# The layers of the tank follow.
SURFACE, COVER, INLET, OUTLET, DEW, SKY, AIR, LATENT, TANK, FIRST_LAYER = range(10)


class RadiatorPanel(NamedTuple):
    """The panel's constants.

    Capacities are in J/m²K and `back` in W/m²K. An empty panel has no `water_capacity`. `tilt` is
    in radians.
    """

    area: float
    tubes: float
    tube: FinnedTube
    plate_capacity: float
    water_capacity: float
    back: float
    gap: float
    wind_factor: float
    max_step: float
    exchange: Array
    tilt: float = 0.0


class RadiatorState(NamedTuple):
    """The parts of the state.

    `nodes[piece]` is the plate and its covers. `headers` are the inlet's and the outlet's sensor.
    """

    nodes: Array
    water: Array
    film: Array
    layers: Array
    headers: Array


class RadiatorForcing(NamedTuple):
    """The inputs at each sample.

    `absorbed` is the plate's heat from the sun and the heater, and `sky` the long-wave, in W/m².
    `capacity_rate` is in W/K. Where `temp_inlet` is NaN, the water comes from the tank's bottom.
    """

    steps: Array
    temp_air: Array
    temp_dew: Array
    wind_speed: Array
    pressure: Array
    absorbed: Array
    sky: Array
    capacity_rate: Array
    temp_inlet: Array


@kernel
def _advance_panel(
    panel: RadiatorPanel,
    state: RadiatorState,
    gaps: Array,
    around: PlateSurroundings,
    pressure: float,
    capacity_rate: float,
    temp_inlet: float,
    step: float,
    row: Array,
) -> None:
    """Takes the panel one step on, and adds to `row` what it gained from outside."""
    pieces = len(state.water)
    carried = capacity_rate * pieces / panel.area
    plate_inertia, water_inertia = panel.plate_capacity / step, panel.water_capacity / step
    temp_upstream = temp_inlet
    coupling, to_joules = 0.0, step * panel.area / pieces
    for piece in range(pieces):
        temps, film = state.nodes[piece], state.film[piece]
        for below in range(len(temps) - 1):
            gaps[below] = gap_hollands(
                temps[below], temps[below + 1], panel.gap, pressure, panel.tilt
            )

        # The water's own balance is linear, so it folds into one tie on the plate.
        holding, temp_held, to_water = water_inertia + carried, 0.0, 0.0
        if panel.water_capacity > 0:
            if piece == 0:
                _, surface_coefficient = dry_gain(0, temps, gaps, wetness(film), around)
                per_tube = capacity_rate / HEAT_CAPACITY / panel.tubes
                inside = water_film(per_tube, panel.tube.inner_diameter, temp_inlet)
                coupling = plate_to_fluid(panel.tube, surface_coefficient, inside)
            temp_held = (water_inertia * state.water[piece] + carried * temp_upstream) / holding
            to_water = coupling * holding / (coupling + holding)
        anchor = plate_inertia + to_water
        temp_anchor = temps[0] + to_water * (temp_held - temps[0]) / anchor if anchor > 0 else 0.0

        dew = settle(temps, gaps, film, step, anchor, temp_anchor, around)
        row[SKY] += from_sky(temps, film, around) * to_joules
        row[AIR] += from_air(temps, around) * to_joules
        row[LATENT] += LATENT_HEAT * dew * to_joules
        film += dew * step
        state.film[piece] = min(film, FULL_FILM) if film > 1e-12 else 0.0
        if panel.water_capacity > 0:
            temp_upstream = (holding * temp_held + coupling * temps[0]) / (holding + coupling)
            state.water[piece] = temp_upstream


def integrate(
    panel: RadiatorPanel,
    tank: Tank,
    state: RadiatorState,
    forcing: RadiatorForcing,
    out: Array,
    gaps: Array,
) -> None:
    """Integrates `state` through `forcing`, and fills a row of the zeroed `out` for each sample.

    `gaps` is scratch, with a zero for each node of a piece.
    """
    pieces, nodes = state.nodes.shape
    for sample in range(len(forcing.steps)):
        temp_air, pressure = forcing.temp_air[sample], forcing.pressure[sample]
        capacity_rate = forcing.capacity_rate[sample]
        wind = panel.wind_factor * wind_coefficient(forcing.wind_speed[sample])
        around = PlateSurroundings(
            temp_air,
            wind,
            panel.back,
            forcing.absorbed[sample],
            forcing.temp_dew[sample],
            vapour_density(temp_air, forcing.temp_dew[sample]),
            mass_transfer_lewis(wind, temp_air, pressure),
            panel.exchange,
            forcing.sky[sample],
        )
        longest = min(panel.max_step, longest_step(tank, capacity_rate))
        count = math.ceil(forcing.steps[sample] / longest)
        for _ in range(count):
            step = forcing.steps[sample] / count
            temp_inlet = forcing.temp_inlet[sample]
            if math.isnan(temp_inlet):
                temp_inlet = state.layers[-1]
            _advance_panel(
                panel, state, gaps, around, pressure, capacity_rate, temp_inlet, step, out[sample]
            )
            if capacity_rate > 0:
                circulate(tank, state.layers, state.water[-1], capacity_rate * step)
                state.headers[0], state.headers[1] = temp_inlet, state.water[-1]
            else:
                for header in range(2):
                    drift = -math.expm1(-step / _HEADER_LAG)
                    state.headers[header] += (temp_air - state.headers[header]) * drift
            out[sample, TANK] -= lose_heat(tank, state.layers, temp_air, step)
            overturn(tank, state.layers)

        for piece in range(pieces):
            out[sample, SURFACE] += state.nodes[piece, 0] / pieces
            out[sample, COVER] += state.nodes[piece, nodes - 1] / pieces
            out[sample, DEW] += state.film[piece] / pieces
        out[sample, INLET], out[sample, OUTLET] = state.headers[0], state.headers[1]
        for layer in range(len(state.layers)):
            out[sample, FIRST_LAYER + layer] = state.layers[layer]
