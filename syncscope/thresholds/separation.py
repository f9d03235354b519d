"""Independent components of one band's analytic signals. Volume conduction has no lag, so their mixing is real.

Sources are told apart by when they burst and where in the band their power lies (Pham and Cardoso, 2001).
Half a minute of a narrow band is too little for FastICA, which uses the distribution of samples alone.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MOST_COMPONENTS = 64
_MOST_FRAMES = 120
_ITERATIONS = 30
_LEAST_POWER = 1e-7
"""Of the strongest principal component. Weaker ones are the rounding of data of reduced rank."""
_PASS_BAND = 0.1
"""A frequency counts if it has this share of the strongest one's power, once the channels are whitened."""
_FLOOR = 0.05
"""Of a component's mean power, so that its quietest moments do not decide everything."""
_LEAST_CURVATURE, _LONGEST_STEP = 0.05, 0.5
_LEAST_VALID_SHARE = 0.8


def find_patterns(analytic: np.ndarray, frame: int) -> np.ndarray:
    """The (components, nodes) fields of components of unit power, from (samples, 2, nodes) with NaN where invalid.

    Spectra are taken over `frame` samples. A node that is often invalid gets zeros. Without valid data there are none.
    """
    frames, steady = _valid_frames(analytic, frame)
    if not frames.size:
        return np.zeros((0, analytic.shape[2]))
    sizes = np.sqrt(np.mean(np.abs(frames) ** 2, axis=(0, 2)))
    spectra = np.fft.fft(frames * np.sin(np.pi * (np.arange(frame) + 0.5) / frame)).transpose(0, 2, 1) / sizes
    cells = np.stack([spectra.real, spectra.imag])
    rows = cells.reshape(-1, len(sizes))
    powers, directions = (part[..., -_MOST_COMPONENTS:] for part in _principal(rows.T @ rows / len(rows)))
    white = (rows @ (directions / np.sqrt(powers))).reshape(*cells.shape[:3], -1)
    spectrum = np.mean(white**2, axis=(0, 1, 3))
    unmixing = _diagonalise(white[:, :, spectrum > _PASS_BAND * spectrum.max()])
    unmixing /= np.linalg.norm(unmixing, axis=0)
    patterns = np.zeros((len(powers), analytic.shape[2]))
    patterns[:, steady] = np.linalg.solve(unmixing, (directions * np.sqrt(powers)).T) * sizes
    return patterns


def split(patterns: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (nodes, components) matrix to take signals of this covariance apart, and the one to mix them back.

    Mixed back from different moments, they have that covariance again. So whatever the patterns get wrong at
    zero lag counts as mixing. A node without variance is left out, and one without a pattern is still served.
    """
    sizes = np.sqrt(np.diagonal(covariance))
    scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    correlation, fields = covariance * np.outer(scales, scales), patterns * scales
    known = fields.any(axis=0)
    if (known != patterns.any(axis=0)).any() and known.any():
        # Losing a channel moves an average reference, so the others must be read whatever their reference.
        common = scales * known / np.linalg.norm(scales * known)
        fields = fields - np.outer(fields @ common, common)
    unmixing = np.linalg.pinv(fields, rcond=np.sqrt(_LEAST_POWER))
    powers, directions = _principal(unmixing.T @ correlation @ unmixing)
    explaining = unmixing @ (directions / powers) @ directions.T @ unmixing.T
    rest = np.eye(len(sizes)) - explaining @ correlation
    powers, directions = np.linalg.eigh(rest.T @ correlation @ rest)
    unmixing = np.hstack([unmixing, rest @ directions[:, powers > _LEAST_POWER * len(sizes)]])
    powers = np.sum(unmixing * (correlation @ unmixing), axis=0)
    unmixing = unmixing[:, powers > 0] / np.sqrt(powers[powers > 0])
    powers, directions = _principal(unmixing.T @ correlation @ unmixing)
    mixing = (directions / np.sqrt(powers)) @ directions.T @ unmixing.T @ correlation
    return scales[:, None] * unmixing, mixing * sizes


def _valid_frames(analytic: np.ndarray, frame: int) -> tuple[np.ndarray, np.ndarray]:
    """Half-overlapping complex (frames, steady nodes, samples), and which nodes are steady."""
    frames = sliding_window_view(analytic, frame, axis=0)[:: frame // 2]
    valid = np.isfinite(frames).all(axis=(1, 3)) & frames.any(axis=(1, 3))
    counts = valid.sum(axis=0)
    steady = counts >= max(1, _LEAST_VALID_SHARE * counts.max())
    whole = np.flatnonzero(valid[:, steady].all(axis=1))
    chosen = frames[whole[:: -(-len(whole) // _MOST_FRAMES) or 1]][:, :, steady].astype(float)
    return chosen[:, 0] + 1j * chosen[:, 1], steady


def _principal(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powers in rising order and their directions, as far as the rank goes."""
    powers, directions = np.linalg.eigh(covariance)
    kept = powers > _LEAST_POWER * powers.max(initial=0)
    return powers[kept], directions[:, kept]


def _diagonalise(cells: np.ndarray) -> np.ndarray:
    """The likeliest unmixing of white (2, frames, frequencies, n), if a component's power is its course × spectrum."""
    count = cells.shape[-1]
    rows, unmixing = cells.reshape(-1, count), np.eye(count)
    for _ in range(_ITERATIONS):
        components = rows @ unmixing
        parts = components.reshape(cells.shape)
        power = (parts[0] ** 2 + parts[1] ** 2) / 2
        spectra = power.mean(axis=0)
        expected = spectra * (_FLOOR + (power / spectra).mean(axis=1, keepdims=True))
        weights = 1 / expected
        slope = (parts * weights).reshape(-1, count).T @ components / len(rows)
        curvature = weights.reshape(-1, count).T @ expected.reshape(-1, count) * 2 / len(rows)
        # A Newton step for each pair of components. Two that burst alike have no best angle, and hardly move.
        step = (slope.T - slope * curvature.T) / np.maximum(curvature * curvature.T - 1, _LEAST_CURVATURE)
        np.fill_diagonal(step, 0)
        unmixing += unmixing @ step.T * _LONGEST_STEP / max(float(np.linalg.norm(step, 2)), _LONGEST_STEP)
        unmixing /= np.linalg.norm(unmixing, axis=0)
    return unmixing
