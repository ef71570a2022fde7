"""What it means when a live scan is much older than the time that the monitor has come to.

A device's clock can take the monitor too far ahead. So can a silence: until a device's clock is
known, its `no_reply` scans have this computer's time.
"""

import math
from collections.abc import Sequence

from daq.scan import Quality, Scan
from services.monitor.state import LEAP, MonitorState

# A clock has come back from a leap after this many instants in a row.
_RETURNS = 3
# In seconds. Up to this far behind, catching up costs less than forgetting what has been judged.
_WORTH_WAITING = 86400.0


def has_come_back(state: MonitorState, time: float, scans: Sequence[Scan]) -> bool:
    """Whether judging should start again at `time`, that of these regular devices' late scans.

    It counts in `state` the instants that say so.
    """
    is_answer = any(Quality.NO_REPLY not in scan.qualities for scan in scans)
    newest = _newest_reading(state)
    if newest == -math.inf:  # only silence has been judged, so nothing is lost
        return is_answer and time < state.time - LEAP
    left, landed = state.leap or (math.inf, math.inf)
    if not 0 <= left < time < landed - max(LEAP, state.time - landed):
        return False
    by_clock = any(state.devices[scan.device].newest > time + LEAP for scan in scans)
    by_silence = is_answer and newest <= time + LEAP and time < landed - _WORTH_WAITING
    state.returns += by_clock or by_silence
    return state.returns >= _RETURNS


def is_far_behind(state: MonitorState, scan: Scan, in_order: bool) -> bool:
    """Whether the scan's device is too far behind its own or other readings to be waited for."""
    watch = state.devices[scan.device]
    if in_order:
        return _newest_reading(state) - scan.time > _WORTH_WAITING
    return bool(watch.clock) and watch.newest - scan.time > _WORTH_WAITING


def _newest_reading(state: MonitorState) -> float:
    return max(watch.newest for watch in state.devices.values())
