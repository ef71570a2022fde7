"""The types of rig that presets can name."""

from collections.abc import Mapping

from models.radiator import Radiator
from models.rig import Rig

RIG_TYPES: Mapping[str, type[Rig]] = {"radiator": Radiator}
