"""The dual simplex method for `A x = 0` with convex, piecewise-linear costs and any sparse `A`.

A variable's *price* is its column times the duals. A nonbasic variable always lies where its curve
is cheapest at that price, so every basis is dual feasible and there is no first phase. A basic
variable is held to one piece, whose slope is its price; it is *infeasible* while its value is off
that piece. An iteration takes the most infeasible one by dual steepest edge (Forrest and Goldfarb,
1992), and moves the prices along its row of `B⁻¹` until enough variables have passed breakpoints
to mend it: the long-step ratio test.

A basic variable may also be held at a breakpoint, at any price between the slopes that meet there.
That lets a solve start from any duals at all.
"""

# Integers here have the widths that suit Numba, which mypy does not take for `int`.
# mypy: disable-error-code="arg-type, assignment, return-value"

from typing import NamedTuple

import numpy as np

from nodu_kernels._support.jit import inlined, kernel
from nodu_kernels._support.tolerances import (
    LU_DROP,
    PIVOT_AGREEMENT,
)
from nodu_kernels.simplex.curves import Curves
from nodu_kernels.simplex.sparse.dual_ratio_test import (
    FAR,
    RatioTest,
    make_nonbasic,
    next_piece,
    ratio_test,
)
from nodu_kernels.simplex.sparse.lu import (
    LOWER,
    LOWER_TRANSPOSED,
    NONE,
    UPPER,
    UPPER_TRANSPOSED,
    CompressedMatrix,
    Factors,
    load_column,
    solve,
)
from nodu_kernels.simplex.sparse.lu_update import Sparse, keep, replace_column

#: Why `iterate` returned.
OPTIMAL, INTERRUPTED, INACCURATE, INFEASIBLE = range(4)

# A basic variable, its piece, and the squared norm of its row of `B⁻¹`.
BASIC = np.dtype([("value", "f8"), ("lower", "f8"), ("upper", "f8"), ("weight", "f8")])
# Infeasible variables wait in ring lists, one for each power of 2 of their scores.
LEVELS = 256
QUEUED = np.dtype([("level", "u4"), ("next", "u4"), ("previous", "u4")])
PROGRESS = np.dtype([("pivots", "i8"), ("work", "i8")])


class DualState(NamedTuple):
    basic: np.ndarray  # by variable
    tolerance: np.ndarray  # by variable: how far it may be off its piece
    queue: np.ndarray  # by variable, then the head of each level
    progress: np.ndarray  # one record; work counts the entries that were touched
    to_vertex: np.ndarray  # by variable: whether it may not end held at a breakpoint
    spike: Sparse
    row: Sparse


@inlined
def _enqueue(queue: np.ndarray, v: int, level: int) -> None:
    """Move a variable to the front of a level. Level 0 is for those that need no pivot."""
    item, head = queue[v], np.uint32(len(queue) - LEVELS + level)
    queue[item["previous"]]["next"], queue[item["next"]]["previous"] = (
        item["next"],
        item["previous"],
    )
    item["level"], item["previous"], item["next"] = level, head, queue[head]["next"]
    queue[item["next"]]["previous"] = queue[head]["next"] = v


@inlined
def _level(basic: np.ndarray, tolerance: np.ndarray, v: int) -> int:
    item = basic[v]
    excess = max(item["lower"] - item["value"], item["value"] - item["upper"])
    exponent = np.int64(np.float32(excess * excess / item["weight"]).view(np.uint32) >> 23)
    return min(max(exponent, 2), LEVELS - 1) if excess > 0 and excess > tolerance[v] else 0


@kernel(allocates=False)
def choose_pieces(curves: Curves, basics: np.ndarray, basic: np.ndarray, band: float) -> None:
    """Hold each basic variable to the piece whose slope is within `band` of its price, and make
    that slope its price. Without such a piece it keeps its price, at the breakpoint for that."""
    for v in basics:
        price, first, last = curves.price[v], curves.start[v] + 1, curves.start[v + 1] - 2
        lower = upper = curves.edge[first]
        nearest = band
        for k in range(first, last):
            slope, left, right = curves.slope[k], curves.edge[k], curves.edge[k + 1]
            distance = abs(slope - price)
            if left < right and distance < nearest:
                lower, upper, nearest, curves.price[v] = left, right, distance, slope
            elif left < right and slope == curves.price[v] and nearest < band:
                upper = right
            elif slope < price and nearest == band:
                lower = upper = right
        # A price beyond the slope of an endless piece has no breakpoint.
        if lower == upper and abs(lower) >= FAR:
            k = next_piece(curves, v, min(max(lower, -FAR), FAR), lower < 0)
            if k >= 0:
                lower, upper, curves.price[v] = curves.edge[k], curves.edge[k + 1], curves.slope[k]
        basic[v]["lower"], basic[v]["upper"] = max(lower, -FAR), min(upper, FAR)


@kernel(allocates=False)
def place_nonbasics(
    curves: Curves, test: RatioTest, node_of: np.ndarray, to_vertex: bool, band: float
) -> None:
    """Take the prices from the curves, and put each nonbasic variable where it is cheapest.

    One whose price is within `band` of a piece's slope stays on it, or goes to the nearer end for
    the sake of a vertex.
    """
    for v in range(len(node_of)):
        item, price, old = test.priced[v], curves.price[v], curves.value[v]
        item["price"], item["rise"], item["fall"] = price, np.inf, -np.inf
        if node_of[v] != NONE:
            continue
        least = most = curves.edge[curves.start[v] + 1]
        for k in range(curves.start[v] + 1, curves.start[v + 1] - 2):
            gain = price - curves.slope[k]
            least = curves.edge[k + 1] if gain > band else least
            most = curves.edge[k + 1] if gain >= -band else most
        value = min(max(old, least), most)
        if to_vertex and most - least < np.inf:
            value = least if value - least <= most - value else most
        make_nonbasic(curves, test.priced, v, min(max(value, -FAR), FAR))


