"""Array types and helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geo_valign.model.tolerances import NOISE, SAME_CHAINAGE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = np.ndarray
"""An array with named columns: `table["top"]` is one, and a kernel reads `table[i].top`."""


def record_type(**columns: type) -> np.dtype:
    """The type of a table with the given columns."""
    return np.dtype(list(columns.items()), align=True)


def records(kind: np.dtype, **columns: Any) -> Records:
    """A table from its columns. A single value fills a column, and one left out is zero.

    >>> records(record_type(low=float, high=float), low=[1, 2], high=9).tolist()
    [(1.0, 9.0), (2.0, 9.0)]
    """
    shape = np.broadcast_shapes(*(np.shape(column) for column in columns.values()))
    table = np.zeros(shape, kind)
    for name, column in columns.items():
        table[name] = column
    return table


def true_runs(mask: Bools) -> list[tuple[int, int]]:
    """The half-open index ranges over which `mask` is true.

    >>> true_runs(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    if not mask.any():
        return []
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def equal_runs(values: np.ndarray) -> list[tuple[int, int]]:
    """The half-open index ranges over which the value stays the same.

    >>> equal_runs(np.array([4, 4, 1, 4]))
    [(0, 2), (2, 3), (3, 4)]
    """
    changes = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return list(zip([0, *changes], [*changes, len(values)], strict=True))


def subdivide(knots: Floats, step: float | Floats) -> Floats:
    """The knots, with each gap between them split evenly into parts no longer than `step`.

    >>> subdivide(np.array([0.0, 3.0, 4.0]), 2.0).tolist()
    [0.0, 1.5, 3.0, 4.0]
    """
    parts = np.maximum(np.ceil(np.diff(knots) / step - NOISE), 1)
    index_of_knot = np.concatenate([[0], np.cumsum(parts)])
    return np.interp(np.arange(index_of_knot[-1] + 1), index_of_knot, knots)


def knots_between(chainages: Floats, start: float, end: float) -> Floats:
    """`start`, the sorted chainages that lie strictly inside, and `end`."""
    first = np.searchsorted(chainages, start + SAME_CHAINAGE)
    last = np.searchsorted(chainages, end - SAME_CHAINAGE)
    return np.unique(np.concatenate([[start], chainages[first:last], [end]]))
