"""Finds readings that stand still when they should have moved: one sensor's, or a whole device's.

A sound sensor rests too, whenever what it measures changes by less than its resolution. But it
slows down first, and it has rested before. So each rest is compared with the sensor's own past.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.episodes import Episode, clock_time
from models.quality.blocks import (
    HOUR,
    MINUTE,
    SECOND,
    Carry,
    Findings,
    Trust,
    first_row,
    in_any,
    in_stretches,
    steps_of,
)

_SUSPECT_REPEATS, _FROZEN_REPEATS, _STUCK_REPEATS = 4, 5, 15
_FROZEN_AFTER, _STUCK_AFTER = 10 * MINUTE, 30 * MINUTE
# A channel that has had no good reading for this many scans is not resting.
_UNREAD = 2.5
# A step is lively if it turns back, or is this many times the sensor's finest step. A sensor is
# noisy if this share of its readings are lively.
_LIVELY_STEP, _NOISY = 1.5, 0.8
# A sensor that is not noisy may rest this long at least: at any time, and while it is driven.
_QUIET_REST, _QUIET_DRIVEN = 6 * HOUR, 2 * HOUR
# A rest is too long at this many times a recent calm, or the longest rest. Each is forgotten when
# the sensor has moved for so many times its length.
_TIMES_CALM, _CALM_MEMORY = 12, 20
_TIMES_LONGEST, _LONGEST_MEMORY = 4, 1000
# A value that glides one way may be settling. It may then rest this many times as long.
_TIMES_GLIDE = 4
# The same for a whole row of readings, which also needs this many scans to learn from.
_QUIET_ROW, _TIMES_LONGEST_ROW, _ROW_HISTORY = 2 * HOUR, 5, 60
# A witness must move further, in proportion, if a thermometer's steps are over this many kelvin.
_WITNESS_STEP = 0.1
# A flow is at rest under this share of its highest, or within this many steps of zero.
_TRICKLE, _TRICKLE_STEPS = 0.05, 10
# A hygrometer in fog shows its highest reading, which may be as low as this.
_FOG = 90.0
# Under this many °C, snow or ice may keep a thermometer from following the sun.
_THAW = 1.0
# An anemometer shows a calm as its lowest reading, give or take this, which may be up to this.
_CALM_SPREAD, _CALM = 0.1, 0.8
# An input that has lost its supply leaps by this many kelvin, to an end of its scale.
_LEAP, _SCALE_ENDS = 20.0, (-30.0, 200.0)


class RestTraits(NamedTuple):
    """When a channel may rightly stand still.

    That is at or beyond `low` and `high`, as a pyranometer does at night. Between them, it must
    move within `longest` milliseconds, or longer in proportion if its resolution is worse than
    `coarse`. It must also move when its witness has moved by `swing`. Unless it is `watched`, it
    may always stand still, and it only shows that its device is alive.
    """

    watched: bool = True
    low: float = -math.inf
    high: float = math.inf
    longest: float = math.inf
    coarse: float = math.inf
    swing: float = math.inf
    is_temperature: bool = False
    is_flow: bool = False
    is_humidity: bool = False
    is_wind: bool = False


class Readings(NamedTuple):
    """One device's scans, with NaN for a bad or absent reading.

    A channel is `driven` while its pump runs or its sun is high. `witness` is the latest value of
    another channel, which it should follow.
    """

    time: Array
    raw: Array
    value: Array
    driven: Mask
    witness: Array

    def part(self, rows: slice) -> "Readings":
        """Some of the scans."""
        time, raw, value, driven, witness = self
        return Readings(time[rows], raw[rows], value[rows], driven[rows], witness[rows])


@dataclass(slots=True)
class Habit:
    """How a channel rests, in milliseconds of all time or of the time that it was driven.

    `rest` is the time since it moved, `calm` since a lively step, and `glide` since it turned back.
    `longest` and `recent_calm` are fading records of the first two, multiplied by their memories.
    """

    seen: float = 0.0
    rest: float = 0.0
    calm: float = 0.0
    glide: float = 0.0
    recent_calm: float = 0.0
    longest: float = 0.0


@dataclass(slots=True)
class RestState:
    """What is known of one channel's movement.

    `noisiness` is the share of lively readings among the `history` that were not at a resting
    value. `finest_step` is of the raw value, and `resolution` of the converted one. `railed` is 1
    at an end of the scale, and `off_rail` counts the readings since.
    """

    stuck: Episode | None = None
    last_raw: float | None = None
    last_value: float | None = None
    value_before: float | None = None
    changed: float = 0.0
    repeats: float = 0.0
    last_step: float = 0.0
    finest_step: float = math.inf
    resolution: float = math.inf
    lowest: float = math.inf
    highest: float = -math.inf
    noisiness: float = 0.0
    history: float = 0.0
    lively: float = 0.0
    moves: float = 0.0
    unread: float = 0.0
    railed: float = 0.0
    off_rail: float = 2.0
    witnessed: float | None = None
    always: Habit = field(default_factory=Habit)
    driven: Habit = field(default_factory=Habit)


@dataclass(slots=True)
class RowState:
    """What is known of a device's rows. `settled` counts those that moved since its last gap."""

    frozen: Episode | None = None
    time: float | None = None
    changed: float = 0.0
    repeats: float = 0.0
    rest: float = 0.0
    longest: float = 0.0
    settled: float = 0.0