@kernel(allocates=False)
def iterate(
    curves: Curves,
    matrix: CompressedMatrix,
    by_rows: CompressedMatrix,
    lu: Factors,
    test: RatioTest,
    state: DualState,
    work_limit: int,
) -> int:
    """Pivot until no variable is infeasible, or up to the limit of work or of the factors' size."""
    basic, queue, priced, nodes = state.basic, state.queue, test.priced, lu.node
    counts, progress, tolerance = lu.counts[0], state.progress[0], state.tolerance
    rows, heads, top = len(by_rows.start) - 1, len(queue) - LEVELS, LEVELS - 1
    for k in range(len(queue)):
        queue[k]["next"] = queue[k]["previous"] = k
    for k in range(counts["nodes"]):
        v = np.int64(nodes[k]["variable"])
        if v != NONE:
            # One that is held at a breakpoint is moved last, so that the duals end at a vertex.
            held = state.to_vertex[v] & (basic[v]["lower"] == basic[v]["upper"])
            held &= curves.edge[curves.start[v] + 1] < curves.edge[curves.start[v + 1] - 2]
            _enqueue(queue, v, max(_level(basic, tolerance, v), np.int64(held)))

    while top > 0:
        v = np.int64(queue[heads + top]["next"])
        if v >= heads:
            top -= 1
            continue
        if progress["work"] > work_limit or counts["nodes"] == len(nodes):
            return INTERRUPTED
        leaving, vacated = basic[v], lu.node_of[v]

        # The row of the inverse. It stays in the third right-hand side, for the weights.
        nodes[vacated]["value"][0], lu.pattern[0] = 1.0, vacated
        size = solve(lu, 1, UPPER_TRANSPOSED)
        keep(lu, size, state.row)
        if counts["lower_edges"]:
            size = solve(lu, size, LOWER_TRANSPOSED)
        weight = 0.0
        for i in lu.pattern[:size]:
            value = nodes[i]["value"]
            entry = value[0] if i < rows and abs(value[0]) > LU_DROP else 0.0
            value[0], value[2] = 0.0, entry
            weight += entry * entry
        leaving["weight"] = weight
        progress["work"] += size
        if 0 < _level(basic, tolerance, v) < top - 1:  # its weight was a poor estimate
            _enqueue(queue, v, _level(basic, tolerance, v))
            for i in lu.pattern[:size]:
                nodes[i]["value"][2] = 0.0
            continue

        _enqueue(queue, v, 0)
        bound = min(max(leaving["value"], leaving["lower"]), leaving["upper"])
        excess = leaving["value"] - bound
        make_nonbasic(curves, priced, v, bound)
        rising = excess > 0
        if abs(excess) <= tolerance[v]:
            item = priced[v]
            rising = item["rise"] - item["price"] < item["price"] - item["fall"]
        entering, piece, size = ratio_test(curves, matrix, by_rows, lu, test, size, rising, excess)
        if entering < 0:
            return INFEASIBLE

        # One visit solves for the entering column, the moves of the ratio test, and the weights.
        size = load_column(lu, matrix, v, 1, bound - leaving["value"], size)
        size = load_column(lu, matrix, entering, 0, 1.0, size)
        if counts["lower_edges"]:
            size = solve(lu, size, LOWER)
            keep(lu, size, state.spike)
        else:
            first, length = matrix.start[entering], matrix.start[entering + 1]
            state.spike.node[-1] = length = length - first
            for k in range(length):
                state.spike.node[k] = matrix.row[first + k]
                state.spike.entry[k] = matrix.entry[first + k]
        size = solve(lu, size, UPPER)
        progress["work"] += size + test.touched[-1]
        pivot = nodes[vacated]["value"][0]
        expected = test.pivot[0] if rising else -test.pivot[0]
        crowded = counts["edges"] + state.row.node[-1] + state.spike.node[-1] >= len(lu.edge)
        if crowded or not abs(pivot - expected) <= PIVOT_AGREEMENT * abs(pivot):
            return INACCURATE

        move, inverse = -nodes[vacated]["value"][1] / pivot, 1 / pivot
        for i in lu.pattern[:size]:
            value, other = nodes[i]["value"], nodes[i]["variable"]
            change, ratio, product = value[1] + move * value[0], value[0] * inverse, value[2]
            value[0] = value[1] = value[2] = 0.0
            if abs(change) + abs(ratio) > LU_DROP and i != vacated:
                item = basic[other]
                item["value"] -= change
                updated = item["weight"] + ratio * (ratio * weight - 2 * product)
                item["weight"] = max(updated, 1e-4 * item["weight"], 1e-8)
                level = _level(basic, tolerance, np.int64(other))
                if level != queue[other]["level"] and level + queue[other]["level"] > 1:
                    _enqueue(queue, np.int64(other), level)
                    top = max(top, level)
        item = basic[entering]
        item["value"], item["weight"] = curves.value[entering] + move, weight * inverse * inverse
        item["lower"] = max(curves.edge[piece], -FAR)
        item["upper"] = min(curves.edge[piece + 1], FAR)
        priced[entering]["rise"], priced[entering]["fall"] = np.inf, -np.inf
        curves.price[entering] = curves.slope[piece]
        _enqueue(queue, entering, _level(basic, tolerance, entering))
        top = max(top, _level(basic, tolerance, entering))
        if entering != v:
            replace_column(lu, vacated, entering, pivot, state.spike, state.row)
        progress["pivots"] += 1
    return OPTIMAL
