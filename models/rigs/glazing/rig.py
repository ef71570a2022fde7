"""A glazing sample as a rig."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models import glass, outdoors
from models.arrays import Array, Mask, Series, first_known
from models.compile import compiled
from models.constants import SIGMA, ZERO_CELSIUS
from models.display import Profile, Schematic
from models.faults import Fault, optical_loss
from models.figures import Figure, Measured, Ratio
from models.rig import Concern, Rig, Setup
from models.rigs.glazing import rating, stack
from models.rigs.glazing.duty import GlazingDuty
from models.rigs.glazing.parameters import PARAMETERS
from models.rigs.glazing.sample import Sample
from models.rigs.glazing.schematic import SCHEMATIC

# Shares of the sunshine are not worked out from less than this, in W/m².
_BRIGHT = 200.0
_NODES_SHOWN = 9
_SPOILED = "This test no longer meets its conditions: leave that time out, or run it again."


class Glazing(Rig):
    """A laminate, or a unit of several panes, between outdoor air and a room.

    Each face radiates to the air on its side. With `sees_sky`, the outer face radiates to the sky.
    """

    parameters = PARAMETERS
    inputs = (*outdoors.OUTDOOR_ROLES, "temp_room", "poa_direct", "poa_diffuse")
    targets = ("temp_outer", "temp_inner")
    required = ("temp_air", "poa_global")
    duty = GlazingDuty
    warm_up = 120.0
    usually_fitted = ("h_outer", "h_inner", "sensor_lag")
    faults: ClassVar[Mapping[str, Fault]] = {
        "optical_loss": optical_loss(
            "the sample absorbs less sunshine", "Look for dirt, mist or a damaged film."
        )
    }
    heat_paths: ClassVar[Mapping[str, str]] = {
        "sun": "sunshine",
        "reflected": "reflected",
        "transmitted": "passed through",
        "outward": "heat outward",
        "inward": "heat inward",
    }
    figures: ClassVar[Mapping[str, Figure]] = {
        "q_out": Figure("W/m2", "heat outward"),
        "q_in": Figure("W/m2", "heat inward"),
        "heat_gain": Figure("", "heat gain"),
        "shading_coefficient": Figure("", "shading coefficient"),
        "solar_rejection": Figure("", "solar rejection"),
        "time_to_steady": Figure("min", "time to steady state", live=False),
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        number, self._sample = setup.number, Sample(setup)
        self._stack, self._depths = self._sample.stack, self._sample.depths
        shown = np.linspace(0, len(self._depths) - 1, _NODES_SHOWN)
        self._shown = sorted(set(map(round, shown.tolist())))
        self._emissivities = number("emissivity_outer"), number("emissivity_inner")
        radiation = 4 * SIGMA * 305.0**3 * np.array(self._emissivities)
        faces = (
            number("h_outer") + number("h_wind") + radiation[0],
            number("h_inner") + radiation[1],
        )
        self._settling = math.log(100) * stack.slowest_lag(self._stack, *faces) / 60

    def start(self, inputs: Series) -> Array:
        outer = first_known(inputs["temp_outer"], inputs["temp_inner"], inputs["temp_air"])[0]
        inner = first_known(inputs["temp_inner"], outer)[0]
        resistance = np.concatenate([[0.0], np.cumsum(1 / self._stack.conductance)])
        return np.asarray(outer + (inner - outer) * resistance / resistance[-1] + ZERO_CELSIUS)

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        number, state = self.setup.number, state.copy()
        out = np.zeros((len(steps), stack.FIRST_NODE + len(state)))
        absorbed = self._sample.shares(inputs).absorbed * outdoors.sunshine(inputs)[:, None]
        compiled(stack.integrate)(
            self._stack,
            self._emissivities,
            number("max_step"),
            state,
            np.array(steps, dtype=float),
            absorbed,
            *self._sides(inputs),
            out,
            np.zeros((3, len(state))),
        )
        nodes = out[:, stack.FIRST_NODE :] - ZERO_CELSIUS
        return state, {
            "temp_outer": nodes[:, 0],
            "temp_inner": nodes[:, -1],
            **{f"node.{node}": nodes[:, node] for node in self._shown},
            "heat_gained": out[:, stack.GAINED],
        }

    def steady(self, inputs: Series) -> dict[str, float]:
        """Also the glazing's rating under standard conditions, for light from these angles."""
        figures = self.steady_figures(inputs, self.settle(inputs), *self.targets, *self.figures)
        shares, built = self._sample.shares(inputs), (self._stack, self._emissivities)
        return figures | {
            "u_value": rating.u_value(*built),
            "g_value": float(shares.passed[0]) + rating.secondary_gain(*built, shares.absorbed[0]),
            "solar_transmittance": float(shares.passed[0]),
            "solar_reflectance": float(shares.reflected[0]),
            **self._sample.light(inputs),
        }

    def unused(self) -> set[str]:
        return {"panes", "pane_optics"}

    def operate(self, inputs: Series) -> dict[str, Array]:
        """The room is held near 24 °C."""
        return {"temp_room": 24 + 0.1 * (inputs["temp_air"] - 24)}

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        no_room = np.isnan(inputs["temp_room"]) & ("temp_room" in self.setup.measured)
        return super().obstacles(inputs) | {"no reading of temp_room": no_room}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        matters = self.setup.number("sees_sky") or self.setup.number("h_wind")
        weather = outdoors.sky_and_wind(self, inputs) if matters else super().scenarios(inputs)
        return weather | (glass.unmeasured_split(inputs) if self._sample.is_unit else {})

    def concerns(self, inputs: Series) -> dict[str, Concern]:
        least, most = self.setup.number("least_sunshine"), self.setup.number("most_wind")
        sun, wind = inputs["poa_global"], inputs["wind_speed"]
        dim, gusty = (
            f"the sunshine has been under {least:g} W/m²",
            f"the wind has passed {most:g} m/s",
        )
        concerns = {
            "cloud": Concern(
                "test_invalid",
                ("poa_global",),
                dim,
                _SPOILED,
                sun < least,
                sun >= least,
                "note",
                180.0,
            )
        }
        if "wind_speed" in self.setup.measured:
            gust = (wind > most) & (sun >= least)
            concerns["gust"] = Concern(
                "test_invalid", ("wind_speed",), gusty, _SPOILED, gust, ~gust, "note", 1.0
            )
        return concerns

    def lag(self, target: str) -> float:
        return 60 * self._settling / math.log(100)

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        number = self.setup.number
        q_out, q_in = self._losses(
            {role: first_known(inputs[role], outputs[role]) for role in self.targets}, inputs
        )
        sun, shares = _bright(inputs), self._sample.shares(inputs)
        gain = shares.passed * sun + q_in
        return {
            "q_out": q_out + 0 * sun,
            "q_in": q_in + 0 * sun,
            "heat_gain": Ratio(gain, sun),
            "shading_coefficient": Ratio(gain, number("reference_gain") * sun),
            "solar_rejection": Ratio(shares.reflected * sun + q_out, sun),
            "time_to_steady": np.full_like(sun, self._settling),
        }

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        shares, sun = self._sample.shares(inputs), outdoors.sunshine(inputs)
        outward, inward = self._losses(outputs, inputs)
        return {
            "sun": sun,
            "reflected": -sun * shares.reflected,
            "transmitted": -sun * shares.passed,
            "outward": -outward,
            "inward": -inward,
        }

    def profile(self, sensors: Mapping[str, int]) -> Profile:
        depths = (1000 * self._depths[self._shown]).tolist()
        faces = zip(self.targets, (depths[0], depths[-1]), strict=True)
        sensed = {role: [depth] * sensors.get(role, 0) for role, depth in faces}
        return Profile("through the glass", "depth from outside, mm", depths, sensed)

    def profile_values(self, inputs: Series, outputs: Series) -> list[Array]:
        return [outputs[f"node.{node}"] for node in self._shown]

    def schematic(self) -> Schematic:
        return SCHEMATIC

    def compared(self, inputs: Series) -> Array:
        """The heat that gets in, whose ratio is that of the shading coefficients."""
        passed = self._sample.shares(inputs).passed
        return passed * _bright(inputs) + self._losses(inputs, inputs)[1]

    def stored_heat(self, state: Array) -> float:
        """J/m², counted from 0 °C."""
        return float(self._stack.capacity @ (state - ZERO_CELSIUS))

    def _losses(self, faces: Series, inputs: Series) -> list[Array]:
        """What leaves the outer and the inner face, in W/m²."""
        losses = []
        for role, emissivity, side in zip(
            self.targets, self._emissivities, self._sides(inputs), strict=True
        ):
            temp = faces[role] + ZERO_CELSIUS
            radiation = emissivity * SIGMA * (temp**4 - side.temp_radiant**4)
            losses.append(side.convection * (temp - side.temp_air) + radiation)
        return losses

    def _sides(self, inputs: Series) -> tuple[stack.Side, stack.Side]:
        number = self.setup.number
        air = radiant = inputs["temp_air"] + ZERO_CELSIUS
        room = first_known(inputs["temp_room"], inputs["temp_air"]) + ZERO_CELSIUS
        if number("sees_sky"):
            radiant = outdoors.radiant_temperature(
                inputs, number("tilt"), outdoors.dew_point(inputs)
            )
        outer = number("h_outer") + number("h_wind") * outdoors.wind_speed(inputs)
        return stack.Side(outer, air, radiant), stack.Side(
            np.full_like(air, number("h_inner")), room, room
        )


def _bright(inputs: Series) -> Array:
    return np.where(inputs["poa_global"] >= _BRIGHT, inputs["poa_global"], np.nan)
