"""Reads the daemon's data folder: `list_runs` and `read_run`.

Both only read, so they are safe while the daemon runs, and they need no HTTP.
"""

import pandas as pd

from config.site import Site
from daq.errors import InputError
from drivers.recordings.exported import with_unit
from rigwatch._arguments import PathArgument, TimeArgument, as_span, optional_path
from rigwatch.sites import SiteArgument, as_site
from services.analysis.dataframes.from_files import time_index
from services.analysis.dataframes.marks import PROVENANCE, Provenance
from services.analysis.options import data_path
from services.export.table import ExportTable
from services.runs.recorded import present
from services.runs.stored import open_span
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog


def list_runs(site: SiteArgument, *, data: PathArgument | None = None) -> pd.DataFrame:
    """Lists a site's runs by name, oldest first. `end` is NaT for a run that has no end yet.

    `data` is the data folder, by default rigwatch-data/NAME beside the site file.

    >>> import rigwatch
    >>> rigwatch.list_runs(rigwatch.example_site("radiators"), data=".").columns.tolist()
    ['started_by', 'origin', 'start', 'end', 'open', 'versions', 'treatment']
    """
    loaded = as_site(site)
    folder = _data_folder(loaded, data, must_exist=data is not None)
    runs, (_, now), zone = Catalog(folder.catalog).runs(), present(folder), loaded.place.zone
    table = pd.DataFrame(
        {
            "name": pd.Series([run.name for run in runs], dtype=str),
            "started_by": pd.Series([run.started_by for run in runs], dtype=str),
            "origin": pd.Series([str(run.origin) for run in runs], dtype=str),
            "start": time_index([run.start for run in runs], zone),
            "end": time_index([run.end for run in runs], zone),
            "open": pd.Series([run.is_open(now) for run in runs], dtype=bool),
            "versions": pd.Series([len(run.versions) for run in runs], dtype=int),
            "treatment": pd.Series([run.treatment() for run in runs], dtype=object),
        }
    )
    return table.set_index("name")


def read_run(
    site: SiteArgument,
    run: str | None = None,
    *,
    start: TimeArgument = None,
    end: TimeArgument = None,
    data: PathArgument | None = None,
) -> pd.DataFrame:
    """Reads a stored run, or a range of time, as a DataFrame with the columns of an export.

    `run` is a name, or ``NAME@2`` for an earlier version. With `start` or `end` and no `run`, the
    range is read from the daemon's store. With none of them, it is the newest run, or the whole
    store if there is no run. `data` is the data folder, as in `list_runs`.

    Each channel has its converted value, its raw value and its quality. Each rig has its
    predictions. ``attrs["units"]`` has the units.

    >>> import subprocess, sys, rigwatch
    >>> site = rigwatch.example_site("radiators")
    >>> _ = rigwatch.simulate(site, start="2009-11-16 22:00", end="2009-11-16 23:00", out="a.csv")
    >>> command = [sys.executable, "-m", "services.cli", "import", site, "a.csv", "--data", "lab"]
    >>> _ = subprocess.run(command, check=True, capture_output=True)
    >>> night = rigwatch.read_run(site, data="lab")
    >>> len(night), night.attrs["units"]["black_outlet"]
    (31, 'degC')
    """
    loaded = as_site(site)
    folder, span = _data_folder(loaded, data), as_span(start, end, loaded.place.zone)
    with open_span(loaded, folder, None if run is None else str(run), *span) as stored:
        table = ExportTable(stored)
        rows = list(table.rows())
    if not rows:
        raise InputError(f"the run {stored.label!r} holds no readings in that span.")
    names = [
        column.name if column.unit is None else column.name.removesuffix(with_unit("", column.unit))
        for column in table.columns
    ]
    by_column = zip(*(cells for _, cells in rows), strict=True)
    series = [
        pd.Series(cells, name=name, dtype=None if column.is_text else float)
        for name, column, cells in zip(names, table.columns, by_column, strict=True)
    ]
    frame = pd.concat(series, axis=1)
    frame.index = time_index([time for time, _ in rows], stored.site.place.zone)
    frame.attrs = {
        "units": {name: column.unit for name, column in zip(names, table.columns, strict=True)},
        PROVENANCE: Provenance(files=[stored.label], converted=list(stored.site.channels)),
    }
    return frame


def _data_folder(site: Site, data: PathArgument | None, must_exist: bool = True) -> DataFolder:
    path = data_path(site, optional_path(data, "data"))
    if must_exist and not path.is_dir():
        raise InputError(f"there is no data folder at {path}. Name it with data=.")
    return DataFolder(path)
