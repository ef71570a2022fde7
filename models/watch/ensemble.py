"""The band of what to expect, from many runs of one model.

What is bounded but unknown, such as the cloud, is run at its extremes, and the band holds them
all. What is known with an uncertainty is moved up and down by it, one thing at a time, and the
changes add in quadrature beyond those extremes. The figures' uncertainties come from the same runs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from models import observation
from models.arrays import Array, Series, part
from models.figures import Measured, Ratio, live_value
from models.rig import Rig, RigError
from models.watch.pairing import RATIO, Reference
from models.watch.tally import Terms

_EXPECTED = "expected"


class Band(NamedTuple):
    """One target: its value under the assumed weather, the extremes, and the spreads beyond."""

    expected: Array
    least: Array
    most: Array
    below: Array
    above: Array


@dataclass(frozen=True)
class Outlook:
    """What a stretch of samples should look like.

    `if_fault` holds each target's extremes under each of the rig's faults.
    """

    bands: dict[str, Band]
    overcast: Series | None
    if_fault: dict[str, dict[str, tuple[Array, Array]]]
    figures: dict[str, Terms]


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
        self._reference = reference
        others = _variants(reference.rig) if reference else ()
        self._other_references = [reference._replace(rig=one) for _, one in others if reference]

    def run(
        self, states: dict[str, Array], steps: Array, inputs: Series, uncertainty: Series
    ) -> Outlook:
        """Takes `states` on in place. A member that has none starts from the first sample."""
        rig = self.rig

        def member(name: str, model: Rig, changes: Series, fault: Series | None = None) -> _Member:
            given = {**inputs, **changes}
            state = (
                states[name] if name in states else observation.start(model, part(given, slice(1)))
            )
            given.update(fault or {})
            states[name], outputs = observation.run(model, state, steps, given)
            return _Member(model, given, outputs, self._reference)

        usual = member(_EXPECTED, rig, {})
        scenarios = rig.scenarios(inputs)
        extremes = {name: member(name, rig, changes) for name, changes in scenarios.items()}
        # These come in pairs, up and then down.
        moved = [
            usual if model is rig else member(name, model, {}) for name, model in self._variants
        ]
        moved += [usual._replace(reference=other) for other in self._other_references]
        for role, sign in product(sorted(uncertainty), (1, -1)):
            changes = {role: inputs[role] + sign * uncertainty[role]}
            if role in rig.inputs:
                moved.append(member(f"{role} {sign:+}", rig, changes))
            else:
                moved.append(usual._replace(inputs={**inputs, **changes}))

        bands = {}
        for role in self.targets:
            expected = usual.outputs[role]
            span = np.array([one.outputs[role] for one in (usual, *extremes.values())])
            shifts = np.array([one.outputs[role] - expected for one in moved]).reshape(
                -1, 2, len(steps)
            )
            below, above = (
                np.linalg.norm(np.maximum(sign * shifts, 0).max(axis=1), axis=0) for sign in (-1, 1)
            )
            bands[role] = Band(expected, span.min(axis=0), span.max(axis=0), below, above)

        if_fault = {}
        skies: Mapping[str, Series] = {_EXPECTED: {}, "overcast": scenarios.get("overcast", {})}
        for cause, fault in rig.faults.items():
            forced = {role: np.full(len(steps), value) for role, value in fault.inputs.items()}
            one, other = (member(f"{cause} {n}", rig, c, forced).outputs for n, c in skies.items())
            if_fault[cause] = {
                role: (np.minimum(one[role], other[role]), np.maximum(one[role], other[role]))
                for role in self.targets
            }

        overcast = extremes["overcast"].outputs if "overcast" in extremes else None
        figures = _figures([usual, *extremes.values(), *moved], len(extremes))
        return Outlook(bands, overcast, if_fault, figures)


def _figures(members: Sequence[_Member], scenarios: int) -> dict[str, Terms]:
    measured: list[dict[str, Measured]] = []
    for rig, inputs, outputs, reference in members:
        paired = {RATIO: reference.ratio(rig.compared(inputs), inputs)} if reference else {}
        measured.append({**rig.measure(inputs, outputs), **paired})
    figures = {}
    for name in measured[0]:
        rows = np.array([_rows(one[name]) for one in measured])
        # Where a change takes a member over some threshold, it counts as no change.
        figures[name] = Terms(np.where(np.isnan(rows), rows[0], rows), scenarios)
    return figures


def _rows(measured: Measured) -> Array:
    if isinstance(measured, Ratio):
        return np.array([measured.numerator, measured.denominator, live_value(measured)])
    return (
        np.array([measured, np.ones_like(measured), measured]) if measured.ndim == 1 else measured
    )


def _variants(rig: Rig) -> Iterator[tuple[str, Rig]]:
    """The rig with each uncertain parameter moved up and down, as far as its limits allow."""
    setup = rig.setup
    for name in sorted(setup.parameters.keys() - rig.unused()):
        declared, value = rig.parameters[name], setup.array(name)
        shift = setup.spreads.get(name, declared.spread[0] + declared.spread[1] * np.abs(value))
        for sign in (1, -1) if np.any(shift) else ():
            moved = np.clip(value + sign * shift, *declared.limits)
            try:
                new = tuple(moved.tolist()) if moved.ndim else float(moved)
                variant = type(rig)(setup.changed({name: new}))
            except RigError:
                variant = rig
            yield f"parameter {name} {sign:+}", variant
