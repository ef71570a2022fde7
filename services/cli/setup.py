"""Commands that write and check a site file."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from services.cli.options import AsJson, SiteFile, open_site
from services.cli.output import print_json, write_new


def init(
    preset: Annotated[
        str, Argument(metavar="PRESET", help="Such as radiator or radiator-covered.")
    ],
    out: Annotated[
        str, Option(metavar="FILE", help="Where to write; - for standard output.")
    ] = "site.toml",
) -> None:
    """Write a commented site file."""
    from config.presets import load_preset
    from config.template import site_template

    text = site_template(load_preset(preset))
    if out == "-":
        print(text, end="")
        return
    write_new(Path(out), text)
    print(f"Wrote {out}. Edit it, then run: rigwatch validate {out}")


def validate(path: SiteFile, as_json: AsJson = False) -> None:
    """Check a site file."""
    site = open_site(path)
    parts = {
        "devices": list(site.devices),
        "channels": list(site.channels),
        "rigs": list(site.rigs),
    }
    if as_json:
        print_json({"site": site.name, **parts})
    else:
        counts = (
            f"{len(names)} {kind[:-1] if len(names) == 1 else kind}"
            for kind, names in parts.items()
        )
        print(f"{path} is valid: {', '.join(counts)}.")
