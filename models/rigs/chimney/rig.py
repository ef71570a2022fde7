"""The solar chimney as a rig."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models import air, glass, outdoors, sky
from models.arrays import Array, Mask, Series, first_known
from models.compile import compiled, interpreted
from models.constants import GRAVITY, SIGMA, ZERO_CELSIUS
from models.display import Profile, Schematic
from models.faults import Fault, heat_loss, optical_loss
from models.figures import Figure, Measured
from models.radiation import parallel_emissivity
from models.rig import Rig, RigError, Setup
from models.rigs.chimney import wall
from models.rigs.chimney.duty import ChimneyDuty
from models.rigs.chimney.parameters import PARAMETERS
from models.rigs.chimney.schematic import OUTDOOR_SCHEMATIC, SCHEMATIC
from models.rigs.chimney.vents import DAMPERS, Vents

# Below this irradiance, in W/m², the outlet's sensor sits in air that hardly moves.
_DRAWING_SUN = 100.0
# In such sunshine the channel is at least about this much warmer than its inlet, in kelvin.
_LEAST_RISE = 2.0


class Chimney(Rig):
    """A solar chimney or a ventilated façade. Air enters its channel from the room or outdoors.

    `temp_surface` is the plate, and `temp_cover` is the glass.
    """

    parameters = PARAMETERS
    inputs = (
        *outdoors.OUTDOOR_ROLES,
        *("poa_direct", "poa_diffuse", "temp_room", *DAMPERS, "wind_direction"),
    )
    targets = ("temp_surface", "temp_outlet", "temp_cover", "temp_inner")
    required = ("temp_air", "temp_room")
    duty = ChimneyDuty
    usually_fitted = ("absorptance", "discharge_coefficient", "wind_factor", "sensor_lag")
    figures: ClassVar[Mapping[str, Figure]] = {
        "air_flow": Figure("kg/s", "air flow"),
        "heat_discharged": Figure("W", "heat discharged"),
        "heat_to_room": Figure("W", "heat into the room"),
    }
    heat_paths: ClassVar[Mapping[str, str]] = {
        "sun": "sunshine absorbed",
        "sky": "radiation with the sky",
        "air": "wind",
        "vented": "the rising air",
        "room": "the room",
    }
    faults: ClassVar[Mapping[str, Fault]] = {
        "channel_blocked": Fault(
            {"opening": 0.0},
            "less air passes",
            "Check the vents and the damper.",
            total="no air passes",
            scales={"discharge_coefficient": -1.0},
            usual=0.5,
            throttles=True,
        ),
        "optical_loss": optical_loss(
            "less sunshine reaches the plate", "Look for dirt or mist on the glass."
        ),
        "heat_loss": heat_loss(
            "it loses more heat through its wall",
            "Look for wet or missing insulation.",
            # The wall has a fifth of the plate's losses. This puts them all up by about the size.
            {"insulation_resistance": -2.3},
        ),
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        number = setup.number
        rise = number("height") * np.sin(np.radians(number("tilt")))
        self._area = number("height") * number("width")
        self._vents = Vents(setup)
        self._inlet = "temp_air" if number("outdoor_inlet", 0.0) else "temp_room"
        self._unreflected = (
            number("absorptance") + number("wall_absorptance", 0.0) + number("transmittance", 0.0)
        )
        if self._unreflected > 1 + 1e-9:
            raise RigError("absorptance, wall_absorptance and transmittance add up to more than 1.")
        self._wall = wall.Wall(
            height=float(rise),
            vent=number("discharge_coefficient") * self._vents.area / self._area,
            glass_capacity=2500 * 750 * number("cover_thickness"),
            plate_capacity=number("plate_density")
            * number("plate_heat_capacity")
            * number("plate_thickness"),
            insulation=1 / number("insulation_resistance"),
            glass_emissivity=number("cover_emissivity"),
            gap_emissivity=parallel_emissivity(number("emissivity"), number("cover_emissivity")),
            wall_emissivity=number("wall_emissivity"),
            wind_factor=number("wind_factor"),
            convection_factor=number("convection_factor"),
            max_step=number("max_step"),
            wall_capacity=number("wall_capacity", 0.0),
            outdoor_inlet=self._inlet == "temp_air",
            section=number("gap") / number("height"),
            forced_convection=number("forced_convection", 0.0),
            sheltered=bool(number("sheltered", 0.0)),
        )

    def start(self, inputs: Series) -> Array:
        """A part with no sensor starts as it would be after an hour of this weather."""
        room = inputs["temp_room"][0]
        state = np.array([inputs["temp_air"][0], room, room, room]) + ZERO_CELSIUS
        state, _ = self.run(state, np.array([3600.0]), inputs)
        sensed = [(wall.GLASS, "temp_cover"), (wall.PLATE, "temp_surface")]
        for node, role in sensed + [(wall.WALL, "temp_inner")] * bool(self._wall.wall_capacity):
            state[node] = first_known(inputs[role] + ZERO_CELSIUS, state[node])[0]
        return state

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        inlet = inputs[self._inlet]
        state, out = state.copy(), np.zeros((len(steps), wall.COLUMNS))
        compiled(wall.integrate)(
            self._wall, state, np.array(steps, dtype=float), self._forcing(inputs), out
        )
        temps = out - ZERO_CELSIUS
        return state, {
            "temp_surface": temps[:, wall.PLATE],
            "temp_outlet": inlet + (temps[:, wall.CHANNEL] - inlet) / wall.OUTLET_WEIGHT,
            "temp_cover": temps[:, wall.GLASS],
            "temp_inner": temps[:, wall.WALL],
            "to_room": out[:, wall.TO_ROOM],
            "h_outer": out[:, wall.WIND],
            "heat_gained": out[:, wall.GAINED],
        }

    def steady(self, inputs: Series) -> dict[str, float]:
        outputs = self.settle(inputs)
        with interpreted():
            return self.steady_figures(inputs, outputs, *self.targets, *self.figures)

    def operate(self, inputs: Series) -> dict[str, Array]:
        """The room follows a third of the air's swing about 22 °C. The wind is head-on."""
        temp_air = inputs["temp_air"]
        usual = dict.fromkeys(DAMPERS[1:], 1.0) | {"wind_direction": self.plane[1]}
        return {"temp_room": 22 + (temp_air - 20) / 3, "opening": np.ones_like(temp_air)} | {
            role: np.full_like(temp_air, usual[role]) for role in usual.keys() & self.setup.measured
        }

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        return super().obstacles(inputs) | outdoors.unmeasured_sunshine(inputs)

    def meaningless(self, inputs: Series) -> dict[str, Mask]:
        """Wind may drive the air down, and the upper vent's sensor is then at the inlet."""
        drawing = outdoors.sunshine(inputs) * self._vents.opening(inputs) > _DRAWING_SUN
        mean, gusts = self._vents.wind_heads(inputs)
        buoyancy = GRAVITY * self._wall.height * _LEAST_RISE / ZERO_CELSIUS
        return {"temp_outlet": ~drawing | (gusts - mean > buoyancy)}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        corners = outdoors.sky_and_wind(self, inputs)
        if "usual_cloud" in self.setup.parameters:
            # `fit` then estimates no cloud, and works under the sky that predictions will assume.
            corners["full cloud"] = corners.pop("overcast")
        return corners | glass.unmeasured_split(inputs)

    def lag(self, target: str) -> float:
        built = self._wall
        return built.glass_capacity / 20 if target == "temp_cover" else built.plate_capacity / 10

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        flow, heat = self._discharge(
            inputs, first_known(inputs["temp_outlet"], outputs["temp_outlet"])
        )
        day = np.where(outdoors.sunshine(inputs) > _DRAWING_SUN, 1.0, np.nan)
        to_room = outputs["to_room"] * self._area
        return {
            "air_flow": day * flow,
            "heat_discharged": day * heat,
            "heat_to_room": day * to_room,
        }

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        cover, built = outputs["temp_cover"], self._wall
        radiant = self._radiant(inputs)
        return {
            "sun": np.sum(self._absorbed(inputs), axis=0),
            "sky": built.glass_emissivity * SIGMA * (radiant**4 - (cover + ZERO_CELSIUS) ** 4),
            "air": outputs["h_outer"] * (inputs["temp_air"] - cover),
            "vented": -self._discharge(inputs, outputs["temp_outlet"])[1] / self._area,
            "room": -outputs["to_room"],
        }

    def profile(self, sensors: Mapping[str, int]) -> Profile:
        places = {"temp_cover": 0.0, "temp_surface": 2.0, "temp_inner": 3.0}
        sensed = {role: [position] * sensors.get(role, 0) for role, position in places.items()}
        names = ("glass", "air", "plate", "inner face")
        return Profile("through the wall", "", (0, 1, 2, 3), sensed, names=names)

    def profile_values(self, inputs: Series, outputs: Series) -> list[Array]:
        channel = self._channel(inputs, outputs["temp_outlet"])
        return [outputs["temp_cover"], channel, outputs["temp_surface"], outputs["temp_inner"]]

    def schematic(self) -> Schematic:
        return OUTDOOR_SCHEMATIC if self._wall.outdoor_inlet else SCHEMATIC

    def compared(self, inputs: Series) -> Array:
        """The heat discharged."""
        heat = self._discharge(inputs, inputs["temp_outlet"])[1]
        return np.where(outdoors.sunshine(inputs) > _DRAWING_SUN, heat, np.nan)

    def stored_heat(self, state: Array) -> float:
        """J/m², counted from 0 °C."""
        built = self._wall
        capacities = built.glass_capacity, 0.0, built.plate_capacity, built.wall_capacity
        return float((state - ZERO_CELSIUS) @ capacities)

    def _forcing(self, inputs: Series) -> Array:
        """The columns of `wall.WallSurroundings`."""
        in_glass, in_plate, in_wall = self._absorbed(inputs)
        weather = self._radiant(inputs), outdoors.wind_speed(inputs), self.pressure(inputs)
        airs = inputs["temp_air"] + ZERO_CELSIUS, inputs["temp_room"] + ZERO_CELSIUS
        opening, heads = self._vents.opening(inputs), self._vents.wind_heads(inputs)
        return np.column_stack([*airs, *weather, in_glass, in_plate, opening, in_wall, *heads])

    def _radiant(self, inputs: Series) -> Array:
        temp_dew = outdoors.dew_point(inputs)
        if cloud := self.setup.number("usual_cloud", 0.0):
            clear = sky.clear_longwave(inputs["temp_air"], temp_dew)
            usual = clear + cloud * (sky.black_body(inputs["temp_air"]) - clear)
            inputs = {**inputs, "longwave_down": first_known(inputs["longwave_down"], usual)}
        return outdoors.radiant_temperature(inputs, self.plane[0], temp_dew)

    def _channel(self, inputs: Series, temp_outlet: Array) -> Array:
        """The channel's mean air, in °C."""
        return inputs[self._inlet] + wall.OUTLET_WEIGHT * (temp_outlet - inputs[self._inlet])

    def _discharge(self, inputs: Series, temp_outlet: Array) -> tuple[Array, Array]:
        """The air flow in kg/s, and the heat that it carries off in W."""
        channel, flow = self._channel(inputs, temp_outlet), np.zeros(len(temp_outlet))
        compiled(wall.draughts)(self._wall, self._forcing(inputs), channel + ZERO_CELSIUS, flow)
        flow *= self._area
        return flow, flow * air.HEAT_CAPACITY * (temp_outlet - inputs[self._inlet])

    def _absorbed(self, inputs: Series) -> tuple[Array, Array, Array]:
        """By the glass, the plate and the inner face, in W/m²."""
        number = self.setup.number
        path = number("cover_extinction") * number("cover_thickness")
        in_glass = arriving = np.zeros(1)
        angles = inputs["incidence"], glass.DIFFUSE_ANGLE
        for irradiance, angle in zip(glass.beam_and_diffuse(inputs), angles, strict=True):
            passed, reflected, absorbed = glass.cover_optics(angle, number("cover_index"), path)
            in_glass = in_glass + irradiance * absorbed
            # What the wall reflects, the cover partly sends back.
            arriving = arriving + irradiance * passed / (1 - (1 - self._unreflected) * reflected)
        in_plate, in_wall = number("absorptance"), number("wall_absorptance", 0.0)
        return in_glass, arriving * in_plate, arriving * in_wall
