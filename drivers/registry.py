"""The drivers that a site file can name."""

from collections.abc import Mapping

from drivers.base import Driver
from drivers.line_logger import LineLogger

# A device with this driver exists only in files: it can be checked and replayed, but not run.
RECORDING = "recording"

DRIVERS: Mapping[str, type[Driver]] = {"line-logger": LineLogger}
