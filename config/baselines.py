"""A rig's baseline and its maintenance log, as the site file holds them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from config.problems import Keys, Problems
from config.schema import FitTable, MaintenanceTable
from config.site import Site
from daq.clock import format_time, parse_time
from daq.errors import InputError
from models.uncertainty.baseline import Baseline, Maintenance, NoiseLevels, ResidualLevels

if TYPE_CHECKING:  # every command reads this module, and few of them write a site file
    from tomlkit.items import InlineTable


def read_baseline(fit: FitTable | None, zone: tzinfo) -> Baseline | None:
    """The baseline in a rig's `fit` table, if it has one."""
    if not (fit and fit.baseline):
        return None
    table, noise, span = fit.baseline, None, None
    if table.noise:
        levels = {name: ResidualLevels(**dict(row)) for name, row in table.noise.residuals.items()}
        learnt: dict[str, Any] = dict(table.noise) | {"residuals": levels}
        noise = NoiseLevels(**learnt)
    with suppress(InputError):  # these keys have always been free text
        span = parse_time(fit.start or "", zone), parse_time(fit.end or "", zone)
    return Baseline(table.scatter, table.gustiness, table.errors, noise, span)


def baseline_table(baseline: Baseline) -> dict[str, Any]:
    """What `read_baseline` reads. The span is the fit's own."""
    table: dict[str, Any] = {"scatter": baseline.scatter, "gustiness": baseline.gustiness}
    table["errors"] = {name: list(row) for name, row in baseline.errors.items()}
    if noise := baseline.noise:
        residuals = {
            name: inline_table(levels._asdict()) for name, levels in noise.residuals.items()
        }
        systematic = {name: list(sizes) for name, sizes in noise.systematic.items()}
        table["noise"] = noise._asdict() | {"residuals": residuals, "systematic": systematic}
    return table


def read_maintenance(
    problems: Problems, keys: Keys, entries: Sequence[MaintenanceTable], zone: tzinfo
) -> tuple[Maintenance, ...]:
    """A rig's log in order of time. A time may be TOML's own, or text."""
    log = []
    for entry in entries:
        with problems.at(*keys, "maintenance"):
            log.append(Maintenance(parse_time(str(entry.time), zone), entry.action, entry.note))
    return tuple(sorted(log))


def site_with_maintenance(site: Site, rigs: Sequence[str], entry: Maintenance) -> str:
    """The site file's text with `entry` in the log of each of `rigs`."""
    import tomlkit
    from tomlkit.items import Array, InlineTable

    document: Any = tomlkit.parse(site.text)
    written = {"time": format_time(entry.time, site.place.zone), "action": entry.action}
    written |= {"note": entry.note} if entry.note else {}
    for name in rigs:
        rig = document["rigs"][name]
        if "maintenance" not in rig:
            rig["maintenance"] = tomlkit.array().multiline(not isinstance(rig, InlineTable))
        log = rig["maintenance"]
        log.append(inline_table(written) if isinstance(log, Array) else written)
    return tomlkit.dumps(document)


def inline_table(entries: Mapping[str, Any]) -> "InlineTable":
    """`entries` as a TOML table on one line, with any tables within it."""
    import tomlkit

    table = tomlkit.inline_table()
    table.update({k: inline_table(v) if isinstance(v, dict) else v for k, v in entries.items()})
    return table
