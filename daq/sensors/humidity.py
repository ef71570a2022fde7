"""Dew point from relative humidity, by Magnus's formula (Alduchov and Eskridge's constants)."""

import math
from collections.abc import Mapping

from daq.scan import Quality
from daq.sensors.base import (
    HUMIDITY,
    TEMPERATURE,
    BadReadingError,
    Sensor,
    TemperatureSource,
    look_up,
)
from daq.uncertainty import Uncertainty

_A, _B = 17.625, 243.04


def _log_saturation(temperature: float) -> float:
    if not -80 <= temperature <= 100:
        raise BadReadingError(Quality.OUT_OF_RANGE, "the formula holds from -80 to 100 °C")
    return _A * temperature / (_B + temperature)


class DewPoint(Sensor):
    """The dew point over water. A hygrometer that reads just over 100% counts as saturated."""

    measures = TEMPERATURE
    reference_keys = ("air",)

    air: TemperatureSource

    @property
    def signal_unit(self) -> str:
        return "%"

    def convert(self, signal: float, known: Mapping[str, float]) -> float:
        if not 1e-3 <= signal <= HUMIDITY.limits[1]:
            raise BadReadingError(Quality.OUT_OF_RANGE, "humidity lies above 0 and up to 100%")
        vapour = math.log(min(signal, 100) / 100) + _log_saturation(look_up(self.air, known))
        return _B * vapour / (_A - vapour)

    def invert(self, value: float, known: Mapping[str, float]) -> float:
        return 100 * math.exp(_log_saturation(value) - _log_saturation(look_up(self.air, known)))

    def tolerance(self) -> Uncertainty:
        return Uncertainty(1.0)
