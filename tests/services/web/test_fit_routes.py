"""Fitting through the API: its jobs, and a live daemon that takes a fit up."""

from dataclasses import replace

import httpx
import pytest

from daq.scan import Origin
from services.web.app import create_app
from services.workbench.fitting import fit
from services.workbench.sites import Sites
from tests.support.servers import wait_for
from tests.support.web import Served

HEALTHY = {"rig": "black", "from": "2009-11-16T23:00", "to": "2009-11-17T01:50"}


def ended(client, reply):
    assert reply.status_code == 200, reply.text

    def job():
        told = client.get("/api/v1/job", params={"id": reply.json()["job"], "wait": 2}).json()
        return told["state"] != "running" and told

    return wait_for(job, "the job")


def test_a_live_daemon_takes_up_an_accepted_fit(lab, daemons):
    lab.edit("[rigs.black]", "# painted in May\n[rigs.black]")
    for port in ("ttyUSB0", "ttyUSB1"):
        lab.edit(f"/dev/{port}", (lab.path / port).as_posix())
    Served.of(lab)  # which puts the night into the daemon's own store
    daemon, stated = daemons.start("run", lab.site_file, data=lab.folder.path), lab.site.text
    daemon.wait_healthy()
    client = daemons.keep(httpx.Client(base_url=daemon.url, trust_env=False, timeout=60))

    def about():
        try:
            return client.get("/api/v1/fit", params={"rig": "black"}).json()
        except (httpx.TransportError, ValueError):
            return {}

    job = ended(
        client,
        client.post("/api/v1/fit", json=HEALTHY | {"parameters": ["tank_loss"], "force": True}),
    )
    assert "site_text" not in job["result"]
    assert lab.site.text == stated

    lab.site_file.write_text(f"{stated}# half done\n")
    refused = client.post("/api/v1/fit/accept", json={"job": job["job"]})
    assert (refused.status_code, "changed since" in refused.text) == (400, True)
    lab.site_file.write_text(stated)
    fitted = client.post("/api/v1/fit/accept", json={"job": job["job"]}).json()["calibration"]
    wait_for(lambda: about().get("in_use") == fitted, "the reload")
    assert lab.site.rigs["black"].setup.fitted == {"tank_loss"}
    assert "# painted in May" in lab.site.text
    assert daemon.stop() == 0


def test_a_fit_from_the_site_file_is_kept_when_it_is_replaced_and_can_be_restored(lab):
    fitted = "[rigs.black.fit.parameters]\nemissivity = { value = 0.8, uncertainty = 0.1 }\n"
    lab.site_file.write_text(f"{lab.site.text}\n{fitted}# the last line\n")
    context = Served.of(lab).context
    replay = replace(context, run_config=replace(context.run_config, origin=Origin.REPLAYED))
    client = Served(replay, create_app(replay)).client()
    first = client.get("/api/v1/fit", params={"rig": "black"}).json()["in_use"]
    for wanted, emissivity in (
        ("stated", lab.site.rigs["black"].setup.stated["emissivity"]),
        (first, 0.8),
    ):
        ended(client, client.post("/api/v1/fit/restore", json={"rig": "black", "id": wanted}))
        about = client.get("/api/v1/fit", params={"rig": "black"}).json()
        assert (about["in_use"], [each["id"] for each in about["calibrations"]]) == (
            wanted,
            [first],
        )
        assert lab.site.rigs["black"].setup.number("emissivity") == emissivity
        assert lab.site.text.count("# the last line") == 1


def test_a_refused_fit_says_why(lab):
    sites, run = Sites(lab.site, lab.folder), "night"
    span = 0, 2e9
    result = fit(
        sites, lambda *_, **__: None, lab.site.name, run, "black", span, ["absorptance"], False
    )
    assert list(result) == ["refused"]
    assert "under alarm, most of all flow_lost" in result["refused"]


def test_a_cancelled_fit_is_gone_and_cannot_be_accepted(lab):
    client = Served.of(lab).client()
    job = {"id": client.post("/api/v1/fit", json=HEALTHY).json()["job"]}
    assert client.delete("/api/v1/job", params=job).status_code == 200
    assert client.get("/api/v1/job", params=job).status_code == 404
    assert client.post("/api/v1/fit/accept", json={"job": job["id"]}).status_code == 404


@pytest.mark.parametrize(
    "changes",
    [{"to": HEALTHY["from"]}, {"from": "0001-13-01"}, {"rig": "x"}, {"parameters": ["colour"]}],
)
def test_a_wrong_request_starts_no_fit(lab, changes):
    assert Served.of(lab).client().post("/api/v1/fit", json=HEALTHY | changes).status_code == 400


def test_an_opened_file_has_the_uploads_limit_and_the_daemons_site_file_is_not_given_out(lab):
    client = Served.of(lab, "largest_upload_mb = 1").client()

    def upload(size):
        return client.post("/api/v1/files/upload", params={"file": "../a.csv"}, content=b"1" * size)

    assert [upload(size).status_code for size in (1_000_001, 0)] == [413, 400]
    assert client.get("/api/v1/files").json()["files"] == []
    kept = upload(100_000).json()
    assert client.get("/api/v1/files").json()["files"] == [kept]
    assert client.delete("/api/v1/files", params={"id": kept["id"]}).status_code == 200
    assert client.post("/api/v1/files/preview", json={"files": [kept["id"]]}).status_code == 400
    assert client.post("/api/v1/files/preview", json={"files": ["../store"]}).status_code == 422
    assert client.get("/api/v1/files/site", params={"name": lab.site.name}).status_code == 400
