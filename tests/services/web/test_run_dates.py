"""Dates that cannot be true are refused, and a list of runs that already holds one still works."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.runs import run_names
from tests.support.web import Served, jobs_in_this_process


@pytest.mark.parametrize("time", ["0001-01-01", "1969-07-20", "9999-12-31T23:59"])
def test_nothing_is_stored_with_an_impossible_date(lab, time):
    client = Served.of(lab).client()
    client.post("/api/v1/runs/start", json={"name": "open"})
    span = {"from": time, "to": "2009-11-17T02:00"}
    for route, body in (
        ("runs/start", {"name": "a", "at": time}),
        ("runs/stop", {"name": "open", "at": time}),
        ("runs/move", {"name": "open", "from": time}),
        ("runs/range", {"name": "a", **span}),
        ("marks", {"kind": "exclusion", "text": "a", **span}),
        ("readings", {"values": {"cloud": 1}, "at": time}),
    ):
        assert (route, client.post(f"/api/v1/{route}", json=body).status_code) == (route, 400)
    assert run_names(lab.folder) == ["night", "open"]


def test_a_recording_from_the_year_one_is_refused(lab):
    client, rows = Served.of(lab).client(), "time,air\n0001-01-02T00:00,20\n0001-01-02T00:02,21\n"
    with jobs_in_this_process():
        reply = client.post(
            "/api/v1/runs/upload?file=a.csv&time_format=%25Y-%25m-%25dT%25H:%25M", content=rows
        )
    assert (reply.status_code, run_names(lab.folder)) == (400, ["night"])


def test_a_search_may_be_open_ended_but_not_impossible(lab):
    client = Served.of(lab).client()
    assert len(client.get("/api/v1/events?from=0001-01-01&to=9999-12-31").json()["events"]) == 3
    assert client.get("/api/v1/events?to=0001-01-01").status_code == 400


def test_a_run_that_an_older_release_dated_wrongly_is_listed_mended_and_removed(lab):
    client = Served.of(lab).client()
    for name in ("ancient", "endless"):
        client.post("/api/v1/runs/start", json={"name": name, "at": "2009-11-17T01:00"})
    with closing(sqlite3.connect(lab.folder.catalog)) as db, db:
        db.execute("UPDATE runs SET start = -62135683140 WHERE name = 'ancient'")
        db.execute("""UPDATE runs SET "end" = 253402387140 WHERE name = 'endless'""")

    def misdated():
        return {run["name"]: run["misdated"] for run in client.get("/api/v1/runs").json()["runs"]}

    assert misdated() == {"night": False, "ancient": True, "endless": True}
    assert client.get("/api/v1/verdict?run=ancient").json()["state"] == "alarm"
    client.post("/api/v1/runs/move", json={"name": "ancient", "from": "2009-11-17T01:00"})
    client.delete("/api/v1/runs?name=endless")
    assert client.delete("/api/v1/runs?name=night").status_code == 400
    assert misdated() == {"night": False, "ancient": False}
