"""rigwatch for scripts and notebooks.

`read` turns a logger's files into a DataFrame. `check` compares a recording with the physics of
its rigs, and `fit` calibrates them. `simulate` makes a recording, and `solve` finds a steady state.
`sweep` solves many, `rank` says which inputs matter, and `annual_yield` runs a year's weather.
`read_run` and `list_runs` read the daemon's store. `report` makes figures and tables for print.

>>> import rigwatch
>>> site = rigwatch.example_site("radiators")
>>> night = rigwatch.simulate(site, start="2009-11-16 22:00", end="2009-11-17 00:00")
>>> rigwatch.check(site, night).alarms.empty
True

Bad input raises `InputError` with the command line's message. Warnings are `RigwatchWarning`s.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from rigwatch import _collisions

_collisions.check_names()

if _TYPE_CHECKING:
    from config.site import Site
    from daq.errors import InputError
    from rigwatch._arguments import RigwatchWarning
    from rigwatch.campaigns import CompareResult, compare
    from rigwatch.checking import CheckResult, check
    from rigwatch.collectors import CollectorTestResult, collector_test
    from rigwatch.fitting import FittedSite, fit
    from rigwatch.recordings import read, simulate
    from rigwatch.reporting import Report, report
    from rigwatch.sites import example_site, load_site, solve
    from rigwatch.store import list_runs, read_run
    from rigwatch.sweeping import YieldResult, annual_yield, rank, sweep

__all__ = [
    "CheckResult",
    "CollectorTestResult",
    "CompareResult",
    "FittedSite",
    "InputError",
    "Report",
    "RigwatchWarning",
    "Site",
    "YieldResult",
    "annual_yield",
    "check",
    "collector_test",
    "compare",
    "example_site",
    "fit",
    "list_runs",
    "load_site",
    "rank",
    "read",
    "read_run",
    "report",
    "simulate",
    "solve",
    "sweep",
]

# Each name is imported when it is first used, because pandas and the models take a second to load.
_MODULES = {
    "CheckResult": "rigwatch.checking",
    "CollectorTestResult": "rigwatch.collectors",
    "CompareResult": "rigwatch.campaigns",
    "FittedSite": "rigwatch.fitting",
    "InputError": "daq.errors",
    "Report": "rigwatch.reporting",
    "RigwatchWarning": "rigwatch._arguments",
    "Site": "config.site",
    "YieldResult": "rigwatch.sweeping",
    "annual_yield": "rigwatch.sweeping",
    "check": "rigwatch.checking",
    "collector_test": "rigwatch.collectors",
    "compare": "rigwatch.campaigns",
    "example_site": "rigwatch.sites",
    "fit": "rigwatch.fitting",
    "list_runs": "rigwatch.store",
    "load_site": "rigwatch.sites",
    "rank": "rigwatch.sweeping",
    "read": "rigwatch.recordings",
    "read_run": "rigwatch.store",
    "report": "rigwatch.reporting",
    "simulate": "rigwatch.recordings",
    "solve": "rigwatch.sites",
    "sweep": "rigwatch.sweeping",
}

if not _TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("rigwatch")
        if name not in _MODULES:
            raise AttributeError(f"module 'rigwatch' has no attribute {name!r}")
        _collisions.load_packages()
        globals()[name] = value = getattr(_import_module(_MODULES[name]), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
