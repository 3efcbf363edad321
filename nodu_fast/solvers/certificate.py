"""The check that every result of a fast path passes before it is believed."""

import numpy as np
from scipy import sparse

from nodu_fast.formulation.compiled import Vectors
from nodu_fast.model.component import Flags, Floats
from nodu_kernels._support.tolerances import FEASIBILITY, PRICE_ROUNDING, REDUCED_COST
from nodu_kernels.simplex.optimality import count_faults, multiply_both_ways


class Certifier:
    def __init__(self, matrix: sparse.csr_array) -> None:
        places = (n.astype(np.int32, copy=False) for n in (matrix.indptr, matrix.indices))
        self._matrix = *(n.view(np.uint32) for n in places), np.asarray(matrix.data, np.float64)
        self._activity = np.zeros(matrix.shape[0])
        self.reduced_cost = np.zeros(matrix.shape[1])

    def broken_rows(self, vectors: Vectors, values: Floats, duals: Floats) -> Flags:
        """The rows that these values break. Sets `reduced_cost`."""
        self.reduced_cost[:] = vectors.cost
        multiply_both_ways(*self._matrix, values, duals, self._activity, self.reduced_cost)
        excess = np.maximum(vectors.row_lower - self._activity, self._activity - vectors.row_upper)
        return excess > FEASIBILITY

    def is_optimal(self, vectors: Vectors, values: Floats, duals: Floats) -> bool:
        """Whether all bounds and rows hold, and no column or row would gain by moving.

        It works from the products of the last `broken_rows`, which must be of the same solution.
        """
        tolerances = FEASIBILITY, max(REDUCED_COST, PRICE_ROUNDING * np.abs(duals).max())
        columns = values, vectors.lower, vectors.upper, self.reduced_cost
        rows = self._activity, vectors.row_lower, vectors.row_upper, duals
        return not (count_faults(*columns, *tolerances) or count_faults(*rows, *tolerances))
