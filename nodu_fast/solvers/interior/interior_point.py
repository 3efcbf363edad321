"""A primal-dual interior-point method for `A x = 0` with convex, piecewise-linear costs.

Where storage and network limits tie all hours together, a simplex pivot touches thousands of rows.
This method takes a few dozen factorisations instead: Mehrotra's predictor and corrector (1992),
then Gondzio's centring (1996). Its point is only a start, which the simplex takes to a vertex.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats, Integers
from nodu_fast.solvers.interior.normal_equations import NormalEquations
from nodu_fast.solvers.interior.pieces import Pieces
from nodu_fast.solvers.structure import Axis
from nodu_kernels._support.tolerances import (
    COMPLEMENTARITY,
    NEGLIGIBLE_RESIDUAL,
    USEFUL_PROGRESS,
    USEFUL_RESIDUAL,
)
from nodu_kernels.interior import barrier
from nodu_kernels.interior.barrier import Iterate, NewtonSystem

MOST_ITERATIONS = 100
#: It stops after this many iterations without progress: near its goal, and before.
LATE_PATIENCE, PATIENCE = 3, 20
#: The corrector trusts a predictor in full if that could go this share of its way.
TRUSTED = 0.25
#: The share of the way to the nearest bound that a step takes.
DAMPING = 0.97
#: The most centring steps in an iteration, and the gain in step lengths that earns the next.
CENTRINGS, WORTHWHILE = 2, 0.05
#: A piece belongs in the basis if its slacks end above this share of a typical value.
INSIDE = 3e-6
#: At the start, each slack is at least this share of a typical value.
LEAST_SLACK = 0.03


class Point(NamedTuple):
    values: Floats
    duals: Floats
    #: The variables that lie inside a piece, and so belong in a basis.
    inside: Integers
    iteration: int
    #: The mean product of slack and dual, and its share of the first point's.
    complementarity: float
    progress: float
    #: The largest residual of a row.
    residual: float


def best_of(points: Iterator[Point]) -> Point | None:
    """A point near the optimum; None if the problem seems infeasible or too badly scaled."""
    best, history = None, [np.inf] * PATIENCE
    for point in points:
        useful = point.progress < USEFUL_PROGRESS and point.residual < USEFUL_RESIDUAL
        if useful and point.complementarity < min(history):
            best = point
        if best is not None:
            history.append(point.complementarity if useful else np.inf)
            least = min(history)
            patience = LATE_PATIENCE if least < 30 * COMPLEMENTARITY else PATIENCE
            if least < COMPLEMENTARITY or least > 0.7 * min(history[:-patience]):
                break
    return best


class InteriorPoint:
    """For the problems of one matrix. Raises `TooDense` where the factor would not pay."""

    def __init__(self, matrix: sparse.csr_array, rows: Axis | None = None) -> None:
        self.equations = NormalEquations(matrix, rows)
        self._by_rows = sparse.csr_array(self.equations.matrix)
        self._transposed = self.equations.matrix.T

    def points(self, pieces: Pieces, negligible: float = NEGLIGIBLE_RESIDUAL) -> Iterator[Point]:
        """The iterates, until they diverge or there are too many."""
        if len(pieces.slope):
            self._pieces = pieces
            yield from self._iterates(self._start(), 0.0, negligible)

    def _iterates(
        self, point: Iterate, rest: Floats | float, negligible: float, progress: float = 1.0
    ) -> Iterator[Point]:
        """`progress` is that of the first point."""
        pieces, order = self._pieces, self.equations.order
        variable, slope, length = pieces[:3]
        self._system = system = NewtonSystem(variable, *np.zeros((5, len(slope))))
        self._steps = [Iterate(*np.zeros((4, len(slope)))) for _ in range(2)]
        duals, place = np.zeros(len(order)), np.argsort(order)
        mending, least = True, np.inf
        for iteration in range(MOST_ITERATIONS):
            values = self._totals(point.filled, pieces.origin)
            products = barrier.prepare(point, slope, length, self._transposed @ duals, system)
            self._lacking = -rest - self._by_rows @ values
            residual = max(self._lacking.max(), -self._lacking.min())
            if not products + residual < 1e25:
                return
            if iteration == 0:
                first = products / progress
            inside = np.zeros(0, dtype=np.int64)
            if products < USEFUL_PROGRESS * first:
                inside = np.flatnonzero(np.bincount(variable[self._room(point) > 0]))
            measures = products / (2 * len(slope)), products / first, residual
            yield Point(values, duals[place], inside, iteration, *measures)
            mending &= not 0.8 * least <= residual < negligible
            self._lacking *= mending or residual > negligible
            least = min(least, residual)
            with np.errstate(all="ignore"):
                duals = duals + self._advance(point, products)[0]

    def _room(self, point: Iterate) -> Floats:
        """By piece: how far it is from its nearer end, or 0 unless it is inside."""
        room = np.minimum(point.filled, point.spare)
        return room * (room > np.minimum(INSIDE * self._pieces.typical, self._pieces.length / 100))

    def _totals(self, by_piece: Floats, totals: Floats | None = None) -> Floats:
        totals = np.zeros(len(self._pieces.origin)) if totals is None else totals.copy()
        barrier.add_by_variable(self._pieces.variable, by_piece, totals)
        return totals

    def _start(self) -> Iterate:
        """Values that are moved onto the rows by least squares, with slacks of a typical size."""
        variable, slope, length, filled, typical, origin = self._pieces
        room = np.minimum(length / 2, typical)
        self.equations.factorise(self._totals(room**2))
        move = self.equations.solve(-(self._by_rows @ self._totals(filled, origin)))
        filled = filled + room**2 * (self._transposed @ move)[variable]
        least = LEAST_SLACK * typical
        filled, spare = np.maximum(filled, least), np.maximum(length - filled, least)
        product = 1 + 2 * (np.abs(slope) * typical).mean()
        return Iterate(filled, spare, product / filled, product / spare)

    def _advance(self, point: Iterate, products: float) -> tuple[Floats, float]:
        """Take one step. Return that of the duals, and its primal and dual lengths summed."""
        self.equations.factorise(self._totals(self._system.weight))
        step, trial = self._steps
        _, primal, dual = self._newton(point, step)
        left = barrier.products_after(point, step, primal, dual)
        target = (left / products) ** 3 * products / (2 * len(point.filled))
        trust = min(1.0, (primal * dual) ** 0.5 / TRUSTED)
        barrier.correct(point, step, target, trust, self._system)
        dual_step, primal, dual = self._newton(point, step)
        for _ in range(CENTRINGS):
            if min(primal, dual) > 0.9:
                break
            longer = min(1.0, 1.3 * primal + 0.2), min(1.0, 1.3 * dual + 0.2)
            barrier.recentre(point, step, *longer, target, self._system)
            centred = self._newton(point, trial)
            gain = centred[1] + centred[2] - primal - dual
            if gain > 0:
                (dual_step, primal, dual), step, trial = centred, trial, step
            if gain < WORTHWHILE:
                break
        barrier.advance(point, step, DAMPING * primal, DAMPING * dual)
        return DAMPING * dual * dual_step, primal + dual

    def _newton(self, point: Iterate, step: Iterate) -> tuple[Floats, float, float]:
        """Fill the step towards the duals aimed at. Return that of the rows' duals, and the
        longest primal and dual steps."""
        barrier.move_at_fixed_prices(point, self._system, step.filled)
        duals = self.equations.solve(self._lacking - self._by_rows @ self._totals(step.filled))
        primal, dual = barrier.complete(point, self._system, self._transposed @ duals, step)
        return duals, primal, dual
