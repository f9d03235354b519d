"""Headless Chromium, driven through its debugging port. It can look up no name but those that lead to this machine."""

import json
import os
import subprocess

from websockets.sync.client import connect

from tests.support import wait_for

FOREIGN_NAME = "elsewhere.test"
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-port=0",
    f"--host-resolver-rules=MAP {FOREIGN_NAME} 127.0.0.1, MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class Browser:
    def __init__(self, program, folder):
        as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [program, *_FLAGS, *as_root, f"--user-data-dir={folder}", "about:blank"]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        note = folder / "DevToolsActivePort"
        port, path = wait_for(lambda: note.exists() and len(lines := note.read_text().split()) == 2 and lines)
        self._socket = connect(f"ws://127.0.0.1:{port}{path}", proxy=None, max_size=None, open_timeout=60)
        self._tab, self._count = {}, 0
        target = self.call("Target.createTarget", url="about:blank")
        self._tab = self.call("Target.attachToTarget", flatten=True, **target)

    def call(self, method, **params):
        self._count += 1
        self._socket.send(json.dumps({"id": self._count, "method": method, "params": params, **self._tab}))
        while (answer := json.loads(self._socket.recv(60))).get("id") != self._count:
            pass
        assert "result" in answer, answer
        return answer["result"]

    def open(self, url):
        self.call("Page.navigate", url=url)
        wait_for(lambda: self.run("document.readyState") == "complete")

    def run(self, script):
        result = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def text(self, name):
        return self.run(f"document.getElementById({json.dumps(name)}).textContent")

    def close(self):
        self._socket.close()
        self._process.terminate()
        self._process.wait()
