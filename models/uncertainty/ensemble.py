"""The band of what to expect, from many runs of one model.

What is bounded but unknown, such as the cloud, is run at its extremes, and the band holds them
all. What is known with an uncertainty is moved up and down by it, one thing at a time, and the
changes add in quadrature beyond those extremes. The figures' uncertainties come from the same runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from models import disturbances, sensor_lag
from models.arrays import Array, Series, part
from models.faults import Fault
from models.figures import Measured
from models.outdoors import WEATHER_ROLES
from models.parameters import as_value
from models.rig import Rig, RigError
from models.sharing import sharing
from models.threads import run_all
from models.uncertainty.pairing import RATIO, Reference
from models.uncertainty.statistics import FigureTerms

_EXPECTED = "expected"
RAIN, SHADE, CURVATURE = "rain", "shade", "bend"


class Band(NamedTuple):
    """One target: its value under the assumed weather, the extremes, and the spreads beyond."""

    expected: Array
    least: Array
    most: Array
    below: Array
    above: Array


@dataclass(frozen=True)
class EnsembleResult:
    """What a stretch of samples should look like.

    `sensitivities` says how far each target would move: if a parameter or an input were higher by
    its uncertainty, under a weather scenario, or with a trial's fault or a disturbance. Its entry
    `CURVATURE` is how far the first kind are from being linear. `heat` and `profile` are the
    expected heat flows and temperature profile. `sources` names the figures' pairs of members.
    """

    bands: dict[str, Band]
    overcast: Series | None
    sensitivities: dict[str, Array]
    figures: dict[str, FigureTerms]
    heat: Series
    profile: list[Array]
    sources: Sequence[str] = ()


class Trial(NamedTuple):
    """A fault at one size."""

    cause: str
    fault: Fault
    size: float


class _Case(NamedTuple):
    """A member before it runs. It starts with `changes` to its inputs, and then meets `fault`."""

    rig: Rig
    changes: Series
    fault: Series | None = None


class _Member(NamedTuple):
    rig: Rig
    inputs: Series
    outputs: Series
    reference: Reference | None


class Ensemble:
    """A rig and its variants. The members' states are kept by the caller, by name."""

    def __init__(self, rig: Rig, reference: Reference | None = None) -> None:
        self.rig = rig
        self.targets = [role for role in rig.targets if role in rig.setup.measured]
        self._variants = list(_variants(rig))
        self.parameters = [name.removesuffix(" +1") for name, _ in self._variants[::2]]
        self.trials = {
            f"{cause} {size:g}": Trial(cause, fault, size)
            for cause, fault in rig.possible_faults().items()
            for size in [fault.usual] * bool(fault.scales) + [1.0] * fault.can_be_total
        }
        self.disturbances = [RAIN, SHADE] if set(WEATHER_ROLES) <= set(rig.inputs) else []
        self.scenarios = list(rig.scenarios(rig.blank()))
        self.uncertain_inputs = [
            role for role in rig.inputs if role in rig.setup.roles and rig.roles[role].unit
        ]
        self._unfelt = rig.unfelt()
        self.sensitivity_names = [
            *self.parameters,
            *self.uncertain_inputs,
            *self.scenarios,
            *self.trials,
            *self.disturbances,
            CURVATURE,
        ]
        self._reference = reference
        others = list(_variants(reference.rig)) if reference else []
        self._other_names = [f"reference {name}" for name, _ in others]
        self._other_references = [
            reference._replace(rig=variant) for _, variant in others if reference
        ]

    def lag(self, target: str) -> float:
        """The time constant of a target as its sensor reads it, in seconds."""
        return max(self.rig.lag(target) + self.rig.setup.number("sensor_lag", 0.0), 1.0)

    @sharing()
    def run(
        self,
        states: dict[str, Array],
        steps: Array,
        inputs: Series,
        uncertainty: Series,
        start: Array | None = None,
    ) -> EnsembleResult:
        """Runs every member, and advances `states` in place.

        A member with no state begins from `start`, or else from the first sample.
        """
        rig, scenarios = self.rig, self.rig.scenarios(inputs)
        # These come in pairs, up and then down.
        errors = {
            f"{role} {sign:+}": (role, {role: inputs[role] + sign * uncertainty[role]})
            for role, sign in product(sorted(uncertainty), (1, -1))
        }
        trials = self._trials(inputs, steps)
        cases = {
            _EXPECTED: _Case(rig, {}),
            **{name: _Case(rig, changes) for name, changes in scenarios.items()},
            **{name: _Case(model, {}) for name, model in self._variants if model is not rig},
            **{
                name: _Case(rig, changes)
                for name, (role, changes) in errors.items()
                if role in self.uncertain_inputs and role not in self._unfelt
            },
            **trials,
        }
        members = self._members(cases, states, steps, inputs, start)
        usual = members[_EXPECTED]
        extremes, tried = ({name: members[name] for name in of} for of in (scenarios, trials))
        varied = {name: members.get(name, usual) for name, _ in self._variants}
        moved = [usual._replace(reference=other) for other in self._other_references]
        names = list(self._other_names)
        for name, (role, changes) in errors.items():
            member = members.get(name) or usual._replace(inputs={**inputs, **changes})
            if role in self.uncertain_inputs:
                varied[name] = member
            else:
                moved.append(member)
                names.append(name)
        moved += varied.values()
        sources = [name.removesuffix(" +1") for name in [*names, *varied][::2]]

        bands = {}
        for role in self.targets:
            expected = usual.outputs[role]
            span = np.array([run.outputs[role] for run in (usual, *extremes.values())])
            moves = np.array([run.outputs[role] - expected for run in moved]).reshape(
                -1, 2, len(steps)
            )
            below, above = (
                np.linalg.norm(np.maximum(sign * moves, 0).max(axis=1), axis=0) for sign in (-1, 1)
            )
            bands[role] = Band(expected, span.min(axis=0), span.max(axis=0), below, above)

        def difference(run: _Member, other: _Member = usual) -> Array:
            return np.array([run.outputs[role] - other.outputs[role] for role in self.targets])

        sensitivities = {name: difference(run) for name, run in (extremes | tried).items()}
        curvature = np.zeros((len(self.targets), len(steps)))
        for name in (*self.parameters, *self.uncertain_inputs):
            up, down = difference(varied[f"{name} +1"]), difference(varied[f"{name} -1"])
            sensitivities[name] = (up - down) / 2
            curvature += ((up + down) / 2) ** 2
        sensitivities[CURVATURE] = np.sqrt(curvature)

        overcast = extremes["overcast"].outputs if "overcast" in extremes else None
        figures = _figures([usual, *extremes.values(), *moved], len(extremes))
        inside = rig.heat_flows(inputs, usual.outputs), rig.profile_values(inputs, usual.outputs)
        return EnsembleResult(bands, overcast, sensitivities, figures, *inside, sources)

    def _trials(self, inputs: Series, steps: Array) -> dict[str, _Case]:
        rig, trials = self.rig, {}
        for name, (_, fault, size) in self.trials.items():
            model, forced = rig.with_fault(fault, size, inputs)
            trials[name] = _Case(model, {}, forced)
        if self.disturbances:
            rain = rig.rained_on(inputs, inputs.get(disturbances.MAY_BE_WET, 0 * steps))
            trials[RAIN] = _Case(rig, {}, rain)
            trials[SHADE] = _Case(rig, {}, disturbances.shaded(inputs, 1.0))
        return trials

    def _members(
        self,
        cases: dict[str, _Case],
        states: dict[str, Array],
        steps: Array,
        inputs: Series,
        start: Array | None,
    ) -> dict[str, _Member]:
        """Runs each case that can differ from the expected one, which comes first."""
        begun: dict[str, tuple[Rig, Array, Array, dict[str, Array]]] = {}
        for name, (model, changes, fault) in cases.items():
            forcing = {**inputs, **changes}
            if (state := states.get(name, start)) is None:
                state = sensor_lag.start(model, part(forcing, slice(1)))
            forcing.update(fault or {})
            # Shade at night changes nothing, nor does a guess at what is measured.
            may_repeat = name != _EXPECTED and model is self.rig
            if not (may_repeat and _are_same(state, begun[_EXPECTED][1], forcing, inputs)):
                begun[name] = model, state, steps, forcing
        ended = dict(
            zip(begun, run_all(sensor_lag.run, list(begun.values()), len(steps)), strict=True)
        )
        members = {}
        for name in cases:
            run = name if name in begun else _EXPECTED
            (model, _, _, forcing), (states[name], outputs) = begun[run], ended[run]
            members[name] = _Member(model, forcing, outputs, self._reference)
        return members


