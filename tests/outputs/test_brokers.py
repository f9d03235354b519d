"""Brokers that are shared, limited or strict, and subscribers that stall."""

import contextlib
import gc
import itertools
import math
import shutil
import socket
import ssl
import subprocess
from dataclasses import replace

import pytest

from syncscope import Settings
from syncscope.cli.doctor import _broker as check_broker
from syncscope.core.events import Marker
from syncscope.core.status import Status
from syncscope.outputs import broker as embedded
from syncscope.outputs import mqtt, mqtt_client
from syncscope.outputs.address import parse_address
from syncscope.outputs.broker import EmbeddedBroker
from syncscope.outputs.mqtt import MqttOutput
from tests.support import wait_for
from tests.support.files import write_fif
from tests.support.mqtt import free_port
from tests.support.signals import noise, run

OPEN = "allow_anonymous true"


@pytest.fixture(scope="module")
def frame():
    """Its plv takes about 22 kB, and its power under 1 kB."""
    return run(noise(64, 3), measures="plv,power")[-1]


@contextlib.contextmanager
def publishing(url, **options):
    with contextlib.closing(MqttOutput(parse_address(url, **options))) as output:
        wait_for(lambda: "connecting" not in output.describe())
        output.wait_until_tried()
        yield output


def keep_running(output, frame, until):
    seconds = itertools.count()

    def step():
        output.on_frame(frame)
        output.on_status(Status("running", time=next(seconds)))
        return until()

    wait_for(step)


def test_two_monitors_under_one_prefix_are_told_apart_and_both_warn(mosquitto, subscribe, frame):
    listener = subscribe(mosquitto.start().port)
    with publishing(mosquitto.url) as first, publishing(f"{mosquitto.url}/elsewhere") as apart:
        first.on_start(None, Settings(), frame.layout)
        (meta,) = wait_for(lambda: listener.of("syncscope/meta"))
        with publishing(mosquitto.url) as second:
            second.on_start(None, Settings(), frame.layout)
            wait_for(lambda: all("another monitor" in output.describe() for output in (first, second)))
            wait_for(lambda: len({message["run"] for message in listener.of("syncscope/meta")}) == 2)
        # The one that goes on takes the retained topics back.
        wait_for(lambda: "offline" in listener.states()[:-1] and listener.states()[-1] == "waiting")
        assert listener.of("syncscope/meta")[-1] == meta and "WARNING" not in apart.describe()


def test_a_monitor_that_follows_another_on_an_ordinary_broker_has_no_warning(mosquitto, subscribe, frame):
    listener = subscribe(mosquitto.start().port, "syncscope/status")
    with publishing(mosquitto.url):
        pass
    with publishing(mosquitto.url) as output:
        keep_running(output, frame, lambda: len(listener.messages) > 25)
        assert output.describe().endswith("connected")


def test_what_is_over_the_packet_limit_is_counted_and_costs_nothing_else(mosquitto, subscribe, frame):
    listener = subscribe(mosquitto.start(OPEN, "max_packet_size 10000").port)
    with publishing(mosquitto.url) as output:
        output.on_marker(Marker(1, 1, "long" * 5000))
        output.on_marker(Marker(2, 2, "short"))
        for count in range(1, 4):
            output.on_frame(frame)
            wait_for(lambda: output.drops == len(listener.of("syncscope/matrix/power/alpha")) == count)  # noqa: B023
        assert "limit of 10000 bytes are dropped (raise its max_packet_size to 65536)" in output.describe()
        assert [marker["text"] for marker in listener.of("syncscope/marker")] == ["short"]
        assert "offline" not in listener.states()
    check = check_broker(parse_address(mosquitto.url))
    assert check.verdict == "limited" and "10000 bytes" in check.finding


def test_a_broker_that_does_not_tell_its_limit_is_known_by_its_closing(mosquitto, frame, monkeypatch):
    async def no_answer(*_):
        return math.inf

    monkeypatch.setattr(mqtt, "ask_packet_limit", no_answer)
    monkeypatch.setattr(mqtt, "_RETRY_SECONDS", 0.01)
    monkeypatch.setattr(mqtt, "ANSWER_SECONDS", 0.2)
    with publishing(mosquitto.start(OPEN, "max_packet_size 10000").url) as output:
        keep_running(output, frame, lambda: "must take packets of 65536 bytes" in output.describe())
        assert output.drops >= 3


