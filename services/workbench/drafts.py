"""Turns the form's choices into a site, which is checked and not yet written."""

from collections.abc import Sequence

from config.choices import Choices, Column, changed_site, new_site
from config.site import Site
from daq.errors import InputError
from services.workbench.sites import Sites, checked, version_of


def drafted(
    sites: Sites,
    old: Site | None,
    choices: Choices | None,
    columns: Sequence[Column] | None = None,
    every: float = 60.0,
) -> Site:
    """The site that `choices` make of `old`, or a new one. Nothing is written.

    Without the file's `columns`, those that the choices name are taken on trust.
    """
    if choices is None:
        if old is None:
            raise InputError("name a site to judge the file with, or give the choices for one.")
        return old
    if columns is None:
        columns = [Column(name, f"column_{n}", "") for n, name in enumerate(choices.columns)]
    if old is None:
        sites.check_free(choices.name)
        return checked(new_site(choices, columns, every), sites.path_of(choices.name))
    if old is sites.own:
        raise InputError("the board's own site file is not changed here. Make a new set-up.")
    if choices.name != old.name:
        raise InputError("a set-up keeps its name. Make a new one.")
    return checked(changed_site(old.text, choices, columns), old.path)


def site_seen(sites: Sites, name: str | None, version: str | None) -> Site | None:
    """The site of this name, unless its file has changed since the page saw it."""
    site = sites.get(name) if name else None
    if site and version != version_of(site):
        raise InputError(f"the site file of {name!r} has changed meanwhile. Reload the page.")
    return site
