"""MQTT, LSL and OSC, read by clients of their own."""

import asyncio
import contextlib
import gc
import json
import shutil
import signal
import socket
import subprocess

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

import syncscope
from syncscope import InputError, Settings
from syncscope.core.status import Status
from syncscope.outputs import payloads
from syncscope.outputs.address import parse_address
from syncscope.outputs.broker import EmbeddedBroker
from syncscope.outputs.loop_thread import LoopThread
from syncscope.outputs.mqtt import MqttOutput
from tests.support import wait_for
from tests.support.caps import RAMP, cap, sampled_later, with_pair
from tests.support.files import write_fif
from tests.support.lsl import unique
from tests.support.mqtt import check_schema, free_port, is_listening, strict_json
from tests.support.signals import coupled, noise, run


@contextlib.contextmanager
def publishing(url, **options):
    with contextlib.closing(MqttOutput(parse_address(url, **options))) as output:
        yield output


def test_every_topic_follows_its_schema_and_equals_the_run_folder(mosquitto, subscribe, cli, tmp_path):
    data = coupled(3, 16, 6)
    data[2, 3000:] = 0
    path, listener = write_fif(tmp_path / "a_raw.fif", data, events=[(1, '"<b>\\')]), subscribe(mosquitto.start().port)
    options = (
        "--measure",
        "plv,mi,power",
        "--band",
        "a/+#=8-13",
        "--window",
        1,
        "--hop",
        0.5,
        "--feature",
        "x/#=plv:a/+#:n0/n1",
    )
    assert (
        cli(
            "replay", path, *options, "--speed", 10, "--mqtt", f"{mosquitto.url}/lab/one", "--out", tmp_path / "run"
        ).status
        == 0
    )
    wait_for(lambda: "offline" in listener.states("lab/one"))
    for message in listener.messages:
        check_schema(message.topic.split("/")[2], strict_json(message.payload))
    stored, (meta,) = syncscope.load(tmp_path / "run"), listener.of("lab/one/meta")
    assert [entry["topic"] for entry in meta["series"]] == [
        "matrix/plv/a%2F%2B%23",
        "matrix/mi/theta-gamma",
        "matrix/power/a%2F%2B%23",
    ]
    for entry, cells in zip(
        meta["series"], (np.triu_indices(3, 1), np.divmod(np.arange(9), 3), [np.arange(3)]), strict=True
    ):
        messages, key = listener.of(f"lab/one/{entry['topic']}"), (entry["measure"], entry["band"])
        seqs = [message["seq"] for message in messages]
        assert len(seqs) > 20 and None in messages[-1]["values"]
        np.testing.assert_array_equal(
            np.array([m["values"] for m in messages], np.float32), stored.values(*key)[:, *cells][seqs]
        )
        assert [m["significant"] for m in messages] == [
            np.flatnonzero(row).tolist() for row in stored.significant(*key)[:, *cells][seqs]
        ]
    assert [alarm["time"] for alarm in listener.of("lab/one/alarm")] == stored.alarms("x/#").tolist() != []
    assert listener.of("lab/one/marker") == [{"run": meta["run"], "time": 1, "lsl_time": None, "text": '"<b>\\'}]
    assert listener.of("lab/one/feature/x%2F%23")
    assert {strict_json(message.payload)["run"] for message in listener.messages} == {meta["run"]}
    late = subscribe(mosquitto.port)
    wait_for(lambda: len(late.messages) == 3)
    retained = {message.topic for message in late.messages if message.retain}
    assert retained == {"lab/one/meta", "lab/one/status", "lab/one/network/a%2F%2B%23"}


def test_a_large_matrix_goes_in_binary_form():
    frame = run(noise(260, 3), hop=1)[-1]
    ((topic, payload),) = payloads.frame_messages(frame)
    head, _, body = payload.partition(b"\n")
    check_schema("binary", about := strict_json(head))
    assert topic == "binary/plv/alpha" and len(body) == 5 * about["count"]
    np.testing.assert_array_equal(
        np.frombuffer(body, "<f4", about["count"]), frame.values("plv", "alpha")[np.triu_indices(260, 1)]
    )


