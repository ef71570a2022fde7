"""Routes that list, start, stop and annotate runs, and for uploads, exports and reports."""

import re
import shutil
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse
from pydantic import Field
from starlette.background import BackgroundTask

from daq.clock import parse_time
from services.runs.documents import run_document
from services.runs.recorded import move_run, present, start_run, stop_run
from services.runs.removal import remove_run
from services.runs.treatments import read_treatments
from services.storage.run_catalog import Catalog, Run
from services.web.context import Body, Context, Ctx, From, RunName, acting
from services.web.jobs import run_job
from services.web.uploads import receive, scratch

router = APIRouter(prefix="/runs", tags=["runs"])


class Named(Body):
    """`at` is now by default."""

    name: str
    at: str | None = None


# The body of a request to add a note to a run.
class Noted(Body):
    name: str
    text: str
    who: str = ""


class Moved(Body):
    """What is left out stays as it is."""

    name: str
    start: str | None = Field(None, alias="from")
    to: str | None = None


class Labelled(Body):
    """Each treatment is `LABEL` or `RIG=LABEL`. They replace all that the run has."""

    name: str
    treatments: list[str] = Field(max_length=100)


@router.get("")
def get_runs(context: Ctx) -> dict[str, Any]:
    """Every run, as `runs --json` gives them."""
    folder, zone = context.run_config.folder, context.site.place.zone
    _, now = present(folder, context.clock)
    return {"runs": [run_document(run, zone, now) for run in Catalog(folder.catalog).runs()]}


@router.post("/start")
def start(context: Ctx, body: Named) -> dict[str, Any]:
    """Starts a run of the daemon's data."""
    time = _time(context, body.at)
    return _run_reply(
        context, start_run(context.site, context.run_config.folder, body.name, time, context.clock)
    )


@router.post("/stop")
def stop(context: Ctx, body: Named) -> dict[str, Any]:
    """Ends an open run."""
    time = _time(context, body.at)
    return _run_reply(context, stop_run(context.run_config.folder, body.name, time, context.clock))


@router.post("/note")
def note(context: Ctx, request: Request, body: Noted) -> dict[str, Any]:
    """Adds a note to a run."""
    catalog, who = Catalog(context.run_config.folder.catalog), acting(request, body.who)
    return _run_reply(
        context, catalog.add_note(catalog.get(body.name), context.clock.time(), who, body.text)
    )


@router.post("/move")
def move(context: Ctx, body: Moved) -> dict[str, Any]:
    """Corrects the start or the end of a run of the daemon's data."""
    span = _time(context, body.start), _time(context, body.to)
    return _run_reply(context, move_run(context.run_config.folder, body.name, *span))


@router.post("/label")
def label(context: Ctx, body: Labelled) -> dict[str, Any]:
    """Says which treatment was being tried during a run."""
    with context.data(body.name) as stored:
        run, labels = stored.run, read_treatments(stored.site, body.treatments)
    return _run_reply(
        context, Catalog(context.run_config.folder.catalog).set_treatments(run, labels)
    )


@router.delete("")
def remove(
    context: Ctx,
    name: str,
    yes: Annotated[bool, Query(description="Needed if imported readings would go.")] = False,
) -> dict[str, Any]:
    """Removes a run with its versions and notes. What the daemon recorded stays in its store."""
    return {"removed": remove_run(context.run_config.folder, name, yes).name}


@router.post("/upload")
async def upload(
    context: Ctx,
    request: Request,
    file: Annotated[str, Query(description="The file's name. The request's body is the file.")],
    name: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    start: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    time_column: Annotated[list[str] | None, Query(max_length=2)] = None,
    time_format: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    missing: Annotated[list[str] | None, Query(max_length=20)] = None,
) -> Response:
    """Imports a recording as a run, and gives what `import --json` does."""
    options = {
        "timezone": timezone,
        "date_order": date_order,
        "start": start,
        "decimal": decimal,
        "time_column": time_column,
        "time_format": time_format,
        "missing": missing,
        "separator": separator,
        "encoding": encoding,
    }
    with scratch(context) as folder:
        path = await receive(request, folder, file)
        output = await run_job(
            context, "import", str(path), json=True, name=name, sheet=sheet, **options
        )
    shutil.rmtree(folder, ignore_errors=True)
    context.health.changes += 1
    return Response(output, media_type="application/json")


@router.get("/report", response_class=FileResponse)
async def report(
    context: Ctx,
    run: Annotated[
        list[str] | None, Query(max_length=12, description="Several are compared.")
    ] = None,
    start: From = None,
    to: str | None = None,
) -> Response:
    """The report as one HTML page."""
    with scratch(context) as folder:
        path = folder / "report.html"
        await run_job(context, "report", **{"run": run, "out": path, "from": start, "to": to})
    # The page has its own policy, which allows its two scripts and nothing else.
    headers = {"Content-Security-Policy": "frame-ancestors 'none'"}
    return FileResponse(path, headers=headers, background=BackgroundTask(shutil.rmtree, folder))


@router.get("/export", response_class=FileResponse)
async def export(
    context: Ctx,
    run: RunName = None,
    format: Literal["csv", "xlsx", "parquet"] = "csv",
    locale: Literal["point", "comma"] | None = None,
    start: From = None,
    to: str | None = None,
) -> Response:
    """A run or a span as a table, as `export` writes it."""
    with scratch(context) as folder:
        path = folder / f"export.{format}"
        options = {"run": run, "out": path, "locale": locale, "from": start, "to": to}
        await run_job(context, "export", **options)
    name = re.sub(r"[^\w@+-]+", "-", run or "readings").strip("-")[:100]
    return FileResponse(
        path, filename=f"{name}.{format}", background=BackgroundTask(shutil.rmtree, folder)
    )


def _time(context: Context, text: str | None) -> float | None:
    return parse_time(text, context.site.place.zone) if text else None


def _run_reply(context: Context, run: Run) -> dict[str, Any]:
    _, now = present(context.run_config.folder, context.clock)
    return {"run": run_document(run, context.site.place.zone, now)}
