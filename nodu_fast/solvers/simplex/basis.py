"""A sparse basis and its factors: the arrays that the kernels work in."""

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats, Integers
from nodu_kernels.simplex.sparse import lu
from nodu_kernels.simplex.sparse.lu_factor import LISTS, WAITING, factorise


def unsigned(places: np.ndarray) -> np.ndarray:
    """As 32-bit numbers; without a copy if they are that wide."""
    return places.astype(np.int32, copy=False).view(np.uint32)


def compressed(matrix: sparse.csc_array | sparse.csr_array) -> lu.CompressedMatrix:
    return lu.CompressedMatrix(unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data)


def aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed records that start on a cache line, so that none straddles two."""
    memory = np.zeros(count * dtype.itemsize + 64, dtype=np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + count * dtype.itemsize].view(dtype)


class SparseBasis:
    """`logicals` names, for each row, a variable whose only entry is a 1 in that row."""

    def __init__(self, matrix: sparse.csc_array, logicals: Integers) -> None:
        self._matrix, self._logicals = matrix, logicals
        self.columns = compressed(matrix)
        rows, variables = matrix.shape
        nodes = rows + rows // 4 + 100
        self.factors = lu.Factors(
            node=aligned(nodes, lu.NODE),
            edge=np.zeros(8 * nodes, dtype=lu.EDGE),
            counts=np.zeros(1, dtype=lu.COUNTS),
            node_of=np.zeros(variables, dtype=np.uint32),
            pattern=np.zeros(8 * nodes, dtype=np.uint32),
            reached=np.zeros(nodes + 1, dtype=np.uint32),
        )
        self.factorise(logicals[:0])

    @property
    def variables(self) -> Integers:
        return np.flatnonzero(self.factors.node_of != lu.NONE)

    def factorise(self, chosen: Integers) -> None:
        """Make the basis of as many of these variables as are independent, and then of logicals."""
        by_rows = sparse.csr_array(self._matrix[:, chosen])
        rows = len(self._logicals)
        while True:
            factors = self.factors
            factors.node.view(np.uint8)[:] = 0
            factors.node["variable"] = factors.node_of[:] = lu.NONE
            factors.counts[0] = rows, 0, 0, 0
            waiting = np.zeros(LISTS + len(chosen), dtype=WAITING)
            work = waiting, np.diff(by_rows.indptr).astype(np.int64), np.zeros_like(chosen)
            fits = factorise(factors, self.columns, chosen, compressed(by_rows), *work)
            if fits and 2 * (factors.counts[0]["edges"] + rows) < len(factors.edge):
                break
            self.factors = factors._replace(edge=np.zeros(2 * len(factors.edge), dtype=lu.EDGE))
        free = np.flatnonzero(factors.node["variable"][:rows] == lu.NONE)
        factors.node["variable"][free], factors.node["inverse_pivot"][free] = (
            self._logicals[free],
            1,
        )
        factors.node_of[self._logicals[free]] = free

    def solve(self, right: Floats, basics: Integers) -> Floats:
        """The values of the `basics` whose columns sum to `right`."""
        vector = np.zeros(self.factors.counts[0]["nodes"])
        vector[: len(right)] = right
        lu.solve_dense(self.factors, vector, False)
        return vector[self.factors.node_of[basics]]

    def solve_transposed(self, prices: Floats, basics: Integers) -> Floats:
        """The duals at which the `basics` have these prices."""
        vector = np.zeros(self.factors.counts[0]["nodes"])
        vector[self.factors.node_of[basics]] = prices
        lu.solve_dense(self.factors, vector, True)
        return vector[: len(self._logicals)]
