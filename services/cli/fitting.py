"""The `fit` command."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from daq.errors import InputError, unknown
from services.cli.options import AsJson, From, SiteFile, To, open_site, read_span
from services.cli.output import print_json, warn, with_uncertainty

if TYPE_CHECKING:
    from config.site import Site
    from daq.scan import Scan
    from models.fitting.calibrate import Progress


def fit(
    path: SiteFile,
    files: Annotated[list[Path] | None, Argument(metavar="[FILE]...", help="Recordings.")] = None,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="A data folder, in place of files.")
    ] = None,
    rig: Annotated[list[str] | None, Option(metavar="NAME", help="By default, every rig.")] = None,
    parameters: Annotated[str, Option(metavar="NAME,...", help="What to fit.")] = "",
    hold_out: Annotated[
        float, Option(min=0, max=0.9, metavar="SHARE", help="The last part, kept back to test on.")
    ] = 0.25,
    start: From = None,
    end: To = None,
    out: Annotated[
        Path | None, Option(metavar="SITE2", help="Write the calibrated site file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Calibrate rigs' parameters on recordings or on stored data."""
    from config.fitted import site_with_fits
    from services import fit as fitting

    site = open_site(path)
    if bool(files) == bool(data):
        raise InputError("give recordings, or a data folder with --data.")
    for name in rig or ():
        if name not in site.rigs:
            raise InputError(unknown("rig", name, site.rigs))
    if not site.rigs:
        raise InputError(f"{path} has no rig to fit.")
    if out and (
        not out.absolute().parent.is_dir() or out.resolve() in [f.resolve() for f in files or ()]
    ):
        raise InputError(
            f"cannot write {out}: its folder is missing, or it is one of the recordings."
        )
    asked = parameters.replace(",", " ").split()
    chosen = {name: fitting.parameters_to_fit(site, name, asked) for name in rig or site.rigs}
    scans, sources = _scans(site, files or [], data, *read_span(start, end, site.place.zone))
    frames = fitting.frames_by_rig(site, scans)

    fits = {}
    for name, names in chosen.items():
        with _progress(name) as progress:
            fits[name] = fitting.fit_rig(site, name, frames.get(name), names, hold_out, progress)
    documents = {name: fitting.fit_document(site, name, one) for name, one in fits.items()}
    if as_json:
        print_json({"rigs": documents})
    else:
        for name, document in documents.items():
            _print_fit(name, document)
    if out:
        learnt = {n: fitting.with_baseline(site, n, frames[n], one) for n, one in fits.items()}
        _replace_file(out, site_with_fits(site, learnt, sources))
    warn([f"wrote {out}." if out else "nothing was written. Add --out SITE2 to keep this fit."])


def _scans(
    site: "Site", files: list[Path], data: Path | None, start: float | None, end: float | None
) -> tuple[list["Scan"], list[str]]:
    """The scans, and names for where they came from."""
    from daq.store import StoreReader
    from services.folder import DataFolder
    from simulator.replay import read_recording

    if data is None:
        recording = read_recording(site, files, start, end)
        warn(recording.warnings)
        return recording.scans, recording.files
    with StoreReader(DataFolder(data).store) as store:
        scans = list(store.scans(-math.inf if start is None else start - 1e-6, end or math.inf))
        return scans, [f"{data.absolute().name} ({store.meta()['origin']})"]


@contextmanager
def _progress(rig: str) -> Iterator["Progress"]:
    """A line that updates on a terminal, and elsewhere one line for each stage."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True, markup=False, highlight=False)
    runs, last_stage = 0, ""
    with console.status(Text(f"{rig}: preparing")) as status:

        def show(stage: str, rms: float) -> None:
            nonlocal runs, last_stage
            runs += 1
            status.update(Text(f"{rig}: {stage}; step {runs}, RMS error {rms:.3f} K"))
            if stage != last_stage and not console.is_terminal:
                console.print(f"{rig}: {stage}")
            last_stage = stage

        yield show


def _print_fit(name: str, document: Mapping[str, Any]) -> None:
    print(f"{name}, on {document['samples']} samples (± is 95%)")
    for key, one in document["parameters"].items():
        fitted = f"{with_uncertainty(one['value'], one['uncertainty'])} {one['unit']}"
        sensors = f"sensors could add ± {one['sensor_uncertainty']:.2g}"
        print(f"  {key:<24}{fitted:<28} was {one['start']:<8.4g} {sensors}")
    errors = document["rmse"]
    for role, before in errors["before"].items():
        held = errors["held_out"].get(role)
        test = "" if held is None else f"; {held:.3f} K on the data held out"
        print(
            f"  {role}: RMS error {before:.3f} K before, {errors['after'][role]:.3f} K after{test}"
        )
    for warning in document["warnings"]:
        print(f"  warning: {warning}")


def _replace_file(path: Path, text: str) -> None:
    """Whole or not at all, since it may be the user's only site file."""
    draft = path.with_name(f"{path.name}.new")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
