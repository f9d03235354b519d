"""scripts/fetch_data.py, against a server on this machine. No test may use the list's own addresses."""

import functools
import hashlib
import runpy
import threading
import tomllib
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import tomli_w

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.fixture
def serve(monkeypatch):
    """Serve a folder. Returns its address, and the list of the paths that are asked for."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers, asked = [], []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

        def do_GET(self):
            asked.append(self.path)
            super().do_GET()

    def start(folder):
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def fetch(tmp_path):
    def run(listed, *parts):
        (tmp_path / "list.toml").write_text(tomli_w.dumps(listed))
        main = runpy.run_path(str(SCRIPTS / "fetch_data.py"))["main"]
        return main([str(tmp_path / "data"), *parts, "--list", str(tmp_path / "list.toml")])

    return run


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_the_right_content_is_kept_and_nothing_is_fetched_twice(serve, fetch, tmp_path, capsys):
    (tmp_path / "right").write_bytes(b"samples")
    (tmp_path / "cut").write_bytes(b"samp")
    host, asked = serve(tmp_path)
    listed = {
        name: {"sha256": hashlib.sha256(b"samples").hexdigest(), "addresses": [f"{host}/{path}" for path in paths]}
        for name, paths in {"a/lost": ["gone", "cut"], "a/third": ["gone", "cut", "right"], "b/mine": ["right"]}.items()
    }
    (tmp_path / "data" / "b").mkdir(parents=True)
    (tmp_path / "data" / "b" / "mine").write_bytes(b"my own")
    assert fetch(listed) == 1
    assert files_in(tmp_path / "data") == {"a/third": b"samples", "b/mine": b"my own"}
    said = capsys.readouterr().out
    assert all(words in said for words in ("404", "cut has other content", "Move it away", "1 of 3 files"))
    asked.clear()
    assert fetch(listed, "a/th") == 0 and not asked
    with pytest.raises(SystemExit):
        fetch(listed, "c")
    assert "The folders are a, b." in capsys.readouterr().err


def test_the_list_gives_the_test_data_file_for_file(real_data, serve, fetch, tmp_path):
    host, _ = serve(real_data)
    listed = tomllib.loads((SCRIPTS / "recordings.toml").read_text(encoding="utf-8"))
    assert fetch({name: entry | {"addresses": [f"{host}/{name}"]} for name, entry in listed.items()}) == 0
    for folder in (tmp_path / "data").iterdir():
        assert files_in(folder) == files_in(real_data / folder.name)
