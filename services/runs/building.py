"""Imports and revises runs.

The scans and the monitor's results go into a new store. The run is listed when that is complete.
"""

import hashlib
import json
import re
import sqlite3
import time
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from config.site import Site
from daq.errors import InputError
from daq.store import Store
from daq.store.schema import DAY
from drivers.recordings import list_recordings
from services.analysis.check import BatchMonitor, batches
from services.analysis.recording import ParsedTable, Progress, Recording, open_recording
from services.monitor.state import load_state
from services.runs.reconverting import reconverted
from services.runs.recorded import present
from services.runs.stored import open_run
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog, Run, Version, check_span, checked_name
from services.wording import one_line

# The parts of a site file that cannot change a reading or a result.
_ASIDE = ("broker", "heartbeats", "notices", "recording", "runs", "weather", "web")


class BuildResult(NamedTuple):
    """The result of an import or a revision.

    `is_new` is false if nothing was added. `resumed` counts the scans that an interrupted attempt
    had already stored.
    """

    run: Run
    is_new: bool
    scans: int
    resumed: int
    warnings: Sequence[str]


def import_run(
    site: Site,
    folder: DataFolder,
    paths: Sequence[Path] | ParsedTable,
    name: str | None = None,
    span: tuple[float | None, float | None] = (None, None),
    progress: Progress = lambda *_: None,
) -> BuildResult:
    """Stores recordings as a run, together with the monitor's results.

    If `name` is that of an imported run, the files are added to it as its next version.
    """
    catalog = Catalog(folder.catalog)
    name = None if name is None else checked_name(name)
    with ExitStack() as stack:
        stack.enter_context(folder.locked("runs.lock"))
        run, earlier = catalog.find(name) if name else None, None
        if run and run.started_by != "import":
            raise InputError(f"{run.name!r} was recorded by the daemon. Choose another --name.")
        if run:
            stored = stack.enter_context(open_run(site, folder, _original(run)))
            earlier = replace(
                reconverted(stored.with_excluded(), site), files=list(stored.version.files)
            )
        recording = stack.enter_context(open_recording(site, paths, *span, progress, earlier))
        digests = [*(stored.version.digests if earlier else ()), *_digests(paths, recording)]
        version = replace(_version(site, recording), digests=list(dict.fromkeys(digests)))
        same = (
            r for r in catalog.runs() if any(v.readings == version.readings for v in r.versions)
        )
        run = run or next(same, None)
        if (
            run
            and not earlier
            and any(existing.store == version.store for existing in run.versions)
        ):
            return BuildResult(run, False, recording.extent.scans, 0, version.warnings)
        return _add(
            site, folder, run, name or _free_name(catalog, paths), recording, version, progress
        )


def revise_run(
    site: Site, folder: DataFolder, name: str, why: str = "", progress: Progress = lambda *_: None
) -> BuildResult:
    """Converts and monitors a run's raw values again with `site`, as the run's next version."""
    why = one_line("reason", why)
    with folder.locked("runs.lock"):
        run = Catalog(folder.catalog).get(name)
        if run.is_open(present(folder)[1]):
            raise InputError(f"{run.name!r} is still open. End it first, with `runs stop`.")
        with open_run(site, folder, _original(run)) as stored:
            recording = reconverted(stored.with_excluded(), site)
            original = stored.version
            version = replace(
                _version(site, recording),
                how="revised",
                readings=original.readings,
                files=original.files,
                digests=original.digests,
                warnings=[*original.warnings, *recording.warnings],
                why=why,
            )
            return _add(site, folder, run, run.name, recording, version, progress)


def _original(run: Run) -> str:
    """The reference of the newest version that is not a revision."""
    number = max(n for n, version in enumerate(run.versions, start=1) if version.how != "revised")
    return f"{run.name}@{number}"


def _digests(
    paths: Sequence[Path] | ParsedTable, recording: Recording
) -> Iterator[tuple[str, str]]:
    """The name and the SHA-256 of each file that was used. A pipe cannot be read again for one."""
    used = set(recording.files)
    for path in () if isinstance(paths, ParsedTable) else list_recordings(paths):
        if path.name in used and path.is_file():
            with suppress(OSError), path.open("rb") as file:
                yield path.name, hashlib.file_digest(file, "sha256").hexdigest()


def _version(site: Site, recording: Recording) -> Version:
    """Describes a new version.

    Its store is named by a hash of all that goes into it, so a second attempt finds the first.
    """
    raw, whole = hashlib.sha256(), hashlib.sha256()
    for scan in recording.scans:
        raw.update(
            repr(
                (scan.device, scan.time, sorted(zip(scan.channels, scan.raw, strict=True)))
            ).encode()
        )
        whole.update(
            repr(sorted(zip(scan.channels, scan.values, scan.qualities, strict=True))).encode()
        )
    settings = {
        key: section for key, section in tomllib.loads(site.text).items() if key not in _ASIDE
    }
    whole.update(raw.digest() + json.dumps(settings, sort_keys=True, default=str).encode())
    return Version(
        "imported",
        time.time(),
        site.text,
        f"{whole.hexdigest()[:20]}.sqlite",
        raw.hexdigest(),
        list(dict.fromkeys(recording.files)),
        [*recording.warnings, *recording.zones],
        dict(recording.finished),
        breaks=recording.breaks,
    )


def _add(
    site: Site,
    folder: DataFolder,
    run: Run | None,
    name: str,
    recording: Recording,
    version: Version,
    progress: Progress,
) -> BuildResult:
    _, first, last, scans = recording.extent
    warnings = [*recording.warnings, *recording.zones]
    if run and run.versions[-1].store == version.store:
        return BuildResult(run, False, scans, 0, warnings)
    check_span(Run(name, "import", recording.origin, first, last, ()))
    resumed = _build(site, recording, folder.runs / str(version.store), progress)
    catalog = Catalog(folder.catalog)
    if run is None:
        run = catalog.add(Run(name, "import", recording.origin, first, last, [version]))
    elif version.how == "imported":
        run = replace(run, origin=recording.origin, start=first, end=last)
        run = catalog.add_version(run, version)
    else:
        run = catalog.add_version(run, version)
    return BuildResult(run, True, scans, resumed, warnings)


def _build(site: Site, recording: Recording, path: Path, progress: Progress) -> int:
    """Fills a run's store, and returns how many scans an earlier attempt had stored.

    Each batch is stored with its results and the monitor's state, or not at all.
    """
    try:
        with Store(path) as store:
            meta = store.meta()
            done = resumed = int(meta.get("scans", 0))
            state = load_state(meta.get("monitor"))
            monitor = BatchMonitor(site, recording.devices, state, breaks=recording.breaks)
            meta = {"site": site.name, "origin": str(recording.origin)}
            for batch in batches(islice(recording.scans, done, None)):
                progress("judging and storing", done / recording.extent.scans)
                results, done = monitor.process(batch), done + len(batch)
                meta |= {"scans": str(done), "monitor": monitor.state.dump()}
                store.append(batch, results, meta)
                while store.compactor.compact(0.0):
                    pass
            while store.compactor.compact(-2 * DAY) or store.compactor.shrink():  # none will follow
                pass
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"cannot write {path}: {error}. The same command goes on from where this stopped."
        ) from None
    return resumed


def _free_name(catalog: Catalog, paths: Sequence[Path] | ParsedTable) -> str:
    first = paths.name if isinstance(paths, ParsedTable) else paths[0].absolute().stem
    stem = re.sub(r"[\W_]+", "-", first).strip("-")[:60].rstrip("-") or "run"
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if not catalog.find(name))
