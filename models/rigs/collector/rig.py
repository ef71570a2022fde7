"""A pumped flat-plate collector."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from models import outdoors
from models.arrays import Array, Mask, Series, first_known
from models.faults import Fault
from models.figures import Figure, Measured
from models.rig import Concern, Rig, Setup
from models.rigs import pump
from models.rigs.collector import controller, field, figures, parameters
from models.rigs.collector.circuit import Circuit
from models.rigs.collector.description import Description, capacity_name
from models.rigs.collector.figures import irradiance
from models.rigs.collector.fluid import while_flowing
from models.rigs.collector.heater import INPUTS
from models.sharing import shared

# In irradiance from here up, in W/m², a pump should be running.
_STRONG_SUN = 600.0


class Collector(Circuit):
    """A pumped collector. With no meter and no relay, its pump runs above `pump_threshold` W/m²."""

    parameters = (
        parameters.PANEL
        | parameters.FIELD
        | parameters.TUBES
        | parameters.CERTIFICATE
        | parameters.LOOP
        | parameters.STORE
        | parameters.TANK
    )
    inputs = (*INPUTS, *pump.METERS, "pump", "temp_inlet", "temp_absorber")
    rates = ("temp_inlet", "temp_outlet", "temp_absorber")
    figures: ClassVar[Mapping[str, Figure]] = {**figures.OF_ANY_HEATER, **figures.OF_A_METERED_LOOP}
    faults: ClassVar[Mapping[str, Fault]] = {
        **Circuit.faults,
        "flow_lost": pump.FLOW_LOST,
        "reverse_flow": controller.REVERSE_FLOW,
    }

    @classmethod
    def lacking(cls, roles: frozenset[str]) -> list[str]:
        """A controller's own sensors are enough to watch, though the model then never runs."""
        return [] if "temp_absorber" in roles else super().lacking(roles)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._meter = pump.meter_of(setup.roles)
        self._is_metered = self._meter in setup.measured
        described = self._description
        self._fluid = described.fluid
        leading = described.leading if described.certified else ("absorptance", "back_loss")
        self.usually_fitted = (*leading, capacity_name(setup), "sensor_lag")
        self._stated = replace(setup, parameters=setup.stated or setup.parameters)
        self._certificate = Description(self._stated)

    def steady(self, inputs: Series) -> dict[str, float]:
        outputs = self.settle(inputs)
        results = self.steady_figures(inputs, outputs, "temp_outlet", "power", "efficiency")
        return results | self._construction(inputs, outputs)

    def operate(self, inputs: Series) -> dict[str, Array]:
        operated = super().operate(inputs)
        return operated | self._pumping({**inputs, **operated})

    def ahead(self, inputs: Series) -> Series:
        return {**super().ahead(inputs), **self._pumping(inputs)}

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        return super().obstacles(inputs) | {"no reading of flow": np.isnan(self._flow(inputs))}

    def pauses(self, inputs: Series) -> dict[str, Mask]:
        pauses = {"the pump is off": ~(self._flow(inputs) > 0)}
        if not self._meter and "pump" not in self.setup.roles:
            weak = irradiance(inputs) < 2 * self.setup.number("pump_threshold")
            pauses["the sun is too weak to tell if the pump runs"] = weak
        return pauses | super().pauses(inputs)

    def at_rest(self, inputs: Series) -> Mask:
        return outdoors.is_dark(inputs) & (self._flow(inputs) <= 0)

    def unused(self) -> set[str]:
        return super().unused() | ({"nominal_flow"} if self._meter else set())

    def possible_faults(self) -> Mapping[str, Fault]:
        """With no sensor on the absorber, reverse flow cannot be told from a tank's own loss."""
        can_reverse = self._has_tank and "temp_absorber" in self.setup.measured
        return {c: fault for c, fault in self.faults.items() if can_reverse or c != "reverse_flow"}

    def with_fault(self, fault: Fault, size: float, inputs: Series) -> tuple[Rig, Series]:
        if fault is controller.REVERSE_FLOW and size >= 1:  # a sound rig has no such parameter
            return self._reversing, {}
        return super().with_fault(fault, size, inputs)

    @cached_property
    def _reversing(self) -> Rig:
        return type(self)(self.setup.changed(controller.REVERSE_FLOW.sets))

    def concerns(self, inputs: Series) -> dict[str, Concern]:
        setup, concerns = self.setup, {}
        has_relay = "pump" in setup.measured
        if self._meter and self._is_metered and setup.number("nominal_flow"):
            sunny = (irradiance(inputs) > _STRONG_SUN) & ~field.is_shaded(inputs, self._field)
            least = setup.number("least_flow") * setup.number("nominal_flow")
            should_run = inputs["pump"] > 0 if has_relay else sunny
            failing = pump.failing(self._flow(inputs), least, should_run, self._meter)
            concerns["pump"] = failing._replace(needs_model=not has_relay)
        if "temp_absorber" in setup.measured and (has_relay or self._is_metered):
            running = np.sign(inputs["pump"] if has_relay else self._flow(inputs))
            concerns["reverse flow"] = controller.reverse_flow(setup, inputs, running)
            concerns |= controller.stagnation(setup, inputs, running)
        return concerns

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        power = self.compared(inputs)
        hourly = figures.hourly_figures(
            self._stated, self._certificate, power, field.is_shaded(inputs, self._field), inputs
        )
        return {**super().measure(inputs, outputs), **hourly}

    def compared(self, inputs: Series) -> Array:
        """The measured power, while the pump runs."""
        return self._fluid.power(self._flow(inputs), inputs["temp_inlet"], inputs["temp_outlet"])

    def _power(self, inputs: Series, outputs: Series) -> tuple[Array, Mask]:
        if self.setup.measured >= {"temp_inlet", "temp_outlet"}:
            return while_flowing(self.compared(inputs), self._flow(inputs))
        modelled = outputs["capacity_rate"] * (outputs["temp_outlet"] - outputs["temp_inlet"])
        return while_flowing(modelled, self._flow(inputs))

    def _feed(self, inputs: Series) -> tuple[Array, Array]:
        flow, inlet, fed = self._flow(inputs), self._inlet(inputs), inputs["temp_inlet"]
        if self._has_tank and (backflow := self.setup.number("backflow", 0.0)):
            rising = self.at_rest(inputs)
            flow = np.where(rising, backflow * self._area, flow)
            fed = np.where(rising, np.nan, fed)
        return self._fluid.rate_in_sun(flow, inlet, irradiance(inputs), self._area), fed

    def _flow(self, inputs: Series) -> Array:
        flow = inputs["flow"]
        if self._meter == "mass_flow":
            flow = self._fluid.volume_flow(inputs["mass_flow"], self._inlet(inputs))
        if self._is_metered:
            return pump.metered(flow, 0.01 * self._area)
        if "pump" in self.setup.roles:
            running = first_known(flow, self.setup.number("nominal_flow"))
            return np.maximum(running * np.sign(inputs["pump"]), 0.0)
        return np.maximum(first_known(flow, self._by_the_sun(inputs)), 0.0)

    def _inlet(self, inputs: Series) -> Array:
        return _or_else(inputs["temp_inlet"], self.setup.number("set_temperature"))

    def _pumping(self, inputs: Series) -> dict[str, Array]:
        """What each sensor of the flow would read, if the pump followed the sun."""
        flow = self._by_the_sun(inputs)
        per_kilogram = self._fluid.volume_flow(np.ones_like(flow), self._inlet(inputs))
        return {"flow": flow, "mass_flow": flow / per_kilogram, "pump": np.sign(flow)}

    def _by_the_sun(self, inputs: Series) -> Array:
        number = self.setup.number
        return np.where(irradiance(inputs) >= number("pump_threshold"), number("nominal_flow"), 0.0)


@shared()
def _or_else(values: Array, default: float) -> Array:
    return first_known(values, default)
