"""Decides which rows of a table count, and says why the others do not."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from daq.errors import InputError, unknown
from models.arrays import Array
from services.studies.campaign import table
from services.wording import counted, listed

_MOST_ROWS = 2000
_NOT_ASKED = "not compared"
# These alarms say that the readings, or the running of the test, were wrong. A treatment may well
# cause any other alarm, such as `heat_loss`.
_SPOILING = re.compile(r"(sensors?|device|channel_silent|irradiance|flow_lost|\w+_failed)(_\w+)?")


class Rows:
    """A table's rows. `left_out` has the first reason against each, or a blank.

    `column` is the one with the `dates`, and `period` is "night" or "day".
    """

    def __init__(self, nights: table.NightTable) -> None:
        self._nights = nights
        self.column = next(filter(None, map(nights.find, table.PERIODS)), "night")
        self.period = "night" if self.column.casefold() == "night" else "day"
        self.dates, self.rigs = nights.labels(self.column), nights.labels(table.RIG)
        self.left_out = nights.labels(table.LEFT_OUT)
        self._alarms = [set(re.findall(r"[^\s,;]+", text)) for text in nights.labels(table.ALARMS)]

    def name(self, row: int) -> str:
        """A row's date, or else its number."""
        return self.dates[row] or f"row {row + 1}"

    def leave_out(self, chosen: Iterable[object], reason: str) -> None:
        pairs = zip(self.left_out, chosen, strict=True)
        self.left_out = [earlier or (reason if is_out else "") for earlier, is_out in pairs]

    def keep_to(self, rigs: Sequence[str]) -> None:
        """Leaves out the rows of other rigs, if any rig is named."""
        for name in (name for name in rigs if name not in self.rigs):
            known = filter(None, dict.fromkeys(self.rigs))
            raise InputError(f"{self._nights.source}: {unknown('rig', name, known)}")
        self.leave_out((rigs and rig not in rigs for rig in self.rigs), _NOT_ASKED)

    def paired(self, response: str, control: str | None) -> Array:
        """The response less the control, which is a column or a rig. Blanks are left out."""
        values = self._nights.numbers(response)
        if control in self.rigs and control not in self._nights.columns:
            of_control = self._of_rig(control, values)
        else:
            of_control = self._nights.numbers(control) if control else np.zeros_like(values)
        self.leave_out(np.isnan(values), f"no {response}")
        self.leave_out(np.isnan(of_control), f"no value of {control}")
        return values - of_control

    def leave_out_alarms(self, treatments: Sequence[Hashable], rule: str) -> None:
        """Leaves out nights with alarms, by the rule ``auto``, ``keep`` or ``drop``.

        An alarm on most nights of one treatment may be that treatment's own effect, so ``auto``
        keeps it.
        """
        rows = self._counted()
        found = Counter((cause, treatments[row]) for row in rows for cause in self._alarms[row])
        causes = set() if rule == "keep" else {cause for cause, _ in found}
        if rule == "auto":
            sizes = Counter(treatments[row] for row in rows)
            usual = {cause for (cause, own), n in found.items() if n > max(sizes[own] / 2, 1)}
            causes = set(filter(_SPOILING.fullmatch, causes - usual))
        for cause in sorted(causes):
            self.leave_out((cause in alarms for alarms in self._alarms), f"alarm {cause}")

    def grouped(self, treatments: Sequence[Hashable]) -> tuple[list[list[int]], list[str]]:
        """The rows that count, in one group for each night of each treatment, and notes on them."""
        by_night: dict[object, list[int]] = {}
        for row in self._counted():
            by_night.setdefault((self.name(row), treatments[row]), []).append(row)
        groups, source = list(by_night.values()), self._nights.source
        notes = [*self._nights.notes, *self._notes(groups)]
        if len(groups) < 2:
            problem = (
                f"{source}: {counted(len(groups), self.period)} can be used, which is too few."
            )
            raise InputError("\n".join([problem, *notes]))
        if len(groups) > _MOST_ROWS:
            raise InputError(
                f"{source} has {len(groups)} rows, and at most {_MOST_ROWS} can be compared. A row "
                "is a whole night or day: samples within one are not independent, so average them."
            )
        return groups, notes

    def _counted(self) -> list[int]:
        return [row for row, reason in enumerate(self.left_out) if not reason]

    def _of_rig(self, control: str | None, values: Array) -> Array:
        """For each row, the value of the control rig on the same night. Its alarms count too."""
        own = [row for row, rig in enumerate(self.rigs) if rig == control]
        by_date = {self.dates[row]: row for row in own}
        if "" in by_date or len(by_date) < len(own):
            raise InputError(
                f"{self._nights.source}: {control} needs one dated row for each night."
            )
        of_control = np.full_like(values, np.nan)
        for row, partner in enumerate(map(by_date.get, self.dates)):
            if partner is not None and self.left_out[partner] in ("", _NOT_ASKED):
                of_control[row] = values[partner]
                self._alarms[row] |= self._alarms[partner]
        self.leave_out((rig == control for rig in self.rigs), _NOT_ASKED)
        return of_control

    def _notes(self, groups: list[list[int]]) -> Iterable[str]:
        """What was left out, what was kept despite an alarm, and what was averaged."""

        def nights(rows: Iterable[int]) -> str:
            names = list(dict.fromkeys(map(self.name, rows)))
            return f"{counted(len(names), self.period)} ({listed(names)})"

        for reason in (r for r in dict.fromkeys(self.left_out) if r not in ("", _NOT_ASKED)):
            rows = (row for row, own in enumerate(self.left_out) if own == reason)
            yield f"left out {nights(rows)}: {reason}."
        if alarmed := [row for row in self._counted() if self._alarms[row]]:
            causes = sorted({cause for row in alarmed for cause in self._alarms[row]})
            yield (
                f"kept {nights(alarmed)} with the alarm {listed(causes, last='or')}. A treatment "
                "can cause an alarm by itself. If these were faults, add --alarms drop."
            )
        if repeated := [own[0] for own in groups if len(own) > 1]:
            yield (
                f"on {nights(repeated)} a treatment has several rows. They share their weather, so "
                "they count once, as their mean."
            )
