"""The notifier against real servers: HTTP, SMTP through apprise, and Mosquitto."""

import getpass
import json
import logging
import os
import socket
import ssl
import subprocess
import sys
import time
from dataclasses import replace
from unittest.mock import patch

import pytest
from playwright.sync_api import expect

from config.loading import load_site
from daq.errors import InputError
from daq.messages import Status
from daq.scan import Origin
from daq.store import StoreReader
from services.alarms.actions import Equipment
from services.alarms.desk import Desk
from services.cli.options import asked_notices
from services.daemon import make_plan
from services.folder import DataFolder
from services.health import undelivered
from services.notifier.attempts import failure_of, in_thread
from services.notifier.heartbeat import Beat
from services.notifier.notice import Writer
from services.notifier.senders import make_pulse, make_sender
from services.notifier.service import Notifier
from services.notifier.trial import try_targets
from services.process import free_port
from tests.support.alarms import (
    NOON,
    Lab,
    MailServer,
    Subscriber,
    WebServer,
    alarm,
    at_once,
    write_site,
)
from tests.support.needs import program
from tests.support.servers import wait_for
from tests.support.sites import HEAD, FakeClock

TOKEN = "s3cret-t0ken"
ODD_NAME = "techo/+# <b>ñ</b> & co"
# Nothing connects to this broker: the tests that name it hand the notifier a link of their own.
BROKER = '[broker]\nhost = "127.0.0.1"\nport = 1\n'


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web(daemons):
    return daemons.keep(WebServer())


def table(folder, name, by, url, more="", section="notices"):
    (folder / f"{name}.url").write_text(f"{url}\n")
    return f'[{section}.{name}]\nby = "{by}"\nurl_file = "{name}.url"\n{more}\n'


def plan_of(site, folder, origin=Origin.LIVE):
    return make_plan(site, folder, origin, 0, notices=site.notices)[0]


def send_alarm(folder, by, url, more=""):
    """Sends one alarm with markup in it, from a site with an odd name. Gives why that failed."""
    tables = table(folder, "it", by, url, more)
    site = load_site(write_site(folder, BROKER + tables, HEAD.replace("roof lab", ODD_NAME)))
    plan = plan_of(site, DataFolder(folder / "data"))
    event = alarm(message="<img src=x> is 2 K warm.\r\nBcc: else@example.org")
    notice = Writer(site, Origin.LIVE, "live").about(event, "raised", 0, "leak", NOON)
    sender = make_sender("it", site.notices.targets["it"], plan.topics, None)
    return failure_of(lambda: sender.send(notice))


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        (f'[notices.a]\nby = "webhook"\nurl = "http://x/{TOKEN}"', "use url_env or url_file"),
        (f'[notices.a]\nby = "webhook"\nurl_env = "http://x/{TOKEN}"', "environment variable"),
        (f'[notices.a]\nby = "webhook"\nurl_file = "http://x/{TOKEN}"', "the name of a file"),
        ('[notices.a]\nby = "webhook"', "say where its URL is kept"),
        ('[notices.a]\nby = "mqtt"\nurl_env = "A"\nurl_file = "a"', "not both"),
        ('[notices.a]\nby = "mail"', "'mqtt', 'webhook' or 'apprise'"),
        ('[notices.a]\nby = "mqtt"\nrigs = ["blak"]', "Did you mean 'black'?"),
        ('[notices.a]\nby = "mqtt"\nlimit = 0', "notices.a.limit"),
        ('[notices.a]\nby = "mqtt"\nca_file = "a"', "it goes with a URL"),
        ('[heartbeats.a]\nby = "mqtt"\nevry = 5', "Did you mean 'every'?"),
    ],
)
def test_a_mistake_in_a_table_is_named_and_no_url_is_quoted(tmp_path, tables, told):
    with pytest.raises(InputError) as refusal:
        load_site(write_site(tmp_path, tables))
    assert told in str(refusal.value)
    assert TOKEN not in str(refusal.value)


