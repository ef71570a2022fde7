"""Puts a changed site file to use: a run is judged again, and a live daemon reloads."""

import subprocess
from collections.abc import Callable

from config.loading import load_site
from config.site import Site
from daq.errors import InputError
from daq.scan import Origin
from services.runs.recorded import present
from services.runtime.processes import BAD_INPUT, python_module
from services.web.context import Context
from services.web.jobs import Job
from services.workbench.sites import Sites


def reloads(context: Context, sites: Sites, site: Site) -> bool:
    """Whether a change of this site file makes the daemon reload."""
    return site is sites.own and context.run_config.origin is Origin.LIVE


def ended_run(context: Context, run: str | None) -> str | None:
    """The name of a run that can be judged again. It is None for an open run, or for no run."""
    if run is None:
        return None
    with context.data(run) as stored:
        is_open = stored.run.is_open(present(context.run_config.folder)[1])
        return None if is_open else stored.run.name


def take_up(context: Context, sites: Sites, old: Site, new: Site, run: str | None, why: str) -> Job:
    """Starts the job for a site file that has been written. `run` is from `ended_run`."""
    must_reload = new is not old and reloads(context, sites, old)
    return Job(
        Sites(new, sites.folder) if old is sites.own else sites,
        run and "judge again",
        {"run": run, "site": old.name, "why": why},
        _reloading(sites, old) if must_reload else lambda: None,
    )


def _reloading(sites: Sites, old: Site) -> Callable[[], None]:
    """What asks the daemon to reload. If it does, it ends this process, and starts another."""

    def reload() -> None:
        options = f"--data={sites.folder.path}", "--", str(old.path)
        command = python_module("services.cli", "reload", *options)
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode == BAD_INPUT:
            sites.write(old, load_site(old.path))
            why = " ".join(done.stderr.decode(errors="replace").replace("error: ", "").split())
            raise InputError(f"the daemon did not reload, so the site file is as before: {why}")

    return reload
