"""The maintenance log. It is kept in the site file, so `run`, `replay` and `check` all see it."""

import shutil
from collections.abc import Sequence
from typing import cast, get_args

from config.baselines import site_with_maintenance
from config.loading import parse_site
from config.site import Site
from daq.clock import format_time, parse_time
from daq.errors import InputError, unknown
from models.uncertainty.baseline import Action, Maintenance
from services.storage.atomic import replacing


def log_maintenance(
    site: Site, rigs: Sequence[str], action: str, at: str | None, note: str, now: float
) -> Site:
    """Writes an entry for each of `rigs`, or for every rig, and returns the changed site."""
    changed = with_maintenance(site, rigs, action, at, note, now)
    with replacing(site.path.resolve()) as draft:
        shutil.copymode(site.path, draft)
        draft.write_text(changed.text, "utf-8", newline="")
    return changed


def with_maintenance(
    site: Site, rigs: Sequence[str], action: str, at: str | None, note: str, now: float
) -> Site:
    """As `log_maintenance`, but nothing is written."""
    if action not in get_args(Action):
        raise InputError(unknown("action", action, get_args(Action)))
    note = note.encode(errors="replace").decode()  # a terminal may pass bytes that are no text
    time = float(int(now)) if at is None else parse_time(at, site.place.zone)
    if not 0 < time <= now:
        raise InputError(f"{at} is not a time between 1970 and now.")
    entry = Maintenance(time, cast(Action, action), note)
    names = [
        name for name in _chosen(site, rigs) if entry not in site.rigs[name].policy.maintenance
    ]
    return parse_site(site_with_maintenance(site, names, entry), site.path)


def log_document(site: Site, rigs: Sequence[str]) -> list[dict[str, str]]:
    """The entries of `rigs`, or of every rig, in order of time."""
    entries = [
        (e, name) for name in _chosen(site, rigs) for e in site.rigs[name].policy.maintenance
    ]
    return [
        {"time": format_time(time, site.place.zone), "rig": name, "action": action, "note": note}
        for (time, action, note), name in sorted(entries)
    ]


def _chosen(site: Site, rigs: Sequence[str]) -> list[str]:
    if not site.rigs:
        raise InputError(f"{site.path} has no rig.")
    for name in rigs:
        if name not in site.rigs:
            raise InputError(unknown("rig", name, site.rigs))
    return list(dict.fromkeys(rigs or site.rigs))
