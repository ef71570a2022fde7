"""Everything of a site that a panel can show, each under one key."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from config.site import RigSpec, Site
from models.detection.tracker import figures_of

Kind = Literal["channel", "measured", "expected", "residual", "figure", "heat", "rig"]
_OF_A_TARGET: tuple[Kind, ...] = ("measured", "expected", "residual")


class Quantity(NamedTuple):
    """A channel, a part of a rig's result, or a whole rig.

    `name` is that of the channel, role, figure or path of heat. A residual is always measured minus
    expected. `every` is the usual time between two values, in seconds.
    """

    kind: Kind
    rig: str | None
    name: str
    label: str
    unit: str
    every: float

    @property
    def key(self) -> str:
        """Such as ``channel:air``, ``residual:black/temp_outlet`` or ``rig:black``."""
        return f"{self.kind}:{'/'.join(filter(None, [self.rig, self.name]))}"


def quantities_of(site: Site) -> dict[str, Quantity]:
    """The site's quantities by key: those of its rigs, and then its channels."""
    of_rigs = (quantity for rig in site.rigs.values() for quantity in _of_rig(site, rig))
    channels = (
        Quantity("channel", None, name, name, channel.unit, site.devices[channel.device].every)
        for name, channel in site.channels.items()
    )
    return {quantity.key: quantity for quantity in (*of_rigs, *channels)}


def _of_rig(site: Site, rig: RigSpec) -> Iterator[Quantity]:
    targets = [role for role in rig.type.targets if role in rig.channels]
    devices = (site.channels[name].device for role in targets for name in rig.channels[role])
    every = max((site.devices[device].every for device in devices), default=0.0)
    yield Quantity("rig", rig.name, "", rig.name, "", every)
    for role in targets:
        declared = rig.type.roles[role]
        for kind in _OF_A_TARGET:
            unit = "K" if (kind, declared.unit) == ("residual", "degC") else declared.unit
            yield Quantity(kind, rig.name, role, declared.label.removeprefix("the "), unit, every)
    for name, figure in figures_of(rig.type, rig.reference is not None).items():
        if figure.live:
            yield Quantity("figure", rig.name, name, figure.label, figure.unit, every)
    for way, label in rig.type.heat_paths.items():
        yield Quantity("heat", rig.name, way, label, rig.type.heat_unit, every)
