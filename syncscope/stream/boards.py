"""BrainFlow's boards: what `--device` names, and the channels that each has."""

import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from syncscope.core.errors import InputError, suggest
from syncscope.stream.chunks import Channel, Header

_ON_A_SERIAL_PORT = re.compile(r"cyton(_daisy)?|ganglion|.*_bled|freeeeg\d+|neuropawn.*|ironbci.*")
_SERIAL_PORT = re.compile(r"/.*|COM\d+", re.IGNORECASE)
_BLUETOOTH_ADDRESS = re.compile(
    r"([0-9a-f]{2}:){5}[0-9a-f]{2}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE
)
_IP_ADDRESS = re.compile(r"(\d+(?:\.\d+){3})(?::(\d+))?")
_KINDS = {
    **{kind: kind.upper() for kind in ("eeg", "eog", "emg", "ecg", "eda", "ppg")},
    "accel": "accelerometer",
    "gyro": "gyroscope",
    "resistance": "impedance",
    "package_num": "counter",
}
_IN_MICROVOLTS = ("eeg", "eog", "emg", "ecg")


def load_brainflow() -> ModuleType:
    """`brainflow.board_shim`, with its log off: it repeats what its errors say."""
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except ModuleNotFoundError as error:
        raise InputError(
            f"--device needs the package {error.name}, which is not installed.",
            'Install it with: pip install ".[devices]"',
        ) from error
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow's library cannot be loaded: {error}.", "Install a build of brainflow for this platform."
        ) from error
    return board_shim


@dataclass(frozen=True)
class Board:
    """A board, as `NAME[:ADDRESS][,KEY=VALUE…]` describes it."""

    name: str
    address: str
    board_id: int
    params: Any
    """BrainFlow's `BrainFlowInputParams`."""
    model: str
    """The board whose data these are, which a playback takes from its `master_board`."""
    header: Header
    rows: tuple[int, ...]
    """BrainFlow's row for each of the header's channels."""
    n_rows: int
    stamp_row: int
    marker_row: int | None
    counter_row: int | None

    @property
    def is_playback(self) -> bool:
        return self.name == "playback_file"

    def __str__(self) -> str:
        return f"{self.name} at {self.address}" if self.address else self.name


def parse_board(text: str) -> Board:
    brainflow = load_brainflow()
    ids = {_plain(item.name): item.value for item in brainflow.BoardIds if item.name != "NO_BOARD"}
    first, *pairs = re.split(r",(?=\s*\w+=)", text)
    wanted, _, address = first.partition(":")
    name = _find(wanted, ids)
    options = {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs)}
    labels, model = options.pop("labels", ""), name
    if name in ("playback_file", "streaming"):
        if "master_board" not in options:
            raise InputError(
                f"--device {name} does not know which board the data are from.",
                "Add it after a comma, as in playback_file:rest.tsv,master_board=cyton.",
            )
        model = _find(options["master_board"], ids)
        options["master_board"] = str(ids[model])
    params = _params(brainflow.BrainFlowInputParams(), _address_options(name, address) | options)
    if _ON_A_SERIAL_PORT.fullmatch(name) and not params.serial_port:
        raise InputError(f"{name} needs its serial port.", f"Give it as --device {name}:/dev/ttyUSB0 or {name}:COM3.")
    if name == "playback_file" and not Path(params.file).is_file():
        raise InputError(f"there is no file {params.file!r} to play back.", "Give it as --device playback_file:FILE.")
    described = brainflow.BoardShim.get_board_descr(ids[model])
    if "sampling_rate" not in described:
        raise InputError(f"{model} has no data of its own.", "Give the board that recorded them as master_board.")
    channels = _channels(described, labels)
    header = Header(model, float(described["sampling_rate"]), tuple(channels.values()), lsl_clock=True)
    special = (described.get(f"{what}_channel") for what in ("timestamp", "marker", "package_num"))
    return Board(name, address, ids[name], params, model, header, tuple(channels), described["num_rows"], *special)


def recorded_markers(board: Board) -> np.ndarray:
    """The marker channel of a playback's file, which BrainFlow itself plays back as zeros."""
    with Path(board.params.file).open(errors="replace") as file:
        lines = (line.replace(",", " ").split() for line in file)
        codes = [_number(cells[board.marker_row or 0]) for cells in lines if len(cells) == board.n_rows]
    if not codes:
        raise InputError(
            f"{board.params.file} has no line of {board.n_rows} values, as the board {board.model} gives.",
            "Give a file that BrainFlow wrote, and as master_board the board that it came from.",
        )
    return np.array(codes)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return 0.0


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace("_board", "")


def _find(wanted: str, ids: dict[str, int]) -> str:
    for name, number in ids.items():
        if _plain(wanted).replace("_", "") in (name.replace("_", ""), name.removesuffix("_file")):
            return name
        if wanted.strip() == str(number):
            return name
    raise InputError(f"BrainFlow has no board called {wanted!r}.", suggest(wanted, ids))


def _address_options(name: str, address: str) -> dict[str, str]:
    if not address:
        return {}
    if name == "playback_file":
        return {"file": address}
    if _ON_A_SERIAL_PORT.fullmatch(name) or _SERIAL_PORT.fullmatch(address):
        return {"serial_port": address}
    if match := _IP_ADDRESS.fullmatch(address):
        return {"ip_address": match[1], "ip_port": match[2] or "0"}
    return {"mac_address" if _BLUETOOTH_ADDRESS.fullmatch(address) else "serial_number": address}


def _params(params: Any, options: dict[str, str]) -> Any:
    for key, value in options.items():
        if key not in vars(params):
            raise InputError(f"--device has no option {key!r}.", suggest(key, ["labels", *vars(params)]))
        is_number = isinstance(getattr(params, key), int)
        if is_number and not re.fullmatch(r"-?[0-9]{1,9}", value):
            raise InputError(f"{key}={value} of --device cannot work.", "Give a whole number.")
        setattr(params, key, int(value) if is_number else value)
    return params


def _channels(described: dict[str, Any], labels: str) -> dict[int, Channel]:
    """Row → channel, with the EEG first. BrainFlow lists one electrode as EEG, EMG, ECG and EOG alike."""
    groups = {
        key.rpartition("_")[0]: rows if isinstance(rows, list) else [rows]
        for key, rows in described.items()
        if key.endswith(("_channel", "_channels")) and key not in ("timestamp_channel", "marker_channel")
    }
    n_eeg = len(groups.get("eeg", ()))
    names = labels.split("/") if labels else described.get("eeg_names", "").split(",")
    if labels and len(names) != n_eeg:
        raise InputError(
            f"labels= gives {len(names)} names, but the board has {n_eeg} EEG channels.",
            "Name each, in order, with slashes between them: labels=C3/C4/…",
        )
    channels: dict[int, Channel] = {}
    for group in sorted(groups, key=lambda group: (group != "eeg", group not in _IN_MICROVOLTS, group)):
        rows = [row for row in groups[group] if row not in channels]
        for number, row in enumerate(rows, 1):
            name = group if len(rows) == 1 else f"{group}{number}"
            if group == "eeg":
                name = names[number - 1] if len(names) == n_eeg else ""
            channels[row] = Channel(name, _KINDS.get(group, group), "microvolts" * (group in _IN_MICROVOLTS))
    return channels
