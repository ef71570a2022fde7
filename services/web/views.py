"""The store's contents as the API's documents."""

import math
from typing import Any

from config.site import RigSpec
from daq.clock import format_time
from models.watch.tracker import figures_of
from services.alarms.desk import Desk
from services.alarms.documents import action_documents, events_with_states
from services.plan import Plan

# Events that ended longer ago than this, in seconds of data time, are left out of `current`,
# unless they are alarms that nobody has acknowledged.
_RECENT = 7 * 86400


def site_document(plan: Plan) -> dict[str, Any]:
    site = plan.site
    return {
        "name": site.name,
        "origin": plan.origin,
        "stream": plan.stream,
        "timezone": str(site.place.zone),
        "channels": [
            {"name": name, "device": channel.device, "unit": channel.unit}
            for name, channel in site.channels.items()
        ],
        "rigs": [_rig_document(rig) for rig in site.rigs.values()],
    }


def _rig_document(rig: RigSpec) -> dict[str, Any]:
    roles = {role: rig.type.roles[role] for role in rig.type.targets if role in rig.channels}
    return {
        "name": rig.name,
        "preset": rig.preset,
        "calibrated": rig.policy.baseline is not None,
        "reference": rig.reference and rig.reference.name,
        "targets": [
            {"role": name, "label": role.label.removeprefix("the "), "unit": role.unit}
            for name, role in roles.items()
        ],
        "figures": [
            {"name": name, "label": figure.label, "unit": figure.unit}
            for name, figure in figures_of(rig.type, rig.reference is not None).items()
        ],
    }


def current_document(desk: Desk) -> dict[str, Any]:
    """The newest reading of each channel, each rig's newest result, and the recent events."""
    site, store, states = desk.site, desk.store, desk.states()
    zone = site.place.zone
    scans = store.latest_scans()
    newest = scans[-1].time if scans else -math.inf
    channels = {
        name: {
            "time": format_time(scan.time, zone),
            "raw": raw,
            "value": value,
            "quality": quality,
            "uncertainty": None if value is None else site.channels[name].uncertainty.at(value),
            "stale": newest - scan.time > site.devices[site.channels[name].device].silent_after,
        }
        for scan in scans
        for name, (raw, value, quality) in scan.readings()
        if name in site.channels
    }
    so_far = {summary.rig: summary.figures for summary in store.summaries()}
    rigs = {
        name: {
            "time": format_time(last.time, zone),
            "idle": last.idle,
            "targets": {role: one._asdict() for role, one in last.targets.items()},
            "figures": {figure: one._asdict() for figure, one in last.figures.items()},
            "run_figures": so_far.get(name, {}),
        }
        for name in site.rigs
        if (last := store.latest_prediction(name))
    }
    events = store.events(newest - _RECENT, desk.unacknowledged(states))
    return {
        "time": format_time(newest, zone) if scans else None,
        "channels": channels,
        "rigs": rigs,
        "events": events_with_states(events, states, zone),
        "holds": action_documents(states.standing, site),
    }
