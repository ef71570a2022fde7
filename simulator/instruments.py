"""What sensors and a logger make of true values: lag, noise, raw units and a last digit."""

import math
from collections.abc import Sequence

import numpy as np

from config.site import ChannelOptions
from daq.channel import Channel
from daq.sensors import base
from daq.sensors.base import BadReadingError
from models.arrays import Array, Series
from simulator.faults import Fault
from simulator.noise import generator, lagged

OVERLOAD = 9.9e37

# The usual noise, in the channel's unit, and lag in seconds.
_USUAL = {
    base.TEMPERATURE: (0.03, 15.0),
    base.HUMIDITY: (0.3, 30.0),
    base.IRRADIANCE: (0.8, 5.0),
    base.WIND_SPEED: (0.05, 2.0),
    base.FLOW: (0.003, 1.0),
    base.PRESSURE: (5.0, 0.0),
}
# The usual last digit, by the unit of the signal.
_RESOLUTION = {"mV": 0.001, "V": 0.0001, "mA": 0.001, "ohm": 0.001, "L/min": 0.001, "W/m2": 0.1}


def raw_readings(
    channel: Channel,
    options: ChannelOptions,
    time: Array,
    truth: Series,
    scan_times: Array,
    faults: Sequence[Fault],
    seed: int,
) -> Array:
    """The channel's raw value at each of `scan_times`. `truth` is by channel, at `time`."""
    noise, lag = _USUAL.get(channel.sensor.measures, (0.0, 0.0))
    noise = noise if options.noise is None else options.noise
    lag = lag if options.lag is None else options.lag
    own = [fault for fault in faults if fault.target == channel.name]

    felt = np.interp(scan_times, time, lagged(truth[channel.name], float(time[1] - time[0]), lag))
    values = felt + noise * generator(seed, f"noise {channel.name}").standard_normal(len(felt))
    if channel.sensor.measures in (base.FLOW, base.WIND_SPEED):  # a rotor at rest gives nothing
        values = np.where(felt < 2e-3, 0.0, np.maximum(values, 0.0))
    for fault in own:
        if fault.cause == "sensor_drift":
            values += fault.size * fault.during(scan_times)

    references = {name: np.interp(scan_times, time, truth[name]).tolist() for name in channel.needs}
    signals = np.array(
        [
            _signal(channel, value, {name: column[at] for name, column in references.items()})
            for at, value in enumerate(values.tolist())
        ]
    )
    raws = _digitised(channel, options, signals, scan_times)
    for fault in own:
        during = fault.during(scan_times)
        if fault.cause == "sensor_open":
            raws[during] = OVERLOAD
        elif fault.cause == "sensor_stuck" and during.any():
            raws[during] = raws[during][0]
    return np.where(np.isnan(raws), OVERLOAD, raws)


def _signal(channel: Channel, value: float, known: dict[str, float]) -> float:
    try:
        return channel.signal_for(value, known)
    except BadReadingError:
        return math.nan


def _digitised(channel: Channel, options: ChannelOptions, signals: Array, times: Array) -> Array:
    rollover = channel.sensor.counts_to
    if rollover is not None:
        pulses = np.nan_to_num(signals) * np.diff(times, prepend=times[:1])
        return np.asarray(np.floor(np.cumsum(pulses)) % rollover, dtype=float)
    usual = _RESOLUTION.get(channel.sensor.signal_unit, 0.01) / abs(channel.to_signal.gain)
    step = options.resolution or 10 ** math.floor(math.log10(usual) + 1e-9)
    raws = (signals - channel.to_signal.offset) / channel.to_signal.gain
    return np.asarray(np.round(np.round(raws / step) * step, 12) + 0.0, dtype=float)
