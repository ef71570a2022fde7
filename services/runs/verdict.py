"""A run's verdict in plain words: its alarms, or that it is healthy, or why it was not judged."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from daq.results import FALSE_ALARM, Event
from daq.store.schema import DAY, MINUTE, ROLLUP
from services.analysis.outcome import event_document
from services.runs.ranges import mark_document
from services.runs.stored import StoredRun
from services.wording import counted, duration_text

# A rig that was judged for less than this many seconds has had no time to raise an alarm.
_LEAST_JUDGED = 600.0
_NO_TARGET = "no good reading to compare with the model"


class Judged(NamedTuple):
    """For how many seconds a rig was compared with its model, and for how many not, by reason."""

    seconds: float
    idle: dict[str, float]

    @property
    def is_enough(self) -> bool:
        return self.seconds >= _LEAST_JUDGED


def verdict_document(stored: StoredRun, true_causes: Mapping[str, Any] = {}) -> dict[str, Any]:
    """The verdict on a run, or on a span of one.

    `state` is `alarm` if there was any, even one that has ended. It is `healthy` only if every rig
    was judged, and otherwise `partly_judged` or `not_judged`. `true_causes` has, by id, the
    document of what someone found an alarm to be.
    """
    alarms = [
        _alarm_document(stored, event) | {"true_cause": true_causes.get(event.id)}
        for event in stored.events()
        if event.level == "alarm"
    ]
    judged = {name: _judged(stored, name) for name in stored.site.rigs}
    left_out = [name for name, time in judged.items() if not time.is_enough]
    if alarms:
        state, headline = "alarm", _alarm_headline(alarms)
    elif not judged:
        state = "not_judged"
        headline = "Not judged: the site file has no rig. The sensors raised no alarm."
    elif len(left_out) == len(judged):
        state, headline = "not_judged", f"Not judged: {_why_not(judged[left_out[0]])}."
    elif left_out:
        state = "partly_judged"
        headline = f"No alarm, but {', '.join(left_out)} could not be judged."
    else:
        state, headline = "healthy", "Healthy: no alarm was raised."
    return {
        "state": state,
        "headline": headline,
        "alarms": alarms,
        "excluded": [mark_document(mark, stored.site.place.zone) for mark in stored.exclusions],
        "rigs": {name: _rig_document(stored, name, time) for name, time in judged.items()},
    }


def _alarm_document(stored: StoredRun, alarm: Event) -> dict[str, Any]:
    during = stored.within(alarm.start, alarm.end)
    is_excluded = bool(during.exclusions) and not any(during.kept_spans())
    return event_document(alarm, stored.site.place.zone) | {"excluded": is_excluded}


def _alarm_headline(alarms: list[dict[str, Any]]) -> str:
    causes = list(dict.fromkeys(map(_cause_and_place, alarms)))
    more = f", and {len(causes) - 3} more" if len(causes) > 3 else ""
    return f"{counted(len(alarms), 'alarm')}: {', '.join(causes[:3])}{more}."


def _cause_and_place(alarm: dict[str, Any]) -> str:
    place = alarm["rig"] or (alarm["channels"][0] if len(alarm["channels"]) == 1 else "")
    words: str = alarm["cause"].replace("_", " ") + (f" on {place}" if place else "")
    if alarm["true_cause"] and alarm["true_cause"]["cause"] == FALSE_ALARM:
        return f"{words} (a false alarm)"
    return words + " (excluded)" * bool(alarm["excluded"])


def _rig_document(stored: StoredRun, rig: str, judged: Judged) -> dict[str, Any]:
    is_calibrated = stored.site.rigs[rig].policy.baseline is not None
    words = f"Not judged: {_why_not(judged)}."
    if judged.is_enough:
        words = f"Judged for {duration_text(judged.seconds)}."
        if (rest := sum(judged.idle.values())) > judged.seconds:
            words += f" Not for {duration_text(rest)}, mostly: {_commonest(judged.idle)}."
        if not is_calibrated:
            words += " It is not calibrated, so only a large fault would show."
    return {
        "judged": judged.is_enough,
        "seconds": judged.seconds,
        "calibrated": is_calibrated,
        "words": words,
    }


def _why_not(judged: Judged) -> str:
    if judged.seconds > sum(judged.idle.values()):
        return f"the model applied for only {duration_text(judged.seconds)}"
    return _commonest(judged.idle) if judged.idle else "there are too few readings"


def _commonest(idle: dict[str, float]) -> str:
    return max(idle, key=idle.__getitem__)


def _judged(stored: StoredRun, rig: str) -> Judged:
    """Adds up the time from the outline of the predictions, so that a long run is quick too."""
    last = stored.store.latest_prediction(rig, stored.end)
    step = ROLLUP if last and last.time - stored.start > 3 * DAY else MINUTE
    longest_gap = stored.site.rigs[rig].policy.longest_gap
    seconds, idle = 0.0, defaultdict[str, float](float)
    for span in stored.kept_spans():
        for (before, _), (row, widest) in pairwise(
            stored.store.prediction_outline(rig, *span, step)
        ):
            if (widest or row.time - before.time) > longest_gap:
                continue
            if any(None not in comparison for comparison in row.targets.values()):
                seconds += row.time - before.time
            else:
                idle[row.idle or _NO_TARGET] += row.time - before.time
    return Judged(seconds, idle)
