"""Arguments that several commands share, and how their text is read."""

import getpass
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.errors import InputError
from services.analysis.options import data_path as data_path
from services.analysis.options import read_span as read_span
from services.analysis.solve import parse_value
from services.cli.output import warn

if TYPE_CHECKING:
    from config.notices import Notices
    from config.site import Site

SiteFile = Annotated[Path, Argument(metavar="SITE", help="The site file.")]
Recordings = Annotated[
    list[Path], Argument(metavar="FILE...", help="Logger files, or folders of them.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
From = Annotated[
    str | None, Option("--from", metavar="TIME", help="ISO 8601; the site's zone by default.")
]
To = Annotated[str | None, Option("--to", metavar="TIME", help="The end, written like --from.")]
Port = Annotated[
    int | None, Option(min=0, max=65535, metavar="N", help="The board's port; 0 for any.")
]
Speed = Annotated[str, Option(metavar="X|max", help="How many times faster than life.")]
Exit = Annotated[bool, Option("--exit", help="End when everything is stored and judged.")]
Scratch = Annotated[
    Path | None, Option("--data", metavar="DIR", help="Keep the data in this folder.")
]
Faults = Annotated[
    list[str] | None,
    Option(
        "--fault",
        metavar="CAUSE[:TARGET][=SIZE][@START][+DURATION][~RAMP]",
        help="Put in a fault, such as flow_lost:black@01:00.",
    ),
]
Notify = Annotated[
    bool, Option("--notify", help="Send the site's notices and heartbeats, marked as not live.")
]
Data = Annotated[
    Path | None,
    Option("--data", metavar="DIR", help="By default rigwatch-data/NAME beside the site file."),
]
ExhibitsFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write the tables and figures there.")
]
Only = Annotated[
    str | None, Option(metavar="ROLE,...", help="Of acquirer, recorder, monitor, web.")
]
Rigs = Annotated[
    list[str] | None, Option(metavar="RIG,...", help="Keep to these rigs, on one of several hosts.")
]
Devices = Annotated[
    list[str] | None, Option(metavar="DEVICE,...", help="Let the acquirer read only these.")
]
Who = Annotated[str | None, Option(metavar="NAME", help="By default, your login name.")]
Why = Annotated[str, Option(metavar="TEXT", help="The reason, for the history.")]


def asked_notices(site: "Site", asked: bool) -> "Notices | None":
    """The site's notices if --notify was given. Data that are not live send none otherwise."""
    if asked and not site.notices:
        raise InputError(f"--notify needs a [notices.NAME] or [heartbeats.NAME] in {site.path}.")
    return site.notices if asked else None


def open_site(path: Path) -> "Site":
    """Loads a site file, and prints a note for each likely mistake in it."""
    from config.loading import load_site

    site = load_site(path)
    warn(site.doubts())
    return site


def read_division(
    site: "Site", only: str | None, rigs: Sequence[str] | None, devices: Sequence[str] | None
) -> tuple[list[str], list[str], list[str]]:
    """Parses --only, --rigs and --devices into the services, rigs and devices of this host."""
    from services.runtime.run_config import SERVICES

    services = _listed("role", [only or ",".join(SERVICES)], [*SERVICES, "notifier", "forwarder"])
    for service in set(services) - set(SERVICES):
        raise InputError(
            f"the {service} starts by itself with the recorder: leave it out of --only."
        )
    if (len(services) < len(SERVICES) or rigs or devices) and not site.broker.host:
        flag = "--rigs" if rigs else "--devices" if devices else "--only"
        raise InputError(
            f"{flag} needs a broker that all the services share: give [broker] a host."
        )
    if "web" in services and "recorder" not in services:
        raise InputError("the board reads the recorder's store: give --only both, or neither.")
    if devices and "acquirer" not in services:
        raise InputError("--devices is for the acquirer, which --only leaves out.")
    live = [device.name for device in site.live_devices]
    return services, _listed("rig", rigs, site.rigs), _listed("device", devices, live)


def _listed(kind: str, texts: Sequence[str] | None, known: Collection[str]) -> list[str]:
    """Splits names at commas and checks them. A name with a comma in it is given by itself."""
    from services.runtime.division import check_names

    parts = ([text] if text in known else text.split(",") for text in texts or ())
    names = list(dict.fromkeys(name.strip() for part in parts for name in part))
    check_names(kind, names, known)
    return names


def person(who: str | None) -> str:
    """The name for the history: --who, or else the login name."""
    if who is not None:
        return who
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a user id with no name, as in a container
        return ""


def split_assignments(words: Sequence[str] | None) -> dict[str, str]:
    """The text of each ``name=value`` pair, by name."""
    texts: dict[str, str] = {}
    for word in words or ():
        name, equals, text = word.partition("=")
        if not equals or not name or name.startswith("-"):
            raise InputError(f"{word!r} is not a known option, nor written as name=value.")
        if name in texts:
            raise InputError(f"{name} is given twice.")
        texts[name] = text
    return texts


def read_assignments(words: Sequence[str] | None) -> dict[str, object]:
    """Parses ``name=value`` pairs. A value with commas in square brackets is a list."""
    return {name: parse_value(text) for name, text in split_assignments(words).items()}


Assignments = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...")]
PresetOrSite = Annotated[
    str,
    Argument(metavar="PRESET|SITE", help="Such as radiator, a site file, or an example's name."),
]
Rig = Annotated[str | None, Option(metavar="NAME", help="The rig, if the site has several.")]
