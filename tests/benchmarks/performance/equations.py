"""Each rig's balances as ordinary differential equations, as one would hand them to SciPy.

Each function takes the arguments of the rig's own time loop. It returns the first state, the rates
of change during a sample, and the place in the state of the temperature that is compared.
"""

import math

import numpy as np

from models import air, water
from models.constants import SIGMA
from models.convection import mass_transfer_lewis, vertical_plate_churchill_chu, wind_coefficient
from models.fin import plate_to_fluid, water_film
from models.radiation import radiation_coefficient
from models.rigs.chimney import wall as chimney_wall
from models.rigs.collector import loop as collector_loop
from models.rigs.collector.panel import Weather, panel_gain, siphon_rate
from models.rigs.radiator.surface import FULL_FILM
from models.rigs.roof import sheet as roof_sheet


def _saturated(temp):
    celsius = temp - 273.15
    return 610.94 * np.exp(17.625 * celsius / (243.04 + celsius)) / (461.5 * temp)


def radiator(panel, tank, state, forcing, *_):
    """A bare grey plate, fed by a tank of one layer."""
    pieces, (dry, dewy) = len(state.water), panel.exchange[:, 0, 1, 0]

    def rates(y, sample):
        (plate, fluid, film), stored = y[:-1].reshape(3, pieces), y[-1]
        temp_air, rate, sky = (
            forcing.temp_air[sample],
            forcing.capacity_rate[sample],
            forcing.sky[sample, :, 0],
        )
        wind = panel.wind_factor * wind_coefficient(forcing.wind_speed[sample])
        wet = -np.expm1(-np.maximum(film, 0) / 0.02)
        emitting = (dry + wet * (dewy - dry)) * SIGMA * plate**3
        gain = sky[0] + wet * (sky[1] - sky[0]) - emitting * plate + forcing.absorbed[sample]
        gain += (wind + panel.back) * (temp_air - plate)
        surplus = (
            air.vapour_density(temp_air, forcing.temp_dew[sample])
            - _saturated(plate) * plate / temp_air
        )
        dew = np.maximum(
            mass_transfer_lewis(wind, temp_air, forcing.pressure[sample]) * surplus, -film
        )
        inside = water_film(
            rate / water.HEAT_CAPACITY / panel.tubes, panel.tube.inner_diameter, stored
        )
        coupling = plate_to_fluid(panel.tube, 4 * emitting[0] + wind + panel.back, inside)
        to_water = coupling * (plate - fluid)
        carried = rate * pieces / panel.area * (np.append(stored, fluid[:-1]) - fluid)
        return np.concatenate(
            [
                (gain + water.LATENT_HEAT * dew - to_water) / panel.plate_capacity,
                (carried + to_water) / panel.water_capacity,
                np.minimum(dew, FULL_FILM - film),
                (rate * (fluid[-1] - stored) + tank.loss * (temp_air - stored)) / tank.capacity,
            ]
        )

    first = np.concatenate([state.nodes[:, 0], state.water, state.film, state.layers])
    return first, rates, 2 * pieces - 1


def heater(panel, system, tank, fluid, slow, layers, forcing, *_):
    """With no pipes, no slow mass and no heater, and a tank of one layer or none."""
    pieces, capacity = len(slow), system.capacities[collector_loop.PIPE_PIECES]

    def rates(y, sample):
        temps, stored, weather = y[:pieces], y[pieces:], Weather(*forcing.weather[sample].tolist())
        rate, inlet = forcing.rate[sample], stored[0] if len(stored) else forcing.temp_inlet[sample]
        if math.isnan(rate):
            gain = panel_gain(panel, weather, inlet + system.rise / 2)
            rate = siphon_rate(gain, system.area, inlet - weather.temp_air, system.rise)
        gain, area = panel_gain(panel, weather, float(temps.mean())), system.area / pieces
        heat, fall = (
            area * (gain.source - gain.linear * (temps - weather.temp_air)),
            area * gain.linear,
        )
        ahead = 0.5 * rate / (rate + fall) if pieces > 1 else 0.0
        arriving = np.append(inlet, temps[:-1]) - temps
        into_tank = rate * (temps[-1] - stored) + tank.loss * (forcing.temp_room[sample] - stored)
        into_tank += forcing.draw_rate[sample] * (forcing.temp_mains[sample] - stored)
        return np.append(
            (heat + (rate - fall * ahead) * arriving) / capacity, into_tank / tank.capacity
        )

    absorber = fluid[collector_loop.PIPE_PIECES : -collector_loop.PIPE_PIECES]
    return np.append(absorber, layers), rates, pieces - 1