def test_a_feature_is_the_same_over_mqtt_lsl_and_osc_as_in_the_run_folder(
    mosquitto, subscribe, amplifier, spawn, tmp_path
):
    name, listener = unique(), subscribe(mosquitto.start().port)
    sender = amplifier(name, coupled(2, 60), silent=True, speed=2)
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        monitor = spawn(
            *("monitor", "--headless", "--stream", name, "--window", 1, "--duration", 5, "--out", tmp_path / "run"),
            *("--feature", "my motor=iplv:alpha:C3/C4", "--reward", "my motor=up:threshold:0.5"),
            *("--mqtt", mosquitto.url, "--lsl-out", f"{name}-out", "--osc", f"127.0.0.1:{udp.getsockname()[1]}"),
        )
        values, marks = (
            pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{name}-out{end}", timeout=200)[0])
            for end in ("", "-markers")
        )
        assert values.info(10).get_channel_labels() == ["my motor"]
        values.open_stream(10), marks.open_stream(10)
        sender.silent = False
        mark = marks.pull_sample(60)
        samples, stamps = zip(*(values.pull_sample(60) for _ in range(50)), strict=True)
        packets = [OscMessage(udp.recv(999)) for _ in range(50)]
    monitor.succeed()
    stored = syncscope.load(tmp_path / "run")
    expected, rewards = stored.feature("my motor"), stored.feature("my motor", "reward")
    np.testing.assert_array_equal(
        np.array([m["value"] for m in listener.of("syncscope/feature/my motor")], float), expected
    )
    np.testing.assert_array_equal(np.ravel(samples), expected)
    np.testing.assert_array_equal([packet.params[0] for packet in packets], expected)
    np.testing.assert_array_equal(stamps, stored.lsl_times)
    assert (
        packets[0].address == "/syncscope/feature/my%20motor"
        and [packet.params[3] for packet in packets] == rewards.tolist()
    )
    assert mark == (["reward my motor"], stored.lsl_times[rewards.argmax()])


def test_an_absent_broker_and_absent_receivers_never_stop_the_analysis(cli, tmp_path):
    path, port = write_fif(tmp_path / "a_raw.fif", noise(2, 6)), free_port()
    outcome = cli(
        "replay",
        path,
        "--feature",
        "f=plv:alpha:n0/n1",
        "--mqtt",
        f"mqtt://127.0.0.1:{port}",
        "--osc",
        f"127.0.0.1:{port}",
    )
    assert outcome.status == 0 and "60 frames" in outcome.out and "is unreachable" in outcome.out


def test_a_broker_that_restarts_gets_the_retained_topics_and_no_old_frames(mosquitto, subscribe):
    frames = run(noise(2, 10))
    with publishing(mosquitto.url) as output:
        output.on_start(None, Settings(), frames[0].layout)
        for _ in range(2):
            wait_for(lambda: "retrying" in output.describe())
            for frame in frames[:50]:
                output.on_frame(frame)
            listener = subscribe(mosquitto.start().port)
            wait_for(lambda: listener.of("syncscope/meta") and listener.states())  # noqa: B023
            output.on_frame(frames[99])
            wait_for(lambda: 99 in (seqs := [m["seq"] for m in listener.of("syncscope/matrix/plv/alpha")]) and seqs)  # noqa: B023
            assert min(m["seq"] for m in listener.of("syncscope/matrix/plv/alpha")) >= 40
            mosquitto.stop()
            output.on_status(Status("running"))
        assert output.drops >= 80


def test_a_stalled_broker_is_noticed_and_holds_nothing_up(need, mosquitto):
    need(hasattr(signal, "SIGSTOP"), "stopping a process is POSIX")
    frame = run(noise(64, 3))[-1]
    with publishing(mosquitto.start().url) as output:
        wait_for(lambda: output.describe().endswith("connected"))
        mosquitto.process.send_signal(signal.SIGSTOP)
        output.on_status(Status("running"))
        for _ in range(5000):
            output.on_frame(frame)
        wait_for(lambda: "not answering" in output.describe())
        assert output.drops > 4900
        mosquitto.process.send_signal(signal.SIGCONT)
        wait_for(lambda: output.describe().endswith("connected"))


