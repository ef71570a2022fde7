"""Runs long work in a separate process, so it takes neither the server's memory nor its time.

A request waits for a command, such as an export. It only starts a `Job`, such as a fit, which the
page then follows and may cancel.
"""

import asyncio
import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from fastapi import HTTPException

from daq.errors import InputError
from services.runtime.processes import BAD_INPUT, python_module
from services.web.context import Context
from services.workbench.sites import Sites

_AT_ONCE = 2
# How many jobs are remembered, for pages that ask about them.
_KEPT = 20
_BELOW_NORMAL = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
_running: set[object] = set()
_jobs: dict[str, "Job"] = {}
_claiming = threading.Lock()


def check_room() -> None:
    """Answers 429 if no more work can be started now."""
    if len(_running) >= _AT_ONCE:
        raise HTTPException(429, "two imports, fits or reports are under way. Try again soon.")


def _claim(token: object) -> None:
    with _claiming:
        check_room()
        _running.add(token)


def _lower_priority(pid: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, 10)


async def run_job(context: Context, command: str, *files: str, **options: object) -> bytes:
    """Runs a rigwatch command on the site, and returns its output.

    Each option's value stays one argument, whatever characters it has.
    """
    data = f"--data={context.run_config.folder.path}"
    arguments = python_module("services.cli", *command.split(), data)
    for key, setting in options.items():
        flag = f"--{key.replace('_', '-')}"
        values = setting if isinstance(setting, list) else [setting]
        arguments += [flag if value is True else f"{flag}={value}" for value in values if value]
    arguments += ["--", str(context.site.path), *files]
    if any("\0" in word or len(word) > 10_000 for word in arguments):
        raise InputError("a name or an option is too long, or holds a NUL.")
    _claim(token := object())
    try:
        pipes = subprocess.DEVNULL, subprocess.PIPE, subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *arguments,
            stdin=pipes[0],
            stdout=pipes[1],
            stderr=pipes[2],
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            creationflags=_BELOW_NORMAL,
        )
        try:
            _lower_priority(process.pid)
            out, err = await process.communicate()
        finally:
            if process.returncode is None:
                process.kill()
    finally:
        _running.discard(token)
    lines = err.decode(errors="replace").splitlines()
    if process.returncode == BAD_INPUT:
        message = " ".join(
            text.removeprefix("error: ") for text in lines if text.startswith("error: ")
        )
        for file in files:
            message = message.replace(os.path.dirname(file) + os.sep, "")  # noqa: PTH120
        raise InputError(message or " ".join(lines[-1:]))
    if process.returncode:
        print("\n".join(lines), file=sys.stderr)
        raise HTTPException(500, f"{command} failed. The daemon's log says why.")
    return out


class Job:
    """Work of `services.workbench`, which a thread follows from the moment that it is made.

    `then` is called when the work has ended, however it ended, and before the job counts as done.
    A job that has one cannot be cancelled. With no `kind`, there is only `then` to do.
    """

    def __init__(
        self,
        sites: Sites,
        kind: str | None,
        arguments: dict[str, Any],
        then: Callable[[], None] | None = None,
    ) -> None:
        _claim(self)
        self.id, self.kind, self.arguments = secrets.token_hex(10), kind, arguments
        self.state: Literal["running", "done", "failed", "cancelled"] = "running"
        self.progress: dict[str, Any] = {"stage": "starting", "share": None, "rms": None}
        self.result: dict[str, Any] | None = None
        self.problem: str | None = None
        self._sites, self._then, self._is_cancelled = sites, then, False
        self._process: subprocess.Popen[bytes] | None = None
        with _claiming:
            _jobs[self.id] = self
            for old in [key for key, job in _jobs.items() if job.state != "running"][:-_KEPT]:
                del _jobs[old]
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    @staticmethod
    def named(job_id: str) -> "Job":
        """The job with this id. Answers 404 if it is forgotten."""
        if (job := _jobs.get(job_id)) is None:
            raise HTTPException(404, "this job is no longer known. Start it again.")
        return job

    def wait(self, seconds: float) -> None:
        """Returns when the job has ended, or after so many seconds."""
        self._thread.join(seconds)

    def cancel(self) -> None:
        """Ends the job's process, and forgets the job and its result."""
        if self._then and self.state == "running":
            raise InputError("the site file is written already, so this job must finish.")
        self._is_cancelled = True
        if self._process:
            self._process.kill()
        self.wait(10)
        with _claiming:
            _jobs.pop(self.id, None)

    def document(self) -> dict[str, Any]:
        """The job as the API gives it. A site file's text stays here: it may hold addresses."""
        result = self.result and {k: v for k, v in self.result.items() if k != "site_text"}
        state = {"state": self.state, "progress": self.progress, "problem": self.problem}
        return {"job": self.id, "kind": self.kind, "result": result} | state

    def _follow(self) -> None:
        try:
            try:
                if self.kind:
                    self._work()
            finally:
                if self._then:
                    self._then()
        except (InputError, OSError) as error:
            self.problem = str(error)
        finally:
            _running.discard(self)
            if self.problem:
                self.problem = self.problem.encode(errors="replace").decode()
            self.state = "cancelled" if self._is_cancelled else "failed" if self.problem else "done"

    def _work(self) -> None:
        own, folder = self._sites.own, self._sites.folder
        request = {"job": self.kind, "arguments": self.arguments, "data": str(folder.path)}
        request |= {"site_text": own.text, "site_path": str(own.path)}
        with subprocess.Popen(
            python_module("services.workbench"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=_BELOW_NORMAL,
        ) as process:
            assert process.stdin is not None
            assert process.stdout is not None
            self._process = process
            if self._is_cancelled:
                return
            _lower_priority(process.pid)
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
            for line in process.stdout:
                is_whole = line.endswith(b"\n")
                told = json.loads(line, parse_constant=lambda _: None) if is_whole else {}
                self.progress = told.get("progress", self.progress)
                self.result, self.problem = told.get("result"), told.get("problem")
        if self.result is None and self.problem is None:
            self.problem = "the job failed. The daemon's log says why."
