"""A channel, and the conversion of one device's raw readings into a scan."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import groupby
from typing import Any

import numpy as np

from daq.block import CODES, GOOD, Codes, Columns, Numbers, numbers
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
_GOOD = Quality.GOOD
# So many samples that are alike repay being laid out as arrays.
_WORTH_ARRAYS = 16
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
        self._is_scaled = all(conversion.is_final for conversion in self._conversions.values())

    def scan(self, time: float, raws: Mapping[str, Raw | Reading]) -> Scan:
        """Converts `raws`, which is keyed by channel, and the channels derived from them.

        A `Reading` among them has been converted before, and is kept as it is.
        """
        known: dict[str, float] = {}
        signals: dict[str, float | None] = {}
        flags: dict[str, Quality] = {}
        for name, conversion in self._conversions.items():
            if name in raws:
                raw = raws[name]
            elif (source := conversion.channel.derived_from) in signals:
                raw = known.get(source, Flagged(Quality.NO_REFERENCE))
            else:
                continue
            # This loop runs for every reading, so a good one takes no call that can be avoided.
            if isinstance(raw, tuple) or not -OVERLOAD < raw < OVERLOAD:
                signals[name], earlier_value, flags[name] = _unconverted(raw)
                if earlier_value is not None:
                    known[name] = earlier_value
                continue
            signals[name] = raw
            value, quality = conversion.gain * raw + conversion.offset, _GOOD
            if not conversion.is_final:
                try:
                    signal = (
                        counter.frequency(time, raw) if (counter := conversion.counter) else value
                    )
                    value = conversion.channel.value_of(signal, known)
                except BadReadingError as bad:
                    quality = bad.quality
            if quality is _GOOD and not conversion.low <= value <= conversion.high:
                quality = Quality.OUT_OF_RANGE
            code_filter = conversion.code_filter
            if raw in code_filter.codes and (
                conversion.channel.error_codes
                or (quality is _GOOD and not code_filter.is_real(time, value))
            ):
                quality = Quality.FAULT
            if quality is _GOOD:
                known[name] = value
                code_filter.recent.append(value)
                code_filter.last_time = time
            else:
                flags[name] = quality
        names, values = tuple(signals), tuple(map(known.get, signals))
        qualities = tuple(flags.get(n, _GOOD) for n in names) if flags else (_GOOD,) * len(names)
        scan = Scan(self._device, time, names, tuple(signals.values()), values, qualities)
        return self.calculator.scan(scan, raws) if self.calculator else scan

    def scans(self, times: Sequence[float], samples: Sequence[Mapping[str, Raw]]) -> list[Scan]:
        """As `scan` for each of `samples`. Use this for a backlog: it is the faster way."""
        if len(samples) <= _WORTH_ARRAYS or not self._is_scaled:
            return list(map(self.scan, times, samples))
        scans: list[Scan] = []
        for names, group in groupby(samples, tuple):
            *alike, last = group
            when = times[len(scans) : len(scans) + len(alike)]
            is_many = len(alike) >= _WORTH_ARRAYS and self._conversions.keys() == set(names)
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
        conversions = self._conversions
        if conversions.keys() != set(names) or not self._is_scaled:
            rows = RawRows(time, raw, flags).raws()
            raws = (
                {n: x for n, x in zip(names, row, strict=True) if x is not None} for row in rows
            )
            return Columns.of(list(map(self.scan, time.tolist(), raws)))
        places = {name: place for place, name in enumerate(names)}
        order = [places[name] for name in conversions]
        raw, flags = raw[:, order], flags[:, order]
        values = _scaled(list(conversions.values()), time, raw, flags)
        measured = Columns(self._device, tuple(conversions), raw, values, flags)
        return self.calculator.columns(time, measured) if self.calculator else measured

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


def _scaled(
    conversions: Sequence[_Conversion], time: Numbers, raw: Numbers, flags: Codes
) -> Numbers:
    """The values of channels that need only a change of unit. It updates `raw` and `flags`."""
    for row, column in np.argwhere((flags == GOOD) & ~(np.abs(raw) < OVERLOAD)).tolist():
        raw[row, column], _, quality = _unconverted(raw.item(row, column))
        flags[row, column] = CODES[quality]
    gain, offset, low, high = numbers([(c.gain, c.offset, c.low, c.high) for c in conversions]).T
    with np.errstate(all="ignore"):
        values = gain * raw + offset
    given = flags == GOOD
    flags[given & ~((low <= values) & (values <= high))] = CODES[Quality.OUT_OF_RANGE]
    any_codes = frozenset[float]().union(*{c.code_filter.codes for c in conversions})
    is_plain = ((flags == GOOD) & ~among(raw, any_codes)).all(axis=0).tolist()
    for column, conversion in enumerate(conversions):
        code_filter, value, flag = conversion.code_filter, values[:, column], flags[:, column]
        if is_plain[column]:
            code_filter.accept(time, value)
            continue
        coded = given[:, column] & among(raw[:, column], code_filter.codes)
        if conversion.channel.error_codes:
            flag[coded] = CODES[Quality.FAULT]
        good = np.flatnonzero(flag == GOOD)
        flag[good[code_filter.refuse(time[good], value[good], coded[good])]] = CODES[Quality.FAULT]
    return np.where(flags == GOOD, values, np.nan)


def _unconverted(raw: Raw | Reading) -> _Parts:
    """The reading for a raw value that is flagged, converted already, or no ordinary number."""
    if isinstance(raw, tuple):
        return (raw.raw, None, raw.quality) if isinstance(raw, Flagged) else raw
    quality = Quality.MISSING if math.isnan(raw) else Quality.OPEN
    return raw if math.isfinite(raw) else None, None, quality
