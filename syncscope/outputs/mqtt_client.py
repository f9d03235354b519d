"""Connecting to an MQTT broker, and saying why that failed."""

import asyncio
import contextlib
import logging
import math
import re
import secrets
import socket
from typing import Any, NamedTuple

import aiomqtt

from syncscope.outputs.address import PASSWORD_VARIABLE, BrokerAddress
from syncscope.outputs.payloads import signed

ANSWER_SECONDS = 2.0
FAILURES = (aiomqtt.MqttError, OSError, ValueError)
_LOGIN_CODES = (4, 5, 134, 135)
_IDENTIFIER_CODES = (2, 133)
_HUNG_UP = "closed the connection without an answer (check the port, and whether it needs mqtts://)"
_QUIET = logging.Logger("syncscope.mqtt", logging.CRITICAL)


def new_run_id() -> str:
    return secrets.token_hex(6)


class Client(aiomqtt.Client):
    """Keeps what a broker tells only under MQTT 5, and aiomqtt throws away. `role` ends the id of a side connection."""

    def __init__(self, address: BrokerAddress, run: str, role: str = "", **options: Any) -> None:
        self.packet_limit = math.inf
        self.publish_refused = False
        self._writing_at_once = False
        super().__init__(
            address.host,
            address.port or 0,
            # Brokers need only accept 23 letters and digits.
            identifier=(address.client_id or f"syncscope{run}") + role,
            username=address.username,
            password=address.password,
            tls_context=address.tls,
            keepalive=10,
            timeout=ANSWER_SECONDS,
            logger=_QUIET,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **options,
        )

    def publish_at_once(self, topic: str, payload: bytes) -> bool:
        """At QoS 0, from the loop's thread. `publish` would write only two turns of the loop later.

        Returns whether the connection took it.
        """
        paho = self._client
        if paho.want_write():
            # It goes behind a packet that is partly written.
            return not paho.publish(topic, payload).rc
        self._writing_at_once = True
        try:
            failed = paho.publish(topic, payload).rc or paho.loop_write()
        finally:
            self._writing_at_once = False
        if not failed and paho.want_write():
            self._on_socket_register_write(paho, None, paho.socket())
        return not failed

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._writing_at_once:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.packet_limit = getattr(properties, "MaximumPacketSize", math.inf)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self.publish_refused = reason_code.is_failure
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if not self._connected.done():
            # aiomqtt would wait on until its timeout. Reading the exception keeps asyncio from logging it.
            self._connected.set_exception(aiomqtt.MqttError(_HUNG_UP))
            self._connected.exception()
        super()._on_disconnect(client, userdata, flags, reason_code, properties)


async def ask_packet_limit(address: BrokerAddress, run: str) -> float:
    """The largest packet that the broker takes, in bytes; infinite if it has no limit or will not say."""
    with contextlib.suppress(*FAILURES):
        async with Client(address, run, "L", protocol=aiomqtt.ProtocolVersion.V5) as client:
            return client.packet_limit
    return math.inf


class RoundTrip(NamedTuple):
    returned: bool
    taken: bool
    """Whether the broker said that it took the message, as only one of MQTT 5 can."""
    packet_limit: float


async def round_trip(address: BrokerAddress) -> RoundTrip:
    """Send a message under the prefix, and listen for it. Raises one of `FAILURES` if there is no connection."""
    run = new_run_id()
    topic, payload = f"{address.prefix}/doctor", signed(b'{"test":true}', run)
    returned, taken, limit = False, False, math.inf
    async with Client(address, run) as client:
        with contextlib.suppress(*FAILURES):
            await client.subscribe(topic)
            await client.publish(topic, payload, qos=1)
            async with asyncio.timeout(ANSWER_SECONDS):
                while not returned:
                    returned = (await anext(client.messages)).payload == payload
    with contextlib.suppress(*FAILURES):
        async with Client(address, run, protocol=aiomqtt.ProtocolVersion.V5) as client:
            limit = client.packet_limit
            if not returned:
                await client.publish(topic, payload, qos=1)
                taken = not client.publish_refused
    return RoundTrip(returned, taken, limit)


def packet_size(topic: str, payload: bytes) -> int:
    """At most: up to nine bytes are MQTT's own."""
    return 9 + len(topic.encode()) + len(payload)


def explain(error: Exception, *, was_connected: bool) -> str:
    """A phrase that follows the broker's address."""
    code, text = getattr(error, "rc", None), str(error)
    code = None if was_connected else getattr(code, "value", code)
    # Python wraps TLS's reason in a code and a line of its own source.
    reason = re.sub(r"^\[.*?\] (certificate verify failed: )?|\.? \(_ssl\.c:\d+\)$", "", text)
    if code in _LOGIN_CODES:
        return f"refused the login (check the user and {PASSWORD_VARIABLE})"
    if code in _IDENTIFIER_CODES:
        return "refused the client id (give one with --mqtt-client-id)"
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return f"has a certificate that is not trusted: {reason} (see --mqtt-ca)"
    if "timed out" in text:
        return "is not answering"
    if was_connected:
        return "was lost"
    if text.startswith("[SSL"):
        return f"failed in TLS: {reason}"
    return text if text == _HUNG_UP else f"is unreachable ({reason})"
