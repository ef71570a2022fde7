"""Recordings turned back into the scans of a site's devices."""

import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from config.columns import check_columns, scales_from
from config.site import Site
from daq.block import Piece, Pieces, pieces_of
from daq.errors import InputError
from daq.raw_rows import Cell, RawRows, laid_out
from daq.scan import Origin, Scan
from drivers.recordings import list_recordings
from drivers.recordings.siblings import Siblings
from services.analysis.file_rows import FileEnd, FileHead, FilePart, FileRows, file_parts
from services.analysis.joiner import Joiner
from services.analysis.read_ahead import reading_ahead
from services.analysis.spans import Span
from services.analysis.spool import Extent, Spool
from services.monitor.breaks import Breaks

# It is called with the name of a stage and the share of it that is done, from 0 to 1.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Recording:
    """Scans in order of time, and what is known of the files that they came from.

    The scans can be iterated more than once. `finished` has the unit of each channel whose file
    held converted values. `zones` says which zone was assumed for files that state none. `held`
    names the devices, if they are known without a pass through the scans. `breaks` are the times
    that the files do not cover.
    """

    scans: Iterable[Scan]
    warnings: list[str]
    files: list[str] = field(default_factory=list)
    finished: Mapping[str, str] = field(default_factory=dict)
    origin: Origin = Origin.IMPORTED
    zones: list[str] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    breaks: Breaks = field(default_factory=dict)

    @cached_property
    def extent(self) -> Extent:
        """The devices, the first and last time, and the number of scans."""
        if isinstance(self.scans, Spool) and self.scans.extent:
            return self.scans.extent
        return Extent().with_scans(self.scans)

    @property
    def devices(self) -> list[str]:
        """The devices that have at least one scan."""
        return self.held or self.extent.devices


class RowBlock(NamedTuple):
    """Rows that have the same channels: for each row its time, and a cell for each channel."""

    channels: list[str]
    rows: Iterable[tuple[float, Sequence[Cell]]]


@dataclass(frozen=True)
class ParsedTable:
    """A table in memory whose columns have been matched to a site's channels.

    `finished` has the unit of each channel whose values are converted already. The channels in
    `raw` are still to be converted. `files` names where the table came from.
    """

    name: str
    header: list[str]
    blocks: list[RowBlock]
    finished: Mapping[str, str]
    raw: set[str]
    warnings: list[str]
    files: list[str]
    uses_site_zone: bool


@contextmanager
def open_recording(
    site: Site,
    paths: Sequence[Path] | ParsedTable,
    start: float | None = None,
    end: float | None = None,
    progress: Progress = lambda *_: None,
    earlier: Recording | None = None,
    once: bool = False,
) -> Iterator[Recording]:
    """Opens files, folders or a parsed table as one recording, joined to any `earlier` scans.

    Files may overlap, and each may hold only some of the channels. Every file is read, and any
    error is raised, before this returns. The scans wait on disk.

    If the scans are needed only `once`, they are converted as they are taken. The recording then
    has no `extent`, and may gain warnings after its last scan.
    """
    named = paths.name if isinstance(paths, ParsedTable) else ", ".join(map(str, paths))
    with ExitStack() as stack:
        with _scratch_work():
            joiner = stack.enter_context(closing(Joiner(site, start, end)))
            files = _Files(site, joiner, earlier)
            if isinstance(paths, ParsedTable):
                files.add_table(paths)
            else:
                recordings = list_recordings(paths)
                siblings = Siblings(recordings, site.recording.for_file)
                read = partial(file_parts, site, siblings=siblings)
                with reading_ahead(recordings, read) as parts_of:
                    for path in recordings:
                        is_named = path in paths or len(recordings) == 1
                        files.add(path, parts_of(path), is_named, progress)
            recording = files.recording(named)
            if not recording.held:
                within = " between --from and --to" if start or end else ""
                why = "".join(f"\n{warning}" for warning in recording.warnings[:3])
                raise InputError(f"there are no readings in {named}{within}.{why}")
            if not once:
                spool = Spool(stack.enter_context(tempfile.TemporaryFile()))
                spool.write(_Once(_converting(recording.scans, joiner.count, progress)))
                joiner.close()
                recording = replace(recording, scans=spool)
        yield recording


class _Once(Pieces):
    """Scans that can be taken only once."""

    def __init__(self, pieces: Iterator[Piece]) -> None:
        self._pieces = pieces

    def pieces(self) -> Iterator[Piece]:
        return self._pieces


def _converting(scans: Iterable[Scan], count: int, progress: Progress) -> Iterator[Piece]:
    done = 0
    for piece in pieces_of(scans):
        progress("converting", done / count)
        done += len(piece)
        yield piece


@contextmanager
def _scratch_work() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"cannot work in {tempfile.gettempdir()}: {error}. TMPDIR names another folder."
        ) from None


def with_faults(site: Site, recording: Recording, faults: Sequence[str]) -> Recording:
    """The recording with faults injected. With any fault, it is all held in memory."""
    if not faults:
        return recording
    from simulator.fault_injection import inject_faults  # which is slow to import
    from simulator.faults import parse_fault

    _, first, last, _ = recording.extent
    scans = inject_faults(
        site, list(recording.scans), [parse_fault(f, site, first, last) for f in faults]
    )
    warning = f"these readings have been changed by {', '.join(faults)}."
    return replace(recording, scans=scans, warnings=[*recording.warnings, warning], held=[])


