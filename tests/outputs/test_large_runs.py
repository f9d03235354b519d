"""MQTT under more matrices than a broker could take, and what `drops` then means."""

import contextlib
import json
import socket
import threading
import weakref
from dataclasses import replace

import numpy as np
import pytest

from syncscope.core.events import Marker
from syncscope.core.frame import Result
from syncscope.outputs import broker as embedded
from syncscope.outputs import matrix_turns, mqtt_outbox, payloads
from syncscope.outputs.address import parse_address
from syncscope.outputs.means import mean_of
from syncscope.outputs.mqtt import MqttOutput
from tests.support import wait_for
from tests.support.mqtt import check_schema, free_port
from tests.support.signals import coupled, names, run


@pytest.fixture(scope="module")
def frames():
    options = {"bands": "alpha,beta", "hop": 0.5, "null": "off", "horizon": 20, "features": {"f": "plv:alpha:n0/n1"}}
    return run(coupled(4, 30), measures="plv,iplv,power", **options)


@contextlib.contextmanager
def publishing(port):
    with contextlib.closing(MqttOutput(parse_address(f"mqtt://127.0.0.1:{port}"))) as output:
        wait_for(lambda: "connected" in output.describe())
        output.wait_until_tried()
        yield output


def renewals(frames, band):
    return sorted({network.time for frame in frames if (network := frame.network(band))})


def scaled_up(layout, n_nodes, n_bands):
    pair = [layout.find(measure, "alpha") for measure in ("plv", "iplv")]
    series = tuple(replace(item, band=f"b{band}", window=2.0) for item in pair for band in range(n_bands))
    return replace(layout, nodes=tuple(names(n_nodes)), series=series, hop=0.1, positions=None)


