"""Inputs that the device has already converted."""

from collections.abc import Mapping

from daq.sensors import base


class Direct(base.Sensor):
    """A number that needs no more than a change of unit."""

    measures = base.NUMBER

    @property
    def signal_unit(self) -> str:
        return self.measures.unit

    def convert(self, signal: float, known: Mapping[str, float]) -> float:
        return signal

    def invert(self, value: float, known: Mapping[str, float]) -> float:
        return value


class Temperature(Direct):
    measures = base.TEMPERATURE


class Humidity(Direct):
    measures = base.HUMIDITY


class Irradiance(Direct):
    measures = base.IRRADIANCE


class WindSpeed(Direct):
    measures = base.WIND_SPEED


class Flow(Direct):
    measures = base.FLOW


class Pressure(Direct):
    measures = base.PRESSURE
