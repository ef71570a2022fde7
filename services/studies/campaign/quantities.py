"""A rig's figures and channels through one run, as measured and as its model expects them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from config.site import RigSpec, Site
from daq.block import GOOD, Block, pieces_of
from daq.errors import InputError, unknown
from daq.scan import Quality, Scan
from models import outdoors, sun
from models.arrays import Array, Mask
from models.detection.trend import PERFORMANCE_RATIO
from models.figures import Figure, Hourly, Measured, Ratio
from models.rig import Rig
from models.uncertainty.free_run import free_run
from models.uncertainty.pairing import RATIO, RATIO_FIGURE
from models.uncertainty.statistics import FigureStatistics, FigureTerms
from models.uncertainty.timeline import Frames, Policy, TimelineState

# A channel's good readings: their times, and their values.
ChannelReadings = tuple[Array, Array]


class Quantity(NamedTuple):
    """A figure at each sample. Its `rows` are a numerator and a denominator, or `Hourly` ones."""

    figure: Figure
    rows: Array

    @classmethod
    def of(cls, figure: Figure, measured: Measured) -> "Quantity":
        if isinstance(figure.over_run, Hourly):  # one night cannot have a whole run's hours
            figure = figure._replace(over_run=figure.over_run._replace(least=1))
            return cls(figure, np.atleast_2d(np.array(measured)))
        rows = measured[:2] if isinstance(measured, Ratio) else (measured, np.ones_like(measured))
        return cls(figure, np.array(rows))

    @property
    def known(self) -> Mask:
        return np.asarray(~np.isnan(self.rows).any(axis=0))

    def terms(self, span: slice) -> FigureTerms:
        rows = self.rows[:, span]
        is_hourly = isinstance(self.figure.over_run, Hourly)
        return FigureTerms([list(rows) if is_hourly else Ratio(rows[0], rows[1])], 0)


def responses(site: Site, spec: RigSpec | None) -> dict[str, Figure]:
    """All that can be compared: a rig's figures and measured roles, and the site's channels."""
    choices = {name: Figure(channel.unit, name) for name, channel in site.channels.items()}
    if spec is None:
        return choices
    roles = {role: Figure(spec.type.roles[role].unit, role) for role in spec.channels}
    ratios = {PERFORMANCE_RATIO: Figure("", "performance ratio")}
    ratios |= {RATIO: RATIO_FIGURE} if spec.reference else {}
    figures = {**spec.type.figures, **ratios}
    return figures | roles | choices | figures


def channel_readings(scans: Iterable[Scan], names: Collection[str]) -> dict[str, ChannelReadings]:
    """The good readings of those of the channels that have any."""
    parts: dict[str, list[Array]] = defaultdict(list)
    for piece in pieces_of(scans) if names else ():
        if isinstance(piece, Block):
            for columns in piece.devices:
                for place, name in enumerate(columns.channels):
                    if name in names:
                        good = columns.qualities[:, place] == GOOD
                        parts[name].append(
                            np.array([piece.time, columns.values[:, place]])[:, good]
                        )
            continue
        for scan in piece:
            for name, (_, value, quality) in scan.readings():
                if name in names and quality is Quality.GOOD:
                    parts[name].append(np.array([[scan.time], [value]], float))
    tables = {name: np.hstack(pieces) for name, pieces in parts.items()}
    return {name: (table[0], table[1]) for name, table in tables.items() if table.size}


def held_at(time: Array, readings: ChannelReadings, longest: float) -> Array:
    """The latest reading at each time, or NaN if that is over `longest` seconds old."""
    times, values = readings
    latest = np.maximum(np.searchsorted(times, time, side="right") - 1, 0)
    age = time - times[latest]
    return np.where((age >= 0) & (age <= longest), values[latest], np.nan)


class Course:
    """The samples of a run at a site with no rig. They are those of one of its `channels`."""

    def __init__(self, site: Site, time: Array, channels: Mapping[str, ChannelReadings]) -> None:
        self.site, self.time, self._channels = site, time, channels
        self.policy = Policy(longest_gap=max(1200.0, *(3 * d.every for d in site.devices.values())))
        self.spec: RigSpec | None = None
        steps = np.diff(time, prepend=time[0])
        self.steps = np.where(steps > self.policy.longest_gap, 0.0, steps)
        # Where there are readings to go by, and where the rig is also at work.
        self.recorded = self.working = np.ones(len(time), dtype=bool)

    @cached_property
    def is_dark(self) -> Mask:
        return outdoors.is_dark({"solar_elevation": sun.position(self.site.place, self.time)[0]})

    def measured(self, name: str) -> Quantity:
        """One of the `responses`, from the readings."""
        choices = responses(self.site, self.spec)
        if name not in choices:
            raise InputError(unknown("figure, role or channel", name, choices))
        return Quantity.of(choices[name], self._measured(name))

    def expected(self, name: str, spec: RigSpec | None) -> Quantity | None:
        """As `measured`, if the targets had read what the model of `spec` expects."""
        return None

    def over(self, quantity: Quantity, span: slice, counted: Mask) -> float:
        """A quantity's value over the `counted` samples of a span, by the rule of `check`."""
        totals, terms = FigureStatistics(), quantity.terms(span)
        when = counted[span], self.time[span], self.steps[span]
        totals.add(quantity.figure, terms, *when, self.site.place)
        estimate = totals.estimate(quantity.figure)
        return estimate[0] if estimate else np.nan

    def _measured(self, name: str) -> Measured:
        if name not in self._channels:
            return np.full(len(self.time), np.nan)
        held = held_at(self.time, self._channels[name], self.policy.longest_gap)
        return np.where(self.working, held, np.nan)


