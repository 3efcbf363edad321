"""The rows that a simplex kernel holds, and the check of its result against all rows."""

from dataclasses import replace

import numpy as np

from nodu_fast.formulation.compiled import Compiled, Vectors
from nodu_fast.model.component import Flags, Floats
from nodu_fast.solvers.certificate import Certifier
from nodu_fast.solvers.structure import Structure
from nodu_kernels.simplex.curves import ProgramData


class LazyRows:
    """A lazy row is held, in every hour, once a solution has broken it in one. If it has a single
    column it is a bound on that column instead, from the start."""

    def __init__(self, compiled: Compiled, structure: Structure) -> None:
        matrix, self._axis = compiled.matrix, structure.rows
        self._certifier = Certifier(matrix)
        single = np.flatnonzero(compiled.lazy & (np.diff(matrix.indptr) == 1))
        self._bounded, first = np.unique(matrix.indices[matrix.indptr[single]], return_index=True)
        self._bounding = single[first]
        self._weight = matrix.data[matrix.indptr[self._bounding]]

    def program(self, vectors: Vectors) -> ProgramData:
        """The problem as the kernels take it. The other methods speak of the last one."""
        self._vectors = self._tightened = vectors
        if len(at := self._bounded):
            one = vectors.row_lower[self._bounding] / self._weight
            other = vectors.row_upper[self._bounding] / self._weight
            lower, upper = vectors.lower.copy(), vectors.upper.copy()
            lower[at] = np.maximum(lower[at], np.minimum(one, other))
            upper[at] = np.minimum(upper[at], np.maximum(one, other))
            self._tightened = replace(vectors, lower=lower, upper=upper)
        fields = (getattr(self._tightened, name) for name in ProgramData._fields)
        return ProgramData(*(np.require(vector, np.float64, ["C", "W"]) for vector in fields))

    def to_add(self, held: Flags, values: Floats, duals: Floats) -> Flags | None:
        """The rows of each object that the solution breaks, and that is not held."""
        broken = self._certifier.broken_rows(self._vectors, values, duals) & ~held
        return self._axis.whole_objects(broken) if broken.any() else None

    def accept(self, values: Floats, duals: Floats) -> bool:
        """Whether the solution last given to `to_add` is optimal. If so, each row that stood as a
        bound takes over its column's reduced cost."""
        vectors, tightened, at = self._vectors, self._tightened, self._bounded
        if not self._certifier.is_optimal(tightened, values, duals):
            return False
        reduced = self._certifier.reduced_cost[at]
        binds = np.where(
            reduced > 0,
            tightened.lower[at] > vectors.lower[at],
            tightened.upper[at] < vectors.upper[at],
        )
        duals[self._bounding] += binds * reduced / self._weight
        return True
