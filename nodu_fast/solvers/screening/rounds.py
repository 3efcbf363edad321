"""From an estimate to the optimum: solve its restriction, and widen it where it is too narrow."""

import logging
from collections.abc import Iterator

import numpy as np

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.interior.interior_point import Point, best_of
from nodu_fast.solvers.interior.warm_start import WarmInteriorPoint
from nodu_fast.solvers.screening.hybrid_gradient import Estimate, Typical
from nodu_fast.solvers.screening.restriction import Restriction
from nodu_fast.solvers.submodel import Submodel

# Prices and values here are shares of typical ones.

MOST_ROUNDS = 12
#: Every dual is in doubt by this much more than it has lately moved.
LEAST_DOUBT = 0.003
#: Within this many hours of a broken row, a dual is in doubt by this much, and an idle row with
#: less than this slack wakes. All three grow with each round.
NEARBY, ADDED_DOUBT, TIGHT = 6, 0.03, 0.01
#: A broken row may hold back the price of a whole region. So every dual is in doubt by as much as
#: it has moved, times this for each earlier round.
ONWARD = 8.0
#: Under this work of a factorisation for each row, one broken idle row wakes all those of up to
#: this many entries.
CHEAP, LONG_ROW = 400, 30
#: The product of slack and dual at which the interior point starts, at first and in later rounds.
FIRST_PRODUCT, LATER_PRODUCT = 1e-5, 1e-6
#: An interior point breaks every row by about its complementarity over the price of a wall. At the
#: first of these prices a row is suspect, and at the second it is broken in earnest.
SUSPECT, EARNEST = 5e-4, 1e-6
#: The simplex mends a row that is broken by less than this in a pivot or two.
HARMLESS = 4e-6
#: Rows are checked once the complementarity is under this.
FIRST_CHECK = 3e-8

_log = logging.getLogger(__name__)


class Rounds:
    """For a loaded submodel. Of its `optional` rows, those without a dual start *idle*: left out,
    but watched."""

    def __init__(
        self, model: Submodel, estimate: Estimate, optional: Flags, typical: Typical
    ) -> None:
        self._model, self._typical = model, typical
        row_scales = model.scales[model.variables.logical]
        self._power, self._price = typical.power * row_scales, typical.price / row_scales
        self._idle = optional | (self._slack(estimate.values) == np.inf)
        self._idle &= (estimate.duals == 0) & (estimate.doubt == 0)
        self._wanted = np.arange(len(row_scales)) == 0  # a restriction needs a row
        self._idle &= ~self._wanted
        self._estimate = estimate._replace(doubt=estimate.doubt + LEAST_DOUBT * self._price)

    def optimum(self) -> Point | None:
        """A point near the optimum, if one is found. Raises `TooDense`."""
        for done in range(MOST_ROUNDS):
            point = self._solve(LATER_PRODUCT if done else FIRST_PRODUCT)
            if point is None or not len(self._suspects):
                return point
            self._widen(point, done)
        return None

    def _solve(self, product: float) -> Point | None:
        """The restriction's optimum, or the first point that shows some `_suspects`."""
        power, price = self._typical
        small = Restriction(self._model, self._estimate, self._idle, self._wanted, power)
        interior = WarmInteriorPoint(small.matrix, small.pieces, small.rest, power * price)
        self._cheap = interior.equations.work < CHEAP * len(small.rest)
        self._suspects: Integers = np.zeros(0, dtype=np.int64)
        best = best_of(self._while_unbroken(small, interior.points_from(product)))
        if (point := self._last if len(self._suspects) else best) is None:
            return None
        counts = len(small.rest), point.iteration, len(self._suspects)
        _log.debug("interior point on %d rows: %d iterations, %d rows broken", *counts)
        return small.expanded(point)

    def _while_unbroken(self, small: Restriction, points: Iterator[Point]) -> Iterator[Point]:
        power, price = self._typical
        for point in points:
            self._last = point
            if point.complementarity < FIRST_CHECK * power * price:
                excess = small.excess(point) - HARMLESS * power - 3 * point.residual
                if excess.max() * EARNEST * price > point.complementarity:
                    self._suspects = small.checked[excess * SUSPECT * price > point.complementarity]
                    return
            yield point

    def _widen(self, point: Point, done: int) -> None:
        idle, suspects, slack = self._idle, self._suspects, self._slack(point.values)
        near = np.zeros_like(idle)
        near[suspects] = True
        near = self._model.axis.widened(near, NEARBY * 2**done)
        if done:  # the error was not local: go on to the rows that share variables
            shared = np.unique(self._model.by_rows[near].indices)
            near[self._model.variables.matrix[:, shared].indices] = True
        # Where optima tie, the interior point would break other idle rows in each round.
        if self._cheap and idle[suspects].any():
            idle &= (slack == np.inf) | (np.diff(self._model.by_rows.indptr) > LONG_ROW)
        idle &= ~(near & (slack < TIGHT * 4**done * self._power))
        self._wanted[suspects], idle[suspects] = True, False
        moved = np.abs(point.duals - self._estimate.duals)
        doubt = np.maximum(self._estimate.doubt, ONWARD**done * moved)
        doubt[near] = np.maximum(3 * doubt, ADDED_DOUBT * 2**done * self._price)[near]
        self._estimate = Estimate(point.values, point.duals, doubt)

    def _slack(self, values: Floats) -> Floats:
        curves, logical = self._model.variables.curves, self._model.variables.logical
        lower = curves.edge[curves.start[logical] + 1]
        upper = curves.edge[curves.start[logical + 1] - 2]
        return np.minimum(values[logical] - lower, upper - values[logical])
