"""A running pulse count turned into a frequency."""

import math

from daq.scan import Quality
from daq.sensors.base import BadReadingError


class Counter:
    """Follows a count that returns to zero on reaching `rollover`, which may be infinite."""

    def __init__(self, rollover: float) -> None:
        self._rollover = rollover
        self._last: tuple[float, float] | None = None

    def frequency(self, time: float, count: float) -> float:
        """Pulses a second since the last count."""
        if not 0 <= count < self._rollover:
            raise BadReadingError(Quality.OUT_OF_RANGE, "the counter cannot hold this count")
        last, self._last = self._last, (time, count)
        if last is None or time <= last[0]:
            raise BadReadingError(Quality.STARTING, "a rate needs an earlier count")
        pulses = count - last[1]
        if pulses < 0:
            pulses += self._rollover
            # A fall from the lower half of the range is a reset, not a roll-over.
            if math.isinf(pulses) or pulses > self._rollover / 2:
                raise BadReadingError(Quality.STARTING, "the counter was reset")
        return pulses / (time - last[0])
