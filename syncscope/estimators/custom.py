"""Measures that users add."""

import re
from collections.abc import Callable

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES, Measure
from syncscope.estimators.sums import AMPLITUDE, IMAG, REAL, Sums

_GIVE_WAY = {"dpli", "ppc", "psi", "granger", "pac"}
"""Plugins had these names before they were built in, and keep them. Every new built-in name belongs here."""


def register_measure(
    name: str,
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    *,
    limits: tuple[float, float] = (0.0, 1.0),
    directed: bool = False,
    window: float = 2.0,
) -> None:
    """Add a measure within one band, with thresholds, for every pipeline of this process.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and underscores. ``dpli``, ``ppc``, ``psi``, ``granger`` and ``pac`` take the place
        of the built-in measure, and any other name must be new.
    function : callable
        ``function(rows, columns)`` gets the analytic signals of one window, as two complex arrays of shape
        (n_nodes, n_samples), and returns (n_nodes, n_nodes). They are the same for a measurement. For a surrogate,
        ``columns`` is from the past.
    limits : (float, float), optional
        The values that it can take, which are also the ends of its colour scale.
    directed : bool, optional
        Whether ``[j, i]`` can differ from ``[i, j]``. If not, only the upper triangle is read.
    window : float, optional
        Its default window in seconds.

    Examples
    --------
    >>> def in_phase(rows, columns):
    ...     return abs(((rows / abs(rows)) @ (columns / abs(columns)).conj().T).real) / rows.shape[1]
    >>> syncscope.register_measure("in_phase", in_phase)
    >>> settings = syncscope.Settings(measures="in_phase", bands="alpha", null="off")
    >>> x, y = np.random.default_rng(0).normal(0, 1e-5, (2, 1000))
    >>> frames = syncscope.Pipeline(settings, 250.0, ["C3", "C4"]).push(np.array([x, x + 0.1 * y]))
    >>> print(f"{frames[-1].values('in_phase', 'alpha')[0, 1]:.1f}")
    1.0
    """
    is_taken = name in MEASURES and not (name in _GIVE_WAY and isinstance(MEASURES[name].kernel, str))
    if is_taken or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"{name!r} cannot name a new measure.", "Use a new name of lower-case letters, digits and _.")

    class FunctionSums(Sums):
        slides = False

        def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
            self._sides = [np.zeros((self.n_nodes, 1), complex)] * 2
            return ()

        def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
            self._sides = [
                ((side[:, REAL] + 1j * side[:, IMAG]) * side[:, AMPLITUDE].astype(float)).T[: self.n_nodes]
                for side in (rows, columns)
            ]

        def read(self, measure: str) -> np.ndarray:
            # Invalid nodes are zeros here, and their edges become NaN afterwards.
            with np.errstate(invalid="ignore", divide="ignore"):
                matrix = np.asarray(function(*self._sides), self._dtype)
            if matrix.shape != (self.n_nodes, self.n_nodes):
                raise InputError(f"the measure {name} returned the shape {matrix.shape}.", "Return (nodes, nodes).")
            rows = matrix[: self.n_rows]
            return rows.flatten() if directed else rows[np.triu_indices(self.n_rows, 1, self.n_nodes)]

    MEASURES[name] = Measure(
        name, name, FunctionSums, limits, limits, "directed" if directed else "symmetric", window=window
    )
