"""Installs the project as users do, outside the checkout, and runs the demo from there."""

import json
import subprocess
import sys

import pytest

from tests.support.needs import ROOT, program
from tests.support.servers import wait_for
from tests.support.sites import causes


@pytest.mark.packaging
def test_a_wheel_and_a_git_url_install_the_same_files_and_they_run_the_demo(daemons):
    folder = daemons.folder
    program("git")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)

    def install(*what):
        pip = [sys.executable, "-m", "pip", "--python", folder / "env", "install", "-q"]
        subprocess.run([*pip, "--no-compile", "-c", ROOT / "constraints.txt", *what], check=True)
        (record,) = folder.glob("env/lib/*/site-packages/rigwatch-*/RECORD")
        return {line.split(",")[0] for line in record.read_text().splitlines()}

    from_git = install(f"git+{ROOT.as_uri()}")
    from_wheel = install("--force-reinstall", "--no-deps", *folder.glob("*.whl"))
    assert from_wheel == from_git, "is every file committed?"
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