@pytest.mark.parametrize(
    ("by", "url", "told"),
    [
        ("webhook", "", "should hold one URL"),
        ("webhook", f"127.0.0.1/{TOKEN}", "such as https://HOST"),
        ("mqtt", f"mqtt://lab:{TOKEN}/@127.0.0.1", "such as mqtts://HOST"),
        ("apprise", f"nosuch://{TOKEN}", "that apprise can use"),
        ("apprise", f"json://127.0.0.1/{TOKEN},json://127.0.0.1/b", "several URLs"),
    ],
)
def test_a_url_that_cannot_be_used_stops_the_start_unquoted(tmp_path, caplog, by, url, told):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(InputError, match=f"notices.it: .*{told}") as refusal:
        send_alarm(tmp_path, by, url)
    assert TOKEN not in str(refusal.value) + caplog.text


def test_a_missing_variable_and_a_missing_extra_are_explained(tmp_path):
    site = load_site(write_site(tmp_path, '[heartbeats.a]\nby = "http"\nurl_env = "NO_SUCH"'))
    with pytest.raises(InputError, match=r"heartbeats\.a: set NO_SUCH"):
        plan_of(site, DataFolder(tmp_path / "other"))
    with patch.dict(sys.modules, apprise=None), pytest.raises(InputError, match="its extra"):
        send_alarm(tmp_path, "apprise", "json://127.0.0.1")


def test_a_playback_has_nobody_to_tell_unless_asked(tmp_path):
    site = load_site(write_site(tmp_path, '[notices.a]\nby = "mqtt"\nrigs = ["black"]'))
    for asked in (False, True):
        notices = asked_notices(site, asked)
        plan, _ = make_plan(
            site, DataFolder(tmp_path / "data"), Origin.REPLAYED, 0, notices=notices
        )
        assert bool(plan.notices) is asked
    assert site.notices.for_all_rigs().targets["a"].rigs == ()
    with pytest.raises(InputError, match="--notify needs"):
        asked_notices(load_site(write_site(tmp_path)), True)


def test_a_webhook_gets_versioned_json_with_its_id_in_a_header(tmp_path, web):
    assert send_alarm(tmp_path, "webhook", f"http://lab:pw@{web.address}/{TOKEN}") is None
    ((path, headers, body),) = web.requests
    assert (path, headers["Authorization"]) == (f"/{TOKEN}", "Basic bGFiOnB3")
    assert headers["Idempotency-Key"] == f'"{body["id"]}"'
    assert body.items() >= {"v": 1, "kind": "raised", "site": ODD_NAME, "origin": "live"}.items()
    assert body["event"]["raised"] == body["time"] == "2023-11-15T12:00:00-06:00"


@pytest.mark.parametrize(
    ("by", "scheme", "status", "told"),
    [
        ("webhook", "http", 500, "it answered with HTTP status 500"),
        ("webhook", "http", 302, "it answered with HTTP status 302"),
        ("webhook", "http", None, "connection refused"),
        ("mqtt", "mqtt", None, "connection refused"),
        ("apprise", "json", 500, "apprise could not deliver by JSON"),
        ("apprise", "json", None, "apprise could not deliver by JSON"),
    ],
)
def test_a_failure_is_told_without_the_url(tmp_path, web, caplog, by, scheme, status, told):
    caplog.set_level(logging.DEBUG)
    web.status = status
    address = web.address if status else f"127.0.0.1:{free_port()}"
    assert send_alarm(tmp_path, by, f"{scheme}://lab:{TOKEN}@{address}/{TOKEN}") == told
    assert TOKEN not in caplog.text


@pytest.mark.parametrize(("by", "scheme"), [("webhook", "http"), ("mqtt", "mqtt")])
def test_a_server_that_never_answers_is_given_up(tmp_path, by, scheme):
    module = "by_http" if by == "webhook" else "by_mqtt"
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        patch(f"services.notifier.{module}.TIMEOUT", 0.05),
    ):
        url = f"{scheme}://127.0.0.1:{mute.getsockname()[1]}"
        assert send_alarm(tmp_path, by, url).startswith("no answer")


def test_apprise_sends_mail_in_which_names_and_messages_stay_text(daemons):
    server = daemons.keep(MailServer())
    url = f"mailto://127.0.0.1:{server.port}?from=rig@example.org&to=lab@example.org"
    assert send_alarm(daemons.folder, "apprise", url) is None
    assert send_alarm(daemons.folder, "apprise", f"{url}&format=html") is None
    mail, marked_up = server.mails
    assert (mail["Subject"], mail["Bcc"]) == (f"{ODD_NAME}: ALARM leak on black", None)
    assert "<img src=x> is 2 K warm." in mail.get_body(["plain"]).get_content()
    html = marked_up.get_body(["html"]).get_content()
    assert "&lt;img" in html
    assert "<img" not in html


