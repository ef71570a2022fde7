"""An alarm's evidence, and the true cause that someone records for it."""

import re

import pytest

from tests.support.sites import rigwatch_json
from tests.support.web import Served


def evidence_of(client, cause, **query):
    events = client.get("/api/v1/events", params=query).json()["events"]
    (key,) = (event["id"] for event in events if event["cause"] == cause)
    return client.get("/api/v1/alarms/evidence", params={"id": key, **query}).json()


def test_the_message_states_the_residual_that_the_chart_shows(lab):
    client = Served.of(lab).client()
    evidence = evidence_of(client, "flow_lost", run="night")
    message = evidence["alarm"]["message"]
    clock, size, signed = re.search(r"at (\S+) .* ([\d.]+) K colder .*l (\S+) K", message).groups()
    series = client.get("/api/v1/series?rig=black&run=night").json()
    index, surface = (
        [t[11:16] for t in series["time"]].index(clock),
        series["targets"]["temp_surface"],
    )
    charted = surface["measured"][index] - surface["expected"][index]
    assert (float(signed), -float(size)) == pytest.approx((charted, charted), abs=0.051)
    moments = {moment["moment"]: moment["targets"] for moment in evidence["rigs"]["black"]}
    assert moments["raised"]["temp_surface"]["residual"] == charted
    assert [cause["words"] for cause in evidence["causes"]] == ["the flow has stopped"]
    assert {"heat_loss", "sensor_drift"} <= set(evidence["others"])
    assert evidence["checks"] == ["Check the pump, the valves, the hoses and any meter."]


def test_a_sensors_alarm_says_what_to_check_and_claims_no_weighing(lab):
    evidence = evidence_of(Served.of(lab).client(), "sensor_open")
    assert (evidence["causes"], evidence["others"]) == ([], [])
    assert evidence["checks"] == ["Check its wires and terminals."]
    assert evidence["alarm"]["state"]["open"]


def test_a_true_cause_is_recorded_corrected_and_withdrawn(lab):
    client = Served.of(lab).client()
    key = evidence_of(client, "flow_lost")["alarm"]["id"]

    def record(cause):
        return client.post("/api/v1/alarms/cause", json={"id": key, "cause": cause}).status_code

    def recorded():
        return client.get("/api/v1/alarms").json()["alarms"][-1]["true_cause"]

    assert (record(None), record(" "), record("a kinked hose")) == (400, 400, 200)
    assert recorded()["words"] == "true cause: a kinked hose, recorded by the board"
    assert (record("False alarm"), recorded()["cause"]) == (200, "false_alarm")
    assert client.get("/api/v1/verdict").json()["headline"].endswith("black (a false alarm).")
    assert (record(None), recorded()) == (200, None)
    assert len(evidence_of(client, "flow_lost")["actions"]) == 3


def test_the_command_records_the_cause_of_an_imported_runs_alarm(lab):
    key = rigwatch_json("alarms", lab.site_file)["alarms"][0]["id"]
    rigwatch_json("alarms", "cause", lab.site_file, key[:6], "false_alarm", "--who", "ana")
    listed = rigwatch_json("alarms", lab.site_file, "--history", "--run", "night")
    assert listed["alarms"][0]["true_cause"]["words"] == "false alarm, recorded by ana"
    assert [action["cause"] for action in listed["actions"]] == ["false_alarm"]
