"""What rigs with a pump and water have in common."""

import math
from collections.abc import Collection

import numpy as np

from models.arrays import Array, Mask
from models.faults import Fault, Hazard
from models.parameters import SHARE, Parameter
from models.rig import Concern, RigError
from models.sharing import shared

METERS = ("flow", "mass_flow")
FLOW_LOST = Fault(
    {"flow": 0.0, "mass_flow": 0.0},
    "the flow is too low",
    "Check the pump, the valves, the hoses and any meter.",
    shows=True,
    scales={"flow": -1.0, "mass_flow": -1.0, "nominal_flow": -1.0},
    usual=0.5,
    throttles=True,
    total="the flow has stopped",
)
LEAST_FLOW = Parameter("", SHARE, "the share of nominal_flow under which the flow is lost")


@shared()
def metered(flow: Array, still: float = 0.02) -> Array:
    """The flow in L/min, with any reading under `still` taken as the meter's noise, so as zero."""
    return np.where(flow < still, 0.0, flow)


def meter_of(roles: Collection[str]) -> str | None:
    """Which of `METERS` is among a rig's `roles`. Raises `RigError` if both are."""
    meters = [role for role in METERS if role in roles]
    if len(meters) > 1:
        raise RigError("give flow or mass_flow, not both.")
    return meters[0] if meters else None


def failing(flow: Array, least: float, should_run: Mask, meter: str = "flow") -> Concern:
    """The concern that the metered flow has fallen to `least` L/min while the pump should run."""
    seen = f"the meter has read under {least:.3g} L/min" if least else "the meter has read no flow"
    advice = "Check the pump, the valves and the hoses."
    advice += " If the pump varies its speed, set least_flow = 0." * bool(least)
    return Concern("flow_lost", (meter,), seen, advice, (flow <= least) & should_run, flow > least)


def freezing(roles: tuple[str, ...], below: float) -> Hazard:
    """The hazard that any of `roles` falls under `below` °C."""
    advice = "It may freeze and burst: drain the rig, or warm it."
    return Hazard("freeze_risk", roles, (below, math.inf), advice)
