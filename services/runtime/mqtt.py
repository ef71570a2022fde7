"""One process's connection to the broker. It reconnects and subscribes again by itself.

Nothing here is trusted to deliver: journals and acknowledgements see to that. So sessions are
clean, and a message that cannot be sent or queued now is simply dropped.
"""

import hashlib
import logging
import queue
import socket
import ssl
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import cycle
from typing import Any, cast

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from pydantic import ValidationError

from daq.messages import KINDS, Message, ScanBatch
from services.health.model import ServiceStatus
from services.runtime.run_config import BrokerAddress, RunConfig

log = logging.getLogger(__name__)

LARGEST_MESSAGE = 4 << 20
_KEEPALIVE = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0
_LOST = "the connection was lost"
_INBOX, _OUTBOX = 2000, 500
_KINDS = KINDS | {"status": ServiceStatus}
# It has no wheel for 32-bit ARM.
_HAS_MSGSPEC = find_spec("msgspec") is not None


def mqtt_client(broker: BrokerAddress, identity: str) -> Client:
    """Makes a client. At the broker it replaces any earlier client of this host and `identity`."""
    digest = hashlib.sha256(f"{socket.gethostname()} {identity}".encode()).hexdigest()
    client = Client(
        CallbackAPIVersion.VERSION2,
        f"rigwatch{digest[:15]}",
        clean_session=True,
        reconnect_on_failure=False,
    )
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        client.tls_set(str(broker.ca_file) if broker.ca_file else None)
    return client


def prepare_decoding() -> None:
    """Builds the messages' validators now. Otherwise each is built when it is first needed."""
    for kind in _KINDS.values():
        kind.model_rebuild()


def cut(client: Client) -> None:
    """Ends the connection as a failing network would."""
    if connection := client.socket():
        with suppress(OSError):
            cast(socket.socket, connection).shutdown(socket.SHUT_RDWR)


class Connected:
    """A marker that `MqttConnection.receive` returns each time the connection is up again."""


