"""Any linear problem on our kernels: the dual simplex from the last basis, or from the point of
the interior-point method where that is less work.

Work is counted, never timed, so the same problems always take the same course.
"""

import logging

import numpy as np

from nodu_fast.formulation.compiled import Compiled, Vectors
from nodu_fast.model.component import Floats
from nodu_fast.solvers.backends.highs import bounded_rows
from nodu_fast.solvers.interior.interior_point import best_of
from nodu_fast.solvers.simplex.lazy_rows import LazyRows
from nodu_fast.solvers.solution import Solution
from nodu_fast.solvers.status import Answer, Status
from nodu_fast.solvers.structure import Structure
from nodu_fast.solvers.submodel import LAST_RESORT, Submodel
from nodu_kernels._support.tolerances import REDUCED_COST

SIMPLEX, INTERIOR = "sparse simplex", "interior point"
#: After a warm simplex has lost, the interior point takes this many such problems straight away.
RESPITE = 26
#: Cost noise moves a slope by less than this from one period to the next.
COST_NOISE_BAND = 1e-2
#: A lazy row of up to this many entries hardly fills the interior point's factor. Once it has taken
#: this share of an interior-point solve to mend such rows, they are held from the start.
SHORT_ROW, DEAR = 14, 0.1

_log = logging.getLogger(__name__)


class _Stalled(Exception):
    """Its text is the reason."""


class SparsePath:
    """For the problems of one structure. It remembers which method was quicker, apart for a new
    period and for the same period with other bounds."""

    def __init__(self, compiled: Compiled, structure: Structure) -> None:
        self._structure, self._lazy = structure, compiled.lazy
        self._lazy_rows = LazyRows(compiled, structure)
        self._reported = structure.rows_of("balance")
        #: The rows that every submodel holds. A basis needs at least one.
        self._needed = structure.rows.owner == 0
        self._short = np.diff(compiled.matrix.indptr) <= SHORT_ROW
        #: The submodel on which the interior point starts, and the one with the last basis.
        self._fresh: Submodel | None = None
        self._last: Submodel | None = None
        self._last_cost: Floats | None = None
        self._respite = {True: 0, False: 0}

    def solve(self, vectors: Vectors, new_period: bool = True) -> Answer:
        self._needed |= self._structure.rows.whole_objects(bounded_rows(vectors) & ~self._lazy)
        self._program, self._path, self._pivots = self._lazy_rows.program(vectors), SIMPLEX, 0
        try:
            values, duals = self._with_lazy_rows(self._first_optimum(new_period))
            if self._lazy_rows.accept(values, duals):
                solution = Solution(values=values, duals=duals, iterations=self._pivots)
                return Answer(self._path, Status.OPTIMAL, solution=solution)
            answer = Answer(self._path, Status.FAILED_CHECK)
        except _Stalled as error:
            answer = Answer(self._path, Status.STALLED, str(error))
        # The bases may be what went wrong.
        self._fresh = self._last = None
        self._respite = {True: 0, False: 0}
        return answer

    def _first_optimum(self, new_period: bool) -> Submodel:
        """A submodel, solved by the method that promises the least work."""
        cost, last = self._program.cost, self._last
        if not np.isfinite(cost).all():
            raise _Stalled("a cost is not finite")
        same_costs = self._last_cost is not None and np.array_equal(cost, self._last_cost)
        self._last_cost, self._last = cost, None
        self._respite[new_period] -= 1
        if self._respite[new_period] < 0:
            if last is not None and (self._needed & ~last.held).any():
                last = None
            model = self._loaded(last or self._fresh_submodel())
            if self._by_simplex(model, REDUCED_COST if same_costs else COST_NOISE_BAND):
                return model
            self._respite[new_period] = 0 if last is None else RESPITE
        return self._by_interior_point(self._loaded(self._fresh_submodel()))

    def _with_lazy_rows(self, model: Submodel) -> tuple[Floats, Floats]:
        """The values and duals, once the submodel has grown by every row that they broke."""
        while True:
            values, duals = model.columns(), model.duals()
            if (broken := self._lazy_rows.to_add(model.held, values, duals)) is None:
                break
            larger = self._loaded(Submodel(self._structure, model.held | broken, self._reported))
            larger.start_at_basis_of(model)
            model = larger
            if not self._by_simplex(model):
                model = self._by_interior_point(model)
            elif model.simplex.work < DEAR * model.least_interior_work:
                continue
            self._needed |= broken & self._short
        self._last = model
        return values, duals

    def _fresh_submodel(self) -> Submodel:
        if self._fresh is None or (self._needed & ~self._fresh.held).any():
            self._fresh = Submodel(self._structure, self._needed.copy(), self._reported)
        return self._fresh

    def _loaded(self, model: Submodel) -> Submodel:
        if not model.load(self._program):
            raise _Stalled("its bounds cross, or it is unbounded")
        return model

    def _by_simplex(self, model: Submodel, band: float = REDUCED_COST) -> bool:
        """For as long as it promises to be less work than the interior point."""
        solved = model.simplex.optimise(model.least_interior_work, band, model.interior_work)
        self._count(SIMPLEX, model, solved)
        return solved

    def _by_interior_point(self, model: Submodel) -> Submodel:
        """That submodel, solved."""
        if point := model.interior and best_of(model.interior.points(model.pieces())):
            self._path = INTERIOR
            model.start_at_point(point)
            solved = model.simplex.polish(LAST_RESORT * model.interior_work())
            self._count(f"{INTERIOR} ({point.iteration} iterations)", model, solved)
            if solved:
                return model
        raise _Stalled("it found no optimum")

    def _count(self, method: str, model: Submodel, solved: bool) -> None:
        pivots, end = model.simplex.pivots, "solved" if solved else "stopped"
        self._pivots += pivots
        size = f"{model.held.sum()} rows, {pivots} pivots, work {model.simplex.work}"
        _log.debug("%s %s: %s", method, end, size)
