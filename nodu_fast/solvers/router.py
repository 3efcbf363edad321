"""Which path takes a problem. The quickest that suits it is tried first, and HiGHS last."""

import logging
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nodu_fast.formulation.compiled import Compiled, Vectors
from nodu_fast.model.component import Floats
from nodu_fast.model.stage import Stage
from nodu_fast.model.system import System
from nodu_fast.solvers.backends.choice import SolverChoice
from nodu_fast.solvers.backends.highs import LiveModel, solve_integer, solve_presolved
from nodu_fast.solvers.backends.plain import check_solver, solve_plainly
from nodu_fast.solvers.solution import Solution
from nodu_fast.solvers.status import Answer, Status
from nodu_fast.solvers.structure import Structure
from nodu_fast.timing import Profile

if TYPE_CHECKING:
    from nodu_fast.solvers.grid_path import GridPath
    from nodu_fast.solvers.screened_path import ScreenedPath
    from nodu_fast.solvers.simplex.structured import StructuredPath
    from nodu_fast.solvers.sparse_path import SparsePath

#: A path that has failed this many times in a row is left out for the rest of the year.
PATIENCE = 3
#: From this many cluster-hours of unit counts in one connected part, screening is quicker than the
#: simplex; and with ramps, than HiGHS.
MANY_UNITS, MANY_RAMPING_UNITS = 4000, 2000
_RAMPS = "unit counts with ramps are quicker after HiGHS' presolve"

_log = logging.getLogger(__name__)


class _Route:
    """The paths for the problems of one structure, with what they remember."""

    def __init__(self, compiled: Compiled) -> None:
        self.compiled = compiled
        self._failures: defaultdict[str, list[Answer]] = defaultdict(list)
        self._first_hour: int | None = None

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self.compiled)

    @cached_property
    def _counts(self) -> int:
        """The most cluster-hours of unit counts in one connected part."""
        structure = self._structure
        return int(np.bincount(structure.column_part[structure.counts]).max(initial=0))

    # The kernels are loaded only by a run that uses them.
    @cached_property
    def _structured(self) -> "StructuredPath":
        from nodu_fast.solvers.simplex.structured import StructuredPath

        return StructuredPath(self.compiled, self._structure)

    @cached_property
    def _sparse(self) -> "SparsePath":
        from nodu_fast.solvers.sparse_path import SparsePath

        return SparsePath(self.compiled, self._structure)

    @cached_property
    def _screened(self) -> "ScreenedPath":
        from nodu_fast.solvers.screened_path import ScreenedPath

        return ScreenedPath(self.compiled, self._structure)

    @cached_property
    def _grid(self) -> "GridPath":
        from nodu_fast.solvers.grid_path import GridPath

        return GridPath(self.compiled, self._structure)

    @cached_property
    def highs(self) -> LiveModel:
        return LiveModel(self.compiled)

    def by_kernels(self, vectors: Vectors, period: System, ramps: bool) -> list[Answer]:
        """The answers of the paths in turn, up to the first optimum. With `ramps`, the problem is a
        relaxation in open-ended time."""
        new_period, self._first_hour = period.first_hour != self._first_hour, period.first_hour
        paths: dict[str, Callable[[], Answer]] = {}
        has_lines = "voltage law" in self.compiled.program.rows
        if self._counts >= (MANY_RAMPING_UNITS if ramps else MANY_UNITS) and not has_lines:
            paths["screened"] = lambda: self._screened.solve(vectors)
        if ramps:
            paths["sparse"] = lambda: Answer("sparse simplex", Status.NOT_SUITED, _RAMPS)
        elif has_lines:
            paths["grid"] = lambda: self._grid.solve(vectors)
        else:
            if not self._counts:
                paths["structured"] = lambda: self._structured.solve(vectors)
            paths["sparse"] = lambda: self._sparse.solve(vectors, new_period)
        answers = []
        for name, solve in paths.items():
            failures = self._failures[name]
            if len(failures) >= PATIENCE or (failures and failures[-1].status is Status.NOT_SUITED):
                answers.append(failures[-1])
                continue
            answers.append(solve())
            if answers[-1].status is Status.OPTIMAL:
                failures.clear()
                break
            failures.append(answers[-1])
        return answers


class Router:
    """Each year has its own, so that no warm start crosses years."""

    def __init__(
        self, solver: SolverChoice, mip_gap: float, time_limit: float | None, profile: Profile
    ) -> None:
        self._solver, self._profile = solver, profile
        self._mip_gap, self._time_limit = mip_gap, time_limit
        self._routes: dict[Stage, _Route] = {}

    def solve(
        self, compiled: Compiled, vectors: Vectors, period: System, start: Floats | None = None
    ) -> tuple[Solution, str]:
        """The solution and the name of its path. `start` is a feasible point for a MILP."""
        integer, gap, limit = bool(compiled.integer.any()), self._mip_gap, self._time_limit
        if self._solver.cvxpy is not None:
            name = check_solver(self._solver.cvxpy, integer)
            solution = solve_plainly(compiled, vectors, period, name, gap=gap, time_limit=limit)
            return solution, self._solver.plain_path
        if integer:
            solution = solve_integer(compiled, vectors, gap=gap, time_limit=limit, start=start)
            return solution, "highs milp"

        stage, route = compiled.program.stage, self._route(compiled)
        if self._solver.kernels:
            ramps = period.ramps is not None and not period.cyclic and stage is Stage.RELAXED
            *failed, last = route.by_kernels(vectors, period, ramps)
            if last.solution is not None:
                self._note(period, [a for a in failed if a.status is not Status.NOT_SUITED])
                return last.solution, last.path
            self._note(period, [*failed, last])
            if ramps:
                return solve_presolved(compiled, vectors), "highs"
        return route.highs.solve(vectors), "highs"

    def _route(self, compiled: Compiled) -> _Route:
        stage = compiled.program.stage
        if stage not in self._routes or self._routes[stage].compiled is not compiled:
            self._routes[stage] = _Route(compiled)
        return self._routes[stage]

    def _note(self, period: System, answers: list[Answer]) -> None:
        for answer in answers:
            self._profile.detours[str(answer)] += 1
            _log.info("the period from hour %d: %s", period.first_hour + 1, answer)
