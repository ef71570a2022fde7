"""The HTTP routes, version 1. They only read."""

import asyncio
import json
import math
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, HTTPException, Query, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import FileResponse, JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles

from daq.clock import format_time, parse_time
from daq.errors import InputError, unknown
from daq.store import StoreReader
from services.alarms.desk import Desk
from services.alarms.documents import alarms_document
from services.health import Health
from services.outcome import outcome_document
from services.plan import Plan
from services.series import rig_series
from services.web import views

_STATIC = Path(__file__).parent / "static"
_HEADERS = {
    # Plotly styles its charts inline.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_PUSH_EVERY = 0.2
_MOST_SCANS = 100_000

From = Annotated[str | None, Query(alias="from")]


def create_app(plan: Plan, health: Health, closing: threading.Event) -> FastAPI:
    site, zone = plan.site, plan.site.place.zone
    app = FastAPI(title="rigwatch", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])

    def store() -> StoreReader:
        return StoreReader(plan.folder.store)

    def span(start: str | None, end: str | None) -> tuple[float, float]:
        return parse_time(start, zone) if start else -math.inf, parse_time(
            end, zone
        ) if end else math.inf

    @app.middleware("http")
    async def add_headers(
        request: Request, respond: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response = await respond(request)
        response.headers.update(_HEADERS)
        return response

    @app.exception_handler(InputError)
    def bad_input(_request: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

    @app.get("/api/health")
    def get_health() -> Response:
        """200 when the broker and every role are up, else 503."""
        document = health.document()
        return JSONResponse(document, 200 if document["ok"] else 503)

    @app.get("/api/v1/site")
    def get_site() -> dict[str, Any]:
        """The site's channels and rigs, and where its data come from."""
        return views.site_document(plan)

    @app.get("/api/v1/current")
    def get_current() -> dict[str, Any]:
        """The newest readings and results, and the events of the last week of data."""
        with store() as reader:
            return {"origin": plan.origin, "stream": plan.stream} | views.current_document(
                Desk(site, reader, plan.folder.logbook)
            )

    @app.get("/api/v1/alarms")
    def get_alarms(history: bool = False) -> dict[str, Any]:
        """The open alarms with their states, as `alarms --json` gives them."""
        with store() as reader:
            return alarms_document(Desk(site, reader, plan.folder.logbook), history)

    @app.get("/api/v1/summary")
    def get_summary() -> dict[str, Any]:
        """Errors, figures and all events so far, as `check --json` gives them."""
        with store() as reader:
            return outcome_document(site, reader.summaries(), reader.events())

    @app.get("/api/v1/series")
    def get_series(
        rig: str,
        start: From = None,
        to: str | None = None,
        step: Annotated[float, Query(ge=0, le=1e9)] = 0,
    ) -> Response:
        """A rig's measured and expected values after `from` and up to `to`."""
        if rig not in site.rigs:
            raise HTTPException(404, unknown("rig", rig, site.rigs))
        with store() as reader:
            rows = reader.predictions(rig, *span(start, to))
            document = rig_series(site.rigs[rig], rows, step, lambda at: format_time(at, zone))
        return JSONResponse({"origin": plan.origin} | document)

    @app.get("/api/v1/readings")
    def get_readings(channel: str, start: From = None, to: str | None = None) -> Response:
        """A channel's readings after `from` and up to `to`. If `more`, ask again from the last."""
        if channel not in site.channels:
            raise HTTPException(404, unknown("channel", channel, site.channels))
        with store() as reader:
            own = (scan for scan in reader.scans(*span(start, to)) if channel in scan.channels)
            scans = list(islice(own, _MOST_SCANS + 1))
        readings = [
            {"time": format_time(scan.time, zone), **dict(scan.readings())[channel]._asdict()}
            for scan in scans[:_MOST_SCANS]
        ]
        head = {"origin": plan.origin, "unit": site.channels[channel].unit}
        return JSONResponse(head | {"readings": readings, "more": len(scans) > _MOST_SCANS})

    @app.get("/api/v1/stream")
    def get_stream() -> Response:
        """Server-sent events: `current` whenever it changes, and `health` every second."""

        async def events() -> AsyncIterator[str]:
            yield "retry: 1000\n\n"
            sent, ticks = -1, 0
            while not closing.is_set():
                if ticks % round(1 / _PUSH_EVERY) == 0:
                    yield f"event: health\ndata: {json.dumps(health.document())}\n\n"
                if sent != health.changes:
                    sent = health.changes
                    current = await asyncio.to_thread(get_current)
                    yield f"event: current\ndata: {json.dumps(current)}\n\n"
                ticks += 1
                await asyncio.sleep(_PUSH_EVERY)

        return StreamingResponse(events(), media_type="text/event-stream")

    @app.get("/plotly.min.js", include_in_schema=False)
    def get_plotly() -> Response:
        return FileResponse(
            str(files("plotly") / "package_data" / "plotly.min.js"), media_type="text/javascript"
        )

    app.mount("/", StaticFiles(directory=_STATIC, html=True))
    return app
