"""What made a report: the version, the data and the site file."""

import difflib
import hashlib
from collections.abc import Iterator
from importlib.metadata import version

import tomlkit

from services.report.document import SITE_COPY, Block, Fact, Facts, Heading, Listing, Paragraph
from services.report.findings import RunFindings
from services.wording import counted, number_text

# These say how to reach the lab's servers and people, and a report is made to be handed on.
_PRIVATE = ("broker", "influx", "notices", "heartbeats", "web")
_MOST_FACTS, _LONGEST_LINE, _MOST_LINES = 12, 400, 150


def release() -> str:
    """The program and its version."""
    return f"rigwatch {version('rigwatch')}"


def provenance(run: RunFindings, first: RunFindings) -> Iterator[Block]:
    """The last section on a run. After the `first` run, only the site file's changes are shown."""
    stored, kept, place = run.stored, run.stored.version, run.stored.site.place
    made = f"{kept.how} on {run.clock(kept.made)}" if kept.made else "not listed as a run"
    which = f"version {stored.number} of {len(stored.run.versions)}, {made}"
    north, east = (number_text(x, ".4f") for x in (place.latitude, place.longitude))
    facts = [
        Fact("Program", release()),
        Fact("Run", f"{stored.run.name}, {which}" + f": {kept.why}" * bool(kept.why)),
        Fact("Span", f"{run.clock(run.start)} to {run.clock(run.end)} ({run.zone})"),
        Fact("Place", f"latitude {north}°, longitude {east}°, {number_text(place.altitude)} m"),
        Fact("Readings", f"{counted(run.scans, 'scan')}, {stored.run.origin}", run.digest),
    ]
    files = [Fact("File", *pair) for pair in kept.digests]
    files += (Fact("File", name) for name in kept.files if name not in dict(kept.digests))
    for some in (files, [Fact("Noted", warning) for warning in kept.warnings]):
        facts += some[:_MOST_FACTS]
        facts += [Fact("", f"and {len(some) - _MOST_FACTS} more")] * (len(some) > _MOST_FACTS)
    digest = hashlib.sha256(stored.site.text.encode("utf-8", "replace")).hexdigest()
    facts.append(Fact("Site file", f"{stored.site.path.name}, as kept with the run", digest))
    yield Heading(2, "What made this report")
    yield Facts(facts)
    if kept.digests:
        yield Listing("", "files", "".join(f"{x}  {name}\n" for name, x in kept.digests), "sha256")

    whole, short = _settings(run)
    if run is first:
        yield Heading(3, "The site file")
        yield Paragraph(
            "It lacks the tables on the lab's servers and people. In print it also lacks its "
            "lines of comments and the detector's baselines, which the TOML file has."
        )
    else:
        yield Heading(3, f"The site file, against that of {first.stored.label}")
        changes = list(difflib.unified_diff(_settings(first)[1], short, n=2, lineterm=""))[2:]
        short = ["…" if line.startswith("@@") else line for line in changes] or ["It is the same."]
    rest = [f"and {len(short) - _MOST_LINES} more lines"] * (len(short) > _MOST_LINES)
    yield Listing("\n".join(short[:_MOST_LINES] + rest), SITE_COPY, whole)


def _settings(run: RunFindings) -> tuple[str, list[str]]:
    """The site file without its private tables, and the lines of a shorter form for print."""
    settings = tomlkit.parse(run.stored.site.text)
    for section in _PRIVATE:
        settings.pop(section, None)
    whole = settings.as_string().strip() + "\n"
    for rig in settings.get("rigs", {}).values():
        rig.get("fit", {}).pop("baseline", None)
    lines = (line.rstrip() for line in settings.as_string().splitlines())
    kept = (line for line in lines if line and not line.lstrip().startswith("#"))
    return whole, [line[:_LONGEST_LINE] + "…" * (len(line) > _LONGEST_LINE) for line in kept]
