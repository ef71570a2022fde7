"""Turns the site and the store's contents into the API's documents."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

from config.site import RigSpec, Site
from daq.channel import Channel
from daq.clock import format_time
from daq.results import Event, Forecast, Prediction
from models.detection.tracker import figures_of
from models.outdoors import WEATHER_ROLES
from services.acquisition.manual_entry import manual_channels
from services.alarms.documents import action_documents, events_with_states
from services.alarms.operator_actions import OperatorActions
from services.analysis.outcome import event_document
from services.runs.stored import StoredRun
from services.storage.current import current_prediction, current_scans
from services.storage.quantities import quantities_of
from services.storage.traces import longest_gap
from services.web.context import Context

# Events that ended longer ago than this, in seconds of data time, are left out of `current`,
# unless they are alarms that nobody has acknowledged.
_RECENT = 7 * 86400


def site_document(site: Site) -> dict[str, Any]:
    """The site's channels and rigs, with all that the board needs to draw them."""
    manual = manual_channels(site)
    return {
        "name": site.name,
        "timezone": str(site.place.zone),
        "channels": [
            {
                "name": name,
                "device": channel.device,
                "unit": channel.unit,
                "gap": gap if math.isfinite(gap := longest_gap(site, channel.device)) else None,
                "typed_in": _entry_unit(site, name) if name in manual else None,
            }
            for name, channel in site.channels.items()
        ],
        "rigs": [_rig_document(rig) for rig in site.rigs.values()],
        "quantities": [{"key": key} | one._asdict() for key, one in quantities_of(site).items()],
    }


def _entry_unit(site: Site, name: str) -> str:
    """The unit of a number that is entered by hand. It is empty if the site file sets a unit."""
    channel = site.channels[name]
    return channel.sensor.signal_unit if channel.to_signal == (1, 0) else ""


def _rig_document(rig: RigSpec) -> dict[str, Any]:
    model, declared = rig.type(rig.setup), rig.type.roles
    schematic = model.schematic()
    profile = model.profile({role: len(names) for role, names in rig.channels.items()})

    def role_document(role: str) -> dict[str, Any]:
        return {
            "role": role,
            "label": declared[role].label.removeprefix("the "),
            "unit": declared[role].unit,
        }

    return {
        "name": rig.name,
        "preset": rig.preset,
        "calibrated": rig.policy.baseline is not None,
        "reference": rig.reference and rig.reference.name,
        "gap": rig.policy.longest_gap,
        "targets": [role_document(role) for role in rig.type.targets if role in rig.channels],
        "slow_targets": rig.type.slow_targets,
        "roles": [
            role_document(role) | {"channels": names, "weather": role in WEATHER_ROLES}
            for role, names in rig.channels.items()
        ],
        "figures": [
            {"name": name, "label": figure.label, "unit": figure.unit, "live": figure.live}
            for name, figure in figures_of(rig.type, rig.reference is not None).items()
        ],
        "by_night": any(figure.over_run == "nightly" for figure in rig.type.figures.values()),
        "heat": rig.type.heat_paths,
        "heat_unit": rig.type.heat_unit,
        "profile": profile and profile._asdict(),
        "schematic": schematic
        and {
            "shapes": [shape._asdict() for shape in schematic.shapes],
            "spots": {role: spot._asdict() for role, spot in schematic.spots.items()},
            "captions": [caption._asdict() for caption in schematic.captions],
            "size": schematic.size,
        },
    }


def live_document(context: Context) -> dict[str, Any]:
    """The `current` document of the daemon's data."""
    with context.data() as stored:
        operator = OperatorActions(
            context.site, stored.store, context.run_config.folder.logbook, context.clock
        )
        document = current_document(stored, operator, context.wall_time)
    return {"origin": context.run_config.origin, "stream": context.run_config.stream} | document


def current_document(
    stored: StoredRun, operator: OperatorActions | None, now: float | None
) -> dict[str, Any]:
    """The newest readings, results and events, as they were at `stored.end`.

    A reading's age counts up to `now`, or up to the newest reading if `now` is None. Alarm states
    and holds are included only with an `operator`.
    """
    site, store = stored.site, stored.store
    written = cache(partial(format_time, zone=site.place.zone))
    scans = [s for s in current_scans(store, site, stored.end, now) if s.time > stored.after]
    newest = scans[-1].time if scans else -math.inf
    now = newest if now is None else max(now, newest)
    channels = {
        name: {
            "time": written(scan.time),
            "raw": raw,
            "value": value,
            "quality": quality,
            "uncertainty": _uncertainty(site.channels[name], raw, value),
            "stale": now - scan.time > site.devices[site.channels[name].device].silent_after,
        }
        for scan in scans
        for name, (raw, value, quality) in scan.readings()
        if name in site.channels
    }
    totals = store.summaries() if operator or stored.version.store else ()
    so_far = {s.rig: s.figures for s in totals} if operator or stored.has_own_totals else {}
    rigs = {
        name: _prediction_document(last, written(last.time))
        | {
            "stale": now - last.time > _stale_after(site, rig),
            "run_figures": so_far.get(name, {}),
            "forecast": _forecast_document(store.forecast(name), last.time, site)
            if operator
            else None,
        }
        for name, rig in site.rigs.items()
        if (last := current_prediction(store, name, stored.end, totals))
        and last.time > stored.after
    }
    document = {
        "time": written(newest) if scans else None,
        "now": written(now) if math.isfinite(now) else None,
        "channels": channels,
        "rigs": rigs,
    }
    if operator is None:
        events = _as_they_stood(stored.events(), stored.end)
        return document | {
            "events": [event_document(e, site.place.zone) for e in events],
            "holds": [],
            "figures_apart": bool(stored.version.store) and not stored.has_own_totals,
        }
    states = operator.states()
    recent = store.events(newest - _RECENT, operator.unacknowledged(states))
    return document | {
        "events": events_with_states(recent, states, site.place.zone),
        "holds": action_documents(states.standing, site),
    }


def _uncertainty(channel: Channel, raw: float | None, value: float | None) -> float | None:
    if value is None:
        return None
    return raw if channel.calculation else channel.uncertainty.at(value)


def _stale_after(site: Site, rig: RigSpec) -> float:
    """The age at which a rig's result is stale. The monitor waits for the slowest device."""
    regular = (
        device.every for device in site.devices.values() if math.isfinite(device.silent_after)
    )
    return max(rig.policy.longest_gap, 2 * max(regular, default=0.0))


def _prediction_document(last: Prediction, time: str) -> dict[str, Any]:
    return {
        "time": time,
        "idle": last.idle,
        "targets": {role: comparison._asdict() for role, comparison in last.targets.items()},
        "figures": {figure: estimate._asdict() for figure, estimate in last.figures.items()},
        "heat": last.heat,
        "profile": last.profile,
    }


def _forecast_document(forecast: Forecast | None, now: float, site: Site) -> dict[str, Any] | None:
    if forecast is None or not forecast.times or forecast.times[-1] <= now:
        return None
    return {
        "time": [format_time(time, site.place.zone) for time in forecast.times],
        "targets": {
            role: {
                "value": [estimate and estimate.value for estimate in course],
                "uncertainty": [estimate and estimate.uncertainty for estimate in course],
            }
            for role, course in forecast.targets.items()
        },
    }


def _as_they_stood(events: Iterable[Event], time: float) -> Iterator[Event]:
    for event in events:
        if event.raised <= time:
            yield event if event.end is None or event.end <= time else replace(event, end=None)
