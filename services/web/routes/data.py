"""Routes for readings, predictions and events, from the daemon's store or from a run."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import AfterValidator

from daq.clock import format_time, parse_end, parse_time
from daq.errors import InputError, unknown
from daq.store.hours import LazyPrediction, widest_step
from daq.store.scans import unpacking
from services.acquisition.manual_entry import enter_readings
from services.analysis.outcome import event_document, outcome_document
from services.storage.means import Steps, means_of
from services.storage.quantities import quantities_of
from services.storage.series import rig_series
from services.storage.traces import channel_traces
from services.web import views
from services.web.broadcast import MOST_LISTENERS
from services.web.context import Body, Ctx, From, RunName, span_of

router = APIRouter(tags=["data"])

T = TypeVar("T")
_MOST_SCANS = _MOST_MEANS = 100_000
Step = Annotated[
    float,
    Query(ge=0, le=1e9, description="Keep the extremes of so many seconds."),
    AfterValidator(lambda seconds: seconds if seconds >= 1e-6 else 0.0),  # no two times are nearer
]


class Typed(Body):
    """Each value is a number, or text with a unit."""

    values: dict[str, str | float]
    at: str | None = None


def _named(kind: str, name: str, known: Mapping[str, T]) -> T:
    """Looks up a name, or answers 404 with the nearest spelling."""
    if name not in known:
        raise HTTPException(404, unknown(kind, name, known))
    return known[name]


@router.get("/site")
def get_site(context: Ctx, run: RunName = None) -> dict[str, Any]:
    """The channels and the rigs, what each rig's model declares, and where the data come from."""
    with context.data(run) as stored:
        head = {"origin": stored.run.origin, "stream": context.run_config.stream}
        return head | views.site_document(stored.site)


@router.get("/current")
def get_current(context: Ctx, run: RunName = None, at: str | None = None) -> Response:
    """The newest readings, results and events; or those of a run, or as they stood `at` a time."""
    if run is None and at is None:
        return JSONResponse(views.live_document(context))
    with context.data(run) as stored:
        then = parse_end(at, stored.site.place.zone) if at else None
        document = views.current_document(stored.within(None, then), None, then)
        return JSONResponse({"origin": stored.run.origin} | document)


@router.get("/summary")
def get_summary(context: Ctx) -> dict[str, Any]:
    """Errors, figures and all events so far, as `check --json` gives them."""
    with context.data() as stored:
        return outcome_document(context.site, stored.store.summaries(), stored.events())


@router.get("/events")
def get_events(
    context: Ctx, start: From = None, to: str | None = None, run: RunName = None
) -> Response:
    """The alarms and notes that overlap a span."""
    with context.data(run) as stored:
        events = stored.within(*span_of(stored, start, to)).events()
        documents = [event_document(event, stored.site.place.zone) for event in events]
        return JSONResponse({"origin": stored.run.origin, "events": documents})


@router.get("/series")
def get_series(
    context: Ctx,
    rig: str,
    start: From = None,
    to: str | None = None,
    step: Step = 0,
    run: RunName = None,
) -> Response:
    """A rig's measured and expected values, figures and heat flows, after `from` and up to `to`."""
    with context.data(run) as stored:
        site = stored.site
        spec = _named("rig", rig, site.rigs)
        rows = stored.store.prediction_rows(rig, *span_of(stored, start, to), step)
        outline = ((LazyPrediction(row), widest_step(row)) for row in rows)
        document = rig_series(spec, outline, step, partial(format_time, zone=site.place.zone))
        return JSONResponse({"origin": stored.run.origin} | document)


@router.get("/channels")
def get_channels(
    context: Ctx,
    name: Annotated[list[str], Query(max_length=200)],
    start: From = None,
    to: str | None = None,
    step: Step = 0,
    run: RunName = None,
) -> Response:
    """Channels' values for a chart, with null at a gap or a bad reading, and the `bad` ones."""
    with context.data(run) as stored:
        site = stored.site
        devices = {_named("channel", channel, site.channels).device for channel in name}
        with unpacking():
            blocks = stored.store.blocks(*span_of(stored, start, to), devices, step)
            traces = channel_traces(site, blocks, name, step)
    written = partial(format_time, zone=site.place.zone)
    channels = {
        key: {
            "time": list(map(written, times)),
            "value": values,
            "bad": [{"time": written(time), "quality": why} for time, why in bad],
        }
        for key, (times, values, bad) in traces.items()
    }
    return JSONResponse({"origin": stored.run.origin, "channels": channels})


