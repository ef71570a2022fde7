"""A thermal network as a rig. Each network is a type, with its own roles and parameters."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from models import outdoors
from models.arrays import Array, Mask, Series, first_known, part
from models.compile import compiled
from models.constants import ZERO_CELSIUS
from models.display import Schematic
from models.figures import Figure, Measured
from models.rig import FOREVER, Rig, Setup
from models.rigs.network import solver
from models.rigs.network.assembly import Assembly
from models.rigs.network.description import Link, Network, in_words
from models.rigs.network.faults import faults_of
from models.rigs.network.schematic import network_schematic

# A node is slow if its time constant is over this many seconds.
_SLOW, _LONGEST_LAG = 3600.0, 24 * 3600.0
# A node with no reading starts as if the sun and the heaters had been as they are for this long.
_LATELY = 1800.0
# A simulated heater that is measured is on for the first half of each such period, in seconds.
_HEATING_PERIOD = 6 * 3600.0
_SIMULATED = {"W": 100.0, "L/min": 1.0, "kg/s": 0.02}
# What `fit` moves by default, by the kind of link.
_USUALLY_FITTED = {"sun": "absorptance", "sky": "emissivity", "radiation": "emissivity"}


class NetworkRig(Rig):
    """The model of any thermal network. `network_type` makes the subclass for one network.

    The state has each node's temperature in kelvin, and then the last forcing.
    """

    network: ClassVar[Network]
    heat_unit = "W"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._assembly = Assembly(self.network, setup)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot import this type, so it makes the type again."""
        return _rebuilt, (self.network, self.setup)

    def start(self, inputs: Series) -> Array:
        """A node with no reading starts in balance with those that have one."""
        circuit, forcing = self._assembly.circuit, self._assembly.forcing(part(inputs, slice(1)))
        read = np.array([inputs[role][0] for role in self.targets]) + ZERO_CELSIUS
        unread = np.isnan(read)
        known = [*read[~unread], *forcing[0, : circuit.boundaries]] or [ZERO_CELSIUS + 20]
        state = np.concatenate([np.where(unread, np.mean(known), read), forcing[0]])
        if unread.any():
            capacity = np.where(unread, circuit.capacity, 1e30)
            pinned = circuit._replace(capacity=capacity, interpolate=False, max_step=FOREVER)
            unheated = forcing.copy()
            unheated[0, circuit.boundaries :][circuit.law == solver.SOURCE] = 0.0
            _run(pinned, state, np.array([FOREVER, _LATELY]), np.vstack([unheated, forcing]))
            offsets = [self.setup.number(f"{node.name}_start", 0.0) for node in self.network.nodes]
            state[: len(read)] = np.where(unread, state[: len(read)] + offsets, read)
        return state

    def run(self, state: Array, steps: Array, inputs: Series) -> tuple[Array, dict[str, Array]]:
        assembly, state = self._assembly, state.copy()
        temps, heat = _run(assembly.circuit, state, steps, assembly.forcing(inputs))
        outputs = dict(zip(self.targets, temps.T - ZERO_CELSIUS, strict=True))
        for link in self.network.links:
            edges = heat[:, assembly.edges_of[link.name]]
            outputs[f"heat_{link.name}"] = edges[:, -1] if _is_loop(link) else edges.sum(axis=1)
        return state, outputs

    def filter(
        self,
        steps: Array,
        inputs: Series,
        wander: Mapping[str, float],
        noise: Mapping[str, float],
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """By target, the errors of one-step predictions and their variances, from a fresh start.

        By target, `wander` is the process noise in K/√s and `noise` is the sensor's, in K. Both are
        standard deviations. A target's reading is used wherever it is not NaN, after the first.
        """
        circuit, state = self._assembly.circuit, self.start(inputs)
        diffusion, of_sensors = (
            np.array([levels.get(role, 0.0) ** 2 for role in self.targets])
            for levels in (wander, noise)
        )
        errors = np.column_stack([inputs[role] for role in self.targets]) + ZERO_CELSIUS
        doubts = [self._doubt_of_start(node.name) ** 2 for node in self.network.nodes]
        covariance = np.diag(np.where(np.isnan(errors[0]), doubts, of_sensors))
        errors[0], variances = np.nan, np.full_like(errors, np.nan)
        compiled(solver.kalman_filter)(
            circuit,
            solver.scratch_for(circuit),
            state,
            covariance,
            np.array(steps, dtype=float),
            self._assembly.forcing(inputs),
            diffusion,
            of_sensors,
            errors,
            variances,
            np.zeros(len(circuit.law)),
            np.zeros((3, *covariance.shape)),
        )
        return (
            dict(zip(self.targets, errors.T, strict=True)),
            dict(zip(self.targets, variances.T, strict=True)),
        )

    def steady(self, inputs: Series) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.settle(inputs).items()}

    def operate(self, inputs: Series) -> dict[str, Array]:
        """A measured heater is on for three hours in six. Flows and boundaries stay as stated."""
        time, operated = inputs["time"], {}
        for role in self.network.stand_ins():
            unit = self.roles[role].unit
            if role in outdoors.WEATHER_ROLES or role not in self.setup.measured:
                continue
            usual = inputs["poa_global"] if unit == "W/m2" else _SIMULATED.get(unit, 20.0)
            operated[role] = first_known(self._assembly.given(role, inputs), usual)
            if unit == "W":
                operated[role] *= -time % _HEATING_PERIOD >= _HEATING_PERIOD / 2
        return operated

    def unused(self) -> set[str]:
        replaced = {n for r, n in self.network.stand_ins().items() if n and r in self.setup.roles}
        measured = [node for node in self.network.nodes if node.role in self.setup.measured]
        # The model never starts without a reading of its only sensor.
        return replaced | {f"{node.name}_start" for node in measured if len(measured) == 1}

    def unknown_starts(self) -> list[str]:
        hidden = (node for node in self.network.nodes if node.role not in self.setup.measured)
        return [f"{node.name}_start" for node in hidden if node.numbers]

    def obstacles(self, inputs: Series) -> dict[str, Mask]:
        lacking = {
            f"no reading of {role}": np.isnan(inputs[role])
            for role in self.network.stand_ins()
            if role in self.setup.measured and role != "poa_global"
        }
        if "poa_global" in self.network.stand_ins():
            lacking |= outdoors.unmeasured_sunshine(inputs)
        return super().obstacles(inputs) | lacking

    def can_start(self, inputs: Series) -> Mask:
        return np.asarray(~np.isnan([inputs[role] for role in self.targets]).all(axis=0))

    def scenarios(self, inputs: Series) -> dict[str, Series]:
        if self.network.of_kind("sky"):
            return outdoors.sky_and_wind(self, inputs)
        if not self.network.feels_wind:
            return super().scenarios(inputs)
        corners = outdoors.sky_and_wind(self, inputs)
        return {"calm": corners["overcast and calm"], "windy": corners["clear and windy"]}

    def lag(self, target: str) -> float:
        return float(self._time_constants[self.targets.index(target)])

    def measure(self, inputs: Series, outputs: Series) -> Mapping[str, Measured]:
        figures = {name: outputs[name] for name in self.figures if name in outputs}
        if "loss_coefficient" in self.figures:
            heated = self.targets.index(f"temp_{self.network.of_kind('heater')[0].ends[0]}")
            coefficient = 1 / self._resistances[heated, heated]
            figures["loss_coefficient"] = np.full(len(inputs["time"]), coefficient)
        return figures

    def heat_flows(self, inputs: Series, outputs: Series) -> Series:
        return {name: outputs[f"heat_{name}"] for name in self.heat_paths}

    def schematic(self) -> Schematic:
        return network_schematic(self.network, self.setup.measured)

    def stored_heat(self, state: Array) -> float:
        """J, counted from 0 °C."""
        capacity = self._assembly.circuit.capacity
        return float(capacity @ (state[: len(capacity)] - ZERO_CELSIUS))

    def _doubt_of_start(self, node: str) -> float:
        declared = self.parameters.get(name := f"{node}_start")
        return self.setup.spreads.get(name, declared.spread[0]) if declared else 0.0

    @cached_property
    def _resistances(self) -> Array:
        """How far each node warms in the end, for each watt into each node."""
        conductances = self._assembly.conductances()
        leak = 1e-12 * max(conductances.max(), 1e-6)  # or an insulated network has no answer
        return np.asarray(np.linalg.inv(conductances + leak * np.eye(len(conductances))), float)

    @cached_property
    def _time_constants(self) -> Array:
        """The mean time that each node takes to follow a change of all the boundaries."""
        return np.clip(self._resistances @ self._assembly.circuit.capacity, 1.0, _LONGEST_LAG)


