"""Follows a line logger's columns when it restarts and prints them in another order."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter

log = logging.getLogger(__name__)

# Error messages can look like headers, so the memory of names is bounded.
_MOST_ALIASES, _MOST_NAMES = 8, 1024


class LineColumns:
    """The place of each input in a logger's lines. Inputs and places count from 1.

    An input starts at the place that it names. The logger's header gives that column a name. If a
    later header has moved any column, each input follows its name. An input whose name has gone has
    no place. A header that only renames columns moves nothing.

    >>> columns = LineColumns("logger", [1, 2])
    >>> columns.follow(["air", "tank"])
    False
    >>> columns.follow(["tank", "pipe", "air"])
    True
    >>> columns.places
    {1: 3, 2: 1}
    """

    def __init__(self, device: str, inputs: Sequence[int]) -> None:
        self._device = device
        self.places: dict[int, int | None] = {number: number for number in inputs}
        self._aliases: dict[int, list[str]] = {number: [] for number in inputs}
        self._known: dict[str, int] = {}
        self._width = 0
        self._inputs = inputs
        self._getter: Callable[[list[str]], tuple[str, ...]] | None = None

    def pick(self, fields: Sequence[str]) -> Sequence[str]:
        """Each input's field, or an empty one if it has no place. Too few raise `IndexError`."""
        if self._getter is None:
            self._getter = itemgetter(0, 0, *(self.places[number] or 0 for number in self._inputs))
        return self._getter(["", *fields])[2:]  # with fewer than two, it would give no tuple

    def follow(self, header: Sequence[str]) -> bool:
        """Takes a header. Returns whether it has some of the names of an earlier header."""
        new = {name: place for place, name in enumerate(header, start=1) if name}
        shared = new.keys() & self._known.keys()
        has_moved = any(new[name] != self._known[name] for name in shared)
        before, self._getter = dict(self.places), None
        if has_moved or (shared and len(header) != self._width):
            self.places, self._known = dict.fromkeys(self.places), {}
        if len(self._known) < _MOST_NAMES:
            self._known |= new
        self._width = len(header)
        for number, aliases in self._aliases.items():
            place = self.places[number] or next((new[n] for n in aliases if n in new), None)
            self.places[number] = place = place if aliases else number
            name = header[place - 1] if place and place <= len(header) else ""
            if name and name not in aliases:
                aliases[_MOST_ALIASES - 1 :] = [name]
        if self.places != before:
            log.warning("%s now prints the columns %.200r.", self._device, list(header))
        return bool(shared)

    def saved(self, setup: Mapping[str, object]) -> str:
        """The state as text. `setup` holds the site file's keys that the inputs depend on."""
        inputs = [[number, place, self._aliases[number]] for number, place in self.places.items()]
        state = {"setup": setup, "inputs": inputs, "known": self._known, "width": self._width}
        return json.dumps(state)

    def restore(self, text: str, setup: Mapping[str, object]) -> None:
        """Continues from `saved`, unless the user has since changed a key of `setup`.

        A user who changes an input has looked at the lines as they are now.
        """
        try:
            state = json.loads(text)
            if any(setup.get(key, value) != value for key, value in state["setup"].items()):
                return
            inputs = {number: (place, aliases) for number, place, aliases in state["inputs"]}
            self._known, self._width = dict(state["known"]), int(state["width"])
        except (ValueError, LookupError, TypeError, AttributeError):
            return  # another driver has saved it
        self._getter = None
        for number in self.places:
            names = [name for name, place in self._known.items() if place == number]
            self.places[number], self._aliases[number] = inputs.get(number, (number, names))