class _Movement(NamedTuple):
    """For each reading: whether it was `read`, is at a `resting` value, or ends a rest."""

    read: Mask
    moved: Mask
    resting: Mask
    turned: Mask
    lively: Mask
    restart: Mask
    resolution: Array


class Lull:
    """Tells in advance, and cheaply, that a device's next scans can bring no news.

    It errs only towards news. It is made from the states of the `StuckCheck`, and holds until that
    takes in more scans. A channel's `limits` are those of a real value.
    """

    def __init__(
        self,
        traits: Mapping[str, RestTraits],
        limits: Mapping[str, tuple[float, float]],
        states: Sequence[RestState],
        row: RowState,
    ) -> None:
        self._since = -math.inf if row.time is None else row.time
        self._row_rest = row.rest
        self._is_over = bool(row.frozen) or any(
            state.stuck or state.railed or state.off_rail < 2 for state in states
        )
        self._channels = {
            name: _Repeats(
                own, limits[name], state, state.last_raw, state.last_value, state.repeats
            )
            for (name, own), state in zip(traits.items(), states, strict=True)
            if own.watched
        }

    def lasts(
        self, time: float, readings: Iterable[tuple[str, float | None, float | None]]
    ) -> bool:
        """Takes in a scan: each channel's name, raw value and value."""
        passed = SECOND * (time - self._since + 1)  # a second more, for the rounding of steps
        if self._is_over or self._row_rest + passed >= _QUIET_ROW:
            return False
        for name, raw, value in readings:
            if value is not None and (channel := self._channels.get(name)):
                channel.see(value if raw is None else raw, value)
        return all(channel.is_harmless(passed) for channel in self._channels.values())


@dataclass(slots=True)
class _Repeats:
    """At least as many `repeats` as a channel has now, and as many `moves` as since its `state`."""

    traits: RestTraits
    limits: tuple[float, float]
    state: RestState
    raw: float | None
    value: float | None
    repeats: float
    moves: int = 0
    is_at_scale_end: bool = False

    def see(self, raw: float, value: float) -> None:
        if not self.limits[0] <= value <= self.limits[1]:
            return
        traits, moved = self.traits, value != self.value and raw != self.raw
        self.moves += moved
        self.repeats = 0 if moved or not traits.low < value < traits.high else self.repeats + 1
        self.raw, self.value = raw, value
        if traits.is_temperature and not _SCALE_ENDS[0] < value < _SCALE_ENDS[1]:
            self.is_at_scale_end = True

    def is_harmless(self, passed: float) -> bool:
        if self.is_at_scale_end or self.repeats < _SUSPECT_REPEATS:
            return not self.is_at_scale_end
        state, traits = self.state, self.traits
        if not (self.moves or state.lively) and state.moves < _STUCK_REPEATS:  # it has never varied
            return True
        may_be_noisy = state.lively + self.moves > _NOISY * max(state.history - _STUCK_REPEATS, 1)
        least = _STUCK_AFTER if traits.swing < math.inf else min(_QUIET_DRIVEN, traits.longest)
        return not may_be_noisy and max(state.always.rest, state.driven.rest) + passed < least


