"""Works out how to read the time from a row's time columns."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, tzinfo
from operator import itemgetter

from daq.errors import InputError
from drivers import timestamps
from drivers.recordings import time_cells
from drivers.recordings.cells import Kind, fold
from drivers.recordings.date_order import settle_order
from drivers.recordings.grid import Grid, Log, Sample
from drivers.recordings.layout import Format
from drivers.recordings.preamble import zone_in
from drivers.recordings.time_columns import ADVICE, SERIAL, TimeColumns, elapsed_unit, lacks_year
from drivers.recordings.vocabulary import FRACTIONS
from drivers.timestamps import DateOrder

ELAPSED = {
    "microseconds": 1e-6,
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
}
# The formats of a number that is a date, by its size. They cover about 2001 to 2040.
_EPOCHS = {
    "unix": (1e9, 2.9e9),
    "labview": (2.9e9, 4.4e9),
    "unix-ms": (1e12, 4e12),
    "unix-us": (1e15, 4e15),
    "unix-ns": (1e18, 4e18),
}
_DIGITS = {"%Y": 4, "%j": 3, **dict.fromkeys(("%y", "%m", "%d", "%H", "%M", "%S"), 2)}
_TWO_STAMPS = re.compile(r":\d\d[\d.Z]*(?:/| - )\d+[-/.]")

_Text = Callable[[list[str]], str]


class Timing:
    """How to get the time from a row of a grid.

    `read` returns a row's datetime, or None. If `is_elapsed` is true, it returns seconds instead.
    `is_clock` marks elapsed times that are written like a time of day, and may be one. `zone` is
    the zone that the file states, if any. `order` is the date order, if the rows have settled it.
    `form` says in a few words how the times are read. `is_growing` marks a file that has only
    begun, so that its rows may not show their whole range yet.
    """

    read: Callable[[list[str]], datetime | float | None]

    def __init__(
        self, grid: Grid, layout: Format, sample: Sample, is_growing: bool = False
    ) -> None:
        self._grid, self._layout, self._sample, self._is_growing = grid, layout, sample, is_growing
        self.notes: list[str] = []
        self.is_elapsed = self.is_clock = False
        self.order: DateOrder | None = None
        self.form = "dates and times"
        self._parts = TimeColumns(grid, layout, sample).find()
        self.columns = tuple(sorted(self._parts.values()))
        self._fractions = [(self._parts[p], n) for p, n in FRACTIONS.items() if p in self._parts]
        self._stamp: _Text = self.text
        self.zone = grid.zone or self._zone_in_header() or grid.zone_above
        self.read = self._reader() if sample.rows else lambda _: None
        self.moments = [moment for cells in sample.rows if (moment := self.read(cells)) is not None]
        self._refuse_days_alone()

    def text(self, cells: list[str]) -> str:
        """The text of a row's time columns."""
        return " ".join(cells[index] for index in self._parts.values())

    @property
    def has_am_or_pm(self) -> bool:
        """Whether its times are of a 12-hour clock, and so are no elapsed times."""
        return any(re.search(r"(?i)\d\s*[ap]", self.text(cells)) for cells in self._sample.rows)

    def lacks_clock(self, cells: list[str]) -> bool:
        """Whether a row has a date and no time of day."""
        stamp = timestamps.split_stamp(self._stamp(cells))
        return bool(stamp and not stamp.clock)

    def fits_another_order(self, cells: list[str]) -> bool:
        """Whether a row that has no time would have one with its day and month swapped."""
        text = self._stamp(cells)
        orders = () if self.is_elapsed or self._layout.time_format else timestamps.ORDERS[:2]
        return any(timestamps.parse_stamp(text, order) for order in orders)

    def _zone_in_header(self) -> tzinfo | None:
        names = (f"{self._grid.header[index]} {self._grid.units[index]}" for index in self.columns)
        return next(filter(None, map(zone_in, names)), None)

    def _name(self, index: int) -> str:
        return repr(self._grid.names()[index])

    def _refuse_days_alone(self) -> None:
        """Several rows to a day, and all at midnight, mean that the time of day was not found."""
        days = [moment for moment in self.moments if isinstance(moment, datetime)]
        is_midnight = not any(
            day.hour or day.minute or day.second or day.microsecond for day in days
        )
        has_clock = self._parts.keys() & {"clock", "hour"} or not all(
            ":" not in self.text(cells) for cells in self._sample.rows
        )
        if is_midnight and not has_clock and len(set(days)) < 0.7 * len(days):
            raise InputError(
                f"several rows have the date {days[len(days) // 2].date()}, and no column was "
                f"found with their time of day. {ADVICE}"
            )

    def _reader(self) -> Callable[[list[str]], datetime | float | None]:
        whole = self._parts.get("whole")
        kind = None if whole is None else self._sample.kinds[whole]
        form = self._layout.time_format or self._grid.time_format
        if not form and whole is not None and kind is Kind.NUMBER:
            form = self._numeric_format(whole)
        if form in ELAPSED:
            self.is_elapsed, self.form = True, f"elapsed {form}"
            first, gain = self.columns[0], ELAPSED[form]
            return lambda cells: (x := timestamps.plain_number(cells[first])) and gain * x
        if form:
            self.form = form
            return self._formatted(form)
        if kind is Kind.CLOCK:
            return self._clock_alone()
        self._stamp = text = self._without_ends(self._as_one_text())
        order = self._layout.date_order or self._order(text)
        if lacks_year(self._parts):
            return lambda cells: self._after_start(timestamps.parse_stamp(text(cells), order))
        if not self._fractions:
            return lambda cells: timestamps.parse_stamp(text(cells), order)

        def refined(cells: list[str]) -> datetime | None:
            moment = timestamps.parse_stamp(text(cells), order)
            if moment is None or (fraction := self._fraction(cells)) is None:
                return None
            return moment if moment.microsecond else moment + timedelta(seconds=fraction)

        return refined

    def _start(self) -> datetime:
        """The moment that gives the year to dates which have none."""
        if (start := self._layout.start or self._grid.start_above) is None:
            raise InputError(
                "its dates have no year. Say when it began with --start 2024-07-14 (start in a "
                "site file)"
            )
        self.form = f"dates in the year from {start.date()}"
        return start

    def _after_start(self, moment: datetime | None) -> datetime | None:
        """A date with no year is in the next year if it comes before the start."""
        if moment is None or moment.date() >= (start := self._start()).date():
            return moment
        is_leap_day = (moment.month, moment.day) == (2, 29)
        return None if is_leap_day else moment.replace(year=start.year + 1)

    def _fraction(self, cells: list[str]) -> float | None:
        """The part of a second that a row gives in columns of their own."""
        fraction = 0.0
        for index, in_a_second in self._fractions:
            count = timestamps.plain_number(cells[index])
            if count is None or not 0 <= count < in_a_second:
                return None
            fraction += count / in_a_second
        return fraction

    def _without_ends(self, text: _Text) -> _Text:
        """Reads an interval as its start. The end of 10:00-10:15 must not pass for a zone."""
        texts = list(map(text, self._sample.rows))
        is_span = time_cells.are_spans(texts)
        if is_span or any(map(_TWO_STAMPS.search, texts[:3])):
            self.notes.append("its times are intervals, and each row has the start of its own")
        return (lambda cells: time_cells.span_start(text(cells))) if is_span else text

    def _clock_alone(self) -> Callable[[list[str]], float | None]:
        index, half = self._parts["whole"], self._parts.get("half")
        self.is_elapsed = self.is_clock = True
        self.form = "hours, minutes and seconds"
        heading = fold(f"{self._grid.header[index]} {self._grid.units[index]}")
        hours = "0:" if re.search(r"(?<![:hm])m+(in)?:s", heading) else ""

        def seconds(cells: list[str]) -> float | None:
            cell = cells[index] if half is None else f"{cells[index]} {cells[half]}"
            if hours and (match := re.fullmatch(r"(\d{1,6}):(\d\d)", cell)):
                return 60.0 * int(match[1]) + int(match[2])
            count = timestamps.clock_seconds(cell)
            return count if count is None or count % 1 else count + (self._fraction(cells) or 0)

        return seconds

    def _formatted(self, form: str) -> Callable[[list[str]], datetime | None]:
        """Reads a stated format. It puts back the zeros that a number has lost: 100 is 01:00."""
        widths = [
            sum(_DIGITS[code] for code in codes) if "".join(codes) == piece else 0
            for piece in form.split()
            for codes in [re.findall("|".join(_DIGITS), piece)]
        ]

        def read(cells: list[str]) -> datetime | None:
            pieces = self.text(cells).split()
            if len(pieces) == len(widths):
                pairs = zip(pieces, widths, strict=True)
                pieces = [piece.zfill(n) if piece.isdecimal() else piece for piece, n in pairs]
            moment = timestamps.parse_with_format(" ".join(pieces), form)
            if moment or not (pieces and re.fullmatch(r"24(:?00)*", pieces[-1])):
                return moment
            moment = timestamps.parse_with_format(
                " ".join([*pieces[:-1], f"00{pieces[-1][2:]}"]), form
            )
            return moment and moment + timedelta(days=1)

        return read

    def _numeric_format(self, index: int) -> str:
        unit, median = elapsed_unit(self._grid, index), self._sample.median(index)
        cells = [cells[index] for cells in self._sample.rows if cells[index].isdecimal()]
        for form, pattern in (("%Y%m%d%H", r"(19|20)\d{8}"), ("%y%m%d%H%M%S", r"\d{12}")):
            fitting = (
                re.fullmatch(pattern, c) and timestamps.parse_with_format(c, form) for c in cells
            )
            if cells and all(fitting):
                return self._assumed(index, form, f"be {form}")
        for form, (low, high) in _EPOCHS.items():
            if low <= median <= high and (median > 1e12 or unit in (None, "seconds")):
                is_usual = form != "labview"
                return form if is_usual else self._assumed(index, form, "count seconds from 1904")
        if unit:
            return unit
        if SERIAL[0] <= median <= SERIAL[1] and self._layout.start is None:
            numbers = self._sample.numbers(index)
            # Elapsed seconds reach this size too, but their steps would be days or years.
            if abs(numbers[-1] - numbers[0]) <= len(numbers) - 1 and min(numbers) > SERIAL[0]:
                return "serial"
        return self._assumed(index, "seconds", "count seconds")

    def _assumed(self, index: int, form: str, meaning: str) -> str:
        self.notes.append(
            f"{self._name(index)} was taken to {meaning}. If that is wrong, set --time-format to "
            f"one of {', '.join(ELAPSED)}, serial or unix, or to a format such as %H%M%S"
        )
        return form

    def _as_one_text(self) -> _Text:
        """Makes a function that writes the time columns of a row as one timestamp."""
        parts = self._parts
        if (index := parts.get("yearless")) is not None:
            year = self._start().year
            return lambda cells: timestamps.with_year(cells[index], year) or cells[index]
        pieces = [itemgetter(parts["whole"])] if "whole" in parts else [self._day(), *self._clock()]
        pieces += [itemgetter(parts[part]) for part in ("half", "zone") if part in parts]
        if len(pieces) == 1:
            return pieces[0]
        return lambda cells: " ".join(piece(cells) or "?" for piece in pieces)

    def _day(self) -> _Text:
        parts = self._parts
        if "day of year" in parts:
            year, day = parts["year"], parts["day of year"]
            has_clock = bool(parts.keys() & {"clock", "hour"})
            return lambda cells: time_cells.day_of_year(cells[year], cells[day], has_clock)
        if "year" in parts:
            year, month, day = (parts[part] for part in ("year", "month", "day"))
            return lambda cells: (
                f"{time_cells.full_year(cells[year])}-{time_cells.whole_number(cells[month])}-{time_cells.whole_number(cells[day])}"
            )
        if "month" in parts:
            first, month, day = self._start().year, parts["month"], parts["day"]
            return lambda cells: (
                f"{first}-{time_cells.whole_number(cells[month])}-{time_cells.whole_number(cells[day])}"
            )
        index = parts["date"]
        if self._sample.kinds[index] is not Kind.NUMBER:
            has_clock = len(parts) > 1
            return (
                (lambda cells: time_cells.date_part(cells[index]))
                if has_clock
                else itemgetter(index)
            )
        numbers = self._sample.numbers(index)
        is_padded = any(cells[index].startswith("0") for cells in self._sample.rows)
        is_serial = SERIAL[0] <= self._sample.median(index) <= SERIAL[1] and max(numbers) < 100_000
        if is_serial and not is_padded and not self._layout.date_order:
            self.form = "serial"
            return lambda cells: time_cells.serial_day(cells[index])
        return lambda cells: time_cells.packed_day(cells[index])

    def _clock(self) -> list[_Text]:
        parts = self._parts
        if "hour" in parts:
            columns = [parts[part] for part in ("hour", "minute", "second") if part in parts]
            return [
                lambda cells: ":".join(time_cells.whole_number(cells[index]) for index in columns)
            ]
        if "clock" not in parts:
            return []
        index = parts["clock"]
        is_number = self._sample.kinds[index] is Kind.NUMBER
        clock = self._numeric_clock(index) if is_number else time_cells.clock_part
        if (second := parts.get("second")) is not None:
            return [lambda cells: f"{clock(cells[index])}:{cells[second]}"]
        return [lambda cells: clock(cells[index])]

    def _numeric_clock(self, index: int) -> Callable[[str], str]:
        """Makes a parser for a time of day given as a fraction of a day, hours, 1730 or 173000."""
        form = self._clock_form(index)
        if form == "days":
            return lambda cell: timestamps.clock_text(timestamps.serial_seconds(cell))
        self.notes.append(
            f"the numbers in {self._name(index)} were taken to be {form}. --time-format "
            "overrules that"
        )

        def clock(cell: str) -> str:
            number = timestamps.plain_number(cell)
            if number is None or number < 0:
                return ""
            if form == "hours":  # rounded, because 10.333 stands for 10:20
                return timestamps.clock_text(time_cells.nearest_second(cell, 3600 * number))
            if form == "HH.MM":
                return f"{number:.2f}".replace(".", ":")
            digits = f"{int(number):0{len(form)}}"
            fraction = f"{number % 1:.3f}"[1:] if form == "HHMMSS" else ""
            return ":".join(digits[i : i + 2] for i in range(0, len(digits), 2)) + fraction

        return clock

    def _clock_form(self, index: int) -> str:
        """Tells the form of a numeric time of day from all of its values."""
        cells = {cells[index] for cells in self._every_row() if len(cells[index]) < 20}
        parsed = map(timestamps.plain_number, cells)
        numbers = sorted(
            number for number in parsed if number is not None and 0 <= number <= 240_000
        )
        # One wrong number among many must not decide.
        largest = numbers[-2 if len(numbers) > 10 and numbers[-1] > 2 * numbers[-2] else -1 :][:1]
        top, is_whole = max(largest, default=0), all(number.is_integer() for number in numbers)
        digits = min((len(cell) for cell in cells if cell.isdecimal()), default=0)
        if top <= 24 and not is_whole:
            is_sexagesimal = all(re.fullmatch(r"\d\d?[.,][0-5]\d", cell) for cell in cells)
            halves = all(number % 0.5 == 0 for number in numbers)
            if is_sexagesimal and not halves and (top > 1 or len(numbers) > 1):
                if int(numbers[0]) != int(top):
                    return "HH.MM"
            elif not is_sexagesimal or top > 1:
                return "days" if top <= 1 else "hours"
        elif top > 2400 or digits > 4:
            if sum(n % 100 >= 60 or n % 10_000 >= 6000 for n in numbers) <= len(numbers) // 20:
                return "HHMMSS"
        elif top > 24 or digits > 2 or not (self._grid.header[index] or "date" in self._parts):
            if is_whole and sum(n % 100 >= 60 for n in numbers) <= len(numbers) // 20:
                return "HHMM"
        elif not self._is_growing or self._has_several_days():
            return "hours"
        raise InputError(
            f"the numbers in {self._name(index)} are no time of day, or could be read in two ways. "
            "Give --time-format for the date and the time, as in '%Y-%m-%d %H%M' (time_format in "
            "a site file)"
        )

    def _has_several_days(self) -> bool:
        return len(set(map(self._day(), self._every_row()))) > 1

    def _every_row(self) -> Iterator[list[str]]:
        return (cells for _, cells in self._grid.rows(Log()))

    def _order(self, text: _Text) -> DateOrder:
        headings = (f"{self._grid.header[i]} {self._grid.units[i]}" for i in self.columns)
        order, is_settled, reason = settle_order(
            map(text, self._every_row()), self._grid, " ".join(headings)
        )
        if is_settled:
            self.order, self.form = order, f"{order} dates and times"
        if reason:
            self.notes.append(
                f"its dates were read as {order}, because {reason}. --date-order overrules that"
            )
        return order
