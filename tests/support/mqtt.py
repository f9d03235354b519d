import json
import os
import shutil
import socket
import subprocess
import threading
from importlib.resources import files

import jsonschema
import paho.mqtt.client as paho

from tests.support import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def strict_json(payload):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(payload, parse_constant=refuse)


def check_schema(kind, document):
    jsonschema.validate(document, json.loads(files("syncscope").joinpath(f"outputs/schemas/{kind}.json").read_bytes()))


class Mosquitto:
    def __init__(self, program, folder):
        self._program, self.folder = program, folder
        self.port, self.process = free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"

    @staticmethod
    def program():
        return shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")

    def start(self, *lines):
        config = self.folder / "mosquitto.conf"
        config.write_text(
            "\n".join(("user root", f"listener {self.port} 127.0.0.1", *(lines or ["allow_anonymous true"]), ""))
        )
        self.process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port))
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Subscriber:
    """An MQTT client that shares no code with the publisher's."""

    def __init__(self, port, topic="#", login=None, ca=None, on_message=lambda message: None):
        self.messages, ready = [], threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
        if ca:
            client.tls_set(str(ca))
        client.on_connect = lambda *_: client.subscribe(topic, 1)
        client.on_subscribe = lambda *_: ready.set()
        client.on_message = lambda _, __, message: (self.messages.append(message), on_message(message))
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert ready.wait(30)

    def of(self, topic):
        return [strict_json(message.payload) for message in list(self.messages) if message.topic == topic]

    def states(self, prefix="syncscope"):
        return [status["state"] for status in self.of(f"{prefix}/status")]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
        # Its callbacks refer to it, and would keep its sockets open until the next collection.
        self._client.on_connect = self._client = None