class StuckCheck:
    """Watches the channels of one device, which scans `every` so many seconds."""

    def __init__(
        self,
        device: str,
        every: float,
        zone: tzinfo,
        traits: dict[str, RestTraits],
        states: Sequence[RestState],
        row: RowState,
    ) -> None:
        self._device, self._every, self._zone = device, every, zone
        self._names, self._states, self._row = tuple(traits), states, row
        self._traits = dict(
            zip(RestTraits._fields, map(np.array, zip(*traits.values(), strict=True)), strict=True)
        )

    def see(self, block: Readings) -> Findings:
        """Takes in the next scans."""
        block = Readings._make(map(np.asfortranarray, block))
        return in_stretches(block.raw.shape, lambda rows: self._until_news(block.part(rows)))

    def _until_news(self, block: Readings) -> tuple[Array, list[Episode]]:
        """Takes in rows up to the first that raises or ends an alarm. Those are its episodes."""
        time, is_frozen = block.time[:, None], self._row.frozen is not None
        carry, of_row = Carry(self._states), Carry([self._row])
        always, driven = (
            Carry([getattr(s, k) for s in self._states]) for k in ("always", "driven")
        )
        alarmed = np.array([is_frozen or state.stuck is not None for state in self._states])
        before = of_row.latest("time", time, np.ones(time.shape, bool)).before
        step = steps_of(time, before, 2 * self._every)

        movement = self._movement(carry, block, is_frozen)
        read, moved, resting, _, lively, restart, resolution = movement
        repeats = carry.total("repeats", read, restart).after
        carry.latest("changed", time, restart)
        counts = read & ~resting & ~alarmed
        history = carry.total("history", counts & (moved | (repeats <= _STUCK_REPEATS))).after
        lives = carry.total("lively", counts & lively).after
        carry.note("noisiness", lives / np.maximum(history, 1))
        noisy = lives > _NOISY * np.maximum(history - np.minimum(repeats, _STUCK_REPEATS), 1)
        has_varied = (lives > 0) | (carry.total("moves", moved).after >= _STUCK_REPEATS)
        is_live = carry.total("unread", step, read).after <= _UNREAD * SECOND * self._every
        watched = self._traits["watched"] & ~resting & has_varied & is_live
        own_step = step * is_live

        rest, longest, due, doubt = _overdue(
            always, own_step, movement, alarmed, noisy, _QUIET_REST
        )
        _, _, driven_due, driven_doubt = _overdue(
            driven, own_step * block.driven, movement, alarmed, noisy, _QUIET_DRIVEN
        )
        value = carry.latest("last_value", block.value, read).after
        thawing = self._traits["is_temperature"] & (value < _THAW)
        due |= (driven_due | self._is_left_behind(carry, block, movement, rest)) & (
            ~thawing | (longest == 0)
        )
        is_light_air = self._traits["is_wind"] & (value <= _CALM)
        due &= ~is_light_air
        coarseness = np.maximum(np.where(watched, resolution, 0.0) / self._traits["coarse"], 1.0)
        due |= rest >= np.maximum(self._traits["longest"] * coarseness, _TIMES_LONGEST * longest)
        due &= watched & (repeats >= _STUCK_REPEATS) & (history >= 2 * _STUCK_REPEATS)
        doubt = (doubt | driven_doubt) & watched & ~is_light_air & (repeats >= _SUSPECT_REPEATS)
        doubt &= history - repeats >= _STUCK_REPEATS
        railed, withheld = self._at_scale_end(carry, block, movement)
        due |= railed & (repeats >= _FROZEN_REPEATS) & (rest >= _FROZEN_AFTER)

        row_rest, freezes = self._row_overdue(of_row, time, before, step, moved, watched, doubt)
        together = watched.sum(axis=1, keepdims=True) >= 2
        freezes |= together & in_any(due & ~alarmed & (row_rest >= 0.9 * rest))
        thaws = in_any(moved)
        raises, ends = due & read & ~alarmed, moved & alarmed
        last = first_row(thaws if is_frozen else raises | ends | freezes)
        for one in (carry, of_row, always, driven):
            one.commit(last)

        now = float(block.time[last])
        if is_frozen:
            episodes = list(self._thaw(now, moved[last]) if thaws[last, 0] else ())
        elif freezes[last, 0]:
            episodes = [self._freeze(now)]
        else:
            episodes = list(self._of_channels(now, raises[last], ends[last], railed[last]))
        trust = np.where(withheld | alarmed, Trust.WITHHELD, doubt)[: last + 1].astype(float)
        trust[last] = np.where(withheld[last], Trust.WITHHELD, doubt[last])
        trust[last, [bool(self._row.frozen or s.stuck) for s in self._states]] = Trust.WITHHELD
        return trust, episodes

    def _movement(self, carry: Carry, block: Readings, is_frozen: bool) -> _Movement:
        traits, read = self._traits, ~np.isnan(block.value)
        was, value = carry.latest("last_value", block.value, read)
        step = block.raw - carry.latest("last_raw", block.raw, read).before
        # The raw value is what is watched: a moving cold junction would hide a frozen voltage.
        moved = read & (step != 0) & (value != was)
        stepped, size = moved & ~np.isnan(step), np.abs(step)
        finest = carry.lowest("finest_step", np.where(stepped, size, np.nan)).after
        resolution = carry.lowest(
            "resolution", np.where(stepped, np.abs(value - was), np.nan)
        ).after
        turned = stepped & (step * carry.latest("last_step", step, stepped).before < 0)
        lively = turned | (stepped & (size > _LIVELY_STEP * finest))

        highest = carry.highest("highest", block.value).after
        trickle = np.maximum(_TRICKLE * highest, np.minimum(_TRICKLE_STEPS * resolution, highest))
        resting = ~((traits["low"] < value) & (value < traits["high"]))
        resting |= traits["is_flow"] & (value <= trickle)
        resting |= traits["is_humidity"] & (value >= np.maximum(highest - 1, _FOG))
        lowest = carry.lowest("lowest", block.value).after
        resting |= traits["is_wind"] & (value <= np.minimum(lowest + _CALM_SPREAD, _CALM))
        restart = moved | resting
        if is_frozen:  # no channel is to blame for the time that its device stood still
            restart |= in_any(moved)
        return _Movement(read, moved, resting, turned, lively, restart, resolution)

    def _is_left_behind(
        self, carry: Carry, block: Readings, movement: _Movement, rest: Array
    ) -> Mask:
        """Whether the channel's witness has moved far since the channel last did."""
        anew = movement.restart | np.isnan(block.witness)
        then = carry.latest("witnessed", block.witness, anew)
        fine = np.maximum(movement.resolution / _WITNESS_STEP, 1.0)
        far: Mask = np.abs(block.witness - then.after) > self._traits["swing"] * fine
        return far & (rest >= _STUCK_AFTER)

    def _at_scale_end(
        self, carry: Carry, block: Readings, movement: _Movement
    ) -> tuple[Mask, Mask]:
        """Whether a thermometer has leapt to an end of its scale, and whether to withhold it.

        A logger that takes means gives one reading on the way there, and one on the way back.
        """
        read, value = movement.read, block.value
        was = carry.latest("last_value", value, read).before
        earlier = carry.latest("value_before", was, read).before
        leapt = np.fmax(np.abs(value - was), np.abs(value - earlier)) > _LEAP
        leapt &= (value <= _SCALE_ENDS[0]) | (value >= _SCALE_ENDS[1])
        leapt &= self._traits["is_temperature"] & self._traits["watched"]
        railed = carry.latest("railed", leapt.astype(float), movement.moved).after > 0
        stays = railed & read & ~movement.moved
        return railed, railed | (carry.total("off_rail", read, stays).after < 2)

    def _row_overdue(
        self,
        carry: Carry,
        time: Array,
        before: Array,
        step: Array,
        moved: Mask,
        watched: Mask,
        doubt: Mask,
    ) -> tuple[Array, Mask]:
        """How long the whole row has repeated, and whether that is too long."""
        alive = in_any(moved)
        idle = watched.sum(axis=1, keepdims=True) < 2
        rest = carry.total("rest", step, alive | idle)
        repeats = carry.total("repeats", np.ones(step.shape), alive | idle).after
        carry.latest("changed", time, alive | idle)
        ended = rest.before * (alive & (self._row.frozen is None))
        longest = carry.fading("longest", ended * _LONGEST_MEMORY, step * alive).after
        settled = carry.total(
            "settled", alive, time - before > HOUR / SECOND + 2 * self._every
        ).after
        patience = np.maximum(_QUIET_ROW, _TIMES_LONGEST_ROW * longest / _LONGEST_MEMORY)
        quickly = (doubt.sum(axis=1, keepdims=True) >= 2) & (settled >= _STUCK_REPEATS)
        quickly &= rest.after >= np.maximum(
            _FROZEN_AFTER, _TIMES_LONGEST_ROW * longest / _LONGEST_MEMORY
        )
        slowly = (settled >= _ROW_HISTORY) & (rest.after >= patience) & (repeats >= _STUCK_REPEATS)
        return rest.after, (quickly | slowly) & (repeats >= _FROZEN_REPEATS)

    def _freeze(self, time: float) -> Episode:
        row = self._row
        message = (
            f"{self._device} has repeated the same readings since "
            f"{clock_time(row.changed, self._zone, time)}, {row.repeats + 1:.0f} times. They are "
            "stored, but not judged. Likely cause: the logger has frozen. Restart it, and "
            "check its link to the sensors."
        )
        row.frozen = Episode("alarm", "device_frozen", self._names, row.changed, time, message)
        return row.frozen

    def _thaw(self, time: float, moved: Mask) -> Iterator[Episode]:
        if self._row.frozen:
            yield self._row.frozen.ended(time)
        self._row.frozen = None
        yield from self._of_channels(time, np.zeros_like(moved), moved, moved)

    def _of_channels(
        self, time: float, raises: Mask, ends: Mask, railed: Mask
    ) -> Iterator[Episode]:
        for column in np.flatnonzero(raises | ends).tolist():
            name, state = self._names[column], self._states[column]
            if raises[column]:
                likely = "a stuck sensor or a frozen input"
                if railed[column]:
                    likely = "an input at the end of its scale, with no sensor or no supply"
                message = (
                    f"{name} has given exactly the same reading since "
                    f"{clock_time(state.changed, self._zone, time)}, {state.repeats + 1:.0f} times."
                    f" Likely cause: {likely}. Check the sensor and its channel on the logger."
                )
                state.stuck = Episode(
                    "alarm", "sensor_stuck", (name,), state.changed, time, message
                )
                yield state.stuck
            elif state.stuck:
                yield state.stuck.ended(time)
                state.stuck = None


