"""The interface of a type of rig: what it must declare and compute.

The services and the board know a rig only through this. Values are arrays over time, by role, in
the units of `models.roles`. NaN means "not known".
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from models import air, disturbances, insolation, sun, transposition
from models.arrays import Array, Mask, Series, first_known, part, values_of
from models.compile import interpreted
from models.display import Profile, Schematic
from models.faults import Fault, Hazard
from models.figures import Figure, Measured, live_value
from models.parameters import COMMON, Parameter, Value, as_value
from models.roles import ROLES, Role
from models.sun import Place

# A step after which any rig has forgotten its past, in seconds.
FOREVER = 1e7


class RigError(ValueError):
    """A rig's parameters or sensors do not fit together."""


class _UnsetParameterError(RigError, KeyError):
    def __str__(self) -> str:
        return (
            f"the parameter {self.args[0]} has no value. Set it in the preset or in the site file."
        )


class Concern(NamedTuple):
    """A condition that the readings show directly, with no model. It becomes an event if it lasts.

    At each sample it is `present`, `absent`, or neither if that is not known. It must last `delay`
    seconds, by default the rig's alarm delay. With `after_well` it counts only after it has once
    been absent: a pump must run before it can stop. The message says what was `seen`, then the
    `advice`. With `needs_model` it counts only while the rig's model runs.
    """

    cause: str
    roles: tuple[str, ...]
    seen: str
    advice: str
    present: Mask
    absent: Mask
    level: Literal["alarm", "note"] = "alarm"
    delay: float | None = None
    after_well: bool = True
    needs_model: bool = True


@dataclass(frozen=True)
class Setup:
    """One particular rig: its parameter values, its place, and the roles that are known.

    `measured` names the roles that have a channel, and `constants` gives roles a fixed value.
    `spreads` replace the declared uncertainties of some parameters. `stated` holds the parameters
    as they were before a fit, and `fitted` names the spreads that come from a fit.

    >>> setup = Setup({"area": 2.0}, measured=frozenset({"temp_air"}), constants={"flow": 0.8})
    >>> setup.number("area"), sorted(setup.roles)
    (2.0, ['flow', 'temp_air'])
    >>> setup.changed({"area": 3.0}).number("area")
    3.0
    """

    parameters: Mapping[str, Value]
    place: Place = field(default_factory=Place)
    measured: frozenset[str] = frozenset()
    constants: Mapping[str, float] = field(default_factory=dict)
    spreads: Mapping[str, float] = field(default_factory=dict)
    stated: Mapping[str, Value] = field(default_factory=dict)
    fitted: frozenset[str] = frozenset()

    @property
    def roles(self) -> frozenset[str]:
        """The roles that have a channel or a constant."""
        return self.measured | self.constants.keys()

    def number(self, name: str, default: float | None = None) -> float:
        """A parameter's value in its declared unit. Raises `RigError` if it has no value."""
        value = self.parameters.get(name, default)
        if value is None:
            if name == "sensor_lag":  # every rig has it, but a preset need not set it
                return 0.0
            raise _UnsetParameterError(name)
        assert not isinstance(value, tuple)
        return float(value)

    def array(self, name: str) -> Array:
        """A parameter's value as an array, for a list or a table."""
        value = self.parameters.get(name)
        return np.array(self.number(name) if value is None else value, dtype=float)

    def changed(self, changes: Mapping[str, Value]) -> "Setup":
        """A copy with other values for some parameters."""
        return replace(self, parameters={**self.parameters, **changes})


