"""A large problem in three steps: a first-order method estimates the optimum, the interior point
solves what that leaves in doubt, and the simplex goes on to a vertex."""

import logging
from contextlib import suppress

import numpy as np

from nodu_fast.formulation.compiled import Compiled, Vectors
from nodu_fast.model.component import Flags
from nodu_fast.solvers.backends.highs import bounded_rows
from nodu_fast.solvers.interior.normal_equations import TooDense
from nodu_fast.solvers.screening.hybrid_gradient import HybridGradient, typical_of
from nodu_fast.solvers.screening.rounds import Rounds
from nodu_fast.solvers.simplex.lazy_rows import LazyRows
from nodu_fast.solvers.solution import Solution
from nodu_fast.solvers.status import Answer, Status
from nodu_fast.solvers.structure import Structure
from nodu_fast.solvers.submodel import Submodel

PATH = "screened interior point"
#: The simplex may take this much work for each row, and that much in any case.
WORK_PER_ROW, LEAST_WORK = 1000, 1e8

_log = logging.getLogger(__name__)


class ScreenedPath:
    """For the problems of one structure. Each estimate starts from the last."""

    def __init__(self, compiled: Compiled, structure: Structure) -> None:
        self._structure, self._rows = structure, LazyRows(compiled, structure)
        self._optional = compiled.lazy | structure.rows_of("minimum up time")
        self._model: Submodel | None = None

    def solve(self, vectors: Vectors) -> Answer:
        model = self._holding(self._structure.rows.whole_objects(bounded_rows(vectors)))
        if not (np.isfinite(vectors.cost).all() and model.load(self._rows.program(vectors))):
            return Answer(PATH, Status.STALLED, "its bounds cross, or it is unbounded")
        if not self._optimise(model):
            return Answer(PATH, Status.STALLED, "it found no optimum")
        values, duals, pivots = model.columns(), model.duals(), model.simplex.pivots
        del model.simplex  # the next solve needs its memory, and not its basis
        broken = self._rows.to_add(model.held, values, duals)
        if broken is not None or not self._rows.accept(values, duals):
            return Answer(PATH, Status.FAILED_CHECK)
        solution = Solution(values=values, duals=duals, iterations=pivots)
        return Answer(PATH, Status.OPTIMAL, solution=solution)

    def _holding(self, bounded: Flags) -> Submodel:
        """Every object whose rows have had a bound in some period."""
        if self._model is None or (bounded & ~self._model.held).any():
            structure, held = (
                self._structure,
                bounded | (self._model.held if self._model else False),
            )
            self._model = Submodel(structure, held, structure.rows_of("balance"))
            self._first_order = HybridGradient(self._model, structure.hours, self._optional[held])
        return self._model

    def _optimise(self, model: Submodel) -> bool:
        typical, point = typical_of(model.variables.curves, model.scales), None
        if (estimate := self._first_order.estimate(typical)) is not None:
            with suppress(TooDense):
                point = Rounds(model, estimate, self._optional[model.held], typical).optimum()
        if point is None:
            return False
        model.start_at_point(point)
        solved = model.simplex.polish(LEAST_WORK + WORK_PER_ROW * len(point.duals))
        _log.debug("simplex cleanup: %d pivots, work %d", model.simplex.pivots, model.simplex.work)
        return solved
