"""What holds for every route in the OpenAPI document, including those that are added later."""

import re

import pytest

from services.web import site_changes
from services.web.guard import OPEN_ROUTES
from services.web.jobs import Job
from services.web.users import Users
from tests.support.fuzzing import Fuzzer, is_a_job, routes_of
from tests.support.web import Served, jobs_in_this_process


def test_no_request_gives_a_500_and_none_that_is_refused_stores_anything(lab, monkeypatch):
    monkeypatch.setattr(Job, "_work", lambda _: None)  # tests/benchmarks/routes.py runs these too
    monkeypatch.setattr(site_changes, "_reloading", lambda *_: lambda: None)  # there is no daemon
    fuzzer = Fuzzer(Served.of(lab), b"".join(lab.night.read_bytes().splitlines(keepends=True)[:9]))
    with jobs_in_this_process():
        fuzzer.try_every_route(lambda route: 4 if is_a_job(route) else 16)
    assert not fuzzer.faults, "\n".join(fuzzer.faults)
    reached = [route for route, statuses in fuzzer.statuses.items() if statuses[200]]
    assert len(reached) > 0.6 * len(fuzzer.statuses)


@pytest.mark.parametrize(
    ("rights", "headers", "status"),
    [
        (None, {}, 401),
        ("viewer", {}, 403),
        ("operator", {"Origin": "http://example.org"}, 403),
        ("operator", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("operator", {"Host": "example.org"}, 400),
        ("operator", {"Content-Length": str(10**13)}, 413),
    ],
)
def test_every_route_is_behind_the_guards(lab, rights, headers, status):
    served = Served.of(lab, "login = true")
    token = Users(served.context.site.web.users_file).make_token("someone", rights or "operator")
    client = served.client(rights and token)
    assert set(OPEN_ROUTES) == {"/api/v1/session", "/api/health"}
    for route in routes_of(served.app):
        may_read = rights == "viewer" and route.method == "GET"
        if headers or not (route.path in OPEN_ROUTES or may_read):
            reply = client.request(route.method, re.sub("{.*?}", "1", route.path), headers=headers)
            assert (str(route), reply.status_code) == (str(route), status)
            assert "default-src 'self'" in reply.headers["Content-Security-Policy"]
