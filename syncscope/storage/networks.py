"""The networks within `results.h5`: a row for each renewal, and the blocks that their pairs are found from."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import h5py
import numpy as np

from syncscope.core.escaping import escaped
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.core.network import Network
from syncscope.core.pair import Pair
from syncscope.estimators.localisation import LeadField
from syncscope.estimators.pair_search import PairSearch
from syncscope.storage.results_file import ResultsFile
from syncscope.storage.rounding import factor_of, is_long, rounded, spectra_from

_NUMBERS = {
    "seconds": "f8", "p_global": "f8", "draws": "i4",
    "block": "i8", "first_row": "i8", "stop_row": "i8", "run": "i4", "inflation": "f8",
}  # fmt: skip


class NetworkRows:
    """Turns one band's renewals into rows. A row without draws says that the network was withdrawn."""

    def __init__(self, layout: Layout, band: str, *, compact: bool) -> None:
        self._band, self._group, self._compact = band, f"networks/{escaped(band)}", compact
        self._n_edges = len(layout.nodes) * (len(layout.nodes) - 1) // 2
        self._latest: Network | None = None
        self._block = self._n_spectra = 0
        self.lead_field: LeadField | None = None

    def columns(self, frames: Sequence[Frame]) -> Iterator[tuple[str, np.ndarray]]:
        """All but the times, which `times` then holds."""
        blocks: list[Sequence[np.ndarray]] = []
        numbers, values, p, self._times = [], [], [], []
        for frame in frames:
            if (network := frame.network(self._band) if self._band in frame.networks else None) is self._latest:
                continue
            self._latest = network
            self._times.append(frame.time)
            values.append(network.edges if network else np.full(self._n_edges, np.nan))
            p.append(network.edge_p if network else np.full(self._n_edges, np.nan))
            numbers.append(self._numbers(network, blocks) if network else (0.0, np.nan, 0, 0, 0, 0, 0, np.nan))
        if frames and not numbers:
            return
        for (name, dtype), column in zip(_NUMBERS.items(), np.reshape(numbers, (-1, len(_NUMBERS))).T, strict=True):
            yield f"{self._group}/{name}", column.astype(dtype)
        edges = np.array(values, "f4").reshape(-1, self._n_edges)
        yield f"{self._group}/values", rounded(edges) if self._compact else edges
        yield f"{self._group}/p", np.array(p, "f8").reshape(-1, self._n_edges)
        for spectrum in itertools.chain.from_iterable(blocks):
            if self._compact and is_long(len(spectrum) * (len(spectrum) - 1) // 2):
                yield f"{self._group}/factors", factor_of(spectrum)[None]
                yield f"{self._group}/power", spectrum.diagonal().real[None]
            else:
                # A cross-spectrum is Hermitian, so one triangle of each part is all of it.
                yield f"{self._group}/cross_spectra", (np.triu(spectrum.real) + np.tril(spectrum.imag, -1))[None]

    def begin_again(self) -> None:
        """The next network is another analysis's, which counts its own blocks."""
        self._block = 0

    @property
    def times(self) -> tuple[str, np.ndarray]:
        return f"{self._group}/time", np.array(self._times, "f8")

    def _numbers(self, network: Network, blocks: list[Sequence[np.ndarray]]) -> tuple[float, ...]:
        search = network._find_pairs
        assert isinstance(search, PairSearch)
        new = search.cross_spectra[self._block - search.block :]
        blocks.append(new)
        self._block, self._n_spectra, self.lead_field = search.block, self._n_spectra + len(new), search.lead_field
        rows = self._n_spectra - len(search.cross_spectra), self._n_spectra
        return network.seconds, network.p_global, network.draws, search.block, *rows, search.run, search.inflation


def write_lead_field(file: Any, lead_field: LeadField) -> None:
    for name, value in vars(lead_field).items():
        file.create_dataset(f"lead_field/{name}", data=value, dtype=h5py.string_dtype() if name == "names" else None)


class StoredNetworks:
    """One band's, read when they are asked for."""

    def __init__(self, results: ResultsFile, band: str, seed: int) -> None:
        self._stored, self._layout, self._band, self._seed = results.read, results.layout, band, seed
        self._group = f"networks/{escaped(band)}"
        times = results.read(lambda file: file[self._group]["time"][:])
        self.times: np.ndarray = times[times <= results.times.max(initial=-np.inf)]
        self._latest: tuple[int, Network | None] = (-1, None)

    def at(self, time: float) -> Network | None:
        row = int(np.searchsorted(self.times, time + 1e-9, "right")) - 1
        if row != self._latest[0]:
            self._latest = row, self._read(row) if row >= 0 else None
        return self._latest[1]

    def power(self) -> np.ndarray:
        """(blocks, channels): the diagonals of the cross-spectra."""

        def read(file: Any) -> np.ndarray:
            if "power" in file[self._group]:
                return file[self._group]["power"][:]
            spectra = file[self._group].get("cross_spectra", ())
            return np.array([block.diagonal().copy() for block in spectra])

        return self._stored(read)

    def _read(self, row: int) -> Network | None:
        own = self._stored(lambda file: {name: file[self._group][name][row] for name in (*_NUMBERS, "values", "p")})
        if not own["draws"]:
            return None
        about = float(own["seconds"]), float(own["p_global"]), int(own["draws"]), self._layout.alpha
        notice, pairs = self._layout.find_network(self._band).notice, functools.partial(self._pairs, own)
        edges = len(self._layout.nodes), own["values"], own["p"]
        return Network(self._band, float(self.times[row]), *about, *edges, notice, pairs, self._layout)

    def _pairs(self, own: dict[str, Any]) -> tuple[Pair, ...]:
        rows = slice(own["first_row"], own["stop_row"])
        spectra = self._stored(lambda file: _read_spectra(file[self._group], rows))
        fields = self._stored(lambda file: _read_lead_field(file["lead_field"]) if "lead_field" in file else None)
        search = int(own["block"]), int(own["run"]), float(own["inflation"]), self._layout.alpha, self._seed
        return PairSearch(tuple(spectra), *search, LeadField(**fields) if fields else None)()


def _read_spectra(group: Any, rows: slice) -> np.ndarray:
    if "factors" in group:
        return spectra_from(group["factors"][rows], group["power"][rows])
    packed = group["cross_spectra"][rows]
    return np.triu(packed) + np.triu(packed, 1).mT + 1j * (np.tril(packed, -1) - np.tril(packed, -1).mT)


def _read_lead_field(group: Any) -> dict[str, Any]:
    arrays = {item.name: group[item.name][:] for item in dataclasses.fields(LeadField)}
    return arrays | {"names": tuple(group["names"].asstr()[:])}
