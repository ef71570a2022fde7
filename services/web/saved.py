"""Stores the boards that people have put together, each under its owner's name."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from daq.database import open_for_writing, transaction
from daq.errors import InputError
from services.web.context import Body
from services.wording import one_line

MIGRATIONS = (
    """
    CREATE TABLE IF NOT EXISTS boards (
        owner TEXT NOT NULL, name TEXT NOT NULL, panels TEXT NOT NULL, PRIMARY KEY (owner, name)
    )
    """,
)
_MOST = 200
_CHANNEL = "channel:"
_VARYING = ("channel", "measured", "expected", "residual", "figure", "heat")
# The kinds of quantity that each kind of panel takes, and the fewest and the most of them.
_TAKES = {
    "series": (_VARYING, 1, 200),
    "model": (("measured",), 1, 200),
    "residual": (("residual",), 1, 200),
    "figures": (("rig",), 1, 1),
    "trend": (("rig",), 1, 1),
    "xy": (_VARYING, 2, 2),
    "heatmap": (_VARYING, 1, 1),
}


class Panel(Body):
    """One panel of a board. `of` has keys of the `quantities` in `GET site`."""

    kind: Literal["series", "model", "residual", "figures", "trend", "xy", "heatmap"]
    of: list[str]
    title: str = ""
    width: int = Field(12, ge=3, le=12, description="In twelfths of the board.")
    height: int = Field(220, ge=100, le=800, description="In pixels.")
    low: float | None = Field(None, ge=-1e15, le=1e15, description="The scale's lowest value.")
    high: float | None = Field(None, ge=-1e15, le=1e15, description="The scale's highest value.")

    @field_validator("title")
    @classmethod
    def _tidy(cls, title: str) -> str:
        return one_line("panel's title", title, 100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds, fewest, most = _TAKES[self.kind]
        if not fewest <= len(self.of) <= most:
            count = f"{fewest} to {most}" if fewest < most else most
            raise ValueError(f"a panel of the kind {self.kind} takes {count} in `of`")
        if any(key.partition(":")[0] not in kinds for key in self.of):
            raise ValueError(f"a panel of the kind {self.kind} takes only: {', '.join(kinds)}")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("`low` must be under `high`")
        return self


class SavedBoard(NamedTuple):
    """A board as it is stored. Each of its panels is a `Panel`, or a plain list of channels."""

    owner: str
    name: str
    text: str

    @property
    def revision(self) -> str:
        """A text that changes whenever the panels do."""
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    @property
    def layout(self) -> list[dict[str, Any]]:
        """Every panel, in the form of a `Panel`."""
        return [
            panel
            if isinstance(panel, dict)
            else Panel.model_construct(kind="series", of=[_CHANNEL + n for n in panel]).model_dump()
            for panel in json.loads(self.text)
            if panel
        ]

    @property
    def channels(self) -> list[list[str]]:
        """The channels of each time series that has any."""
        found = []
        for panel in json.loads(self.text):
            if isinstance(panel, list):
                found.append(panel)
            elif panel["kind"] == "series":
                keys = (key for key in panel["of"] if key.startswith(_CHANNEL))
                found += filter(None, [[key.removeprefix(_CHANNEL) for key in keys]])
        return found


class OtherRevisionError(InputError):
    """The stored board is not the one that a save was meant to replace."""


class SavedBoards:
    """The file of saved boards."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def listed(self) -> list[SavedBoard]:
        """All boards, sorted by name."""
        if not self._path.exists():
            return []
        with self._opened() as db:
            rows = db.execute("SELECT owner, name, panels FROM boards ORDER BY name, owner")
            return [SavedBoard(*row) for row in rows]

    def save(
        self,
        owner: str,
        name: str,
        panels: Sequence[Panel] | Sequence[list[str]],
        replaces: str | None = None,
    ) -> SavedBoard:
        """Saves a board, in place of the owner's board of that name.

        If `replaces` is given, such a board must have that revision, or else stays as it is.
        """
        if not (name := one_line("board's name", name, 100)):
            raise InputError("a board needs a name.")
        board = SavedBoard(owner, name, json.dumps(panels, default=Panel.model_dump))
        with self._opened() as db, transaction(db):
            rows = db.execute("SELECT owner, name, panels FROM boards WHERE owner = ?", (owner,))
            own = {row[1]: SavedBoard(*row) for row in rows}
            if name not in own and len(own) >= _MOST:
                raise InputError(f"you have {_MOST} boards. Delete one first.")
            if name in own and replaces not in (None, own[name].revision):
                raise OtherRevisionError(
                    f"the board {name!r} has been changed since you opened it."
                    if replaces
                    else f"you have a board called {name!r} already."
                )
            db.execute("INSERT OR REPLACE INTO boards VALUES (?, ?, ?)", board)
        return board

    def delete(self, owner: str, name: str) -> None:
        """Deletes the owner's board of that name, or raises `InputError`."""
        with self._opened() as db:
            query = "DELETE FROM boards WHERE owner = ? AND name = ?"
            if not db.execute(query, (owner, name)).rowcount:
                raise InputError(f"you have no board called {name!r}.")

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        with closing(open_for_writing(self._path, "list of boards", MIGRATIONS)) as db:
            yield db
