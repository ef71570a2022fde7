"""Routes that analyse and mark a range of time, of the daemon's data or of a run.

Such a range includes both of its ends, as a run does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from services.alarms.documents import true_cause_document
from services.alarms.operator_actions import OperatorActions
from services.analysis.options import read_span
from services.runs.documents import run_document
from services.runs.ranges import mark_document, mark_range, run_of_range
from services.runs.recorded import present
from services.runs.stored import StoredRun
from services.runs.verdict import verdict_document
from services.storage.marks import Kind, Mark, Marks
from services.web.context import Body, Context, Ctx, From, RunName, acting
from services.web.jobs import run_job

router = APIRouter(tags=["ranges"])

# The last answers of `figures`, which each take a pass of the monitor.
_figures: dict[object, bytes] = {}
_FIGURES_KEPT = 16


class OnRange(Body):
    """A range of a `run`, or by default of the daemon's data."""

    run: str | None = None
    start: str = Field(alias="from")
    to: str


class NewMark(OnRange):
    """The `text` of an exclusion is its reason. `who` counts only where there is no login."""

    kind: Kind
    text: str
    who: str = ""


class NewRun(OnRange):
    """`name` is that of the new run."""

    name: str


class OnMark(Body):
    """`id` is that of a mark."""

    id: int


@router.get("/verdict")
def get_verdict(
    context: Ctx, run: RunName = None, start: From = None, to: str | None = None
) -> dict[str, Any]:
    """The alarms of a run or a range, ended or not; or that it is healthy, or not judged."""
    with _range(context, run, start, to) as stored:
        logbook, zone = context.run_config.folder.logbook, stored.site.place.zone
        found = OperatorActions(stored.site, stored.store, logbook).states().true_causes
        return verdict_document(
            stored, {key: true_cause_document(found[key], zone) for key in found}
        )


@router.get("/statistics")
def get_statistics(
    context: Ctx, run: RunName = None, start: From = None, to: str | None = None
) -> dict[str, Any]:
    """The statistics of every reading and residual in a range, less what is excluded."""
    from services.runs.statistics import statistics_document

    with _range(context, run, start, to) as stored:
        return statistics_document(stored)


@router.get("/figures")
async def get_figures(
    context: Ctx, run: RunName = None, start: From = None, to: str | None = None
) -> Response:
    """The errors, figures and events of a range, less what is excluded, as `check` gives them."""
    with _range(context, run, start, to) as stored:
        # Only a run's own store never changes.
        key = stored.version.store and (stored.version.store, *stored.kept_spans())
    if (output := _figures.get(key)) is None:
        options = {"run": run, "from": start, "to": to, "json": True}
        output = await run_job(context, "range figures", **options)
        if key:
            _figures[key] = output
            for old in list(_figures)[:-_FIGURES_KEPT]:
                del _figures[old]
    return Response(output, media_type="application/json")


@router.get("/marks")
def get_marks(
    context: Ctx, run: RunName = None, start: From = None, to: str | None = None
) -> dict[str, Any]:
    """The exclusions and annotations that overlap a range, with those that were removed."""
    with _range(context, run, start, to) as stored:
        return {"marks": [mark_document(mark, stored.site.place.zone) for mark in stored.marks]}


@router.post("/marks")
def post_mark(context: Ctx, request: Request, body: NewMark) -> dict[str, Any]:
    """Excludes or annotates a range. No reading is changed."""
    folder, who = context.run_config.folder, acting(request, body.who)
    with _range_to_keep(context, body) as stored:
        return _marked(
            context, mark_range(folder, stored, body.kind, body.text, who, context.clock)
        )


@router.post("/marks/remove")
def remove_mark(context: Ctx, body: OnMark) -> dict[str, Any]:
    """Undoes an exclusion or an annotation."""
    return _marked(context, Marks(context.run_config.folder.marks).set_removed(body.id, True))


@router.post("/marks/restore")
def restore_mark(context: Ctx, body: OnMark) -> dict[str, Any]:
    """Brings back a mark that was removed."""
    return _marked(context, Marks(context.run_config.folder.marks).set_removed(body.id, False))


@router.post("/runs/range")
def post_run(context: Ctx, body: NewRun) -> dict[str, Any]:
    """Lists a range as a run of its own."""
    folder = context.run_config.folder
    with _range_to_keep(context, body) as stored:
        run = run_of_range(folder, stored, body.name, context.clock)
    return {"run": run_document(run, context.site.place.zone, present(folder, context.clock)[1])}


@contextmanager
def _range(
    context: Context, run: str | None, start: str | None, to: str | None
) -> Iterator[StoredRun]:
    with context.data(run) as stored:
        yield stored.within(*read_span(start or None, to or None, stored.site.place.zone))


@contextmanager
def _range_to_keep(context: Context, body: OnRange) -> Iterator[StoredRun]:
    with context.data(body.run) as stored:
        yield stored.within(*read_span(body.start, body.to, stored.site.place.zone, exact=True))


def _marked(context: Context, mark: Mark) -> dict[str, Any]:
    context.health.changes += 1
    return {"mark": mark_document(mark, context.site.place.zone)}