def glazing(stack, emissivities, _max_step, temps, _steps, absorbed, outside, inside, *_):
    def rates(y, sample):
        passing = stack.conductance * np.diff(y)
        gain = absorbed[sample, 0] * stack.absorbing + np.append(passing, 0) - np.append(0, passing)
        for face, side, emissivity in zip((0, -1), (outside, inside), emissivities, strict=True):
            gain[face] += side.convection[sample] * (side.temp_air[sample] - y[face])
            gain[face] += emissivity * SIGMA * (side.temp_radiant[sample] ** 4 - y[face] ** 4)
        return gain / stack.capacity

    return temps, rates, 0


def roof(sheet, state, _steps, forcing, _out):
    """Without the second sheet, which the rig's own loop also solves."""

    def rates(y, sample):
        (temp, film), around = y.tolist(), roof_sheet.RoofSurroundings(*forcing[sample].tolist())
        above, below, transfer = roof_sheet.coefficients(sheet, around, temp)
        wet = min(max(film, 0) / roof_sheet.COVERING, 1.0)
        absorptance, emissivity = (
            a + wet * (b - a) for a, b in (sheet.absorptance, sheet.emissivity)
        )
        vapour = air.vapour_density(around.temp_air, around.temp_dew)
        evaporation = transfer * (air.saturation_density(temp) - vapour)
        evaporation *= wet if evaporation > 0 else 1
        gain = absorptance * around.irradiance + above * (around.temp_air - temp)
        gain += below * (around.temp_room - temp) - water.LATENT_HEAT * evaporation
        gain += sheet.underside_emissivity * SIGMA * (around.temp_room**4 - temp**4)
        gain += emissivity * SIGMA * (around.temp_radiant**4 - temp**4)
        gain += around.spray * water.HEAT_CAPACITY * (around.temp_spray - temp)
        return gain / sheet.capacity, min(around.spray - evaporation, sheet.full_film - film)

    return state[:2], rates, 0


def chimney(wall, temps, _steps, forcing, _out):
    """The air and the inner face hold no heat, so each call balances them, from where they were."""
    balanced = temps[[chimney_wall.CHANNEL, chimney_wall.WALL]].tolist()

    def rates(y, sample):
        (glass, plate), around = (
            y.tolist(),
            chimney_wall.WallSurroundings(*forcing[sample].tolist()),
        )
        (channel, inner), room = balanced, around.temp_room

        def upright(temp, temp_air):
            return vertical_plate_churchill_chu(temp, temp_air, wall.height, around.pressure)

        for _ in range(200):
            on_glass, on_plate = (
                wall.convection_factor * upright(t, channel) for t in (glass, plate)
            )
            indoors = upright(inner, room) + radiation_coefficient(
                wall.wall_emissivity, inner, room
            )
            through = 1 / (1 / wall.insulation + 1 / indoors)
            vented = chimney_wall.draught(wall, around, channel)
            vented *= air.HEAT_CAPACITY / chimney_wall.OUTLET_WEIGHT
            net = (
                on_glass * (glass - channel)
                + on_plate * (plate - channel)
                - vented * (channel - room)
            )
            change = net / (1.25 * (on_glass + on_plate) + 1.5 * vented)
            channel, inner = channel + change, room + through * (plate - room) / indoors
            if abs(change) < 1e-5:
                break
        balanced[:] = channel, inner
        across = radiation_coefficient(wall.gap_emissivity, plate, glass) * (plate - glass)
        outside = wall.wind_factor * wind_coefficient(around.wind_speed) * (around.temp_air - glass)
        outside += wall.glass_emissivity * SIGMA * (around.temp_radiant**4 - glass**4)
        into_glass = around.glass_absorbed + outside + across + on_glass * (channel - glass)
        into_plate = around.plate_absorbed - across + on_plate * (channel - plate)
        into_plate -= through * (plate - room)
        return into_glass / wall.glass_capacity, into_plate / wall.plate_capacity

    return temps[[chimney_wall.GLASS, chimney_wall.PLATE]], rates, 1