@lru_cache(maxsize=256)
def network_type(network: Network) -> type[NetworkRig]:
    """The type of rig for `network`."""
    declared, stand_ins = list(network.declared()), network.stand_ins()
    weather = outdoors.OUTDOOR_ROLES if network.is_outdoors else ()
    required = [role for role, stand_in in stand_ins.items() if not stand_in]
    members = {
        "network": network,
        "parameters": {entry.name: entry.parameter for entry in declared},
        "roles": network.roles(),
        "inputs": tuple(dict.fromkeys([*weather, *stand_ins])),
        # Sunshine is needed only by day.
        "required": tuple(
            dict.fromkeys([*weather[:1], *(role for role in required if role != "poa_global")])
        ),
        "targets": tuple(node.role for node in network.nodes),
        "faults": faults_of(network),
        "figures": _figures(network),
        "heat_paths": {
            link.name: in_words(link.name) for link in network.links if network.is_outer(link)
        },
        "usually_fitted": _usually_fitted(network),
    }
    model: type[NetworkRig] = type("Network", (NetworkRig,), members)
    as_stated = model(Setup({entry.name: entry.value for entry in declared}))
    model.slow_targets = tuple(role for role in model.targets if as_stated.lag(role) > _SLOW)
    return model


def _rebuilt(network: Network, setup: Setup) -> NetworkRig:
    return network_type(network)(setup)


