"""The embedded broker's WebSockets and its example page, in a real browser."""

import contextlib
import functools
import http.client
import http.server
import json
import shutil
import socket
import threading
from dataclasses import replace
from importlib.resources import files

import numpy as np
import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.sync.client import connect

import syncscope
from syncscope import InputError
from syncscope.core.status import Status
from syncscope.outputs.address import parse_address
from syncscope.outputs.broker import EmbeddedBroker
from syncscope.outputs.mqtt import MqttOutput
from syncscope.outputs.origins import is_own_host, is_welcome, parse_origin
from tests.support import wait_for
from tests.support.browser import FOREIGN_NAME, Browser
from tests.support.lsl import unique
from tests.support.mqtt import free_port
from tests.support.signals import coupled, run

NAME = "<img src=x onerror=alert(1)>ü+#"
# MQTT's CONNECT, a SUBSCRIBE to "#", and a PUBLISH of "1" on the topic "in".
PACKETS = b"\x10\x0d\0\x04MQTT\x04\x02\0\0\0\x01p" + b"\x82\x06\0\x01\0\x01#\0" + b"\x30\x05\0\x02in1"
VISIT = f"""url => new Promise(done => {{
    const socket = new WebSocket(url, "mqtt");
    socket.onopen = () => socket.send(new Uint8Array({list(PACKETS)}));
    socket.onmessage = async ({{data}}) => (await data.text()).includes("syncscope/meta") && done("read");
    socket.onclose = () => done("refused");
}})"""


@pytest.fixture(scope="module")
def browser(need, tmp_path_factory):
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium is not installed")
    with contextlib.closing(Browser(program, tmp_path_factory.mktemp("chromium"))) as opened:
        yield opened


@pytest.fixture(scope="module")
def frames():
    features = {"first": "plv:alpha:n0/n2", NAME: "plv:alpha:n0/n1"}
    return run(coupled(3, 5), window=1, features=features, rewards={NAME: "up:threshold:0.1"})


@pytest.fixture
def site(tmp_path):
    """Another origin on this machine, with an empty page and a copy of the example."""

    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    (tmp_path / "index.html").write_text("<p>Another site")
    (tmp_path / "copy.html").write_bytes(files("syncscope").joinpath("outputs/feature.html").read_bytes())
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@contextlib.contextmanager
def monitor(frame, *origins, prefix="syncscope"):
    address = parse_address(f"embedded:{free_port()}/{prefix}", origins=origins)
    with (
        contextlib.closing(EmbeddedBroker(address.port, address.origins)) as broker,
        contextlib.closing(MqttOutput(address, broker.warnings)) as output,
    ):
        output.on_frame(frame)
        output.on_status(Status("running"))
        yield address, output


def shows(browser, output, frame, name, words):
    """Send the frame's features until the page's element has these words."""
    wait_for(lambda: output.on_feedback(frame.feedback) or words in browser.text(name))


def test_the_page_shows_the_values_that_are_stored(browser, amplifier, spawn, site, tmp_path):
    port, stream, data = free_port(), unique(), coupled(2, 12, start=5)
    sender = amplifier(stream, data, silent=True, speed=3)
    command = spawn(
        *("monitor", "--headless", "--stream", stream, "--band", "alpha", "--null", "off", "--window", 1),
        *("--feature", "m=plv:alpha:C3/C4", "--reward", "m=up:threshold:0.8", "--block", "<b>rest=3"),
        *("--block", "train=6:feedback", "--out", tmp_path / "run"),
        *("--mqtt", f"embedded:{port}", "--mqtt-allow-origin", site),
    )
    command.wait_to_say(f"a page at http://127.0.0.1:{port}/")
    browser.open(site)
    assert browser.run(f"({VISIT.replace('/meta', '/status')})('ws://127.0.0.1:{port}')") == "read"
    browser.open(f"http://127.0.0.1:{port}/")
    browser.run("""seen = []; new MutationObserver(() => seen.push(
        ["time", "value", "reward", "block", "state"].map(id => document.getElementById(id).textContent)
    )).observe(document.body, {subtree: true, childList: true})""")
    wait_for(lambda: "no connection" not in browser.text("state"))
    sender.silent = False
    assert command.finish(90) == 0, command.text
    wait_for(lambda: browser.text("state").startswith("Offline"))
    stored, seen = syncscope.load(tmp_path / "run"), [row for row in browser.run("seen") if row[0] != "–"]
    for time, value, reward, block, state in seen:
        row = np.abs(stored.times - float(time)).argmin()
        wanted = stored.feature("m")[row]
        assert (value == "–") == state.startswith("Invalid") == np.isnan(wanted)
        assert value == "–" or float(value) == pytest.approx(wanted, rel=5e-4)
        assert (reward == "yes") == stored.feature("m", "reward")[row]
        assert block == ("<b>rest" if stored.times[row] < 3 else "train")
        assert value == "–" or ("without feedback" in state) == (block != "train")
    assert len(seen) > 30 and {(row[2], row[3]) for row in seen} >= {("yes", "train"), ("no", "train")}


