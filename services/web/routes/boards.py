"""Routes for saved boards. Everyone sees all boards, but only the owner can change a board."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import Field

from daq.errors import InputError, unknown
from services.storage.quantities import quantities_of
from services.web.context import Body, Context, Ctx, RunName, acting
from services.web.saved import OtherRevisionError, Panel, SavedBoards

router = APIRouter(prefix="/boards", tags=["boards"])


class Board(Body):
    """Give either a `layout`, or `panels` that are each a list of channels."""

    name: str
    panels: list[list[str]] = Field([], min_length=1, max_length=30)
    layout: list[Panel] = Field([], min_length=1, max_length=30)
    replaces: str | None = Field(
        None, description="The `revision` that may be replaced. If it is empty, none may."
    )


def _saved(context: Context) -> SavedBoards:
    return SavedBoards(context.run_config.folder.boards)


@router.get("")
def get_boards(context: Ctx, request: Request) -> dict[str, Any]:
    """`layout` has every panel, and `panels` only the channels. `own` marks the asker's boards."""
    documents = [
        {
            "owner": board.owner,
            "name": board.name,
            "panels": board.channels,
            "layout": board.layout,
            "revision": board.revision,
            "own": board.owner == acting(request),
        }
        for board in _saved(context).listed()
    ]
    return {"boards": documents}


@router.put("")
def put_board(context: Ctx, request: Request, board: Board, run: RunName = None) -> dict[str, Any]:
    """Saves a board, in place of your own of that name. With `replaces`, it may answer 409."""
    if bool(board.panels) == bool(board.layout):
        raise HTTPException(422, "give either panels or layout.")
    for name in {name for panel in board.panels for name in panel} - context.site.channels.keys():
        raise InputError(unknown("channel", name, context.site.channels))
    known = _known(context, run)
    for key in {key for panel in board.layout for key in panel.of} - known:
        raise InputError(unknown("quantity", key, known))
    panels = board.layout or board.panels
    try:
        saved = _saved(context).save(acting(request), board.name, panels, board.replaces)
    except OtherRevisionError as error:
        raise HTTPException(409, str(error)) from None
    return get_boards(context, request) | {"name": saved.name}


def _known(context: Context, run: str | None) -> set[str]:
    """A board may keep what has left the site file, because older runs still have it."""
    panels = (panel for board in _saved(context).listed() for panel in board.layout)
    with context.data(run) as stored:
        of_sites = *quantities_of(context.site), *quantities_of(stored.site)
    return {*of_sites, *(key for panel in panels for key in panel["of"])}


@router.delete("")
def delete_board(context: Ctx, request: Request, name: str) -> dict[str, Any]:
    """Deletes one of your own."""
    _saved(context).delete(acting(request), name)
    return get_boards(context, request)
