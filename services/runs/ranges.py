"""What can be done with a range of stored readings: mark it, or list it as a run."""

from dataclasses import replace
from datetime import tzinfo
from typing import Any

from daq.clock import SYSTEM_CLOCK, Clock, format_time, storable
from daq.errors import InputError
from services.runs.recorded import present
from services.runs.stored import StoredRun
from services.storage.folder import DataFolder
from services.storage.marks import Kind, Mark, Marks
from services.storage.run_catalog import Catalog, Run, Version
from services.wording import one_line


def mark_range(
    folder: DataFolder,
    stored: StoredRun,
    kind: Kind,
    text: str,
    who: str,
    clock: Clock = SYSTEM_CLOCK,
) -> Mark:
    """Excludes or annotates the span of `stored`. An exclusion's `text` is its reason."""
    if not (text := one_line("reason" if kind == "exclusion" else "note", text, 1000)):
        raise InputError("say why it is excluded." if kind == "exclusion" else "the note is empty.")
    span, made = _recorded_span(folder, stored, clock), round(clock.time())
    mark = Mark(0, stored.run.source, kind, *span, text, one_line("name", who), made)
    return Marks(folder.marks).add(mark)


def run_of_range(
    folder: DataFolder, stored: StoredRun, name: str, clock: Clock = SYSTEM_CLOCK
) -> Run:
    """Lists the span of `stored` as a run. It shares the readings, their results and marks."""
    whole, version = stored.run, Version("recorded", clock.time(), stored.site.text)
    is_import = whole.started_by == "import"
    if stored.version.store:
        version = replace(
            stored.version,
            how="imported" if is_import else "recorded",
            made=version.made,
            readings="",
            warnings=(),
            why=f"a range of {stored.label}",
            part_of=whole.source,
        )
    span = _recorded_span(folder, stored, clock)
    run = Run(name, "import" if is_import else "hand", whole.origin, *span, [version])
    return Catalog(folder.catalog).add(run)


def mark_document(mark: Mark, zone: tzinfo) -> dict[str, Any]:
    """A mark as JSON, with its times in `zone`."""
    return {
        "id": mark.id,
        "kind": mark.kind,
        "start": format_time(mark.start, zone),
        "end": format_time(mark.end, zone),
        "text": mark.text,
        "who": mark.who,
        "made": format_time(mark.made, zone),
        "removed": bool(mark.removed),
    }


def _recorded_span(folder: DataFolder, stored: StoredRun, clock: Clock) -> tuple[float, float]:
    """The span up to now at most, so that nothing is said of readings that are still to come."""
    span = stored.after, stored.end
    if not (any(stored.store.scans(*span)) or any(stored.store.rollups(*span, ()))):
        raise InputError("there are no readings in that range.")
    if stored.version.store:
        return stored.start, stored.end
    end = min(stored.end, max(present(folder, clock)[1], stored.start))
    return storable(stored.start, "the start of a range"), end
