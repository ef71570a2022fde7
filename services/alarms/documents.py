"""Alarm states and actions as JSON documents, for the API and `alarms --json`."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import Any

from config.site import Site
from daq.clock import format_time
from daq.results import FALSE_ALARM, Event
from services.alarms.actions import Action, Signature
from services.alarms.operator_actions import OperatorActions
from services.alarms.states import AlarmState, AlarmStates
from services.analysis.outcome import event_document


def alarms_document(operator: OperatorActions, history: bool = False) -> dict[str, Any]:
    """The open alarms and the holds in force. With `history`, all alarms and all actions."""
    states, zone = operator.states(), operator.site.place.zone
    events = operator.store.events() if history else operator.open_alarms(states)
    document = {
        "origin": operator.store.meta()["origin"],
        "alarms": events_with_states((e for e in events if e.level == "alarm"), states, zone),
        "holds": action_documents(states.standing, operator.site),
    }
    if history:
        document["actions"] = action_documents(states.actions, operator.site)
    return document


def events_with_states(
    events: Iterable[Event], states: AlarmStates, zone: tzinfo
) -> list[dict[str, Any]]:
    """The events' documents, each with its `state` and `true_cause`. A note has neither."""
    return [
        event_document(event, zone)
        | {"true_cause": true_cause_document(states.true_causes.get(event.id), zone)}
        | {"state": _state_document(states.of(event), zone) if event.level == "alarm" else None}
        for event in events
    ]


def true_cause_document(action: Action | None, zone: tzinfo) -> dict[str, Any] | None:
    """What someone found an alarm to be, or None if nobody has said."""
    if action is None:
        return None
    words = f"{_finding(action)}, recorded {_by(action)}"
    return {"cause": action.cause, **_signed(action, zone), "words": words}


def action_documents(actions: Iterable[Action], site: Site) -> list[dict[str, Any]]:
    """The actions' documents, each with a sentence in `words`."""
    return [
        {
            "action": action.kind,
            **_signed(action, site.place.zone),
            "event": action.event,
            "cause": action.cause,
            "alarm": action.signature and action.signature._asdict(),
            "equipment": action.equipment and action.equipment._asdict(),
            "words": _action_words(action, site),
        }
        for action in actions
    ]


def alarm_name(alarm: Signature, site: Site) -> str:
    """A short name for an alarm, such as ``flow_lost on black``.

    The place is its rig. With no rig, it is the device if the alarm covers all of that device's
    channels, and otherwise the channels.
    """
    rig, cause, channels = alarm
    devices = (d for d in site.devices if {c.name for c in site.channels_of(d)} == set(channels))
    some = ", ".join(channels[:3]) + (" and more" if len(channels) > 3 else "")
    where = rig or (next(devices, some) if len(channels) > 1 else some)
    return f"{cause} on {where}" if where else cause


def to_the_minute(moment: float, zone: tzinfo) -> str:
    """Writes a time such as ``2024-07-14 23:00``."""
    return f"{datetime.fromtimestamp(moment, zone):%Y-%m-%d %H:%M}"


def _state_document(state: AlarmState, zone: tzinfo) -> dict[str, Any]:
    return {
        "active": state.active,
        "open": state.open,
        "held": state.held,
        "acknowledged": state.acknowledged and _signed(state.acknowledged, zone),
        "shelved": state.shelved and _signed(state.shelved, zone),
        "out_of_service": state.out_of_service and _signed(state.out_of_service, zone),
        "words": _state_words(state, zone),
    }


def _signed(action: Action, zone: tzinfo) -> dict[str, Any]:
    return {
        "who": action.who,
        "time": format_time(action.time, zone),
        "why": action.why,
        "until": None if action.until is None else format_time(action.until, zone),
    }


def _state_words(state: AlarmState, zone: tzinfo) -> str:
    words = ["active" if state.active else "cleared"]
    words.append(
        f"acknowledged {_by(state.acknowledged)}" if state.acknowledged else "unacknowledged"
    )
    if state.shelved:
        words.append(f"shelved{_until(state.shelved, zone)} {_by(state.shelved)}")
    if state.out_of_service:
        words.append(f"out of service {_by(state.out_of_service)}")
    return ", ".join(words)


def _action_words(action: Action, site: Site) -> str:
    subject = alarm_name(action.signature, site) if action.signature else action.equipment
    if action.kind == "true_cause":
        return f"{subject}: {_finding(action)}, recorded {_by(action)}"
    done = {
        "acknowledge": "acknowledged",
        "shelve": f"shelved{_until(action, site.place.zone)}",
        "unshelve": "unshelved",
        "out_of_service": "taken out of service",
        "return_to_service": "returned to service",
    }
    return f"{subject} {done[action.kind]} {_by(action)}"


def _finding(action: Action) -> str:
    if action.cause == FALSE_ALARM:
        return "false alarm"
    return f"true cause: {action.cause}" if action.cause else "true cause withdrawn"


def _by(action: Action) -> str:
    return f"by {action.who}" + (f" ({action.why})" if action.why else "")


def _until(action: Action, zone: tzinfo) -> str:
    return "" if action.until is None else f" until {to_the_minute(action.until, zone)}"
