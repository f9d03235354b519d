"""The start window by itself: what is chosen becomes a command or a file, and those give the same settings."""

import functools
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer
from hypothesis import assume, given
from hypothesis import strategies as st

import syncscope
from syncscope.cli.destinations import with_destinations
from syncscope.cli.monitor import DEMO_SETTINGS
from syncscope.cli.options import with_options
from syncscope.core.errors import InputError
from syncscope.settings.destinations import DESTINATIONS, Destinations, as_destinations
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.options import RUNS
from syncscope.settings.texts import as_flags, write_config
from tests.support.files import write_fif
from tests.support.lsl import marker_outlet, unique
from tests.support.signals import noise

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
from PySide6.QtWidgets import QApplication

from syncscope.display.start.presets import PRESETS
from syncscope.display.start.quoting import command_line
from syncscope.display.start.window import StartWindow

NEEDED = {"source": "lcmv", "features": "motor=iplv:alpha:C3/C4", "rewards": "motor=up:chance"}


@functools.cache
def real_flags():
    app, found = typer.Typer(), []

    @app.command()
    @with_options(RUNS)
    @with_destinations
    def command(*, choices, where):
        found.append((choices, where))

    return typer.main.get_command(app), found


def parsed(flags, beneath=None):
    """What the real flags make of these arguments."""
    command, found = real_flags()
    command([str(flag) for flag in flags], standalone_mode=False)
    choices, where = found.pop()
    return choices.settings(beneath), where


def example(option):
    return tomllib.loads(f"x = {option.example}")["x"]


@pytest.fixture
def start(qtbot):
    qtbot.addWidget(window := StartWindow(DEMO_SETTINGS))
    window.show()
    return window


def test_every_setting_and_output_survives_as_flags_and_as_a_file(tmp_path):
    where = as_destinations({name: example(option) for name, option in DESTINATIONS.items() if name != "force"})
    everything = {name: example(option) for name, option in OPTIONS.items() if option.scope & RUNS}
    groups = {name: {name: value} for name, value in everything.items()}
    groups["block_end"]["block_start"] = "go"
    for name, own in groups.items():
        settings = Settings(**NEEDED | own)
        assert parsed(as_flags(settings, where, {})) == (settings, where), name
        write_config(tmp_path / "a.toml", settings, where)
        assert parsed(["--config", tmp_path / "a.toml"]) == (settings, where), name


@pytest.mark.parametrize(
    "beneath",
    [DEMO_SETTINGS, {"window": 3, "reject": True, "morlet": "4-30:4"}, {"window": {"plv": 1.0, "iplv": 4.0}}],
)
@pytest.mark.parametrize("wanted", [{}, {"window": "iplv=1", "bands": "beta,alpha"}, {"morlet": "4-30:4", "window": 5}])
def test_flags_undo_what_the_input_brings(beneath, wanted):
    wanted = Settings(**wanted)
    found, _ = parsed(as_flags(wanted, Destinations(), beneath), beneath)
    assert [found.window_of(name) for name in found.measures] == [wanted.window_of(name) for name in wanted.measures]
    assert found.changed(window=2) == wanted.changed(window=2) and list(found.bands) == list(wanted.bands)


def test_what_no_flag_can_undo_is_refused():
    with pytest.raises(InputError, match="take away the notch"):
        as_flags(Settings(), Destinations(), {"notch": 50})


@pytest.mark.skipif(not shutil.which("sh") or sys.platform == "win32", reason="needs a POSIX shell")
@given(*[st.text(" \t'\"\\$`*?~#!;&|<>(){},=:-aé脳", min_size=1, max_size=10)] * 2)
def test_a_shell_reads_the_command_back_whatever_the_texts(label, instruction):
    assume(label == label.strip() and not label.endswith("\\"))
    settings = Settings(exclude=[label, "Cz"], blocks=[{"name": "rest", "seconds": 1, "instruction": instruction}])
    line = command_line(as_flags(settings, Destinations(), {}))
    heard = subprocess.run(["sh", "-c", "syncscope() { printf '%s\\0' \"$@\"; }; " + line], capture_output=True)
    assert parsed(heard.stdout.decode().split("\0")[:-1])[0] == settings


def test_on_windows_the_shell_s_own_signs_are_quoted():
    arguments = ["--inhibit", "emg>2", "--out", "C:\\my runs\\", "--block", 'a=1:instruction=say "a" & go', "C:\\x.edf"]
    expected = 'syncscope --inhibit "emg>2" --out "C:\\my runs\\\\" --block "a=1:instruction=say ""a"" & go" C:\\x.edf'
    assert command_line(arguments, "win32") == expected


def test_streams_appear_and_a_chosen_one_stays_chosen(qtbot, start, amplifier):
    name, table = unique("<b>amp"), start.input.streams.table
    first, markers = amplifier(name, source_id="left"), marker_outlet(f"{name}-cues")
    qtbot.waitUntil(lambda: table.topLevelItemCount() == start.input.markers.box.count() == 1, timeout=60_000)
    assert [table.topLevelItem(0).text(k) for k in range(4)] == [name, "EEG", "2", "250"]
    table.topLevelItem(0).setSelected(True)
    start.input.markers.box.setCurrentIndex(0)
    assert start.arguments() == ["monitor", "--stream", name, "--markers", markers.get_info().name()]
    # With a twin, the name no longer says which; and the choice must not pass to the twin when its own sender goes.
    amplifier(name, source_id="right")
    qtbot.waitUntil(lambda: "--stream left" in start.command.toPlainText(), timeout=60_000)
    first.stop()
    qtbot.waitUntil(lambda: table.topLevelItem(0).text(1) == "gone", timeout=60_000)
    assert start.arguments()[:3] == ["monitor", "--stream", "left"]


