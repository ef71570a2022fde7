"""Saving boards: nothing is replaced unasked, and the boards of release de036d2 stay whole."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.web import Served

RESIDUAL = {"kind": "residual", "of": ["residual:black/temp_outlet"]}
MIXED = {"kind": "series", "of": ["channel:air", "measured:black/temp_tank"]}


@pytest.fixture
def client(lab):
    return Served.of(lab).client()


def put(client, **board):
    return client.put("/api/v1/boards", json={"name": "a"} | board)


def boards(client):
    return client.get("/api/v1/boards").json()["boards"]


def test_a_save_replaces_only_the_revision_that_it_names(client):
    (first,) = put(client, layout=[RESIDUAL], replaces="").json()["boards"]
    taken = put(client, name=" a ", layout=[MIXED], replaces="")
    assert (taken.status_code, boards(client)) == (409, [first])
    assert "already" in taken.json()["detail"]
    (second,) = put(client, layout=[MIXED], replaces=first["revision"]).json()["boards"]
    late = put(client, layout=[RESIDUAL], replaces=first["revision"])
    assert (late.status_code, boards(client)) == (409, [second])


def test_a_script_still_writes_and_reads_lists_of_channels(client):
    put(client, layout=[RESIDUAL, MIXED])
    assert boards(client)[0]["panels"] == [["air"]]
    panels = [["air", "rh", "air"], [], ["black_outlet"]]
    (board,) = put(client, panels=panels).json()["boards"]
    assert board["panels"] == panels
    assert [panel["of"][-1] for panel in board["layout"]] == ["channel:air", "channel:black_outlet"]


def test_a_board_keeps_a_channel_that_has_left_the_site_file(lab, client):
    put(client, panels=[["air"]])
    with closing(sqlite3.connect(lab.folder.boards)) as db, db:
        db.execute("""UPDATE boards SET panels = '[["air", "gone"]]'""")
    (old,) = boards(client)
    (new,) = put(client, layout=[*old["layout"], RESIDUAL]).json()["boards"]
    assert new["layout"][0]["of"] == ["channel:air", "channel:gone"]


def test_a_bad_panel_is_refused_and_nothing_is_stored(client):
    changes = [
        {"width": 13},
        {"height": -1},
        {"low": 2, "high": 1},
        {"high": 1e300},
        {"kind": "pie"},
        {"kind": "xy"},
        {"kind": "trend"},
        {"of": []},
        {"of": ["residual:black/temp_outlett"]},
        {"title": "a\0"},
    ]
    statuses = [put(client, layout=[RESIDUAL | change]).status_code for change in changes]
    statuses += [put(client).status_code, put(client, layout=[MIXED], panels=[["air"]]).status_code]
    assert set(statuses) == {400, 422}
    assert boards(client) == []
