"""Writes a calibration into a site file, and leaves the rest of the file as the user had it."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from config.site import Site
from daq.clock import format_time
from daq.textfile import read_text
from models.fitting import Calibration

# The band's margin after a fit: twice the model's RMS error, and at least this, in kelvin.
_LEAST_MARGIN = 0.1


def site_with_fits(site: Site, fits: Mapping[str, Calibration], data: Sequence[str]) -> str:
    """The site file's text with a new `fit` table for each rig in `fits`."""
    document = tomlkit.parse(read_text(site.path))
    rigs: Any = document["rigs"]
    for name, calibration in fits.items():
        rig = rigs[name]
        table = _fit_table(site, name, calibration, data)
        if "fit" in rig:
            del rig["fit"]
        if isinstance(rig, InlineTable):
            rig["fit"] = _inline(table)
            continue
        written = tomlkit.table()
        written.add(
            tomlkit.comment("From `rigwatch fit`. These values stand in for the rig's own.")
        )
        parameters = table.pop("parameters")
        written.update(table)
        written["parameters"] = {key: _inline(one) for key, one in parameters.items()}
        rig["fit"] = written.add(tomlkit.nl())
    return tomlkit.dumps(document)


def _fit_table(
    site: Site, name: str, calibration: Calibration, data: Sequence[str]
) -> dict[str, Any]:
    declared = site.rigs[name].type.parameters
    fitted, held_out = (
        max(calibration.after.values()),
        max(calibration.held_out.values(), default=None),
    )

    def quantity(number: float, digits: int, unit: str) -> float | str:
        return f"{number:.{digits}g} {unit}" if unit else float(f"{number:.{digits}g}")

    table: dict[str, Any] = {
        "data": list(data),
        "start": format_time(calibration.span[0], site.place.zone),
        "end": format_time(calibration.span[1], site.place.zone),
        "samples": calibration.samples,
        "rmse": round(fitted, 3),
        **({} if held_out is None else {"held_out_rmse": round(held_out, 3)}),
        "margin": quantity(max(2 * fitted, 2 * (held_out or 0), _LEAST_MARGIN), 2, "K"),
    }
    table["parameters"] = {
        key: {
            "value": quantity(one.value, 5, declared[key].unit),
            "uncertainty": quantity(one.uncertainty, 2, declared[key].unit),
        }
        for key, one in calibration.parameters.items()
    }
    return table


def _inline(table: Mapping[str, Any]) -> InlineTable:
    inline = tomlkit.inline_table()
    inline.update({k: _inline(v) if isinstance(v, dict) else v for k, v in table.items()})
    return inline
