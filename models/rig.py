"""What a type of rig must declare and compute. Services and the board know nothing else of it.

Across this interface, values are in the units of `models.roles`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from models import air, sun
from models.arrays import Array, Mask, Series, first_known
from models.sun import Place

Value = float | tuple[float, ...]


class RigError(ValueError):
    """A rig's parameters or sensors do not fit together."""


class Parameter(NamedTuple):
    """A number that describes a rig.

    `spread` is its uncertainty, absolute and relative, which widens the band. A `whole` parameter
    is a count. One with `bands` may also be a list of that many values.
    """

    unit: str
    limits: tuple[float, float]
    help: str
    spread: tuple[float, float] = (0.0, 0.0)
    whole: bool = False
    bands: int = 0
    optional: bool = False


class Figure(NamedTuple):
    """A figure of merit. Over a run it is a `mean` in time, or a `nightly` sum of value × hours."""

    unit: str
    label: str
    over_run: Literal["mean", "nightly"] = "mean"


class Fault(NamedTuple):
    """A way for the rig to fail: the `inputs` that really hold then, whatever is believed."""

    inputs: Mapping[str, float]
    likely: str
    check: str


class Concern(NamedTuple):
    """Something wrong that the readings show directly. It alarms if it lasts.

    It is `present` or `absent` at each sample, or neither where that cannot be told.
    """

    roles: tuple[str, ...]
    seen: str
    present: Mask
    absent: Mask


@dataclass(frozen=True)
class Setup:
    """One particular rig: its parameters, where it stands, and what is known of it."""

    parameters: Mapping[str, Value]
    place: Place = field(default_factory=Place)
    measured: frozenset[str] = frozenset()
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def roles(self) -> frozenset[str]:
        return self.measured | self.constants.keys()

    def number(self, name: str) -> float:
        value = self.parameters[name]
        assert not isinstance(value, tuple)
        return float(value)


class Rig(ABC):
    """A model. It is immutable: its state is an array that is passed in and out."""

    parameters: ClassVar[Mapping[str, Parameter]]
    # Roles that drive the model, and roles that it predicts.
    inputs: ClassVar[tuple[str, ...]]
    targets: ClassVar[tuple[str, ...]]
    # Inputs without which it cannot run.
    required: ClassVar[tuple[str, ...]]
    figures: ClassVar[Mapping[str, Figure]] = {}
    faults: ClassVar[Mapping[str, Fault]] = {}
    # Targets that remember hours of the past, and targets that follow the sky closely, best first.
    slow_targets: ClassVar[tuple[str, ...]] = ()
    sky_gauges: ClassVar[tuple[str, ...]] = ()
    # Seconds after a start in which the model is still settling.
    warm_up: ClassVar[float] = 900.0

    def __init__(self, setup: Setup) -> None:
        """Raises `RigError` if `setup` makes no sense."""
        self.setup = setup

    @abstractmethod
    def start(self, inputs: Series) -> Array:
        """The state at the one sample in `inputs`, taken from the measurements there."""

    @abstractmethod
    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        """The last state and every sample's outputs.

        Sample i comes `steps[i]` seconds after the one before, and its inputs hold over that
        time. Measured targets are never read here.
        """

    @abstractmethod
    def steady(self, inputs: Series) -> dict[str, float]:
        """The outputs that the one sample in `inputs` would lead to if it held for ever."""

    def operation(self) -> dict[str, float]:
        """The inputs other than the weather when all is well, for a virtual rig."""
        return {}

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        """The samples at which the model does not apply, by reason."""
        return {f"no reading of {role}": np.isnan(inputs[role]) for role in self.required}

    def can_start(self, inputs: Series) -> Mask:
        """The samples that hold enough measurements to start from."""
        return np.ones(len(inputs["time"]), dtype=bool)

    def meaningless(self, inputs: Series) -> dict[str, Mask]:
        """The samples at which a target's sensor says nothing about the rig."""
        return {}

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        """The extremes of what is not measured, as changes to `inputs`, always by the same names.

        The band holds them all. One named ``overcast`` lets the cloud fraction be estimated.
        """
        return {}

    def concerns(self, inputs: Series) -> dict[str, Concern]:
        """Checks that need no prediction, by the cause in `faults` that each points to."""
        return {}

    def measure(self, inputs: Series, outputs: Series) -> dict[str, Array]:
        """The `figures` at each sample, NaN where one does not apply."""
        return {}

    def complete(self, time: Array, readings: Series) -> dict[str, Array]:
        """`readings` with every role of this rig present, and the time and the sun added."""
        inputs = self.with_every_role(len(time), readings)
        inputs["time"] = time
        inputs["solar_elevation"], inputs["solar_azimuth"] = sun.position(self.setup.place, time)
        return inputs

    def with_every_role(self, count: int, readings: Series) -> dict[str, Array]:
        constants = self.setup.constants
        return {
            role: readings[role]
            if role in readings
            else np.full(count, constants.get(role, np.nan))
            for role in (*self.inputs, *self.targets)
        }

    def pressure(self, inputs: Series) -> Array:
        return first_known(inputs["pressure"], air.pressure_at(self.setup.place.altitude))
