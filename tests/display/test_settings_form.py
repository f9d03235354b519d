import tomllib

import pytest

from syncscope.core.errors import InputError
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.texts import items_of

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
from PySide6.QtCore import QPoint, Qt

from syncscope.display.settings_form import SettingsForm

# What the examples of some settings cannot do without.
NEEDED = {"source": "lcmv", "features": "motor=iplv:alpha:C3/C4", "rewards": "motor=up:chance", "block_start": "go"}


def example_of(name):
    return tomllib.loads(f"x = {OPTIONS[name].example}")["x"]


@pytest.fixture
def form(qtbot):
    qtbot.addWidget(form := SettingsForm(["measures", "bands", "window", "notch", "source", "features", "reject"]))
    form.show()
    return form


def test_every_setting_can_be_typed_as_the_form_shows_it(qtbot):
    qtbot.addWidget(form := SettingsForm(list(OPTIONS)))
    for name in OPTIONS:
        beneath = Settings(**NEEDED)
        try:
            wanted = beneath.changed(**{name: example_of(name)})
        except InputError:
            beneath = Settings(**{key: value for key, value in NEEDED.items() if key != "block_start"})
            wanted = beneath.changed(**{name: example_of(name)})
        form.show_settings(beneath)
        form.editors[name].show_items(items_of(wanted, name))
        assert form.settings() == wanted, name


def test_clicks_and_keys_change_their_fields_and_keep_the_rest(qtbot, form):
    edits = []
    form.edited.connect(lambda: edits.append(1))
    form.show_settings(Settings(measures="wpli,plv", bands="beta", hop=0.25, notch=50, source="lcmv"))
    assert not edits
    for box in (form.editors["measures"].boxes["iplv"], form.editors["bands"].boxes["alpha"]):
        qtbot.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(8, box.height() // 2))
    qtbot.keyClicks(form.editors["bands"].line, "mu=9-12")
    qtbot.keyClick(form.editors["source"].box, Qt.Key.Key_Home)
    form.editors["notch"].line.clear()
    assert edits
    assert form.settings() == Settings(measures="wpli,plv,iplv", bands="beta,alpha,mu=9-12", hop=0.25)
    assert list(form.settings().bands) == ["beta", "alpha", "mu"]


def test_what_cannot_work_is_explained(qtbot, form):
    qtbot.keyClicks(form.editors["bands"].line, "mu=12-9")
    with pytest.raises(InputError, match="band mu"):
        form.settings()
    form.show_settings(Settings(measures="plv"))
    form.editors["measures"].boxes["plv"].click()
    with pytest.raises(InputError, match="no measure is chosen"):
        form.settings()
