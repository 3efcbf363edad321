"""The small problem that is left once an estimate has settled most of a large one.

A piece of a curve is *settled*, full or empty, if no duals within the estimate's doubts would make
it worth moving. A row drops out, at its estimated dual, if it is idle or all its variables are
settled. The dual of each other row is held in a *box*, so narrow that every settled piece stays
right (Marsten, Hogan and Blankenship, 1975). For that, the row may be broken at the prices of the
box's two walls. An optimum that breaks no row, kept or dropped, is thus one of the whole problem.
"""

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.interior.interior_point import Point
from nodu_fast.solvers.interior.pieces import Pieces, pieces_of
from nodu_fast.solvers.screening.hybrid_gradient import Estimate
from nodu_fast.solvers.simplex.basis import compressed
from nodu_fast.solvers.submodel import Submodel
from nodu_kernels._support.tolerances import SIMPLEX_VALUE
from nodu_kernels.screening.settling import Settled, settle
from nodu_kernels.simplex.curves import Curves

#: How far a row may be broken, in typical values.
GIVE = 100.0
#: No wall is more than this many doubts away: a dual that has far to go blocks the steps.
FARTHEST = 50.0


class Restriction:
    """Its variables are the `free` ones, then the amount by which each kept row is broken. Its
    costs are reduced costs, so its duals are changes to the estimate's.

    The `wanted` rows are kept in any case. `typical` is a typical value in MW.
    """

    def __init__(
        self, model: Submodel, estimate: Estimate, idle: Flags, wanted: Flags, typical: float
    ) -> None:
        self._model, self._duals, variables = model, estimate.duals, model.variables
        logical, matrix = variables.logical, model.by_rows
        settled = Settled(*np.empty((5, matrix.shape[1])))
        doubt = estimate.doubt * ~idle
        settle(variables.curves, compressed(variables.matrix), estimate.duals, doubt, settled)
        free, least, most = settled.least < settled.most, settled.least, settled.most
        free_logicals, free[logical] = free[logical], False
        self._values = np.where(free, 0.0, least)
        self._values[logical] = 0.0
        # The bounds that a row's logical and its settled variables leave to its free ones.
        rest = matrix @ self._values
        lower, upper = -most[logical] - rest, -least[logical] - rest

        touched = np.zeros(len(logical), dtype=bool)
        touched[variables.matrix[:, np.flatnonzero(free)].indices] = True
        kept = wanted | np.where(touched, ~idle, np.maximum(lower, -upper) > SIMPLEX_VALUE)
        free[logical] = free_logicals & kept
        self._values[logical] = np.where(kept & ~free_logicals, least[logical], 0.0)
        self._rows, self._free = np.flatnonzero(kept), np.flatnonzero(free)
        watched = np.flatnonzero(touched & ~kept)
        self._watched = matrix[watched][:, self._free], lower[watched], upper[watched]
        #: The rows that a point may break: the kept ones, then some idle ones.
        self.checked: Integers = np.r_[self._rows, watched]

        rows = matrix[self._rows]
        self.matrix = sparse.hstack([rows[:, self._free], sparse.eye_array(rows.shape[0])], "csr")
        #: What the settled variables add to each row.
        self.rest: Floats = rows @ self._values
        sizes, values = typical * model.scales, estimate.values[self._free]
        own = pieces_of(
            _unsettled(variables.curves, settled, self._free), sizes[self._free], values
        )
        walls = _walls(rows, settled, estimate.doubt[self._rows])
        self.pieces = _with_walls(own, walls, sizes[logical[self._rows]])

    def excess(self, point: Point) -> Floats:
        """By how many MW each `checked` row is broken."""
        values, broken = np.split(point.values, [len(self._free)])
        rows, lower, upper = self._watched
        activity = rows @ values
        excess = np.r_[np.abs(broken), np.maximum(lower - activity, activity - upper)]
        return excess / self._model.scales[self._model.variables.logical[self.checked]]

    def expanded(self, point: Point) -> Point:
        """As a point of the whole problem. The logicals of dropped rows take what those lack."""
        values, duals = self._values.copy(), self._duals.copy()
        values[self._free] = point.values[: len(self._free)]
        duals[self._rows] += point.duals
        dropped = np.delete(self._model.variables.logical, self._rows)
        values[dropped] -= np.delete(self._model.by_rows @ values, self._rows)
        inside = self._free[point.inside[point.inside < len(self._free)]]
        return point._replace(values=values, duals=duals, inside=np.r_[dropped, inside])


def _unsettled(curves: Curves, settled: Settled, chosen: Integers) -> Curves:
    """The chosen curves without their settled pieces, and with reduced costs for slopes."""
    sizes = (curves.start[chosen + 1] - curves.start[chosen]).astype(np.int64)
    start, of = np.r_[0, np.cumsum(sizes)], np.repeat(chosen, sizes)
    places = np.arange(start[-1]) + np.repeat(curves.start[chosen] - start[:-1], sizes)
    edge = curves.edge[places].clip(settled.least[of], settled.most[of])
    return curves._replace(start=start, edge=edge, slope=curves.slope[places] - settled.price[of])


def _walls(rows: sparse.csr_array, settled: Settled, doubt: Floats) -> Floats:
    """How far each row's dual may rise, and fall. A variable's rows share what its price can take,
    in proportion to their doubts."""
    of = rows.indices
    shares = np.array([settled.rise[of], settled.fall[of]]) / (doubt @ abs(rows))[of]
    shares = np.minimum.reduceat(np.where(rows.data > 0, shares, shares[::-1]), rows.indptr[:-1], 1)
    return np.minimum(shares, FARTHEST) * doubt


def _with_walls(pieces: Pieces, walls: Floats, typical: Floats) -> Pieces:
    """Add a variable for each row, which is 0 unless the row's dual is at a wall."""
    length, (rise, fall) = GIVE * typical, walls
    added = Pieces(
        variable=np.tile(len(pieces.origin) + np.arange(len(length), dtype=np.uint32), 2),
        slope=np.r_[-fall, rise],
        length=np.tile(length, 2),
        start=np.r_[length, 0 * length],
        typical=np.tile(typical, 2),
        origin=-length,
    )
    return Pieces(*map(np.concatenate, zip(pieces, added, strict=True)))
