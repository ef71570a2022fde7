"""A radiator in service."""

from dataclasses import replace

import numpy as np

from models import outdoors, water
from models.arrays import Series
from models.duty import Duty, Terms, Total, energy, mean
from models.rig import Rig, Setup
from models.rigs import pump

WATER_ROLES = frozenset({*pump.METERS, "temp_inlet", "temp_outlet", "temp_tank"})


class RadiatorDuty(Duty):
    """Water arrives at `temp_inlet`, or else as warm as the air. It is cooled whenever it can be.

    That is by night, unless `by_day` is set. An empty plate yields only its depression.
    """

    saving = "cooling"

    def arrange(self, setup: Setup, terms: Terms) -> tuple[Setup, list[str]]:
        flows = [setup.constants[meter] for meter in pump.METERS if meter in setup.constants]
        is_filled = setup.roles & WATER_ROLES and (flows or [setup.number("nominal_flow")])[0] > 0
        measured, notes = (
            setup.measured - WATER_ROLES - {"temp_sky", "heater_flux", "temp_cover"},
            [],
        )
        if is_filled and "temp_inlet" not in setup.constants:
            measured |= {"temp_inlet"}
            notes = ["the water arrives as warm as the air. Set temp_inlet for a warmer load."]
        return replace(setup, measured=measured), notes

    def inputs(self, rig: Rig, inputs: Series) -> Series:
        return {"temp_inlet": inputs["temp_air"]} if "temp_inlet" in rig.setup.measured else {}

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        used = outdoors.is_dark(inputs) | bool(rig.setup.number("by_day", 0.0))
        depression = inputs["temp_air"] - outputs["temp_surface"]
        totals = {}
        if outputs["flow"].any():
            drop = inputs["temp_inlet"] - outputs["temp_outlet"]
            power = np.maximum(water.CAPACITY_RATE * outputs["flow"] * drop, 0.0) * used
            flux = power / self.area(rig)
            totals = {
                "cooling": energy("cooling", power),
                "cooling_per_m2": energy("cooling", flux, "W/m2"),
                "cooling_power": mean("mean power", "W/m2", flux, used),
                "hours": Total("cooling for", "h", (power > 0).astype(float)),
            }
        return totals | {"depression": mean("surface below air", "K", depression, used)}

    def area(self, rig: Rig) -> float:
        number = rig.setup.number
        return number("tubes") * number("tube_length") * number("fin_width")
