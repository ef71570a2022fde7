"""Calibrating a rig's parameters on its measurements."""

from models.fitting.calibrate import Calibration, Fitted, calibrate

__all__ = ["Calibration", "Fitted", "calibrate"]
