"""Folds the alarms that show one condition into one alarm."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from config.site import Site
from daq.results import Event
from models.episodes import clock_time
from services.monitor.state import Fold, MonitorState

_HAZARDS = {"overheat", "freeze_risk"}
_SILENCES = {"device_silent", "channel_silent"}
_BREAKS = {"sensor_open", "sensor_spike", *_SILENCES}
STANDSTILLS = {"device_frozen", "sensor_stuck", "sensor_dead"}
_DISAGREEMENTS = {"irradiance_mismatch", "sensor_drift"}
# A rig's model may find these faults of a sensor too, in its own words.
SEEN_BY_MODELS = STANDSTILLS | _DISAGREEMENTS
# Of two alarms for one condition, the one that is earlier here tells more.
_RANKS = (
    "device_silent",
    "device_frozen",
    "sensor_stuck",
    "sensor_dead",
    "sensor_open",
    "channel_silent",
    "sensor_spike",
    "overheat",
    "freeze_risk",
)
# Channels have failed together if they did so within this many scans.
_TOGETHER = 2.5
# A model may place the onset of a fault this many seconds too early.
_ONSET_ERROR = 1800.0
# A diagnosis is of a channel if it gives that channel this much of its weight.
_LIKELY = 0.25


class Folding:
    """Passes events on, so that related alarms are one: the first, revised as the others come.

    That alarm ends with the last of them. `folds` is the state, by the id of the alarm shown.
    """

    def __init__(
        self, site: Site, folds: dict[str, Fold], related: Callable[[Event, Event], bool]
    ) -> None:
        self._site, self._folds, self._related = site, folds, related

    def holds(self, key: str) -> bool:
        """Whether an open alarm with this id has passed through."""
        return any(key in fold.members for fold in self._folds.values())

    def adopt(self, event: Event) -> None:
        """Takes in an open alarm that has been shown already."""
        if event.level == "alarm" and not self.holds(event.id):
            self._folds[event.id] = Fold(event, {event.id: event})

    def see(self, events: Iterable[Event]) -> list[Event]:
        """What to show for the events of one instant: each alarm once, as it then stands."""
        return list({shown.id: shown for event in events for shown in self._see(event)}.values())

    def _see(self, event: Event) -> Iterator[Event]:
        fold = next((fold for fold in self._folds.values() if event.id in fold.members), None)
        if event.level != "alarm" or (fold is None and event.end is not None):
            yield event
        elif fold and event.end is not None:
            del fold.members[event.id]
            if not fold.members:
                del self._folds[fold.shown.id]
                yield replace(fold.shown, end=event.end) if fold.is_joint else event
        elif fold and not fold.is_joint:
            fold.shown = fold.members[event.id] = event
            yield event
        elif fold := fold or next(
            filter(lambda f: self._fits(f, event), self._folds.values()), None
        ):
            before, is_first_word = fold.shown, event.id not in fold.members
            fold.members[event.id], fold.is_joint = event, True
            fold.shown = _joined(self._site, before, event, is_first_word)
            if fold.shown != before:
                yield fold.shown
        else:
            self.adopt(event)
            yield event

    def _fits(self, fold: Fold, event: Event) -> bool:
        related = self._related
        return any(related(one, event) or related(event, one) for one in fold.members.values())


def of_one_condition(site: Site, state: MonitorState, one: Event, other: Event) -> bool:
    """Whether two alarms that need no model show the same condition. Try both orders."""
    causes, shared = {one.cause, other.cause}, not set(one.channels).isdisjoint(other.channels)
    if one.cause in _HAZARDS:
        return shared and other.cause in (one.cause, "limit") and _same_side(one, other)
    if other.cause in _DISAGREEMENTS:
        # A sensor that has failed disagrees with the others, unless it did so long before.
        fails = one.cause in STANDSTILLS and other.start >= one.start - _ONSET_ERROR
        return shared and (fails or one.cause in ("sensor_dead", *_DISAGREEMENTS))
    devices = _devices(site, one)
    if len(devices) != 1 or devices != _devices(site, other):
        return False
    if not (causes <= _BREAKS or causes <= STANDSTILLS):
        return False
    device = site.devices[devices.pop()]
    within = _TOGETHER * device.every
    if causes & _SILENCES and device.silent_after < float("inf"):
        within = max(within, device.silent_after)
    watch = state.devices.get(device.name)
    if one.cause == other.cause == "sensor_open" and watch and one.start <= (watch.first or 0.0):
        return False  # inputs that have never worked did not fail together
    if one.cause == "device_frozen" and other.cause == "sensor_dead":
        return other.start >= one.start - within  # it froze in the dark
    return abs(one.start - other.start) <= within


def of_one_sensor(site: Site, state: MonitorState, check: Event, diagnosis: Event) -> bool:
    """Whether a rig's diagnosis is of the fault that a check of the channels has found."""
    if check.id in state.shared_alarms or diagnosis.id not in state.shared_alarms:
        return False
    blame = sum(
        one.weight for one in diagnosis.explanations if set(one.channels) & set(check.channels)
    )
    if blame >= _LIKELY:
        return check.cause != "device_frozen" or diagnosis.start >= check.start - _ONSET_ERROR
    users = {rig.name for name in check.channels for rig, _ in site.roles_of(name)}
    # Until the check was sure, the model was given the false readings.
    misled = check.start - _ONSET_ERROR <= diagnosis.start and check.start < diagnosis.raised
    is_vague = diagnosis.cause == "unexplained" or check.cause == "device_frozen"
    return (
        check.cause in STANDSTILLS
        and misled
        and diagnosis.raised <= check.raised
        and (blame > 0 or (is_vague and diagnosis.rig in (*users, None)))
    )


