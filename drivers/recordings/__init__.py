"""Logger files. A `Reader` streams one of any format, and `read_table` reads it whole."""

from drivers.recordings.layout import Column, Format, Layout
from drivers.recordings.reader import Reader, list_recordings
from drivers.recordings.table import Table, read_table

__all__ = ["Column", "Format", "Layout", "Reader", "Table", "list_recordings", "read_table"]
