"""Reads the treatments that a user gives to runs, and the names of those runs."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from config.site import Site
from daq.errors import InputError, unknown
from services.storage.run_catalog import EVERY_RIG, Catalog, Run
from services.wording import one_line

_LONGEST_LABEL = 60


def read_treatments(site: Site, words: Iterable[str]) -> dict[str, str]:
    """Parses each ``LABEL`` or ``RIG=LABEL`` into treatments by rig."""
    treatments: dict[str, str] = {}
    for word in words:
        rig, equals, text = word.partition("=") if "=" in word else (EVERY_RIG, "", word)
        rig, label = rig.strip(), one_line("treatment", text, _LONGEST_LABEL)
        if equals and rig not in site.rigs:
            problem = unknown("rig", rig, site.rigs)
            raise InputError(f"--treatment takes LABEL or RIG=LABEL: {problem}")
        if not label:
            raise InputError("a treatment needs a label, such as --treatment covered.")
        if treatments.setdefault(rig, label) != label:
            raise InputError(
                f"{rig or 'the run'} has two treatments, {treatments[rig]!r} and {label!r}. "
                "To label rigs separately, write RIG=LABEL."
            )
    return treatments


def runs_named(catalog: Catalog, names: Iterable[str]) -> list[Run]:
    """The runs with these names, each once. A name that no run has may hold `*`, `?` or `[1-5]`."""
    runs, found = catalog.runs(), dict[str, Run]()
    for name in names:
        pattern = name.strip().casefold()
        matches = [run for run in runs if run.name.casefold() == pattern]
        matches = matches or [run for run in runs if fnmatchcase(run.name.casefold(), pattern)]
        found |= {run.name: run for run in matches or [catalog.get(name)]}
    return list(found.values())
