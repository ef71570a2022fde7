"""The ways in which a rig can fail. The monitor and the simulator both work from these."""

from collections.abc import Mapping
from typing import NamedTuple

from models.parameters import Value

SUNSHINE = ("poa_global", "poa_direct", "poa_diffuse")


class Fault(NamedTuple):
    """A failure, whose size is a share: 0.3 is losses up by 30%, and 1 is a pump that has stopped.

    At size 1, the `inputs` and the parameters in `sets` hold, whatever is believed. Otherwise each
    parameter or input in `scales` is multiplied by 1 + size × its entry. A fault `shows` if a
    sensor of those inputs would see it, as a flow meter sees a stopped pump.

    `sizes` are the least that is worth an alarm and the most that can be, and `usual` is the one
    that the model is run at. What `throttles` a flow has an effect like size / (1 − size).
    """

    inputs: Mapping[str, float]
    likely: str
    check: str
    shows: bool = False
    scales: Mapping[str, float] = {}
    sets: Mapping[str, Value] = {}
    usual: float = 1.0
    sizes: tuple[float, float] = (0.2, 0.9)
    throttles: bool = False

    @property
    def can_be_total(self) -> bool:
        return bool(self.inputs or self.sets)


class Hazard(NamedTuple):
    """Harm that threatens while any of `roles` reads beyond `limits`, whatever the model says."""

    cause: str
    roles: tuple[str, ...]
    limits: tuple[float, float]
    advice: str


def optical_loss(likely: str, check: str, scaled: tuple[str, ...] = SUNSHINE) -> Fault:
    return Fault(
        {}, likely, check, scales=dict.fromkeys(scaled, -1.0), usual=0.1, sizes=(0.04, 0.5)
    )


def heat_loss(likely: str, check: str, scales: Mapping[str, float]) -> Fault:
    return Fault({}, likely, check, scales=scales, usual=0.3, sizes=(0.15, 1.5))
