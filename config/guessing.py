"""Guesses which column of a recording plays which role, from names, units and values."""

import re
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

from config.column_units import RESISTANCES, USUAL_UNITS, converts, stated_unit
from config.role_words import OTHER, QUANTITIES, ROLE_WORDS, RULED_OUT, words_of
from daq.units import scale
from drivers.recordings.survey import Holding
from models.roles import ROLES

T = TypeVar("T")

_SUNSHINE = ("poa_global", "poa_direct", "poa_diffuse", "ghi", "dhi", "dni")
_PIPE = ("temp_inlet", "temp_outlet")
# The roles that a unit alone points to, if the values suit them.
_BY_UNIT = ("wind_speed", "pressure", "flow", "mass_flow")
# Where a role's usual value lies, if its limits leave more room than that.
_USUAL = {
    "temp_air": (-60.0, 55.0),
    "temp_room": (0.0, 50.0),
    "relative_humidity": (2.0, 105.0),
    "wind_speed": (0.0, 30.0),
    "longwave_down": (100.0, 550.0),
    "pressure": (50_000.0, 110_000.0),
}
# A recording that is this many seconds long has a night in it.
_WHOLE_DAY = 20 * 3600.0
# A column that never changes in this many rows has no sensor behind it.
_STILL_ROWS = 60
_PLATINUM_SLOPE = 0.00385


class Guess(NamedTuple):
    """A role's column, what the guess rests on, and the column's unit if that can be told."""

    column: Holding
    unit: str
    by: Literal["name", "unit", "values"]


class Evidence:
    """What a column's name, unit and values say about it."""

    def __init__(self, column: Holding) -> None:
        self.column, self.unit = column, stated_unit(column)
        self.labels = [words_of(label) for label in (column.name, *column.aliases)]
        self.values = sorted(column.sample.values()) or [column.low, column.high]
        self.has_night = max(column.sample, default=0) - min(column.sample, default=0) > _WHOLE_DAY

    def quantile(self, share: float) -> float:
        """The value that this share of the sample lies under."""
        return self.values[round(share * (len(self.values) - 1))]

    @cached_property
    def running(self) -> float:
        """The usual value while it is not near zero, as of a flow while its pump runs."""
        least = self.quantile(0.98) / 5
        return statistics.median([x for x in self.values if x > least] or [0.0])

    @cached_property
    def quantity(self) -> str | None:
        """The unit of the roles that it may play, or None if neither name nor unit tells."""
        if converts(self.unit, "ohm"):
            return "degC"
        if self.unit:
            return next((unit for unit in USUAL_UNITS if converts(self.unit, unit)), "")
        return next((unit for unit, words in QUANTITIES if words.search(self.labels[0])), None)

    def unit_as(self, target: str) -> str:
        """Its unit, if its role is in `target`. With none stated, the size of the values tells."""
        middle, high = self.quantile(0.5), self.quantile(0.99)
        if target == "degC" and converts(self.unit, "ohm"):
            return next((k for k, r in RESISTANCES.items() if 0.8 < middle / r < 1.8), "")
        if target not in USUAL_UNITS:
            return ""
        if self.unit:
            return self.unit if converts(self.unit, target) else ""
        if target == "degC":
            return "K" if self.quantile(0.02) > 200 else "degC"
        if target == "%":
            return "fraction" if high <= 1.1 else "%"
        if target == "Pa":
            low, top = _USUAL["pressure"]
            fits = (u for u in USUAL_UNITS["Pa"] if low < scale(u, "Pa").apply(middle) < top)
            return next(fits, "")
        if target == "L/min":
            return "m3/s" if 0 < high < 0.05 else target
        return target

    def suits(self, role: str) -> bool:
        """Whether its quantity and its values are possible for `role`."""
        target, (low, high) = ROLES[role].unit, _USUAL.get(role, ROLES[role].limits)
        if target not in USUAL_UNITS:
            return self._suits_plain(role)
        if self.quantity not in (None, target) or not (unit := self.unit_as(target)):
            return False
        if not low <= self._in(unit, target, 0.5) <= high:
            return False
        if role in _SUNSHINE:
            is_dark = not self.has_night or self._in(unit, target, 0.1) < 30
            return is_dark and self._in(unit, target, 0.98) < 1700
        return role != "longwave_down" or self._in(unit, target, 0.05) > low / 2

    def _suits_plain(self, role: str) -> bool:
        low, high = (0.0, 100.0) if role == "pump" else ROLES[role].limits
        is_other = self.quantity not in (None, "", "degree", "%")
        return not is_other and low <= self.quantile(0.02) and self.quantile(0.98) <= high

    def _in(self, unit: str, target: str, share: float) -> float:
        if unit in RESISTANCES:
            return (self.quantile(share) / RESISTANCES[unit] - 1) / _PLATINUM_SLOPE
        return scale(unit, target).apply(self.quantile(share))

    @cached_property
    def looks_like_sunshine(self) -> bool:
        """Whether it rests near zero for a night, and rises to what the sun gives."""
        is_varied = len(set(self.values)) > len(self.values) / 5
        rests = self.has_night and -15 < self.quantile(0.02) <= self.quantile(0.3) < 20
        return rests and is_varied and 200 < self.quantile(0.99) < 1500

    def named(self, role: str) -> float:
        """How well its name says `role`, from 0 to 4. A file format's own word counts most."""
        if role in self.column.aliases:
            return 4.0
        name = self.labels[0]
        if any(role in roles and words.search(name) for words, roles in RULED_OUT):
            return 0.0
        for rank, words in enumerate(ROLE_WORDS.get(role, ())):
            if words and any(map(words.search, self.labels)):
                # Of `te_out` and `te_out_row1`, the plainer name is the role's own.
                return 3 - rank - min(len(name.split()), 9) / 20
        return 0.0


