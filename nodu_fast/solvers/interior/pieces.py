"""The curves of a problem as the interior-point method takes them: a flat list of finite pieces."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats
from nodu_kernels.simplex.curves import Curves

#: An infinite piece is cut off at this many times a typical value.
FAR = 300


class Pieces(NamedTuple):
    """Each variable is its origin plus the filled parts of its pieces."""

    variable: np.ndarray
    slope: Floats
    length: Floats
    #: How much of the piece is filled at the start, and the size of its variable's usual values.
    start: Floats
    typical: Floats
    origin: Floats


def column_scales(matrix: sparse.csc_array, in_mw: Flags) -> Floats:
    """How much of each variable stands for one MW: for a count of units, 1 over their size.

    The scales spread from the rows that are `in_mw` to their columns, on to those columns' other
    rows, and so on.
    """
    size, row_scale, scale = abs(matrix), in_mw.astype(np.float64), np.zeros(matrix.shape[1])
    column = np.repeat(np.arange(len(scale)), np.diff(size.indptr))
    for _ in range(4):
        inverse, reached = np.zeros(len(scale)), np.zeros(len(row_scale))
        of_row = row_scale[size.indices]
        np.maximum.at(inverse, column, size.data / np.where(of_row > 0, of_row, np.inf))
        new = (scale == 0) & (inverse > 0)
        scale[new] = 1 / np.clip(inverse[new], 1e-2, 1e4)
        if scale.all():
            break
        np.maximum.at(reached, size.indices, size.data * scale[column])
        row_scale = np.where(row_scale > 0, row_scale, reached)
    return np.where(scale > 0, scale, 1.0)


def typical_load(curves: Curves, matrix: sparse.csc_array) -> float:
    """With every variable as near to 0 as it can be, the rows lack about their loads."""
    least, most = curves.edge[curves.start[:-1] + 1], curves.edge[curves.start[1:] - 2]
    lacking = np.abs(matrix @ np.clip(0.0, least, most))
    return max((lacking**0.5).sum() ** 2 / max(int(np.count_nonzero(lacking)), 1) ** 2, 1.0)


def pieces_of(curves: Curves, typical: Floats, near: Floats | None = None) -> Pieces:
    """The pieces that are not empty. By variable: a typical value, and one to start `near`."""
    first = curves.start.astype(np.int64)
    real = np.r_[curves.edge[1:] > curves.edge[:-1], False]
    real[first[:-1]] = real[first[1:] - 2] = real[first[1:] - 1] = False
    places = np.flatnonzero(real)
    variable = np.repeat(np.arange(len(first) - 1, dtype=np.uint32), np.diff(first))[places]
    left, right, origin = curves.edge[places], curves.edge[places + 1], curves.edge[first[:-1] + 1]
    typical = typical[variable]
    no_left, no_right = np.isinf(left), np.isinf(right)
    low, high = np.where(no_right, 0.0, right), np.where(no_left, 0.0, left)
    if near is not None:
        low, high = np.minimum(low, near[variable]), np.maximum(high, near[variable])
    left = np.where(no_left, low - FAR * typical, left)
    right = np.where(no_right, high + FAR * typical, right)
    origin[variable[no_left]] = left[no_left]
    length = right - left
    if near is not None:
        start = np.clip(near[variable] - left, 0, length)
    else:
        start = np.where(no_left == no_right, length / 2, no_left * length)
        # A piece far longer than that has a bound only for form's sake.
        start = np.where(length > 2 * FAR * typical, np.clip(-left, 0, length), start)
    return Pieces(variable, curves.slope[places], length, start, typical, origin)