def test_the_page_says_why_there_is_no_value_and_keeps_names_as_text(browser, frames):
    def state_is(words):
        wait_for(lambda: browser.text("state").startswith(words))
        return browser.text("value"), browser.text("reward")

    with monitor(frames[0], prefix="lab 1/ü") as (address, output):
        assert f"a page at {address.page}" in output.describe()
        browser.open(address.page)
        assert state_is("Waiting for the first value") == ("–", "–")
        shows(browser, output, frames[-1], "value", f"{frames[-1].feature('first'):#.4g}")
        browser.run("names.selectedIndex = 1; names.dispatchEvent(new Event('change'))")
        shows(browser, output, frames[-1], "reward", "yes")
        assert browser.run("names.selectedOptions[0].text") == NAME
        assert state_is("Stale: no new value") == ("–", "–")
        shows(browser, output, frames[0], "state", "Invalid")
        assert browser.text("value") == "–"
        output.on_status(Status("stale", NAME))
        shows(browser, output, frames[-1], "state", f"Stale: no new data are coming ({NAME})")
        assert browser.text("value") == "–" and browser.run("document.images.length") == 0
        assert browser.run("performance.getEntriesByType('resource').length") == 0
    assert state_is("Offline") == ("–", "–")
    with contextlib.closing(EmbeddedBroker(address.port)):
        state_is("Waiting: no monitor has published under the prefix lab 1/ü")


@pytest.mark.parametrize("allowed", [False, True])
@pytest.mark.parametrize("kind", ["another port", "file", "sandbox", "foreign name"])
def test_another_origin_can_neither_read_nor_publish_unless_allowed(
    browser, frames, site, subscribe, tmp_path, kind, allowed
):
    page = {"file": (tmp_path / "index.html").as_uri(), "foreign name": site.replace("127.0.0.1", FOREIGN_NAME)}
    origin = "null" if kind in ("file", "sandbox") else page.get(kind, site)
    # Allowing the site must not allow the frames that it sandboxes, nor its port under another name.
    other = "http://127.0.0.1:1" if kind == "another port" else site
    with monitor(frames[0], origin if allowed else other) as (address, output):
        listener = subscribe(address.port)
        wait_for(lambda: listener.of("syncscope/meta"))
        browser.open(page.get(kind, site))
        script = f"({VISIT})('ws://127.0.0.1:{address.port}/mqtt')"
        if kind == "sandbox":
            inner = json.dumps(f"<script>{script}.then(result => parent.postMessage(result, '*'))</script>")
            script = f"""new Promise(done => {{
                onmessage = event => done(event.data);
                const frame = Object.assign(document.createElement("iframe"), {{srcdoc: {inner}}});
                frame.sandbox = "allow-scripts";
                document.body.append(frame);
            }})"""
        assert browser.run(script) == ("read" if allowed else "refused")
        output.on_status(Status("stale"))
        wait_for(lambda: listener.of("in") if allowed else "stale" in listener.states())
        assert listener.of("in") == [1] * allowed
        assert ("was refused" in output.describe()) != allowed
        assert ("any site" in output.describe()) == (allowed and origin == "null")


