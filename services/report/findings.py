"""Gathers all that a report says of one run.

The residuals and the events are the stored ones. The figures come from running the monitor again,
because a store keeps only their totals, and not their parts.
"""

import hashlib
import math
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from config.site import RigSpec
from daq.errors import InputError
from daq.results import Event, Prediction, Result
from daq.scan import Scan
from daq.store.schema import pack
from models.detection.tracker import figures_of
from models.evaluation.breakdown import Breakdown
from models.figures import Figure
from services.alarms.documents import true_cause_document
from services.alarms.operator_actions import OperatorActions
from services.analysis.check import results_of, summarise
from services.analysis.recording import Progress, Recording
from services.plots.table import Estimate
from services.report.agreement import RigTally, TargetTally
from services.report.coverage import Coverage
from services.runs.stored import StoredRun
from services.runs.verdict import verdict_document
from services.storage.marks import Mark
from services.storage.series import rig_series
from services.storage.traces import Trace, blocks_of, channel_traces

STEPS_A_CHART = 480
_KILOWATTS_FROM = 10_000.0


@dataclass(frozen=True)
class RigFindings:
    """All that a report says of one rig.

    `figures` are those that have a value, as `check --json` gives them. `series` is for charts.
    """

    spec: RigSpec
    figures: dict[str, dict[str, Any]]
    breakdown: Breakdown
    tally: RigTally
    series: dict[str, Any]

    @property
    def name(self) -> str:
        return self.spec.name

    @cached_property
    def declared(self) -> dict[str, Figure]:
        """Every figure that it can have, with the unit in which it is shown."""
        figures = figures_of(self.spec.type, self.spec.reference is not None).items()
        return {k: x._replace(unit="kW") if k in self._in_kilowatts else x for k, x in figures}

    @cached_property
    def _in_kilowatts(self) -> set[str]:
        figures = self.figures.items()
        return {k for k, x in figures if x["unit"] == "W" and abs(x["value"]) >= _KILOWATTS_FROM}

    def scale(self, name: str) -> float:
        """The factor from a figure's own unit to the one in which it is shown."""
        return 1e-3 if name in self._in_kilowatts else 1.0

    def estimate(self, name: str, days: Iterable[date] | None = None) -> Estimate | None:
        """A figure as it is shown, over some nights or days. By default it is over the run."""
        figure = self.figures.get(name)
        found = (figure["value"], figure["uncertainty"]) if figure else None
        found = found if days is None else self.breakdown.figure(name, days)
        return Estimate(*(self.scale(name) * part for part in found)) if found else None

    def caption(self, text: str) -> str:
        """A caption that names the rig."""
        return f"{rig_title(self.name)}: {text}"

    @property
    def targets(self) -> dict[str, TargetTally]:
        """The targets that were compared with the model, in the order of their declaration."""
        tallies = self.tally.targets
        return {role: tallies[role] for role in self.spec.type.targets if role in tallies}

    def label(self, role: str) -> str:
        """A role in words, such as "outlet"."""
        return self.spec.type.roles[role].label.removeprefix("the ")

    def quantity(self, role: str) -> str:
        """What a role measures, such as "outlet temperature"."""
        return self.label(role) + " temperature" * (self.unit(role) == "degC")

    def unit(self, role: str) -> str:
        return self.spec.type.roles[role].unit


