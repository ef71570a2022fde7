"""Collects the mistakes in a site file, each with its place."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError

from daq.errors import InputError, nearest, unknown
from daq.settings import Settings
from models.rig import RigError

Keys = tuple[str, ...]
S = TypeVar("S", bound=Settings)

_PLAIN_WORDS = {
    "missing": "this key is missing.",
    "dict_type": "it should be a table.",
    "model_type": "it should be a table.",
    "tuple_type": "it should be a list.",
    "string_type": "it should be text, in quotes.",
}


class Problems:
    """`label` names the file in messages, and `text` is searched for line numbers."""

    def __init__(self, label: str = "", text: str = "") -> None:
        self._label = label
        self._text = text
        self._found: list[tuple[Keys, str]] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, keys: Keys, message: str) -> None:
        self._found.append((keys, message))

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Records an error from the block as a mistake at `keys`, and goes on after the block."""
        try:
            yield
        except (InputError, RigError) as error:
            self.add(keys, str(error))

    def is_table(self, keys: Keys, given: object) -> bool:
        if not isinstance(given, dict):
            self.add(keys, f"it should be a table, such as [{dotted(keys)}].")
        return isinstance(given, dict)

    def check_keys(self, keys: Keys, given: Mapping[str, Any], known: Collection[str]) -> set[str]:
        """Reports unknown keys. Returns the ones that were probably meant."""
        strangers = [key for key in given if key not in known]
        for key in strangers:
            self.add((*keys, key), unknown("key", key, known))
        return {meant for key in strangers if (meant := nearest(key, known))}

    def read(
        self, keys: Keys, table: type[S], given: Mapping[str, Any], excused: Collection[str] = ()
    ) -> S | None:
        """`table` from its own keys in `given`. Missing keys in `excused` go unreported."""
        try:
            return table.model_validate({k: v for k, v in given.items() if k in table.model_fields})
        except ValidationError as invalid:
            for error in invalid.errors():
                place = [part for part in error["loc"] if isinstance(part, str)]
                kind = error["type"]
                if kind == "missing" and isinstance(error["loc"][-1], int):
                    self.add((*keys, *place), "the list is too short.")
                elif kind == "value_error":
                    self.add((*keys, *place), str(error["ctx"]["error"]))
                elif kind != "missing" or place[0] not in excused:
                    told = re.sub("^(Input|String|Tuple|List)", "it", error["msg"])
                    self.add((*keys, *place), _PLAIN_WORDS.get(kind, f"{told}."))
            return None

    def read_whole(self, keys: Keys, table: type[S], given: Any) -> S | None:
        """`table` from a TOML table that may hold no other keys."""
        if not self.is_table(keys, given):
            return None
        return self.read(keys, table, given, self.check_keys(keys, given, table.model_fields))

    def raise_any(self) -> None:
        if not self._found:
            return
        lines = _key_lines(self._text)
        told = []
        for keys, message in self._found:
            line = next((lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in lines), 0)
            parts = [f"{self._label}:{line}" if line else self._label, dotted(keys), message]
            told.append((line, ": ".join(filter(None, parts))))
        raise InputError("\n".join(dict.fromkeys(text for _, text in sorted(told))))


def dotted(keys: Keys) -> str:
    """Keys as TOML writes them."""
    return ".".join(
        key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
        for key in keys
    )


def _key_lines(text: str) -> dict[Keys, int]:
    """The line on which each table and key is first written."""
    lines: dict[Keys, int] = {}
    table: Keys = ()
    for number, line in enumerate(text.split("\n"), start=1):
        is_header = line.lstrip().startswith("[")
        try:
            nested = tomllib.loads(line if is_header else f"{line.partition('=')[0]}= 0")
        except tomllib.TOMLDecodeError:
            continue
        keys: Keys = () if is_header else table
        while isinstance(nested, dict) and nested:
            ((key, nested),) = nested.items()
            keys = (*keys, key)
            lines.setdefault(keys, number)
        table = keys if is_header else table
    return lines
