"""What a lab would use instead: fixed limits on each channel, or a threshold on the residuals.

Both also alarm on a bad reading and on a silent logger, and both wait ten minutes. Each run is
scored for every threshold at once, so that the best one can be chosen afterwards.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.benchmarks.scoreboard.climates import EVERY

NAMES = ("fixed limits", "residual threshold")
_WAIT = 10


def _table(scans):
    return np.array([[np.nan if value is None else value for value in s.values] for s in scans])


def ranges(scans):
    """Each channel's lowest and highest value while the rig was commissioned."""
    table = _table(scans)
    return table.min(axis=0), table.max(axis=0)


def scores(lab, known, scans, predictions):
    """By rival: the times, and the highest threshold in kelvin that would have alarmed by each."""
    time, table = np.array([scan.time for scan in scans]), _table(scans)
    broken = np.isnan(table).any(axis=1) | (np.diff(time, prepend=time[0]) > 5 * EVERY)
    temps = [lab.site.channels[name].unit == "degC" for name in scans[0].channels]
    beyond = np.nan_to_num(np.maximum(known[0] - table, table - known[1])[:, temps]).max(axis=1)
    residual = {
        one.time: max(
            (abs(t.measured - t.expected) for t in one.targets.values() if None not in t),
            default=0.0,
        )
        for one in predictions
    }
    found = {}
    for name, score in zip(NAMES, (beyond, [residual.get(t, 0.0) for t in time]), strict=True):
        lasting = sliding_window_view(np.pad(score, (_WAIT - 1, 0)), _WAIT).min(axis=1)
        worst = np.maximum.accumulate(np.where(broken, np.inf, lasting))
        rises = np.diff(np.minimum(worst, 1e9), prepend=-np.inf) > 0
        found[name] = time[rises], worst[rises]
    return found
