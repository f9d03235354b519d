import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import syncscope
from syncscope.cli.app import COMMANDS
from tests.support import wait_for
from tests.support.files import write_fif
from tests.support.lsl import Collector, unique
from tests.support.mqtt import free_port, is_listening
from tests.support.signals import assert_same_frames, coupled, noise

NAMES = [command.__name__ for commands in COMMANDS.values() for command in commands]
HEAVY = """
import sys
from syncscope.cli import main
try:
    main()
finally:
    print("loaded", sorted({"numba", "mne", "PySide6", "pylsl"} & set(sys.modules)))
"""


@pytest.fixture
def short(tmp_path):
    return write_fif(tmp_path / "short_raw.fif", coupled(3, 5), ["C3", "C4", "Cz"], events=[(1, "[bold]go\x1b[2J")])


@pytest.mark.parametrize("name", NAMES)
def test_every_help_has_an_example(cli, name):
    outcome = cli(name, "--help")
    assert outcome.status == 0 and f"Example: syncscope {name}" in outcome.out


def test_help_loads_nothing_heavy_and_a_headless_run_no_qt(spawn, short):
    assert "loaded []" in spawn("-c", HEAVY, "monitor", "--help", python=True).succeed()
    assert (
        "loaded ['mne', 'numba']"
        in spawn("-c", HEAVY, "replay", short, python=True, env={"NUMBA_THREADING_LAYER": "workqueue"}).succeed()
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--channels", "C3,Fz"], "no channel called 'Fz'"),
        (["--band", "gamma=60-130"], "the Nyquist frequency of short_raw.fif"),
        (["--band", "delta", "--window", "0.5"], "too short"),
        (["--measure", "plv,mi"], "shorter than one window of mi"),
        (["--duration", "1"], "shorter than one window"),
        (["--null", "baseline", "--window", "1"], "would end during the calibration"),
        (["--config", "missing.toml"], "missing.toml cannot be read"),
        (["--osc", "127.0.0.1:9"], "--feature"),
        (["--speed", "0"], "speed"),
        (["--mqtt", "http://127.0.0.1"], "mqtt://HOST"),
    ],
)
def test_what_cannot_work_ends_with_status_2_a_cause_and_a_remedy(cli, short, arguments, words):
    outcome = cli("replay", short, *arguments)
    assert outcome.status == 2 and words in outcome.err
    assert "\n       " in outcome.err[outcome.err.index("error: ") :] and "Traceback" not in outcome.err


def test_a_missing_file_has_a_traceback_only_with_debug(cli):
    assert cli("info", "nothing.edf")[::2] == (
        2,
        "error: nothing.edf does not exist.\n       Check the path; it should name a recording or a run folder.\n",
    )
    with pytest.raises(syncscope.InputError):
        cli("info", "nothing.edf", "--debug")


def test_flags_win_over_the_settings_file_which_wins_over_the_runs_own(cli, short, tmp_path):
    (config := tmp_path / "s.toml").write_text('measure = "coh,wpli"\nhop = 0.5\nwindow = 1')
    assert (
        cli("replay", short, "--config", config, "--hop", 0.2, "--window", "coh=3", "--out", tmp_path / "a").status == 0
    )
    assert cli("replay", tmp_path / "a", "--band", "beta", "--out", tmp_path / "b").status == 0
    settings = syncscope.load(tmp_path / "b").settings
    assert (settings.hop, settings.window, list(settings.bands)) == (0.2, {"coh": 3, "wpli": 1}, ["beta"])


def test_users_text_is_printed_as_text(cli, short):
    assert r"[bold]go\x1b[2J" in cli("info", short).out
    assert r"marker [bold]go\x1b[2J" in cli("replay", short, "--speed", 50).out


def test_a_plugin_adds_a_measure_and_an_output(spawn, short, tmp_path):
    """Also under names that were built in later, since a plugin that worked must go on working."""
    names, plugin = ["textbook_ppc", "ppc", "pac", "strength"], tmp_path / "plugin.py"
    more = "".join(f"syncscope.register_measure({name!r}, pairwise_phase_consistency)\n" for name in names[1:])
    plugin.write_text((Path(__file__).parents[2] / "examples" / "plugin.py").read_text() + more)
    flags = "--measure", ",".join(names), "--band", "alpha", "--feature", "f=strength:alpha:C3/C4"
    assert (
        "mean textbook_ppc" in spawn("replay", short, "--plugin", plugin, *flags, "--out", tmp_path / "run").succeed()
    )
    run = syncscope.load(tmp_path / "run")
    last = [run.feature("f")[-1], *(run.values(name, "alpha")[-1, 0, 1] for name in names)]
    assert last == pytest.approx([last[1]] * 5) and last[1] > 0.4


