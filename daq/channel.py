"""A channel, and the conversion of one device's raw readings into a scan."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any

import numpy as np

from daq.block import CODES, GOOD, Codes, Columns, Numbers
from daq.calibration import Calibration
from daq.formulas.calculator import Calculation, Calculator
from daq.raw_rows import RawRows
from daq.scan import Flagged, Quality, Raw, Reading, Scan
from daq.sensors.base import TEMPERATURE, BadReadingError, Sensor
from daq.sensors.counter import Counter
from daq.sensors.direct import Direct
from daq.sensors.error_codes import CodeFilter, among, usual_codes, with_rounding
from daq.uncertainty import Uncertainty
from daq.units import Scale

# Scanners answer an open input with ±9.9e37. Nothing real comes near.
OVERLOAD = 1e30
_LARGEST = sys.float_info.max
_GOOD, _NO_REFERENCE = Quality.GOOD, Flagged(Quality.NO_REFERENCE)
# So many samples that are alike repay being laid out as arrays.
_WORTH_ARRAYS = 48
# A `Reading` as a plain tuple, which is quicker to make.
_Parts = tuple[float | None, float | None, Quality]


@dataclass(frozen=True, slots=True)
class Channel:
    """One sensor on one input of one device.

    A derived channel has no `input`: its raw value is the value of the channel `derived_from`.
    `to_signal` turns the device's unit into the one the sensor works in, and `wiring` holds the
    keys that belong to its device's driver. `error_codes` are raw values that are never a
    measurement. If it is None, the usual codes are marked where they are not plausible.
    A channel with a `calculation` counts as derived from the first channel in its formula.
    """

    name: str
    device: str
    input: int | str | None
    sensor: Sensor
    uncertainty: Uncertainty
    to_signal: Scale = Scale()  # noqa: RUF009 (immutable)
    calibration: Calibration | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)
    derived_from: str | None = None
    wiring: Any = None
    error_codes: tuple[float, ...] | None = None
    calculation: Calculation | None = None

    @property
    def unit(self) -> str:
        """The unit of the channel's values."""
        return self.sensor.measures.unit

    @property
    def needs(self) -> set[str]:
        """The channels that must be converted before this one."""
        if self.calculation:
            return set(self.calculation.formula.operands)
        others = set(self.sensor.references().values())
        return others | {self.derived_from} if self.derived_from else others

    def value_of(self, signal: float, known: Mapping[str, float]) -> float:
        """Converts a signal, and calibrates it. `known` has the scan's other values, by channel."""
        value = self.sensor.convert(signal, known)
        return self.calibration.apply(value) if self.calibration else value

    def signal_for(self, value: float, known: Mapping[str, float]) -> float:
        """The signal that gives `value`: the inverse of `value_of`, for simulating the sensor."""
        return self.sensor.invert(
            self.calibration.undo(value) if self.calibration else value, known
        )

    def allows(self, value: float) -> bool:
        """Whether `value` is finite and within the channel's limits."""
        return self.limits[0] <= value <= self.limits[1] and math.isfinite(value)


def in_conversion_order(channels: Iterable[Channel]) -> list[Channel]:
    """Sorts channels so that each comes after those it needs.

    Raises `graphlib.CycleError` if they need each other in a loop.
    """
    by_name = {channel.name: channel for channel in channels}
    needs = {name: sorted(channel.needs) for name, channel in by_name.items()}
    return [by_name[name] for name in TopologicalSorter(needs).static_order() if name in by_name]


