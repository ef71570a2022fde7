"""Who gets what from the HTTP server. Nothing here opens a socket."""

import logging
import re

import pytest

from daq.errors import InputError
from daq.scan import Origin
from services.daemon.startup import make_run_config
from services.web.users import SESSION, Users
from tests.support.web import PASSWORD, Served

OPEN = {"/api/v1/session", "/api/health"}
# A request that each route takes, once the ones before it have been made.
REQUESTS = {
    "GET /metrics": {},
    "GET /api/v1/site": {},
    "GET /api/v1/current": {},
    "GET /api/v1/summary": {},
    "GET /api/v1/events": {},
    "GET /api/v1/series": {"params": {"rig": "black"}},
    "GET /api/v1/channels": {"params": {"name": "air"}},
    "GET /api/v1/means": {
        "params": {"of": "channel:air", "from": "2009-11-16", "to": "2010-01-01"}
    },
    "GET /api/v1/readings": {"params": {"channel": "air"}},
    "GET /api/v1/rollups": {"params": {"channel": "air"}},
    "GET /api/v1/stream": {},
    "GET /api/v1/alarms": {},
    "GET /api/v1/runs": {},
    "GET /api/v1/runs/report": {"params": {"run": "night", "to": "2009-11-16T23:02"}},
    "GET /api/v1/runs/export": {"params": {"run": "night"}},
    "GET /api/v1/replay": {},
    "GET /api/v1/boards": {},
    "POST /api/v1/readings": {"json": {"values": {"cloud": 1}}},
    "POST /api/v1/alarms/acknowledge": {"json": {"ids": "ALARM"}},
    "POST /api/v1/alarms/shelve": {"json": {"ids": "ALARM", "seconds": 60, "why": "x"}},
    "POST /api/v1/alarms/unshelve": {"json": {"ids": "ALARM"}},
    "POST /api/v1/runs/start": {"json": {"name": "a"}},
    "POST /api/v1/runs/note": {"json": {"name": "a", "text": "b"}},
    "POST /api/v1/runs/stop": {"json": {"name": "a"}},
    "POST /api/v1/runs/upload": {"params": {"file": "a.csv"}, "content": "NIGHT"},
    "POST /api/v1/replay": {"json": {"paused": True}},
    "PUT /api/v1/boards": {"json": {"name": "a", "panels": [["air"]]}},
    "DELETE /api/v1/boards": {"params": {"name": "a"}},
}


@pytest.fixture
def served(lab):
    return Served.of(lab, "login = true")


@pytest.fixture
def users(served):
    return Users(served.context.site.web.users_file)


def log_in(client, name="ana", password=PASSWORD):
    return client.post("/api/v1/session", json={"name": name, "password": password})


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if not path.name.endswith(("-shm", "-wal"))}


def test_every_route_with_no_credentials_a_viewers_and_an_operators(lab, served, users):
    described = served.app.openapi()["paths"]
    routes = {f"{m.upper()} {path}" for path in described.keys() - OPEN for m in described[path]}
    assert routes >= REQUESTS.keys()  # test_every_route.py finds the guards before all others
    served.context.closing.set()  # so that the stream ends
    viewer, operator = (
        served.client(users.make_token(rights, rights)) for rights in ("viewer", "operator")
    )
    alarm = viewer.get("/api/v1/alarms").json()["alarms"][-1]["id"]

    def status(client, route):
        request = dict(REQUESTS[route])
        if "ids" in request.get("json", {}):
            request["json"] = request["json"] | {"ids": [alarm]}
        if "content" in request:
            request["content"] = "".join(lab.night.read_text().splitlines(keepends=True)[:9])
        return client.request(*route.split(), **request).status_code

    before = contents(lab.path)
    for stranger in (served.client(), served.client("rw_wrong")):
        assert {route: status(stranger, route) for route in REQUESTS} == dict.fromkeys(
            REQUESTS, 401
        )
        assert stranger.get("/api/openapi.json").status_code == 401
    changing = [route for route in REQUESTS if not route.startswith("GET")]
    assert {route: status(viewer, route) for route in REQUESTS} == {
        route: 403 if route in changing else 200 for route in REQUESTS
    }
    assert contents(lab.path) == before
    allowed = dict.fromkeys(changing, 200) | {"POST /api/v1/replay": 409}
    assert {route: status(operator, route) for route in changing} == allowed
    actions = viewer.get("/api/v1/alarms", params={"history": True}).json()["actions"]
    assert {action["who"] for action in actions} == {"operator"}


def test_what_is_open_to_all_holds_no_data(served, users):
    users.set_password("ana", "operator", PASSWORD)
    client = served.client()
    assert client.get("/api/health").json() == {"ok": False}
    assert client.get("/api/v1/session").json() == {"login": True, "name": None, "rights": None}
    page = client.get("/")
    assert (page.status_code, "radiators" in page.text) == (200, False)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    for path in (
        "//api/v1/site",
        "/x/../api/v1/site",
        "/%61pi/v1/site",
        "/api/v1/site/",
        "/../site.toml",
    ):
        assert client.get(f"http://127.0.0.1:8750{path}").status_code in (401, 404)