def test_tls_and_passwords_are_checked_for_mqtt_and_for_a_webhook(daemons):
    folder = daemons.folder
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = "-keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1"
    for line in (f"openssl {request} {files}", "mosquitto_passwd -b -c users lab p@ss/word"):
        name, *words = line.split()
        subprocess.run([program(name), *words], cwd=folder, check=True, capture_output=True)
    mosquitto = daemons.mosquitto(
        f"user {getpass.getuser()}\npassword_file {folder}/users\n"
        f"certfile {folder}/cert.pem\nkeyfile {folder}/key.pem\n"
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    web, trusted = daemons.keep(WebServer(context)), 'ca_file = "cert.pem"'
    broker = f"mqtts://lab:p%40ss%2Fword@127.0.0.1:{mosquitto.port}"
    for by, url in (("mqtt", broker), ("webhook", f"https://{web.address}")):
        assert "certificate is not trusted" in send_alarm(folder, by, url)
        assert send_alarm(folder, by, url, trusted) is None
    assert "Not authorized" in send_alarm(folder, "mqtt", broker.replace("word", "x"), trusted)


def test_an_odd_site_name_is_one_level_of_a_notices_topic(daemons):
    mosquitto = daemons.mosquitto()
    listener = daemons.keep(Subscriber("rigwatch/v1/+/live/notices/it", mosquitto.port))
    assert send_alarm(daemons.folder, "mqtt", f"mqtt://127.0.0.1:{mosquitto.port}") is None
    topic, body = listener.next()
    assert topic.startswith("rigwatch/v1/techo%2F%2B%23%20")
    assert (body["v"], body["site"], body["event"]["cause"]) == (1, ODD_NAME, "leak")


def test_a_test_notice_tries_each_target_and_reports_each(tmp_path, web):
    tables = table(tmp_path, "good", "webhook", f"http://{web.address}")
    site = load_site(write_site(tmp_path, f'{tables}[notices.own]\nby = "mqtt"'))
    failures = try_targets(site, DataFolder(tmp_path), [])
    assert (failures["good"], web.bodies()[0]["kind"]) == (None, "test")
    assert "runs only with the daemon" in failures["own"]
    with pytest.raises(InputError, match="Did you mean 'good'"):
        try_targets(site, DataFolder(tmp_path), ["god"])


class Pipeline:
    """A notifier, with the test for its link and for the other roles."""

    problem = None

    def __init__(self, folder, tables, start=at_once, origin=Origin.LIVE):
        self.lab = Lab.at(folder, BROKER + tables, origin=origin)
        plan = replace(plan_of(self.lab.site, self.lab.folder, origin), stream=self.lab.stream)
        self.notifier = Notifier(plan, self, self.lab.clock, start)
        self.seqs = {"acquirer": 0, "recorder": 0, "monitor": 0}
        self.device_problem = None

    def run(self, seconds, silent="", stalled=()):
        for _ in range(seconds // 2):
            self.lab.clock.advance(2)
            newest = self.seqs["acquirer"] + ("acquirer" not in stalled)
            self.seqs = {r: seq if r in stalled else newest for r, seq in self.seqs.items()}
            device = {"source": "s", "seq": newest, "problem": self.device_problem, "dropped": {}}
            details = {
                "acquirer": {"finished": False, "devices": {"logger": device}},
                "recorder": {"positions": [{"source": "s", "seq": self.seqs["recorder"]}]},
                "monitor": {"cursors": {"s": self.seqs["monitor"]}},
            }
            details.pop(silent, None)
            self.notifier.step([Status(role=r, pid=1, detail=d) for r, d in details.items()])

    def receive(self, timeout):
        self.lab.clock.advance(timeout)
        return []

    def close(self):
        self.notifier.close()
        self.lab.close()


@pytest.fixture
def pinging(daemons, web):
    tables = table(daemons.folder, "ping", "http", f"http://{web.address}", section="heartbeats")
    never_silent = '[devices.hand]\ndriver = "manual"\nevery = "1 h"\n'
    never_silent += '[channels.count]\ndevice = "hand"\nsensor = "number"\n'
    return daemons.keep(Pipeline(daemons.folder, tables + never_silent))


def test_a_healthy_pipeline_pings_at_once_and_then_at_its_interval(pinging, web):
    pinging.run(130)
    assert [body["time"][11:19] for body in web.bodies()] == ["12:00:02", "12:01:02", "12:02:02"]


@pytest.mark.parametrize(
    ("trouble", "told"),
    [
        ({"silent": "monitor"}, "The monitor is not reporting."),
        ({"stalled": ["recorder"]}, "The recorder has stopped taking scans of logger."),
        ({"stalled": ["monitor"]}, "The monitor has stopped taking scans of logger."),
        ({"stalled": ["acquirer"]}, "The acquirer has stopped taking scans of logger."),
    ],
)
def test_pings_stop_while_a_role_is_down_or_reports_but_does_no_work(pinging, web, trouble, told):
    pinging.run(2)
    pinging.run(130 + int(pinging.lab.site.devices["logger"].silent_after), **trouble)
    web.requests.clear()
    pinging.run(120, **trouble)
    assert (web.requests, pinging.notifier.detail()["unhealthy"]) == ([], told)
    pinging.run(2)
    assert len(web.requests) == 1


def test_a_lost_device_stops_the_pings_until_it_is_put_out_of_service(pinging, web):
    pinging.device_problem = "its port is gone"
    pinging.run(120)
    assert web.requests == []
    pinging.lab.desk.take_out(Equipment("device", "logger"), "day", "at the workshop")
    pinging.run(2)
    assert len(web.requests) == 1


def test_a_notifier_that_cannot_read_its_files_lives_on_and_stops_the_pings(pinging, web):
    pinging.lab.folder.logbook.write_bytes(b"not a database" * 100)
    pinging.run(120)
    assert web.requests == []
    assert "The notifier has a problem" in pinging.notifier.detail()["unhealthy"]


def test_a_target_that_hangs_holds_up_neither_another_nor_the_heartbeat(daemons, web):
    folder = daemons.folder
    with socket.create_server(("127.0.0.1", 0)) as mute:
        tables = table(folder, "dead", "webhook", f"http://127.0.0.1:{mute.getsockname()[1]}")
        tables += table(folder, "good", "webhook", f"http://{web.address}/hook")
        tables += table(folder, "ping", "http", f"http://{web.address}/ping", section="heartbeats")
        with patch("services.notifier.by_http.TIMEOUT", 600):
            pipeline = daemons.keep(Pipeline(folder, tables, in_thread))
            pipeline.lab.record(alarm("a1"), alarm("b2"))
            wait_for(lambda: pipeline.run(2) or len(web.bodies("/hook")) == 2, "both notices")
            wait_for(lambda: pipeline.run(20) or web.bodies("/ping"), "a ping")
            wait_for(lambda: pipeline.run(20) or web.bodies("/ping")[-1]["undelivered"], "the news")
    assert "Notices to dead are not getting through (2 waiting)" in undelivered(
        pipeline.notifier.detail()
    )


@pytest.mark.parametrize(("origin", "last"), [(Origin.LIVE, []), (Origin.REPLAYED, ["summary"])])
def test_only_a_playback_passes_its_limit_as_it_ends(tmp_path, web, origin, last):
    tables = table(tmp_path, "hook", "webhook", f"http://{web.address}", "limit = 1")
    pipeline = Pipeline(tmp_path, tables, origin=origin)
    pipeline.lab.record(alarm("a1"))
    pipeline.run(2)
    pipeline.lab.record(alarm("b2"), alarm("c3"))
    pipeline.close()
    assert [body["kind"] for body in web.bodies()] == ["raised", *last]


def test_an_mqtt_heartbeat_tells_each_change_and_leaves_its_last_word(daemons):
    port, topic = daemons.mosquitto().port, "rigwatch/v1/roof%20lab/live/heartbeat/lab"
    listener = daemons.keep(Subscriber(topic, port))
    tables = table(daemons.folder, "lab", "mqtt", f"mqtt://127.0.0.1:{port}", section="heartbeats")
    pipeline = Pipeline(daemons.folder, tables)
    pipeline.run(4)
    pipeline.run(10, silent="recorder")
    pipeline.close()
    assert [
        (beat["state"], beat["problem"]) for _, beat in (listener.next() for _ in range(3))
    ] == [
        ("up", None),
        ("unhealthy", "The recorder is not reporting."),
        ("stopped", None),
    ]
    assert daemons.keep(Subscriber(topic, port)).next()[1]["state"] == "stopped"


def test_an_mqtt_heartbeat_connects_again_when_its_broker_is_back(daemons):
    mosquitto, folder = daemons.mosquitto(), daemons.folder
    tables = table(folder, "lab", "mqtt", f"mqtt://127.0.0.1:{mosquitto.port}", "", "heartbeats")
    site = load_site(write_site(folder, BROKER + tables))
    pulse = make_pulse("lab", site.notices.heartbeats["lab"], plan_of(site, DataFolder(folder)))
    beat = Beat(site=site.name, origin=Origin.LIVE, state="up", every=60)
    pulse.send(beat)
    assert not pulse.owes(beat, False)
    mosquitto.close()
    wait_for(lambda: pulse.owes(beat, False), "the loss to be noticed")
    mosquitto.start()
    pulse.send(beat)
    assert daemons.keep(Subscriber("rigwatch/#", mosquitto.port)).next()[1]["state"] == "up"


def test_the_daemon_tells_of_an_alarm_once_through_a_dead_hook_and_a_kill(daemons, web, page):
    folder, mosquitto = daemons.folder, daemons.mosquitto()
    site = folder / "site.toml"
    site.write_text(
        f'{HEAD}[devices.hand]\ndriver = "manual"\nevery = "1 s"\nsilent_after = "2 s"\n'
        '[channels]\ncount = { device = "hand", sensor = "number" }\n'
        '[notices.hook]\nby = "webhook"\nurl_env = "HOOK"\n[notices.own]\nby = "mqtt"\n'
        + table(folder, "lab", "mqtt", f"mqtt://127.0.0.1:{mosquitto.port}", "", "heartbeats")
    )
    beats = daemons.keep(Subscriber("rigwatch/v1/+/live/heartbeat/lab", mosquitto.port))
    web.status = 503
    daemon = daemons.start("run", site, env=os.environ | {"HOOK": f"http://{web.address}/{TOKEN}"})
    daemon.wait_healthy()
    assert beats.next()[1]["state"] == "up"
    page.goto(daemon.url)
    expect(page.locator("#stuck")).to_contain_text("Notices to hook are not getting through")
    expect(page.locator("#events")).to_contain_text("active, unacknowledged")
    wait_for(lambda: daemon.health()["roles"]["notifier"]["targets"]["own"]["delivered"], "MQTT")
    assert daemon.get("/api/health").status_code == 200
    assert TOKEN not in json.dumps(daemon.health()) + page.content()

    address = json.loads((daemon.data / "broker/address.json").read_text())
    own = daemons.keep(Subscriber("rigwatch/v1/+/live/notices/own", **address))
    daemon.child("notifier").kill()
    wait_for(lambda: beats.next()[1]["state"] == "lost", "the last will")
    web.status = 200
    wait_for(lambda: daemon.health()["roles"]["notifier"]["targets"]["hook"]["delivered"], "a hook")
    assert len({body["id"] for body in web.bodies()}) == 1

    folder = DataFolder(daemon.data)
    with StoreReader(folder.store) as store:
        desk = Desk(load_site(site), store, folder.logbook, FakeClock(time.time()))
        desk.shelve(store.events(), time.time() + 0.5, "day", "repair")
        assert own.next()[1]["kind"] == "returned"
        desk.take_out(Equipment("device", "hand"), "a", "<b>gone</b>")
    expect(page.locator("#events")).to_contain_text("out of service by a (<b>gone</b>)")
    page.get_by_role("link", name="Alarms").click()
    expect(page.locator("#holds")).to_contain_text("device hand taken out of service")
    assert (page.title()[0] != "▲", daemon.stop(), daemon.family()) == (True, 0, [])
    wait_for(lambda: beats.next()[1]["state"] == "stopped", "the last word")
    assert TOKEN not in daemon.stderr
    assert "Traceback" not in daemon.stderr
