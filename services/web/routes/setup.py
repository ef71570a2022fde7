"""Routes that take a logger's file from its upload to a judged run, and that follow jobs."""

import asyncio
import shutil
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from config.choices import Choices, Word
from config.loading import load_site
from daq.errors import InputError
from daq.scan import Origin
from services.analysis.options import checked_format
from services.storage.run_catalog import Catalog
from services.web.context import Body, Context, Ctx
from services.web.jobs import Job
from services.web.uploads import receive, scratch
from services.workbench.drafts import drafted, site_seen
from services.workbench.files import FILE_ID, MOST_FILES, forget, keep, kept, paths_of
from services.workbench.records import Records
from services.workbench.sites import Sites

router = APIRouter(tags=["set-up"])

FileId = Annotated[str, Field(pattern=FILE_ID)]
JobId = Annotated[str, Query(alias="id", max_length=40)]


class Reading(Body):
    """How to read the files. The keys are those of a site file's `[recording]`."""

    timezone: Word | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    start: Word | None = None
    sheet: Word | None = None
    time_column: list[Word] | None = Field(None, max_length=2)
    time_format: Word | None = None
    separator: Word | None = None
    encoding: Word | None = None
    missing: list[float] | None = Field(None, max_length=20)


class Opened(Body):
    """Uploaded files, which are read together. `site` names a set-up, or the board's own site."""

    files: list[FileId] = Field(min_length=1, max_length=MOST_FILES)
    reading: Reading = Reading()
    site: Word | None = None

    def arguments(self, sites: Sites) -> dict[str, Any]:
        """The body as a job's arguments, once its files and options have been checked."""
        reading = self.reading.model_dump(exclude_none=True)
        checked_format(reading)
        paths_of(sites.folder, self.files)
        return self.model_dump() | {"reading": reading}


class Previewed(Opened):
    """With no `site`, one that suits the files is looked for, unless they are set up `anew`."""

    anew: bool = False


class Judged(Opened):
    """`choices` make a new set-up, or change `site`. `version` is the one that a preview gave."""

    version: Word | None = None
    choices: Choices | None = None


def sites_of(context: Context) -> Sites:
    """The board's site files. Only a live daemon reloads, so any other's is read from its file."""
    own = context.site
    if context.run_config.origin is not Origin.LIVE:
        with suppress(InputError):
            own = now if (now := load_site(own.path)).name == own.name else own
    return Sites(own, context.run_config.folder)


@router.post("/files/upload")
async def upload_file(
    context: Ctx,
    request: Request,
    file: Annotated[str, Query(description="The file's name. The request's body is the file.")],
) -> dict[str, Any]:
    """Keeps a logger's file, and gives its `id`."""
    with scratch(context) as folder:
        path = await receive(request, folder, file)
        if not path.stat().st_size:
            raise InputError(f"{path.name} is empty.")
        file_id = await asyncio.to_thread(keep, context.run_config.folder, path)
    shutil.rmtree(folder, ignore_errors=True)
    return {"id": file_id, "name": path.name}


@router.get("/files")
def get_files(context: Ctx) -> dict[str, Any]:
    """The kept files that no run was made from, and each set-up with its runs."""
    sites, folder = sites_of(context), context.run_config.folder
    held, behind = kept(folder), Records(folder).files()
    runs: dict[str, list[dict[str, Any]]] = {}
    for run in Catalog(folder.catalog).runs():
        ids = [key for key in behind.get(run.versions[-1].readings, ()) if key in held]
        runs.setdefault(sites.name_in(run), []).append({"name": run.name, "files": ids})
    set_ups, problems = sites.set_ups()
    used = {key for listed in runs.values() for run in listed for key in run["files"]}
    return {
        "files": [{"id": key, "name": path.name} for key, path in held.items() if key not in used],
        "sites": [
            {
                "name": site.name,
                "path": str(site.path),
                "rigs": {name: rig.preset for name, rig in site.rigs.items()},
                "runs": runs.get(site.name, []),
            }
            for site in set_ups
        ],
        "problems": problems,
    }


@router.delete("/files")
def delete_file(
    context: Ctx, file_id: Annotated[str, Query(alias="id", pattern=FILE_ID)]
) -> dict[str, Any]:
    """Removes the board's copy of a file."""
    forget(context.run_config.folder, file_id)
    return {"id": file_id}


@router.post("/files/preview")
def preview_files(context: Ctx, body: Previewed) -> dict[str, Any]:
    """Starts a job that says what the files hold, and guesses their rig and their roles."""
    sites = sites_of(context)
    if body.site:
        sites.get(body.site)
    return Job(sites, "preview", body.arguments(sites)).document()


@router.post("/files/judge")
def judge_files(context: Ctx, body: Judged) -> dict[str, Any]:
    """Starts a job that stores the files as a run, and writes the set-up's site file."""
    sites = sites_of(context)
    arguments = body.arguments(sites)
    drafted(sites, site_seen(sites, body.site, body.version), body.choices)
    return Job(sites, "judge", arguments).document()


@router.get("/files/site", response_class=Response)
def get_site_file(context: Ctx, name: Annotated[str, Query(max_length=300)]) -> Response:
    """A set-up's site file. The daemon's own is not given out."""
    site = sites_of(context).set_up(name)
    headers = {"Content-Disposition": f'attachment; filename="{site.path.name}"'}
    return Response(site.text, headers=headers, media_type="application/toml")


@router.get("/job")
def get_job(
    job_id: JobId,
    wait: Annotated[float, Query(ge=0, le=5, description="Seconds to wait for its end.")] = 0,
) -> dict[str, Any]:
    """A job's `state` and `progress`, and in the end its `result` or its `problem`."""
    (job := Job.named(job_id)).wait(wait)
    return job.document()


@router.delete("/job")
def cancel_job(job_id: JobId) -> dict[str, Any]:
    """Cancels a job, or discards its result."""
    Job.named(job_id).cancel()
    return {"job": job_id}
