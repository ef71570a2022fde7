"""Assembles the HTTP application: the access guard, the routes of version 1, and the pages."""

import sqlite3
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from daq.errors import InputError
from services.web.broadcast import Broadcast
from services.web.context import Context
from services.web.guard import Access, AccessGuard
from services.web.routes import (
    alarms,
    boards,
    data,
    fit,
    health,
    maintenance,
    ranges,
    replay,
    runs,
    session,
    setup,
)
from services.web.throttle import Throttle

_STATIC = Path(__file__).parent / "static"
_ABOUT = "With a login, send `Authorization: Bearer TOKEN`. Any method but GET needs an operator."


def create_app(context: Context) -> FastAPI:
    """Makes the application that serves the board and the API."""
    app = FastAPI(
        title="rigwatch",
        version=version("rigwatch"),
        description=_ABOUT,
        docs_url=None,
        redoc_url=None,
        openapi_url="/api/openapi.json",
    )
    app.state.context, app.state.broadcast = context, Broadcast(context)
    app.state.access = Access(context.site.web, context.run_config.port, context.clock)
    app.state.throttle = Throttle(context.clock)
    app.add_middleware(AccessGuard, access=app.state.access)
    app.include_router(health.router)
    for module in (data, alarms, runs, ranges, maintenance, setup, fit, replay, boards, session):
        app.include_router(module.router, prefix="/api/v1")

    @app.exception_handler(InputError)
    def bad_input(_request: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error).encode(errors="replace").decode()}, 400)

    @app.exception_handler(RequestValidationError)
    def bad_shape(_request: Request, error: RequestValidationError) -> Response:
        """Leaves out the values, because a value may be a password."""
        problems = (
            f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}"
            for fault in error.errors()[:5]
        )
        return JSONResponse({"detail": "; ".join(problems).encode(errors="replace").decode()}, 422)

    @app.exception_handler(sqlite3.Error)
    def bad_file(_request: Request, error: sqlite3.Error) -> Response:
        return JSONResponse({"detail": f"a file in the data folder cannot be used: {error}."}, 503)

    @app.get("/plotly.min.js", include_in_schema=False)
    def get_plotly() -> Response:
        """The board draws its own charts. This stays for users' pages that load it."""
        script = files("plotly") / "package_data" / "plotly.min.js"
        return FileResponse(str(script), media_type="text/javascript")

    app.mount("/", StaticFiles(directory=_STATIC, html=True))
    return app
