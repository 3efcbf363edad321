"""The course of the primal-dual hybrid gradient method, restarted as in Lu and Yang (2024).

An iteration costs about a hundredth of an interior-point one, and minimum times hardly add to it.
It gets most prices right to a cent, but not to the cost noise, so its result is only an estimate.
"""

import logging
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.screening.stencil import sides_of
from nodu_fast.solvers.submodel import Submodel
from nodu_kernels._support.strips import WIDTH
from nodu_kernels.screening.hybrid_gradient import Side, iterate, restart
from nodu_kernels.simplex.curves import Curves

#: The iterations between two restarts, the restarts in a batch, and the most batches.
ITERATIONS, RESTARTS, MOST_BATCHES = 50, 10, 6
#: It stops once, in a batch, this share of the moving duals kept within that of a typical price.
STEADY_SHARE, STEADY = 0.9, 0.002
#: How far the unknowns are first expected to travel, in typical values and prices.
FIRST_TRAVEL = 0.3
#: An unknown that has not moved is expected to travel this share of the usual distance.
FLOOR = 0.1
#: An unknown rests if its gradient is under this share of the other side's usual distance.
REST = 0.01
#: An optional row's bounds are wider by this share of a typical value, so that it keeps no dual
#: unless it must.
LEEWAY = 4e-4
#: Stands for an infinite bound, and can be multiplied by any step in single precision.
_ENDLESS = 1e20

_log = logging.getLogger(__name__)


class Estimate(NamedTuple):
    values: Floats
    duals: Floats
    #: By row: how far its dual may be off.
    doubt: Floats


class Typical(NamedTuple):
    """The sizes of a problem's numbers, so that no rule depends on its units."""

    power: float
    price: float


def typical_of(curves: Curves, scales: Floats) -> Typical:
    """Medians over a sample of the variables: of the length of their first piece, and of its slope.
    Costs that are only noise or tie-breaks do not count."""
    first, scale = curves.start[:-1:7] + 1, scales[::7]
    with np.errstate(invalid="ignore"):
        lengths = (curves.edge[first + 1] - curves.edge[first]) / scale
    lengths, prices = lengths[(lengths > 0) & (lengths < np.inf)], abs(curves.slope[first]) * scale
    return Typical(*(float(np.median(np.append(n, 1.0))) for n in (lengths, prices[prices > 0.1])))


