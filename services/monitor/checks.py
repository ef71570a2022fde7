"""Runs the checks that need no model on the channels' latest values."""

import hashlib
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field

import numpy as np

from config.site import Site
from daq.raw_rows import NO_CELL
from models.arrays import Array, Indexes, Mask, Series
from models.episodes import Debounce, Episode
from models.quality.limits import ChannelCheck, CheckState
from services.monitor.channels import ChannelHistory
from services.monitor.instants import Instants, Layout, Stepwise
from services.monitor.state import MonitorState


@dataclass(slots=True)
class CheckFindings:
    """What the checks found, by instant. Some alarms were `withdrawn` for a better explanation.

    `blamed` has the channels of each check that blames them at any time, and when it does.
    """

    episodes: list[tuple[int, Episode]] = field(default_factory=list)
    withdrawn: list[tuple[int, Episode]] = field(default_factory=list)
    blamed: list[tuple[Set[str], Stepwise]] = field(default_factory=list)

    def is_suspect(self, names: Iterable[str], instants: Indexes) -> Mask:
        """Whether a check has begun to blame any of these channels."""
        suspect = np.zeros(len(instants), bool)
        for channels, blame in self.blamed:
            if not channels.isdisjoint(names):
                suspect |= blame.at(instants) > 0
        return suspect


class CheckRunner:
    """Runs a site's limit, rate, twin and irradiance checks. A changed check starts afresh."""

    def __init__(self, site: Site, layout: Layout, state: MonitorState) -> None:
        self._site, self._places = site, layout.places
        keys = [hashlib.sha256(check.identity.encode()).hexdigest()[:16] for check in site.guards]
        state.checks = {key: state.checks.get(key) or CheckState() for key in keys}
        self._checks = [
            (check, state.checks[key], {site.channels[name].device for name in check.channels})
            for key, check in zip(keys, site.guards, strict=True)
        ]
        self._fresh = {n: 1.5 * site.devices[c.device].every for n, c in site.channels.items()}

    def open_episodes(self) -> Iterator[Episode]:
        return (state.debounce.episode for _, state, _ in self._checks if state.debounce.episode)

    def restart_at(self, time: float) -> None:
        """Takes it that all that the checks have seen so far was at `time`."""
        for _, state, _ in self._checks:
            state.last = state.anchor = None
            if state.debounce.since is not None:
                state.debounce.since = time

    def see(
        self, instants: Instants, history: ChannelHistory, failures: Mapping[int, Set[str]]
    ) -> CheckFindings:
        """Runs each check at the instants at which any of its channels is read.

        `failures` has, by instant, the channels that are then found to stand still.
        """
        found = CheckFindings()
        for check, state, its_devices in self._checks:
            blame = {-1: state.debounce.is_charged}
            if failures or not its_devices.isdisjoint(instants.devices):
                blame |= self._run(check, state, instants, history, failures, found)
            if check.makes_suspect and any(blame.values()):
                rows, values = np.array(list(blame))[1:], np.array(list(blame.values()), float)
                found.blamed.append((set(check.channels), Stepwise(rows, values)))
        return found

    def _run(
        self,
        check: ChannelCheck,
        state: CheckState,
        instants: Instants,
        history: ChannelHistory,
        failures: Mapping[int, Set[str]],
        found: CheckFindings,
    ) -> dict[int, bool]:
        """Adds to `found`. Returns whether the check is charged, after each instant that it saw."""
        rows = self._rows_of(check, instants)
        time = instants.time[rows]
        values = {name: self._latest(name, rows, time, history) for name in check.channels}
        stops = [*np.flatnonzero(~check.is_quiet(values, time)).tolist(), len(rows)]
        charged, first = {}, 0
        for instant, failed in [*sorted(failures.items()), (len(instants.time), set())]:
            place, end = first, int(rows.searchsorted(instant))
            while place < end:
                stop = min(stops[bisect_left(stops, place)], end)
                if state.debounce.since is None and stop > place:  # nothing can change till then
                    state.last, place = time.item(stop - 1), stop
                    continue
                row, zone = rows.item(place), self._site.place.zone
                told = check.update(state, _known(values, place), time.item(place), zone)
                found.episodes += ((row, episode) for episode in told)
                charged[row], place = state.debounce.is_charged, place + 1
            if _gives_way(check, state, failed):
                if episode := state.debounce.episode:
                    found.withdrawn.append((instant, episode.ended(instants.time.item(instant))))
                state.debounce, charged[instant] = Debounce(), False
            first = end
        return charged

    def _rows_of(self, check: ChannelCheck, instants: Instants) -> Indexes:
        is_read = np.zeros(len(instants.time), bool)
        for name in check.channels:
            if scans := instants.devices.get(self._site.channels[name].device):
                is_read[scans.rows[scans.qualities[:, self._places[name]] != NO_CELL]] = True
        return np.flatnonzero(is_read & instants.on_time)

    def _latest(self, name: str, rows: Indexes, time: Array, history: ChannelHistory) -> Array:
        """A channel's value where it is good and fresh, and otherwise NaN."""
        then, value, current, _, _ = history.held_at(name, rows)
        return np.where((current > 0) & (time - then <= self._fresh[name]), value, np.nan)


def _known(values: Series, place: int) -> dict[str, float]:
    return {name: x.item(place) for name, x in values.items() if not math.isnan(x.item(place))}


def _gives_way(check: ChannelCheck, state: CheckState, failed: Set[str]) -> bool:
    """Whether the check is a comparison that blames a channel which is now known to have failed."""
    blamed = state.debounce.episode.subjects if state.debounce.episode else check.channels
    return check.makes_suspect and check.cause != "clock" and not failed.isdisjoint(blamed)
