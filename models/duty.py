"""How a rig is used through a year, and what it yields.

A test stand is run to learn about it, but a yield asks what the rig would give in service. A type
of rig says what that is with a subclass of `Duty`, in its attribute `duty`.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series
from models.figures import Hourly, Ratio
from models.parameters import Parameter, Value
from models.rig import Rig, Setup

_MONEY = (0.0, 1e12)
# Any rig takes these in a yield.
PRICES = {
    "cost": Parameter("", _MONEY, "of the installation, in any money"),
    "cost_per_m2": Parameter("", _MONEY, "more, for each square metre"),
    "energy_price": Parameter("", _MONEY, "for a kWh of the heat or cooling that it replaces"),
}
# A record of so many days has every season.
WHOLE_YEAR = 360
_ENERGIES = {"W": "kWh", "W/m2": "kWh/m2"}


class Total(NamedTuple):
    """A result over a month or a year.

    It is the sum of `rate` × hours. With `per`, it is that over the sum of `per` × hours.
    """

    label: str
    unit: str
    rate: Array
    per: Array | None = None


def energy(label: str, power: Array, unit: str = "W") -> Total:
    """The energy of a `power` in W or W/m2. Where the power is NaN, it counts as zero."""
    return Total(label, _ENERGIES[unit], np.where(np.isnan(power), 0.0, power) / 1000)


def mean(label: str, unit: str, values: Array, where: Mask | bool = True) -> Total:
    """The mean of `values` over the samples, among `where`, at which they are known."""
    known = ~np.isnan(values) & where
    return Total(label, unit, np.where(known, values, 0.0), known.astype(float))


class Terms(NamedTuple):
    """What is known of a rig, beyond its setup, when it is put into service.

    `usual` has its parameters before a study changed any. `given` names the study's values, and
    `chosen` those and the site's own. `reference` holds the preset's reference values of roles.
    `days` is the length of the weather record.
    """

    usual: Mapping[str, Value]
    given: frozenset[str]
    chosen: frozenset[str]
    reference: Mapping[str, float]
    days: float


class Duty:
    """The duty of a rig that declares none: it is run as the simulator runs it.

    Its yield is its figures. Those in watts become energies, and the rest become means.
    """

    # Seconds that the inputs hold for, and that the solver may take in one step.
    sample: ClassVar[float] = 900.0
    max_step: ClassVar[float] = 900.0
    # The total, in kWh, that pays the rig back.
    saving: ClassVar[str | None] = None
    # Parameters that describe a site's sensors, and not its rig.
    of_sensors: ClassVar[tuple[str, ...]] = ()

    def arrange(self, setup: Setup, terms: Terms) -> tuple[Setup, list[str]]:
        """The rig in service, and a sentence on each thing that had to be assumed."""
        return setup, []

    def inputs(self, rig: Rig, inputs: Series) -> Series:
        """The inputs that are not weather. `inputs` has the weather and the constants."""
        return {
            role: x for role, x in rig.operate(inputs).items() if role not in rig.setup.constants
        }

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        """What the rig yields, the main result first."""
        targets = [role for role in rig.targets if role in outputs]
        totals = {}
        read = {**inputs, **{role: outputs[role] for role in targets}}
        for name, measured in rig.measure(read, outputs).items():
            figure = rig.figures[name]
            unit, label, over_run = figure.unit, figure.label, figure.over_run
            if isinstance(measured, Ratio):
                known = ~np.isnan(measured.numerator + measured.denominator)
                totals[name] = Total(label, unit, *(np.where(known, x, 0.0) for x in measured[:2]))
            elif isinstance(measured, list) or isinstance(over_run, Hourly):
                continue
            elif over_run in ("nightly", "daily"):
                totals[name] = Total(f"{label}, summed", unit, np.nan_to_num(measured))
            elif unit in _ENERGIES:
                totals[name] = energy(label, measured, unit)
            else:
                totals[name] = mean(f"{label}, mean", unit, measured)
        for role in targets:
            declared = rig.roles[role]
            totals.setdefault(role, mean(f"{declared.label}, mean", declared.unit, outputs[role]))
        return totals

    def area(self, rig: Rig) -> float:
        """The square metres that `cost_per_m2` is paid for."""
        return rig.setup.number("area")

    def prices(self, rig: Rig) -> dict[str, float]:
        """By the name of a payback, what a kWh of the `saving` is worth."""
        parameters = rig.setup.parameters
        return {"payback": rig.setup.number("energy_price")} if "energy_price" in parameters else {}


def duty_of(model: type[Rig]) -> Duty:
    """The duty of a type of rig."""
    duty: type[Duty] = getattr(model, "duty", Duty)
    return duty()