def test_a_mistake_is_explained_and_blocks_the_start_until_it_is_mended(qtbot, start):
    line = start.form.editors["bands"].line
    qtbot.keyClicks(line, "<i>mu=12-9")
    assert "band <i>mu (12-9 Hz) is empty" in start.message.text() and not start.start_button.isEnabled()
    line.setText("mu=9-12")
    start.copy_button.click()
    assert QApplication.clipboard().text() == "syncscope monitor --band theta,alpha,beta,mu=9-12"
    assert start.start_button.isEnabled() and not start.message.text()


def test_a_saved_file_loads_again_and_serves_as_config(start, tmp_path):
    start.form.editors["notch"].line.setText("60")
    start.presets.textActivated.emit(list(PRESETS)[-1])
    start.outputs.editors["mqtt"].line.setText("embedded")
    chosen, command = start.form.settings(), start.command.toPlainText()
    assert chosen.notch == 60 and len(chosen.blocks) == 5 and "--wait" in command
    start.save(file := tmp_path / "protocol.toml")
    assert parsed(["--config", file]) == (chosen, Destinations(mqtt="embedded"))
    start.presets.textActivated.emit(next(iter(PRESETS)))
    assert start.command.toPlainText() == "syncscope monitor --notch 60 --mqtt embedded"
    start.load(file)
    assert start.command.toPlainText() == command

    (tmp_path / "bad.toml").write_text("bnad = 'alpha'")
    for bad, words in (("bad.toml", "no setting called 'bnad'"), ("absent.toml", "absent.toml")):
        start.load(tmp_path / bad)
        assert words in start.message.text() and start.command.toPlainText() == command
    start.outputs.editors["mqtt"].line.setText("mqtt://me:secret@127.0.0.1")
    start.save(file)
    assert "holds a password" in start.message.text() and "secret" not in file.read_text()


def test_a_file_in_another_encoding_is_not_garbled_without_a_word(cli, start, tmp_path):
    (file := tmp_path / "a.toml").write_text("block = 'rest=5:instruction=Отдых'", encoding="cp1251")
    start.load(file)
    assert "save it as UTF-8" in start.message.text()
    assert "save it as UTF-8" in cli("replay", tmp_path / "absent.edf", "--config", file).err


def test_more_brings_the_other_fields_into_view(qtbot, start):
    for form, name in ((start.form, "hop"), (start.outputs, "mqtt_ca")):
        editor = form.editors[name]
        assert not editor.isVisible()
        form.more.click()
        qtbot.waitUntil(lambda editor=editor: not editor.visibleRegion().isEmpty())


def test_a_double_click_on_start_does_not_cancel(qtbot, start):
    start.started.connect(lambda: start.begin("Starting"))
    with qtbot.assertNotEmitted(start.cancelled):
        start.start_button.click()
        start.start_button.click()
    qtbot.waitUntil(start.start_button.isEnabled)
    with qtbot.waitSignal(start.cancelled):
        start.start_button.click()


def test_the_demo_and_a_stored_run_bring_their_settings_and_the_user_s_come_back(cli, start, tmp_path):
    write_fif(tmp_path / "a_raw.fif", noise(2, 3))
    assert (
        cli("replay", tmp_path / "a_raw.fif", "--band", "beta", "--null", "off", "--out", tmp_path / "run").status == 0
    )
    tabs, run = start.input.tabs, ["replay", str(tmp_path / "run"), "--display"]
    tabs.setCurrentWidget(start.input.demo)
    assert start.arguments() == ["demo"] and start.form.settings().source == "eloreta"
    tabs.setCurrentWidget(start.input.streams)
    start.form.editors["measures"].boxes["wpli"].click()
    start.input.open(tmp_path / "run" / "results.h5")
    assert start.arguments() == run and not start.form.isEnabled()
    start.input.again.click()
    start.form.editors["bands"].boxes["alpha"].click()
    assert start.arguments() == [*run, "--band", "beta,alpha"]
    tabs.setCurrentWidget(start.input.streams)
    assert start.arguments() == ["monitor", "--measure", "plv,iplv,wpli"]


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_gives_values_on_real_eeg_and_leaves_no_setting_unused(cli, real_data, tmp_path, name):
    flags = as_flags(Settings(**PRESETS[name]), Destinations(out=tmp_path), {})
    seconds = PRESETS[name].get("calibration", 0) + 5
    outcome = cli("replay", real_data / "eegmmidb" / "S001R03.edf", *flags, "--duration", seconds, "--hop", 1)
    assert outcome.status == 0 and "no effect" not in outcome.err, outcome.err
    run = syncscope.load(tmp_path)
    assert all((run.values(*series.key)[-1] > 0).any() for series in run.layout.series)
