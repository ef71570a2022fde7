"""What tests need from outside. They skip without it, except in CI, where they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FRESCO = "data/fresco/FRESCO_2024-07-14_17_every15th.txt"
TEMIXCO = "data/temixco/20230328_Esolmet_CR6_IP_Table3_1min.dat"


def absent(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared_path(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        absent(f"../shared/{relative} is absent")
    return path


def program(*names):
    search = f"{os.environ['PATH']}{os.pathsep}/usr/sbin"
    found = next(filter(None, (shutil.which(name, path=search) for name in names)), None)
    return found or absent(f"{names[0]} is not installed")