def test_a_name_that_points_at_the_broker_gets_neither_the_page_nor_a_socket(browser, frames):
    with monitor(frames[0]) as (address, _):
        for name, outcome in ((FOREIGN_NAME, "refused"), ("localhost", "read")):
            browser.open(f"http://{name}:{address.port}/")
            assert browser.run("document.title === 'syncscope feature'") == (outcome == "read")
            assert browser.run(f"({VISIT})(`ws://${{location.host}}/mqtt`)") == outcome


def test_a_copy_of_the_page_works_from_an_allowed_origin(browser, frames, site):
    with monitor(frames[0], f"{site}/copy.html") as (address, output):
        browser.open(f"{site}/copy.html?broker=ws://127.0.0.1:{address.port}&feature=first")
        shows(browser, output, frames[-1], "value", f"{frames[-1].feature('first'):#.4g}")


def test_an_mqtt_library_gets_every_large_message_over_a_websocket(frames):
    with monitor(frames[0]) as (address, output):
        got, client = [], paho.Client(paho.CallbackAPIVersion.VERSION2, transport="websockets")
        client.on_message = lambda _, __, message: got.append(json.loads(message.payload))
        client.connect("127.0.0.1", address.port)
        client.subscribe("syncscope/status", 1)
        wait_for(lambda: client.loop(0.01) or got)
        output.on_status(replace(Status("stale"), detail="x" * 2_000_000))
        wait_for(lambda: client.loop(0.01) or got[-1]["state"] == "stale")
        client.disconnect()
    assert got[-1]["detail"] == "x" * 2_000_000


def test_packets_may_be_cut_anywhere_and_bad_requests_harm_nothing(frames, subscribe):
    with monitor(frames[0]) as (address, _):
        listener = subscribe(address.port)
        for request in (b"", b"GET /\r\n\r\n", b"POST / HTTP/1.1\r\nContent-Length: 30\r\n\r\n" + PACKETS):
            with socket.create_connection(("127.0.0.1", address.port), 30) as plain:
                plain.sendall(request)
                plain.shutdown(socket.SHUT_WR)
                assert b"200 OK" not in plain.recv(100)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", address.port)) as web:
            web.request("GET", "/broker.py")
            assert web.getresponse().status == 404
        with connect(f"ws://127.0.0.1:{address.port}", subprotocols=["mqtt"], proxy=None, max_queue=None) as cut:
            for index in range(len(PACKETS)):
                cut.send(PACKETS[index : index + 1])
            assert cut.ping().wait(30) and wait_for(lambda: listener.of("in")) == [1]


@pytest.mark.parametrize(
    ("text", "origin"),
    [
        (" HTTP://LocalHost:8000/a/b.html?c", "http://localhost:8000"),
        ("https://lab.example:443/", "https://lab.example"),
        ("http://[::1]:5173", "http://[::1]:5173"),
        ("*", None),
        ("localhost:8000", None),
        ("file:///pages/a.html", None),
        ("http://*.example", None),
        ("http://a:99999", None),
    ],
)
def test_an_origin_is_spelled_as_a_browser_sends_it_or_refused(text, origin):
    if origin:
        assert parse_address("embedded", origins=[text]).origins == (origin,)
        with pytest.raises(InputError, match="is for the embedded broker"):
            parse_address("mqtt://127.0.0.1", origins=[text])
    else:
        with pytest.raises(InputError, match="is not the origin"):
            parse_origin(text)


@given(st.text("abc.-01", min_size=1), st.sampled_from(["127.0.0.1", "localhost"]))
def test_a_name_that_only_resembles_this_machine_is_foreign(extra, own):
    for name in (own + extra, extra + own):
        assert not is_own_host(f"{name}:1883", ())
        assert not is_welcome(f"http://{name}:1883", f"{own}:1883", [f"http://{own}:8000"])
