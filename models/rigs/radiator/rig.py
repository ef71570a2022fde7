"""The radiator as a rig: from roles and parameters to the time loop, and back."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models import outdoors, water
from models.arrays import Array, Mask, Series, first_known
from models.compile import compiled
from models.constants import ZERO_CELSIUS
from models.display import Profile, Schematic, tank_profile
from models.faults import Fault, Hazard, heat_loss, optical_loss
from models.figures import Figure
from models.fin import FinnedTube
from models.rig import Concern, Rig, RigError, Setup
from models.rigs import pump
from models.rigs.radiator import loop
from models.rigs.radiator.duty import WATER_ROLES, RadiatorDuty
from models.rigs.radiator.optics import RadiatorOptics
from models.rigs.radiator.parameters import PARAMETERS
from models.rigs.radiator.schematic import radiator_schematic
from models.tank import horizontal_tank

# What a simulated heater gives in the dark, in W/m².
_SIMULATED_HEATER = 60.0
_WAYS = {"sky": loop.SKY, "air": loop.AIR, "dew": loop.LATENT, "tank": loop.TANK}


class Radiator(Rig):
    """Finned tubes under the sky, bare or covered, that cool a tank.

    The plate is empty if its flow is fixed at zero, or if nothing at all is known of its water.
    """

    parameters = PARAMETERS
    inputs = (*outdoors.OUTDOOR_ROLES, *pump.METERS, "temp_inlet", "temp_sky", "heater_flux")
    targets = ("temp_surface", "temp_outlet", "temp_tank", "temp_cover")
    required = ("temp_air",)
    duty = RadiatorDuty
    slow_targets = ("temp_tank",)
    sky_gauges = ("temp_surface", "temp_outlet")
    figures: ClassVar[Mapping[str, Figure]] = {
        "cooling_power": Figure("W/m2", "cooling power"),
        "cooling_energy": Figure("Wh/m2", "cooling a night", "nightly", live=False),
        "depression": Figure("K", "surface below air"),
    }
    faults: ClassVar[Mapping[str, Fault]] = {
        "flow_lost": pump.FLOW_LOST,
        "optical_loss": optical_loss(
            "the plate radiates less",
            "Look for dust, leaves or damaged paint, and for anything in its view of the sky.",
            ("emissivity", "window_emissivity"),
        ),
        "heat_loss": heat_loss(
            "more heat passes between the rig and the air",
            "Check the insulation of the plate and the tank, and any shelter from the wind.",
            dict.fromkeys(("wind_factor", "insulation_conductivity", "tank_loss"), 1.0),
        ),
        # A cover that is clear, and lies on the plate, is as good as none.
        "cover_lost": Fault(
            {},
            "the wind screen is torn or gone",
            "Check the cover.",
            sets={
                "cover_gap": 1e-3,
                "cover_transmittance": 1.0,
                "cover_emissivity": 0.0,
                "cover_solar_transmittance": 1.0,
            },
        ),
    }
    heat_paths: ClassVar[Mapping[str, str]] = {
        "sky": "radiation with the sky",
        "air": "wind and insulation",
        "dew": "dew",
        "sun": "sunshine",
        "tank": "the tank's wall",
        "heater": "the heater",
    }
    usually_fitted = ("emissivity", "wind_factor", "sensor_lag")

    def __init__(self, setup: Setup) -> None:
        if "temp_sky" in setup.roles:  # with a value, the factor's uncertainty widens the band
            setup = setup.changed({"thermometer_factor": setup.number("thermometer_factor", 1.0)})
        super().__init__(setup)
        number = setup.number
        self._heated = "heater_flux" in setup.roles
        self._meter = pump.meter_of(setup.roles) or "flow"
        self._per_unit = 60_000 / water.DENSITY if self._meter == "mass_flow" else 1.0  # L/min
        self._nominal_flow = number("nominal_flow")
        if self._meter in setup.constants:
            self._nominal_flow = setup.constants[self._meter] * self._per_unit
        self.filled = self._meter in setup.measured or bool(
            self._nominal_flow > 0 and setup.roles & WATER_ROLES
        )
        self._covers = int(number("covers"))
        self._check()
        self._optics = RadiatorOptics(setup)
        self._pieces = int(number("segments")) if self.filled else 1
        tube = FinnedTube(
            number("fin_width"),
            number("fin_thickness"),
            number("fin_conductivity"),
            number("tube_outer_diameter"),
            number("tube_inner_diameter"),
            number("bond_conductance"),
        )
        water_depth = math.pi * tube.inner_diameter**2 / 4 / tube.fin_width if self.filled else 0.0
        self._panel = loop.RadiatorPanel(
            area=number("tubes") * number("tube_length") * tube.fin_width,
            tubes=number("tubes"),
            tube=tube,
            plate_capacity=number("plate_capacity"),
            water_capacity=water.DENSITY * water.HEAT_CAPACITY * water_depth,
            back=number("insulation_conductivity") / number("insulation_thickness"),
            gap=number("cover_gap"),
            wind_factor=number("wind_factor"),
            max_step=number("max_step"),
            exchange=self._optics.exchange,
            tilt=math.radians(self.plane[0]),
        )
        self._tank = horizontal_tank(
            number("tank_volume") / 1000,
            number("tank_loss") if self.filled else 0.0,
            int(number("tank_layers")),
            number("tank_length_ratio"),
        )

    def _check(self) -> None:
        number, measured = self.setup.number, self.setup.measured
        if not number("tube_inner_diameter") < number("tube_outer_diameter") <= number("fin_width"):
            raise RigError("it needs tube_inner_diameter < tube_outer_diameter ≤ fin_width.")
        if self._nominal_flow < 0:
            raise RigError("the flow cannot be negative.")
        if "temp_cover" in measured and not self._covers:
            raise RigError("it has a temp_cover channel but no cover. Set covers = 1 or 2.")
        if not self.filled and (dry := sorted(measured & WATER_ROLES)):
            raise RigError(f"a flow of 0 means an empty plate, which has no {dry[0]}.")

    def start(self, inputs: Series) -> Array:
        temp_water = first_known(inputs["temp_tank"], inputs["temp_inlet"])[0]
        if not self.filled:
            temp_water = first_known(inputs["temp_surface"], inputs["temp_air"])[0]
        elif math.isnan(temp_water):
            temp_water = self._inferred_inlet(inputs)
        state = self._uniform_state(inputs, temp_water)
        if not math.isnan(inputs["temp_surface"][0]):
            self._view(state).nodes[:, 0] = inputs["temp_surface"][0] + ZERO_CELSIUS
        return state

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        temp_dew = outdoors.dew_point(inputs)
        sunshine = self._optics.solar_share * outdoors.sunshine(inputs)
        heater = self._heater(inputs)
        forcing = loop.RadiatorForcing(
            steps=np.array(steps, dtype=float),
            temp_air=inputs["temp_air"] + ZERO_CELSIUS,
            temp_dew=temp_dew + ZERO_CELSIUS,
            wind_speed=outdoors.wind_speed(inputs),
            pressure=self.pressure(inputs),
            absorbed=sunshine + heater,
            sky=self._optics.absorbed_from_sky(inputs, temp_dew),
            capacity_rate=water.CAPACITY_RATE * self._flow(inputs),
            temp_inlet=inputs["temp_inlet"] + ZERO_CELSIUS,
        )
        state = state.copy()
        out = np.zeros((len(steps), loop.FIRST_LAYER + len(self._tank.capacity)))
        view = self._view(state)
        gaps = np.zeros(view.nodes.shape[1])
        compiled(loop.integrate)(self._panel, self._tank, view, forcing, out, gaps)
        layers = out[:, loop.FIRST_LAYER :] - ZERO_CELSIUS
        supplied = forcing.absorbed * self._panel.area
        per_area = out / (np.maximum(steps, 1e-9) * self._panel.area)[:, None]
        return state, {
            "temp_surface": out[:, loop.SURFACE] - ZERO_CELSIUS,
            "temp_cover": out[:, loop.COVER] - ZERO_CELSIUS,
            "temp_inlet": out[:, loop.INLET] - ZERO_CELSIUS,
            "temp_outlet": out[:, loop.OUTLET] - ZERO_CELSIUS,
            "temp_tank": (layers * self._tank.capacity).sum(axis=1) / self._tank.capacity.sum(),
            **{f"temp_tank.{index}": layer for index, layer in enumerate(layers.T)},
            "flow": self._flow(inputs),
            "dew": out[:, loop.DEW],
            "heat_gained": out[:, loop.SKY : loop.FIRST_LAYER].sum(axis=1) + supplied * steps,
            **{f"heat.{way}": per_area[:, column] for way, column in _WAYS.items()},
            "heat.sun": sunshine,
            "heat.heater": heater,
        }

    def steady(self, inputs: Series) -> dict[str, float]:
        shown = ["temp_surface", *["temp_cover"] * bool(self._covers)]
        shown += ["temp_outlet"] * self.filled + ["cooling_power"] * (self.filled or self._heated)
        dark = {**inputs, "solar_elevation": np.array([-90.0])}  # figures are kept by night only
        return self.steady_figures(
            dark, self.settle(inputs, tank_volume=1e20), *shown, "depression"
        )

    def operate(self, inputs: Series) -> dict[str, Array]:
        operated = {self._meter: np.full_like(inputs["time"], self._nominal_flow / self._per_unit)}
        if "heater_flux" in self.setup.measured:
            operated["heater_flux"] = np.where(outdoors.is_dark(inputs), _SIMULATED_HEATER, 0.0)
        if "temp_sky" in self.setup.measured:
            operated["temp_sky"] = self._optics.thermometer_reading(inputs)
        return operated

    def complete(self, time: Array, readings: Series) -> dict[str, Array]:
        inputs = super().complete(time, readings)
        return inputs | self._optics.from_thermometer(inputs)

    def unused(self) -> set[str]:
        unused = set() if self._covers else {"cover_transmittance", "cover_solar_transmittance"}
        unused |= set() if self.filled else {"bond_conductance", "tank_volume", "tank_loss"}
        unused |= set() if self.setup.roles & {"poa_global", "ghi", "dni"} else {"absorptance"}
        unused |= set() if "temp_sky" in self.setup.roles else {"thermometer_factor"}
        return unused | (
            set() if self.filled and self._meter not in self.setup.roles else {"nominal_flow"}
        )

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        unread = {"no reading of flow": np.isnan(self._flow(inputs))}
        if self._heated:
            unread["no reading of heater_flux"] = np.isnan(inputs["heater_flux"])
        return super().obstacles(inputs) | unread | outdoors.unmeasured_sunshine(inputs)

    def can_start(self, inputs: Series) -> Mask:
        if not self.filled:
            return super().can_start(inputs)
        flowing = self._flow(inputs) > 0
        in_loop = first_known(inputs["temp_inlet"], inputs["temp_outlet"], inputs["temp_surface"])
        return ~np.isnan(inputs["temp_tank"]) | (flowing & ~np.isnan(in_loop))

    def meaningless(self, inputs: Series) -> dict[str, Mask]:
        return {"temp_outlet": ~(self._flow(inputs) > 0)}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        corners = outdoors.sky_and_wind(self, inputs)
        # Dew blinds a cover, so a sky just too warm to form it can cool more than the clearest.
        return corners | {"no dew": outdoors.without_dew(inputs, corners["clear and calm"])}

    def concerns(self, inputs: Series) -> dict[str, Concern]:
        if self._meter not in self.setup.measured or self._nominal_flow == 0:
            return {}
        least = self.setup.number("least_flow") * self._nominal_flow
        return {
            "pump": pump.failing(self._flow(inputs), least, outdoors.is_dark(inputs), self._meter)
        }

    def hazards(self) -> list[Hazard]:
        wet = ("temp_surface", "temp_inlet", "temp_outlet", "temp_tank")
        return [pump.freezing(wet, self.setup.number("freeze_below"))] * self.filled

    def possible_faults(self) -> Mapping[str, Fault]:
        lacking = {"flow_lost": not self.filled, "cover_lost": not self._covers}
        return {cause: fault for cause, fault in self.faults.items() if not lacking.get(cause)}

    def lag(self, target: str) -> float:
        panel, carried = self._panel, water.CAPACITY_RATE * self._nominal_flow * self.filled
        if target == "temp_tank":
            return float(self._tank.capacity.sum()) / (carried + 5.0)
        capacity = panel.plate_capacity + panel.water_capacity
        return capacity / (10.0 + carried / panel.area)

    def measure(self, inputs: Series, outputs: Series) -> dict[str, Array]:
        cooling = self.compared(inputs)
        depression = inputs["temp_air"] - inputs["temp_surface"]
        nightly = cooling
        if self.setup.number("by_day", 0.0):
            nightly = np.where(outdoors.is_dark(inputs), cooling, np.nan)
        return {
            "cooling_power": cooling,
            "cooling_energy": nightly,
            "depression": self._while_tested(inputs, depression),
        }

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        lacking = {"tank": not self.filled, "heater": not self._heated}
        return {way: outputs[f"heat.{way}"] for way in self.heat_paths if not lacking.get(way)}

    def profile(self, sensors: Mapping[str, int]) -> Profile | None:
        layers = len(self._tank.capacity)
        return tank_profile(layers, sensors.get("temp_tank", 0)) if self.filled else None

    def profile_values(self, inputs: Series, outputs: Series) -> list[Array]:
        return [
            outputs[f"temp_tank.{layer}"] for layer in range(len(self._tank.capacity) * self.filled)
        ]

    def schematic(self) -> Schematic:
        return radiator_schematic(self.filled, bool(self._covers))

    def ahead(self, inputs: Series) -> Series:
        """The water comes from the tank, and the sky is the forecast's."""
        return dict.fromkeys(("temp_inlet", "temp_sky"), np.full_like(inputs["time"], np.nan))

    def compared(self, inputs: Series) -> Array:
        """The cooling power: the heat that the water and the heater give to the plate."""
        drop = first_known(inputs["temp_inlet"], inputs["temp_tank"]) - inputs["temp_outlet"]
        cooling = water.CAPACITY_RATE * self._flow(inputs) * drop / self._panel.area
        if self._heated:
            cooling = inputs["heater_flux"] + (cooling if self.filled else 0.0)
        return self._while_tested(inputs, cooling)

    def performance(self, inputs: Series) -> Array:
        """The cooling power, or without its sensors how far the plate is under the air."""
        measured = self.setup.measured
        if self.filled and "temp_outlet" in measured and measured & {"temp_inlet", "temp_tank"}:
            return self.compared(inputs)
        depression = inputs["temp_air"] - inputs["temp_surface"]
        return np.where(outdoors.is_dark(inputs), depression, np.nan)

    def stored_heat(self, state: Array) -> float:
        """The joules in the plate, its water and the tank, counted from 0 °C."""
        now, panel = self._view(state - ZERO_CELSIUS), self._panel
        per_area = panel.plate_capacity * now.nodes[:, 0] + panel.water_capacity * now.water
        return float(panel.area * per_area.mean() + self._tank.capacity @ now.layers)

    def _while_tested(self, inputs: Series, values: Array) -> Array:
        by_day = bool(self.setup.number("by_day", 0.0))
        return np.where(outdoors.is_dark(inputs) | by_day, values, np.nan)

    def _heater(self, inputs: Series) -> Array:
        if not self._heated:
            return np.zeros_like(inputs["temp_air"])
        return np.maximum(first_known(inputs["heater_flux"], 0.0), 0.0)

    def _flow(self, inputs: Series) -> Array:
        flow = inputs[self._meter] * self._per_unit
        if self._meter in self.setup.measured:
            return pump.metered(flow)
        return np.maximum(first_known(flow, self._nominal_flow), 0.0) * self.filled

    def _inferred_inlet(self, inputs: Series) -> float:
        """The inlet temperature that would give the outlet's, or else the surface's, reading."""
        gauge = "temp_surface" if math.isnan(inputs["temp_outlet"][0]) else "temp_outlet"
        reading = float(inputs[gauge][0])

        def after_an_hour(inlet: float) -> float:
            fed = {**inputs, "temp_inlet": np.array([inlet])}
            _, outputs = self.run(self._uniform_state(fed, inlet), np.array([3600.0]), fed)
            return float(outputs[gauge][0])

        at_reading, one_warmer = after_an_hour(reading), after_an_hour(reading + 1)
        return reading + (reading - at_reading) / max(one_warmer - at_reading, 0.1)

    def _uniform_state(self, inputs: Series, temp: float) -> Array:
        size = self._pieces * (self._covers + 3) + len(self._tank.capacity) + 2
        state = np.full(size, temp + ZERO_CELSIUS)
        view = self._view(state)
        view.nodes[:, 1:] = inputs["temp_air"][0] + ZERO_CELSIUS
        view.film[:] = 0.0
        return state

    def _view(self, state: Array) -> loop.RadiatorState:
        pieces = self._pieces
        water_at = pieces * (self._covers + 1)
        film_at, layers_at = water_at + pieces, water_at + 2 * pieces
        return loop.RadiatorState(
            state[:water_at].reshape(pieces, -1),
            state[water_at:film_at],
            state[film_at:layers_at],
            state[layers_at:-2],
            state[-2:],
        )
