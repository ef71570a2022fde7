"""Checks on a single channel or device that need no model: open, spiking, silent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from models.arrays import Array, Mask
from models.episodes import Debounce, Episode, clock_time
from models.quality.blocks import Trust
from models.quality.stuck import RestState, RowState

# Three bad readings close together raise the alarm, and twelve good ones in a row end it. A loose
# thermocouple that is open half the time is therefore one alarm, and a lone glitch is none.
_BAD_SHARE, _GOOD_SHARE = 1 / 3, 1 / 12
_MENDED_AFTER = 600.0
# A sensor that fails again within this many seconds of mending must then work for as long.
_RELAPSE = 2 * 3600.0
# An outlier is a spike once this many good ones have followed it. Spikes that come within an
# hour of each other are one alarm.
_SPIKE_PASSED, _SPIKES_OVER = 3, 3600.0
# Spikes that come more often than one scan in 15 are an open input, whose voltage floats about.
_OUTLIER_SHARE, _INLIER_SHARE = 1 / 4, 1 / 60
# A jump is this many kelvin more than the channel could have moved, and this many usual steps.
_JUMP, _JUMP_STEPS = 3.0, 6.0

# A slow channel is silent after this many of its usual intervals.
_SLOW_CHANNEL = 3.5


def may_jump(steps: Array, seconds: Array, fastest: float) -> Mask:
    """Which of a channel's steps are too large for it to have made them in their time."""
    return np.abs(steps) > _JUMP + fastest * seconds


@dataclass(slots=True)
class SensorCheck(RestState):
    """Finds one sensor open or spiking, from its own readings.

    `rest_trust` and `light_trust` are what the checks for stuck sensors and for dead pyranometers
    make of its latest reading.
    """

    bad: Debounce = field(default_factory=Debounce)
    rest_trust: int = Trust.SOUND
    light_trust: int = Trust.SOUND
    spike: Episode | None = None
    outlier: tuple[float, str] | None = None
    outlier_rate: float = 0.0
    good_in_a_row: int = 0
    last: tuple[float, float] | None = None
    jump: float = 0.0
    usual_step: float = 0.0
    mended: float = -math.inf

    def open_episodes(self) -> list[Episode]:
        return [episode for episode in (self.bad.episode, self.spike, self.stuck) if episode]

    @property
    def troubles(self) -> tuple[bool, bool]:
        """Whether it is under an alarm for bad readings, and whether it has had any of late."""
        return self.bad.episode is not None, self.bad.is_charged

    @property
    def is_sound(self) -> bool:
        """Whether no bad reading or jump is remembered."""
        is_troubled = self.outlier_rate or self.jump or self.outlier or self.bad.since is not None
        return bool(self.last and not is_troubled)

    def stays_open(self, outlier: bool) -> bool:
        """Whether it is under an alarm which one more bad reading would leave as it is."""
        is_full = self.bad.charge == 1 and (self.outlier_rate == 1 or not outlier)
        return bool(self.bad.episode and is_full)

    def see_ordinary(self, time: float, value: float, steps: Array, fastest: float) -> None:
        """Takes in good readings that end with `value` at `time`, by the sizes of their `steps`.

        It must be `is_sound`, and none of them `may_jump`.
        """
        if fastest < math.inf:
            self._learn(steps.tolist())
        self.last = time, value
        self.good_in_a_row += len(steps)

    def see_bad(
        self, name: str, time: float, symptom: str, zone: tzinfo, outlier: bool
    ) -> Iterator[Episode]:
        """Takes in a bad reading. An `outlier` was given and is wrong; any other is missing."""
        debounce, self.good_in_a_row = self.bad, 0
        self.outlier_rate = min(self.outlier_rate + outlier * _OUTLIER_SHARE, 1.0)
        debounce.update(time, 1.0 if self.outlier_rate == 1 else _BAD_SHARE, True)
        if debounce.due and debounce.since is not None:
            message = (
                f"{name} has been {symptom} since {clock_time(debounce.since, zone)}. "
                "Likely cause: an open or loose sensor. Check its wires and terminals."
            )
            episode = Episode("alarm", "sensor_open", (name,), debounce.since, time, message)
            debounce.episode = self.spike.revised(episode) if self.spike else episode
            self.spike = self.outlier = None
            yield debounce.episode
        elif outlier and not debounce.episode:
            self.outlier = time, symptom

    def see_good(
        self, name: str, time: float, value: float, fastest: float, zone: tzinfo
    ) -> list[Episode]:
        """Takes in a good reading. `jump` is then not zero if it may yet prove to be a spike.

        `fastest` is how far the channel can go in a second and be back in the next.
        """
        then, was = self.last or (time, value)
        self.last = time, value
        self.good_in_a_row += 1
        episodes: list[Episode] = []
        if self.outlier_rate:
            self.outlier_rate = max(self.outlier_rate - _INLIER_SHARE, 0.0)
        if self.bad.since is not None:
            proof = _RELAPSE if self.bad.since - self.mended < _RELAPSE else _MENDED_AFTER
            share = min(_GOOD_SHARE, (time - then) / proof if self.bad.episode else 1.0)
            if ended := self.bad.update(time, share, False):
                episodes.append(ended)
                self.mended = time
        if fastest < math.inf and self._jumped_back(value - was, fastest * (time - then)):
            episodes += self.see_bad(name, then, f"jumping to {was:.4g} and back", zone, True)
        if self.outlier and self.good_in_a_row >= _SPIKE_PASSED:
            episodes += self._see_spike(name, time, *self.outlier, zone)
        return episodes

    def _jumped_back(self, step: float, possible: float) -> bool:
        before, size, self.jump = self.jump, abs(step), 0.0
        if step * before < 0 and size > abs(before) / 2:
            return True
        if size <= _JUMP + possible or size <= _JUMP_STEPS * self.usual_step:
            self._learn([size])
        elif step * before <= 0:
            self.jump = step
        return False

    def _learn(self, sizes: list[float]) -> None:
        usual = self.usual_step
        for size in sizes:
            usual += (size - usual) / 10.0
        self.usual_step = usual

    def _see_spike(
        self, name: str, time: float, when: float, symptom: str, zone: tzinfo
    ) -> Iterator[Episode]:
        if not self.spike:
            message = (
                f"{name} was {symptom} at {clock_time(when, zone)}, and has recovered. That "
                "reading was not used. Likely cause: a loose contact or interference. "
                "Check its wires and its shield."
            )
            self.spike = Episode("alarm", "sensor_spike", (name,), when, time, message)
            yield self.spike
        elif time > when + _SPIKES_OVER:
            yield self.spike.ended(time)
            self.spike = self.outlier = None


