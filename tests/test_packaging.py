"""Installs the project as users do, outside the checkout, and runs the demo from there."""

import json
import subprocess
import sys

import pytest

from tests.support.needs import ROOT, program
from tests.support.servers import wait_for
from tests.support.sites import causes


@pytest.mark.packaging
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(daemons, source):
    folder = daemons.folder
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
        (target,) = folder.glob("*.whl")
    else:
        program("git")
        target = f"git+{ROOT.as_uri()}"
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    install = [
        folder / "env/bin/pip",
        "install",
        "-q",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
        target,
    ]
    subprocess.run(install, check=True, cwd=folder)
    (folder / "config.py").write_text("raise SystemExit('the wrong config')")

    daemon = daemons.start(
        "demo", "--no-browser", "--speed", "max", "--json", command=folder / "env/bin/rigwatch"
    )
    wait_for(lambda: (daemon.health() or True) and "all of it" in daemon.stderr, "the night", 300)
    for route in ("/", "/board.js", "/pages/rig.js", "/plotly.min.js"):
        assert daemon.get(route).status_code == 200
    assert "Data coverage" in daemon.get("/api/v1/runs/report", to="2009-11-16T18:04").text
    assert daemon.child("nats-server").exe().startswith(str(folder))
    assert daemon.stop() == 0
    assert causes(json.loads(daemon.stdout)) == ["flow_lost"]
