"""Sums up stored runs as a table with a row for each night or day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from config.site import Site
from daq.errors import InputError, unknown
from daq.results import Event
from models import outdoors, sun
from models.arrays import Mask
from services.analysis.fit import frames_by_rig
from services.analysis.recording import Progress
from services.runs.stored import StoredRun, open_run
from services.runs.treatments import runs_named
from services.storage.folder import DataFolder
from services.storage.run_catalog import EVERY_RIG, Catalog, Run
from services.studies.campaign import table
from services.studies.campaign.observations import WEATHER_COLUMNS
from services.studies.campaign.quantities import (
    Course,
    Quantity,
    RigCourse,
    channel_readings,
    held_at,
    responses,
    works_by_night,
)
from services.studies.campaign.question import MODEL, WEATHER, Question
from services.wording import counted, listed

# A night is incomplete with less than this share of a usual night's readings: for a mean, and for
# a total, which every missing hour lowers.
_ENOUGH_FOR_A_MEAN, _ENOUGH_FOR_A_TOTAL = 0.5, 0.9
# An alarm is a night's alarm if it lasts for this share of it.
_ALARMED = 0.05
_COLUMN = "control"


class _Night(NamedTuple):
    """One rig's night in one run. `cover` is the share of it that has readings."""

    number: int
    run: str
    rig: str
    treatment: str
    span: tuple[float, float]
    cover: float
    hours: float
    values: dict[str, float]
    alarms: list[str]


def nights_of(
    site: Site,
    folder: DataFolder,
    names: Sequence[str],
    question: Question,
    progress: Progress = lambda *_: None,
) -> tuple[table.NightTable, Question]:
    """The table of the runs with these names, or of all labelled runs, and the question for it.

    Each run is read with the site file that was kept with it. The model's expectation takes its
    parameters from `site`, so that it is the same yardstick for every treatment.
    """
    catalog = Catalog(folder.catalog)
    runs = runs_named(catalog, names) if names else catalog.runs() or [catalog.get("")]
    plan = _Plan(site, runs, question)
    nights: list[_Night] = []
    notes, unlabelled = [], [run.name for run in runs if not plan.treatments(run)]
    for done, run in enumerate(runs):
        progress("summing up the runs", done / len(runs))
        if treatments := plan.treatments(run):
            with open_run(site, folder, run.name) as stored:
                found = list(plan.nights(stored, treatments))
            nights += found
            notes += [f"the run {run.name!r} has no {plan.response}."] * (not found)
    if not nights:
        raise InputError(
            f"none of the runs has a value of {plan.response}. Try another --response."
        )
    if unlabelled:
        left_out = counted(len(unlabelled), "run")
        notes.append(f"left out {left_out} with no treatment: {listed(unlabelled)}.")
    nights.sort(key=lambda night: (night.number, night.span))
    asked = replace(
        question, response=plan.response, control=plan.control_column, rigs=(), per=None
    )
    return plan.table(nights, notes), asked


