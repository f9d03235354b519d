"""What a compact run rounds, so that it packs well. Rows too short to be packed are stored as they are."""

import numpy as np

from syncscope.core.edges import strengths
from syncscope.core.measures import chance_of
from syncscope.storage.growing_array import LEAST_PACKED_BYTES

_RELATIVE_ERROR = 2.0**-16
_EVIDENCE_STEPS = 4
_FACTOR_UNIT = 8192
_LEFT_OVER = 1e-5
"""The share of a channel's power that a factor may leave out."""


def is_long(size: int) -> bool:
    """Whether a row of so many float32 is packed."""
    return 4 * size >= LEAST_PACKED_BYTES


def rounded(rows: np.ndarray) -> np.ndarray:
    """(rows, size) float32 with the last of its four bytes rounded away."""
    if not is_long(rows.shape[1]):
        return rows
    near = ((rows.view(np.uint32) + np.uint32(0x80)) & np.uint32(0xFFFFFF00)).view(np.float32)
    # A carry can turn NaN into a number, and the largest numbers into infinity.
    np.copyto(near, rows, where=~(np.isfinite(near) & np.isfinite(rows)))
    return near


def rounded_series(columns: dict[str, np.ndarray], measure: str) -> dict[str, np.ndarray]:
    """No verdict moves: what is tested stays exact near its threshold, and evidence reaches 1 only where it did."""
    if not is_long(columns["values"].shape[1]):
        return columns
    near: dict[str, np.ndarray] = {part: rounded(columns[part]) for part in ("values", "change") if part in columns}
    if "threshold" in columns:
        part = "change" if "change" in columns else "values"
        exact = columns[part]
        sizes = np.abs(exact) if part == "change" else strengths(exact, measure) + chance_of(measure)
        distances = np.abs(sizes - columns["threshold"][:, None].astype(np.float32))
        np.copyto(near[part], exact, where=distances <= 2 * _RELATIVE_ERROR * np.abs(sizes))
        near["evidence"] = np.floor(columns["evidence"] * _EVIDENCE_STEPS) / np.float32(_EVIDENCE_STEPS)
    return columns | near


def factor_of(spectrum: np.ndarray) -> np.ndarray:
    """(components, 2, channels) int16: the real and imaginary parts of F, where FᴴF is the coherency.

    A block holds few independent samples, so most components are zero. And unlike a rounded cross-spectrum,
    a rounded factor puts no power where a reference has taken it out.
    """
    # Imported here, because it would slow every start.
    from scipy.linalg.lapack import cpstrf

    powers = spectrum.diagonal().real
    valid = np.flatnonzero(np.isfinite(powers) & (powers > 0))
    factor = np.zeros((len(powers), 2, len(powers)), np.int16)
    if len(valid):
        scales = 1 / np.sqrt(powers[valid])
        own = spectrum if len(valid) == len(powers) else spectrum[np.ix_(valid, valid)]
        upper, order, rank, _ = cpstrf(own * scales * scales[:, None], tol=_LEFT_OVER)
        upper = np.triu(upper[:rank]) * _FACTOR_UNIT
        factor[:rank, :, valid[order - 1]] = np.rint(np.stack((upper.real, upper.imag), axis=1))
    return factor


def spectra_from(factors: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """(blocks, channels, channels) complex64, from each block's factor and (blocks, channels) of power."""
    used = factors[:, factors.any(axis=(0, 2, 3))].astype(np.float32)
    whole = (used[:, :, 0] + 1j * used[:, :, 1]) / np.float32(_FACTOR_UNIT)
    scales = np.sqrt(powers)
    return whole.conj().mT @ whole * scales[:, None] * scales[:, :, None]
