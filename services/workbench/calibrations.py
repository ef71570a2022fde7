"""A rig's calibrations: listing them, and putting one into the site file."""

import hashlib
import json
import tomllib
from typing import Any

from config.fitted import site_with_fit_of
from config.site import Site
from daq.clock import format_time
from daq.errors import InputError, unknown
from services.workbench.records import Calibration, Records
from services.workbench.sites import Sites, checked

# The id that stands for a rig's stated values, with no fit.
STATED = "stated"
# The keys of a rig that a fit does not depend on.
_ASIDE = ("fit", "maintenance", "to_fit", "hours", "alarm_delay", "margin", "false_alarms_a_year")


def _rig_table(text: str, rig: str) -> dict[str, Any]:
    table: dict[str, Any] = tomllib.loads(text).get("rigs", {}).get(rig, {})
    return table


def id_in(text: str, rig: str) -> str:
    """The id of the calibration that a rig has in a site file."""
    if (fit := _rig_table(text, rig).get("fit")) is None:
        return STATED
    return hashlib.sha256(json.dumps(fit, sort_keys=True, default=str).encode()).hexdigest()[:16]


def is_same_rig(text: str, other: str, rig: str) -> bool:
    """Whether two site files describe a rig alike, apart from its fit."""
    first, second = (
        {key: value for key, value in _rig_table(each, rig).items() if key not in _ASIDE}
        for each in (text, other)
    )
    return first == second


def remember(sites: Sites, site: Site) -> None:
    """Records the fits that a site file holds, before it is changed."""
    for rig in site.rigs:
        if (present := id_in(site.text, rig)) != STATED:
            Records(sites.folder).add(site.name, rig, Calibration(present, None, "", site.text))


def known(sites: Sites, site: Site, rig: str) -> list[Calibration]:
    """The fits that a rig has had with its present preset, the newest first."""
    if rig not in site.rigs:
        raise InputError(unknown("rig", rig, site.rigs))
    preset, present = _rig_table(site.text, rig).get("preset"), id_in(site.text, rig)
    listed = Records(sites.folder).calibrations(site.name, rig)
    if present not in (STATED, *(calibration.id for calibration in listed)):
        listed.insert(0, Calibration(present, None, "", site.text))
    return [each for each in listed if _rig_table(each.site_text, rig).get("preset") == preset]


def calibration_document(site: Site, rig: str, calibration: Calibration) -> dict[str, Any]:
    """A calibration as the board lists it."""
    fit, made = _rig_table(calibration.site_text, rig)["fit"], calibration.made
    return {
        "id": calibration.id,
        "made": None if made is None else format_time(round(made), site.place.zone),
        "who": calibration.who,
        "same_rig": is_same_rig(site.text, calibration.site_text, rig),
        "parameters": {
            name: {key: str(value) for key, value in entry.items()}
            for name, entry in fit["parameters"].items()
        },
        **{key: fit.get(key) for key in ("start", "end", "rmse", "held_out_rmse", "forced")},
    }


def put_in(sites: Sites, site: Site, rig: str, calibration: Calibration | None) -> Site:
    """Writes a calibration, or none, into a site file. The one that it replaces is recorded."""
    source = calibration.site_text if calibration else None
    new = checked(site_with_fit_of(site.text, rig, source), site.path)
    remember(sites, site)
    sites.write(new, site)
    if calibration:
        Records(sites.folder).add(site.name, rig, calibration)
    return new