@pytest.mark.parametrize(
    ("name", "plv", "iplv"),
    [("S001R01", 0.43, 0.16), ("S001R02", 0.60, 0.20), ("S002R01", 0.44, 0.18), ("S002R02", 0.61, 0.26)],
)
def test_replay_gives_the_known_phase_locking_of_real_recordings(cli, real_data, tmp_path, name, plv, iplv):
    assert (
        cli(
            "replay",
            real_data / "eegmmidb" / f"{name}.edf",
            "--band",
            "alpha",
            "--null",
            "off",
            "--out",
            tmp_path / "run",
        ).status
        == 0
    )
    stored = syncscope.load(tmp_path / "run")
    assert [np.nanmean(stored.values(measure, "alpha")) for measure in ("plv", "iplv")] == pytest.approx(
        [plv, iplv], abs=0.012
    )


def test_replay_gives_the_known_modulation_of_a_field_potential(cli, real_data, tmp_path):
    path = write_fif(
        tmp_path / "lfp_raw.fif",
        1e-3 * loadmat(real_data / "invasive" / "kramer_LFP-1.mat")["LFP"].reshape(1, -1),
        sfreq=1000,
    )
    pairs = "--pac", "high=5-10:80-120", "--pac", "low=5-10:30-55"
    assert cli("replay", path, "--measure", "mi", *pairs, "--hop", 1, "--out", tmp_path / "run").status == 0
    high, low = (np.nanmean(syncscope.load(tmp_path / "run").values("mi", name)) for name in ("high", "low"))
    assert high == pytest.approx(0.065, rel=0.15) and low == pytest.approx(0.0005, rel=0.2)


def test_play_is_listed_and_arrives_whole_with_its_markers(cli, spawn, short):
    name = unique()
    player = spawn("play", short, "--name", name, "--speed", 3, "--wait", 60)
    player.wait_to_say("Playing 3 channels at 250 Hz")
    assert {name, f"{name}-markers"} <= {row["name"] for row in json.loads(cli("streams", "--json").out)}
    assert name in cli("streams").out
    settings, seen = syncscope.Settings(measures="power", duration=5), Collector()
    list(syncscope.live(settings, stream=name, outputs=[seen]))
    expected = list(syncscope.analyse(short, settings))[-1].values("power", "beta")
    np.testing.assert_allclose(seen.frames[49].values("power", "beta"), expected, rtol=1e-4)
    assert seen.markers[0].time == pytest.approx(1, abs=0.004) and player.succeed()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_cleanly_whether_waiting_or_running(need, spawn, amplifier, tmp_path, number):
    need(os.name == "posix", "sending signals is POSIX")
    sender = amplifier(name := unique(), silent=number == signal.SIGINT)
    monitor = spawn(
        "monitor", "--stream", name, "--out", tmp_path / "run", env={"QT_QPA_PLATFORM": "xcb", "DISPLAY": None}
    )
    monitor.wait_to_say("no data is coming" if sender.silent else "running")
    monitor.process.send_signal(number)
    assert "no window can be opened" in monitor.succeed()
    assert (len(syncscope.load(tmp_path / "run").times) == 0) == sender.silent


def test_without_liblsl_files_still_replay_and_live_names_the_fix(spawn, short, tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found.')")
    broken = {"PYTHONPATH": str(tmp_path)}
    assert "50 frames" in spawn("replay", short, env=broken).succeed()
    monitor = spawn("monitor", "--headless", env=broken)
    assert monitor.finish() == 1 and "PYLSL_LIB" in monitor.text and "Traceback" not in monitor.text


def test_kernels_run_uncached_where_no_folder_is_writable(spawn):
    script = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import numpy as np; from syncscope import estimators; from syncscope.core import jit, simd\n"
        "print(jit.cache_place(simd.multiply), estimators.power(np.ones((1, 4), complex)))"
    )
    assert "None [1.]" in spawn("-c", script, python=True).succeed()


def test_doctor_finds_what_works_and_names_what_does_not(cli):
    assert cli("doctor").status == 0
    outcome = cli("doctor", "--mqtt", f"mqtt://127.0.0.1:{free_port()}")
    assert outcome.status == 1 and "ok      liblsl" in outcome.out and "FAILED  broker" in outcome.out


def test_validate_prints_and_plots(cli, tmp_path):
    files = [write_fif(tmp_path / f"{k}_raw.fif", noise(2, 70, k, 100), sfreq=100) for k in range(3)]
    outcome = cli(
        "validate",
        *files,
        "--measure",
        "iplv",
        "--band",
        "alpha",
        "--windows",
        100,
        "--hours",
        0.1,
        "--out",
        tmp_path / "v",
    )
    (row,) = json.loads((tmp_path / "v" / "validation.json").read_text())["series"]
    assert (
        outcome.status == 0
        and "median alarm delay" in outcome.out
        and (tmp_path / "v" / "validation.png").stat().st_size > 10_000
    )
    assert row["data"] == "recorded" and row["independent"]["low"] < 0.05 < row["independent"]["high"]
    assert row["planted"][0]["power"]["share"] < 0.2 < 0.8 < row["planted"][-1]["power"]["share"]


