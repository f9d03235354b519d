"""What liblsl and pylsl do that a user should not meet."""

import configparser
import os
from pathlib import Path

import numpy as np
import pylsl
import pytest

from syncscope.stream.inlet import LiveInput
from syncscope.stream.lsl_config import quiet_config
from tests.support import wait_for
from tests.support.lsl import unique

RECEIVER = """
import sys
from syncscope.stream.inlet import LiveInput
source, said = LiveInput(sys.argv[1]), None
while True:
    source.read()
    if source.trouble != said:
        said = source.trouble
        print(said or "flowing")
"""


def test_a_lost_stream_gives_one_message_and_none_of_liblsl(amplifier, spawn, tmp_path):
    config = tmp_path / "lsl.cfg"
    config.write_text(Path(os.environ["LSLAPICFG"]).read_text().replace("level = -3", "level = -2"))
    sender = amplifier(name := unique())
    # The stream is found only if the rest of the file still holds, since that names the tests' own session.
    receiver = spawn("-c", RECEIVER, name, python=True, env={"LSLAPICFG": str(config)})
    receiver.wait_to_say("flowing")
    sender.stop()
    receiver.wait_to_say("lost")
    amplifier(name)
    wait_for(lambda: receiver.text.count("flowing") == 2)
    assert "ERR" not in receiver.text and receiver.text.count("lost") == 1


@pytest.mark.parametrize(
    ("log", "silenced"),
    [("", True), ("[log]\nlevel=-2\n", True), ("[log]\nlevel = 0\n", False), ("[log]\nfile = lsl.log\n", False)],
)
def test_only_the_log_level_changes_and_a_wanted_log_stays(tmp_path, monkeypatch, log, silenced):
    (tmp_path / "lsl.cfg").write_text(f"[ports]\nIPv6 = disable\n{log}[lab]\nKnownPeers = {{127.0.0.1}}")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    (parser := configparser.ConfigParser()).read_string(quiet_config())
    expected = {"ports": {"ipv6": "disable"}, "lab": {"knownpeers": "{127.0.0.1}"}, "log": {"level": "-3"}}
    assert {name: dict(parser[name]) for name in parser.sections()} == (expected if silenced else {})


def test_int64_streams_are_read_where_pylsl_cannot_pull_them(monkeypatch):
    def as_on_windows(*_):
        raise NotImplementedError("int64 support isn't enabled on your platform")

    name, sent = unique(), np.arange(20).reshape(10, 2) - 2**40
    if pylsl.lib.pull_chunk_int64.__name__ == "push_sample_int64":
        pytest.skip("pylsl cannot send int64 here")
    pulls = pylsl.inlet.fmt2pull_chunk
    monkeypatch.setattr(pylsl.inlet, "fmt2pull_chunk", [*pulls[: pylsl.cf_int64], as_on_windows])
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 2, 250, "int64", "id"))
    codes = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "int64", "m"))
    source, chunks = LiveInput(name), []
    wait_for(lambda: source.read() or (outlet.have_consumers() and codes.have_consumers()))
    outlet.push_chunk(sent)
    codes.push_sample([42])

    def has_all():
        chunks.extend(filter(None, [source.read()]))
        return sum(len(chunk.stamps) + len(chunk.markers) for chunk in chunks) == 11

    wait_for(has_all)
    np.testing.assert_array_equal(np.concatenate([chunk.data for chunk in chunks], axis=1), sent.T)
    assert [marker.text for chunk in chunks for marker in chunk.markers] == ["42"] and not source.trouble
    source.close()
