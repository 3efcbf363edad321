"""Solve `A diag(weights) Aᵀ y = r` many times for one sparse matrix `A`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats, Integers
from nodu_fast.solvers.interior.ordering import by_boxes, by_degree_and_metis
from nodu_fast.solvers.structure import Axis
from nodu_kernels.interior import assembly, cholesky, elimination, fronts

#: Limits on the products that make the matrix, and on the multiplications that factorise it.
MOST_PRODUCTS = 2e7
MOST_WORK_PER_ROW = 2e5
#: From this work on, METIS costs little beside the factorisations, and is tried as well.
DEAR_WORK_PER_ROW = 3e4
#: On fewer hours than this, such as the 48 of pglib-uc, METIS finds the better order.
LONG_PERIOD = 72


class TooDense(Exception):
    """The factor would take too much time or memory."""


class NormalEquations:
    """With the objects and hours of the `rows`, the factor is sparser and is planned sooner."""

    def __init__(self, matrix: sparse.csr_array, rows: Axis | None = None) -> None:
        if (np.bincount(matrix.indices) ** 2.0).sum() / 2 > MOST_PRODUCTS:
            raise TooDense
        ones = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        graph = sparse.csr_array(ones @ ones.T + sparse.eye_array(matrix.shape[0]))
        order, pattern, tree = _cheapest_order(graph, rows)
        #: The entries of the factor, and twice the multiplications that find them.
        self.entries, self.work = int(tree.counts.sum()), tree.work
        grouped, self._shape = elimination.supernodes(*pattern, tree)
        #: The rows of `A` in the order of the factor, and `A` in that order.
        self.order: Integers = order[grouped]
        by_rows = matrix[self.order]
        self.matrix = sparse.csc_array(by_rows)
        self.matrix.sort_indices()
        self._squares = by_rows.power(2)
        self._terms, values, self._weights = assembly.list_terms(
            self._shape, *_arrays(self.matrix), self.matrix.data
        )
        self._factor = self._room(values)
        #: The share by which each diagonal entry is raised.
        self.shift = 0.0

    def _room(self, values: Floats) -> cholesky.Factor:
        shape, bands = self._shape, int(elimination.front_bands(self._shape).max())
        updates = fronts.triangle(np.diff(shape.row_start) // 4)
        return cholesky.Factor(
            values=values,
            thin_diagonal=np.zeros(shape.thin),
            blocks=_aligned(shape.block_start[-1]),
            front=_aligned(fronts.triangle(bands)),
            stack=_aligned((shape.update_start + updates).max()),
            panel=_aligned(max(16 * bands, np.diff(self._terms.panel_start).max())),
        )

    def factorise(self, weights: Floats) -> None:
        """The weights must not be negative. A row that depends on earlier ones is dropped."""
        self._weights[:] = weights
        diagonal = self._squares @ weights * (1 + self.shift)
        cholesky.factorise_thin(self._shape, self._terms, diagonal, self._factor)
        cholesky.factorise_fronts(self._shape, self._terms, diagonal, self._factor)

    def solve(self, vector: Floats) -> Floats:
        """Overwrite a right-hand side, given in `order`, with its solution."""
        cholesky.forward(self._shape, self._factor, vector)
        cholesky.backward(self._shape, self._factor, vector)
        return vector


def _cheapest_order(
    graph: sparse.csr_array, rows: Axis | None
) -> tuple[Integers, tuple[Integers, Integers], elimination.EliminationTree]:
    """Also: the pattern and its elimination tree in that order."""
    size, found = graph.shape[0], None
    most_work = MOST_WORK_PER_ROW * size
    methods: list[Callable[[sparse.csr_array], Integers]] = [by_degree_and_metis]
    if rows is not None and rows.hour.max() + 1 >= LONG_PERIOD:
        methods.insert(0, partial(by_boxes, rows=rows))
    for method in methods:
        order = method(graph)
        pattern = elimination.reordered(*_arrays(graph), order)
        if (tree := elimination.elimination_tree(*pattern, most_work)) is not None:
            found, most_work = (order, pattern, tree), tree.work
        if most_work < DEAR_WORK_PER_ROW * size:
            break
    if found is None:
        raise TooDense
    return found


def _arrays(matrix: sparse.csr_array) -> tuple[Integers, Integers]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def _aligned(size: int) -> Floats:
    """Zeros that begin on a cache line, so that no quad lies across two."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size]