@dataclass(slots=True)
class _Conversion:
    """How one channel is converted, and what is remembered of its earlier readings.

    If it `is_final`, the change of unit by `gain` and `offset` is all that the channel needs. `low`
    and `high` are its limits, made finite.
    """

    channel: Channel
    is_final: bool
    gain: float
    offset: float
    low: float
    high: float
    counter: Counter | None
    code_filter: CodeFilter

    def reading(self, time: float, raw: Raw | Reading, known: Mapping[str, float]) -> _Parts:
        """Converts and judges the next reading. `known` has the scan's other values."""
        if isinstance(raw, tuple) or not -OVERLOAD < raw < OVERLOAD:
            return _unconverted(raw)
        value, quality, code_filter = self.gain * raw + self.offset, _GOOD, self.code_filter
        if not self.is_final:
            try:
                signal = self.counter.frequency(time, raw) if self.counter else value
                value = self.channel.value_of(signal, known)
            except BadReadingError as bad:
                quality = bad.quality
        if quality is _GOOD and not self.low <= value <= self.high:
            quality = Quality.OUT_OF_RANGE
        if raw in code_filter.codes and (
            self.channel.error_codes or (quality is _GOOD and not code_filter.is_real(time, value))
        ):
            quality = Quality.FAULT
        if quality is not _GOOD:
            return raw, None, quality
        code_filter.recent.append(value)
        code_filter.last_time = time
        return raw, value, quality

    def column(
        self, time: Numbers, raw: Numbers, flags: Codes, known: Mapping[str, Numbers]
    ) -> Numbers:
        """The values of many readings. It updates `raw` and `flags`.

        Those that need more than a change of unit go to `reading`.
        """
        is_given, values = flags == GOOD, np.full(len(raw), np.nan)
        if self.is_final:
            with np.errstate(all="ignore"):
                scaled = self.gain * raw + self.offset
            is_plain = (self.low <= scaled) & (scaled <= self.high) & (np.abs(raw) < OVERLOAD)
            is_plain &= is_given & ~among(raw, self.code_filter.codes)
            np.copyto(values, scaled, where=is_plain)
        needed, first = [(name, known[name]) for name in self.channel.needs & known.keys()], 0
        for row in np.flatnonzero(is_given & np.isnan(values)).tolist():
            if first < row:
                self.code_filter.accept(time[first:row], values[first:row])
            others = {name: x for name, column in needed if not math.isnan(x := column.item(row))}
            signal, value, quality = self.reading(time.item(row), raw.item(row), others)
            raw[row], values[row], flags[row], first = signal, value, CODES[quality], row + 1
        self.code_filter.accept(time[first:], values[first:])
        return values


def _conversion(channel: Channel, finished: Scale | None) -> _Conversion:
    sensor, calibration = channel.sensor, None if finished else channel.calibration
    scale = finished
    if not finished and isinstance(sensor, Direct) and not calibration:
        scale = channel.to_signal
    counter = None if scale or sensor.counts_to is None else Counter(sensor.counts_to)
    if channel.error_codes is not None:
        codes = with_rounding(channel.error_codes)
    elif counter or channel.derived_from:
        codes = frozenset()
    else:
        gives_values = sensor.signal_unit == channel.unit
        to_value = finished or (channel.to_signal if gives_values else None)
        gain = calibration.gain if calibration else 1.0
        codes = usual_codes(sensor, to_value, gain)
    low, high = max(channel.limits[0], -_LARGEST), min(channel.limits[1], _LARGEST)
    gain, offset = scale or channel.to_signal
    code_filter = CodeFilter(codes, sensor.measures is TEMPERATURE)
    return _Conversion(channel, scale is not None, gain, offset, low, high, counter, code_filter)