def _overdue(
    carry: Carry, step: Array, movement: _Movement, alarmed: Mask, noisy: Mask, least: float
) -> tuple[Array, Array, Mask, Mask]:
    """On the clock of `step`: each rest, the longest before it, and whether it is too long.

    The last result is whether it is on its way to that. `least` is for a sensor that is not noisy.
    """
    learns = movement.moved & ~alarmed
    moving = step * (learns & ~movement.resting)
    seen = carry.total("seen", moving).after
    rest = carry.total("rest", step, movement.restart)
    calm = carry.total("calm", step, movement.lively | movement.resting | alarmed)
    glide = carry.total("glide", step, movement.turned | movement.resting | alarmed).after
    settling = np.minimum(_TIMES_GLIDE * (glide - rest.after), least / 2)
    recent = carry.fading("recent_calm", calm.before * learns * _CALM_MEMORY, moving).after
    longest = carry.fading("longest", rest.before * learns * _LONGEST_MEMORY, moving).after
    longest = longest / _LONGEST_MEMORY
    usual = np.maximum(_TIMES_CALM * recent / _CALM_MEMORY, _TIMES_LONGEST * longest)
    patience = np.where(noisy, usual, np.maximum(usual, least))
    known = seen >= np.where(noisy, 1.0, least)
    due = known & (rest.after >= np.maximum(np.maximum(patience, settling), _STUCK_AFTER))
    return rest.after, longest, due, known & noisy & (rest.after > patience / 4)
