"""A forked child is like a spawned one, and a parent that is unsafe to copy spawns."""

import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

_CHILD = """
import atexit, json, logging, os, pathlib, signal, sys
VERSION = 1

def main(*words):
    if words == ("fail",):
        raise ValueError("on purpose")
    atexit.register(os.write, 2, b"the child's exit;")
    files = [os.path.realpath(entry) for entry in pathlib.Path("/proc/self/fd").iterdir()]
    print(json.dumps({
        "forked": sys.argv[0] == "parent.py",
        "version": VERSION,
        "heard": sys.stdin.read(),
        "line": pathlib.Path("/proc/self/cmdline").read_text().replace("\\0", " ").split()[-2:],
        "alone": os.getsid(0) == os.getpid(),
        "handles": callable(signal.getsignal(signal.SIGTERM)) or bool(logging.root.handlers),
        "files": [file for file in files if file.endswith(".log")],
    }))
    return 7

if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
"""
_PARENT = """
import atexit, json, os, pathlib, signal, sqlite3, sys, threading
import helper
from services.runtime.forking import start_module
from services.runtime.processes import end, start_logging

start_logging("parent", pathlib.Path())
log = open("own.log", "w")
signal.signal(signal.SIGTERM, print)
atexit.register(os.write, 2, b"the parent's exit;")
print("unflushed", end=" ")

def run(word="word"):
    child = start_module("helper", word)
    child.stdin.write(b"orders")
    child.stdin.close()
    return json.loads(child.stdout.read() or "{}") | {"code": child.wait()}

def show(value):
    print(json.dumps(value))

try:
    exec(sys.argv[1])
finally:
    os.write(2, b"the parent's finally;")
"""


@pytest.fixture
def parent(tmp_path, monkeypatch):
    """Runs some code in a process that has no threads. Gives what it showed, and its stderr."""
    (tmp_path / "helper.py").write_text(_CHILD)
    (tmp_path / "parent.py").write_text(_PARENT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")

    def run(code):
        line = [sys.executable, "-B", "parent.py", code]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
        return json.loads(done.stdout.removeprefix("unflushed ")), done.stderr

    return run


def test_a_forked_child_has_nothing_of_its_parent_that_a_spawned_one_lacks(parent):
    thread = "threading.Thread(target=threading.Event().wait, daemon=True).start()"
    (forked, spawned), errors = parent(f"first = run(); {thread}; show([first, run()])")
    assert (forked.pop("forked"), spawned.pop("forked")) == (True, False)
    assert forked == spawned
    assert (forked["heard"], forked["line"], forked["code"]) == ("orders", ["helper", "word"], 7)
    assert errors == 2 * "the child's exit;" + "the parent's finally;the parent's exit;"


def test_a_child_that_raises_does_not_run_on_in_the_code_of_its_parent(parent):
    shown, errors = parent("show(run('fail'))")
    assert (shown, "on purpose" in errors, errors.count("finally")) == ({"code": 1}, True, 1)


def test_a_forked_child_that_will_not_end_is_killed(parent):
    code = "child = start_module('helper'); os.kill(child.pid, signal.SIGSTOP)\n"
    code += "end(child, 0.01); child.kill(); show(child.returncode)"
    assert parent(code)[0] == -9


def test_after_an_upgrade_a_child_runs_the_new_code(parent):
    code = "first, file = run(), pathlib.Path('helper.py')\n"
    code += "file.write_text(file.read_text().replace('VERSION = 1', 'VERSION = 2'))\n"
    code += "os.utime(file, (0, 0)); show([child['version'] for child in (first, run(), run())])"
    assert parent(code)[0] == [1, 2, 2]


def test_a_parent_with_an_open_database_does_not_fork(parent):
    code = "db = sqlite3.connect('db')\n"
    code += "db.executescript('PRAGMA journal_mode = WAL; CREATE TABLE t (x)')\n"
    code += "first = run(); db.close(); show([first['forked'], run()['forked']])"
    assert parent(code)[0] == [False, True]