class _Layout:
    """Where some variables lie in a side. Each series is padded to whole strips, and those without
    an hour are packed into the last few."""

    def __init__(self, members: Integers, hourly: Flags, hours: int) -> None:
        self.members, self.width = members, -(-hours // WIDTH) * WIDTH
        rank = np.argsort(np.argsort(~hourly, kind="stable"))
        self.places = (rank // hours * self.width + rank % hours).astype(np.int32)
        self.size = max(-(-len(members) // hours), 1) * self.width

    def spread(self, numbers: np.ndarray) -> np.ndarray:
        """By series and hour, with zeros between the members."""
        padded = np.zeros(self.size, dtype=numbers.dtype)
        padded[self.places] = numbers
        return padded.reshape(-1, self.width)


class HybridGradient:
    """For the problems of one submodel, each from where the last one ended. The `optional` rows
    seldom bind."""

    def __init__(self, model: Submodel, hours: int, optional: Flags) -> None:
        self._model, self._optional, variables = model, optional, model.variables
        others = np.delete(np.arange(len(model.scales)), variables.logical)
        self._layouts = columns, rows = [
            _Layout(members, members < variables.series * hours, hours)
            for members in (others, variables.logical)
        ]
        entries = model.by_rows[:, others].tocoo()
        places = rows.places[entries.row], columns.places[entries.col]
        matrix = sparse.csr_array((entries.data, places), shape=(rows.size, columns.size))
        pieces = np.diff(variables.curves.start.astype(np.int64)) - 3
        counts = [layout.spread(pieces[layout.members]).max(axis=1) for layout in self._layouts]
        self._sides = sides_of(matrix, hours, counts)

    def estimate(self, typical: Typical) -> Estimate | None:
        """For the curves as they are now. None if the iterates diverge."""
        (columns, rows), (of_columns, of_rows) = self._sides, self._layouts
        self._load(typical)
        batches, steady = 0, False
        while batches < MOST_BATCHES and not steady:
            least, most = rows.point.copy(), rows.point.copy()
            for _ in range(RESTARTS):
                power, price = _usual_travel(columns), _usual_travel(rows)
                restart(columns, rows, of_rows.width, (FLOOR * power, FLOOR * price))
                iterate(columns, rows, of_rows.width, ITERATIONS, (REST * price, REST * power))
                np.minimum(least, rows.point, out=least)
                np.maximum(most, rows.point, out=most)
            if not (np.abs(rows.point).max() < _ENDLESS and np.abs(columns.point).max() < _ENDLESS):
                columns.point[:] = rows.point[:] = 0.0
                return None
            moved = (most - least)[most > least] / rows.unit[most > least]
            steady = bool((moved < STEADY * typical.price).sum() >= STEADY_SHARE * len(moved))
            batches += 1
        _log.debug("first-order estimate: %d iterations", batches * RESTARTS * ITERATIONS)
        values = np.zeros(len(self._model.scales))
        values[of_columns.members] = columns.point[of_columns.places]
        values[of_rows.members] = -(self._model.by_rows @ values)
        duals, doubt = (n[of_rows.places].astype(np.float64) for n in (rows.point, most - least))
        return Estimate(values, duals, doubt)

    def _load(self, typical: Typical) -> None:
        (columns, rows), (of_columns, of_rows) = self._sides, self._layouts
        curves, scales = self._model.variables.curves, self._model.scales
        curves = curves._replace(edge=curves.edge.clip(-_ENDLESS, _ENDLESS))
        row_scales = scales[of_rows.members]
        _copy_curves(curves, of_rows, rows, LEEWAY * typical.power * row_scales * self._optional)
        _copy_curves(curves, of_columns, columns, np.zeros(len(of_columns.members)))
        highest = columns.edge.reshape(-1, of_columns.width)[columns.piece_start[1:] - 1].ravel()
        columns.point[:] = columns.point.clip(columns.lowest, highest)
        columns.unit[of_columns.places] = scales[of_columns.members]
        columns.unit[:] *= columns.lowest < highest
        rows.unit[of_rows.places] = 1 / row_scales
        for side, size in zip(self._sides, typical, strict=True):
            side.anchor[:], side.travel[:] = side.point, FIRST_TRAVEL * size * side.unit


def _copy_curves(curves: Curves, layout: _Layout, side: Side, leeway: Floats) -> None:
    """A curve with fewer pieces than others of its series repeats its last one."""
    first, last = curves.start[layout.members] + 1, curves.start[layout.members + 1] - 3
    side.lowest[layout.places] = curves.edge[first] - leeway
    series = np.repeat(np.arange(len(side.place)), np.diff(side.piece_start))
    rank = np.arange(len(series)) - side.piece_start[series]
    piece = np.minimum(layout.spread(first)[series] + rank[:, None], layout.spread(last)[series])
    side.slope[:] = np.where(piece > 0, curves.slope[piece], 0.0).ravel()
    side.edge[:] = np.where(
        piece > 0, curves.edge[piece + 1] + layout.spread(leeway)[series], 0
    ).ravel()


def _usual_travel(side: Side) -> float:
    """A mean that a few long travels do not sway. A sample is enough."""
    travel, unit = side.travel[::11], side.unit[::11]
    roots = np.sqrt(travel[unit > 0] / unit[unit > 0])
    return max(float(roots.sum() / max(len(roots), 1)) ** 2, 1e-9)
