"""Calibrates rigs on scans. The scans reach each rig just as they would in the monitor."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from config.fitted import Fit, periods_left_out, rounded
from config.rigs import OUTPUT_ERROR, PREDICTION_ERROR, check_fit_method
from config.site import RigSpec, Site
from daq.block import Block, instants_of, pieces_of
from daq.clock import format_time
from daq.errors import InputError, unknown
from daq.results import Event
from daq.scan import Scan
from daq.store import StoreReader
from models.detection.residuals import MonitoredRig
from models.fitting import FitResult, calibrate
from models.fitting.baseline import learn_noise
from models.fitting.calibrate import FitRefusedError, Progress, Terms
from models.fitting.periods import Period, without
from models.rig import RigError
from models.uncertainty.ensemble import Ensemble
from models.uncertainty.timeline import Frames
from services.analysis.options import TimeRange
from services.monitor.engine import Engine
from services.monitor.jobs import frames_of
from services.storage.atomic import replacing
from services.storage.folder import DataFolder

# The monitor uses no reading of a sensor that is under one of these alarms.
_BLANKING = ("sensor_open", "sensor_stuck", "sensor_dead", "device_frozen", "device_silent")


class RefusedFitError(InputError):
    """A fit cannot be trusted, for a `reason`. It may be forced."""

    def __init__(self, rig: str, reason: str) -> None:
        super().__init__(rig, reason)
        self.rig, self.reason = rig, reason

    def __str__(self) -> str:
        return f"{self.rig}: fit refused: {self.reason} --force accepts it anyway."


class Readings(NamedTuple):
    """A rig's frames, and the alarms of its channels that need no model."""

    frames: Frames
    alarms: Sequence[Period] = ()


def readings_by_rig(site: Site, scans: Iterable[Scan]) -> dict[str, Readings]:
    """Each rig's inputs and targets, as the monitor gathers them from scans in order of time."""
    engine = Engine(site, site.devices)
    found: list[Event] = []
    for piece in pieces_of(scans):
        if isinstance(piece, Block):
            found += engine.feed_block(piece)
        else:
            found += engine.feed_all(instants_of(s for s in piece if s.device in site.devices))
    events = {event.id: event for event in [*found, *engine.held_back()]}
    readings = {}
    for name, rig in engine.state.rigs.items():
        if rig.rows:
            frames = frames_of(site.rigs[name], rig.rows.table())
            readings[name] = Readings(frames, _alarms(site.rigs[name], frames, events.values()))
    return readings


def frames_by_rig(site: Site, scans: Iterable[Scan]) -> dict[str, Frames]:
    """The frames of `readings_by_rig`."""
    return {name: readings.frames for name, readings in readings_by_rig(site, scans).items()}


def _alarms(spec: RigSpec, frames: Frames, events: Iterable[Event]) -> list[Period]:
    """The alarms on the rig's channels. A sensor that is dead for most of the time is absent."""
    used = {name for names in spec.channels.values() for name in names}
    periods = []
    for event in events:
        channels = tuple(name for name in event.channels if name in used)
        end = math.inf if event.end is None else event.end
        period = Period(event.start, end, event.cause, channels)
        is_absent = event.cause in _BLANKING and period.holds(frames.time).mean() > 0.5
        if event.level == "alarm" and channels and not is_absent:
            periods.append(period)
    return periods


def stored_readings(
    site: Site, data: Path, span: TimeRange
) -> tuple[dict[str, Readings], list[str]]:
    """Each rig's readings from all that the daemon stored in `data`, and a name for that source."""
    with StoreReader(DataFolder(data).store) as store:
        scans = store.scans(-math.inf if span[0] is None else span[0] - 1e-6, span[1] or math.inf)
        return readings_by_rig(site, scans), [f"{data.absolute().name} ({store.meta()['origin']})"]


def choose_parameters(
    site: Site, rigs: Sequence[str], asked: Sequence[str]
) -> dict[str, list[str]]:
    """The parameters to fit for each of `rigs`, or for every rig if none is named."""
    for name in rigs:
        if name not in site.rigs:
            raise InputError(unknown("rig", name, site.rigs))
    if not site.rigs:
        raise InputError(f"{site.path} has no rig to fit.")
    return {name: parameters_to_fit(site, name, asked) for name in rigs or site.rigs}


def parameters_to_fit(site: Site, rig: str, asked: Sequence[str]) -> list[str]:
    """The parameters to fit for one rig.

    They are those `asked` for, or else those that the site file names, or else the usual ones for
    the rig's type.
    """
    spec = site.rigs[rig]
    names = list(dict.fromkeys(asked or spec.to_fit or spec.type(spec.setup).usually_fitted))
    for name in names:
        if name not in spec.type.parameters:
            raise InputError(f"{rig}: {unknown('parameter', name, spec.type.parameters)}")
    if not names:
        raise InputError(f"{rig}: say which parameters to fit, with --parameters.")
    return names


def fit_rig(
    site: Site,
    rig: str,
    frames: Frames | None,
    names: Sequence[str],
    hold_out: float,
    progress: Progress,
) -> FitResult:
    """As `fit_readings`, for frames that come with no alarms."""
    readings = None if frames is None else Readings(frames)
    return fit_readings(site, rig, readings, names, hold_out, progress)


