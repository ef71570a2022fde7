"""The base of every table in a site file, and the field types that take units."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from daq.errors import InputError, unknown
from daq.units import parse_quantity


class Settings(BaseModel):
    """A frozen table that answers an unknown key with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise InputError(unknown("key", key, cls.model_fields))
        return given


def in_unit(unit: str) -> BeforeValidator:
    """Marks a float field that is typed as a quantity and held in `unit`."""
    return BeforeValidator(partial(parse_quantity, unit=unit))


Number = Annotated[float, in_unit("")]
Duration = Annotated[float, in_unit("s"), Field(gt=0)]
