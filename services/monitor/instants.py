"""The scans of many instants as arrays, by device. All of the monitor's checks take them so."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from config.site import Site
from daq.block import CODES, Block, Codes, Columns
from daq.raw_rows import NO_CELL
from daq.scan import Quality, Scan
from models.arrays import Array, Indexes, Mask
from services.monitor.signals import limits_of


class DeviceScans(NamedTuple):
    """One device's scans. Each table has a row for each scan, and a column for each channel.

    `rows` are the scans' places among the instants. `real` is `value`, but NaN if that cannot be
    real. The quality of a channel that a scan lacks is `NO_CELL`, and that scan is not `whole`.
    """

    rows: Indexes
    raw: Array
    value: Array
    real: Array
    qualities: Codes
    silent: Mask
    whole: Mask


class Instants(NamedTuple):
    """Instants that each have at least one scan. Those that are not `on_time` came late."""

    time: Array
    on_time: Mask
    devices: dict[str, DeviceScans]

    def scanned_by(self, devices: Iterable[str]) -> Indexes:
        """The instants that are on time, and at which any of these devices has scanned."""
        scanned = np.zeros(len(self.time), bool)
        for device in self.devices.keys() & devices:
            scanned[self.devices[device].rows] = True
        return np.flatnonzero(scanned & self.on_time)


class Stepwise(NamedTuple):
    """Quantities that change only at some instants, the `rows`. They hold their values between.

    Along its last axis, `values` has what held before, and then what holds from each of the rows.

    >>> Stepwise(np.array([1, 3]), np.array([5.0, 6.0, 7.0])).at(np.arange(5))
    array([5., 6., 6., 7., 7.])
    """

    rows: Indexes
    values: Array

    def at(self, instants: Indexes) -> Array:
        return self.values.take(self.rows.searchsorted(instants, "right"), axis=-1)


def are_silent(qualities: Codes) -> Mask:
    """Which scans record a silent device. Many files do so by a row of missing values."""
    is_empty = (qualities == CODES[Quality.MISSING]).all(axis=1) & (qualities.shape[1] > 1)
    return np.asarray(is_empty | (qualities == CODES[Quality.NO_REPLY]).any(axis=1))


def is_silent(scan: Scan) -> bool:
    """As `are_silent`, for one scan."""
    qualities = scan.qualities
    return Quality.NO_REPLY in qualities or 1 < len(qualities) == qualities.count(Quality.MISSING)


class Layout:
    """The order of each device's channels, and the limits of their real values."""

    def __init__(self, site: Site, devices: Iterable[str]) -> None:
        self.names = {d: tuple(c.name for c in site.channels_of(d)) for d in sorted(devices)}
        self.places = {n: at for names in self.names.values() for at, n in enumerate(names)}
        self._limits = {
            device: np.array([limits_of(site, name) for name in names]).reshape(-1, 2).T
            for device, names in self.names.items()
        }

    def table(self, device: str, parts: Sequence[tuple[Indexes, Columns]]) -> DeviceScans:
        """Joins `parts`, each with its rows. A channel of an earlier site file is left out."""
        names, rows = self.names[device], np.concatenate([rows for rows, _ in parts])
        raw, value = np.full((2, len(names), len(rows)), np.nan).transpose(0, 2, 1)
        qualities = np.full(raw.shape, NO_CELL, np.uint8, order="F")
        silent, whole = np.zeros((2, len(rows)), bool)
        places, first = np.argsort(np.argsort(rows, kind="stable")), 0
        for _, part in parts:
            own = places[first : (first := first + len(part.raw))] if parts[1:] else slice(None)
            silent[own], whole[own] = are_silent(part.qualities), len(part.channels) >= len(names)
            if part.channels == names:
                raw[own], value[own], qualities[own] = part.raw, part.values, part.qualities
                continue
            for column, name in enumerate(part.channels):
                if name in names:
                    cells = own, self.places[name]
                    raw[cells], value[cells] = part.raw[:, column], part.values[:, column]
                    qualities[cells] = part.qualities[:, column]
        low, high = self._limits[device]
        real = np.where((low <= value) & (value <= high), value, np.nan)
        return DeviceScans(np.sort(rows), raw, value, real, qualities, silent, whole)


class Gathering:
    """Collects instants, singly or by blocks. They follow the time `after`.

    `singles` has the scans of each instant that came singly.
    """

    def __init__(self, layout: Layout, after: float) -> None:
        self._layout, self.after = layout, after
        self.readings = 0
        self.singles: list[Sequence[Scan]] = []
        self._times: list[float] = []
        self._alike: dict[tuple[str, tuple[str, ...]], list[tuple[int, Scan]]] = defaultdict(list)
        self._parts: dict[str, list[tuple[Indexes, Columns]]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._times)

    def add(self, scans: Sequence[Scan]) -> None:
        """Adds the scans of one instant."""
        for scan in scans:
            self._alike[scan.device, scan.channels].append((len(self._times), scan))
            self.readings += len(scan.channels)
        self._times.append(scans[0].time)
        self.singles.append(scans)

    def add_block(self, block: Block) -> None:
        """Adds the instants of a block."""
        rows = np.arange(len(block.time)) + len(self._times)
        for columns in block.devices:
            self._parts[columns.device].append((rows, columns))
            self.readings += columns.raw.size
        self._times += block.time.tolist()

    def instants(self) -> Instants:
        """All that has been added."""
        parts = defaultdict(list, {device: list(own) for device, own in self._parts.items()})
        for (device, _), alike in self._alike.items():
            rows, scans = zip(*alike, strict=True)
            parts[device].append((np.array(rows), Columns.of(scans)))
        time = np.array([self.after, *self._times])
        on_time = time[1:] > np.maximum.accumulate(time)[:-1]
        tables = {device: self._layout.table(device, parts[device]) for device in sorted(parts)}
        return Instants(time[1:], on_time, tables)
