"""The fluid in a collector's circuit, and the heat that it carries. Temperatures are in °C."""

from typing import NamedTuple

import numpy as np

from models import water
from models.arrays import Array, Mask
from models.parameters import Table
from models.sharing import shared


class Fluid(NamedTuple):
    """Density in kg/m³ and heat capacity in J/kgK, by temperature. With no tables it is water."""

    density: Table
    heat_capacity: Table

    def capacity_rate(self, flow: Array, temp_inlet: Array, temp_mean: Array) -> Array:
        """ṁ·c in W/K, for `flow` L/min metered at the inlet."""
        if not self.density:
            return water.CAPACITY_RATE * flow
        density = tabulated(self.density, temp_inlet)
        return density * tabulated(self.heat_capacity, temp_mean) * flow / 60_000

    @shared()
    def volume_flow(self, mass_flow: Array, temp_inlet: Array) -> Array:
        """The L/min at the inlet that carry `mass_flow` kg/s."""
        density = tabulated(self.density, temp_inlet) if self.density else water.DENSITY
        return 60_000 * mass_flow / density

    @shared()
    def rate_in_sun(self, flow: Array, temp_inlet: Array, irradiance: Array, area: float) -> Array:
        """ṁ·c with the heat capacity taken halfway up a rough estimate of the fluid's rise."""
        rough = self.capacity_rate(np.maximum(flow, 1e-9), temp_inlet, temp_inlet)
        rise = np.minimum(0.5 * irradiance * area / rough, 100.0)
        return self.capacity_rate(flow, temp_inlet, temp_inlet + rise / 2)

    @shared()
    def power(self, flow: Array, temp_inlet: Array, temp_outlet: Array) -> Array:
        """The heat that it takes up in W, where it flows."""
        rate = self.capacity_rate(flow, temp_inlet, (temp_inlet + temp_outlet) / 2)
        return np.where(flow > 0, rate * (temp_outlet - temp_inlet), np.nan)


@shared()
def while_flowing(power: Array, flow: Array) -> tuple[Array, Mask]:
    """`power` with zero where nothing flows, and where something does."""
    return np.where(flow > 0, power, 0.0), flow > 0


@shared()
def tabulated(table: Table, argument: Array) -> Array:
    """The table's second column, interpolated linearly in its first."""
    return np.asarray(np.interp(argument, *np.array(table).T))
