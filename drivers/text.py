"""Numbers as loggers and spreadsheets write them."""

import math
import re

from daq.scan import Flagged, Quality, Raw

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,\s'’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.\s'’]\d{3})+(?:,\d*)?"),
}
_MARKERS = {
    **dict.fromkeys(
        (
            *("", "nan", "-nan", "na", "n/a", "n.a.", "n/d", "s/d", "null", "none", "missing"),
            *("-", "--", "---", "----", "------", "--.-", "–", "—", "?", "#n/a", "#n/d", "#nv"),
        ),
        Flagged(Quality.MISSING),
    ),
    **dict.fromkeys(
        ("open", "inf", "+inf", "-inf", "infinity", "-infinity", "ovf", "overload"),
        Flagged(Quality.OPEN),
    ),
}


def parse_raw(text: str, decimal: str = ".") -> Raw:
    """A number, or why there is none."""
    if decimal == "." and "_" not in text:
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
    text = text.strip().replace("−", "-")
    foreign = "." if decimal == "," else ","
    if foreign not in text and _NUMBER.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"[{foreign}\s'’]", "", text).replace(",", "."))
    return _MARKERS.get(text.lower(), Flagged(Quality.GARBLED))


def decimal_evidence(text: str) -> str | None:
    """The decimal mark that `text` proves, ``"?"`` for the likes of 1,234, or None."""
    if "," not in text and "." not in text:
        return None
    fits = [mark for mark in ".," if isinstance(parse_raw(text, mark), float)]
    if len(fits) == 2:
        return "?" if "," in text else None
    return fits[0] if fits else None


def as_spreadsheet_text(text: str) -> str:
    """`text` behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def from_json(document: object, path: str) -> Raw:
    """The number under a key, or under a path of keys and indexes such as ``probes.0.temp``."""
    for key in (
        [path] if isinstance(document, dict) and path in document else filter(None, path.split("."))
    ):
        if isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document = document[int(key)]
        else:
            document = document.get(key) if isinstance(document, dict) else None
    if document is None or isinstance(document, bool):
        return Flagged(Quality.MISSING) if document is None else float(document)
    return (
        parse_raw(str(document))
        if isinstance(document, str | int | float)
        else Flagged(Quality.GARBLED)
    )
