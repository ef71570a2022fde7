"""The options that the commands and `import rigwatch` share, and how each is checked.

Every command imports this module, so it imports the heavy ones late.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq.errors import InputError

if TYPE_CHECKING:
    from config.site import Site
    from drivers.recordings import Format

# How to read files, by the keys of a site file's [recording].
ReadOptions = Mapping[str, Any]
# The first and the last time, in seconds since 1970 UTC. None leaves that end open.
TimeRange = tuple[float | None, float | None]


def data_path(site: "Site", folder: Path | None) -> Path:
    """The data folder: `folder`, or by default rigwatch-data/NAME beside the site file."""
    from services.storage.folder import file_name

    return folder or site.path.parent / "rigwatch-data" / file_name(site.name)


def read_span(start: str | None, end: str | None, zone: tzinfo, exact: bool = False) -> TimeRange:
    """Parses --from and --to. A time with no offset is in `zone`.

    They bound a search, and may lie far beyond any data, unless they are to be `exact`.
    """
    from daq.clock import parse_end, parse_start, parse_time

    first = None if start is None else (parse_time if exact else parse_start)(start, zone)
    last = None if end is None else (parse_time if exact else parse_end)(end, zone)
    if first is not None and last is not None and last <= first:
        raise InputError("--to must come after --from.")
    return first, last


def checked_format(reading: ReadOptions) -> "Format":
    """The reading options as a `Format`. An error names each wrong option by its flag."""
    from config.problems import Problems
    from drivers.recordings import Format

    if reading.get("separator") in ("tab", "\\t"):
        reading = {**reading, "separator": "\t"}
    problems = Problems()
    layout = problems.read((), Format, reading)
    try:
        problems.raise_any()
    except InputError as error:
        lines = (line.partition(":") for line in str(error).splitlines())
        messages = (f"--{key.replace('_', '-')}:{rest}" for key, _, rest in lines)
        raise InputError("\n".join(messages)) from None
    assert layout is not None
    return layout


def with_options(site: "Site", reading: ReadOptions) -> "Site":
    """`site`, with the reading options in place of the same keys of its `[recording]`."""
    layout = checked_format(reading)
    changes = {key: getattr(layout, key) for key in reading}
    return replace(site, recording=site.recording.model_copy(update=changes))


def format_for(path: Path, reading: ReadOptions, site: "Site | None") -> "Format":
    """How to read one file: by the options alone, or as `site` would read it."""
    if site is None:
        return checked_format(reading)
    layout = with_options(site, reading).recording.for_file(path)
    return layout.model_copy(update={"timezone": layout.timezone or str(site.place.zone)})
