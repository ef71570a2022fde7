"""One process's connection to the broker. It reconnects and subscribes again by itself.

Nothing here is trusted to deliver: journals and acknowledgements see to that. So sessions are
clean, and a message that cannot be sent or queued now is simply dropped.
"""

import hashlib
import logging
import queue
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from pydantic import ValidationError

from daq.messages import KINDS, Message
from services.plan import BrokerAddress, Plan

log = logging.getLogger(__name__)

_KEEPALIVE = 15
_INBOX, _OUTBOX = 2000, 500


def mqtt_client(broker: BrokerAddress, identity: str, reconnect: bool = True) -> Client:
    """It takes the place at the broker of any earlier client of this host and `identity`."""
    digest = hashlib.sha256(f"{socket.gethostname()} {identity}".encode()).hexdigest()
    client = Client(
        CallbackAPIVersion.VERSION2,
        f"rigwatch{digest[:15]}",
        clean_session=True,
        reconnect_on_failure=reconnect,
    )
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        client.tls_set(str(broker.ca_file) if broker.ca_file else None)
    return client


def cut(client: Client) -> None:
    """Ends the connection as a failing network would."""
    if connection := client.socket():
        with suppress(OSError):
            cast(socket.socket, connection).shutdown(socket.SHUT_RDWR)


class Connected:
    """Comes out of `Link.receive` each time the link is up and subscribed."""


class Link:
    """`problem` says why the link is down, and is None while it is up."""

    def __init__(self, plan: Plan, role: str, filters: Sequence[str]) -> None:
        self.problem: str | None = "connecting"
        self.malformed = 0
        self._topics = plan.topics
        self._filters = filters
        self._address = broker = plan.broker
        self._inbox: queue.Queue[MQTTMessage | Connected | None] = queue.Queue(_INBOX)
        self._quiet = plan.site.broker.host is None  # the supervisor reports on its own broker

        client = self._client = mqtt_client(broker, f"{plan.folder.path} {plan.stream} {role}")
        client.reconnect_delay_set(1, 4)
        client.max_queued_messages_set(_OUTBOX)
        client.on_socket_open = _send_at_once
        client.on_connect = self._on_connect
        client.on_connect_fail = lambda *_: self._down("cannot connect")
        client.on_disconnect = lambda *_: self._down(self.problem or "the connection was lost")
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._put(message)
        client.connect_async(broker.host, broker.port, _KEEPALIVE)
        client.loop_start()

    def publish(self, kind: str, name: str, payload: bytes) -> bool:
        """Says whether the message was taken. Horizons and statuses go stale, so they are QoS 0."""
        if self.problem:
            return False
        qos = 0 if kind in ("horizon", "status") else 1
        sent = self._client.publish(self._topics.of(kind, name), payload, qos)
        return sent.rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def receive(self, timeout: float) -> list[Message | Connected]:
        """What has arrived, waiting up to `timeout` seconds for the first, or for `wake`."""
        arrived = []
        with suppress(queue.Empty):
            arrived.append(self._inbox.get(timeout=timeout))
            while len(arrived) < 200:
                arrived.append(self._inbox.get_nowait())
        return [message for item in arrived if item and (message := self._decode(item))]

    def wake(self) -> None:
        self._put(None)

    def close(self) -> None:
        self._quiet = True
        self._client.disconnect()

    def _decode(self, item: MQTTMessage | Connected) -> Message | Connected | None:
        if isinstance(item, Connected):
            return item
        try:
            return KINDS[item.topic.split("/")[-2]].model_validate_json(item.payload)
        except ValidationError as error:
            self.malformed += 1
            if self.malformed.bit_count() == 1:  # the 1st, 2nd, 4th, 8th, ...
                log.warning("Dropped a message on %r: %s", item.topic, error.errors()[0]["msg"])
            return None

    def _put(self, item: MQTTMessage | Connected | None) -> None:
        with suppress(queue.Full):
            self._inbox.put_nowait(item)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._down(f"it refused the connection ({reason})")
        elif self._filters:
            client.subscribe([(topic, 1) for topic in self._filters])
        else:
            self.problem = None

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: Any, _: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._down("it refused a subscription")
            cut(self._client)  # so that paho connects again
        else:
            self.problem = None
            self._put(Connected())

    def _down(self, problem: str) -> None:
        if problem != self.problem and not self._quiet:
            log.warning(
                "Broker %s:%d: %s. Trying again.", self._address.host, self._address.port, problem
            )
        self.problem = problem


def _send_at_once(_client: Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
