"""How a report writes units, numbers and spans of time."""

import math


def unit_text(unit: str) -> str:
    return unit.replace("degC", "°C").replace("m2", "m²").replace("m3", "m³").replace("K2", "K²")


def number_text(value: float | None, form: str = ".4g") -> str:
    if value is None or not math.isfinite(value):
        return "–"
    text = f"{value:.0f}" if form == ".4g" and 1e4 <= abs(value) < 1e9 else f"{value:{form}}"
    return text.replace("-", "−") if float(text) else text.lstrip("-")


def duration_text(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.3g} s"
    if minutes < 120:
        return f"{minutes} min"
    if minutes < 48 * 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{seconds / 86400:.1f} days"


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Both to the uncertainty's second digit."""
    if not 0 < uncertainty < math.inf:
        return f"{value:.4g}"
    decimals = min(max(1 - math.floor(math.log10(uncertainty)), 0), 12)
    return f"{value:.{decimals}f} ± {uncertainty:.{decimals}f}"
