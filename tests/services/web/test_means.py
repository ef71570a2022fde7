"""Means over steps of time, against pandas on the readings and predictions themselves."""

import pandas as pd
import pytest

from tests.support.web import Served

START, END = "2009-11-16T22:00-06:00", "2009-11-17T06:00-06:00"


@pytest.fixture
def client(lab):
    return Served.of(lab).client()


def test_means_are_those_of_the_good_values_in_rows_chunks_and_rollups(client):
    def get(route, **query):
        return client.get(f"/api/v1/{route}", params=query).json()

    series = get("series", rig="black")
    outlet = pd.DataFrame(series["targets"]["temp_outlet"], pd.to_datetime(series["time"]))
    plate = pd.DataFrame(get("readings", channel="white_plate_1")["readings"])
    whole = {
        "channel:white_plate_1": plate.value.set_axis(pd.to_datetime(plate.time)),
        "residual:black/temp_outlet": outlet.measured - outlet.expected,
        "expected:black/temp_outlet": outlet.expected,
        "heat:black/sky": pd.Series(series["heat"]["sky"], outlet.index),
        "figure:black/cooling_power": pd.Series(
            series["figures"]["cooling_power"]["value"], outlet.index
        ),
    }
    for run in ({}, {"run": "night"}):  # the daemon's store has rows, and the run's is compacted
        for step in (420, 3600):
            query = {"of": list(whole), "from": START, "to": END, "step": step} | run
            for key, found in get("means", **query)["means"].items():
                places = (whole[key].index - pd.Timestamp(START)).total_seconds() // step
                groups, every = whole[key].groupby(places), range(len(found["n"]))
                assert found["n"] == groups.count().reindex(every, fill_value=0).tolist()
                assert pd.Series(found["mean"], dtype=float).tolist() == pytest.approx(
                    groups.mean().reindex(every).tolist(), rel=1e-6, nan_ok=True
                )
    one = get("means", **{"of": "heat:black/sky", "from": START, "to": END})["means"]
    assert one["heat:black/sky"]["mean"] == [pytest.approx(whole["heat:black/sky"].mean())]


def test_a_bad_span_step_or_quantity_is_explained(client):
    for change, message in [
        ({"to": START}, "must come after"),
        ({"from": "0001-01-01"}, "between 1900 and 2255"),
        ({"step": 0.1}, "longer step"),
        ({"step": "nan"}, "step:"),
        ({"of": "channel:aire"}, "Did you mean 'channel:air'"),
        ({"of": "rig:black"}, "unknown quantity"),
    ]:
        query = {"of": "channel:air", "from": START, "to": END} | change
        reply = client.get("/api/v1/means", params=query)
        assert reply.status_code in (400, 404, 422)
        assert message in reply.json()["detail"]