def _same_side(hazard: Event, other: Event) -> bool:
    """A limit's words tell its side. A limit on a rate has none, and is another matter."""
    return f"has been {'over' if hazard.cause == 'overheat' else 'under'} " in other.message


def _devices(site: Site, event: Event) -> set[str]:
    return {site.channels[name].device for name in event.channels if name in site.channels}


def _rank(event: Event) -> int:
    return _RANKS.index(event.cause) if event.cause in _RANKS else len(_RANKS)


def _joined(site: Site, shown: Event, new: Event, is_first_word: bool) -> Event:
    """The alarm that is `shown`, now that `new` is known to belong to it."""
    # A check that blames a diagnosis's runner-up has settled which sensor it is.
    settles = is_first_word and shown.explanations and set(shown.channels).isdisjoint(new.channels)
    lead = new if _rank(new) < _rank(shown) or settles else shown
    joined = replace(lead, id=shown.id, start=min(shown.start, new.start), raised=shown.raised)
    both = {*shown.channels, *new.channels}
    causes = {shown.cause, new.cause}
    if both == set(lead.channels) or not (causes <= _BREAKS or causes <= STANDSTILLS):
        return joined
    channels = tuple(name for name in site.channels if name in both)
    device = " and ".join(sorted(_devices(site, lead)))
    what = f"{', '.join(channels[:-1])} and {channels[-1]} of {device}"
    when = clock_time(joined.start, site.place.zone, new.raised)
    cause, seen = lead.cause, "failed"
    if cause in ("sensor_stuck", "device_frozen"):
        cause, seen = "device_frozen", "froze"
    elif cause in ("sensor_dead", "channel_silent", "sensor_spike"):
        seen = {"sensor_dead": "went dark", "channel_silent": "fell silent"}.get(cause, "spiked")
    message = (
        f"{what} {seen} together at {when}. Likely cause: something that they share, such as "
        "an input module, a cable or a supply. Check that first."
    )
    users = {rig.name for name in channels for rig, _ in site.roles_of(name)}
    rig = users.pop() if len(users) == 1 else None
    return replace(joined, rig=rig, cause=cause, channels=channels, message=message)
