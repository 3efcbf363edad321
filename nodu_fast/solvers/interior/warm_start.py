"""The interior-point method from an estimate of the optimum, in about half the iterations."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats
from nodu_fast.solvers.interior.interior_point import InteriorPoint, Point
from nodu_fast.solvers.interior.pieces import Pieces
from nodu_kernels._support.tolerances import CHOLESKY_SHIFT, COMPLEMENTARITY, ROUNDED_RESIDUAL
from nodu_kernels.interior.barrier import Iterate

#: A piece that could go either way starts with this many typical values of slack for each typical
#: price of its dual.
EVEN = 10.0
#: A step is blocked if its primal and dual lengths sum to less than this. After two in a row the
#: products are raised by that factor: this often, and not under that share of the worth.
BLOCKED, LIFT, MOST_LIFTS, TOO_LATE = 0.3, 20.0, 5, 1e-8
#: The weight of a piece that is at its end, in the last least-squares step, in typical values.
AT_REST = 1e-10


class WarmInteriorPoint(InteriorPoint):
    """For `A x + rest = 0`, if the pieces start near the optimum and its duals are held near 0.

    `worth` is the cost of a typical value at a typical price.
    """

    def __init__(
        self, matrix: sparse.csr_array, pieces: Pieces, rest: Floats, worth: float
    ) -> None:
        super().__init__(matrix)
        self.equations.shift = CHOLESKY_SHIFT
        self._pieces, self._rest, self._worth = pieces, rest[self.equations.order], worth
        self._blocked = self._lifts = 0

    def points_from(self, share: float) -> Iterator[Point]:
        """The iterates, from products of slack and dual that are this share of the worth."""
        start, slope = self._pieces.start, self._pieces.slope
        duals = np.maximum(slope, 1e-30), np.maximum(-slope, 1e-30)
        iterate = Iterate(start.copy(), self._pieces.length - start, *duals)
        self._lift(iterate, share * self._worth)
        for point in self._iterates(iterate, self._rest, ROUNDED_RESIDUAL, share):
            last = point.complementarity < COMPLEMENTARITY
            yield point._replace(values=self._rounded(iterate)) if last else point

    def _lift(self, point: Iterate, product: float) -> None:
        """Raise the smaller of each slack and its dual, or both, to reach that product."""
        even = (EVEN * product / self._worth) ** 0.5 * self._pieces.typical
        for slack, dual in (point.filled, point.lower_dual), (point.spare, point.upper_dual):
            np.maximum(slack, np.minimum(even, product / dual), out=slack)
            np.maximum(dual, product / slack, out=dual)

    def _advance(self, point: Iterate, products: float) -> tuple[Floats, float]:
        """Steps are blocked where the estimate was far off, until the point has more room."""
        dual_step, lengths = super()._advance(point, products)
        self._blocked = (self._blocked + 1) * (lengths < BLOCKED)
        product = products / (2 * len(point.filled))
        if self._blocked == 2 and self._lifts < MOST_LIFTS and product > TOO_LATE * self._worth:
            self._lift(point, LIFT * product)
            self._blocked, self._lifts = 0, self._lifts + 1
        return dual_step, lengths

    def _rounded(self, point: Iterate) -> Floats:
        """The values with the pieces that are not inside at their ends, and the others moved back
        onto the rows by least squares (Ye, 1992). A basis would magnify that small gap."""
        room, ends = self._room(point), self._pieces.length * (point.filled > point.spare)
        values = self._totals(np.where(room > 0, point.filled, ends), self._pieces.origin)
        weights = self._totals(room)
        self.equations.factorise(weights + self._totals(AT_REST * self._pieces.typical))
        for _ in range(4):
            duals = self.equations.solve(-self._rest - self._by_rows @ values)
            values += weights * (self._transposed @ duals)
        return values
