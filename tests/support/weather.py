"""Real typical years, which come with pvlib."""

from importlib.util import find_spec
from pathlib import Path

_DATA = Path(find_spec("pvlib").origin).with_name("data")
GREENSBORO, SAND_POINT = _DATA / "723170TYA.CSV", _DATA / "703165TY.csv"
