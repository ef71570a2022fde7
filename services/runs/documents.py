"""Runs as JSON documents, for the command line and the API."""

from datetime import tzinfo
from typing import Any

from daq.clock import format_time
from services.storage.run_catalog import EVERY_RIG, Run


def run_document(run: Run, zone: tzinfo, now: float) -> dict[str, Any]:
    """A run with its versions and notes. `now` decides whether it is still open."""
    return {
        "name": run.name,
        "started_by": run.started_by,
        "origin": run.origin,
        "start": format_time(run.start, zone),
        "end": None if run.end is None else format_time(run.end, zone),
        "open": run.is_open(now),
        "treatment": run.treatment(),
        "rig_treatments": {rig: name for rig, name in run.treatments.items() if rig != EVERY_RIG},
        "misdated": run.is_misdated,
        "versions": [
            {
                "number": number,
                "how": version.how,
                "made": format_time(round(version.made), zone),
                "why": version.why,
                "files": list(version.files),
                "warnings": list(version.warnings),
            }
            for number, version in enumerate(run.versions, start=1)
        ],
        "notes": [
            {"time": format_time(round(time), zone), "who": who, "text": text}
            for time, who, text in run.notes
        ],
    }
