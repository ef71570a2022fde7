"""Writes a calibration into a site file, and leaves the rest of the file as the user had it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import tomlkit
from tomlkit.items import InlineTable

from config.baselines import baseline_table, inline_table
from config.site import Site
from daq.clock import format_time
from models.uncertainty.baseline import Baseline

if TYPE_CHECKING:  # it would load SciPy into the web service
    from models.fitting import FitResult

# The band's margin after a fit: twice the model's RMS error, and at least this, in kelvin.
_LEAST_MARGIN = 0.1
_OWN_COMMENT = "From `rigwatch fit`. These values stand in for the rig's own."


class Fit(NamedTuple):
    """What a fit learns about one rig: its parameters, and the baseline of its residuals.

    `whiteness` is of each target's innovations, on the data of the fit.
    """

    calibration: "FitResult"
    baseline: Baseline | None
    whiteness: Mapping[str, Mapping[str, float | None]] = {}


def rounded(calibration: "FitResult") -> dict[str, tuple[float, float]]:
    """Each parameter's value and uncertainty, rounded as the site file will have them."""
    parameters = calibration.parameters.items()
    return {
        k: (float(f"{fitted.value:.5g}"), float(f"{fitted.uncertainty:.2g}"))
        for k, fitted in parameters
    }


def periods_left_out(site: Site, calibration: "FitResult") -> list[dict[str, Any]]:
    """The periods that a fit left out, as the site file and `fit --json` list them."""
    return [
        {
            "start": format_time(period.start, site.place.zone),
            "end": format_time(period.end, site.place.zone),
            "cause": period.cause,
            "subjects": list(period.subjects),
        }
        for period in calibration.left_out
    ]


def site_with_fits(site: Site, fits: Mapping[str, Fit], data: Sequence[str]) -> str:
    """The site file's text with a new `fit` table for each rig in `fits`."""
    document = tomlkit.parse(site.text)
    rigs: Any = document["rigs"]
    for name, (calibration, baseline, _) in fits.items():
        rig = rigs[name]
        table = _fit_table(site, name, calibration, data)
        if baseline:
            table["baseline"] = baseline_table(baseline)
        if "fit" in rig:
            del rig["fit"]
        if isinstance(rig, InlineTable):
            rig["fit"] = inline_table(table)
            continue
        written = tomlkit.table()
        written.add(tomlkit.comment(_OWN_COMMENT))
        table["parameters"] = {
            key: inline_table(entry) for key, entry in table["parameters"].items()
        }
        written.update(table)
        rig["fit"] = written.add(tomlkit.nl())
    return with_lost_comments(tomlkit.dumps(document), site.text)


def site_with_fit_of(text: str, rig: str, source: str | None) -> str:
    """A site file's text with the `fit` table that a rig has in another. None gives it no fit."""
    document: Any = tomlkit.parse(text)
    table = document["rigs"][rig]
    table.pop("fit", None)
    if source is not None:
        # The other file's comments stay behind: they may have been changed or removed since.
        lines = source.split("\n")
        bare: Any = tomlkit.parse("\n".join(line for line in lines if not _is_users_comment(line)))
        fit = bare["rigs"][rig]["fit"]
        table["fit"] = inline_table(fit.unwrap()) if isinstance(table, InlineTable) else fit
    return with_lost_comments(tomlkit.dumps(document), text)


def with_lost_comments(text: str, before: str) -> str:
    """`text`, with each line of comment that it had `before` and has lost with a removed table.

    A comment goes back above the table that followed it.
    """
    old, lines = before.split("\n"), text.rstrip("\n").split("\n")
    lost = Counter(filter(_is_users_comment, old)) - Counter(lines)
    if not lost:
        return text
    for number, comment in enumerate(old):
        if lost[comment] > 0:
            lost[comment] -= 1
            heads = (line for line in old[number:] if line.startswith("[") and ".fit" not in line)
            head = next((line for line in heads if line in lines), None)
            lines.insert(len(lines) if head is None else lines.index(head), comment)
    return "\n".join(lines) + "\n"


def _is_users_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and _OWN_COMMENT not in line


def _fit_table(
    site: Site, name: str, calibration: "FitResult", data: Sequence[str]
) -> dict[str, Any]:
    declared = site.rigs[name].type.parameters
    fitted, held_out = (
        max(calibration.after.values()),
        max(calibration.held_out.values(), default=None),
    )

    def quantity(number: float, unit: str) -> float | str:
        return f"{number:g} {unit}" if unit else number

    table: dict[str, Any] = {
        "data": list(data),
        "start": format_time(calibration.span[0], site.place.zone),
        "end": format_time(calibration.span[1], site.place.zone),
        "samples": calibration.samples,
        "rmse": round(fitted, 3),
        **({} if held_out is None else {"held_out_rmse": round(held_out, 3)}),
        "margin": f"{max(2 * fitted, 2 * (held_out or 0), _LEAST_MARGIN):.2g} K",
    }
    if calibration.left_out:
        periods = tomlkit.array()
        periods.extend(map(inline_table, periods_left_out(site, calibration)))
        table["left_out"] = periods.multiline(True)
    if calibration.held:
        table["held"] = list(calibration.held)
    if calibration.overruled:
        table["forced"] = calibration.overruled
    table["parameters"] = {
        key: {
            "value": quantity(value, declared[key].unit),
            "uncertainty": quantity(uncertainty, declared[key].unit),
        }
        for key, (value, uncertainty) in rounded(calibration).items()
    }
    return table
