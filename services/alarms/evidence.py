"""An alarm's evidence: the numbers around it, the causes that were weighed, and what to check.

All of it comes from the stored event and predictions, so the events of older releases have it too.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

from config.site import RigSpec, Site
from daq.clock import format_time
from daq.results import Event, Explanation
from daq.store import StoreReader
from models.detection.isolation import UNEXPLAINED
from models.detection.messages import advice_for, cause_in_words
from models.episodes import Candidate
from models.quality.limits import LimitCheck

# The charts reach at least so many seconds to each side of the alarm.
_MARGIN = 3600.0
_OF_ANY_RIG = ("sensor_drift", "sensors_swapped")


def evidence_document(site: Site, store: StoreReader, event: Event) -> dict[str, Any]:
    """The evidence of an alarm or a note.

    `rigs` has each target at the onset, at the raising and at the end, or at the newest prediction
    while the event lasts. `causes` are those that the event names, and `others` the rig's other
    faults. `span` suits a chart of it.
    """
    rigs, zone = _rigs_concerned(site, event), site.place.zone
    causes = [_cause_document(rigs, explanation) for explanation in event.explanations]
    faults = [name for rig in rigs for name in rig.type(rig.setup).possible_faults()]
    # A check of twin sensors names causes too, but only a diagnosis starts with a rig's name.
    openings = tuple(name + then for name in site.rigs for then in (": ", " and "))
    is_diagnosed = causes and event.message.startswith(openings)
    known = dict.fromkeys([*faults, *_OF_ANY_RIG] if is_diagnosed else ())
    named = {event.cause, *(explanation.cause for explanation in event.explanations)}
    margin = max((event.raised - event.start) / 2, _MARGIN)
    last = min(event.raised if event.end is None else event.end, event.raised + 6 * margin)
    checks = [cause["check"] for cause in causes if cause["check"]] or _advice_in(event)
    return {
        "span": {
            "from": format_time(event.start - margin, zone),
            "to": format_time(last + margin, zone),
        },
        "rigs": {rig.name: _moments(site, store, rig, event) for rig in rigs},
        "causes": causes,
        "others": [name for name in known if name not in named],
        "checks": list(dict.fromkeys(checks)),
        "limits": list(_limits(site, event)),
    }


def _rigs_concerned(site: Site, event: Event) -> list[RigSpec]:
    """The event's rig, or else those that use its channels. The site file may have changed."""
    if event.rig is not None and event.rig in site.rigs:
        return [site.rigs[event.rig]]
    users = {rig.name for channel in event.channels for rig, _ in site.roles_of(channel)}
    return [rig for name, rig in site.rigs.items() if name in users]


def _cause_document(rigs: list[RigSpec], explanation: Explanation) -> dict[str, Any]:
    cause, candidate = explanation.cause, Candidate(*explanation)
    faults = {name: fault for rig in rigs for name, fault in rig.type.faults.items()}
    words = "no known fault fits" if cause == UNEXPLAINED else cause_in_words(faults, candidate)
    document = explanation._asdict() | {"channels": list(explanation.channels)}
    return document | {"words": words, "check": advice_for(faults, candidate)}


def _advice_in(event: Event) -> list[str]:
    """A check's message says what was seen, perhaps the likely cause, and then what to do."""
    if event.cause == "limit":
        return ["Check the rig, then the sensor, then the limit in the site file."]
    _, *rest = re.split(r"(?<=\.) (?=[A-Z])", event.message)
    return [sentence for sentence in rest if not sentence.startswith(("Likely", "Its readings"))]


def _moments(site: Site, store: StoreReader, rig: RigSpec, event: Event) -> list[dict[str, Any]]:
    moments = {"onset": event.start, "raised": event.raised}
    moments |= {"latest": math.inf} if event.end is None else {"ended": event.end}
    documents = []
    for name, time in moments.items():
        row = store.latest_prediction(rig.name, time)
        oldest = event.raised if time == math.inf else time - rig.policy.longest_gap
        if row is None or row.time < oldest:
            continue
        targets = {}
        for role, comparison in row.targets.items():
            measured, expected, *_ = comparison
            residual = None if measured is None or expected is None else measured - expected
            targets[role] = comparison._asdict() | {"residual": residual}
        written = format_time(row.time, site.place.zone)
        documents.append({"moment": name, "time": written, "idle": row.idle, "targets": targets})
    return documents


def _limits(site: Site, event: Event) -> Iterator[dict[str, Any]]:
    """The limits of this cause that the site file now sets on the event's channels."""
    for check in site.guards:
        if isinstance(check, LimitCheck) and check.cause == event.cause:
            low, high = (limit if math.isfinite(limit) else None for limit in check.limits)
            for channel in check.channels:
                if channel in event.channels:
                    yield {"channel": channel, "low": low, "high": high}