class Rig(ABC):
    """The model of a type of rig. Subclass it to add a type.

    An instance never changes: its state is an array that is passed in and out. This pot cools
    toward the air:

    >>> class Pot(Rig):
    ...     parameters = {"time_constant": Parameter("s", (60, 1e6), "of the pot")}
    ...     inputs = required = ("temp_air",)
    ...     targets = ("temp_tank",)
    ...
    ...     def start(self, inputs):
    ...         return inputs["temp_tank"].copy()
    ...
    ...     def run(self, state, steps, inputs):
    ...         temps = [state[0]]
    ...         for step, air in zip(steps, inputs["temp_air"]):
    ...             left = np.exp(-step / self.setup.number("time_constant"))
    ...             temps.append(air + (temps[-1] - air) * left)
    ...         return np.array(temps[-1:]), {"temp_tank": np.array(temps[1:])}
    ...
    ...     def steady(self, inputs):
    ...         return {"temp_tank": float(inputs["temp_air"][0])}
    >>> pot = Pot(Setup({"time_constant": 3600.0}))
    >>> state = pot.start({"temp_tank": np.array([90.0])})
    >>> state, outputs = pot.run(state, np.array([0.0, 3600.0]), {"temp_air": np.full(2, 20.0)})
    >>> outputs["temp_tank"].round(1)
    array([90. , 45.8])
    """

    # Every type also gets `sensor_lag`, whether or not it declares it.
    parameters: ClassVar[Mapping[str, Parameter]]
    # Roles that drive the model, and roles that it predicts.
    inputs: ClassVar[tuple[str, ...]]
    targets: ClassVar[tuple[str, ...]]
    # Inputs without which it cannot run.
    required: ClassVar[tuple[str, ...]]
    figures: ClassVar[Mapping[str, Figure]] = {}
    faults: ClassVar[Mapping[str, Fault]] = {}
    # Targets with a time constant of hours, and targets that follow the sky closely, best first.
    slow_targets: ClassVar[tuple[str, ...]] = ()
    sky_gauges: ClassVar[tuple[str, ...]] = ()
    # Seconds after a start, or after a pause, in which the rig is still settling.
    warm_up: ClassVar[float] = 900.0
    # Roles whose rate of change is an input too. It is named "ROLE rate", in units a second.
    rates: ClassVar[tuple[str, ...]] = ()
    # The ways by which heat comes and goes, with their labels. See `heat_flows`.
    heat_paths: ClassVar[Mapping[str, str]] = {}
    heat_unit: ClassVar[str] = "W/m2"
    # The parameters that `fit` moves by default.
    usually_fitted: tuple[str, ...] = ()
    # A type from another package may add roles of its own.
    roles: ClassVar[Mapping[str, Role]] = ROLES

    def __init_subclass__(cls, **options: Any) -> None:
        """Gives every type the parameter `sensor_lag`.

        It gets no value here. A value would change the fingerprint of the monitor's saved state.
        """
        super().__init_subclass__(**options)
        declared = getattr(cls, "parameters", {})
        if isinstance(declared, Mapping) and "sensor_lag" not in declared:
            cls.parameters = {**declared, "sensor_lag": COMMON["sensor_lag"]}

    @classmethod
    def lacking(cls, roles: frozenset[str]) -> list[str]:
        """The roles that a site must still give, if it has these."""
        transposed = "ghi" in roles or roles >= {"dhi", "dni"}
        known = roles | ({"poa_global"} if transposed else set())
        return [role for role in cls.required if role not in known]

    def __init__(self, setup: Setup) -> None:
        """Raises `RigError` if `setup` makes no sense."""
        self.setup = setup

    @abstractmethod
    def start(self, inputs: Series) -> Array:
        """The state, as an array of one dimension, from the one sample in `inputs`."""

    @abstractmethod
    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        """Integrates from `state`. Returns the last state, and the outputs at every sample.

        Sample i comes `steps[i]` seconds after the one before, and its inputs hold over that time.
        A step may be zero or very long. Do not change `state`, and do not read the targets.
        """

    @abstractmethod
    def steady(self, inputs: Series) -> dict[str, float]:
        """The outputs in the steady state, for the one sample in `inputs`."""

    def operate(self, inputs: Series) -> dict[str, Array]:
        """For the simulator: the inputs that are not weather, such as a pump's flow."""
        return {}

    def unused(self) -> set[str]:
        """The parameters that this particular rig ignores. The ensemble does not vary them."""
        return set()

    def unknown_starts(self) -> list[str]:
        """The parameters that only shift a start that no sensor gives. `fit` finds them anew."""
        return []

    def unfelt(self) -> set[str]:
        """The inputs that change nothing in this rig's `run`. The ensemble does not vary them."""
        return set()

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        """The samples at which the model cannot run, by reason. It starts again after them."""
        return {f"no reading of {role}": np.isnan(inputs[role]) for role in self.required}

    def pauses(self, inputs: Series) -> dict[str, Mask]:
        """The samples at which the model runs but is not compared with the readings, by reason."""
        return {}

    def at_rest(self, inputs: Series) -> Mask:
        """The samples in a pause at which the slow targets are still compared."""
        return np.zeros(len(inputs["time"]), dtype=bool)

    def can_start(self, inputs: Series) -> Mask:
        """The samples that hold enough readings to start from.

        By default a sample is refused if a target's reading is blank and `start` needs it.
        """
        startable = np.ones(len(inputs["time"]), dtype=bool)
        measured = [role for role in self.targets if role in self.setup.measured]
        incomplete = np.flatnonzero(np.isnan([inputs[role] for role in measured]).any(axis=0))
        if len(incomplete):
            # Samples that lack the same readings get the same answer, so only one is tried.
            blanks = np.isnan([inputs[role][incomplete] for role in (*measured, *self.inputs)])
            _, firsts, kinds = np.unique(blanks, axis=1, return_index=True, return_inverse=True)
            samples = (part(inputs, slice(index, index + 1)) for index in incomplete[firsts])
            answers = np.array([_starts_from(self, sample, measured) for sample in samples])
            startable[incomplete] = answers[kinds.ravel()]
        return startable

    def meaningless(self, inputs: Series) -> dict[str, Mask]:
        """By target, the samples at which its sensor says nothing about the rig."""
        return {}

    def twins_may_differ(self, inputs: Series) -> dict[str, Mask]:
        """By role, the samples at which its several sensors need not agree."""
        return {}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        """The extremes of what is not measured, as changes to `inputs`, always by the same names.

        The band covers all of them. With a scenario named ``overcast``, the monitor estimates the
        cloud fraction. By default, they bound sunshine that is transposed from the horizontal.
        """
        if self.setup.roles.isdisjoint(transposition.HORIZONTAL_ROLES):
            return {}
        return dict(zip(("dimmest", "brightest"), transposition.extremes(inputs), strict=True))

    def concerns(self, inputs: Series) -> dict[str, Concern]:
        """Checks that need no prediction, always by the same names."""
        return {}

    def hazards(self) -> list[Hazard]:
        """The dangers to watch for at all hours, also while the model does not apply."""
        return []

    def possible_faults(self) -> Mapping[str, Fault]:
        """Those of its type's `faults` that this particular rig can have."""
        return self.faults

    def with_fault(self, fault: Fault, size: float, inputs: Series) -> "tuple[Rig, Series]":
        """The rig with `fault` at this `size`, and the changes that the fault makes to `inputs`."""
        parameters = self.setup.parameters
        changes: dict[str, Value] = {}
        if size >= 1 and fault.can_be_total:
            changes = {name: value for name, value in fault.sets.items() if name in parameters}
            forced = {r: np.full_like(inputs["time"], value) for r, value in fault.inputs.items()}
            forced = {r: x for r, x in forced.items() if r in inputs or r not in self.roles}
        else:
            factors = {name: 1 + size * rate for name, rate in fault.scales.items()}
            forced = {role: inputs[role] * factors[role] for role in factors.keys() & inputs.keys()}
            for name in factors.keys() & parameters.keys():
                scaled = self.setup.array(name) * factors[name]
                changes[name] = as_value(np.clip(scaled, *self.parameters[name].limits))
        key = frozenset(changes.items())
        if key not in self._faulty:
            self._faulty[key] = type(self)(self.setup.changed(changes))
        return self._faulty[key], forced

    @cached_property
    def _faulty(self) -> "dict[frozenset[tuple[str, Value]], Rig]":
        """The monitor tries the same few faults in every job."""
        return {frozenset(): self}

    def rained_on(self, inputs: Series, strength: Array) -> Series:
        """Changes to `inputs` that stand for rain, of a `strength` from 0 to 1."""
        return disturbances.rained_on(inputs, strength)

    def lag(self, target: str) -> float:
        """The time constant of `target` in seconds. It may be wrong by a factor of two."""
        return 3 * 3600 if target in self.slow_targets else self.warm_up / 3

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        """The `figures` at each sample, NaN where one does not apply."""
        return {}

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        """The heat that enters by each of `heat_paths`, in `heat_unit`. The sum is stored."""
        return {}

    def profile(self, sensors: Mapping[str, int]) -> Profile | None:
        """The positions of the `profile_values`. `sensors` counts each role's channels."""
        return None

    def profile_values(self, inputs: Series, outputs: Series) -> list[Array]:
        """The temperature in °C at each position of the `profile`."""
        return []

    def schematic(self) -> Schematic | None:
        """The drawing that the board shows."""
        return None

    def ahead(self, inputs: Series) -> Series:
        """For a forecast: the inputs, other than the weather, that will not stay as they are."""
        return {}

    def compared(self, inputs: Series) -> Array:
        """For a pair of rigs: the measured quantity whose ratio compares the two."""
        raise RigError("rigs of this type cannot be paired.")

    def performance(self, inputs: Series) -> Array:
        """What the rig delivers, by its targets. Measured over expected, it gives the daily ratio.

        By default it is `compared`, or else how far the first target is from the air temperature.
        """
        try:
            return self.compared(inputs)
        except RigError:
            target = next(role for role in self.targets if role in self.setup.measured)
            is_temperature = self.roles[target].unit == "degC" and "temp_air" in self.setup.roles
            return inputs[target] - inputs["temp_air"] if is_temperature else inputs[target]

    @property
    def plane(self) -> tuple[float, float]:
        """The rig's tilt, and the azimuth that it faces, in degrees."""
        return self.setup.number("tilt", 0.0), self.setup.number("azimuth", 180.0)

    @property
    def turns(self) -> bool:
        """Whether the rig is on a tracker. `plane` is then where it faces at rest."""
        return False

    def orientation(self, inputs: Series) -> tuple[Array | float, Array | float]:
        """As `plane`, at each sample. `inputs` holds the readings and the sun's position."""
        return self.plane

    def sunshine_from(self, weather: Series, time: Array) -> dict[str, Array]:
        """What its pyranometers would read, in weather whose irradiance is on a level plane."""
        place = self.setup.place
        plane = self.orientation(self.complete(time, {})) if self.turns else self.plane
        readings = insolation.in_plane(weather, plane, place, time)
        if horizontal := self.setup.roles & set(transposition.HORIZONTAL_ROLES):
            level = insolation.on_the_level(weather, place, time)
            readings |= {role: level[role] for role in horizontal}
        return readings

    def settle(self, inputs: Series, **changes: Value) -> dict[str, Array]:
        """The outputs in the steady state, found by very long steps. `steady` can use it.

        `changes` replace parameters. A rig that divides its steps must do so by `max_step`.
        """
        rig = type(self)(self.setup.changed({"max_step": FOREVER, **changes}))
        state = rig.start(inputs)
        if np.isnan(state).any():  # a steady state does not depend on the start
            state = rig.start(with_guessed_targets(rig, inputs))
        with interpreted():  # a few steps cost less than loading the compiler
            for _ in range(60):
                before = state
                state, outputs = rig.run(state, np.array([FOREVER]), inputs)
                if np.allclose(state, before, rtol=0, atol=1e-6):
                    break
        return outputs

    def steady_figures(self, inputs: Series, outputs: Series, *names: str) -> dict[str, float]:
        """Outputs and live figures by name, as if the sensors had read the `outputs`."""
        read = {**inputs, **{role: outputs[role] for role in self.targets if role in outputs}}
        quantities = {**outputs, **self.measure(read, outputs)}
        values = {name: float(live_value(quantities[name])[0]) for name in names}
        return {name: value for name, value in values.items() if np.isfinite(value)}

    def from_sensors(self, by_sensor: Series) -> Series:
        """Further readings, for roles whose several sensors, one to a row, say more than a mean."""
        return {}

    def complete(self, time: Array, readings: Series) -> dict[str, Array]:
        """`readings`, with every role of this rig, the time, and the sun's position added.

        Where only horizontal irradiance is measured, `poa_global` is worked out from it.
        """
        inputs = self.with_every_role(len(time), readings)
        inputs["time"] = time
        if transposition.UNSHADED in readings:
            inputs[transposition.UNSHADED] = readings[transposition.UNSHADED]
        if "solar_elevation" in readings:  # a year's weather comes with it
            elevation, azimuth = readings["solar_elevation"], readings["solar_azimuth"]
        else:
            elevation, azimuth = sun.position(self.setup.place, time)
        inputs["solar_elevation"], inputs["solar_azimuth"] = elevation, azimuth
        tilt, facing = self.orientation(inputs)
        inputs["incidence"] = sun.incidence(tilt, facing, elevation, azimuth)
        inputs["surface_tilt"] = tilt + np.zeros(len(time))
        if not self.setup.roles.isdisjoint(transposition.HORIZONTAL_ROLES):
            inputs |= transposition.transposed(inputs)
        return inputs

    def blank(self) -> dict[str, Array]:
        """One sample with the keys that `complete` gives, but no readings and no real time."""
        added = "time", "solar_elevation", "solar_azimuth", "incidence"
        return self.with_every_role(1, {}) | dict.fromkeys(added, np.zeros(1))

    def with_every_role(self, count: int, readings: Series) -> dict[str, Array]:
        """`count` samples of each role: its readings, or else its constant, or else NaN."""
        constants = self.setup.constants
        return {
            role: readings[role]
            if role in readings
            else np.full(count, constants.get(role, np.nan))
            for role in (*self.inputs, *self.targets, *(f"{role} rate" for role in self.rates))
        }

    def pressure(self, inputs: Series) -> Array:
        """The air pressure in Pa: as measured, or else the standard one at the site's altitude."""
        return first_known(
            values_of(inputs, "pressure"), air.pressure_at(self.setup.place.altitude)
        )


def typical_value(rig: Rig, role: str) -> float:
    """A value that `role` could have: 20 °C, or 1 in any other unit, held within its limits."""
    if role not in rig.roles:
        return 1.0
    return float(np.clip(20.0 if rig.roles[role].unit == "degC" else 1.0, *rig.roles[role].limits))


def with_guessed_targets(
    rig: Rig, inputs: Series, targets: Iterable[str] | None = None
) -> dict[str, Array]:
    """`inputs`, with a typical value wherever one of `targets` is blank. By default, any target."""
    guessed = dict(inputs)
    for role in rig.targets if targets is None else targets:
        guessed[role] = first_known(inputs[role], typical_value(rig, role))
    return guessed


def _starts_from(rig: Rig, sample: Series, measured: list[str]) -> bool:
    """Whether the state is as complete as it would be with a reading of each `measured` target."""
    if any(np.isnan(sample[role][0]) for role in rig.required):
        return False
    guessed = with_guessed_targets(rig, sample, measured)
    try:
        unknown = np.isnan(rig.start(sample))
    except ValueError:  # such as int() of NaN
        rig.start(guessed)  # an error that the blank did not cause must not pass unseen
        return False
    return not unknown.any() or bool(np.isnan(rig.start(guessed))[unknown].all())
