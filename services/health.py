"""What one role has heard from the others."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from daq.clock import Clock
from daq.messages import Status
from services.stages import first_stuck, stages

# A role that has not reported for this long, in seconds, counts as down.
_SILENT = 5.0
# A journal that nothing has left for this long is held up. An outbox may wait half of it.
_STALLED = 35.0


class Health:
    def __init__(self, clock: Clock, roles: Sequence[str]) -> None:
        self._roles = roles
        self._clock = clock
        self._heard: Mapping[str, tuple[float, Status]] = {}
        self._released: Mapping[str, tuple[int, float]] = {}
        self.broker_problem: str | None = "connecting"
        self.changes = 0  # goes up whenever the store may have changed

    def hear(self, status: Status) -> None:
        if status.role in self._roles:
            self._heard = {**self._heard, status.role: (self._clock.monotonic(), status)}
        if status.role == "acquirer":
            self._released = {
                name: self._progress(name, device["seq"] - device["backlog"], device["backlog"])
                for name, device in status.detail.get("devices", {}).items()
            }

    def _progress(self, device: str, released: int, backlog: int) -> tuple[int, float]:
        """How far its journal has been emptied, and since when it has waited there."""
        known = self._released.get(device)
        return (
            known
            if known and backlog and known[0] == released
            else (released, self._clock.monotonic())
        )

    def document(self, excused: Collection[str] = ()) -> dict[str, Any]:
        """`stuck` names the first stage, from the wire onward, that holds the data up.

        It passes over the devices that are `excused`.
        """
        now = self._clock.monotonic()
        roles: dict[str, dict[str, Any]] = {role: {"up": False} for role in self._roles}
        for role, (heard, status) in self._heard.items():
            roles[role] = status.detail | {"up": now - heard < _SILENT, "pid": status.pid}
        broker = {"up": self.broker_problem is None, "problem": self.broker_problem}
        ok = broker["up"] and all(role["up"] for role in roles.values())
        stalled = [name for name, (_, since) in self._released.items() if now - since > _STALLED]
        found = stages(broker, roles, stalled)
        return {
            "ok": ok,
            "stuck": first_stuck(found, excused),
            "stages": [stage._asdict() for stage in found],
            "undelivered": undelivered(roles.get("notifier", {})),
            "broker": broker,
            "roles": roles,
        }


def undelivered(notifier: Mapping[str, Any]) -> str | None:
    """What the notifier's status says is not getting through."""
    told = [
        f"Notices to {name} are not getting through ({one['waiting']} waiting): {one['problem']}."
        for name, one in notifier.get("targets", {}).items()
        if one["problem"] and one["waiting"]
    ]
    told += [
        f"The heartbeat to {name} is not getting through: {one['problem']}."
        for name, one in notifier.get("heartbeats", {}).items()
        if one["problem"]
    ]
    return " ".join(told) or None
