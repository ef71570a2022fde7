"""What is held of a channel does not depend on how many readings come at once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from services.monitor.holding import NEVER, held_through
from services.monitor.state import HeldReading

STEPS = st.sampled_from([0.0, 0.1, -0.1, 0.085, 0.5, 1.0, -4.0]) | st.floats(-2, 2)
FATES = st.sampled_from(["taken"] * 6 + ["skipped", "lost"])


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.tuples(STEPS, FATES), min_size=1, max_size=40), st.booleans())
def test_many_readings_leave_what_single_ones_do(readings, smooth):
    steps, fates = map(np.array, zip(*readings, strict=True))
    columns = (
        np.arange(len(steps), dtype=float),
        np.cumsum(steps),
        fates == "taken",
        fates == "lost",
    )
    singly = [NEVER]
    for at in range(len(steps)):
        table = held_through(singly[-1], *(x[at : at + 1] for x in columns), smooth)
        singly.append(HeldReading(*table[:, -1]))
    np.testing.assert_array_equal(held_through(NEVER, *columns, smooth).T, singly)


def test_one_step_out_of_a_calm_counts_for_little_in_a_smooth_quantity():
    time, values, taken = np.arange(4.0), np.array([20.0, 20.1, 30.1, 30.1]), np.ones(4, bool)
    for smooth, swing in ((True, 1 + 3 * 0.1), (False, 10.0)):
        last = HeldReading(*held_through(NEVER, time, values, taken, ~taken, smooth)[:, -1])
        assert (last.swing, last.resolution) == pytest.approx((0.85 * swing, 0.1))