class RigCourse(Course):
    """The samples of one rig."""

    def __init__(
        self, site: Site, spec: RigSpec, frames: Frames, channels: Mapping[str, ChannelReadings]
    ) -> None:
        super().__init__(site, frames.time, channels)
        self.spec: RigSpec = spec
        self.policy, self._rig = spec.policy, spec.type(spec.setup)
        self._timeline = TimelineState().advance(self._rig, spec.policy, frames)
        self._inputs, self.steps = self._timeline.inputs, self._timeline.steps
        self.recorded = self._timeline.warm
        self.working = np.array([reason is None for reason in self._timeline.idle])
        if works_by_night(spec) and not spec.setup.number("by_day", 0.0):
            self.working &= self.is_dark

    def expected(self, name: str, spec: RigSpec | None) -> Quantity | None:
        rig, outputs = self._rig, self._outputs
        if spec and spec.type is self.spec.type and spec.setup != self.spec.setup:
            rig = spec.type(replace(self.spec.setup, parameters=spec.setup.parameters))
            outputs = free_run(rig, self._timeline)
        played = (role for role, names in self.spec.channels.items() if name in (role, *names))
        values: Measured | None = None
        if outputs and name in rig.figures:
            values = rig.measure(self._as_modelled(rig, outputs), outputs).get(name)
        elif (role := next(played, None)) in rig.targets and role in outputs:
            values = np.where(self.working, outputs[role], np.nan)
        figure = responses(self.site, self.spec)[name]
        return None if values is None else Quantity.of(figure, values)

    @cached_property
    def _outputs(self) -> dict[str, Array]:
        return free_run(self._rig, self._timeline)

    def _measured(self, name: str) -> Measured:
        rig, inputs, unknown = self._rig, self._inputs, np.full(len(self.time), np.nan)
        if name in rig.figures:
            return (
                rig.measure(inputs, self._outputs).get(name, unknown) if self._outputs else unknown
            )
        if name == RATIO and (reference := self.spec.built_reference()):
            return reference.ratio(rig.compared(inputs), inputs)
        if name == PERFORMANCE_RATIO:
            measured = np.where(self.working, rig.performance(inputs), np.nan)
            return Ratio(measured, rig.performance(self._as_modelled(rig, self._outputs)))
        if name in self.spec.channels and name not in self._channels:
            return np.where(self.working, inputs[name], np.nan)
        return super()._measured(name)

    def _as_modelled(self, rig: Rig, outputs: Mapping[str, Array]) -> dict[str, Array]:
        """The inputs with the model's targets. A slow one has the errors of days, so it stays."""
        targets = [role for role in rig.targets if role in rig.setup.measured and role in outputs]
        quick = [role for role in targets if role not in rig.slow_targets] or targets
        return self._inputs | {role: outputs[role] for role in quick}


def works_by_night(spec: RigSpec) -> bool:
    """Whether the rig's totals are by night, and not by day."""
    return any(figure.over_run == "nightly" for figure in spec.type.figures.values())