def guess_roles(columns: Sequence[Holding], roles: Collection[str] = ROLES) -> dict[str, Guess]:
    """A column for each of `roles` that one seems to play. No column plays two."""
    usable = [Evidence(column) for column in columns if _is_reading(column)]
    # On a weather console, which has "In Hum" beside "In Temp", in and out are not a pipe's.
    if any(e.named("relative_humidity") and "out" in e.labels[0].split() for e in usable):
        for evidence in usable:
            evidence.labels[0] = re.sub(r"\b(in|out)\b", r"\1door", evidence.labels[0])
    guesses: dict[str, Guess] = {}
    # Of two sensors that are named alike, the one with the lower number is taken.
    stems = {e: re.sub(r"\d+", "", e.labels[0]) for e in usable}
    places = {stem: place for place, stem in enumerate(dict.fromkeys(stems.values()))}
    usable.sort(key=lambda e: (places[stems[e]], len(e.labels[0]), e.labels[0]))
    candidates = sorted(_candidates(usable, roles), key=lambda candidate: -candidate[0])
    for _, role, guess in candidates:
        if role not in guesses and all(guess.column is not g.column for g in guesses.values()):
            guesses[role] = guess
    if _are_reversed(guesses):
        inlet, outlet = (guesses[role]._replace(by="values") for role in _PIPE)
        guesses |= {"temp_inlet": outlet, "temp_outlet": inlet}
    taken = {guess.column.name for guess in guesses.values()}
    rest = [e for e in usable if e.column.name not in taken and e.quantity == "degC"]
    if not guesses.keys() & {"temp_outlet", "temp_surface", "temp_tank", "temp_absorber"}:
        guesses |= {role: guess for role, guess in _of_a_heater(rest) if role in roles}
    if "pump" in guesses and not _pumps(guesses["pump"].column, guesses):
        del guesses["pump"]
    return guesses


def _is_reading(column: Holding) -> bool:
    is_still = column.low == column.high and column.numbers.count >= _STILL_ROWS
    is_stated = any(alias in ROLES for alias in column.aliases)
    is_other = OTHER.search(words_of(column.name)) and not is_stated
    return bool(column.numbers.count) and not (column.is_text or is_still or is_other)


def _candidates(
    columns: Sequence[Evidence], roles: Collection[str]
) -> Iterator[tuple[float, str, Guess]]:
    """Each role that a column could play, with a score."""
    # A station that has a pyrheliometer measures its global and diffuse sunshine on the level.
    level = ("ghi", "dhi") if any(e.named("dni") and e.suits("dni") for e in columns) else ()
    for evidence in columns:
        for role in filter(ROLE_WORDS.__contains__, roles):
            unit = evidence.unit_as(ROLES[role].unit)
            if not evidence.suits(role):
                continue
            if score := evidence.named(role):
                score += 0.3 * bool(evidence.unit) + 0.02 * (role in level)
                yield score, role, Guess(evidence.column, unit, "name")
            elif any(evidence.named(other) > 1 for other in ROLE_WORDS):
                continue
            elif role == "poa_global" and evidence.looks_like_sunshine:
                yield 0.3, role, Guess(evidence.column, unit, "values")
            elif role in _BY_UNIT and evidence.unit:
                yield 0.4, role, Guess(evidence.column, unit, "unit")


