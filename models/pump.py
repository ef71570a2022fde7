"""What rigs with a pump have in common."""

import numpy as np

from models.arrays import Array, Mask
from models.rig import Concern, Fault

FLOW_LOST = Fault(
    {"flow": 0.0}, "no real flow", "Check the pump, the valves and the hoses.", shows=True
)


def metered(flow: Array, still: float = 0.02) -> Array:
    """A meter that reads less than `still` L/min is reading its own noise."""
    return np.where(flow < still, 0.0, flow)


def stopped(flow: Array, should_run: Mask) -> Concern:
    seen = "the meter has read no flow"
    return Concern(
        "flow_lost", ("flow",), seen, FLOW_LOST.check, (flow == 0) & should_run, flow > 0
    )
