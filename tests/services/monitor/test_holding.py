"""Many readings leave a channel held exactly as they would one by one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from services.monitor.holding import held_after, held_next
from services.monitor.state import HeldReading

STEPS = st.sampled_from([0.0, 0.1, -0.1, 0.085, 0.5, 1.0, -4.0]) | st.floats(-2, 2)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(STEPS, min_size=1, max_size=60), st.sampled_from([0.0, 0.1, 0.9, 50.0]))
def test_swing_and_resolution_are_those_of_single_readings(steps, swing):
    values, first = np.cumsum(steps), HeldReading(0.0, 0.0, True, swing, swing / 100)
    held, resolutions = held_after([first] * 2, 9.0, np.array([values] * 2), [False, True])
    for smooth in (False, True):
        one, finest = first, []
        for value in values.tolist():
            one = held_next(one, 9.0, value, smooth)
            finest.append(one.resolution)
        assert (held[smooth], resolutions[int(smooth)].tolist()) == (one, finest)