class _Plan:
    """What to take from each run."""

    def __init__(self, site: Site, runs: Sequence[Run], question: Question) -> None:
        self._site, self._question = site, question
        # A rig and a channel may have one name. A channel is then compared with the channel.
        is_channel = {question.control, question.response} <= site.channels.keys()
        self._control_rig = (
            None if is_channel or question.control not in site.rigs else question.control
        )
        self.rigs = _chosen_rigs(site, runs, replace(question, control=self._control_rig))
        spec = site.rigs.get(self.rigs[0])
        choices = responses(site, spec)
        if question.response is None and spec is None:
            raise InputError("this site has no rig. Name a channel with --response.")
        self.response = question.response or next(iter(choices))
        self._covariates = [word for word in question.adjustments if word not in (WEATHER, MODEL)]
        for name in (self.response, *self._covariates):
            if name not in choices:
                raise InputError(unknown("figure, role or channel", name, choices))
            if name.casefold() in table.RESERVED:
                raise InputError(f"a campaign has its own column {name!r}. Rename that channel.")
        self._control = self._control_of(question.control)
        weather = [role for role in WEATHER_COLUMNS if spec and role in spec.channels]
        self._covariates = list(dict.fromkeys([*weather, *self._covariates]))
        self._figure = choices[self.response]
        self._units = {name: choices[name].unit for name in (self.response, *self._covariates)}
        is_taken = question.control in (*table.RESERVED, *self._units)
        self.control_column = _COLUMN if is_taken else question.control
        self._by_night = question.per == "night" or (
            not question.per and spec is not None and works_by_night(spec)
        )
        self._is_labelled = any(run.treatment(rig) for run in runs for rig in self.rigs)
        if not self._is_labelled and len(self.rigs) < 2 and not question.control:
            raise InputError(
                "no run has a treatment. Label them with `rigwatch runs label`, or compare one rig "
                "with another by --control."
            )

    def treatments(self, run: Run) -> dict[str, str]:
        """Each compared rig's treatment in a run. With no labels at all, it is what is compared."""
        if not self._is_labelled:
            is_rig = self._control_rig or len(self.rigs) > 1
            return {rig: rig if is_rig else self.response for rig in self.rigs}
        return {rig: label for rig in self.rigs if (label := run.treatment(rig))}

    def nights(self, stored: StoredRun, treatments: Mapping[str, str]) -> Iterator[_Night]:
        """The nights of one run."""
        if next(stored.scans(), None) is None:
            return
        site, scans, events = stored.site, stored.recording().scans, stored.events()
        wanted = {self.response, *self._covariates, *(self._control or ())} & site.channels.keys()
        channels = channel_readings(scans, wanted)
        courses: dict[str, Course] = {
            name: RigCourse(site, site.rigs[name], frames, channels)
            for name, frames in (frames_by_rig(site, scans) if site.rigs else {}).items()
        }
        if self.response in channels:
            courses[EVERY_RIG] = Course(site, channels[self.response][0], channels)
        for rig, treatment in treatments.items():
            control = courses.get(self._control[0] or rig) if self._control else None
            if rig in courses and (control or not self._control):
                try:
                    yield from self._rows(stored.run.name, treatment, courses[rig], control, events)
                except InputError as error:
                    raise InputError(f"in the run {stored.run.name!r}: {error}") from None

    def table(self, nights: Sequence[_Night], notes: list[str]) -> table.NightTable:
        """The nights as columns. Those that are incomplete are marked as left out."""
        for one, other in combinations(nights, 2):
            is_same = (one.number, one.rig) == (other.number, other.rig)
            if is_same and one.treatment != other.treatment and other.span[0] < one.span[1]:
                raise InputError(
                    f"the runs {one.run!r} and {other.run!r} overlap, but their treatments differ."
                )
        period, usual = "night" if self._by_night else "day", np.median([n.cover for n in nights])
        is_total = self._figure.over_run in ("nightly", "daily")
        least = usual * (_ENOUGH_FOR_A_TOTAL if is_total else _ENOUGH_FOR_A_MEAN)
        names = dict.fromkeys(name for night in nights for name in night.values)
        columns: dict[str, list[object]] = {
            period: [date(1970, 1, 1) + timedelta(night.number) for night in nights],
            table.RUN: [night.run for night in nights],
            table.RIG: [night.rig for night in nights],
            table.TREATMENT: [night.treatment for night in nights],
            table.HOURS: [night.hours for night in nights],
            **{name: [night.values.get(name, np.nan) for night in nights] for name in names},
            table.ALARMS: [" ".join(night.alarms) for night in nights],
            table.LEFT_OUT: ["incomplete" * bool(night.cover < least) for night in nights],
        }
        units = {name: self._units.get(name, self._figure.unit) for name in names}
        return table.NightTable(columns, units, "the runs", notes=notes)

    def _control_of(self, name: str | None) -> tuple[str, str] | None:
        """The control's rig, which is blank for the compared rig itself, and its quantity."""
        if name is None:
            return None
        site, response = self._site, self.response
        if self._control_rig is None:
            if name not in site.channels:
                raise InputError(
                    unknown("rig or channel", name, dict.fromkeys([*site.rigs, *site.channels]))
                )
            if name == response:
                raise InputError(f"{name} cannot be its own control.")
            return EVERY_RIG, name
        played = (role for spec, role in site.roles_of(response) if spec.name in self.rigs)
        response, spec = next(played, response), site.rigs[name]
        theirs = spec.channels.get(response)
        is_shared = theirs and theirs == site.rigs[self.rigs[0]].channels.get(response)
        is_channel = response in site.channels and not theirs and response not in spec.type.figures
        if is_shared or is_channel or response not in responses(site, spec):
            raise InputError(f"the rig {name} has no {response} of its own to compare with.")
        return name, response

    def _rows(
        self, run: str, treatment: str, course: Course, control: Course | None, events: list[Event]
    ) -> Iterator[_Night]:
        place, time, rig = course.site.place, course.time, course.spec.name if course.spec else ""
        response = course.measured(self.response)
        counted = course.recorded & response.known
        if self._question.per:
            counted &= course.is_dark == self._by_night
        recorded, quantities = course.recorded, {self.response: response}
        if control and self._control and self.control_column:
            figure, rows = control.measured(self._control[1])
            rows = np.where(control.recorded, rows, np.nan)
            gap = control.policy.longest_gap
            aligned = [held_at(time, (control.time, row), gap) for row in rows]
            quantities[self.control_column] = paired = Quantity(figure, np.array(aligned))
            recorded = recorded & (held_at(time, (control.time, control.recorded * 1.0), gap) > 0)
            counted &= paired.known
        if expected := course.expected(self.response, self._site.rigs.get(rig)):
            quantities[table.EXPECTED] = expected
        available = responses(course.site, course.spec)
        quantities |= {
            name: course.measured(name) for name in self._covariates if name in available
        }
        alarms = [event for event in events if self._concerns(event, course, control)]
        numbers = (place.night_number if self._by_night else place.day_number)(time)
        firsts = np.flatnonzero(np.diff(numbers, prepend=-np.inf)).tolist()
        for span in (slice(*ends) for ends in pairwise([*firsts, len(time)])):
            values = {name: course.over(one, span, counted) for name, one in quantities.items()}
            if np.isnan(values[self.response]):
                continue
            number, times = int(numbers[span.start]), time[span][counted[span]]
            causes = (
                event.cause
                for event in alarms
                if np.mean((event.start <= times) & (times <= (event.end or np.inf))) >= _ALARMED
            )
            yield _Night(
                number,
                run,
                rig,
                treatment,
                (times[0], times[-1]),
                self._cover(course, number, span, recorded),
                round(float(course.steps[span] @ counted[span]) / 3600, 2),
                values,
                list(dict.fromkeys(causes)),
            )

    def _concerns(self, event: Event, *courses: Course | None) -> bool:
        """Whether an event is an alarm of the compared rigs, or of a channel that is used."""
        specs = [course.spec for course in courses if course and course.spec]
        used = {name for spec in specs for names in spec.channels.values() for name in names}
        used |= {self.response, *self._covariates, *(self._control or ())}
        is_ours = event.rig in {spec.name for spec in specs} or not used.isdisjoint(event.channels)
        return event.level == "alarm" and is_ours

    def _cover(self, course: Course, number: int, span: slice, recorded: Mask) -> float:
        """The share of a night's dark hours, or of a day's light ones, that has readings."""
        place = course.site.place
        start = (number - place.longitude / 360 + self._by_night / 2) * sun.DAY
        grid = start + np.arange(150.0, sun.DAY, 300.0)
        dark = outdoors.is_dark({"solar_elevation": sun.position(place, grid)[0]})
        seconds, possible = course.steps[span] * recorded[span], np.mean(dark == self._by_night)
        if not possible:  # a polar night or day
            return float(seconds.sum()) / sun.DAY
        return float(seconds @ (course.is_dark[span] == self._by_night) / (possible * sun.DAY))


def _chosen_rigs(site: Site, runs: Sequence[Run], question: Question) -> list[str]:
    """The rigs whose treatments are compared. A site with no rig has one with no name."""
    for name in question.rigs:
        if name not in site.rigs:
            raise InputError(unknown("rig", name, site.rigs))
        if name == question.control:
            raise InputError(f"{name} cannot be its own control.")
    free = [name for name in site.rigs if name != question.control]
    users = [spec.name for spec, _ in site.roles_of(question.response or "") if spec.name in free]
    labelled = [name for name in free if any(name in run.treatments for run in runs)]
    chosen = list(dict.fromkeys(question.rigs)) or users[:1] or labelled
    if not chosen and len(free) > 1:
        raise InputError(f"name the rig to compare with --rig: {listed(free, last='or')}.")
    if site.rigs and not free:
        raise InputError(f"{question.control} cannot be its own control.")
    if len(chosen) > 1 and question.response in site.channels:
        raise InputError("to compare several rigs, give a figure or a role as the response.")
    return chosen or free or [EVERY_RIG]
