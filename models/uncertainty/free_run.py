"""One run of a rig's model through a whole recording, with no band and no detector."""

import numpy as np

from models import sensor_lag
from models.arrays import Array, part
from models.rig import Rig
from models.uncertainty.timeline import Timeline


def free_run(rig: Rig, timeline: Timeline) -> dict[str, Array]:
    """The model's outputs at each sample, NaN where it does not run.

    The readings of its targets only start it, at the beginning of each fresh stretch.
    """
    outputs: dict[str, Array] = {}
    state = np.zeros(0)
    for span, fresh in timeline.stretches:
        inputs = part(timeline.inputs, span)
        if fresh:
            state = sensor_lag.start(rig, part(inputs, slice(1)))
        state, of_stretch = sensor_lag.run(rig, state, timeline.steps[span], inputs)
        for name, values in of_stretch.items():
            if name not in outputs:
                outputs[name] = np.full((*np.shape(values)[:-1], len(timeline.steps)), np.nan)
            outputs[name][..., span] = values
    return outputs
