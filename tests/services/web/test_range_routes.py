"""Marks on the daemon's data, and the maintenance log, through the API."""

import pytest

from daq.errors import InputError
from services.playback.demo import demo_site
from services.web import site_changes
from services.workbench.sites import Sites
from tests.support.web import Served

SPAN = {"from": "2009-11-17T02:00", "to": "2009-11-17T09:00"}


def test_an_exclusion_of_live_data_ends_now_and_holds_for_its_runs_and_means_only(lab):
    client = Served.of(lab).client()
    client.post("/api/v1/runs/start", json={"name": "live", "at": "2009-11-17T01:00"})
    mark = client.post("/api/v1/marks", json={"kind": "exclusion", "text": "a", **SPAN}).json()
    assert mark["mark"]["end"] == "2009-11-17T05:00:30-06:00"

    def counts(**run):
        whole = {"from": "2009-11-17T01:00", "to": "2009-11-17T06:00", **run}
        statistics = client.get("/api/v1/statistics", params=whole).json()["channels"]
        means = client.get("/api/v1/means", params={"of": "channel:black_inlet", **whole}).json()
        return statistics["black_inlet"]["n"], *means["means"]["channel:black_inlet"]["n"]

    assert (counts(), counts(run="live"), counts(run="night")) == ((30, 30), (30, 30), (121, 121))


def test_maintenance_goes_into_the_site_file_unless_that_was_edited_meanwhile(lab, monkeypatch):
    reloads = []
    monkeypatch.setattr(site_changes, "_reloading", lambda *_: lambda: reloads.append(1))
    client, work = Served.of(lab).client(), {"action": "cleaned", "at": "2009-11-17T03:00"}
    assert client.post("/api/v1/maintenance", json=work | {"at": "2030-01-01"}).status_code == 400
    job = client.post("/api/v1/maintenance", json=work | {"note": 'with "soap"'}).json()["job"]
    assert client.get("/api/v1/job", params={"id": job, "wait": 5}).json()["state"] == "done"
    (entry,) = lab.site.rigs["black"].policy.maintenance
    assert (entry.action, entry.note, reloads) == ("cleaned", 'with "soap"', [1])
    assert "has been changed" in client.post("/api/v1/maintenance", json=work).json()["detail"]


def test_the_board_does_not_write_into_the_installed_demo(lab):
    demo = demo_site(lab.folder)
    with pytest.raises(InputError, match="comes with rigwatch"):
        Sites(demo, lab.folder).write(demo, demo)