def _are_reversed(guesses: Mapping[str, Guess]) -> bool:
    """Whether the sun cools the fluid, so that in and out are those of a heat exchanger.

    If both names are clear, they stand: the sensors may be swapped, which is for the monitor.
    """
    if not guesses.keys() >= {*_PIPE, "poa_global"}:
        return False
    if all(Evidence(guesses[role].column).named(role) > 1 for role in _PIPE):
        return False
    inlet, outlet, sun = (guesses[role].column.sample for role in (*_PIPE, "poa_global"))
    rises = [outlet[t] - inlet[t] for t in inlet.keys() & outlet.keys() if sun.get(t, 0) > 500]
    return len(rises) >= 20 and statistics.median(rises) < -2


def _pumps(switch: Holding, guesses: Mapping[str, Guess]) -> bool:
    """Whether a column is named a pump, or is a relay that is on while the absorber is hot."""
    if Evidence(switch).named("pump") > 2:
        return True
    heat = guesses["temp_absorber"].column.sample if "temp_absorber" in guesses else {}
    on, off = (
        [heat[time] for time in heat.keys() & switch.sample if bool(switch.sample[time]) is state]
        for state in (True, False)
    )
    return bool(on and off) and statistics.median(on) > statistics.median(off) + 10


def _of_a_heater(temperatures: Sequence[Evidence]) -> Iterator[tuple[str, Guess]]:
    """A controller numbers its sensors. The absorber swings most, and the tank stays warmest."""

    def swing(evidence: Evidence) -> float:
        return evidence.quantile(0.98) - evidence.quantile(0.02)

    known = [e for e in temperatures if e.has_night and e.unit_as("degC") == "degC"]
    known = [e for e in known if e.suits("temp_tank")]
    if len(known) < 2:
        return
    absorber = max(known, key=swing)
    tank = max((e for e in known if e is not absorber), key=lambda e: e.quantile(0.1))
    if swing(absorber) > 20 and tank.quantile(0.1) > max(absorber.quantile(0.1) + 10, 20):
        yield "temp_absorber", Guess(absorber.column, "degC", "values")
        yield "temp_tank", Guess(tank.column, "degC", "values")


def without_spare(guesses: Mapping[str, T]) -> dict[str, T]:
    """The guesses that a rig needs. Sunshine in its own plane makes the other kinds spare."""
    spare = {"ghi", "dhi", "dni"} if "poa_global" in guesses else {"poa_direct", "poa_diffuse"}
    spare |= {"poa_diffuse"} if "poa_direct" in guesses else set()
    spare |= {"temp_dew"} if "relative_humidity" in guesses else set()
    spare |= {"mass_flow", "pump"} if "flow" in guesses else set()
    return {role: guess for role, guess in guesses.items() if role not in spare}


def likely_preset(columns: Sequence[Holding]) -> str | None:
    """The built-in preset that the columns suit best, or None if they show no rig."""
    guesses = guess_roles(columns)
    if "temp_outer" in guesses and "temp_inner" in guesses and "temp_surface" not in guesses:
        return "glazing"
    if guesses.keys() >= {"temp_surface", "temp_room"} and guesses.keys() & {
        "temp_cover",
        "temp_outer",
    }:
        return "chimney"
    air = guesses.get("temp_air")
    if outlet := guesses.get("temp_outlet"):
        colder, warmer = _extremes(outlet, guesses.get("temp_inlet") or air)
        if -colder > warmer:
            return "radiator"
        is_pumped = guesses.keys() & {"flow", "mass_flow", "pump"} or "temp_tank" not in guesses
        return "collector" if is_pumped else "thermosiphon"
    if "temp_absorber" in guesses:
        return "collector"
    if surface := guesses.get("temp_surface"):
        colder, warmer = _extremes(surface, air)
        return "radiator" if -2 * colder > warmer else "roof"
    return "batch-heater" if "temp_tank" in guesses else None


def _extremes(one: Guess, other: Guess | None) -> tuple[float, float]:
    """The usual least and greatest of one temperature less another, in their own unit."""
    if other is None or one.unit != other.unit:
        return 0.0, 0.0
    first, second = one.column.sample, other.column.sample
    apart = sorted(first[time] - second[time] for time in first.keys() & second.keys()) or [0.0]
    return apart[len(apart) // 10], apart[-1 - len(apart) // 10]