@contextmanager
def reporting(recording: Recording, warn: Callable[[Iterable[str]], None]) -> Iterator[Recording]:
    """Passes on the recording's warnings now, and afterwards those that its scans have added."""
    warn([*recording.warnings, *recording.zones])
    count = len(recording.warnings)
    yield recording
    warn(recording.warnings[count:])


class _Files:
    """Passes each file's rows to the joiner, and collects the warnings about the files."""

    def __init__(self, site: Site, joiner: Joiner, earlier: Recording | None) -> None:
        self._site, self._joiner = site, joiner
        self._warnings: list[str] = []
        self._header: dict[str, None] = {}
        self._present: set[str] = set()
        self._raw: set[str] = set()
        self._finished: dict[str, str | None] = {}
        self._origins: set[Origin] = set()
        self._used: list[str] = []
        self._unzoned: list[str] = []
        self._unrelated: list[Path] = []
        if earlier:
            self._add_scans(earlier)

    def add(
        self, path: Path, parts: Iterator[FilePart], is_named: bool, progress: Progress
    ) -> None:
        """Takes one file. If it only lies in a folder and is not the site's, it is left out."""
        try:
            head = next(parts)
        except InputError as error:
            if is_named:
                raise
            self._warnings.append(f"{error} It is left out.")
            return
        assert isinstance(head, FileHead)
        self._header |= dict.fromkeys(name[:60] for name in head.header[:60] if name)
        self._hold(head.channels, head.finished)
        self._raw |= head.raw
        self._warnings += head.warnings
        if not head.channels:
            self._unrelated += [path] * is_named
            self._warnings.append(f"{path} has none of the site's columns, and is left out.")
            return
        ends: list[FileEnd] = []

        def rows() -> Iterator[RawRows]:
            for part in parts:
                if isinstance(part, FileRows):
                    progress(f"reading {path.name}", part.share)
                    yield part.rows
                elif isinstance(part, FileEnd):
                    ends.append(part)

        if self._joiner.add(head.channels, rows(), head.is_sparse):
            self._used.append(path.name)
            self._unzoned += [path.name] * ends[0].uses_site_zone
            self._origins.add(ends[0].origin)
        self._warnings += ends[0].warnings

    def add_table(self, table: ParsedTable) -> None:
        """Takes a table in place of files."""
        self._header |= dict.fromkeys(name[:60] for name in table.header[:60] if name)
        self._raw |= table.raw
        for channels, rows in table.blocks:
            self._hold(channels, table.finished)
            self._joiner.add(channels, laid_out(rows, len(channels)))
        self._used += table.files
        self._unzoned += [table.name] * table.uses_site_zone
        self._warnings += table.warnings

    def recording(self, named: str) -> Recording:
        """Checks that no needed column is missing, and makes the recording."""
        site = self._site
        self._warnings += check_columns(site, self._present, self._raw, list(self._header), named)
        for path in self._unrelated:
            raise InputError(f"{path} has none of the site's columns.")
        # Anything simulated among them marks the whole.
        marks = (mark for mark in (Origin.SIMULATED, Origin.REPLAYED) if mark in self._origins)
        finished = {name: unit for name, unit in self._finished.items() if unit is not None}
        some = ", ".join(self._unzoned[:3]) + (", ..." if len(self._unzoned) > 3 else "")
        zones = [f"no time zone is stated in {some}, so the site's was used: {site.place.zone}."]
        origin = next(marks, Origin.IMPORTED)
        scans, zones = _Once(self._pieces(finished)), zones * bool(some)
        held, breaks = sorted(self._joiner.devices), self._joiner.spans.breaks()
        return Recording(scans, self._warnings, self._used, finished, origin, zones, held, breaks)

    def _pieces(self, finished: Mapping[str, str]) -> Iterator[Piece]:
        with _scratch_work():
            yield from self._joiner.pieces(scales_from(self._site, finished))
        self._warnings.extend(
            f"{count} rows of {device} repeat an earlier row's time with other values. "
            "They are kept, but only the first at each time is judged."
            for device, count in self._joiner.clashes.items()
        )

    def _add_scans(self, earlier: Recording) -> None:
        channels, spans = list(self._site.channels), self._joiner.spans
        resumes = {(device, end) for device, gaps in earlier.breaks.items() for _, end in gaps}
        latest: dict[str, Span] = {}

        def rows() -> Iterator[tuple[float, list[Cell]]]:
            for names, scans in groupby(earlier.scans, key=attrgetter("channels")):
                self._hold(names, earlier.finished)
                for scan in scans:
                    device, readings = scan.device, dict(scan.readings())
                    span = None if (device, scan.time) in resumes else latest.get(device)
                    latest[device] = spans.extended(span, [device], scan.time)
                    yield scan.time, [readings.get(name) for name in channels]

        self._joiner.add(channels, laid_out(rows(), len(channels)), is_file=False)
        self._used += earlier.files
        self._origins.add(earlier.origin)

    def _hold(self, channels: Sequence[str], finished: Mapping[str, str]) -> None:
        """Notes that these channels are present, and in which unit their values are.

        A channel's raw values must have one unit in all files, or they could not be converted
        again.
        """
        self._present.update(channels)
        for name in channels:
            if self._finished.setdefault(name, finished.get(name)) != finished.get(name):
                raise InputError(
                    f"the raw values of {name!r} are not in one unit in all of these, so they "
                    "cannot be joined. Take them one at a time."
                )