def test_the_will_says_offline_when_the_monitor_is_killed(mosquitto, subscribe, spawn):
    listener = subscribe(mosquitto.start().port)
    monitor = spawn("monitor", "--headless", "--stream", "nobody", "--mqtt", mosquitto.url)
    wait_for(lambda: any("waiting for the stream nobody" in m["detail"] for m in listener.of("syncscope/status")), 200)
    monitor.kill()
    wait_for(lambda: listener.states()[-1] == "offline")


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_tls_and_a_login_whose_password_goes_nowhere_else(need, mosquitto, subscribe, cli, tmp_path, monkeypatch):
    need(shutil.which("openssl") and shutil.which("mosquitto_passwd"), "openssl or mosquitto_passwd is missing")
    key, certificate, users, secret = (tmp_path / name for name in ("key.pem", "ca.pem", "users", "secret"))
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "lab", "s3cr3t"], check=True, capture_output=True)
    mosquitto.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {users}")
    url, path = f"mqtts://lab@127.0.0.1:{mosquitto.port}", write_fif(tmp_path / "a_raw.fif", noise(2, 4))
    monkeypatch.setenv("SYNCSCOPE_MQTT_PASSWORD", "wr0ng")
    assert "not trusted" in cli("doctor", "--mqtt", url).out
    refused = cli("replay", path, "--mqtt", url, "--mqtt-ca", certificate)
    assert refused.status == 0 and "refused the login" in refused.out and "wr0ng" not in refused.out + refused.err
    secret.write_text("s3cr3t\r\n", encoding="utf-8-sig", newline="")
    listener = subscribe(mosquitto.port, login=("lab", "s3cr3t"), ca=certificate)
    outcome = cli(
        "replay",
        path,
        "--mqtt",
        url,
        "--mqtt-ca",
        certificate,
        "--mqtt-password-file",
        secret,
        "--out",
        tmp_path / "run",
    )
    wait_for(lambda: listener.of("syncscope/matrix/plv/alpha"))
    gc.collect()
    written = [
        outcome.out.encode(),
        outcome.err.encode(),
        *(file.read_bytes() for file in (tmp_path / "run").iterdir()),
    ]
    assert not any(b"s3cr3t" in content for content in (*written, *(message.payload for message in listener.messages)))


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://me:s3cr3t@127.0.0.1",
        "mqtt://me:s3/cr3t@127.0.0.1",
        "127.0.0.1:1883",
        "mqtt://127.0.0.1:x",
        "mqtt://127.0.0.1/a/#",
    ],
)
def test_a_wrong_url_is_refused_without_repeating_it(url):
    with pytest.raises(InputError) as refusal:
        parse_address(url)
    assert "cr3t" not in str(refusal.value)


def test_the_embedded_broker_relays_and_gives_its_port_back(subscribe):
    with contextlib.closing(EmbeddedBroker(free_port())) as broker:
        with pytest.raises(InputError, match="cannot use port"):
            EmbeddedBroker(broker.port)
        listener = subscribe(broker.port)
        with publishing(f"mqtt://127.0.0.1:{broker.port}"):
            wait_for(listener.states)
        wait_for(lambda: listener.states()[-1] == "offline")
    assert not is_listening(broker.port)


def test_the_event_loop_is_a_selector_loop_whatever_the_default():
    loops = []

    async def note():
        loops.append(asyncio.get_running_loop())

    LoopThread("test", note).finish(5)
    assert isinstance(loops[0], asyncio.SelectorEventLoop)


