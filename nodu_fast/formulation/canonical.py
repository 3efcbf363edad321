"""The matrix of some affine expressions. This is the one module that reads CVXPY's internals.

`get_problem_data` is public, but not the order in which it puts the variables.
"""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats


def coefficients(
    variables: Sequence[cp.Variable], expressions: Sequence[cp.Expression]
) -> tuple[sparse.csr_array, Floats]:
    """`A` and `b` such that the expressions, flattened and stacked, are `A @ x + b`.

    `x` holds the variables, which are vectors, one after another.
    """
    rows = [cp.vec(expression, order="C") == 0 for expression in expressions]
    data = _problem_data(sum(cp.sum(variable) for variable in variables), rows)
    try:
        order = _columns_of(variables, data)
    except (AttributeError, KeyError):
        # Give each entry its place in `x` as its cost, and see where CVXPY puts those costs.
        x = cp.hstack(variables)
        data = _problem_data(np.arange(1, x.size + 1) @ x, rows)
        order = np.argsort(data["c"])
    matrix = sparse.csr_array(sparse.csc_array(data["A"])[:, order])
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix, -np.asarray(data["b"], dtype=np.float64)


def _problem_data(objective: Any, rows: list[cp.Constraint]) -> dict[str, Any]:
    problem = cp.Problem(cp.Minimize(objective), rows)
    return problem.get_problem_data(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)[0]


def _columns_of(variables: Sequence[cp.Variable], data: dict[str, Any]) -> np.ndarray:
    first_column = data[cp.settings.PARAM_PROB].var_id_to_col
    return np.concatenate([first_column[v.id] + np.arange(v.size) for v in variables])


def integer_solvers() -> list[str]:
    """The installed solvers that take a MILP; or all of them, if CVXPY no longer says which."""
    try:
        from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS
    except ImportError:
        return list(cp.installed_solvers())
    return list(INSTALLED_MI_SOLVERS)
