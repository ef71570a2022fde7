"""Error codes that probes and loggers send in place of a value, such as 85 °C or -9999."""

import math
import struct
from collections import deque
from collections.abc import Iterable
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from daq.sensors import base
from daq.sensors.direct import Temperature
from daq.settings import Number, Settings
from daq.units import Scale

# In °C: a DS18B20 after power-on and with too little power; the faults of Arduino's
# DallasTemperature library; a MAX6675 and a MAX31855 with all bits set; and a MAX31865 at each end
# of its range, as Adafruit's library converts it.
_PROBES = (85, 127.9375, 127.937, 127.94, -127, -250, -251, -252, -253, -254)
_CONVERTERS = (1023.75, 2047.75, -242.02, 988.79, -273.15)
# The rest are in the device's unit, whatever that is.
_NEGATIVE = (-999, -999.9, -999.99, -6999, -7777, -7999, -8888, -9999, -9999.9, -99999, -999999)
# METER's SDI-12 sensors, for a supply that is too low and for a lost calibration.
_METER = (-9991, -9992)
_SMALL_NEGATIVE = (-99, -99.9, -99.99, -327.68, -3276.8, -32767, -32768)
_LARGE = (3276.7, 6553.5, 6999, 7999, 9999, 9999.9, 32767, 65535, 999999)
_BY_MEASURAND = {
    base.TEMPERATURE: (*_LARGE, 327.67, 655.35, 850, 888.8, 999, 999.9, 999.99, 1372, -200, -270),
    base.WIND_SPEED: (99, 99.9, 99.99, 255, 327.67, 655.35, 999, 999.9, 999.99),
    base.FLOW: (*_LARGE, 99999),
    base.MASS_FLOW: (*_LARGE, 99999),
    base.PRESSURE: _LARGE,
    base.HEAT_FLUX: (*_LARGE, 99999),
}

# How many good values say how fast a channel moves, and how much faster it may move next.
_RECENT, _FASTER = 6, 3
# A temperature may also move by a step in K, and by a drift in K/s up to a limit in K.
_STEP, _DRIFT, _MOST_DRIFT = 2.0, 0.02, 15.0
# Any other quantity may also move by this share of its value.
_SHARE = 0.1


class ErrorCodeTable(Settings):
    """A channel's key for the raw values that are never a measurement."""

    error_codes: tuple[Number, ...] | None = None


def usual_codes(sensor: base.Sensor, to_value: Scale | None, gain: float = 1.0) -> frozenset[float]:
    """The raw values that are often error codes on such a channel.

    `to_value` converts the device's unit to the channel's. It is None if the device gives a signal,
    such as a voltage. `gain` is that of the channel's calibration.
    """
    codes: list[float] = [*_NEGATIVE, *_METER]
    if to_value is None:
        codes += _LARGE if sensor.signal_unit == "Hz" else ()
    elif sensor.measures is not base.NUMBER:
        codes += [*_SMALL_NEGATIVE, *_BY_MEASURAND.get(sensor.measures, ())]
    if to_value and sensor.measures is base.TEMPERATURE:
        # A thermocouple or a platinum sensor is not a DS18B20.
        for celsius in (*_PROBES, *_CONVERTERS) if isinstance(sensor, Temperature) else _CONVERTERS:
            codes += [round(to_value.undo(celsius / factor), 4) for factor in (1.0, gain)]
            codes += [celsius] if celsius < 0 else []  # some programs do not convert a code to °F
    return with_rounding(tuple(codes))


@cache
def with_rounding(codes: tuple[float, ...]) -> frozenset[float]:
    """Adds what each code becomes in single precision, or when a register is scaled."""
    return frozenset(
        variant
        for code in codes
        for variant in (
            code,
            math.nextafter(code, math.inf),
            math.nextafter(code, -math.inf),
            struct.unpack("f", struct.pack("f", code))[0] if abs(code) < 1e30 else code,
        )
    )


def among(raw: NDArray[np.float64], codes: Iterable[float]) -> NDArray[np.bool_]:
    """Which raw values are `codes`. `np.isin` would sort the values, and take much longer."""
    low = float(np.fmin.reduce(raw, None, initial=math.inf))
    high = float(np.fmax.reduce(raw, None, initial=-math.inf))
    if not (possible := sorted(code for code in codes if low <= code <= high)):
        return np.zeros(raw.shape, bool)
    ordered = np.array(possible, float)
    return np.asarray(ordered.take(ordered.searchsorted(raw), mode="clip") == raw)


class CodeFilter:
    """Tells an error code from a real value that equals it, by the channel's latest good values.

    A collector may warm through 85 °C, but a tank at 24 °C cannot be at 85 °C ten seconds later.
    The caller appends each good value to `recent`, and sets `last_time` to its time.

    >>> tank = CodeFilter([85], is_temperature=True)
    >>> tank.recent.append(24.0)
    >>> tank.is_real(10, 85.0)
    False
    >>> tank.recent.extend([82, 82.5, 83, 83.5, 84, 84.5])
    >>> tank.last_time = 3600
    >>> tank.is_real(3610, 85.0)
    True
    """

    __slots__ = ("_is_temperature", "_refused", "codes", "last_time", "recent")

    def __init__(self, codes: Iterable[float], is_temperature: bool) -> None:
        self.codes = frozenset(codes)
        self.recent: deque[float] = deque(maxlen=_RECENT)
        self.last_time = 0.0
        self._is_temperature = is_temperature
        # The last code that was refused, and the time of the good value before it.
        self._refused: tuple[float, float] | None = None

    def is_real(self, time: float, value: float) -> bool:
        """Whether the channel can have reached `value`, whose raw value is one of the codes."""
        if not self.recent:
            return False
        last_time, last_value = self.last_time, self.recent[-1]
        if self._refused == (value, last_time):  # a code does not become real by lasting
            return False
        steps = (abs(after - before) for before, after in pairwise(self.recent))
        reach = _FASTER * max(steps, default=0.0)
        if self._is_temperature:
            reach += _STEP + min(_DRIFT * abs(time - last_time), _MOST_DRIFT)
        else:
            reach += _SHARE * abs(value)
        if abs(value - last_value) <= reach:
            return True
        self._refused = value, last_time
        return False

    def accept(self, time: NDArray[np.float64], values: NDArray[np.float64]) -> None:
        """Takes in many good values. NaN is passed over."""
        if len(latest := np.flatnonzero(~np.isnan(values))[-_RECENT:]):
            self.recent.extend(values[latest].tolist())
            self.last_time = time.item(latest[-1])
