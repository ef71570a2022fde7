"""Logger files: delimited text and Campbell Scientific's TOA5."""

from drivers.recordings.layout import Column, Layout
from drivers.recordings.table import Table, list_recordings, read_table

__all__ = ["Column", "Layout", "Table", "list_recordings", "read_table"]
