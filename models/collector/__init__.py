"""Solar water heaters, after Gutiérrez Moreno and Morales Serna (UNAM, 1988) and ISO 9806."""

from models.collector.rig import Collector
from models.collector.unpumped import BatchHeater, Thermosiphon

__all__ = ["BatchHeater", "Collector", "Thermosiphon"]
