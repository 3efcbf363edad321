"""Which pieces of the curves are settled, full or empty, by duals that are known only roughly."""

from typing import NamedTuple

import numpy as np

from nodu_kernels._support.jit import Floats, kernel
from nodu_kernels.simplex.curves import Curves
from nodu_kernels.simplex.sparse.lu import CompressedMatrix


class Settled(NamedTuple):
    """By variable."""

    price: Floats
    #: The ends of its pieces that are not settled. They are equal if all are.
    least: Floats
    most: Floats
    #: How far its price can rise, and fall, before a settled piece is worth moving.
    rise: Floats
    fall: Floats


@kernel(allocates=False)
def settle(
    curves: Curves, columns: CompressedMatrix, duals: Floats, doubt: Floats, settled: Settled
) -> None:
    """A piece is settled if no duals within their `doubt` make its slope the variable's price.
    None is settled at an infinite end."""
    edge, slope = curves.edge, curves.slope
    for v in range(len(settled.price)):
        price = margin = 0.0
        for k in range(columns.start[v], columns.start[v + 1]):
            price += columns.entry[k] * duals[columns.row[k]]
            margin += abs(columns.entry[k]) * doubt[columns.row[k]]
        least = most = edge[curves.start[v] + 1]
        rise = fall = np.inf
        for k in range(curves.start[v] + 1, np.int64(curves.start[v + 1]) - 2):
            if edge[k] == edge[k + 1]:
                continue
            if slope[k] < price - margin and edge[k + 1] < np.inf:
                least = most = edge[k + 1]
                fall = price - slope[k]
            elif slope[k] > price + margin and edge[k] > -np.inf:
                rise = min(rise, slope[k] - price)
            else:
                most = edge[k + 1]
        settled.price[v], settled.least[v], settled.most[v] = price, least, most
        settled.rise[v], settled.fall[v] = rise, fall
