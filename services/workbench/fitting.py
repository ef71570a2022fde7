"""Fits a rig on a range of stored data, and compares the rig before and after."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from config.fitted import site_with_fits
from config.site import Site
from daq.clock import format_time
from daq.errors import InputError
from daq.store.schema import DAY
from models.arrays import Array, Mask
from models.fitting.misfit import Misfit
from models.uncertainty.timeline import Frames
from services.analysis import fit as fitting
from services.runs.reconverting import reconverted
from services.runs.stored import StoredRun, open_readings
from services.workbench.sites import Sites, checked

_HOLD_OUT = 0.25
_POINTS = 2500


def fit(
    sites: Sites,
    tell: Callable[..., None],
    site: str,
    run: str | None,
    rig: str,
    span: Sequence[float],
    parameters: Sequence[str],
    force: bool,
) -> dict[str, Any]:
    """Fits a rig on `span`, and writes nothing. `site_text` is the site file with the fit.

    If the fit is refused, the result has only the reason, in `refused`.
    """
    old, (start, end) = sites.get(site), span
    names = fitting.parameters_to_fit(old, rig, parameters)
    tell("reading the range")
    with open_readings(sites.own, sites.folder, run) as stored:
        readings, label = _readings(old, stored.within(start, end), rig), stored.label
        try:
            calibration = fitting.fit_readings(
                old,
                rig,
                readings,
                names,
                _HOLD_OUT,
                lambda stage, rms: tell(stage, rms=rms),
                named=bool(parameters),
                force=force,
            )
        except fitting.RefusedFitError as refusal:
            return {"refused": _for_page(refusal.reason)}
        assert readings is not None
        tell("learning the noise")
        result = fitting.with_baseline(old, rig, readings.frames, calibration)
        new = checked(site_with_fits(old, {rig: result}, [label]), old.path)
        tell("comparing before and after")
        reach = max(end - start, DAY)
        around = _readings(old, stored.within(start - reach, end + reach), rig) or readings
    document = fitting.fit_document(old, rig, result)
    for name, estimate in document["parameters"].items():
        estimate["before"] = old.rigs[rig].setup.number(name, estimate["start"])
    document["rmse"]["held_out_before"] = calibration.held_out_before
    time = around.frames.time
    outside = (time < start) | (time > end)
    inside = ~np.any([outside, *(period.holds(time) for period in calibration.left_out)], axis=0)
    return document | {
        "warnings": [*map(_for_page, calibration.warnings)],
        "from": format_time(start, old.place.zone),
        "to": format_time(end, old.place.zone),
        "targets": _compared(old, new, rig, around.frames, inside, outside),
        "site_text": new.text,
    }


def _readings(site: Site, stored: StoredRun, rig: str) -> fitting.Readings | None:
    if next(stored.scans(), None) is None:
        raise InputError("there are no readings in this range.")
    return fitting.readings_by_rig(site, reconverted(stored, site).scans).get(rig)


def _for_page(advice: str) -> str:
    return advice.replace("with --from and --to", "by choosing another range")


def _compared(
    old: Site, new: Site, rig: str, frames: Frames, inside: Mask, outside: Mask
) -> dict[str, Any]:
    """By target, the readings, and each site's free run with its errors in two sets of frames."""
    errors = {"before": _errors(old, rig, frames), "after": _errors(new, rig, frames)}
    shown = slice(None, None, math.ceil(len(frames.time) / _POINTS))
    time = frames.time[shown]
    gaps = np.flatnonzero(np.diff(time) > old.rigs[rig].policy.longest_gap * shown.step) + 1

    def curve(values: Array) -> list[float | None]:
        points = np.insert(values[shown], gaps, np.nan).round(3).tolist()
        return [value if math.isfinite(value) else None for value in points]

    return {
        role: {
            "time": (1000 * np.insert(time, gaps, time[gaps - 1] + 1)).round().tolist(),
            "measured": curve(frames.values[role]),
            **{when: curve(frames.values[role] + errors[when][role]) for when in errors},
            "inside": {when: _rms(errors[when][role], inside) for when in errors},
            "outside": {when: _rms(errors[when][role], outside) for when in errors},
        }
        for role in errors["after"]
        if role in errors["before"]
    }


def _errors(site: Site, rig: str, frames: Frames) -> dict[str, Array]:
    """By target, predicted less measured at each frame. It is NaN where the rig is not judged."""
    spec = site.rigs[rig]
    misfit = Misfit(spec.type(spec.setup), spec.policy, frames)
    errors = np.full((len(misfit.targets), len(frames.time)), np.nan)
    errors[misfit.target, misfit.frame] = misfit.residuals({})
    return dict(zip(misfit.targets, errors, strict=True))


def _rms(errors: Array, where: Mask) -> float | None:
    known = errors[where & np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else None
