"""What one role has heard from the others."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from daq.clock import Clock
from daq.messages import Status

# A role that has not reported for this long, in seconds, counts as down.
_SILENT = 5.0


class Health:
    def __init__(self, clock: Clock, roles: Sequence[str]) -> None:
        self._roles = roles
        self._clock = clock
        self._heard: Mapping[str, tuple[float, Status]] = {}
        self.broker_problem: str | None = "connecting"
        self.changes = 0  # goes up whenever the store may have changed

    def hear(self, status: Status) -> None:
        if status.role in self._roles:
            self._heard = {**self._heard, status.role: (self._clock.monotonic(), status)}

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
        return {
            "ok": ok,
            "stuck": _stuck(broker, roles, excused),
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


def _stuck(
    broker: Mapping[str, Any], roles: Mapping[str, Mapping[str, Any]], excused: Collection[str]
) -> str | None:
    if not broker["up"]:
        return f"The broker is out of reach: {broker['problem']}. Readings wait in the journals."
    for name, role in roles.items():
        if not role["up"]:
            return f"The {name} is not reporting."
        if role.get("problem"):
            return f"The {name} has a problem: {role['problem']}."
        for device, state in role.get("devices", {}).items():
            if device in excused:
                continue
            if state["problem"]:
                return f"{device}: {state['problem']}."
            if state["dropped"] and state["newest"] is None:
                return f"{device} sends lines that cannot be used: {', '.join(state['dropped'])}."
        for rig, solver in role.get("solvers", {}).items():
            if solver["overdue"]:
                return f"The solver of {rig} has been at one job for {solver['overdue']:.0f} s."
    return None
