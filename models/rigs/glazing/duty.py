"""A glazing in service."""

import numpy as np

from models.arrays import Series
from models.duty import Duty, Total, energy
from models.rig import Rig


class GlazingDuty(Duty):
    """It yields the heat that a room gains and loses through a square metre of it."""

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        flows = rig.heat_flows(inputs, outputs)
        gain = -flows["transmitted"] - flows["inward"]
        return {
            "heat_to_room": energy("into the room", np.maximum(gain, 0.0), "W/m2"),
            "heat_from_room": energy("out of the room", np.maximum(-gain, 0.0), "W/m2"),
            "transmitted": energy("sunshine passed", -flows["transmitted"], "W/m2"),
            "irradiation": energy("sunshine", flows["sun"], "W/m2"),
        }
