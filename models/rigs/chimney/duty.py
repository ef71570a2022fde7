"""A solar chimney in service."""

from models.arrays import Series
from models.duty import Duty, Total
from models.rig import Rig


class ChimneyDuty(Duty):
    """Its vents stay open. It yields its figures, which count only in sunshine."""

    saving = "heat_discharged"

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        totals = super().totals(rig, inputs, outputs)
        return {name: totals[name] for name in ("heat_discharged", "heat_to_room", "air_flow")}

    def area(self, rig: Rig) -> float:
        return rig.setup.number("height") * rig.setup.number("width")
