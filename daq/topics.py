"""MQTT topics, version 1."""

import re
from dataclasses import dataclass


def escape(name: str) -> str:
    """`name` as one topic level. A space, `+`, `#`, `/` or `.` means something to some broker."""
    return re.sub(
        r"[^A-Za-z0-9_-]", lambda m: "".join(f"%{byte:02X}" for byte in m[0].encode()), name
    )


@dataclass(frozen=True, slots=True)
class Topics:
    """The topics of one site's `stream`: ``live``, or one simulation or replay."""

    site: str
    stream: str

    def of(self, kind: str, name: str) -> str:
        return f"{self._root}/{kind}/{escape(name)}"

    def every(self, kind: str) -> str:
        """The filter for all topics of one kind."""
        return f"{self._root}/{kind}/+"

    @property
    def _root(self) -> str:
        return f"rigwatch/v1/{escape(self.site)}/{escape(self.stream)}"
