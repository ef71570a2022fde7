"""What every route needs: the run configuration, the health, and the requested data."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import BaseModel, ConfigDict

from config.site import Site
from daq.clock import SYSTEM_CLOCK, Clock, parse_end, parse_start
from daq.scan import Origin
from daq.store import StoreReader
from services.alarms.operator_actions import OperatorActions
from services.health.tracker import Health
from services.runs.stored import StoredRun, open_run, whole_store
from services.runtime.run_config import RunConfig

From = Annotated[str | None, Query(alias="from")]
RunName = Annotated[
    str | None, Query(description="A run, or NAME@N. By default, the daemon's data.")
]


class Body(BaseModel):
    """The base of all request bodies. It refuses unknown keys, infinity and NaN."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Context:
    """What the routes know of the running daemon. `closing` is set when the server stops."""

    run_config: RunConfig
    health: Health
    closing: threading.Event = field(default_factory=threading.Event)
    clock: Clock = SYSTEM_CLOCK

    @property
    def site(self) -> Site:
        return self.run_config.site

    @property
    def wall_time(self) -> float | None:
        """The present time, or None if the data do not keep pace with it."""
        is_paced = self.run_config.origin is Origin.LIVE or self.run_config.emulation
        return self.clock.time() if is_paced else None

    @contextmanager
    def data(self, run: str | None = None) -> Iterator[StoredRun]:
        """Opens a run, or the daemon's store if no run is named."""
        if run is not None:
            with open_run(self.site, self.run_config.folder, run) as stored:
                yield stored
            return
        with StoreReader(self.run_config.folder.store) as store:
            yield whole_store(
                self.site, store, self.run_config.origin, self.run_config.folder.marks
            )

    @contextmanager
    def operator(self, run: str | None = None) -> Iterator[OperatorActions]:
        """Opens a run's store, or the daemon's, for operator actions."""
        with self.data(run) as stored:
            logbook = self.run_config.folder.logbook
            yield OperatorActions(stored.site, stored.store, logbook, self.clock)


def span_of(stored: StoredRun, start: str | None, end: str | None) -> tuple[float, float]:
    """Parses a request's span, and cuts it to the run. The span excludes its start."""
    zone = stored.site.place.zone
    first = parse_start(start, zone) if start else -math.inf
    return max(first, stored.after), min(parse_end(end, zone) if end else math.inf, stored.end)


def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


def acting(request: Request, claimed_name: str = "") -> str:
    """The name to record for an action: the logged-in user's, or else the name claimed."""
    user = request.state.user
    return str(user.name) if user else claimed_name.strip() or "the board"


Ctx = Annotated[Context, Depends(_context)]
