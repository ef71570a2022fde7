"""The quick decoder of scans accepts, refuses and reads just what the messages' models do."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from daq.decoding import decode_scans
from daq.messages import Batch, Fetched, ScanBatch, encode_batch, scan_body
from daq.scan import Origin, Quality, Scan

HEAD = Batch(source="s", name="dévice", origin=Origin.REPLAYED, oldest=3, sender="x", rig="r")
NUMBERS = (
    st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**70), 2**70)
)
READINGS = st.tuples(st.text(max_size=4), st.tuples(NUMBERS, NUMBERS, st.sampled_from(Quality)))
SCANS = st.builds(
    Scan.of, st.just("d"), st.floats(0, 2e9), st.lists(READINGS, min_size=1, max_size=3)
)
ODD = st.sampled_from(
    [
        None,
        True,
        2,
        -1,
        2**53,
        1.0,
        1.5,
        1e12,
        "1",
        "good",
        [],
        {},
        [1],
        ["a"],
        [[1]],
        [1, 2],
        ["1"],
    ]
) | st.sampled_from([[float("nan")], [float("inf")], [True], [10**400], ["\ud800"], ["GOOD"]])


def outcome(decode, payload):
    try:
        batch = decode(payload)
    except ValidationError as error:
        return error.errors()[0]["msg"]
    return type(batch), batch.model_dump(exclude={"records"}), repr(batch.scans())


def agrees(payload, kind=ScanBatch):
    quick = outcome(lambda text: decode_scans(kind, text), payload)
    return quick == outcome(kind.model_validate_json, payload)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(SCANS, max_size=3), st.sampled_from([ScanBatch, Fetched]))
def test_any_scans_are_read_as_the_model_reads_them(scans, kind):
    assert agrees(encode_batch(HEAD, enumerate(map(scan_body, scans))), kind)


def plain():
    scan = Scan("d", 1.0, ("a",), (-0.0,), (0.0,), (Quality.GOOD,))
    return encode_batch(HEAD, [(3, scan_body(scan))])


def test_a_plain_batch_needs_no_model_for_each_scan(monkeypatch):
    monkeypatch.setattr(ScanBatch, "model_validate_json", None)
    (scan,) = decode_scans(ScanBatch, plain()).scans()
    assert (scan.device, scan.seq, repr(scan.raw + scan.values)) == ("dévice", 3, "(-0.0, 0.0)")


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.data())
def test_a_key_that_is_odd_absent_or_unknown_is_taken_as_the_model_takes_it(data):
    document = json.loads(plain())
    table = data.draw(st.sampled_from([document, document["records"][0]]))
    key = data.draw(st.sampled_from([*table, "of a later release"]))
    table[key] = data.draw(ODD) if key in table else [1]
    if data.draw(st.integers(0, 9)) == 0:
        del table[key]
    assert agrees(json.dumps(document).encode())


@pytest.mark.parametrize(
    "payload", [b"", b"[]", b"\xff", plain()[:-3], b'{"a":' + b"[" * 100_000], ids=len
)
def test_what_is_no_batch_is_refused(payload):
    with pytest.raises(ValidationError):
        decode_scans(ScanBatch, payload)
