"""Removes a run. It is apart from `building`, so that the web service loads no monitor for it."""

from daq.database import remove_database
from daq.errors import InputError
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog, Run


def remove_run(folder: DataFolder, name: str, may_lose_readings: bool = True) -> Run:
    """Removes a run, and the stores that no other run uses. The daemon's store is not touched."""
    with folder.locked("runs.lock"):
        catalog = Catalog(folder.catalog)
        run = catalog.get(name)
        if run.started_by == "import" and not may_lose_readings:
            raise InputError(
                f"this would delete the readings of {name!r}. Add --yes if you mean it."
            )
        catalog.remove(run)
        kept = {version.store for other in catalog.runs() for version in other.versions}
        for store in filter(None, {version.store for version in run.versions} - kept):
            remove_database(folder.runs / store)
    return run
