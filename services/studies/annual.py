"""A rig's yield in a weather record: its totals for each month and in all, with their bands."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from daq.errors import InputError
from models import insolation
from models.arrays import Array, Series
from models.duty import WHOLE_YEAR
from models.parameters import Value
from models.rig import Rig, RigError
from services.analysis.solve import significant
from services.studies.in_service import InService, Quantity
from services.studies.subject import Subject, uncertain_parameters
from simulator.station import read_weather
from simulator.year import Year, make_year

# How well a weather file is taken to describe the rig's place: by a share, or by an amount.
_SUNSHINE, _WIND = 0.05, 0.3
_AMOUNTS = {"temp_air": 1.0, "longwave_down": 10.0}


@dataclass(frozen=True)
class Yield:
    """What a rig yields. Each array has a number for each of the `months`, and then one for all.

    `changes` says how far each source of doubt moves each result, over all the months.
    """

    quantities: dict[str, Quantity]
    months: list[str]
    values: dict[str, Array]
    uncertainties: dict[str, Array]
    changes: dict[str, dict[str, float]]
    notes: list[str]

    def totals(self, index: int = -1) -> dict[str, float | None]:
        """The results by name, to eight digits, for all the months or for the one at `index`."""
        return {name: significant(values[index], 8) for name, values in self.values.items()}

    def document(self, subject: Subject, year: Year) -> dict[str, Any]:
        """What `yield --json` prints."""

        def figures(index: int) -> dict[str, Any]:
            bands = {name: significant(x[index], 4) for name, x in self.uncertainties.items()}
            return {
                name: {"value": x, "uncertainty": bands.get(name), "unit": self.quantities[name][1]}
                for name, x in self.totals(index).items()
                if index < 0 or not name.startswith("payback")
            }

        place = {key: getattr(year.place, key) for key in ("latitude", "longitude", "altitude")}
        return {
            "rig": subject.name,
            "weather": {"file": str(year.path), **place, "days": year.days},
            "figures": figures(-1),
            "months": [{"month": m, "figures": figures(i)} for i, m in enumerate(self.months)],
            "budget": self.changes,
            "assumed": self.notes,
        }


def read_year(subject: Subject, path: Path) -> Year:
    """Reads a weather file. The rig is put where the file says that it is from."""
    year = make_year(read_weather(path, subject.weather, subject.place))
    place, readings = year.place, year.station.readings
    if subject.place and not year.station.is_near(subject.place):
        year.remarks.append(
            f"the rig is taken to stand where {path.name} is from, at latitude {place.latitude:g} "
            f"and longitude {place.longitude:g}, and not at its site."
        )
    if not WHOLE_YEAR <= year.days <= 366:
        year.remarks.append(f"{path} covers {year.days:.4g} days. The totals are for those days.")
    inputs = subject.preset.type.inputs
    if "longwave_down" in inputs and "longwave_down" not in readings:
        year.remarks.append(f"{path} has no long-wave or cloud, so the sky is taken as clear.")
    if "wind_speed" in inputs and "wind_speed" not in (*readings, *subject.setup.constants):
        year.remarks.append(f"{path} has no wind, so it is taken as 1 m/s.")
    return year


def find_yield(
    subject: Subject,
    year: Year,
    values: Mapping[str, object],
    *,
    moves: Mapping[str, Value] | None = None,
    band: bool = False,
    progress: Callable[[str, float], None] | None = None,
) -> Yield:
    """The yield with `values` for some parameters and roles. Raises `InputError` for a wrong one.

    `moves` change parameters after all that is assumed has been settled.

    With `band`, each source of doubt is moved down and up by its uncertainty, one at a time. Half
    of each difference is its change, and the changes add in quadrature, as for a measured figure.
    """
    service, changes = InService(subject, year, values, moves or {}), {}
    sources = dict(_sources(service)) if band else {}
    try:
        quantities, usual = service.results(service.rig, service.steps.weather)
        for done, (source, cases) in enumerate(sources.items(), start=1):
            ends = [service.results(*case)[1] for case in cases]
            first, last = usual if len(ends) == 1 else ends[0], ends[-1]
            changes[source] = {
                name: (last.get(name, x) - first.get(name, x)) / len(ends)
                for name, x in usual.items()
            }
            if progress:
                progress("the band", done / len(sources))
    except RigError as error:
        raise InputError(f"{subject.name}: {error}") from None
    bands, budget = {}, {}
    for name in usual if band else ():
        parts = {source: change[name] for source, change in changes.items()}
        bands[name] = np.linalg.norm([0 * usual[name], *parts.values()], axis=0)
        largest = sorted(parts, key=lambda source: -np.nan_to_num(abs(parts[source][-1])))
        budget[name] = {source: x for source in largest if (x := significant(parts[source][-1], 4))}
    return Yield(quantities, service.steps.months, usual, bands, budget, service.notes)


def _sources(service: InService) -> Iterator[tuple[str, list[tuple[Rig, Series]]]]:
    """Each source of doubt, with the rig and the weather at its two ends, or at its other end."""
    rig, weather = service.rig, service.steps.weather

    def moved(*changes: Series) -> list[tuple[Rig, Series]]:
        return [(rig, {**weather, **change}) for change in changes]

    def variant(name: str, value: Any) -> Rig:
        try:
            return type(rig)(rig.setup.changed({name: value}))
        except RigError:  # such as shares that add up to more than one
            return rig

    for name, ends in uncertain_parameters(rig).items():
        yield name, [(variant(name, end), weather) for end in ends]
    felt = rig.setup.measured - rig.unfelt()
    if "poa_global" in felt:
        level = ("ghi", "dhi", "dni")
        factors = 1 - _SUNSHINE, 1 + _SUNSHINE
        yield "sunshine", moved(*({role: weather[role] * x for role in level} for x in factors))
        yield "sky model", moved(insolation.with_aureole(weather, weather["solar_elevation"]))
    if "wind_speed" in felt:
        winds = (weather["wind_speed"] * factor for factor in (1 - _WIND, 1 + _WIND))
        yield "wind_speed", moved(*({"wind_speed": wind} for wind in winds))
    for role, amount in _AMOUNTS.items():
        if role in felt:
            yield role, moved({role: weather[role] - amount}, {role: weather[role] + amount})