class MqttConnection:
    """A connection to the broker, subscribed to `filters`, which a thread keeps up.

    `problem` says why the connection is down, and is None while it is up. Each attempt has a new
    client, so nothing that was queued before is sent later. The attempts go to a cluster's nodes in
    turn.
    """

    def __init__(self, run_config: RunConfig, name: str, filters: Sequence[str]) -> None:
        self.problem: str | None = "connecting"
        self.malformed = 0
        self._topics = run_config.topics
        self._filters = filters
        self._broker = run_config.broker
        # For QoS 1, NATS ties a subscription to one node, and may choose a dead one for minutes.
        self._qos = 0 if run_config.broker.others else 1
        # Inside one daemon, QoS 1 would only have the embedded broker write it all to disk.
        self._inner_qos = self._qos if run_config.site.broker.host else 0
        self._identity = f"{run_config.folder.path} {run_config.stream} {name}"
        self._inbox: queue.Queue[MQTTMessage | Connected | None] = queue.Queue(_INBOX)
        # The supervisor reports on the embedded broker.
        self._quiet = run_config.site.broker.host is None
        self._closed = threading.Event()
        self._client = self._new_client(queue.SimpleQueue())
        threading.Thread(target=self._keep_connected, daemon=True).start()

    def publish(self, kind: str, name: str, payload: bytes) -> bool:
        """Publishes a message, and returns whether the client took it.

        Watermarks and statuses are soon out of date, so they are sent with QoS 0.
        """
        if self.problem:
            return False
        qos = {"scans": self._qos, "results": self._qos, "horizons": 0, "status": 0}.get(
            kind, self._inner_qos
        )
        sent = self._client.publish(self._topics.of(kind, name), payload, qos)
        return sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def receive(self, timeout: float) -> list[Message | Connected]:
        """Returns what has arrived. It waits up to `timeout` seconds for a message or a `wake`."""
        arrived = []
        with suppress(queue.Empty):
            arrived.append(self._inbox.get(timeout=timeout))
            while len(arrived) < 200:
                arrived.append(self._inbox.get_nowait())
        return [message for item in arrived if item and (message := self._decode(item))]

    def wake(self) -> None:
        """Makes `receive` return at once. Any thread may call it."""
        self._put(None)

    def close(self) -> None:
        self._closed.set()
        self._client.disconnect()

    def _decode(self, item: MQTTMessage | Connected) -> Message | Connected | None:
        if isinstance(item, Connected):
            return item
        kind: type[Message] = _KINDS[item.topic.split("/")[-2]]
        try:
            if _HAS_MSGSPEC and issubclass(kind, ScanBatch):
                from daq.decoding import decode_scans

                return decode_scans(kind, item.payload)
            return kind.model_validate_json(item.payload)
        except ValidationError as error:
            self._drop(item, error.errors()[0]["msg"])
            return None

    def _drop(self, message: MQTTMessage, reason: str) -> None:
        self.malformed += 1
        if self.malformed.bit_count() == 1:  # the 1st, 2nd, 4th, 8th, ...
            log.warning("Dropped a message on %.200r: %.200s", message.topic, reason)

    def _put(self, item: MQTTMessage | Connected | None) -> None:
        if isinstance(item, MQTTMessage) and len(item.payload) > LARGEST_MESSAGE:
            self._drop(item, f"it has {len(item.payload)} bytes")
            return
        with suppress(queue.Full):
            self._inbox.put_nowait(item)

    def _keep_connected(self) -> None:
        pause, logged = _FIRST_PAUSE, set[tuple[str, int, str]]()
        for host, port in cycle(self._broker.nodes):
            was_up, self.problem = self._converse(host, port)
            if was_up:
                pause, logged = _FIRST_PAUSE, set()
            if not (self._quiet or self._closed.is_set() or (host, port, self.problem) in logged):
                logged.add((host, port, self.problem))
                log.warning("Broker %s:%d: %s. Trying again.", host, port, self.problem)
            if self._closed.wait(pause / len(self._broker.nodes)):
                return
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _converse(self, host: str, port: int) -> tuple[bool, str]:
        """Returns when the connection has ended, with whether it was ever up, and why it ended."""
        news: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        client = self._client = self._new_client(news)
        try:
            client.connect(host, port, _KEEPALIVE)
        except ssl.SSLCertVerificationError:
            return False, "its certificate is not trusted, or is not for that host"
        except (OSError, UnicodeError):
            return False, "cannot connect"
        client.loop_start()
        try:
            ended = news.get(timeout=_KEEPALIVE)
        except queue.Empty:
            ended = "it does not answer"
        was_up = ended is None
        if was_up and not self._closed.is_set():
            self.problem = None
            self._put(Connected())
            ended = news.get()
        self.problem = ended = ended or _LOST
        cut(client)
        client.loop_stop()
        return was_up, ended

    def _new_client(self, news: "queue.SimpleQueue[str | None]") -> Client:
        """Makes a client that puts None into `news` when it is up, and the reason when down."""

        def on_connect(client: Client, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
            if reason.is_failure:
                news.put(f"it refused the connection ({reason})")
            elif self._filters:
                client.subscribe([(topic, self._inner_qos) for topic in self._filters])
            else:
                news.put(None)

        def on_subscribe(_client: Client, _data: Any, _mid: int, reasons: Any, _: Any) -> None:
            refused = any(reason.is_failure for reason in reasons)
            news.put("it refused a subscription" if refused else None)

        client = mqtt_client(self._broker, self._identity)
        client.max_queued_messages_set(_OUTBOX)
        client.on_socket_open = _send_at_once
        client.on_connect, client.on_subscribe = on_connect, on_subscribe
        client.on_disconnect = lambda *_: news.put(_LOST)
        client.on_message = lambda _client, _data, message: self._put(message)
        return client


def _send_at_once(_client: Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
