"""A problem with some of its rows and its parallel columns merged, and the solvers for that."""

from functools import cached_property

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.interior.interior_point import InteriorPoint, Point
from nodu_fast.solvers.interior.normal_equations import TooDense
from nodu_fast.solvers.interior.pieces import Pieces, column_scales, pieces_of, typical_load
from nodu_fast.solvers.simplex.dual import DualSimplex
from nodu_fast.solvers.simplex.variables import Variables
from nodu_fast.solvers.structure import Axis, Structure
from nodu_kernels._support.tolerances import REDUCED_COST, SIMPLEX_VALUE
from nodu_kernels.simplex.curves import ProgramData, build_curves, share_out

#: A whole interior-point solve, in the simplex's units of work: for each entry of the matrix, and
#: for each multiplication of a factorisation. Measured on the large studies.
WORK_PER_ENTRY, WORK_PER_MULTIPLICATION = 130, 0.03
#: Below this work, a thirtieth of a second, the interior point is not worth loading.
LEAST_WORK = 1e6
#: With nothing else left to try, the simplex may take this many times an interior-point solve.
LAST_RESORT = 10
#: Counts stay as they tie if a nearly singular basis would magnify their moves more than this.
LEVER = 100


class Submodel:
    def __init__(self, structure: Structure, held: Flags, reported: Flags) -> None:
        self.held, self._structure, self._reported = held, structure, reported
        self._rows = rows = np.flatnonzero(held)
        self.axis = Axis(structure.rows.owner[rows], structure.rows.hour[rows])
        self.counting = structure.counting[rows]
        every_column = np.ones(structure.matrix.shape[1], dtype=bool)
        self.variables = Variables(structure, rows, every_column, np.ones(len(rows)), False)
        self._matrix, self._curves = self.variables.matrix, self.variables.curves
        # A pivot follows longer columns in a denser matrix, at the same count of entries.
        self._density = max(self._matrix.nnz / self._matrix.shape[1] / 1.75, 1.0) ** 2
        #: What an interior-point solve costs at least, which is known without its analysis.
        self.least_interior_work = WORK_PER_ENTRY * self._matrix.nnz / self._density + LEAST_WORK

    @cached_property
    def by_rows(self) -> sparse.csr_array:
        return sparse.csr_array(self._matrix)

    @cached_property
    def simplex(self) -> DualSimplex:
        return DualSimplex(self.variables, self.by_rows, self._reported[self._rows])

    @cached_property
    def interior(self) -> InteriorPoint | None:
        try:
            return InteriorPoint(self.by_rows, self.axis)
        except TooDense:
            return None

    @cached_property
    def scales(self) -> Floats:
        return column_scales(self._matrix, self._reported[self._rows])

    @cached_property
    def _counts(self) -> Integers:
        return self.variables.of(np.flatnonzero(self._structure.counts))

    def interior_work(self) -> float:
        if self.interior is None:
            return LAST_RESORT * self.least_interior_work
        factorising = WORK_PER_MULTIPLICATION * self.interior.equations.work / self._density
        return self.least_interior_work + factorising

    def load(self, program: ProgramData) -> bool:
        """False if bounds cross, or if two parallel columns cancel without limit."""
        self._program = program
        return build_curves(self._curves, program, np.inf, 0.0, REDUCED_COST)

    def pieces(self) -> Pieces:
        return pieces_of(self._curves, typical_load(self._curves, self._matrix) * self.scales)

    def start_at_point(self, point: Point) -> None:
        """Variables that tie stay between their bounds, since settling them all can take longer
        than the interior point did. Those that set a count go to the nearer breakpoint: shared
        among equal clusters, a count would be rounded up in each."""
        curves, simplex = self._curves, self.simplex
        simplex.start_from(point.values, point.duals, point.inside)
        simplex.keeps_ties = True
        inside, basic = np.zeros((2, len(curves.value)), dtype=bool)
        inside[point.inside] = basic[simplex.basis()[0]] = True
        tied, counts = np.flatnonzero(inside & ~basic), self._counts[inside[self._counts]]
        rows = self.counting & (abs(self._matrix[:, counts]).sum(axis=1) > 0)
        for v in tied[rows @ abs(self._matrix[:, tied]) > 0]:
            edges = curves.edge[curves.start[v] : curves.start[v + 1]]
            curves.value[v] = edges[np.abs(edges - curves.value[v]).argmin()]
        if (moves := curves.value - point.values).any():
            basics, reactions = simplex.reactions(moves)
            if abs(reactions / self.scales[basics]).max() > LEVER * abs(moves / self.scales).max():
                curves.value[:] = point.values

    def start_at_basis_of(self, smaller: "Submodel") -> None:
        """Take the optimum of a submodel with fewer rows. The new rows' logicals join its basis."""
        old, theirs, variables = smaller._curves, smaller.variables, self.variables
        # Columns that were parallel may have parted: the one that holds the value is basic.
        member = old.member[old.start[:-1] + 1] >> 1
        member[theirs.logical] = len(self._program.cost) + smaller._rows
        variable = np.repeat(np.arange(len(member)), np.diff(old.start))
        tied = np.flatnonzero(old.slope == old.price[variable])
        tied = tied[tied + 2 < old.start[variable[tied] + 1]]
        left, right, value = old.edge[tied], old.edge[tied + 1], old.value[variable[tied]]
        tied = tied[
            (left < right) & (left - SIMPLEX_VALUE <= value) & (value <= right + SIMPLEX_VALUE)
        ]
        member[variable[tied]] = old.member[tied] >> 1
        basics, weights = smaller.simplex.basis()
        self.simplex.keeps_ties = smaller.simplex.keeps_ties
        basics = np.r_[variables.of(member[basics]), variables.logical[~smaller.held[self._rows]]]
        weights = np.r_[weights, np.ones(len(basics) - len(weights))]
        columns = smaller.columns()
        values = variables.merge(np.r_[columns, self._structure.matrix @ columns])
        self.simplex.start_from(values, smaller.duals()[self._rows], basics, weights)

    def columns(self, point: Point | None = None) -> Floats:
        """The columns' values at the simplex's vertex, or at a `point`."""
        values = np.zeros(len(self._program.cost))
        curves = self._curves if point is None else self._curves._replace(value=point.values)
        share_out(curves, self._program, values)
        return values

    def duals(self) -> Floats:
        duals = np.zeros(len(self.held))
        duals[self._rows] = self.simplex.duals
        return duals
