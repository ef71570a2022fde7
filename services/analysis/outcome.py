"""The result of monitoring a site, as `check` prints it and the HTTP API serves it."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

from config.site import Site
from daq.clock import format_time
from daq.results import Event, Summary


def event_document(event: Event, zone: tzinfo) -> dict[str, Any]:
    """An event as JSON, with its times in `zone`."""
    return {
        "id": event.id,
        "rig": event.rig,
        "level": event.level,
        "cause": event.cause,
        "channels": list(event.channels),
        "start": format_time(event.start, zone),
        "raised": format_time(event.raised, zone),
        "end": None if event.end is None else format_time(event.end, zone),
        "message": event.message,
        "explanations": [
            explanation._asdict() | {"channels": list(explanation.channels)}
            for explanation in event.explanations
        ],
    }


def outcome_document(
    site: Site, summaries: Iterable[Summary], events: Iterable[Event]
) -> dict[str, Any]:
    """Each rig's errors and figures, and the events in the order raised, as JSON."""
    by_rig = {s.rig: {"targets": _with_residuals(s), "figures": s.figures} for s in summaries}
    in_order = sorted(events, key=lambda event: (event.raised, event.id))
    return {
        "rigs": {
            name: by_rig.get(name, {"targets": {}, "figures": {}})
            | {"calibrated": spec.policy.baseline is not None}
            for name, spec in site.rigs.items()
        },
        "events": [event_document(event, site.place.zone) for event in in_order],
    }


def _with_residuals(summary: Summary) -> dict[str, dict[str, Any]]:
    """People read the residual, measured less expected. Scripts rely on its opposite, `bias`."""
    return {
        role: errors | {"mean_residual": None if errors["bias"] is None else 0.0 - errors["bias"]}
        for role, errors in summary.targets.items()
    }