def _are_same(state: Array, other_state: Array, inputs: Series, other_inputs: Series) -> bool:
    return state.tobytes() == other_state.tobytes() and all(
        role in other_inputs
        and (x is other_inputs[role] or x.tobytes() == other_inputs[role].tobytes())
        for role, x in inputs.items()
    )


def _figures(members: Sequence[_Member], scenarios: int) -> dict[str, FigureTerms]:
    measured: list[dict[str, Measured]] = []
    for rig, inputs, outputs, reference in members:
        paired = {RATIO: reference.ratio(rig.compared(inputs), inputs)} if reference else {}
        measured.append({**rig.measure(inputs, outputs), **paired})
    figures, alike = {}, dict[tuple[int, ...], FigureTerms]()
    for name in measured[0]:  # those that are made of the same series are integrated only once
        terms = FigureTerms([of_member[name] for of_member in measured], scenarios)
        figures[name] = alike.setdefault(tuple(map(id, terms.members)), terms)
    return figures


def _variants(rig: Rig) -> Iterator[tuple[str, Rig]]:
    """The rig with each uncertain parameter moved up and down, as far as its limits allow."""
    setup = rig.setup
    for name in sorted(setup.parameters.keys() - rig.unused()):
        declared, value = rig.parameters[name], setup.array(name)
        shift = setup.spreads.get(name, declared.spread_at(value))
        for sign in (1, -1) if np.any(shift) else ():
            moved = np.clip(value + sign * shift, *declared.limits)
            try:
                variant = type(rig)(setup.changed({name: as_value(moved)}))
            except RigError:
                variant = rig
            yield f"{name} {sign:+}", variant
