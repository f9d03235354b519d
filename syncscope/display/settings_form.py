"""A form for some of the settings, made from their own descriptions."""

import re
from collections.abc import Sequence
from typing import Any, Literal, get_args, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget

from syncscope.core.measures import MEASURES
from syncscope.core.nulls import NULLS
from syncscope.display.editors import Choice, Editor, Line, Lines, Switch, Ticks, tip
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.parsing import NAMED_BANDS
from syncscope.settings.texts import items_of

_UNITS = {"S": "s", "[MEASURE=]S": "s", "HZ": "Hz"}
# Free text, so their types cannot say it.
_USUAL = {"reference": ("auto", "average", "none"), "notch": ("50", "60"), "unit": ("V", "mV", "uV", "nV")}


class SettingsForm(QWidget):
    """`editors` has the widget of each field. `edited` tells of the user's changes only."""

    edited = Signal()

    def __init__(self, fields: Sequence[str]) -> None:
        super().__init__()
        self.editors = {name: _editor(name) for name in fields}
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, editor in self.editors.items():
            option = OPTIONS[name]
            unit = f" ({_UNITS[option.form]})" if option.form in _UNITS else ""
            label = QLabel(option.flag.replace("-", " ").capitalize() + unit, minimumWidth=100)
            label.setBuddy(editor)
            for widget in (label, editor):
                widget.setToolTip(tip(f"--{option.flag} {option.form}".strip() + f": {option.help}"))
            editor.setAccessibleName(label.text())
            editor.changed.connect(self.edited)
            rows.addRow(label, editor)
        self.show_settings(Settings())

    def show_settings(self, settings: Settings) -> None:
        self._beneath = settings
        blocked = self.blockSignals(True)
        for name, editor in self.editors.items():
            switch = isinstance(editor, Switch)
            editor.show_items(["true"] * getattr(settings, name) if switch else items_of(settings, name))
        self.blockSignals(blocked)
        self._shown = {name: editor.items() for name, editor in self.editors.items()}

    def settings(self) -> Settings:
        """Those last shown, with the user's changes. Raises `InputError` if they cannot work."""
        return Settings(**self.applied_to(self._beneath.model_dump(exclude_unset=True)))

    def applied_to(self, options: dict[str, Any]) -> dict[str, Any]:
        """These options with the user's changes, unchecked, so that several forms can add theirs."""
        options = dict(options)
        for name, editor in self.editors.items():
            if (items := editor.items()) == self._shown[name]:
                continue
            if isinstance(editor, Switch):
                options[name] = bool(items)
            elif items or isinstance(editor, Ticks):
                options[name] = items if OPTIONS[name].kind == "items" else ",".join(items)
            else:
                options.pop(name, None)
        return options


def _editor(name: str) -> Editor:
    option, field = OPTIONS[name], Settings.model_fields[name]
    if name == "measures":
        return Ticks({key: measure.title for key, measure in MEASURES.items()})
    if name == "bands":
        edges = {key: f"{low:g} to {high:g} Hz" for key, (low, high) in NAMED_BANDS.items()}
        return Ticks(edges, others="your own, such as mu=9-12")
    if name == "null":
        return Choice(list(NULLS))
    if option.kind == "switch":
        return Switch("")
    if option.kind == "items":
        return Lines(f"{option.form}, one on each line")
    words, others = _alternatives(field.annotation)
    if words and not others:
        return Choice(words, unset="none" if field.default is None else "")
    default = re.search(r"Default: (.*)\.$", option.help)
    browse = ("folder" if option.form == "DIR" else "file") if option.names_file else ""
    return Line(default[1] if default else option.help.removesuffix("."), _USUAL.get(name, words), browse)


def _alternatives(annotation: Any) -> tuple[list[str], bool]:
    """The words that a type allows, and whether it allows anything else but None."""
    parts = [annotation] if get_origin(annotation) in (Literal, tuple, None) else get_args(annotation)
    words = [word for part in parts if get_origin(part) is Literal for word in get_args(part)]
    return words, any(get_origin(part) is not Literal and part is not type(None) for part in parts)
