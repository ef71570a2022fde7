"""What a process imports decides how soon it starts, and how much memory it keeps."""

import subprocess
import sys

from tests.support.needs import ROOT

HEAVY = {"matplotlib", "numba", "pandas", "pint", "plotly", "pvlib", "rich", "scipy"}
_SHOW = "import atexit, sys; atexit.register(lambda: print('\\n', *sys.modules))\n"


def packages_after(script, *arguments):
    line = [sys.executable, "-c", _SHOW + script, *map(str, arguments)]
    modules = subprocess.run(line, capture_output=True, text=True).stdout.splitlines()[-1]
    return {module.partition(".")[0] for module in modules.split()}


def test_help_loads_no_numerical_library():
    loaded = packages_after("from services.cli import main; main()", "--help")
    assert loaded & (HEAVY | {"typer", "numpy", "pydantic"}) == {"typer"}


def test_status_loads_nothing_heavy(tmp_path):
    arguments = "status", ROOT / "config/examples/demo.toml", "--data", tmp_path
    loaded = packages_after("from services.cli import main; main()", *arguments)
    assert loaded & (HEAVY | {"paho", "fastapi"}) == {"paho"}


def test_no_service_of_a_live_daemon_loads_anything_heavy():
    script = "import pkgutil, services.cli.run, services.daemon.supervisor\n"
    script += "from services.daemon.child import _SERVICES\n"
    script += "for name in sys.argv[1:]: pkgutil.resolve_name(_SERVICES[name])"
    names = "acquirer", "recorder", "monitor", "notifier", "forwarder", "web"
    assert packages_after(script, *names) & (HEAVY | {"fastapi"}) == {"fastapi"}


def test_a_rig_with_a_level_pyranometer_loads_no_table_library():
    script = "import numpy as np; from config.loading import load_site; from pathlib import Path\n"
    script += "(spec,) = load_site(Path(sys.argv[1])).rigs.values()\n"
    script += "inputs = spec.type(spec.setup).complete(np.array([1.6e9]), {'ghi': np.ones(1)})\n"
    script += "inputs['transposed from']; import wave  # which shows that it came so far"
    loaded = packages_after(script, ROOT / "config/examples/condat.toml")
    assert loaded & {"pandas", "scipy", "wave"} == {"wave"}
