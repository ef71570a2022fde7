"""The faults that a rig can have. The monitor looks for them, and the simulator injects them."""

from collections.abc import Mapping
from typing import NamedTuple

from models.parameters import Value

SUNSHINE = ("poa_global", "poa_direct", "poa_diffuse")


class Fault(NamedTuple):
    """A fault, described by what it changes in the model.

    Its size is a share: 0.3 means 30% more loss, and 1 means a pump that has stopped. Each
    parameter or input in `scales` is multiplied by 1 + size × its entry. If the fault has `inputs`
    or `sets`, then at size 1 those inputs and parameters take the stated values instead.

    An alarm's message names the `likely` cause and says what to `check`. A fault that has `scales`
    may word its `total` failure apart. `shows` means that a sensor of the changed inputs would see
    the fault, as a flow meter sees a stopped pump.

    `sizes` are the smallest size that is worth an alarm and the largest possible size. The monitor
    runs the model at the `usual` size. A fault that `throttles` a flow has an effect that grows as
    size / (1 − size).

    >>> Fault({"flow": 0.0}, "the pump has stopped", "Check the pump.", shows=True).can_be_total
    True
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
    total: str = ""

    @property
    def can_be_total(self) -> bool:
        """Whether size 1 means a total failure, with fixed values."""
        return bool(self.inputs or self.sets)


class Hazard(NamedTuple):
    """A danger, such as freezing. It is an alarm whenever any of `roles` reads beyond `limits`.

    The limits are in °C, and the model plays no part.

    >>> Hazard("overheat", ("temp_tank",), (-float("inf"), 95.0), "Draw some water.").limits
    (-inf, 95.0)
    """

    cause: str
    roles: tuple[str, ...]
    limits: tuple[float, float]
    advice: str


def optical_loss(likely: str, check: str, scaled: tuple[str, ...] = SUNSHINE) -> Fault:
    """A fault that reduces the irradiance, or whatever is named in `scaled`, by 4 to 50%.

    >>> optical_loss("the glass is dirty", "Clean it.").scales["poa_global"]
    -1.0
    """
    return Fault(
        {}, likely, check, scales=dict.fromkeys(scaled, -1.0), usual=0.1, sizes=(0.04, 0.5)
    )


def heat_loss(likely: str, check: str, scales: Mapping[str, float]) -> Fault:
    """A fault that increases the heat loss by 15 to 150%. `scales` names the parameters that grow.

    >>> heat_loss("it loses more heat", "Check the insulation.", {"tank_loss": 1.0}).sizes
    (0.15, 1.5)
    """
    return Fault({}, likely, check, scales=scales, usual=0.3, sizes=(0.15, 1.5))
