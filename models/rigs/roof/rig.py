"""A sprayed roof, or any thin plate under sun and sky, as a rig."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models import disturbances, outdoors, water
from models.arrays import Array, Mask, Series, first_known
from models.compile import compiled
from models.constants import ZERO_CELSIUS
from models.display import Schematic
from models.faults import Fault
from models.figures import Figure, Measured, Ratio
from models.parameters import AZIMUTH, COMMON, SHARE, TILT, WIND_FACTOR, Parameter, switch
from models.rig import Rig, RigError, Setup
from models.rigs.pump import metered
from models.rigs.roof import sheet
from models.rigs.roof.duty import RoofDuty
from models.rigs.roof.schematic import roof_schematic

# A steady 3 mm an hour, in L/min on each m².
_RAIN = 0.05


class Roof(Rig):
    """A thin sheet under the sky, dry or sprayed. With no `temp_room`, outdoor air is below it."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "area": Parameter("m2", (0.01, 1e6), "that the spray falls on"),
        "length": Parameter("m", (0.02, 200.0), "along the wind"),
        "tilt": TILT,
        "azimuth": AZIMUTH,
        "thickness": Parameter("m", (1e-5, 0.1), "of the sheet", (0.0, 0.2)),
        "density": Parameter("kg/m3", (10.0, 25_000.0), "of the sheet"),
        "heat_capacity": Parameter("J/kgK", (10.0, 10_000.0), "of the sheet"),
        "absorptance": Parameter("", SHARE, "when dry", (0.08, 0.0)),
        "emissivity": Parameter("", SHARE, "when dry", (0.08, 0.0)),
        "wet_absorptance": Parameter("", SHARE, "when wet", (0.08, 0.0)),
        "wet_emissivity": Parameter("", SHARE, "when wet", (0.03, 0.0)),
        "underside_emissivity": Parameter("", SHARE, "wet or dry", (0.08, 0.0)),
        "wind_factor": WIND_FACTOR,
        "underside_wind": Parameter("", SHARE, "the share of the wind's coefficient below"),
        "extra_loss": Parameter("W/m2K", (0.0, 100.0), "to the air, whatever the wind", (2.0, 0.0)),
        "sherwood_coefficient": Parameter("", (1e-5, 10.0), "C in Sh = C·Reⁿ·Sc^⅓", (0.0, 0.2)),
        "sherwood_exponent": Parameter("", (0.2, 1.2), "n in the same"),
        "full_film": Parameter("kg/m2", (0.03, 20.0), "the water that it holds", (0.0, 0.4)),
        "wet": switch("if it is kept wet all the time"),
        "swinbank": switch("to expect Swinbank's sky, even with a hygrometer"),
        **COMMON,
    }
    inputs = (*outdoors.OUTDOOR_ROLES, "temp_room", "spray", "temp_mains")
    targets = ("temp_surface",)
    required = ("temp_air",)
    duty = RoofDuty
    warm_up = 300.0
    usually_fitted = ("absorptance", "wind_factor", "thickness", "sensor_lag")
    figures: ClassVar[Mapping[str, Figure]] = {
        "temperature_drop": Figure("K", "cooler than dry"),
        "evaporation": Figure("kg/m2s", "evaporation"),
        "time_to_dry": Figure("min", "time to dry"),
        "heat_kept_out": Figure("Wh/L", "heat kept out", live=False),
    }
    heat_paths: ClassVar[Mapping[str, str]] = {
        "sun": "sunshine absorbed",
        "sky": "radiation with the sky",
        "air": "wind",
        "water": "spray, evaporation and dew",
        "room": "the room",
    }
    faults: ClassVar[Mapping[str, Fault]] = {
        "spray_failed": Fault(
            {"spray": 0.0},
            "no water reaches the sheet",
            "Check the nozzles, the pump and the supply.",
        )
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        number = setup.number
        if ("sherwood_coefficient" in setup.parameters) != (
            "sherwood_exponent" in setup.parameters
        ):
            raise RigError("sherwood_coefficient and sherwood_exponent go together.")
        self._watered = bool(number("wet")) or "spray" in setup.roles
        if self._watered and not setup.roles & {"temp_dew", "relative_humidity"}:
            raise RigError("a roof that gets wet needs relative_humidity or temp_dew.")
        self._sheet = sheet.RoofSheet(
            capacity=number("density") * number("heat_capacity") * number("thickness"),
            length=number("length"),
            absorptance=(number("absorptance"), number("wet_absorptance")),
            emissivity=(number("emissivity"), number("wet_emissivity")),
            underside_emissivity=number("underside_emissivity"),
            wind_factor=number("wind_factor"),
            underside_wind=number("underside_wind"),
            extra_loss=number("extra_loss"),
            sherwood=number("sherwood_coefficient", 0.0),
            sherwood_exponent=number("sherwood_exponent", 0.0),
            full_film=number("full_film"),
            kept_wet=bool(number("wet")),
            max_step=number("max_step"),
        )

    def start(self, inputs: Series) -> Array:
        temp = first_known(inputs["temp_surface"], inputs["temp_air"])[0] + ZERO_CELSIUS
        return np.array([temp, 0.0, temp, 0.0])

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        temp_air, temp_dew = inputs["temp_air"], outdoors.dew_point(inputs)
        sky_dew = temp_dew * np.nan if self.setup.number("swinbank") else temp_dew
        spray = self._spray(inputs)
        forcing = [
            temp_air + ZERO_CELSIUS,
            first_known(inputs["temp_room"], temp_air) + ZERO_CELSIUS,
            outdoors.radiant_temperature(inputs, self.plane[0], sky_dew),
            temp_dew + ZERO_CELSIUS,
            outdoors.wind_speed(inputs),
            self.pressure(inputs),
            outdoors.sunshine(inputs),
            spray,
            first_known(inputs["temp_mains"], temp_air) + ZERO_CELSIUS,
        ]
        state, out = state.copy(), np.zeros((len(steps), sheet.COLUMNS))
        compiled(sheet.integrate)(
            self._sheet, state, np.array(steps, dtype=float), np.column_stack(forcing), out
        )
        lasting = np.maximum(steps, 1e-9)
        return state, {
            "temp_surface": out[:, sheet.TEMP] - ZERO_CELSIUS,
            "temp_dry": out[:, sheet.TEMP_DRY] - ZERO_CELSIUS,
            "film": out[:, sheet.FILM],
            "drying": out[:, sheet.SPRAYING] == -1,
            "evaporating": out[:, sheet.EVAPORATION],
            "kept_out": out[:, sheet.TO_ROOM_DRY] - out[:, sheet.TO_ROOM],
            "drying_share": out[:, sheet.WET_TIME] / lasting,
            "sprays_ending": out[:, sheet.SPRAYS] / lasting,
            "heat_gained": out[:, sheet.GAINED],
            "heat.all": out[:, sheet.GAINED] / lasting,
            "heat.sun": out[:, sheet.SUN],
            "heat.sky": out[:, sheet.SKY],
            "heat.room": out[:, sheet.ROOM],
            "heat.water": out[:, sheet.RINSE] - water.LATENT_HEAT * out[:, sheet.EVAPORATION],
        }

    def steady(self, inputs: Series) -> dict[str, float]:
        watered = self._sheet.kept_wet or self._spray(inputs)[0] > 0
        shown = ["temperature_drop", "evaporation", "heat_kept_out"] * bool(watered)
        return self.steady_figures(inputs, self.settle(inputs), "temp_surface", *shown)

    def operate(self, inputs: Series) -> dict[str, Array]:
        """In strong sun, a metered spray gives 0.3 L/m² a minute, two minutes in forty."""
        on = (inputs["time"] % 2400 > 2280) | (inputs["time"] % 2400 == 0)
        spray = on * (outdoors.sunshine(inputs) > 400) * 0.3 * self.setup.number("area")
        room = inputs["temp_air"] + 2 * ("temp_room" in self.setup.measured)
        return {
            "spray": spray * ("spray" in self.setup.measured),
            "temp_room": room,
            "temp_mains": inputs["temp_air"],
        }

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        lacking = {
            f"no reading of {role}": np.isnan(inputs[role]) & (role in self.setup.measured)
            for role in ("spray", "temp_room")
        }
        lacking["no reading of the humidity"] = np.isnan(outdoors.dew_point(inputs)) & self._watered
        return super().obstacles(inputs) | lacking | outdoors.unmeasured_sunshine(inputs)

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        corners = outdoors.sky_and_wind(self, inputs)
        if self._watered:
            return corners
        return corners | {"no dew": outdoors.without_dew(inputs, corners["overcast and calm"])}

    def possible_faults(self) -> Mapping[str, Fault]:
        return self.faults if "spray" in self.setup.roles else {}

    def rained_on(self, inputs: Series, strength: Array) -> Series:
        rain = strength * _RAIN * self.setup.number("area")
        mains = np.where(strength > 0, disturbances.wet_bulb(inputs), inputs["temp_mains"])
        return {"spray": first_known(inputs["spray"], 0.0) + rain, "temp_mains": mains}

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        wet = np.where((outputs["film"] > sheet.COVERING) & self._watered, 1.0, np.nan)
        rate = outputs["evaporating"]
        drop = outputs["temp_dry"] - first_known(inputs["temp_surface"], outputs["temp_surface"])
        left = outputs["film"] / np.where((outputs["drying"] > 0) & (rate > 0), 60 * rate, np.nan)
        used = np.maximum(rate, 0.0) if self._sheet.kept_wet else self._spray(inputs)
        return {
            "temperature_drop": wet * drop,
            "evaporation": wet * rate,
            "time_to_dry": Ratio(outputs["drying_share"] / 60, outputs["sprays_ending"], left),
            "heat_kept_out": Ratio(outputs["kept_out"], 3600 * used * 1000 / water.DENSITY),
        }

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        flows = {way: outputs[f"heat.{way}"] for way in self.heat_paths if way != "air"}
        return flows | {"air": outputs["heat.all"] - sum(flows.values())}

    def schematic(self) -> Schematic:
        return roof_schematic(self._watered)

    def ahead(self, inputs: Series) -> Series:
        """Nobody knows when a metered spray will run again."""
        return {"spray": np.zeros_like(inputs["time"])} if "spray" in self.setup.measured else {}

    def compared(self, inputs: Series) -> Array:
        """How far the sheet is above the room, in sunshine."""
        excess = inputs["temp_surface"] - first_known(inputs["temp_room"], inputs["temp_air"])
        return np.where(outdoors.sunshine(inputs) > 200, excess, np.nan)

    def stored_heat(self, state: Array) -> float:
        """J/m², counted from 0 °C. The film's own heat capacity is left out of the model."""
        return float(self._sheet.capacity * (state[sheet.TEMP] - ZERO_CELSIUS))

    def _spray(self, inputs: Series) -> Array:
        """kg/m²s."""
        flow = metered(inputs["spray"]) if "spray" in self.setup.measured else inputs["spray"]
        return (
            np.maximum(first_known(flow, 0.0), 0.0)
            * water.DENSITY
            / 60_000
            / self.setup.number("area")
        )