class Converter:
    """Turns one device's raw readings into scans. A bad reading spoils only itself.

    `finished` names channels whose readings arrive already converted, as in a logger's own file,
    with the change of unit each needs. Pass the scans in order: pulse counts and error codes are
    judged by the readings before them.
    """

    def __init__(
        self,
        device: str,
        channels: Iterable[Channel],
        finished: Mapping[str, Scale] | None = None,
    ) -> None:
        self._device = device
        self._finished = finished or {}
        ordered = in_conversion_order(channels)
        self._conversions = {
            channel.name: _conversion(channel, self._finished.get(channel.name))
            for channel in ordered
            if not channel.calculation
        }
        calculations = [channel.calculation for channel in ordered if channel.calculation]
        self.calculator = Calculator(calculations) if calculations else None
        self._inputs = {n for n, c in self._conversions.items() if not c.channel.derived_from}

    def scan(self, time: float, raws: Mapping[str, Raw | Reading]) -> Scan:
        """Converts `raws`, which is keyed by channel, and the channels derived from them.

        A `Reading` among them has been converted before, and is kept as it is.
        """
        known: dict[str, float] = {}
        readings: dict[str, _Parts] = {}
        for name, conversion in self._conversions.items():
            if name in raws:
                raw = raws[name]
            elif (source := conversion.channel.derived_from) in readings:
                raw = known.get(source, _NO_REFERENCE)
            else:
                continue
            readings[name] = reading = conversion.reading(time, raw, known)
            if reading[1] is not None:
                known[name] = reading[1]
        signals, values, qualities = zip(*readings.values(), strict=True) if readings else [()] * 3
        scan = Scan(self._device, time, tuple(readings), signals, values, qualities)
        return self.calculator.scan(scan, raws) if self.calculator else scan

    def scans(self, times: Sequence[float], samples: Sequence[Mapping[str, Raw]]) -> list[Scan]:
        """As `scan` for each of `samples`. Use this for a backlog: it is the faster way."""
        if len(samples) <= _WORTH_ARRAYS:
            return list(map(self.scan, times, samples))
        scans: list[Scan] = []
        for names, group in groupby(samples, tuple):
            *alike, last = group
            when = times[len(scans) : len(scans) + len(alike)]
            is_whole = self._conversions.keys() >= set(names) >= self._inputs
            is_many = is_whole and len(alike) >= _WORTH_ARRAYS
            rows = RawRows.of(when, [tuple(raws.values()) for raws in alike]) if is_many else None
            if rows and rows.whole is None:
                scans += self.columns(rows.time, names, rows.raw, rows.flags).scans(when)
            else:
                scans += map(self.scan, when, alike)
            # The calculator keeps this one, for channels that then arrive apart.
            scans.append(self.scan(times[len(scans)], last))
        return scans

    def columns(self, time: Numbers, names: Sequence[str], raw: Numbers, flags: Codes) -> Columns:
        """As `scan` for each row of `raw`, which has a column for each of `names`.

        `flags` has the code of the quality of each reading that is known to be bad.
        """
        given = dict(zip(names, zip(raw.T, flags.T, strict=True), strict=True))
        known: dict[str, Numbers] = {}
        signals, qualities = [], []
        for name, conversion in self._conversions.items():
            if name in given:
                signal, codes = (column.copy() for column in given[name])
            elif (source := conversion.channel.derived_from) in known:
                signal = known[source].copy()
                codes = np.full(len(signal), GOOD, np.uint8)
                codes[np.isnan(signal)] = CODES[Quality.NO_REFERENCE]
            else:
                continue
            known[name] = conversion.column(time, signal, codes, known)
            signals.append(signal)
            qualities.append(codes)
        tables = (np.array(columns).T for columns in (signals, list(known.values()), qualities))
        measured = Columns(self._device, tuple(known), *tables)
        if self.calculator and known.keys() == self._conversions.keys():
            return self.calculator.columns(time, measured)
        if self.calculator:  # it holds the last readings of the channels that are absent
            return Columns.of([self.calculator.scan(s, {}) for s in measured.scans(time.tolist())])
        return measured

    def changed_to(self, channels: Iterable[Channel]) -> "Converter":
        """A converter for new `channels`. It continues from the present counts and values."""
        new = Converter(self._device, channels, self._finished)
        for name in new._conversions.keys() & self._conversions.keys():
            before, after = self._conversions[name], new._conversions[name]
            after.code_filter.recent = before.code_filter.recent.copy()
            after.code_filter.last_time = before.code_filter.last_time
            if before.channel.sensor.counts_to == after.channel.sensor.counts_to:
                after.counter = before.counter
        if self.calculator and new.calculator:
            new.calculator.resume(self.calculator.totals)
        return new

    def silence(self, time: float) -> Scan:
        """The scan that records that the device said nothing."""
        return self.scan(time, dict.fromkeys(self._conversions, Flagged(Quality.NO_REPLY)))


def _unconverted(raw: Raw | Reading) -> _Parts:
    """The reading for a raw value that is flagged, converted already, or no ordinary number."""
    if isinstance(raw, tuple):
        return (raw.raw, None, raw.quality) if isinstance(raw, Flagged) else raw
    quality = Quality.MISSING if math.isnan(raw) else Quality.OPEN
    return raw if math.isfinite(raw) else None, None, quality