def test_networks_are_retained_and_sent_when_renewed_and_meta_tells_of_skew(mosquitto, subscribe, cli, tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", sampled_later(with_pair(cap(34)), 2 * RAMP))
    listener = subscribe(mosquitto.start().port)
    options = "--band", "a/b=8-13", "--measure", "iplv", "--hop", 1, "--speed", 20, "--mqtt", mosquitto.url
    assert cli("replay", path, *options, "--out", tmp_path / "run").status == 0
    wait_for(lambda: "offline" in listener.states())
    first, *renewed = listener.of(topic := "syncscope/network/a%2Fb")
    stored = list(syncscope.load(tmp_path / "run").networks("a/b"))
    assert first["p_global"] is None and "verdict in" in first["pending"] and len(first["values"]) == 276
    # When skew is found, the network that stands is sent again with the caution.
    again = [item for item in renewed if item["time"] not in {network.time for network in stored}]
    assert 3 < len(renewed) - len(again) <= len(stored) and len(again) <= 1
    for item in again:
        standing = [network for network in stored if network.time < item["time"]][-1]
        assert item["p"] == standing.edge_p.tolist() and "--skew auto" in item["notice"]
    late = subscribe(mosquitto.port)
    (kept,), (meta,) = wait_for(lambda: late.of(topic)), wait_for(lambda: late.of("syncscope/meta"))
    for name, document in (("network", first), ("network", kept), ("meta", meta)):
        check_schema(name, document)
    assert (kept["p"], kept["p_global"]) == (stored[-1].edge_p.tolist(), stored[-1].p_global)
    assert kept["significant"] == np.flatnonzero(stored[-1].significant[np.triu_indices(24, 1)]).tolist() != []
    assert listener.of("syncscope/meta")[0]["skew"] is None and meta["networks"][0]["topic"] == "network/a%2Fb"
    np.testing.assert_allclose(meta["skew"]["delays"], 2 * RAMP, atol=2e-4)
    assert all("--skew auto" in item["notice"] for item in (kept, meta["series"][0], meta["networks"][0]))


@pytest.mark.parametrize("embedded", [False, True])
def test_after_a_change_meta_precedes_its_matrices_and_dropped_networks_are_cleared(request, subscribe, embedded):
    before = run(noise(3, 3), bands=["alpha", "b/#=13-30"], horizon=20, hop=1)
    after = run(noise(4, 3), bands=["alpha", "theta"], horizon=20, hop=1)
    with contextlib.ExitStack() as stack:
        own = embedded and stack.enter_context(contextlib.closing(EmbeddedBroker(free_port())))
        port = (own or request.getfixturevalue("mosquitto").start()).port
        listener, output = subscribe(port), stack.enter_context(publishing(f"mqtt://127.0.0.1:{port}"))
        output.on_frame(before[0])
        wait_for(lambda: listener.of("syncscope/matrix/plv/b%2F%23"))
        # Frames of both layouts wait together.
        for frame in before[1:]:
            output.on_frame(frame)
        output.on_change(Settings(), after[0].layout, None)
        for frame in after:
            output.on_frame(frame)
        wait_for(lambda: listener.of("syncscope/matrix/plv/theta") and listener.of("syncscope/network/theta"))
        late = subscribe(port)
        wait_for(lambda: len([message for message in late.messages if message.retain]) >= 4)
    described = {}
    for message in listener.messages:
        topic, payload = message.topic.removeprefix("syncscope/"), strict_json(message.payload or "null")
        if topic == "meta":
            count = len(payload["nodes"])
            described = {item["topic"]: count * (count - 1) // 2 for item in payload["series"] + payload["networks"]}
        elif payload and topic != "status":
            assert len(payload["values"]) == described[topic]
    assert [len(meta["nodes"]) for meta in listener.of("syncscope/meta")] == [3, 4]
    retained = {message.topic.removeprefix("syncscope/") for message in late.messages if message.retain}
    assert retained == {"meta", "status", "network/alpha", "network/theta"}


def test_a_measure_that_names_a_leader_goes_out_as_a_whole_matrix():
    frame = run(coupled(3, 20), measures="dpli,imcoh", null="shift", hop=0.5)[-1]
    orders = [entry["edge_order"] for entry in json.loads(payloads.meta_message(frame.layout)[1])["series"]]
    assert orders == ["matrix-by-rows", "upper-triangle-by-rows"]
    whole, half = (json.loads(payload) for _, payload in payloads.frame_messages(frame))
    matrix = np.array(whole["values"], float).reshape(3, 3)
    np.testing.assert_allclose(matrix, frame.values("dpli", "alpha"), atol=1e-6)
    assert matrix[0, 1] > 0.9 and matrix[1, 0] < 0.1 and {1, 3} <= set(whole["significant"])
    assert len(half["values"]) == 3