def _run(
    circuit: solver.Circuit, state: Array, steps: Array, forcing: Array
) -> tuple[Array, Array]:
    """Moves `state` on. Returns the nodes' temperatures and the edges' heat, by sample."""
    temps, heat = (np.zeros((len(steps), len(x))) for x in (circuit.capacity, circuit.law))
    work, steps = solver.scratch_for(circuit), np.array(steps, dtype=float)
    compiled(solver.integrate)(circuit, work, state, steps, forcing, temps, heat)
    return temps, heat


def _is_loop(link: Link) -> bool:
    return link.kind == "flow" and link.ends[0] == link.ends[-1]


def _figures(network: Network) -> dict[str, Figure]:
    figures = {}
    is_constant = not network.feels_wind and not any(
        link.kind in ("radiation", "sky", "flow") or link.has("exponent") for link in network.links
    )
    if is_constant and network.boundaries and len(network.of_kind("heater")) == 1:
        figures["loss_coefficient"] = Figure("W/K", "heat loss coefficient", live=False)
    for node in network.nodes:
        if node.name in network.hidden:
            figures[node.role] = Figure("degC", f"{in_words(node.name)}, by the model")
    for link in network.links:
        # The heat of an outer link is live already, as one of the `heat_paths`.
        is_inner, label = not network.is_outer(link), in_words(link.name)
        label += f", to {in_words(link.ends[-1])}" if is_inner else ", inward"
        figures[f"heat_{link.name}"] = Figure("W", label, live=is_inner)
    return figures


def _usually_fitted(network: Network) -> tuple[str, ...]:
    """Losses first: of two parameters that the data cannot separate, the later gives way."""
    names = []
    for link in sorted(network.links, key=lambda link: not network.is_outer(link)):
        if link.kind == "conduction":
            names.append(link.name)
        elif link.kind == "convection":
            names.append(f"{link.name}_{'factor' if link.follows_wind_law else 'coefficient'}")
        elif link.kind in _USUALLY_FITTED:
            names.append(f"{link.name}_{_USUALLY_FITTED[link.kind]}")
    capacities = [f"{node.name}_capacity" for node in network.nodes if node.numbers]
    names += capacities
    if not network.of_kind("heater", "flow"):
        # With no known watts, doubling everything changes no temperature, so one number must stay.
        optical = [
            f"{x.name}_{_USUALLY_FITTED[k]}" for k in ("sun", "sky") for x in network.of_kind(k)
        ]
        names.remove([*optical, *capacities, *names][0])
    return tuple(names)