def test_a_broker_that_silently_throws_large_messages_away_is_found_out(mosquitto, frame):
    with publishing(mosquitto.start(OPEN, "message_size_limit 10000").url) as output:
        keep_running(output, frame, lambda: "does not pass syncscope/matrix/plv/alpha on" in output.describe())
        before = output.drops
        output.on_frame(frame)
        wait_for(lambda: output.drops > before)


def test_a_broker_that_wants_a_client_id_gets_one_and_it_can_be_set(mosquitto, cli, tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", noise(2, 3))
    with publishing(mosquitto.start(OPEN, "allow_zero_length_clientid false").url) as output:
        assert output.describe().endswith("connected")
    mosquitto.stop()
    mosquitto.start(OPEN, "clientid_prefixes lab-")
    assert cli("doctor", "--mqtt", mosquitto.url).status == 1
    assert cli("doctor", "--mqtt", mosquitto.url, "--mqtt-client-id", "lab-1").status == 0
    options = "--null", "off", "--mqtt", mosquitto.url, "--mqtt-client-id", "lab-1"
    assert "/syncscope connected" in cli("replay", path, *options).out


@pytest.mark.parametrize(("prefix", "verdict"), [("both", "ok"), ("in", "limited"), ("syncscope", "FAILED")])
def test_doctor_tries_a_round_trip_through_the_acl(mosquitto, tmp_path, monkeypatch, frame, prefix, verdict):
    (acl := tmp_path / "acl").write_text("topic readwrite both/#\ntopic write in/#\n")
    url = f"{mosquitto.start(OPEN, f'acl_file {acl}').url}/{prefix}"
    with monkeypatch.context() as patch:
        patch.setattr(mqtt_client, "ANSWER_SECONDS", 10 if verdict == "ok" else 1)
        check = check_broker(parse_address(url))
    assert check.verdict == verdict and ("ACL" in check.finding) == (verdict != "ok")
    if verdict == "FAILED":
        with publishing(url) as output:
            keep_running(output, frame, lambda: "ACL may deny the prefix" in output.describe())


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_refused_certificate_comes_with_the_reason_that_tls_gives(need, mosquitto, tmp_path):
    need(shutil.which("openssl"), "openssl is missing")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for rest in (
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=broker -keyout key.pem -out own.pem -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1",
    ):
        subprocess.run(f"{request} {rest}".split(), cwd=tmp_path, check=True, capture_output=True)
    mosquitto.start(OPEN, f"certfile {tmp_path / 'own.pem'}", f"keyfile {tmp_path / 'key.pem'}")
    address = parse_address(f"mqtts://127.0.0.1:{mosquitto.port}", ca_file=tmp_path / "ca.pem")
    # The default from Python 3.13 on.
    address.tls.verify_flags |= ssl.VERIFY_X509_STRICT
    assert "not trusted: CA cert does not include key usage extension (see" in check_broker(address).finding
    assert "whether it needs mqtts://" in check_broker(replace(address, tls=None)).finding
    gc.collect()


def test_the_embedded_broker_drops_a_subscriber_that_has_stopped_reading(subscribe, frame, monkeypatch):
    monkeypatch.setattr(embedded, "_MOST_BYTES_UNREAD", 1e6)
    monkeypatch.setattr(embedded, "_BURST_SECONDS", 0)
    with contextlib.closing(EmbeddedBroker(free_port())) as broker, socket.socket() as paused:
        paused.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        paused.settimeout(30)
        paused.connect(("127.0.0.1", broker.port))
        # CONNECT with a will on the topic "gone", and SUBSCRIBE to "#".
        paused.sendall(b"\x10\x16\0\x04MQTT\x04\x06\0\0\0\x01p\0\x04gone\0\x011" + b"\x82\x06\0\x01\0\x01#\0")
        listener = subscribe(broker.port)
        with publishing(f"mqtt://127.0.0.1:{broker.port}") as output:
            for count in range(1, 41):
                output.on_marker(Marker(0, 0, "x" * 200_000))
                wait_for(lambda count=count: sum(item.topic.endswith("marker") for item in listener.messages) == count)
            wait_for(lambda: listener.of("gone"))
            output.on_frame(frame)
            wait_for(lambda: listener.of("syncscope/matrix/plv/alpha"))
