"""MQTT payloads, version 1: JSON objects, each with its version in ``v``.

A reader ignores keys that it does not know, so a later release may add some.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator
from pydantic_core import to_json

from daq.results import Result
from daq.scan import Origin, Quality, Scan

# Up to the year 9999, which is as far as a date can be written.
EARLIEST_TIME, LATEST_TIME = -1e10, 2.5e11
SEQ_LIMIT = 2**53
Time = Annotated[float, Field(ge=EARLIEST_TIME, le=LATEST_TIME)]
Seq = Annotated[int, Field(ge=0, lt=SEQ_LIMIT)]

_RESULT: TypeAdapter[Result] = TypeAdapter(Result)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Message(_Part):
    """The base of every payload."""

    v: Literal[1] = 1

    def encode(self) -> bytes:
        """The payload as JSON."""
        return self.model_dump_json().encode()


class ScanRecord(_Part):
    """A scan in a batch. The four lists have one entry for each channel."""

    seq: Seq
    time: Time
    channels: tuple[str, ...] = Field(min_length=1)
    raw: tuple[float | None, ...]
    value: tuple[float | None, ...]
    quality: tuple[Quality, ...]

    @model_validator(mode="after")
    def _in_step(self) -> Self:
        if not len(self.channels) == len(self.raw) == len(self.value) == len(self.quality):
            raise ValueError("channels, raw, value and quality differ in length")
        return self


class ResultRecord(_Part):
    """A result of the monitor in a batch."""

    seq: Seq
    result: Result = Field(discriminator="kind")


class Batch(Message):
    """Consecutive records of one journal. Nothing before `oldest` will be sent again.

    `sender` is new each time that the journal is opened. A monitor that runs only some of the rigs
    names the first of them as `rig`.
    """

    source: str
    name: str
    origin: Origin
    oldest: Seq
    sender: str = ""
    rig: str | None = None


class ScanBatch(Batch):
    """Scans of the device `name`."""

    records: list[ScanRecord]

    def scans(self) -> list[Scan]:
        """The records as scans, each with its source and number."""
        return [
            Scan(self.name, r.time, r.channels, r.raw, r.value, r.quality, self.source, r.seq)
            for r in self.records
        ]


class Fetched(ScanBatch):
    """The recorder's answer to a `Fetch`.

    The recorder has no scans between the number that was asked for and `oldest`.
    """


class ResultBatch(Batch):
    """Results of the monitor `name`."""

    records: list[ResultRecord]


class Ack(Message):
    """The recorder has committed every record of `source` up to `seq`, as `sender` has them.

    With `clash`, the store already holds a different record under the next number.
    """

    source: str
    seq: Seq
    sender: str = ""
    clash: bool = False


class Watermark(_Part):
    """A promise that the scans of `device` after `seq` will all be later than `time`.

    With no time, no more scans follow. It lets the monitor go on with a fast device without waiting
    for the next scan of a slow device.
    """

    source: str
    device: str
    seq: Seq
    time: Time | None

    @property
    def until(self) -> float:
        """The promised time, which is infinite if no more scans follow."""
        return math.inf if self.time is None else self.time


class Watermarks(Message):
    """The watermarks of all the devices of one acquirer, on the topic ``horizons``."""

    devices: list[Watermark]


class Fetch(Message):
    """Asks the recorder to send the scans of `source` after `seq` on ``fetched/<reply_to>``."""

    source: str
    seq: Seq
    reply_to: str


class Status(Message):
    """A service's sign of life. `role` is the service's name, and `detail` is its report.

    `daemon` differs from host to host, and from data folder to data folder. An acquirer `covers`
    devices, and the other services cover rigs. `time` is by the sender's clock.
    """

    role: str
    pid: int
    detail: dict[str, Any]
    daemon: str = ""
    host: str = ""
    covers: tuple[str, ...] = ()
    time: Time | None = None


# The message that each kind of topic carries.
KINDS: dict[str, type[Message]] = {
    "scans": ScanBatch,
    "results": ResultBatch,
    "ack": Ack,
    "horizons": Watermarks,
    "fetch": Fetch,
    "fetched": Fetched,
    "status": Status,
}


def scan_body(scan: Scan) -> str:
    """A scan's record as JSON, without its sequence number."""
    raw = values = to_json(scan.raw, inf_nan_mode="null").decode()
    if scan.values is not scan.raw:
        values = to_json(scan.values, inf_nan_mode="null").decode()
    head = f'"time":{float(scan.time)!r},"channels":{_words(scan.channels)}'
    return f'{{{head},"raw":{raw},"value":{values},"quality":{_words(scan.qualities)}}}'


@lru_cache(maxsize=4096)
def _words(words: tuple[str, ...]) -> str:
    return to_json(words).decode()


def result_body(result: Result) -> str:
    """A result's record as JSON, without its sequence number."""
    return f'{{"result":{_RESULT.dump_json(result).decode()}}}'


def encode_batch(head: Batch, records: Iterable[tuple[int, str]]) -> bytes:
    """A batch made of record bodies as a journal holds them, without parsing them again."""
    numbered = ",".join(f'{{"seq":{seq},{body[1:]}' for seq, body in records)
    return f'{head.model_dump_json(exclude_none=True)[:-1]},"records":[{numbered}]}}'.encode()


# The names in release 0.1.0.
Horizon = Watermark
Horizons = Watermarks