@pytest.mark.parametrize(
    ("n_nodes", "n_bands", "every"), [(64, 38, 1), (256, 3, 1), (570, 3, 1), (400, 38, 20), (1000, 38, 40)]
)
def test_meta_states_how_often_a_matrix_is_sent(frames, n_nodes, n_bands, every):
    meta = json.loads(payloads.meta_message(scaled_up(frames[0].layout, n_nodes, n_bands))[1])
    check_schema("meta", meta)
    assert {item["every"] for item in meta["series"]} == {every}
    offsets = np.reshape([item["offset"] for item in meta["series"]], (2, n_bands))
    assert (offsets[0] == offsets[1]).all() and offsets.max() < every
    assert np.bincount(offsets[0]).max() == -(-n_bands // every)


@pytest.mark.parametrize("own_broker", [False, True])
def test_a_subscriber_gets_all_that_meta_promises_with_no_drop(request, subscribe, monkeypatch, frames, own_broker):
    monkeypatch.setattr(matrix_turns, "MOST_BYTES_A_SECOND", 300)
    monkeypatch.setattr(mqtt_outbox, "_FRESH_SECONDS", 60)
    with contextlib.ExitStack() as stack:
        own = own_broker and stack.enter_context(contextlib.closing(embedded.EmbeddedBroker(free_port())))
        port = (own or request.getfixturevalue("mosquitto").start()).port
        listener, output = subscribe(port), stack.enter_context(publishing(port))
        for start in range(0, len(frames), 10):
            # Each band is renewed more than once while these wait together.
            for frame in frames[start : start + 10]:
                output.on_feedback(frame.feedback)
                output.on_frame(frame)
            wait_for(lambda: len(listener.of("syncscope/matrix/power/beta")) == start + 10)  # noqa: B023
        assert output.drops == 0 and "sending each matrix every 2 s" in output.describe()
    for item in listener.of("syncscope/meta")[-1]["series"]:
        assert item["every"] == (1 if item["measure"] == "power" else 4)
        messages = listener.of(f"syncscope/{item['topic']}")
        assert [message["seq"] for message in messages] == list(range(item["offset"], 60, item["every"]))
        last = frames[messages[-1]["seq"]].results[item["measure"], item["band"]]
        np.testing.assert_array_equal(np.float32(messages[-1]["values"]), last.edges)
    assert [message["seq"] for message in listener.of("syncscope/feature/f")] == list(range(60))
    for band in ("alpha", "beta"):
        sent = {message["time"] for message in listener.of(f"syncscope/network/{band}") if message["p_global"]}
        assert sorted(sent) == renewals(frames, band) and len(sent) > 3


def test_waiting_frames_hold_no_matrix_that_is_not_due(frames, monkeypatch):
    monkeypatch.setattr(matrix_turns, "MOST_BYTES_A_SECOND", 300)
    outbox, arrays = mqtt_outbox.Outbox(), []
    for frame in frames[-8:]:
        results = {key: Result(result.edges.copy()) for key, result in frame.results.items()}
        arrays.append(weakref.ref(results["plv", "alpha"].edges))
        outbox.add_frame(replace(frame, results=results))
    del results
    assert [array() is not None for array in arrays] == [True, False, False, False] * 2


def test_a_feature_that_is_not_sent_counts_as_a_drop(mosquitto, subscribe, frames):
    listener = subscribe(mosquitto.start("allow_anonymous true", "max_packet_size 10000").port)
    with publishing(mosquitto.port) as output:
        too_large = replace(frames[0].feedback, inhibits={"f": "x" * 10_000})
        for frame, feedback in zip(frames, (too_large, frames[1].feedback), strict=False):
            output.on_feedback(feedback)
            output.on_frame(frame)
        wait_for(lambda: len(listener.of("syncscope/matrix/power/beta")) == 2)
        assert output.drops == 1 and [message["seq"] for message in listener.of("syncscope/feature/f")] == [1]


def test_a_feature_does_not_wait_for_the_answer_to_another_message(frames, monkeypatch):
    """The broker here accepts the monitor's own connection, and then answers nothing."""
    monkeypatch.setattr("syncscope.outputs.mqtt_client.ANSWER_SECONDS", 60)
    monkeypatch.setattr("syncscope.outputs.mqtt.ANSWER_SECONDS", 0)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        output = MqttOutput(parse_address(f"mqtt://127.0.0.1:{server.getsockname()[1]}"))
        connection = server.accept()[0]
    with connection, contextlib.closing(output):
        connection.settimeout(30)
        connection.recv(4096)
        connection.sendall(b"\x20\x02\0\0")
        assert b"syncscope/status" in connection.recv(4096)
        output.on_feedback(frames[0].feedback)
        assert b"syncscope/feature/f" in connection.recv(4096)


def test_a_feature_too_large_for_one_write_arrives_whole_and_in_order(mosquitto, subscribe, frames, monkeypatch):
    monkeypatch.setattr(mqtt_outbox, "_FRESH_SECONDS", 60)
    listener, text = subscribe(mosquitto.start().port, "syncscope/feature/f"), "x" * 12_000_000
    with publishing(mosquitto.port) as output:
        output.on_feedback(replace(frames[0].feedback, inhibits={"f": text}))
        output.on_feedback(frames[1].feedback)
        wait_for(lambda: len(listener.messages) == 2)
    assert [message["inhibit"] for message in listener.of("syncscope/feature/f")] == [text, None]


def test_the_embedded_broker_lets_a_subscriber_work_off_a_burst(subscribe, monkeypatch):
    monkeypatch.setattr(embedded, "_MOST_BYTES_UNREAD", 1e5)
    monkeypatch.setattr(embedded, "_BURST_SECONDS", 60)
    go_on = threading.Event()
    with contextlib.closing(embedded.EmbeddedBroker(free_port())) as broker, publishing(broker.port) as output:
        slow = subscribe(broker.port, "syncscope/marker", on_message=lambda _: go_on.wait(30))
        quick = subscribe(broker.port, "syncscope/marker")
        for count in range(12):
            output.on_marker(Marker(count, 0, "x" * 1_000_000))
        wait_for(lambda: len(quick.messages) == 12)
        go_on.set()
        wait_for(lambda: len(slow.messages) == 12)


def test_the_embedded_broker_gives_a_new_client_only_the_retained_topics_that_it_asks_for(subscribe, frames):
    with contextlib.closing(embedded.EmbeddedBroker(free_port())) as broker, publishing(broker.port) as output:
        everything = subscribe(broker.port)
        output.on_frame(frames[-1])
        wait_for(lambda: everything.of("syncscope/network/beta"))
        late = subscribe(broker.port, "syncscope/meta")
        wait_for(lambda: late.of("syncscope/meta"))
        assert [message.topic for message in late.messages] == ["syncscope/meta"]


@pytest.mark.parametrize("count", [6, 10_001, 79_800])
@pytest.mark.parametrize("invalid", [0, 0.3])
def test_the_mean_over_edges_is_that_of_the_valid_ones(count, invalid):
    random = np.random.default_rng(count)
    edges = np.where(random.random(count) < invalid, np.nan, random.uniform(-0.5, 1, count)).astype(np.float32)
    assert mean_of(edges) == pytest.approx(np.nanmean(edges, dtype=float), rel=1e-5)
    assert mean_of(edges, 0.5) == pytest.approx(np.nanmean(np.abs(edges - 0.5), dtype=float), rel=1e-5)
    assert np.isnan(mean_of(edges * np.nan))
