"""Checks on the names, reasons and notes that people type, and words said back to them."""

import unicodedata

from daq.errors import InputError


def one_line(what: str, text: str, longest: int = 500) -> str:
    return _checked(what, " ".join(text.split()), longest)


def paragraphs(what: str, text: str) -> str:
    lines = (" ".join(line.split()) for line in text.strip().splitlines())
    return _checked(what, "\n".join(lines), 10_000)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def _checked(what: str, text: str, longest: int) -> str:
    kinds = map(unicodedata.category, text.replace("\n", ""))
    if len(text) > longest or any(kind in ("Cc", "Cs") for kind in kinds):
        raise InputError(f"a {what} is at most {longest:,} printable characters.")
    return text
