"""Text to and from people: checks on what they type, and numbers and units as they read them."""

import math
import unicodedata
from collections.abc import Sequence

from daq.errors import InputError

_UNITS = {"degC": "°C", "m2": "m²", "m3": "m³", "K2": "K²", "K4": "K⁴"}


def one_line(what: str, text: str, longest: int = 500) -> str:
    """Checks a short text from a user, and puts it on one line. `what` names it in an error."""
    return _checked(what, " ".join(text.split()), longest)


def paragraphs(what: str, text: str) -> str:
    """Checks a longer text from a user, and tidies its spaces. `what` names it in an error."""
    lines = (" ".join(line.split()) for line in text.strip().splitlines())
    return _checked(what, "\n".join(lines), 10_000)


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun, such as "1 scan" or "2 scans"."""
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """Names in a sentence. Beyond the `most`, they are only counted.

    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    shown = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _checked(what: str, text: str, longest: int) -> str:
    kinds = map(unicodedata.category, text.replace("\n", ""))
    if len(text) > longest or any(kind in ("Cc", "Cs") for kind in kinds):
        raise InputError(f"a {what} is at most {longest:,} printable characters.")
    return text


def unit_text(unit: str) -> str:
    """A unit as people write it, such as "W/m²" for "W/m2"."""
    for plain, written in _UNITS.items():
        unit = unit.replace(plain, written)
    return unit


def difference_unit(unit: str) -> str:
    """The unit of a difference between two values, such as a residual: "K" for "degC"."""
    return "K" if unit == "degC" else unit


def labelled(name: str, unit: str) -> str:
    """A name with its unit, for an axis or a column, such as "cooling power (W/m²)"."""
    return f"{name} ({unit_text(unit)})" if unit else name


def number_text(value: float | None, form: str = ".4g") -> str:
    """A number as people read it, with a true minus sign. A missing number is a dash."""
    if value is None or not math.isfinite(value):
        return "–"
    text = f"{value:.0f}" if form == ".4g" and 1e4 <= abs(value) < 1e9 else f"{value:{form}}"
    if form.endswith("g") and "e+" in text and abs(value) < 1e9:
        text = f"{float(text):.0f}"
    return text.replace("-", "−") if float(text) else text.lstrip("-")


def duration_text(seconds: float) -> str:
    """A duration in a unit that suits it, such as "45 s" or "2 h 30 min"."""
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.3g} s"
    if minutes < 120:
        return f"{minutes} min"
    if minutes < 48 * 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{seconds / 86400:.1f} days"


def rounded(value: float, uncertainty: float) -> str:
    """Writes a value down to the second digit of its uncertainty, as the GUM advises.

    >>> rounded(6812.3, 345.0), rounded(-0.0004, 0.0996)
    ('6810', '0.00')
    """
    if not (0 < uncertainty < math.inf and math.isfinite(value)):
        return number_text(value).replace("−", "-")
    decimals = min(1 - int(f"{uncertainty:.1e}".partition("e")[2]), 12)
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Writes "value ± uncertainty", both rounded to the uncertainty's second digit."""
    if not 0 < uncertainty < math.inf:
        return rounded(value, uncertainty)
    return f"{rounded(value, uncertainty)} ± {rounded(uncertainty, uncertainty)}"