@router.get("/means")
def get_means(
    context: Ctx,
    of: Annotated[list[str], Query(max_length=200, description="Keys of the site's quantities.")],
    start: Annotated[str, Query(alias="from")],
    to: str,
    step: Annotated[float | None, Query(ge=0.001, le=1e10, description="In seconds.")] = None,
    run: RunName = None,
) -> Response:
    """The `mean` and the count `n` in each `step` from `from` until `to`, or in all that span.

    Excluded ranges are left out.
    """
    with context.data(run) as stored:
        site = stored.site
        known = {key: one for key, one in quantities_of(site).items() if one.kind != "rig"}
        wanted = [_named("quantity", key, known) for key in of]
        first, end = (parse_time(text, site.place.zone) for text in (start, to))
        if end <= first:
            raise InputError("`to` must come after `from`.")
        length = step or end - first
        steps = Steps(first, length, math.ceil((end - first) / length))
        if steps.number * len(wanted) > _MOST_MEANS:
            raise InputError(f"that makes over {_MOST_MEANS:,} means. Give a longer step.")
        spans = list(stored.within(first, math.nextafter(end, 0)).kept_spans())
        means = means_of(site, stored.store, wanted, steps, spans)
    head = {"origin": stored.run.origin, "from": format_time(first, site.place.zone)}
    return JSONResponse(
        head | {"step": length, "means": {k: v._asdict() for k, v in means.items()}}
    )


@router.get("/readings")
def get_readings(
    context: Ctx, channel: str, start: From = None, to: str | None = None, run: RunName = None
) -> Response:
    """A channel's readings after `from` and up to `to`. If `more`, ask again from the last."""
    with context.data(run) as stored:
        site = stored.site
        _named("channel", channel, site.channels)
        devices = stored.store.devices_with(channel)
        of_devices = stored.store.scans(*span_of(stored, start, to), devices) if devices else ()
        of_channel = (scan for scan in of_devices if channel in scan.channels)
        scans = list(islice(of_channel, _MOST_SCANS + 1))
    readings = [
        {
            "time": format_time(scan.time, site.place.zone),
            **dict(scan.readings())[channel]._asdict(),
        }
        for scan in scans[:_MOST_SCANS]
    ]
    head = {"origin": stored.run.origin, "unit": site.channels[channel].unit}
    return JSONResponse(head | {"readings": readings, "more": len(scans) > _MOST_SCANS})


@router.get("/rollups")
def get_rollups(context: Ctx, channel: str, start: From = None, to: str | None = None) -> Response:
    """A channel's lowest, mean and highest value in each ten minutes that have been compacted."""
    with context.data() as stored:
        site = stored.site
        device = _named("channel", channel, site.channels).device
        of_device = stored.store.rollups(*span_of(stored, start, to), [device])
        of_channel = (rollup for rollup in of_device if channel in rollup.channels)
        listed = list(islice(of_channel, _MOST_SCANS + 1))
    rollups = []
    for rollup in listed[:_MOST_SCANS]:
        good, mean, low, high, _ = rollup.rolled[rollup.channels.index(channel)]
        times = (format_time(time, site.place.zone) for time in (rollup.time, rollup.last))
        values = good, low and low[1], mean, high and high[1]
        keys = "start", "end", "good", "min", "mean", "max"
        rollups.append(dict(zip(keys, (*times, *values), strict=True)))
    head = {"origin": stored.run.origin, "unit": site.channels[channel].unit}
    return JSONResponse(head | {"rollups": rollups, "more": len(listed) > _MOST_SCANS})


@router.post("/readings")
def post_readings(context: Ctx, entry: Typed) -> dict[str, Any]:
    """Readings of a manual device's channels, as `enter` takes them."""
    if context.run_config.origin != "live":
        raise InputError(
            f"these data are {context.run_config.origin}, so nothing can be typed into them."
        )
    if not entry.values:
        raise InputError("give at least one value.")
    written = enter_readings(context.site, entry.values, entry.at, context.clock.time())
    return {"entered": [name for names, _ in written for name in names]}


@router.get("/stream")
def get_stream(request: Request) -> Response:
    """Server-sent events: `current` whenever it changes, and `health` every second."""
    state = request.app.state
    if state.broadcast.listeners >= MOST_LISTENERS:
        raise HTTPException(429, f"{MOST_LISTENERS} boards are open already.")
    events = state.broadcast.events(partial(state.access.admits, request))
    return StreamingResponse(
        events, headers={"X-Accel-Buffering": "no"}, media_type="text/event-stream"
    )
