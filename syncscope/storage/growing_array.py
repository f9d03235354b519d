"""An array of `results.h5` that rows are added to, and the ways of packing them."""

import zlib
from typing import Any, Literal

import h5py
import numpy as np

Packing = Literal["", "repeats", "planes", "digits"]
"""Not at all; few distinct values; whole bytes that are often zero; or float32 whose middle bytes are noise.

Each is HDF5's own deflate, the last two after its shuffle, so any HDF5 library reads them.
"""
LEAST_PACKED_BYTES = 1024
"""A shorter row would gain less than its entry in the index costs."""
_CHUNK_BYTES = 1 << 17
_MOST_THOROUGH_BYTES = 1 << 15
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


class GrowingArray:
    """It has the type and the row's shape of `rows`. The `earlier` rows read as NaN or zero, and take no room.

    Room is taken for up to `ahead` rows at a time.
    """

    def __init__(
        self, file: h5py.File, path: str, rows: np.ndarray, packing: Packing, earlier: int, ahead: int
    ) -> None:
        self._shape, self._dtype, self._length = rows.shape[1:], rows.dtype, earlier
        row_bytes = rows.itemsize * int(np.prod(self._shape))
        self._packing = packing
        # A packed chunk moves when it grows, so it holds one row and is written once.
        count = 1 if packing else max(1, min(ahead, _CHUNK_BYTES // row_bytes))
        options: dict[str, Any] = {}
        if packing:
            options = {"compression": "gzip", "compression_opts": 1, "shuffle": packing != "repeats"}
        if earlier and rows.dtype.kind == "f":
            options["fillvalue"] = np.nan
        self._stored = file.create_dataset(
            path,
            (earlier, *self._shape),
            rows.dtype,
            maxshape=(None, *self._shape),
            chunks=(count, *self._shape),
            **options,
        ).id

    def append(self, rows: np.ndarray) -> None:
        """By h5py's lower level, since its indexing would keep the interpreter from the analysis for longer."""
        rows, start, corner = np.ascontiguousarray(rows, self._dtype), self._length, (0,) * len(self._shape)
        assert rows.shape[1:] == self._shape
        self._length += len(rows)
        self._stored.set_extent((self._length, *self._shape))
        if self._packing:
            for index, row in enumerate(rows, start):
                self._stored.write_direct_chunk((index, *corner), _packed(row, self._packing))
        else:
            space = self._stored.get_space()
            space.select_hyperslab((start, *corner), rows.shape)
            self._stored.write(h5py.h5s.create_simple(rows.shape), space, rows)


def _packed(row: np.ndarray, packing: Packing) -> bytes:
    """A zlib stream. HDF5's filter would search noise for repeats, and give all planes of bytes one code."""
    if packing == "repeats":
        return zlib.compress(row.data, 6 if row.nbytes <= _MOST_THOROUGH_BYTES else 1)
    planes = np.ascontiguousarray(row.reshape(-1, 1).view(np.uint8).T)
    pieces: list[bytes] = []
    for index, plane in enumerate(planes):
        is_noise = packing == "digits" and index in (1, 2)
        packer = zlib.compressobj(0 if is_noise else 1, wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE)
        pieces += packer.compress(plane.data), packer.flush(zlib.Z_SYNC_FLUSH)
    return b"".join((_ZLIB_HEADER, *pieces, _LAST_BLOCK, zlib.adler32(planes.data).to_bytes(4)))
