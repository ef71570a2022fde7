"""A roof in service."""

from dataclasses import replace

import numpy as np

from models import outdoors, water
from models.arrays import Series, first_known
from models.duty import Duty, Terms, Total, energy, mean
from models.rig import Rig, Setup

# The spray runs above this irradiance in W/m², and above this air temperature in °C.
_STRONG_SUN, _WARM = 400.0, 20.0
# The mean of the simulator's spray, in L/min on each m².
_SPRAY = 0.015


class RoofDuty(Duty):
    """A roof with a spray gets it evenly, in strong sun. Cooling counts only in warm air."""

    saving = "cooling"

    def arrange(self, setup: Setup, terms: Terms) -> tuple[Setup, list[str]]:
        constants, notes = dict(setup.constants), []
        if "spray" in setup.measured and not setup.number("wet"):
            constants["spray"] = _SPRAY * setup.number("area")
            notes = [f"the spray gives {_SPRAY:g} L/min for each m², in warm sunshine. Set spray."]
        measured = setup.measured - {"spray", "temp_room", "temp_mains"}
        return replace(setup, measured=measured, constants=constants), notes

    def inputs(self, rig: Rig, inputs: Series) -> Series:
        is_on = (outdoors.sunshine(inputs) > _STRONG_SUN) & (inputs["temp_air"] > _WARM)
        return {"spray": first_known(inputs["spray"], 0.0) * is_on}

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        area, is_kept_wet = self.area(rig), bool(rig.setup.number("wet"))
        totals = {}
        if is_kept_wet or "spray" in rig.setup.roles:
            litres = 60 * inputs["spray"]
            if is_kept_wet:
                litres = np.maximum(outputs["evaporating"], 0.0) * area * 3.6e6 / water.DENSITY
            is_warm = inputs["temp_air"] > _WARM
            drop = outputs["temp_dry"] - outputs["temp_surface"]
            totals = {
                "cooling": energy("heat kept out", outputs["kept_out"] * area * is_warm),
                "water_used": Total("water", "L", litres),
                "temperature_drop": mean("cooler than dry", "K", drop, litres > 0),
            }
        to_room = -outputs["heat.room"] * area
        return totals | {
            "heat_to_room": energy("into the room", np.maximum(to_room, 0.0)),
            "heat_from_room": energy("out of the room", np.maximum(-to_room, 0.0)),
        }
