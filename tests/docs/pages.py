"""Follows a page of the manual as its reader would, in an empty folder.

- Each command of an `sh` block must exit with 0, or as its comment `# exits with N` says.
- A `python` block runs as a notebook's cell. The cells of a page share one namespace.
- A `text` block after either must be its output. `...` stands for text that is left out.
- After `<!-- file: NAME -->` or `<!-- append: NAME -->`, a block is written or added to that file.
- After `<!-- edit: NAME -->`, a `diff` block's lines marked `-` are replaced by those marked `+`.
- After `<!-- not run: REASON -->`, a block is skipped.
- A `.csv` file that lies beside the page, and that the page links to, is copied into the folder.

A command that starts the daemon gets a free port, and is stopped once it is healthy.
"""

import ast
import io
import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import chdir, redirect_stdout
from itertools import groupby
from typing import NamedTuple

from tests.support.servers import Daemons
from tests.support.sites import COMMAND

_BLOCK = re.compile(r"^(?:<!-- ([a-z ]+): ([^\n]+) -->\n)?```(\w*)\n(.*?)^```$", re.M | re.S)
_DAEMON = re.compile(r"rigwatch (run|replay|demo|open|simulate .*--serve)\b(?!.*--exit)")
_DECIMAL = re.compile(r"(-?\d+\.\d+)")


class Block(NamedTuple):
    directive: str
    argument: str
    language: str
    text: str


def follow(page, folder):
    """Does what `page` tells its reader to do, and gives the number of blocks that it ran."""
    markdown = page.read_text("utf-8")
    for name in re.findall(r"\]\(([\w-]+\.csv)\)", markdown):
        shutil.copy(page.with_name(name), folder)
    namespace, output, ran = {"__name__": "__main__"}, None, 0
    for block in map(Block._make, _BLOCK.findall(markdown)):
        previous, output = output, None
        if block.directive == "not run":
            continue
        if block.directive:
            _change_file(folder / block.argument, block)
        elif block.language == "sh":
            output, ran = _run_commands(block.text, folder), ran + 1
        elif block.language == "python":
            output, ran = _run_cell(block.text, folder, namespace), ran + 1
        elif block.language == "text" and previous is not None:
            assert matches(block.text, previous), (
                f"{page.name} shows:\n{block.text}\nbut the output is:\n{previous}"
            )
    return ran


def matches(shown, output):
    """Spacing and table rules do not count, and a decimal's last digit may be off by one."""
    pieces = [
        "".join(
            _near(part) if index % 2 else re.escape(part)
            for index, part in enumerate(_DECIMAL.split(piece.strip()))
        )
        for piece in _squeezed(shown).split("...")
    ]
    return re.fullmatch(".*?".join(pieces), _squeezed(output)) is not None


def _squeezed(text):
    return " ".join(text.replace("─", " ").split())


def _near(number):
    places = len(number.partition(".")[2])
    neighbours = {f"{float(number) + step / 10**places:z.{places}f}" for step in (-1, 0, 1)}
    choices = (f"-?{text}" if float(text) == 0 else text for text in neighbours | {number})
    return rf"(?<![\d-])(?:{'|'.join(choices).replace('.', '[.]')})(?!\d)"


def _change_file(path, block):
    if block.directive == "file":
        text = block.text
    elif block.directive == "append":
        text = f"{path.read_text('utf-8')}\n{block.text}"
    else:
        assert block.directive == "edit", f"unknown directive {block.directive!r}"
        text = _patched(path.read_text("utf-8"), block.text)
    path.write_text(text, "utf-8")


def _patched(text, diff):
    runs = groupby(diff.splitlines(keepends=True), key=lambda line: line[0])
    changes = [(sign, "".join(line[1:] for line in lines)) for sign, lines in runs if sign in "-+"]
    for (minus, old), (plus, new) in zip(changes[::2], changes[1::2], strict=True):
        assert (minus, plus) == ("-", "+"), f"each removal needs its replacement:\n{diff}"
        assert text.count(old) == 1, f"the file does not have these lines once:\n{old}"
        text = text.replace(old, new)
    return text


def _run_commands(script, folder):
    path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100", "PYTHONUNBUFFERED": "1"}
    output = ""
    for line in filter(str.strip, script.replace("\\\n", " ").splitlines()):
        if _DAEMON.match(line):
            output += _run_daemon(line, folder)
            continue
        done = subprocess.run(
            line,
            shell=True,
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=300,
        )
        stated = re.search(r"#.*exits with (\d)", line)
        assert done.returncode == (int(stated[1]) if stated else 0), f"{line}\n{done.stdout}"
        output += done.stdout
    return output


def _run_daemon(line, folder):
    arguments = shlex.split(line, comments=True)[1:]
    with Daemons(folder) as daemons:
        daemon = daemons.start(*arguments)
        daemon.wait_healthy()
        assert daemon.stop(signal.SIGINT) == 0, daemon.stderr
        return daemon.stdout


def _run_cell(source, folder, namespace):
    """As in a notebook, the value of a last expression is shown."""
    cell = ast.parse(source)
    last = cell.body.pop() if isinstance(cell.body[-1], ast.Expr) else None
    with chdir(folder), redirect_stdout(io.StringIO()) as output:
        exec(compile(cell, "<cell>", "exec"), namespace)
        value = last and eval(compile(ast.Expression(last.value), "<cell>", "eval"), namespace)
        if value is not None:
            print(repr(value))
    return output.getvalue()
