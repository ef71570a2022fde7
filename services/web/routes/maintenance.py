"""Routes for the maintenance log, which is kept in the site file."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from daq.errors import InputError
from models.uncertainty.baseline import Action
from services.analysis.maintenance import log_document, with_maintenance
from services.web.context import Body, Ctx, RunName
from services.web.jobs import check_room
from services.web.routes.setup import sites_of
from services.web.site_changes import ended_run, take_up
from services.wording import one_line

router = APIRouter(prefix="/maintenance", tags=["maintenance"])


class Work(Body):
    """With no `rigs` it is for every rig. `at` is now by default. A `run` is judged again."""

    action: Action
    rigs: list[str] = Field([], max_length=200)
    at: str | None = None
    note: str = ""
    run: str | None = None


@router.get("")
def get_maintenance(context: Ctx, run: RunName = None) -> dict[str, Any]:
    """The log of the daemon's site or of a run's, as `maintenance --json` gives it."""
    with context.data(run) as stored:
        site = stored.site
    with suppress(InputError):  # the run's site file may be gone
        site = sites_of(context).get(site.name)
    return {"maintenance": log_document(site, ()) if site.rigs else []}


@router.post("")
def post_maintenance(context: Ctx, body: Work) -> dict[str, Any]:
    """Logs work on a rig. A job then judges the run again, and reloads a live daemon."""
    sites, run = sites_of(context), ended_run(context, body.run)
    with context.data(body.run) as stored:
        site = sites.get(stored.site.name)
    note, now = one_line("note", body.note), context.clock.time()
    changed = with_maintenance(site, body.rigs, body.action, body.at, note, now)
    check_room()
    sites.write(changed, site)
    return take_up(context, sites, site, changed, run, "maintenance was logged").document()
