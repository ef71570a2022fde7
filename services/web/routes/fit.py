"""Routes that fit a rig on a range, and that put a calibration into its site file."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import Field

from config.choices import Word
from config.site import Site
from daq.errors import InputError, unknown
from services.runs.stored import StoredRun
from services.web.context import Body, Context, Ctx, RunName, acting, span_of
from services.web.jobs import Job, check_room
from services.web.routes.setup import sites_of
from services.web.site_changes import ended_run, reloads, take_up
from services.workbench import calibrations
from services.workbench.records import Calibration
from services.workbench.sites import Sites

router = APIRouter(prefix="/fit", tags=["fit"])


class OfRig(Body):
    """A rig of a run, or with no `run` of the daemon's data."""

    rig: Word
    run: Word | None = None


class Fitted(OfRig):
    """With no `parameters`, the rig's usual ones are fitted. `force` overrules a refusal."""

    start: str = Field(alias="from", min_length=1, max_length=100)
    to: str = Field(min_length=1, max_length=100)
    parameters: list[Word] = Field([], max_length=30)
    force: bool = False


class Accepted(Body):
    """The job of a fit that has ended."""

    job: Word


class Restored(OfRig):
    """`id` is that of a calibration, or `stated` for none."""

    id: Word


def _site_of(sites: Sites, stored: StoredRun, rig: str) -> Site:
    site = sites.get(stored.site.name)
    if rig not in site.rigs:
        raise InputError(unknown("rig", rig, site.rigs))
    return site


@router.get("")
def get_calibrations(
    context: Ctx, rig: Annotated[str, Query(max_length=300)], run: RunName = None
) -> dict[str, Any]:
    """What can be fitted on a rig, its calibrations, and which of them is `in_use`.

    `judged_with` is the one that the data were judged with.
    """
    sites = sites_of(context)
    with context.data(run) as stored:
        site, judged_with = _site_of(sites, stored, rig), calibrations.id_in(stored.site.text, rig)
    spec, known = site.rigs[rig], calibrations.known(sites, site, rig)
    model = spec.type(spec.setup)
    return {
        "site": site.name,
        "file": site.path.name,
        "own": site is sites.own,
        "reloads": reloads(context, sites, site),
        "usual": list(spec.to_fit or model.usually_fitted),
        "parameters": {
            name: {"unit": declared.unit, "help": declared.help}
            for name, declared in spec.type.parameters.items()
            if isinstance(spec.setup.parameters.get(name, 0.0), float)
            if name in spec.setup.parameters or name in model.usually_fitted
            if not (declared.whole or name in model.unused() or name == "max_step")
        },
        "in_use": calibrations.id_in(site.text, rig),
        "judged_with": judged_with,
        "calibrations": [calibrations.calibration_document(site, rig, each) for each in known],
    }


@router.post("")
def start_fit(context: Ctx, body: Fitted) -> dict[str, Any]:
    """Starts a job that fits a rig on a range, and compares it before and after.

    Nothing is written until the fit is accepted.
    """
    sites = sites_of(context)
    with context.data(body.run) as stored:
        site, span = _site_of(sites, stored, body.rig), span_of(stored, body.start, body.to)
    if span[0] >= span[1]:
        raise InputError("the range must end after it starts, and lie within the data.")
    declared = site.rigs[body.rig].type.parameters
    for name in set(body.parameters) - declared.keys():
        raise InputError(unknown("parameter", name, declared))
    arguments = body.model_dump(exclude={"start", "to"}) | {"site": site.name, "span": span}
    return Job(sites, "fit", arguments).document()


@router.post("/accept")
def accept_fit(context: Ctx, request: Request, body: Accepted) -> dict[str, Any]:
    """Writes a fit into the site file. A job then judges its run again, and reloads the daemon."""
    job, sites = Job.named(body.job), sites_of(context)
    if not (job.result and (text := job.result.get("site_text"))):
        raise InputError("this job has no fit to accept.")
    site, rig = sites.get(job.arguments["site"]), job.arguments["rig"]
    if not calibrations.is_same_rig(site.text, text, rig):
        raise InputError("the rig's description has changed since this fit. Fit it again.")
    made = Calibration(calibrations.id_in(text, rig), context.clock.time(), acting(request), text)
    return _use(context, sites, site, rig, job.arguments["run"], made)


@router.post("/restore")
def restore_calibration(context: Ctx, body: Restored) -> dict[str, Any]:
    """As `accept`, for one of the rig's calibrations."""
    sites = sites_of(context)
    with context.data(body.run) as stored:
        site = _site_of(sites, stored, body.rig)
    known = {each.id: each for each in calibrations.known(sites, site, body.rig)}
    if body.id not in (*known, calibrations.STATED):
        raise InputError(f"{body.rig} has no such calibration.")
    return _use(context, sites, site, body.rig, body.run, known.get(body.id))


def _use(
    context: Context, sites: Sites, site: Site, rig: str, run: str | None, fit: Calibration | None
) -> dict[str, Any]:
    run = ended_run(context, run)
    check_room()
    wanted, new = fit.id if fit else calibrations.STATED, site
    if wanted != calibrations.id_in(site.text, rig):
        new = calibrations.put_in(sites, site, rig, fit)
    job = take_up(context, sites, site, new, run, f"another calibration of {rig}")
    return job.document() | {"calibration": wanted}
