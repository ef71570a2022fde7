"""Site files and presets: `load_site`, `example_site` and `solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol, runtime_checkable

from config import loading
from config.registry import example_sites
from config.site import Site
from daq.errors import InputError, unknown
from rigwatch._arguments import PathArgument, as_path, as_values, warn
from services.analysis.solve import solve_document
from services.studies.subject import Subject, open_subject


@runtime_checkable
class HasSite(Protocol):
    """A result that holds a site, as that of `fit` does."""

    @property
    def site(self) -> Site: ...


SiteArgument = PathArgument | Site | HasSite


def load_site(path: PathArgument) -> Site:
    """Loads a site file. An `InputError` lists all of its mistakes, one on each line.

    >>> import rigwatch
    >>> site = rigwatch.load_site(rigwatch.example_site("radiators"))
    >>> list(site.rigs), site.channels["air"].unit
    (['black', 'white'], 'degC')
    """
    site = as_site(path)
    return replace(site, path=site.path.absolute())  # the user may change folder later


def as_site(site: SiteArgument) -> Site:
    """The site that an argument stands for. A path is loaded."""
    if isinstance(site, Site):
        return site
    if isinstance(site, HasSite) and isinstance(site.site, Site):
        return site.site
    loaded = loading.load_site(as_path(site, "the site file"))
    warn(loaded.doubts())
    return loaded


def example_site(name: str) -> Path:
    """The path of a site file that comes with rigwatch. Copy the file before you edit it.

    >>> import rigwatch
    >>> rigwatch.example_site("fhw-graz").name
    'fhw-graz.toml'
    """
    examples = example_sites()
    if (stem := str(name).removesuffix(".toml")) not in examples:
        raise InputError(unknown("example", stem, examples))
    return examples[stem]


def as_subject(source: SiteArgument, rig: str | None) -> Subject:
    """The rig that an argument stands for. A string may name a preset or an example."""
    is_name = isinstance(source, str) and not as_path(source, "the preset or site").suffix
    subject = open_subject(str(source) if is_name else as_site(source), rig)
    warn(subject.notes)
    return subject


def solve(preset: SiteArgument, rig: str | None = None, **values: object) -> dict[str, float]:
    """Finds a rig's steady state, and returns what `rigwatch solve --json` prints.

    The keywords are roles and parameters. Each value is a number in rigwatch's units (°C, %, m/s,
    W/m², L/min) or a string with a unit. The preset gives the rest. In its place may be a site,
    with the name of a `rig` if it has several.

    >>> import rigwatch
    >>> plate = rigwatch.solve("radiator", temp_air="68 degF", relative_humidity=40, flow=0)
    >>> plate["temp_surface"] < 20  # the night sky cools it below the air
    True
    """
    return solve_document(as_subject(preset, rig).preset, as_values(values))
