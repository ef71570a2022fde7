"""A compiled loop gives what its Python does, however its machine code is loaded."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from models import sensor_lag
from models.compile import jit, kernel
from models.compile.standalone import StandaloneLoop
from tests.support.needs import ROOT

pytest.importorskip("numba")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="loops stand alone only on Linux")


class Weights(NamedTuple):
    table: np.ndarray
    used: np.ndarray
    scale: tuple[float, int]


@kernel
def weighed(weights, row):
    return weights.table[row, 1] * weights.scale[0] + weights.scale[1]


def fill(weights: Weights, negate: bool, out: np.ndarray) -> int:
    count = 0
    for row in range(len(out)):
        if weights.used[row]:
            out[row], count = weighed(weights, row) * (-1 if negate else 1), count + 1
    return count


def with_an_array_of_its_own(out: np.ndarray) -> None:
    out[0] = np.ones(3).sum()


@pytest.fixture(scope="module")
def standalone(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.mktemp("compiled")))
        yield StandaloneLoop(fill)


@pytest.mark.parametrize("rows", [0, 1, 5])
@pytest.mark.parametrize("order", ["C", "F"])
def test_arrays_of_any_layout_are_read_and_written_in_place(standalone, monkeypatch, rows, order):
    monkeypatch.setattr(jit, "dispatcher", None)
    table = np.arange(3.0 * rows).reshape(rows, 3).copy(order)
    used = np.broadcast_to(True, rows) if order == "F" else np.arange(rows) != 1
    weights = Weights(table, used, (np.float64(0.5), 2))
    for negate in (False, np.True_):
        ours, pythons = np.zeros((2, rows, 1 + (order == "F")))
        assert standalone(weights, negate, ours[:, 0]) == fill(weights, negate, pythons[:, 0])
        assert ours.tolist() == pythons.tolist()
        table += 1  # the same tuple comes again, with other numbers


def test_numba_runs_a_loop_that_makes_an_array(standalone):
    StandaloneLoop(with_an_array_of_its_own)(out := np.zeros(1))
    assert out[0] == 3


def test_numba_runs_a_loop_whose_arguments_cannot_be_passed_as_words():
    values, memory = np.array([0.0, 1.0]), np.full(2, np.nan)
    StandaloneLoop(sensor_lag._follow)(np.float32(60), np.full(2, 60.0), memory, values)
    assert values == pytest.approx([0, np.exp(-1)])


def test_a_later_process_loads_no_numba_unless_the_file_is_damaged(tmp_path):
    script = "import sys, numpy as np; from models.sensor_lag import delayed\n"
    script += "print(f'{delayed(np.arange(2.0), np.ones(2), 1.0)[1]:.4f}', 'numba' in sys.modules)"

    def run():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split()

    assert (run(), run()) == (["0.3679", "True"], ["0.3679", "False"])
    (kept,) = tmp_path.glob("*.o")
    kept.write_bytes(kept.read_bytes()[:-40] + bytes(40))
    assert run() == ["0.3679", "True"]


def test_no_built_in_rig_needs_numba_once_it_has_been_compiled():
    script = "import sys; from pathlib import Path; from config.loading import load_site\n"
    script += "from models.compile import jit; jit.dispatcher = None\n"
    script += "from tests.support.sites import check_scans, simulated_scans\n"
    script += "site = load_site(Path('config/examples/demo.toml'))\n"
    script += (
        "print([e['cause'] for e in check_scans(site, simulated_scans(site)[:3000])['events']])"
    )
    told = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert "solver_failed" not in told
