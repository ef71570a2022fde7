"""Files that a copy of the process reads give what they would have given without it."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.sites import rig_site

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or (os.cpu_count() or 1) < 2, reason="only Linux forks, on two cores"
)

# It runs apart, because a process with threads makes no copy.
_SCRIPT = """
import json, os
from pathlib import Path
from config.loading import load_site
from daq.errors import InputError
from services.analysis import read_ahead, recording

site, parts, read_here = load_site(Path("site.toml")), recording.file_parts, []

def file_parts(site, path, siblings):
    read_here.append(path.name)
    return parts(site, path, siblings)

def outcome(paths, least):
    read_ahead._WORTH_A_COPY = least
    read_here.clear()
    try:
        with recording.open_recording(site, paths) as opened:
            told = repr([list(opened.scans), opened.warnings, opened.files, opened.zones])
    except InputError as error:
        told = f"refused: {error}"
    return told, list(read_here)

recording.file_parts, folder = file_parts, Path("nights")
cases = [folder], sorted(folder.iterdir())
print(json.dumps([outcome(paths, least) for paths in cases for least in (10**9, 1)]))
"""


def test_scans_warnings_and_errors_are_the_same(tmp_path):
    (tmp_path / "site.toml").write_text(rig_site(["temp_air", "temp_surface"]))
    (folder := tmp_path / "nights").mkdir()
    for day in range(1, 5):
        rows = "".join(f"2024-07-1{day} 23:0{n},2{n},{'1x' if n == day else n}\n" for n in range(9))
        (folder / f"{day}.csv").write_text(f"time,temp_air,temp_surface\n{rows}")
    (folder / "5.csv").write_text("\n")
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        check=True,
    )
    alone, shared, refused_alone, refused_shared = json.loads(done.stdout)
    assert shared[0] == alone[0]
    assert alone[0].count("are not numbers") == 4
    assert "It is left out" in alone[0]
    assert (len(alone[1]), shared[1]) == (5, ["1.csv", "2.csv", "5.csv"])
    assert refused_shared[0] == refused_alone[0]
    assert refused_alone[0].startswith("refused: nights/5.csv")