def test_a_session_outlives_a_restart_but_not_its_time_or_a_new_password(lab, served, users):
    users.set_password("ana", "viewer", PASSWORD)
    client = served.client()
    cookie = log_in(client).headers["set-cookie"].lower()
    assert ("httponly" in cookie, "samesite=strict" in cookie) == (True, True)
    session, now = client.cookies["rigwatch-8750"], served.context.clock.time()
    fresh = Users(users.path)
    assert fresh.by_session(session, now) == ("ana", "viewer")
    assert fresh.by_session(session, now + SESSION + 1) is None
    assert fresh.by_session(re.sub(r"\.\d", ".9", session, count=1), now) is None
    assert client.get("/api/v1/site").status_code == 200
    users.set_password("ana", "viewer", "another one")
    assert client.get("/api/v1/site").status_code == 401


def test_a_removed_token_is_refused_at_once_and_a_damaged_file_lets_nobody_in(served, users):
    first, second = (served.client(users.make_token(name, "operator")) for name in "ab")
    users.remove("a")
    assert [client.get("/api/v1/site").status_code for client in (first, second)] == [401, 200]
    users.path.write_text("{")
    assert second.get("/api/v1/site").status_code == 401


def test_attempts_to_log_in_are_limited_and_no_secret_is_logged_or_kept(served, users, caplog):
    caplog.set_level(logging.DEBUG)
    users.set_password("ana", "viewer", PASSWORD)
    token, client = users.make_token("script", "viewer"), served.client()
    replies = [log_in(client, PASSWORD, "wrong secret"), log_in(client, "script", token)]
    replies += [log_in(client, password="wrong secret") for _ in range(3)] + [log_in(client)]
    assert [reply.status_code for reply in replies] == [401] * 5 + [429]
    assert replies[-1].headers["Retry-After"] == "300"
    assert log_in(served.client(address="127.0.0.2")).status_code == 200
    served.context.clock.advance(301)
    replies += [log_in(client), client.post("/api/v1/session", json={"password": PASSWORD})]
    assert [reply.status_code for reply in replies[-2:]] == [200, 422]
    written = caplog.text + users.path.read_text() + "".join(reply.text for reply in replies)
    assert [secret for secret in (PASSWORD, "wrong secret", token) if secret in written] == []
    assert users.path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1:8750"}, 200),
        ({"Host": "localhost:8750", "Origin": "http://localhost:8750"}, 200),
        ({"Host": "[::1]:8750"}, 200),
        ({"Host": "rebound.example:8750", "Origin": "http://rebound.example:8750"}, 400),
        ({"Host": "127.0.0.1.example"}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
    ],
)
def test_with_no_login_another_sites_page_can_neither_read_nor_act(lab, headers, status):
    client = Served.of(lab).client()
    assert client.get("/api/v1/site", headers=headers).status_code == status
    assert (
        client.post("/api/v1/runs/start", json={"name": "a"}, headers=headers).status_code == status
    )


def test_a_board_behind_a_proxy_answers_to_its_name_and_needs_a_login(lab):
    served = Served.of(lab, 'names = ["Rig.example.org"]')
    token = Users(served.context.site.web.users_file).make_token("a", "viewer")
    assert served.client().get("/api/v1/site").status_code == 401
    for url in ("http://rig.example.org", "http://127.0.0.1:8750"):
        reply = served.client(token, url=url).get(
            "/api/v1/site", headers={"Origin": "https://rig.example.org"}
        )
        assert reply.status_code == 200


@pytest.mark.parametrize("is_counted", [True, False], ids=["with a length", "in chunks"])
def test_a_request_that_is_too_large_is_refused_and_leaves_nothing(lab, is_counted):
    served = Served.of(lab, "largest_upload_mb = 1")
    for route, size in (("runs/note", 70_000), ("runs/upload?file=a.csv", 1_100_000)):
        body = b" " * size if is_counted else iter([b" " * 1000] * (size // 1000))
        reply = served.client().post(
            f"/api/v1/{route}", content=body, headers={"Content-Type": "application/json"}
        )
        assert (reply.status_code, "bytes at most" in reply.text) == (413, True)
    assert list(lab.folder.scratch.glob("*")) == []


@pytest.mark.parametrize(
    ("web", "message"),
    [
        ('host = "0.0.0.0"', "needs a login, .* rigwatch users add"),
        ('host = "lab-pc"', "not an IP address"),
        ('cert_file = "a.pem"', "go together"),
        ('cert_file = "site.toml"\nkey_file = "site.toml"', "not a certificate"),
    ],
)
def test_a_board_that_would_be_unguarded_or_cannot_start_is_refused_before_it_does(
    lab, web, message
):
    lab.site_file.write_text(f"{lab.site_file.read_text()}[web]\n{web}\n")
    with pytest.raises(InputError, match=message):
        make_run_config(lab.site, lab.folder, Origin.LIVE, 8750)