@dataclass(slots=True)
class ArrivalCheck:
    """Finds that one channel has stopped, on a device whose channels arrive apart.

    `waited` is how long the device has gone on without it. `intervals` are its last two waits. If
    both were long, the channel is a slow one, and it may take longer.
    """

    heard: float
    waited: float = 0.0
    intervals: tuple[float, float] = (0.0, 0.0)
    silent: Episode | None = None

    def see_reading(self, time: float) -> Iterator[Episode]:
        """Takes in a scan that has the channel."""
        if self.silent:
            yield self.silent.ended(max(time, self.silent.raised))
        self.intervals = self.intervals[1], self.waited
        self.heard, self.waited, self.silent = time, 0.0, None

    def see_absence(
        self, name: str, device: str, time: float, step: float, patience: float, zone: tzinfo
    ) -> Iterator[Episode]:
        """Takes in a scan without the channel, `step` seconds after the device's last scan."""
        self.waited += min(step, patience / 2)  # a pause of the whole device is not its fault
        if not self.silent and self.waited > max(patience, _SLOW_CHANNEL * min(self.intervals)):
            message = (
                f"{name} has sent no readings since {clock_time(self.heard, zone, time)}, although "
                f"other channels of {device} go on. Check the sensor, and its topic or column."
            )
            self.silent = Episode("alarm", "channel_silent", (name,), self.heard, time, message)
            yield self.silent


@dataclass(slots=True)
class DeviceCheck:
    """Finds a device silent, or its clock going back.

    Silence is judged on the data's time: other devices' scans, or this one's `no_reply`.
    `arrivals` is empty as long as every scan has had all the channels. `first` is the time of its
    first answer.
    """

    heard: float | None = None
    silent: Episode | None = None
    newest: float = -math.inf
    behind: int = 0
    clock: Episode | None = None
    arrivals: dict[str, ArrivalCheck] = field(default_factory=dict)
    first: float | None = None
    row: RowState = field(default_factory=RowState)

    def open_episodes(self) -> list[Episode]:
        of_channels = (arrival.silent for arrival in self.arrivals.values())
        return list(filter(None, (self.silent, self.clock, self.row.frozen, *of_channels)))

    def see_stamp(
        self, name: str, channels: tuple[str, ...], time: float, zone: tzinfo
    ) -> Iterator[Episode]:
        """Checks a scan's time. `behind` is then zero if it is the newest, and can be judged."""
        if time > self.newest:
            if self.clock:
                yield self.clock.ended(time)
            self.newest, self.behind, self.clock = time, 0, None
        elif time == self.newest:
            self.behind = max(self.behind, 1)
        else:
            self.behind += 1
            if self.behind >= 3 and not self.clock:
                message = (
                    f"the clock of {name} went back by {(self.newest - time) / 60:.0f} min at "
                    f"{clock_time(self.newest, zone)}. Its readings are stored, but not judged "
                    "until it passes that time again. Check the clock and the time zone."
                )
                self.clock = Episode("alarm", "clock", channels, self.newest, self.newest, message)
                yield self.clock

    def is_overdue(self, time: float, patience: float) -> bool:
        """Whether `time` is the first that shows it to have been silent for too long."""
        if self.heard is None:
            self.heard = time
        return not self.silent and time > self.heard + patience

    def fall_silent(
        self, name: str, channels: tuple[str, ...], patience: float, zone: tzinfo, is_break: bool
    ) -> Episode:
        """The alarm for a device that `is_overdue`, or the note if it was not being recorded."""
        heard = self.heard or 0.0
        raised = heard + patience
        if is_break:
            message = (
                f"the recording has no readings of {name} after {clock_time(heard, zone)}. "
                "This is taken as a break between files or test days, and nothing is judged in it."
            )
            self.silent = Episode("note", "recording_gap", channels, heard, raised, message)
        else:
            message = (
                f"{name} has sent no readings since {clock_time(heard, zone)}. "
                "Check its power, its cable and its port."
            )
            self.silent = Episode("alarm", "device_silent", channels, heard, raised, message)
        return self.silent

    def see_answer(self, time: float) -> Episode | None:
        """Takes in a scan with readings. Returns the silence that this ends, if there is one."""
        if self.heard is None or time > self.heard:
            self.heard = time
        if self.first is None:
            self.first = time
        silent, self.silent = self.silent, None
        return silent.ended(max(time, silent.raised)) if silent else None
