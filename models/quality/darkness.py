"""Finds a pyranometer that reads nothing by day.

Even the darkest sky gives a pyranometer some light once the sun is well up, whichever way it
faces. That is not so for a sensor of the direct beam. A channel whose kind the site file does not
tell must therefore show which of the two it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from enum import IntEnum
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
    in_stretches,
    steps_of,
)

# The sines of the sun's elevation: 10° is well up, and -6° is night.
_WELL_UP, _NIGHT = 0.17, -0.1
# That sine changes by less than this in a second.
_FASTEST_RISE = 1e-4
# In W/m². A reading is nothing under this share of its peers', but within these limits. It is
# light at twice that.
_NOTHING_SHARE, _NOTHING = 0.05, (5.0, 15.0)
_DAYLIGHT, _GLOOM, _LIT_AT_NIGHT = 100.0, 30.0, 50.0
# A peer shows cloud under the first share of this clear sky, and sunshine over the second.
_CLEAR_SKY, _DULL, _BRIGHT = 1100.0, 0.2, 0.7
# How long it must be dark: with other evidence, and with only the sun's position. No night is
# as long as `_OVER_A_NIGHT`, so a wrong clock cannot explain that.
_WITH_EVIDENCE, _BY_THE_SUN, _OVER_A_NIGHT = HOUR, 3 * HOUR, 20 * HOUR
_SHOWS_SKY, _SHOWS_BEAM, _WORKS_AGAIN = 2 * HOUR, 30 * MINUTE, 10 * MINUTE
# A channel that has acted like a beam sensor must be dark through this much sunshine.
_BEAM_PATIENCE = 16 * HOUR


class Sees(IntEnum):
    """What the site file says that a radiometer sees."""

    UNKNOWN = 0
    SKY = 1
    BEAM = 2


class Sunshine(NamedTuple):
    """A site's radiometers at some instants, with NaN for what is not known.

    `value` has the readings of each instant, and `latest` also those that are still fresh.
    `height` is the sine of the sun's elevation.
    """

    time: Array
    height: Array
    value: Array
    latest: Array


@dataclass(slots=True)
class DarkState:
    """One radiometer's state. Its durations are in milliseconds.

    Since it last saw light, it has read nothing for `dark`, and of that for `by_day` with the sun
    well up, `beside_light` with a peer in daylight and `in_sunshine` with a peer in the sun. `fell`
    is 1 if it went from daylight to nothing at once.

    Under cloud it has seen light for `like_sky` and none for `like_beam`. `lit_at_night` is 1 for
    such a channel as a pyrgeometer, and None before the first night.
    """

    dead: Episode | None = None
    trust: int = Trust.SOUND
    time: float | None = None
    value: float | None = None
    value_before: float | None = None
    since: float | None = None
    fell: float = 0.0
    dark: float = 0.0
    by_day: float = 0.0
    beside_light: float = 0.0
    in_sunshine: float = 0.0
    light: float = 0.0
    like_sky: float = 0.0
    like_beam: float = 0.0
    lit_at_night: float | None = None


def may_unsettle(value: float, height: float, seconds: float) -> bool:
    """Whether a reading may count as dark by day. It came `seconds` after the sun had `height`."""
    return abs(value) <= _NOTHING[1] and height + _FASTEST_RISE * abs(seconds) > _WELL_UP


class DarknessCheck:
    """Watches a site's radiometers. `every` has the seconds between the scans of each."""

    def __init__(
        self, sees: dict[str, Sees], every: Array, zone: tzinfo, states: Sequence[DarkState]
    ) -> None:
        self._names, self._sees = tuple(sees), np.array(list(sees.values()))
        self._every, self._zone, self._states = every, zone, states

    def see(self, block: Sunshine) -> Findings:
        """Takes in the next instants."""
        return in_stretches(
            block.value.shape, lambda rows: self._until_news(Sunshine(*(x[rows] for x in block)))
        )

    def is_settled(self) -> bool:
        """Whether no radiometer is dead, or on its way to that."""
        return not any(
            state.dead or (state.by_day and sees != Sees.BEAM)
            for state, sees in zip(self._states, self._sees.tolist(), strict=True)
        )

    def _until_news(self, block: Sunshine) -> tuple[Array, list[Episode]]:
        carry, time, height = Carry(self._states), block.time[:, None], block.height[:, None]
        read, value, is_up = ~np.isnan(block.value), np.abs(block.value), height > _WELL_UP
        dead = np.array([state.dead is not None for state in self._states])
        before = carry.latest("time", time, read).before
        step = steps_of(time, before, 2 * self._every) * read
        peer = self._brightest_peer(carry, block, read)
        least = np.clip(_NOTHING_SHARE * np.nan_to_num(peer), *_NOTHING)
        nothing, lit = value <= least, value > 2 * least
        # The sun's position says nothing on a day when a working peer is nearly dark too.
        by_day = nothing & is_up & ~((peer > _NOTHING[0]) & (peer < _GLOOM))

        dark = carry.total("dark", step * nothing, lit)
        day = carry.total("by_day", step * by_day, lit)
        beside = carry.total("beside_light", step * (by_day & (peer > _DAYLIGHT)), lit)
        sunny = by_day & (peer > _BRIGHT * _CLEAR_SKY * height)
        in_sunshine = carry.total("in_sunshine", step * sunny, lit).after
        carry.latest("since", time, by_day & (day.before == 0))
        was = carry.latest("value", value, read).before
        falls = np.fmax(was, carry.latest("value_before", was, read).before) > _DAYLIGHT
        falls &= is_up & (time - before <= 2 * self._every)
        fell = carry.latest("fell", falls.astype(float), nothing & (dark.before == 0)).after > 0

        dull = is_up & (peer < _DULL * _CLEAR_SKY * height) & (value < 1.5 * peer)
        like_sky = carry.total("like_sky", step * (dull & lit & (value > peer / 2))).after
        like_beam = carry.total("like_beam", day.before * (lit & ~dead)).after
        unknown = self._sees == Sees.UNKNOWN
        shown = (like_sky >= _SHOWS_SKY) & (like_sky > 3 * like_beam)
        sky = (self._sees == Sees.SKY) | (unknown & shown)
        unlike_beam = unknown & (like_beam < _SHOWS_BEAM)
        alone = unlike_beam & (len(self._names) == 1)

        due = sky & ((beside.after >= _WITH_EVIDENCE) | (fell & (day.after >= _WITH_EVIDENCE)))
        due |= (dark.after >= _OVER_A_NIGHT) & (
            ((sky | alone) & (day.after >= _BY_THE_SUN))
            | (unknown & (in_sunshine >= np.where(unlike_beam, _BY_THE_SUN, _BEAM_PATIENCE)))
        )
        light = carry.total("light", step * lit, nothing).after
        raises = due & by_day & ~dead
        ends = dead & lit & (light >= np.maximum(_WORKS_AGAIN, 3 * SECOND * self._every))
        last = first_row(raises | ends)
        carry.commit(last)

        episodes = list(self._news(float(time[last, 0]), raises[last], ends[last], peer[last]))
        doubt = sky & (day.after > 0) & ((beside.after > 0) | fell | np.isnan(peer)) & is_up
        trust = np.where(dead, Trust.WITHHELD, doubt)[: last + 1].astype(float)
        trust[last] = np.where(dead ^ (raises | ends)[last], Trust.WITHHELD, doubt[last])
        return trust, episodes

    def _brightest_peer(self, carry: Carry, block: Sunshine, read: Mask) -> Array:
        """For each channel, the highest reading among the others that show the sunshine."""
        at_night = read & (block.height[:, None] < _NIGHT)
        glows = carry.latest(
            "lit_at_night", (block.value > _LIT_AT_NIGHT).astype(float), at_night
        ).after
        shows = (glows == 0) | (np.isnan(glows) & (self._sees != Sees.UNKNOWN))
        values = np.where(shows & ~np.isnan(block.latest), block.latest, -np.inf)
        ranked = np.sort(np.column_stack([values, np.full(len(values), -np.inf)]), axis=1)
        best, second = ranked[:, -1:], ranked[:, -2:-1]
        peer = np.where(values == best, second, best)
        return np.where(np.isinf(peer), np.nan, peer)

    def _news(self, time: float, raises: Mask, ends: Mask, peer: Array) -> Iterator[Episode]:
        for column in np.flatnonzero(raises | ends).tolist():
            name, state = self._names[column], self._states[column]
            if state.dead:
                yield state.dead.ended(time)
                state.dead = None
                continue
            since, evidence = state.since or time, "the sun is well up"
            if peer[column] > _DAYLIGHT:
                evidence = f"another radiometer reads {peer[column]:.0f} W/m²"
            message = (
                f"{name} has read next to nothing since {clock_time(since, self._zone, time)}, "
                f"although {evidence}. Its readings are not used. Likely cause: a dead "
                "pyranometer, or one under snow or a cover. Check its dome, its cable and its "
                "supply."
            )
            state.dead = Episode("alarm", "sensor_dead", (name,), since, time, message)
            yield state.dead
