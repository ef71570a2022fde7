"""The alarms of runs that have stores of their own, as imported runs do."""

from typing import Any

from config.site import Site
from daq.scan import Origin
from services.alarms.actions import Action
from services.alarms.documents import action_documents, events_with_states
from services.alarms.operator_actions import OperatorActions
from services.storage.folder import DataFolder


def holds_only_imports(folder: DataFolder) -> bool:
    """Whether the folder has runs, although no daemon has recorded into it."""
    return not folder.store.is_file() and folder.catalog.is_file() and bool(_imports(folder))


def imported_alarms_document(
    site: Site, folder: DataFolder, history: bool, run: str | None = None
) -> dict[str, Any]:
    """The document of `alarms --json`, of one run or of every import. Each alarm has its `run`."""
    from services.runs.stored import open_run  # which is slow to import

    alarms, actions = dict[tuple[str, str], dict[str, Any]](), dict[int, Action]()
    for name in _imports(folder) if run is None else [run]:
        with open_run(site, folder, name) as stored:
            states = OperatorActions(stored.site, stored.store, folder.logbook).states()
            events = (event for event in stored.events() if event.level == "alarm")
            for alarm in events_with_states(events, states, site.place.zone):
                if stored.run.started_by == "import":
                    alarm["state"]["words"] = f"in the imported run {name}"
                alarms.setdefault((stored.run.source, alarm["id"]), alarm | {"run": name})
                actions |= {a.seq: a for a in states.actions if a.event == alarm["id"]}
    origin = Origin.IMPORTED if run is None else stored.run.origin
    document = {"origin": origin, "alarms": list(alarms.values()), "holds": []}
    in_order = (actions[seq] for seq in sorted(actions))
    return document | {"actions": action_documents(in_order, site)} if history else document


def run_with_alarm(site: Site, folder: DataFolder, prefix: str) -> str | None:
    """The first import that has an alarm whose id starts with `prefix`, or None."""
    alarms = imported_alarms_document(site, folder, False)["alarms"]
    return next((a["run"] for a in alarms if a["id"].startswith(prefix.strip().lower())), None)


def _imports(folder: DataFolder) -> list[str]:
    from services.storage.run_catalog import Catalog

    return [run.name for run in Catalog(folder.catalog).runs() if run.started_by == "import"]