def test_a_load_that_is_too_much_is_warned_of():
    from syncscope.session.health import overload_notice

    labels = [f"n{k}" for k in range(300)]
    assert overload_notice(syncscope.Pipeline(syncscope.Settings(), 250, labels[:8])) == ""
    heavy = syncscope.Settings(measures="mi,aec_orth", alpha=0.001, history=300, window=4)
    assert "for the thresholds" in overload_notice(syncscope.Pipeline(heavy, 250, labels))


def test_the_demo_finds_what_it_planted_and_publishes_it(spawn, subscribe, has_qt, tmp_path):
    port, picture = free_port(), ["--screenshot", tmp_path / "demo.png"] * has_qt
    demo = spawn("demo", "--duration", 29, "--mqtt", f"embedded:{port}", *picture, env={"LSLAPICFG": None})
    wait_for(lambda: is_listening(port))
    listener = subscribe(port, "syncscope/alarm")
    assert "planted couplings found: 4 of 4" in demo.succeed()
    assert "with the true pair" in demo.text and "false pairs: 0." in demo.text
    assert listener.of("syncscope/alarm")[0]["feature"] == "phase"
    assert not has_qt or (tmp_path / "demo.png").stat().st_size > 50_000


def test_the_main_job(need, has_qt, real_data, mosquitto, subscribe, spawn, cli, tmp_path):
    """A real recording over LSL, with every kind of measure, sources, thresholds, the window and a broker."""
    need(has_qt, "Qt cannot start")
    name, listener = unique(), subscribe(mosquitto.start().port)
    monitor = spawn(
        *(
            "monitor",
            "--stream",
            name,
            "--measure",
            "plv,iplv,bplv,mi,aec,aec_orth",
            "--window",
            "aec=4,aec_orth=4,mi=4",
        ),
        *("--source", "lcmv", "--calibration", 12, "--duration", 24, "--band", "alpha"),
        *("--mqtt", mosquitto.url, "--out", tmp_path / "live", "--screenshot", tmp_path / "live.png"),
    )
    monitor.wait_to_say("waiting for the stream")
    spawn("play", real_data / "eegmmidb" / "S001R02.edf", "--name", name, "--wait", 120)
    monitor.succeed()
    wait_for(lambda: listener.states()[-1] == "offline")
    assert list(dict.fromkeys(listener.states())) == ["waiting", "calibrating", "running", "offline"]
    assert cli("replay", tmp_path / "live", "--out", tmp_path / "again").status == 0
    live, again = (syncscope.load(tmp_path / folder) for folder in ("live", "again"))
    assert_same_frames(list(live.frames()), list(again.frames()))
    assert live.markers == again.markers and live.markers[0].text == "T0" and len(live.nodes) == 68
    for series in live.layout.series:
        last = listener.of(f"syncscope/matrix/{series.measure}/{series.band}")[-1]
        assert last["seq"] == 239 and last["draws"] == live.draws(*series.key)[-1] > 0


def test_the_window_opens_on_a_real_x_server(need, has_qt, short, tmp_path):
    need(has_qt and shutil.which("xvfb-run"), "Qt cannot start, or xvfb is not installed")
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1400x900x24 -nolisten tcp",
        sys.executable,
        "-m",
        "syncscope",
        "replay",
        short,
    ]
    done = subprocess.run(
        [*command, "--display", "--screenshot", tmp_path / "x.png"],
        env=os.environ | {"QT_QPA_PLATFORM": "xcb"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "no window" not in done.stderr and (tmp_path / "x.png").stat().st_size > 20_000, (
        done.stderr
    )


def test_a_settings_file_can_say_where_results_go_and_flags_win(cli, short, tmp_path):
    (config := tmp_path / "a.toml").write_text(f"band = 'alpha'\nout = '{tmp_path / 'first'}'")
    assert cli("replay", short, "--config", config).status == 0
    assert cli("replay", short, "--config", config, "--out", tmp_path / "second").status == 0
    assert len(syncscope.load(tmp_path / "first").times) == len(syncscope.load(tmp_path / "second").times) == 50
    config.write_text("osc = 9000")
    assert "osc in" in cli("replay", short, "--config", config).err


def test_a_protocol_that_cannot_reward_says_so(cli, short):
    feature = "--feature", "m=iplv:alpha:C3/C4"
    too_short = cli("replay", short, *feature, "--reward", "m=up:z:1")
    assert too_short.status == 2 and "during the calibration" in too_short.err
    unopened = cli("replay", short, *feature, "--reward", "m=up:threshold:0.1", "--block-start", "Go").out
    assert "No block began, because no marker was Go" in unopened and "never tested, 0 rewarded" in unopened


@pytest.mark.parametrize("flag", ["--sham", "--ica", "--calibration"])
def test_a_missing_file_is_refused_without_waiting_for_the_stream(cli, flag):
    outcome = cli("monitor", "--headless", "--stream", unique("absent"), "--feature", "m=plv:alpha:A/B", flag, "nope")
    assert outcome.status == 2 and "nope" in outcome.err