def fit_readings(
    site: Site,
    rig: str,
    readings: Readings | None,
    names: Sequence[str],
    hold_out: float,
    progress: Progress,
    *,
    named: bool = False,
    force: bool = False,
    method: str | None = None,
) -> FitResult:
    """Fits the parameters in `names` to a rig's readings. `Terms` explains `named` and `force`.

    It starts from the parameters that the site file states, so it replaces an earlier fit.
    A `method` replaces the rig's `fit_method`.
    """
    spec = site.rigs[rig]
    if readings is None:
        raise InputError(f"{rig}: there are no readings of its targets.")
    check_fit_method(method, spec.defaults)
    usual = spec.defaults.parameters
    optional = [
        name
        for name in names
        if name == "sensor_lag" or (usual.get(name) == 0 == spec.type.parameters[name].limits[0])
    ]
    terms = Terms(
        named, force, readings.alarms, optional, (method or spec.fit_method) == PREDICTION_ERROR
    )
    try:
        model = spec.type(replace(spec.setup, parameters=spec.setup.stated))
        return calibrate(model, spec.policy, readings.frames, names, hold_out, progress, terms)
    except FitRefusedError as error:
        raise RefusedFitError(rig, str(error)) from None
    except RigError as error:
        raise InputError(f"{rig}: {error}") from None


def with_baseline(site: Site, rig: str, frames: Frames, calibration: FitResult) -> Fit:
    """Adds to a fit the baseline of its errors, which the detector uses as a prior.

    The baseline is learnt with the rounded values that the new site file will hold.
    """
    spec, estimates = site.rigs[rig], rounded(calibration)
    setup = spec.setup
    stated_spreads = {
        name: spread for name, spread in setup.spreads.items() if name not in setup.fitted
    }
    setup = replace(
        setup,
        parameters={**setup.stated, **{name: value for name, (value, _) in estimates.items()}},
        spreads={name: spread for name, (_, spread) in estimates.items()} | stated_spreads,
        fitted=frozenset(estimates.keys() - stated_spreads.keys()),
    )
    model = spec.type(setup)
    subject = MonitoredRig(Ensemble(model), spec.policy, spec.channels)
    frames = without(model, spec.policy, frames, calibration.left_out)
    if not (learnt := learn_noise(subject, frames)):
        return Fit(calibration, None)
    starts = model.unknown_starts()  # the next start will be another
    errors = {name: row for name, row in learnt.baseline.errors.items() if name not in starts}
    return Fit(calibration, learnt.baseline._replace(errors=errors), learnt.whiteness)


def check_output(out: Path, recordings: Iterable[Path]) -> None:
    """Refuses a path for the calibrated site file that cannot be written, or is a recording."""
    if not out.absolute().parent.is_dir() or out.resolve() in map(Path.resolve, recordings):
        raise InputError(
            f"cannot write {out}: its folder is missing, or it is one of the recordings."
        )


def write_site(out: Path, text: str) -> None:
    """Writes the file whole or not at all, because it may be the user's only site file."""
    with replacing(out) as draft:
        draft.write_text(text, "utf-8")


def fit_document(site: Site, rig: str, fit: Fit) -> dict[str, Any]:
    """One rig's part of `fit --json`."""
    declared, zone = site.rigs[rig].type.parameters, site.place.zone
    calibration, boundary = fit.calibration, fit.calibration.held_out_from
    return {
        "parameters": {
            name: {
                **estimate._asdict(),
                "low": max(estimate.value - estimate.uncertainty, declared[name].limits[0]),
                "high": min(estimate.value + estimate.uncertainty, declared[name].limits[1]),
                "unit": declared[name].unit,
            }
            for name, estimate in calibration.parameters.items()
        },
        "method": PREDICTION_ERROR if calibration.noise else OUTPUT_ERROR,
        "noise": calibration.noise and calibration.noise._asdict(),
        "samples": calibration.samples,
        "rmse": {
            "before": calibration.before,
            "after": calibration.after,
            "held_out": calibration.held_out,
        },
        "whiteness": fit.whiteness,
        "held_out_from": None if boundary is None else format_time(boundary, zone),
        "left_out": periods_left_out(site, calibration),
        "held": calibration.held,
        "cloud": calibration.cloud,
        "forced": bool(calibration.overruled),
        "warnings": calibration.warnings,
    }


def describe_left_out(document: Mapping[str, Any]) -> list[str]:
    """A line for each period that a `fit_document` says was left out, the cloud and the noise."""
    lines = [
        f"left out: {period['start'][:16]} to {period['end'][:16]}, {period['cause']}"
        + (f" ({', '.join(period['subjects'])})" if period["subjects"] else "")
        for period in document["left_out"]
    ]
    if document["cloud"] is not None:
        lines.append(f"the cloud was estimated too: {document['cloud']:.0%} on average")
    if noise := document["noise"]:
        lines += [
            f"{role}: RMS error {error:.3f} K one step ahead, "
            f"sensor noise {noise['sensor'][role]:.3f} K"
            for role, error in noise["one_step"].items()
        ]
        levels = (f"{role} {level:.3f}" for role, level in noise["process"].items())
        lines.append(f"process noise, K in an hour: {', '.join(levels) or 'none'}")
    return lines
