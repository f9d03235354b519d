"""Reading a run folder."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from syncscope.core.blocks import Block
from syncscope.core.drawable import Drawable
from syncscope.core.edges import edge_ends, to_matrix
from syncscope.core.errors import InputError
from syncscope.core.escaping import escaped
from syncscope.core.events import Alarm, Control, Marker
from syncscope.core.frame import READING_FIELDS, Feedback, Frame, Reading, Result, Verdict
from syncscope.core.layout import Layout, layout_from_json
from syncscope.core.measures import chance_of
from syncscope.core.network import Network, NetworkWait
from syncscope.core.phrases import counted
from syncscope.core.protocol import Protocol
from syncscope.core.setting_change import SettingChange, change_from_json
from syncscope.settings import Settings
from syncscope.settings.files import SETTINGS_FILE, read_document, read_options
from syncscope.storage.blocks import all_blocks, stored_protocol
from syncscope.storage.datasets import COMPARE_FILE
from syncscope.storage.folder import RESULTS_FILE, continuations
from syncscope.storage.networks import StoredNetworks
from syncscope.storage.results_reader import read_results

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ALL = slice(None)


def load(folder: str | PathLike[str]) -> "Run":
    """Open a run folder. Arrays are read when they are asked for."""
    return Run(Path(folder))


def seconds_of(run: "Run") -> float:
    """The time that the frames of all its parts cover."""
    return sum(len(part.times) for part in run.parts) * run.layout.hop


def stored_parts(path: Path) -> list["Run"]:
    """Empty for anything but a run folder that can be read."""
    if not (path / SETTINGS_FILE).is_file() or not (path / RESULTS_FILE).is_file():
        return []
    try:
        return load(path).parts
    except InputError:
        return []


class Run(Drawable):
    """A stored run. The first axis of every array is the frame; `frames=` reads only a slice of it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.parent if folder.name == RESULTS_FILE and folder.is_file() else folder
        if not (self.folder / SETTINGS_FILE).is_file():
            remedy = "Give a folder that `monitor` or `replay` wrote with --out."
            if (self.folder / COMPARE_FILE).is_file():
                remedy = "It holds a comparison, which syncscope.Comparison.load opens."
            raise InputError(f"{folder} is not a run folder.", remedy)
        self.version = str(read_document(self.folder / SETTINGS_FILE).get("version", ""))
        """Of the syncscope that made it."""
        self._stored = partial(read_results, self.folder / RESULTS_FILE)
        self.times: np.ndarray = self._stored(lambda file: file["time"][:])
        """Seconds from the first sample to each frame's newest."""
        self.layout: Layout = layout_from_json(*self._stored(_layout))
        self.nodes = list(self.layout.nodes)

    def __repr__(self) -> str:
        length = f"{len(self.times) * self.layout.hop:.1f} s in {counted(len(self.times), 'frame')}"
        return f"<Run {self.folder}: {length}; {self.layout.summary}>"

    @cached_property
    def settings(self) -> Settings:
        return Settings(**read_options(self.folder / SETTINGS_FILE))

    @property
    def lsl_times(self) -> np.ndarray:
        return self._read("lsl_time")

    @property
    def quality(self) -> np.ndarray:
        """(frames, channels) of `Quality` flags."""
        return self._read("quality")

    @property
    def calibration(self) -> np.ndarray:
        """(frames,): the share of the calibration that was done."""
        return self._read("calibration")

    @property
    def markers(self) -> list[Marker]:
        return [Marker(*row) for row in self._table("markers", "time", "lsl_time", "text")]

    @property
    def controls(self) -> list[Control]:
        """What changed the analysis while it ran."""
        return [Control(*row) for row in self._table("controls", "position", "action", "channel")]

    @cached_property
    def setting_changes(self) -> list[SettingChange]:
        """The changes that the user made while it ran. `settings` are those from before the first."""
        if not self._stored(lambda file: "setting_changes" in file):
            return []
        return [change_from_json(text) for (text,) in self._table("setting_changes", "text")]

    @property
    def comparable(self) -> slice:
        """The frames since the last change that altered what values mean, such as one of the reference."""
        since = max((change.time for change in self.setting_changes if change.alters), default=0.0)
        return slice(int(np.searchsorted(self.times, since - 0.5 / self.layout.sfreq)), None)

    @cached_property
    def parts(self) -> "list[Run]":
        """This run, then one for each change to other nodes or units, as from sensors to sources. Times go on."""
        return [self, *map(Run, continuations(self.folder))]

    @property
    def blocks(self) -> list[Block]:
        """The timed blocks that were begun, with their pauses and skips; or else those that markers made."""
        stored = read_document(self.folder / SETTINGS_FILE)
        return all_blocks(self) if stored.get("blocks") or stored.get("block_start") else []

    @property
    def notices(self) -> list[str]:
        return [text for (text,) in self._table("notices", "text")]

    def values(self, measure: str, band: str, frames: slice = _ALL) -> np.ndarray:
        """(frames, nodes, nodes), or (frames, nodes) for `power`; NaN where invalid."""
        return self._matrices(measure, band, "values", frames)

    def p(self, measure: str, band: str, frames: slice = _ALL) -> np.ndarray:
        """Corrected p-values; NaN where there is no verdict."""
        return self._matrices(measure, band, "p", frames)

    def significant(self, measure: str, band: str, frames: slice = _ALL) -> np.ndarray:
        return self._matrices(measure, band, "significant", frames)

    def evidence(self, measure: str, band: str, frames: slice = _ALL) -> np.ndarray:
        """Each edge's accumulated evidence, from 0 (none) to 1 (lasting)."""
        return self._matrices(measure, band, "evidence", frames)

    def change(self, measure: str, band: str, frames: slice = _ALL) -> np.ndarray:
        """Standard deviations above (or below) the calibration; NaN unless the null was `baseline`."""
        return self._matrices(measure, band, "change", frames)

    def threshold(self, measure: str, band: str) -> np.ndarray:
        return self._read(self._path(measure, band, "threshold"), absent=np.full((), np.nan))

    def draws(self, measure: str, band: str) -> np.ndarray:
        return self._read(self._path(measure, band, "draws"), absent=np.zeros((), np.int32))

    def density(self, measure: str, band: str) -> np.ndarray:
        """The share of tested edges that are significant."""
        return self._read(self._path(measure, band, "density"), absent=np.full((), np.nan))

    def edges(self, measure: str, band: str, part: str = "values", frames: slice = _ALL) -> np.ndarray:
        """(frames, edges) as stored: the upper triangle by rows, or the whole matrix by rows if directed."""
        size = len(edge_ends(self.layout.find(measure, band).symmetry, len(self.nodes))[0])
        absent = np.zeros(size, bool) if part == "significant" else np.full(size, np.nan, np.float32)
        return self._read(self._path(measure, band, part), frames, absent).astype(absent.dtype, copy=False)

    def network(self, band: str, time: float | None = None) -> Network | None:
        """The band's network as the frame at `time` had it, or as the last one did. None if it had none."""
        return self._networks[band].at(math.inf if time is None else time) if self._has_network(band) else None

    def networks(self, band: str) -> Iterator[Network]:
        """Each renewal of the band's network."""
        times = self._networks[band].times if self._has_network(band) else ()
        return filter(None, (self.network(band, time) for time in times))

    def feature(self, name: str, part: str = "value", *, sham: bool = False) -> np.ndarray:
        """(frames,) of one of `Reading`'s fields, or of `inhibited`. With `sham`, what was sent in its place."""
        self.layout.feature_index(name)
        if part == "inhibited":
            if self._stored(lambda file: f"features/{escaped(name)}/inhibited" not in file):
                raise InputError("this run's inhibits were not stored.", "Replay it with --out, and read that run.")
            return self._read(f"features/{escaped(name)}/inhibited")
        if part not in READING_FIELDS or (sham and not self.settings.sham):
            raise InputError(
                f"feature {name} has no {'sham ' * sham}{part}.", f"Choose from: {', '.join(READING_FIELDS)}."
            )
        values = self._read(f"{'sham' if sham else 'features'}/{escaped(name)}/{part}")
        return values.astype(bool) if part == "reward" else values

    def readings(self, name: str) -> list[Reading]:
        columns = [self.feature(name, part).tolist() for part in READING_FIELDS]
        return [Reading(*row) for row in zip(*columns, strict=True)]

    def alarms(self, name: str, event: str = "onset") -> np.ndarray:
        """The times at which a feature's alarms began, or with `event="end"`, ended."""
        self.layout.feature_index(name)
        return np.array([alarm.time for alarm in self._alarms if (alarm.feature, alarm.event) == (name, event)])

    def scan(self, name: str, frames: slice = _ALL) -> np.ndarray:
        """(frames, rows, columns); the frequencies are in `layout.scans`."""
        if name not in (names := [scan.name for scan in self.layout.scans]):
            raise InputError(f"the scan {name} was not computed.", f"This run has: {', '.join(names) or 'none'}.")
        return self._read(f"scans/{escaped(name)}", frames)

    def frames(self, frames: slice = _ALL) -> Iterator[Frame]:
        """The stored frames, as the pipeline gave them."""
        wanted = range(len(self.times))[frames]
        protocol = stored_protocol(self)
        for start in range(0, len(wanted), 20):
            yield from self._frames(wanted[start : start + 20], protocol)

    def to_xarray(self, measures: str | Sequence[str] | None = None, frames: slice = _ALL) -> "xarray.Dataset":
        """One variable a measure over `time, band, source, target`, with verdicts, networks and features.

        All of it is read into memory, so choose `measures` or `frames` of a long run.
        """
        from syncscope.storage.labelled import label_run

        return label_run(self, measures, frames)

    def plot_course(
        self,
        measure: str | None = None,
        band: str | None = None,
        nodes: str | Sequence[str] = (),
        *,
        ax: "Axes | None" = None,
        **options: Any,
    ) -> "Figure":
        """A feature by its name, or a measure's mean over edges, against time.

        Each of `nodes` is a line: `"C3/C4"` for the edges between two nodes or regions, `"C3"` for all of
        its edges or for its power. A single edge has a bar under the times when it was significant.
        """
        from syncscope.plots.runs import plot_course

        return plot_course(self, measure, band, nodes, ax, **options)

    def block_power(self, band: str) -> np.ndarray:
        """(blocks, channels): `power` at the sensors in each block of the band's network, even if not a measure."""
        self.layout.find_network(band)
        return self._networks[band].power()

    def _frames(self, seqs: range, protocol: Protocol) -> Iterator[Frame]:
        rows = slice(seqs.start, seqs.stop, seqs.step)
        stored = self._stored(lambda file: _rows_of_frames(file, rows))
        stamps, quality, calibration = (stored[name] for name in ("lsl_time", "quality", "calibration"))
        for row, seq in enumerate(seqs):
            time, stamp = float(self.times[seq]), float(stamps[row])
            readings = {
                item.name: Reading(
                    *(stored[f"features/{escaped(item.name)}/{part}"][row].item() for part in READING_FIELDS)
                )
                for item in self.layout.features
            }
            alarms = tuple(alarm for alarm in self._alarms if alarm.time == time)
            block = protocol.status(time)
            number = round(time / self.layout.hop + 1 / (self.layout.hop * self.layout.sfreq)) - 1
            yield Frame(
                self.layout,
                number,
                time,
                stamp,
                {item.key: _result(stored, self._path(*item.key, ""), row) for item in self.layout.series},
                quality[row],
                readings,
                alarms,
                float(calibration[row]),
                {scan.name: stored[f"scans/{escaped(scan.name)}"][row] for scan in self.layout.scans},
                feedback=Feedback(number, time, stamp, readings, alarms, block) if readings else None,
                block=block,
                networks={
                    band: own.at(time) or NetworkWait("no verdict at this time") for band, own in self._networks.items()
                },
            )

    @cached_property
    def _alarms(self) -> list[Alarm]:
        return [Alarm(*row) for row in self._table("alarms", "time", "lsl_time", "feature", "event")]

    @cached_property
    def _networks(self) -> dict[str, StoredNetworks]:
        seed, end = read_document(self.folder / SETTINGS_FILE).get("seed", 0), self.times.max(initial=-math.inf)
        return {
            item.band: StoredNetworks(self._stored, self.layout, item.band, seed, end) for item in self.layout.networks
        }

    def _has_network(self, band: str) -> bool:
        return bool(self.layout.networks and self.layout.find_network(band))

    def _matrices(self, measure: str, band: str, part: str, frames: slice) -> np.ndarray:
        symmetry = self.layout.find(measure, band).symmetry
        edges, chance = self.edges(measure, band, part, frames), chance_of(measure) if part == "values" else 0.0
        return to_matrix(edges, symmetry, len(self.nodes), signed=part in ("values", "change"), chance=chance)

    def _path(self, measure: str, band: str, part: str) -> str:
        measure = self.layout.find(measure, band).measure
        return f"series/{escaped(measure)}/{escaped(band)}/{part}"

    def _read(self, path: str, frames: slice = _ALL, absent: np.ndarray | None = None) -> np.ndarray:
        # After a crash, some arrays can be longer than `time`, which is written last.
        rows = range(len(self.times))[frames]
        forward = rows if rows.step > 0 else rows[::-1]

        def read(file: Any) -> np.ndarray:
            if absent is not None and path not in file:
                return np.broadcast_to(absent, (len(rows), *absent.shape)).copy()
            return file[path][max(forward.start, 0) : max(forward.stop, 0) : forward.step]

        return self._stored(read)[:: 1 if rows.step > 0 else -1]

    def _table(self, name: str, *columns: str) -> list[tuple[Any, ...]]:
        def read(file: Any) -> list[np.ndarray]:
            arrays = [file[name][column] for column in columns]
            return [(array.asstr(errors="replace") if array.dtype == object else array)[:] for array in arrays]

        return list(zip(*(array.tolist() for array in self._stored(read)), strict=False))


def _layout(file: Any) -> tuple[dict[str, Any], np.ndarray | None]:
    later = file["later_layouts/text"][-1:] if "later_layouts" in file else []
    return json.loads(later[0] if len(later) else file["layout"][()]), file["leakage"][:] if "leakage" in file else None


def _rows_of_frames(file: Any, rows: slice) -> dict[str, np.ndarray]:
    paths = ["lsl_time", "quality", "calibration"]
    for top in ("series", "features", "scans"):
        file[top].visit(lambda name, top=top: paths.append(f"{top}/{name}"))
    return {path: item[rows] for path in paths if hasattr(item := file[path], "shape")}


def _result(stored: dict[str, np.ndarray], group: str, row: int) -> Result:
    def part(name: str) -> Any:
        return stored[group + name][row] if group + name in stored else None

    if not part("draws"):
        return Result(part("values"), None, "" if part("draws") is None else "no verdict in this frame")
    verdict = Verdict(
        part("p"),
        part("significant").astype(bool),
        float(part("threshold")),
        int(part("draws")),
        part("evidence"),
        part("change"),
    )
    return Result(part("values"), verdict)
