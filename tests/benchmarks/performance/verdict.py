"""What a benchmark finds."""

from typing import NamedTuple


class Verdict(NamedTuple):
    what: str
    measured: str
    bar: str
    holds: bool

    def __str__(self):
        return f"{'ok    ' if self.holds else 'MISSED'} {self.what}: {self.measured} [{self.bar}]"
