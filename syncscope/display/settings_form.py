"""Forms for the settings and the outputs, made from their own descriptions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFormLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from syncscope.core.measures import MEASURES
from syncscope.core.nulls import NULLS
from syncscope.display.editors import Choice, Editor, Line, Lines, Switch, Ticks, tip
from syncscope.settings.destinations import DESTINATIONS, Destinations, as_destinations
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.options import Option
from syncscope.settings.parsing import NAMED_BANDS
from syncscope.settings.texts import items_of

_UNITS = {"S": "s", "[MEASURE=]S": "s", "HZ": "Hz"}
_CAPITALS = re.compile(r"\b(mqtt|lsl|osc|ca|ica|eog|ssp|pac)\b", re.IGNORECASE)
# Free text, so their types cannot say it.
_USUAL = {
    "reference": ("auto", "average", "laplacian", "none"),
    "clean": ("blinks",),
    "notch": ("50", "60"),
    "unit": ("V", "mV", "uV", "nV"),
    "mqtt": ("embedded",),
    "store": ("full", "compact"),
}


class _Form(QWidget):
    """`editors` has the widget of each field. `edited` tells of the user's changes only."""

    edited = Signal()

    def __init__(self, options: Mapping[str, Option], fields: Sequence[str], more: Sequence[str]) -> None:
        super().__init__()
        self._options = options
        self.editors = {name: _editor(name, options[name]) for name in (*fields, *more)}
        self._shown: dict[str, list[str]] = {}
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._rows({"": list(fields)}))
        if more:
            groups: dict[str, list[str]] = {}
            for name in more:
                groups.setdefault(options[name].group, []).append(name)
            self._rest = self._rows(groups)
            self.more = QToolButton()
            self.more.setCheckable(True)
            self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            self.more.toggled.connect(self._unfold)
            column.addWidget(self.more)
            column.addWidget(self._rest)
            self.more.setText("More")
            self._unfold(False)
        column.addStretch()

    def _rows(self, groups: Mapping[str, list[str]]) -> QWidget:
        rows = QFormLayout(holder := QWidget())
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for group, names in groups.items():
            if len(groups) > 1:
                rows.addRow(QLabel(f"<b>{group}</b>"))
            for name in names:
                option, editor = self._options[name], self.editors[name]
                words = _CAPITALS.sub(lambda word: word[0].upper(), option.flag.replace("-", " ").capitalize())
                label = QLabel(words + (f" ({_UNITS[option.form]})" if option.form in _UNITS else ""))
                label.setMinimumWidth(80)
                label.setBuddy(editor)
                for widget in (label, editor):
                    widget.setToolTip(tip(f"--{option.flag} {option.form}".strip() + f": {option.help}"))
                editor.setAccessibleName(label.text())
                editor.changed.connect(self.edited)
                rows.addRow(label, editor)
        return holder

    def _unfold(self, unfolded: bool) -> None:
        self._rest.setVisible(unfolded)
        self.more.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)

    def _show(self, items: Mapping[str, Sequence[str]]) -> None:
        blocked = self.blockSignals(True)
        for name, editor in self.editors.items():
            editor.show_items(items[name])
        self.blockSignals(blocked)
        self._shown = {name: editor.items() for name, editor in self.editors.items()}

    def _applied_to(self, given: dict[str, Any]) -> dict[str, Any]:
        """Only what the user has changed is read back, so the rest cannot be rounded or respelt."""
        for name, editor in self.editors.items():
            if (items := editor.items()) == self._shown[name]:
                continue
            if isinstance(editor, Switch):
                given[name] = bool(items)
            elif items or isinstance(editor, Ticks):
                given[name] = items if self._options[name].kind == "items" else ",".join(items)
            else:
                given.pop(name, None)
        return given


class SettingsForm(_Form):
    """The fields in `more` are folded away at first."""

    def __init__(self, fields: Sequence[str], more: Sequence[str] = ()) -> None:
        super().__init__(OPTIONS, fields, more)
        self.show_settings(Settings())

    def show_settings(self, settings: Settings) -> None:
        self._beneath = settings
        self._show({name: items_of(settings, name) for name in self.editors})

    def settings(self) -> Settings:
        """Those last shown, with the user's changes. Raises `InputError` if they cannot work."""
        return Settings(**self._applied_to(self._beneath.model_dump(exclude_unset=True)))


class DestinationsForm(_Form):
    def __init__(self, fields: Sequence[str], more: Sequence[str] = ()) -> None:
        super().__init__(DESTINATIONS, fields, more)
        self.show_destinations(Destinations())

    def show_destinations(self, where: Destinations) -> None:
        self._beneath = where
        self._show({name: items_of(where, name) for name in self.editors})

    def destinations(self) -> Destinations:
        """With absolute paths: a desktop shortcut starts in a folder that the user does not know."""
        given = asdict(as_destinations(self._applied_to(asdict(self._beneath))))
        given |= {name: full_path(path) for name, path in given.items() if isinstance(path, Path)}
        return Destinations(**given)


def full_path(path: Path) -> Path:
    try:
        return path.expanduser().absolute()
    except RuntimeError:
        return path.absolute()


def _editor(name: str, option: Option) -> Editor:
    if name == "measures":
        return Ticks({key: measure.title for key, measure in MEASURES.items()})
    if name == "bands":
        edges = {key: f"{low:g} to {high:g} Hz" for key, (low, high) in NAMED_BANDS.items()}
        return Ticks(edges, others="your own, such as mu=9-12")
    if name == "null":
        return Choice(list(NULLS))
    if option.kind == "switch":
        return Switch(option.help.removesuffix("."))
    if option.kind == "items":
        return Lines(f"{option.form}, one on each line")
    field = Settings.model_fields.get(name)
    words, others = _alternatives(field.annotation) if field else ([], True)
    if field and words and not others:
        return Choice(words, unset="none" if field.default is None else "")
    default = re.search(r"Default: (.*)\.$", option.help)
    browse = ("folder" if option.form == "DIR" else "file") if option.names_file else ""
    return Line(default[1] if default else option.help.removesuffix("."), _USUAL.get(name, words or None), browse)


def _alternatives(annotation: Any) -> tuple[list[str], bool]:
    """The words that a type allows, and whether it allows anything else but None."""
    parts = [annotation] if get_origin(annotation) in (Literal, tuple, None) else get_args(annotation)
    words = [word for part in parts if get_origin(part) is Literal for word in get_args(part)]
    return words, any(get_origin(part) is not Literal and part is not type(None) for part in parts)
