"""The band of what to expect, from many runs of one model.

What is bounded but unknown, such as the cloud, is run at its extremes, and the band holds them
all. What is known with an uncertainty is moved by it, one thing at a time, and the changes add in
quadrature beyond those extremes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Series, part
from models.rig import Rig, RigError, Setup

_EXPECTED = "expected"


class Band(NamedTuple):
    """One target: its value under the assumed weather, the extremes, and the spread beyond."""

    expected: Array
    least: Array
    most: Array
    spread: Array


@dataclass(frozen=True)
class Outlook:
    """What a stretch of samples should look like.

    `if_fault` holds each target's extremes under each of the rig's faults. `shifts` holds, by
    figure, how it moves with each uncertain thing in turn.
    """

    bands: dict[str, Band]
    overcast: Series | None
    if_fault: dict[str, dict[str, tuple[Array, Array]]]
    figures: dict[str, Array]
    shifts: dict[str, Array]


class Ensemble:
    """A rig and its variants. The members' states are kept by the caller, by name."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.targets = [role for role in rig.targets if role in rig.setup.measured]
        self._variants = dict(_variants(rig))

    def run(
        self, states: dict[str, Array], steps: Array, inputs: Series, uncertainty: Series
    ) -> Outlook:
        """Takes `states` on in place. A member that has none starts from the first sample."""
        rig = self.rig

        def member(
            name: str, model: Rig, changes: Series, fault: Series | None = None
        ) -> tuple[Series, Series]:
            given = {**inputs, **changes}
            state = states[name] if name in states else model.start(part(given, slice(1)))
            given.update(fault or {})
            states[name], outputs = model.run(state, steps, given)
            return outputs, model.measure(given, outputs)

        expected, figures = member(_EXPECTED, rig, {})
        scenarios = rig.scenarios(inputs)
        extremes = {name: member(name, rig, changes)[0] for name, changes in scenarios.items()}
        moved = [member(name, variant, {}) for name, variant in self._variants.items()]
        for role in sorted(uncertainty):
            changes = {role: inputs[role] + uncertainty[role]}
            if role in rig.inputs:
                moved.append(member(role, rig, changes))
            else:
                moved.append((expected, rig.measure({**inputs, **changes}, expected)))

        bands = {}
        for role in self.targets:
            span = np.array([outputs[role] for outputs in (expected, *extremes.values())])
            squares = sum((outputs[role] - expected[role]) ** 2 for outputs, _ in moved)
            bands[role] = Band(expected[role], span.min(axis=0), span.max(axis=0), np.sqrt(squares))

        if_fault = {}
        skies: Mapping[str, Series] = {_EXPECTED: {}, "overcast": scenarios.get("overcast", {})}
        for cause, fault in rig.faults.items():
            forced = {role: np.full(len(steps), value) for role, value in fault.inputs.items()}
            one, other = (member(f"{cause} {n}", rig, c, forced)[0] for n, c in skies.items())
            if_fault[cause] = {
                role: (np.minimum(one[role], other[role]), np.maximum(one[role], other[role]))
                for role in self.targets
            }

        shifts = {
            name: np.nan_to_num(np.array([changed[name] - values for _, changed in moved]))
            for name, values in figures.items()
        }
        return Outlook(bands, extremes.get("overcast"), if_fault, dict(figures), shifts)


def _variants(rig: Rig) -> Iterator[tuple[str, Rig]]:
    """The rig with each uncertain parameter moved up by its spread, or down if it cannot go up."""
    setup = rig.setup
    for name, value in setup.parameters.items():
        declared = rig.parameters[name]
        shift = declared.spread[0] + declared.spread[1] * np.abs(value)
        if not np.any(shift):
            continue
        for moved in (value + shift, value - shift):
            if np.all((declared.limits[0] <= moved) & (moved <= declared.limits[1])):
                new = tuple(moved.tolist()) if isinstance(value, tuple) else float(moved)
                if variant := _if_possible(
                    rig, replace(setup, parameters={**setup.parameters, name: new})
                ):
                    yield f"parameter {name}", variant
                    break


def _if_possible(rig: Rig, setup: Setup) -> Rig | None:
    try:
        return type(rig)(setup)
    except RigError:
        return None
