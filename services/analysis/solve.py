"""A steady state, as `solve --json` gives it."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from config.presets import Preset


def parse_value(text: str) -> str | list[str]:
    """The value of ``name=value``. With commas in square brackets, it is a list."""
    return text[1:-1].split(",") if text.startswith("[") and text.endswith("]") else text


def significant(value: float, digits: int) -> float | None:
    """A number to so many digits, as JSON holds it: None if it is not finite."""
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def solve_document(preset: "str | Preset", values: Mapping[str, object]) -> dict[str, float]:
    """The outputs by name, to eight digits. One that has no number is left out."""
    from config.steady import solve_steady

    outputs = {name: significant(x, 8) for name, x in solve_steady(preset, values).items()}
    return {name: value for name, value in outputs.items() if value is not None}
