"""The rig that a study is about: a preset, or one rig of a site."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from config.presets import Preset, load_preset
from config.registry import example_sites, is_preset, preset_names
from config.steady import INCIDENCE, laid_over
from daq.errors import InputError, unknown
from drivers.recordings.layout import Layout
from models.duty import PRICES, duty_of
from models.parameters import Value, as_value
from models.rig import Rig, Setup
from models.sun import Place

if TYPE_CHECKING:
    from config.site import Site

_WATER = frozenset({"temp_inlet", "temp_outlet", "temp_tank"})


@dataclass(frozen=True)
class Subject:
    """A rig as it stands before a study changes anything.

    `preset` has the rig's own parameters, and its constants among the reference values. `own` names
    the parameters in which a site differs from its preset. A preset has no `place`.
    """

    preset: Preset
    setup: Setup
    own: frozenset[str] = frozenset()
    place: Place | None = None
    weather: Layout = field(default_factory=Layout)
    notes: tuple[str, ...] = ()
    path: Path | None = None

    @property
    def name(self) -> str:
        """The name of the preset, or of the site's rig."""
        return self.preset.name

    def unit_of(self, name: str, is_input: bool = False) -> str:
        """The unit of a steady output, or of a role or parameter. It is empty for another name."""
        model = self.preset.type
        figures = {} if is_input else model.figures
        for declared in (figures, model.roles, model.parameters, PRICES):
            if name in declared:
                return declared[name].unit
        return {"u_value": "W/m2K", "incidence": INCIDENCE.unit}.get(name, "")


def open_subject(source: "str | Path | Site", rig: str | None = None) -> Subject:
    """The subject that is named: a preset, a site file, or an example site. `rig` picks a rig."""
    if isinstance(source, str) and is_preset(source):
        if rig is not None:
            raise InputError(f"{source} is a preset, which is one rig: leave out --rig.")
        preset = load_preset(source)
        return Subject(preset, Setup(preset.parameters, measured=frozenset(preset.sensors)))
    if not isinstance(source, str | Path):
        return _of_site(source, rig, ())
    from config.loading import load_site

    site = load_site(_site_file(source))
    return _of_site(site, rig, tuple(site.doubts()))


def _site_file(source: str | Path) -> Path:
    path, examples = Path(source), example_sites()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if str(source) not in examples:
        raise InputError(unknown("preset or example", str(source), [*preset_names(), *examples]))
    return examples[str(source)]


def _of_site(site: "Site", rig: str | None, notes: tuple[str, ...]) -> Subject:
    if rig is None and len(site.rigs) != 1:
        choices = f"several rigs. Choose one with --rig: {', '.join(site.rigs)}"
        raise InputError(f"{site.path} has {choices if site.rigs else 'no rig'}.")
    if rig is not None and rig not in site.rigs:
        raise InputError(unknown("rig", rig, site.rigs))
    spec = site.rigs[rig or next(iter(site.rigs))]
    usual, setup = spec.defaults, spec.setup
    of_sensors = duty_of(spec.type).of_sensors
    parameters = {name: x for name, x in setup.parameters.items() if name not in of_sensors}
    reference = laid_over(usual.reference, setup.constants)
    if not setup.roles & _WATER:  # or a dry plate would be filled
        reference.pop("temp_inlet", None)
    return Subject(
        replace(usual, name=spec.name, parameters=parameters, reference=reference),
        replace(setup, parameters=parameters),
        frozenset(name for name, x in parameters.items() if x != usual.parameters.get(name)),
        site.place,
        site.weather,
        notes,
        site.path,
    )


def uncertain_parameters(rig: Rig) -> Mapping[str, tuple[Value, Value]]:
    """Each parameter that has an uncertainty and a use, with the ends of its range."""
    setup, ranges = rig.setup, {}
    for name in sorted(setup.parameters.keys() & rig.parameters.keys() - rig.unused()):
        declared, value = rig.parameters[name], setup.array(name)
        if np.any(shift := setup.spreads.get(name, declared.spread_at(value))):
            low, high = (np.clip(value + sign * shift, *declared.limits) for sign in (-1, 1))
            ranges[name] = as_value(low), as_value(high)
    return ranges
