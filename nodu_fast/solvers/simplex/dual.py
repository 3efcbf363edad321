"""The course of a solve by the sparse dual simplex: start, pivot, refactorise, verify."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.simplex.basis import SparseBasis, aligned, compressed
from nodu_fast.solvers.simplex.variables import Variables
from nodu_kernels._support.tolerances import (
    DUAL_INDIFFERENCE,
    FEASIBILITY,
    REDUCED_COST,
    SIMPLEX_VALUE,
)
from nodu_kernels.simplex.sparse import dual_simplex as kernel
from nodu_kernels.simplex.sparse.dual_ratio_test import BREAKPOINT, PRICED, RatioTest
from nodu_kernels.simplex.sparse.lu_update import Sparse

#: The work between two factorisations, for each row; one costs about a tenth of that.
WORK_PER_ROW, LEAST_INTERVAL = 50, 10_000
#: It gives up when rounding has stopped it more often than this.
SETBACKS = 8
#: The rows of a large basis, and the solves that estimate its steepest-edge weights.
LARGE_BASIS, PROBES = 20_000, 4


class DualSimplex:
    """Optimises the curves of `variables`, each time from the last basis.

    The duals of the `reported` rows end at a vertex, as other solvers' do. Those of the other rows
    are optimal too, but may stay between vertices, which saves a pivot for each.
    """

    def __init__(self, variables: Variables, by_rows: sparse.csr_array, reported: Flags) -> None:
        self._matrix, self._curves = variables.matrix, variables.curves
        self._by_rows = compressed(by_rows)
        self._basis = SparseBasis(self._matrix, variables.logical)
        count, nodes = self._matrix.shape[1], len(self._basis.factors.node) + 2
        self._test = RatioTest(
            priced=aligned(count, PRICED),
            touched=np.zeros(count + 2, dtype=np.uint32),
            breakpoints=np.zeros(count, dtype=BREAKPOINT),
            pivot=np.zeros(1),
        )
        # A count that is put back within its bounds moves the rows by the size of its units.
        largest = np.maximum.reduceat(
            np.append(np.abs(self._matrix.data), 0.0), self._matrix.indptr[:-1]
        )
        self._state = kernel.DualState(
            tolerance=np.minimum(SIMPLEX_VALUE, FEASIBILITY / 4 / np.maximum(largest, 1.0)),
            basic=aligned(count, kernel.BASIC),
            queue=np.zeros(count + kernel.LEVELS, dtype=kernel.QUEUED),
            progress=np.zeros(1, dtype=kernel.PROGRESS),
            to_vertex=np.zeros(count, dtype=bool),
            spike=Sparse(np.zeros(nodes, dtype=np.uint32), np.zeros(nodes)),
            row=Sparse(np.zeros(nodes, dtype=np.uint32), np.zeros(nodes)),
        )
        self._state.basic["weight"] = 1.0
        self._state.to_vertex[variables.logical[reported]] = True
        #: Whether variables that tie may stay as they are, between their bounds.
        self.keeps_ties = False
        #: A basic variable keeps a price that is this near to its slope.
        self._kept_gap = 0.0
        self.duals: Floats = np.zeros(len(reported))

    @property
    def pivots(self) -> int:
        """Of the last solve."""
        return int(self._state.progress[0]["pivots"])

    @property
    def work(self) -> int:
        """The entries that the last solve touched."""
        return int(self._state.progress[0]["work"])

    def start_from(
        self, values: Floats, duals: Floats, inside: Integers, weights: Floats | float = 1.0
    ) -> None:
        """Take a point near the optimum, and a basis from the variables that are inside a piece."""
        self.duals = duals.copy()
        self._curves.value[:], self._curves.price[:] = values, self._matrix.T @ duals
        self._basis.factorise(inside)
        self._state.basic["weight"] = 1.0
        self._state.basic["weight"][inside] = weights

    def basis(self) -> tuple[Integers, Floats]:
        """The basic variables, and their steepest-edge weights."""
        basics = self._basis.variables
        return basics, self._state.basic["weight"][basics]

    def reactions(self, moves: Floats) -> tuple[Integers, Floats]:
        """The basic variables, and how far they must move if the others do."""
        basics = self._basis.variables
        return basics, -self._basis.solve(self._matrix @ moves, basics)

    def optimise(
        self, budget: float, band: float = REDUCED_COST, more: Callable[[], float] = lambda: 0.0
    ) -> bool:
        """False if there seems to be no optimum, or none within the `budget` of work.

        `more` gives a larger budget that is dear to compute, and is asked only if needed.
        A basic variable starts on a piece whose slope is within `band` of its last price.
        """
        basis, basic, progress = self._basis, self._state.basic, self._state.progress[0]
        progress["pivots"] = progress["work"] = setbacks = 0
        accurate = self._recompute(band)
        while setbacks < SETBACKS:
            pivots, work = self.pivots, self.work
            status = kernel.iterate(
                self._curves,
                basis.columns,
                self._by_rows,
                basis.factors,
                self._test,
                self._state,
                work + int(WORK_PER_ROW * len(self.duals)) + LEAST_INTERVAL,
            )
            if status == kernel.OPTIMAL and self.pivots == pivots:
                if accurate:
                    return True
                status = kernel.INACCURATE
            basics = basis.variables
            self._curves.value[basics] = basic["value"][basics]
            if status == kernel.INTERRUPTED:
                expected = self.work + self._work_left(basics, pivots, work)
                # The first pivots are a poor guide, so part of the budget is spent in any case.
                expected = min(expected / 1.5, 3 * self.work)
                if expected > budget and expected > more():
                    break
                if not basis.factors.counts[0]["lower_edges"]:
                    continue
            if status != kernel.OPTIMAL:
                basis.factorise(basics)
                new = basis.variables
                if status == kernel.INTERRUPTED and np.array_equal(basics, new):
                    continue
                new = np.setdiff1d(new, basics, assume_unique=True)
                self._curves.price[new] = self._test.priced["price"][new]
            setbacks += 1
            accurate = self._recompute(REDUCED_COST)
        return False

    def polish(self, budget: float) -> bool:
        """Optimise from an interior point. A large basis may be nearly singular, and magnify the
        small gaps between that point's prices and the slopes. So there the prices stay while they
        are right within the tolerance, and exact ones replace them only if no value must move."""
        if len(self.duals) < LARGE_BASIS:
            return self.optimise(budget)
        # Steepest-edge weights, estimated by random probes. From weights of 1, each infeasible
        # variable would need a solve of its own before the first pivot.
        basics, random, curves = self._basis.variables, np.random.default_rng(0), self._curves
        probes = [self._basis.solve(r, basics) for r in random.random((PROBES, len(basics))) - 0.5]
        self._state.basic["weight"][basics] = 12 * np.square(probes).mean(axis=0) + 1e-8
        self._kept_gap = REDUCED_COST / 2
        solved = self.optimise(budget, self._kept_gap)
        self._kept_gap, kept = 0.0, (self.duals.copy(), curves.value.copy(), curves.price.copy())
        self._reprice(REDUCED_COST)
        if (curves.value != kept[1]).any():
            self.duals, curves.value[:], curves.price[:] = kept
        return solved

    def _work_left(self, basics: Integers, pivots: int, work: int) -> float:
        """A pivot for each infeasible variable, as dear as those since these counts were taken."""
        basic = self._state.basic[basics]
        excess = np.maximum(basic["lower"] - basic["value"], basic["value"] - basic["upper"])
        infeasible = np.count_nonzero(excess > SIMPLEX_VALUE)
        return infeasible * (self.work - work) / max(self.pivots - pivots, infeasible / 10, 1)

    def _reprice(self, band: float) -> None:
        """The duals from the basis, and the nonbasic values from the duals."""
        basis, curves, basic = self._basis, self._curves, self._state.basic
        basics = basis.variables
        prices = curves.price[basics]
        kernel.choose_pieces(curves, basics, basic, band)
        slopes = curves.price[basics]
        prices = np.where(abs(slopes - prices) < self._kept_gap, prices, slopes)
        if self._kept_gap:  # solving for the change alone adds no rounding to the duals that stay
            self.duals += basis.solve_transposed(
                prices - (self.duals @ self._matrix)[basics], basics
            )
        else:
            self.duals = basis.solve_transposed(prices, basics)
        curves.price[:] = self._matrix.T @ self.duals
        curves.price[basics] = prices
        band = max(self._kept_gap, DUAL_INDIFFERENCE)
        kernel.place_nonbasics(curves, self._test, basis.factors.node_of, not self.keeps_ties, band)

    def _recompute(self, band: float) -> bool:
        """That, and then the basic values. False if the factors are too worn to meet the rows."""
        self._reprice(band)
        basis, curves, basics = self._basis, self._curves, self._basis.variables
        residual = self._matrix @ curves.value
        # While polishing, the basis may be nearly singular, so what the check allows is left.
        negligible = FEASIBILITY / 4 if self._kept_gap else SIMPLEX_VALUE / 100
        for _ in range(2):
            if (off := np.abs(residual) > negligible).any():
                curves.value[basics] -= basis.solve(
                    residual * off if self._kept_gap else residual, basics
                )
                residual = self._matrix @ curves.value
        self._state.basic["value"][basics] = curves.value[basics]
        return bool(np.abs(residual).max() < FEASIBILITY / 2)
