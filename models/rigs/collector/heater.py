"""What pumped, thermosiphon and batch heaters share: the panel, the store, and the draws."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from models import glass, outdoors, sun, water
from models.arrays import Array, Mask, Series, first_known
from models.compile import compiled
from models.constants import ZERO_CELSIUS
from models.display import Profile, tank_profile
from models.faults import Fault, Hazard, heat_loss, optical_loss
from models.figures import Measured
from models.rig import Rig, RigError, Setup
from models.rigs.collector import field, loop
from models.rigs.collector.description import Description
from models.rigs.collector.duty import HeaterDuty
from models.rigs.collector.figures import EXTREME_DRAW, heater_figures
from models.rigs.pump import freezing, metered
from models.tank import Tank, upright_tank

INPUTS = (
    *outdoors.OUTDOOR_ROLES,
    *("poa_direct", "poa_diffuse", "shadow", "tracker_angle", "draw", "temp_mains", "temp_room"),
)
_LITRE = water.DENSITY * water.HEAT_CAPACITY / 1000  # J/K
# An unmetered tank may at any time be drawn this many times as fast as its daily mean.
_PEAK_DRAW = 20.0
# A certificate with no a4 leaves out the sky, which acts like air warmer or colder by this, in K.
_LEFT_OUT = 0.8
# Sunshine is plain above this elevation, within this incidence, and over these W/m².
_HIGH_SUN, _FACING, _STRONG = 25.0, 50.0, 400.0
# Water is safe between these, in °C.
_WATER = (1.0, 95.0)


class Heater(Rig):
    """The base class of the solar water heaters."""

    required = ("temp_air",)
    slow_targets = ("temp_tank",)
    duty = HeaterDuty
    heat_paths: ClassVar[Mapping[str, str]] = {
        "sun": "sunshine",
        "reflected": "not absorbed",
        "air": "losses to air and sky",
        "delivered": "hot water taken",
        "tank": "the tank's wall",
        "heater": "the heater",
    }
    faults: ClassVar[Mapping[str, Fault]] = {
        "optical_loss": optical_loss(
            "less sunshine reaches the absorber",
            "Look for dirt, mist inside the glass, or something that casts a shadow.",
        ),
        "heat_loss": heat_loss(
            "it loses more heat",
            "Look for wet or missing insulation, and for a broken seal.",
            # The covers' share of the losses is worked out, so the back stands in for it.
            dict.fromkeys(("a1", "a2", "c1", "c2", "loss_coefficient", "tank_loss"), 1.0)
            | {"back_loss": 6.0},
        ),
        # Glass that is clear, and lies on the absorber, is as good as none.
        "cover_lost": Fault(
            {},
            "the glass is broken or gone",
            "Check the cover.",
            sets={"cover_gap": 1e-3, "cover_extinction": 0.0, "cover_index": 1.01}
            | dict.fromkeys(("a1", "c1"), 12.0),
        ),
    }

    def __init__(self, setup: Setup, capacity: float, has_tank: bool) -> None:
        """`capacity` is the whole absorber's, in J/K."""
        super().__init__(setup)
        number = setup.number
        self._description = Description(setup)
        self._area = number("area")
        self._pieces = pieces = int(number("segments", 1))
        inlet, outlet = (
            [_LITRE * number(pipe, 0.0) / loop.PIPE_PIECES] * loop.PIPE_PIECES
            for pipe in ("inlet_pipe", "outlet_pipe")
        )
        in_pipes = sum(inlet) + sum(outlet)
        if number("pipe_loss", 0.0) and not in_pipes:
            raise RigError("pipe_loss needs inlet_pipe or outlet_pipe too.")
        self._field = self._description.field
        self._system = loop.System(
            area=self._area,
            capacities=np.array([*inlet, *[capacity / pieces] * pieces, *outlet]),
            slow_capacity=number("slow_capacity", 0.0) * self._area / pieces,
            slow_lag=number("slow_lag", 1.0),
            rise=number("temperature_rise", 0.0),
            effectiveness=number("exchanger_effectiveness", 1.0),
            auxiliary_power=number("auxiliary_power", 0.0),
            temp_set=number("set_temperature") + ZERO_CELSIUS,
            averaged=bool(number("averaged", 0)),
            max_step=number("max_step"),
            pipe_cooling=number("pipe_loss", 0.0) / (in_pipes or 1.0),
        )
        self._has_tank = has_tank
        self._pump_power = number("pump_power", 0.0)
        # Nothing stops the flow of a heater that has no pump.
        is_pumped = "tank_limit" in self.parameters
        self._tank_limit = (number("tank_limit", _WATER[1]) + ZERO_CELSIUS) * is_pumped
        if "draw_profile" in setup.parameters and not setup.array("draw_profile").any():
            raise RigError("draw_profile needs an hour in which water is drawn.")
        self._tank = Tank(np.zeros(0), np.zeros(0))
        if has_tank:
            self._tank = upright_tank(
                number("tank_volume") / 1000, number("tank_loss"), int(number("tank_layers"))
            )

    @abstractmethod
    def _feed(self, inputs: Series) -> tuple[Array, Array]:
        """The absorber's ṁ·c in W/K and its inlet in °C. NaN leaves either to the loop."""

    @abstractmethod
    def _power(self, inputs: Series, outputs: Series) -> tuple[Array, Mask]:
        """The heat being collected in W, measured if it can be, and where the heater is at work."""

    @property
    def turns(self) -> bool:
        return self._field.max_angle > 0

    @property
    def plane(self) -> tuple[float, float]:
        return (self._field.axis.tilt, self._field.axis.azimuth) if self.turns else super().plane

    def orientation(self, inputs: Series) -> tuple[Array | float, Array | float]:
        if not self.turns:
            return self.plane
        return self._field.axis.plane(field.rotation(inputs, self._field))

    def from_sensors(self, by_sensor: Series) -> Series:
        """In a field with shadows, one may fall on a pyranometer."""
        has_twins = self._field.casts_shade and "poa_global" in by_sensor
        return outdoors.unshaded(by_sensor["poa_global"]) if has_twins else {}

    def twins_may_differ(self, inputs: Series) -> dict[str, Mask]:
        """Pyranometers across a field agree only in a high, strong sun that they face."""
        if not self._field.casts_shade:
            return {}
        is_plain = (inputs["solar_elevation"] > _HIGH_SUN) & (inputs["incidence"] < _FACING)
        return {"poa_global": ~(is_plain & (inputs["poa_global"] > _STRONG))}

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        rate, temp_inlet = self._feed(inputs)
        forcing = loop.HeaterForcing(
            steps=np.array(steps, dtype=float),
            weather=self._description.weather(inputs, self.pressure(inputs)),
            rate=rate,
            temp_inlet=temp_inlet + ZERO_CELSIUS,
            draw_rate=water.CAPACITY_RATE * self._draw(inputs),
            temp_mains=self._temp_mains(inputs) + ZERO_CELSIUS,
            temp_room=first_known(inputs["temp_room"], inputs["temp_air"]) + ZERO_CELSIUS,
            tank_limit=self._tank_limit if loop.CONTROLLED in inputs else 0.0,
        )
        state, in_fluid = state.copy(), len(self._system.capacities)
        out = np.zeros((len(steps), loop.FIRST_LAYER + len(self._tank.capacity)))
        fluid, behind = state[:in_fluid], state[in_fluid:]
        slow, layers = behind[: self._pieces], behind[self._pieces :]
        rig = self._description.panel, self._system, self._tank
        work = loop.scratch_for(self._pieces)
        compiled(loop.integrate)(*rig, fluid, slow, layers, forcing, out, work)

        joules = out.T[loop.GAINED : loop.FIRST_LAYER].copy()
        gained, delivered, heated, lost, needed, shortfall = joules / np.maximum(steps, 1e-9)
        pumping = np.zeros(len(steps))
        if self._pump_power:
            np.divide(self._pump_power * out[:, loop.RATE], rate, out=pumping, where=rate > 0)
        outlet = out[:, loop.OUTLET] - ZERO_CELSIUS
        tank = out[:, loop.FIRST_LAYER :] - ZERO_CELSIUS if self._has_tank else outlet[:, None]
        return state, {
            "temp_inlet": out[:, loop.INLET] - ZERO_CELSIUS,
            "temp_outlet": outlet,
            "temp_absorber": out[:, loop.ABSORBER] - ZERO_CELSIUS,
            "temp_tank": tank.sum(axis=1) / tank.shape[1] if self._has_tank else outlet.copy(),
            **{f"temp_tank.{index}": layer for index, layer in enumerate(tank.T)},
            "capacity_rate": out[:, loop.RATE],
            "absorber_gain": gained,
            "absorbed": forcing.weather[:, 4],
            "incident": forcing.weather[:, 5],
            "heat_delivered": delivered,
            "heat_leaked": lost,
            "heat_added": heated,
            "heat_needed": needed,
            "heat_bought": heated + shortfall,
            "pumping": pumping,
            "heat_gained": (gained + heated - delivered - lost) * steps,
        }

    def operate(self, inputs: Series) -> dict[str, Array]:
        """Hot water is drawn by `draw_profile`, or else a third in each of three hours."""
        place, time, number = self.setup.place, inputs["time"], self.setup.number
        hour = np.floor(place.solar_hour(time))
        draw = np.isin(hour, (7, 13, 19)) * number("daily_draw") / 180
        if "draw_profile" in self.setup.parameters and len(time):
            weights = self.setup.array("draw_profile") * np.ones(24)
            clock = (time + sun.standard_offset(place, time[0])) // 3600 % 24
            draw = weights[clock.astype(int)] / weights.sum() * number("daily_draw") / 60
        return {
            "draw": draw,
            "temp_mains": np.full_like(hour, number("mains_temperature")),
            "shadow": np.zeros_like(hour),
            "tracker_angle": field.rotation(inputs, self._field),
            "temp_room": inputs["temp_air"],
        }

    def unused(self) -> set[str]:
        unused = set() if self._has_tank else {"tank_loss"}
        if self._description.certified or self.setup.number("loss_coefficient"):
            unused |= {"emissivity", "back_loss"}
        if self._description.certified or self.setup.number("tau_alpha"):
            unused |= {"absorptance"}
        if self._description.certified or self.setup.number("efficiency_factor", 0.0):
            unused |= {"film_coefficient"}
        if "draw" not in self.setup.roles and not self.setup.number("daily_draw"):
            unused |= {"mains_temperature"}
        return unused

    def unfelt(self) -> set[str]:
        """Most certificates have no term for the wind, nor for the sky."""
        unfelt = {"tracker_angle", "temp_absorber"}
        if not self._description.certified:
            return unfelt
        a = self._description.panel.losses
        wind = set() if a[3] or a[6] or a[7] else {"wind_speed"}
        return unfelt | wind | (set() if a[4] or a[7] else {"relative_humidity", "temp_dew"})

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        both = inputs["poa_direct"] + inputs["poa_diffuse"]
        lit = {**inputs, "poa_global": first_known(inputs["poa_global"], both)}
        obstacles = super().obstacles(inputs) | outdoors.unmeasured_sunshine(lit)
        if "tracker_angle" in self.setup.measured:  # it may be stowed, or turned from the sun
            lost = np.isnan(inputs["tracker_angle"]) & ~outdoors.is_dark(inputs)
            obstacles["no reading of tracker_angle"] = lost
        return obstacles

    def pauses(self, inputs: Series) -> dict[str, Mask]:
        return {} if self._field.casts_shade else {"it is in shadow": inputs["shadow"] > 0}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        corners = outdoors.sky_and_wind(self, inputs)
        # A shadow may keep most of the sunshine from a tank, which remembers it.
        dimmed = {"lit_share": np.where(inputs["shadow"] > 0, 0.2, 1.0)}
        sunlit: Series = {}
        if self._field.casts_shade:
            most = np.ones_like(inputs["temp_air"])
            dimmed, sunlit = {field.SHADE_ERROR: most}, {field.SHADE_ERROR: -most}
        most_draw = _PEAK_DRAW * self.setup.number("daily_draw") / 1440
        is_guessed = most_draw and "draw" not in self.setup.roles
        marked = {EXTREME_DRAW: inputs["time"]} if is_guessed else {}
        losses = self._description.panel.losses
        left_out = _LEFT_OUT * (self._description.certified and not losses[4])
        return glass.unmeasured_split(inputs) | {
            "warmest": {
                "temp_air": inputs["temp_air"] + left_out,
                **corners["overcast and calm"],
                **sunlit,
                "draw": first_known(inputs["draw"], 0.0),
                **marked,
            },
            "coldest": {
                **corners["clear and windy"],
                **dimmed,
                "temp_air": inputs["temp_air"] - left_out,
                "draw": first_known(inputs["draw"], most_draw),
                **marked,
            },
        }

    def hazards(self) -> list[Hazard]:
        """Only water is watched, unless limits are given for another fluid."""
        number, roles = self.setup.number, ("temp_inlet", "temp_outlet", "temp_tank")
        cold, hot = (-math.inf, math.inf) if "fluid_density" in self.setup.parameters else _WATER
        advice = "It may boil or scald: draw some water, or cover the collector."
        return [
            freezing(roles, number("freeze_below", cold)),
            Hazard("overheat", roles, (-math.inf, number("overheat_above", hot)), advice),
        ]

    def lag(self, target: str) -> float:
        carried = water.CAPACITY_RATE * self.setup.number("nominal_flow", self._area)
        if target == "temp_tank":
            return _LITRE * self.setup.number("tank_volume") / (carried * self._has_tank + 5.0)
        return float(self._system.capacities.sum()) / (carried + 5.0 * self._area)

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        return heater_figures(self.setup, *self._power(inputs, outputs), inputs, outputs)

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        flows = {
            "sun": outputs["incident"],
            "reflected": outputs["absorbed"] - outputs["incident"],
            "air": outputs["absorber_gain"] / self._area - outputs["absorbed"],
            "delivered": -outputs["heat_delivered"] / self._area,
        }
        if self._has_tank:
            flows["tank"] = -outputs["heat_leaked"] / self._area
        if self._has_tank and self._system.auxiliary_power:
            flows["heater"] = outputs["heat_added"] / self._area
        return flows

    def profile(self, sensors: Mapping[str, int]) -> Profile | None:
        layers = len(self._tank.capacity)
        return tank_profile(layers, sensors.get("temp_tank", 0)) if layers else None

    def profile_values(self, inputs: Series, outputs: Series) -> list[Array]:
        return [outputs[f"temp_tank.{layer}"] for layer in range(len(self._tank.capacity))]

    def ahead(self, inputs: Series) -> Series:
        """Water is drawn at the day's mean rate, and a tank feeds its own absorber."""
        unknown = np.full_like(inputs["time"], np.nan)
        free = ["draw", "shadow", "tracker_angle", *["temp_inlet"] * self._has_tank]
        return dict.fromkeys(free, unknown)

    def stored_heat(self, state: Array) -> float:
        """The joules in the absorber, the pipes and the tank, counted from 0 °C."""
        slow = np.full(self._pieces, self._system.slow_capacity)
        capacities = np.concatenate([self._system.capacities, slow, self._tank.capacity])
        return float(capacities @ (state - ZERO_CELSIUS))

    def _state(self, temp_first: float, temp_last: float, temp_tank: float) -> Array:
        fluid = np.linspace(temp_first, temp_last, len(self._system.capacities))
        if self._system.capacities[[0, -1]].any():  # the fluid warms in the absorber alone
            absorber = np.linspace(temp_first, temp_last, self._pieces)
            fluid = absorber.take(np.arange(len(fluid)) - loop.PIPE_PIECES, mode="clip")
        slow = fluid[loop.PIPE_PIECES : -loop.PIPE_PIECES]
        return (
            np.concatenate([fluid, slow, np.full_like(self._tank.capacity, temp_tank)])
            + ZERO_CELSIUS
        )

    def _draw(self, inputs: Series) -> Array:
        draw = inputs["draw"]  # only a meter has any noise
        draw = metered(draw) if "draw" in self.setup.measured else np.maximum(draw, 0.0)
        return first_known(draw, self.setup.number("daily_draw") / 1440)

    def _temp_mains(self, inputs: Series) -> Array:
        return first_known(inputs["temp_mains"], self.setup.number("mains_temperature"))
