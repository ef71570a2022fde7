"""Passwords, which never stand in a site file."""

import os
from pathlib import Path

from daq.errors import InputError
from daq.textfile import read_text


def read_password(
    variable: str | None, file: Path | None, what: str = "the broker's password"
) -> str | None:
    if file:
        return read_text(file).strip("\n")
    if variable and variable not in os.environ:
        raise InputError(f"set {variable} in the environment to {what}.")
    return os.environ[variable] if variable else None
