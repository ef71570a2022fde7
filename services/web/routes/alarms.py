"""Routes that list, acknowledge and shelve alarms, and give their evidence and true causes."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import Field

from services.alarms.actions import Action
from services.alarms.documents import action_documents, alarms_document, events_with_states
from services.web.context import Body, Context, Ctx, RunName, acting

router = APIRouter(prefix="/alarms", tags=["alarms"])


class OnAlarms(Body):
    """`who` counts only where there is no login."""

    ids: list[str] = Field(min_length=1)
    why: str = ""
    who: str = ""


# The body of a request to shelve alarms.
class Shelf(OnAlarms):
    seconds: float = Field(gt=0)


class TrueCause(Body):
    """`cause` is a cause's name, `false_alarm` or any short text. Null withdraws the last one."""

    id: str
    run: str | None = None
    cause: str | None
    why: str = ""
    who: str = ""


@router.get("")
def get_alarms(context: Ctx, history: bool = False) -> dict[str, Any]:
    """The open alarms with their states, as `alarms --json` gives them."""
    with context.operator() as operator:
        return alarms_document(operator, history)


@router.get("/evidence")
def get_evidence(context: Ctx, id: str, run: RunName = None) -> dict[str, Any]:
    """An alarm or a note, with the numbers around it, the causes weighed and what to check."""
    from services.alarms.evidence import evidence_document

    with context.operator(run) as operator:
        site, states = operator.site, operator.states()
        if not (event := operator.store.event(id)):
            raise HTTPException(404, f"there is no alarm with the id {id!r} in these data.")
        (alarm,) = events_with_states([event], states, site.place.zone)
        actions = action_documents((a for a in states.actions if a.event == id), site)
        if "stream" not in operator.store.meta():  # only the daemon's alarms wait for an answer
            alarm["state"] = None
        return {"alarm": alarm, "actions": actions} | evidence_document(site, operator.store, event)


@router.post("/cause")
def record_cause(context: Ctx, request: Request, body: TrueCause) -> dict[str, Any]:
    """Records an alarm's true cause, in place of the one recorded before."""
    with context.operator(body.run) as operator:
        (alarm,), who = operator.find([body.id]), acting(request, body.who)
        return _done(context, operator.record_cause(alarm, body.cause, who, body.why))


@router.post("/acknowledge")
def acknowledge(context: Ctx, request: Request, body: OnAlarms) -> dict[str, Any]:
    """Says that someone has seen these alarms."""
    with context.operator() as operator:
        who = acting(request, body.who)
        return _done(context, operator.acknowledge(operator.find(body.ids), who, body.why))


@router.post("/shelve")
def shelve(context: Ctx, request: Request, body: Shelf) -> dict[str, Any]:
    """Keeps these alarms quiet for so many `seconds`. It needs a `why`."""
    with context.operator() as operator:
        until, who = round(context.clock.time() + body.seconds), acting(request, body.who)
        return _done(context, operator.shelve(operator.find(body.ids), until, who, body.why))


@router.post("/unshelve")
def unshelve(context: Ctx, request: Request, body: OnAlarms) -> dict[str, Any]:
    """Ends a shelf early."""
    with context.operator() as operator:
        who = acting(request, body.who)
        return _done(context, operator.unshelve(operator.find(body.ids), who, body.why))


def _done(context: Context, actions: Sequence[Action]) -> dict[str, Any]:
    context.health.changes += 1
    return {"actions": action_documents(actions, context.site)}