@dataclass(frozen=True)
class RunFindings:
    """All that a report says of one run. `digest` is the SHA-256 of its stored scans."""

    stored: StoredRun
    start: float
    end: float
    scans: int
    digest: str
    verdict: dict[str, Any]
    events: list[Event]
    rigs: dict[str, RigFindings]
    traces: dict[str, Trace]
    coverage: Coverage

    @property
    def alarms(self) -> list[Event]:
        return [event for event in self.events if event.level == "alarm"]

    @property
    def marks(self) -> list[Mark]:
        """The exclusions and annotations that are in force."""
        return [mark for mark in self.stored.marks if not mark.removed]

    @property
    def zone(self) -> str:
        """The site's time zone. A name such as Etc/GMT-2 has the opposite of the usual sign."""
        name = str(self.stored.site.place.zone)
        return re.sub(r"^Etc/GMT([-+])", lambda m: "UTC+" if m[1] == "-" else "UTC−", name)

    def clock(self, time: float) -> str:
        """A time on the site's clock, to the minute."""
        return f"{datetime.fromtimestamp(time, self.stored.site.place.zone):%Y-%m-%d %H:%M}"

    def remarks_on(self, event: Event) -> str:
        """What people have since said of an alarm: its true cause, and whether it is excluded."""
        return self._remarks.get(event.id, "")

    @cached_property
    def _remarks(self) -> dict[str, str]:
        remarks = {}
        for alarm in self.verdict["alarms"]:
            found = (alarm["true_cause"] or {}).get("words", "").rstrip(".")
            said = [f"{found[:1].upper()}{found[1:]}."] * bool(found)
            remarks[alarm["id"]] = " ".join(
                said + ["It lies in an excluded range."] * alarm["excluded"]
            )
        return remarks


def gather(stored: StoredRun, logbook: Path, now: float, progress: Progress) -> RunFindings:
    """Reads a run. It may be empty, unless it was cut to a span."""
    site, run = stored.site, stored.run
    try:
        recording = stored.recording()
        _, first, last, count = recording.extent
    except InputError:
        if (stored.start, stored.end) != (run.start, run.end or math.inf) or math.isinf(run.start):
            raise
        recording, first, last, count = Recording((), []), run.start, run.start, 0
    # Time before the first reading or after the last counts as uncovered, if the run claims it.
    start = stored.start if math.isfinite(stored.start) else first
    end = stored.end if stored.end <= max(now, last) else last
    step = (end - start) / STEPS_A_CHART
    coverage, digest = Coverage(site, start, end), hashlib.sha256()

    def watched(scans: Iterable[Scan]) -> Iterator[Scan]:
        for number, scan in enumerate(coverage.passing(scans)):
            digest.update(struct.pack("<d", scan.time) + pack(scan))
            if not number % 4096:
                progress(f"reading {stored.label}", number / count)
            yield scan

    traces = channel_traces(site, blocks_of(watched(recording.scans)), site.channels, step)
    rigs = _rigs(stored, recording if count else None, step, progress)
    found = OperatorActions(site, stored.store, logbook).states().true_causes
    causes = {key: true_cause_document(action, site.place.zone) for key, action in found.items()}
    parts = verdict_document(stored, causes), stored.events(), rigs, traces, coverage
    return RunFindings(stored, start, end, count, digest.hexdigest(), *parts)


def rig_title(name: str) -> str:
    """A rig's name at the start of a heading or a caption. `init` calls a rig just "rig"."""
    return "The rig" if name == "rig" else f"Rig {name}"


def thinned(spec: RigSpec, predictions: Iterable[Prediction], step: float) -> dict[str, Any]:
    """A rig's series for a chart, with the extremes of its readings and of its residuals."""
    return rig_series(spec, ((row, None) for row in predictions), step, float)


def _rigs(
    stored: StoredRun, recording: Recording | None, step: float, progress: Progress
) -> dict[str, RigFindings]:
    site, breakdowns = stored.site, {}
    for name, spec in site.rigs.items():
        reference = spec.built_reference()
        breakdowns[name] = Breakdown(spec.type(spec.setup), reference.rig if reference else None)
    observers = {name: breakdown.observe for name, breakdown in breakdowns.items()}

    def results(recording: Recording) -> Iterator[Result]:
        _, first, last, _ = recording.extent
        for result in results_of(site, recording, False, observers):
            if result.kind == "summary":
                progress(f"judging {stored.label}", (result.time - first) / max(last - first, 1))
            yield result

    outcome = summarise(site, results(recording) if recording and site.rigs else ())["rigs"]
    rigs = {}
    for name, spec in site.rigs.items():
        tally = RigTally(breakdowns[name].periods)
        series = thinned(spec, tally.passing(stored.predictions(name)), step)
        figures = {k: x for k, x in outcome[name]["figures"].items() if x["value"] is not None}
        rigs[name] = RigFindings(spec, figures, breakdowns[name], tally, series)
    return rigs
