"""Routes that analyse a range of time, of the daemon's data or of a run."""

from typing import Any

from fastapi import APIRouter

from services.runs.verdict import verdict_document
from services.web.context import Ctx, From, RunName, span_of

router = APIRouter(tags=["ranges"])


@router.get("/verdict")
def get_verdict(
    context: Ctx, run: RunName = None, start: From = None, to: str | None = None
) -> dict[str, Any]:
    """The alarms of a run or a span, ended or not; or that it is healthy; or why it is unjudged."""
    with context.data(run) as stored:
        return verdict_document(stored.within(*span_of(stored, start, to)))
