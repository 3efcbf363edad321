"""Steps of the primal-dual hybrid gradient method (Chambolle and Pock, 2011) for `A x = 0` with
convex, piecewise-linear costs, in single precision and a day at a time.

The matrix nearly repeats along the hours, so it is kept as a *stencil*: each series of rows is a
weighted sum of shifted series of columns. A product then needs no index for each entry.
"""

# Numbers here have the widths that suit Numba, which mypy does not take for `int` and `float`.
# mypy: disable-error-code="arg-type, return-value"

from typing import NamedTuple

import numpy as np
from numba import uint64 as index

from nodu_kernels._support.jit import Integers, inlined, kernel
from nodu_kernels._support.strips import (
    WIDTH,
    Singles,
    Strip,
    any_above,
    larger,
    load,
    smaller,
    spread,
    store,
)

#: Most strips rest at their bounds. They are left out, but for one iteration in this many.
ROLL_CALL = 10
#: The share of its last travel that an unknown remembers.
MEMORY = 0.5
#: A distance is at least this share of the unknown, lest its steps be lost in rounding.
ROUNDING = 1e-5
_ZERO = np.float32(0.0)


class Stencil(NamedTuple):
    """A side's rows of the matrix, or its columns. Sources are places in the other's `shown`."""

    #: By series: its terms, which are the same in every hour.
    start: Integers
    source: Integers
    weight: Singles
    #: By strip: the entries that the terms miss, each with its lane.
    odd_start: Integers
    odd_lane: np.ndarray
    odd_source: np.ndarray
    odd_weight: Singles


class Side(NamedTuple):
    """The values of the columns, or the duals of the rows; series by series.

    The curve of a row is that of its logical variable.
    """

    stencil: Stencil
    #: The lower end of each curve. By series: where its pieces start, each as long as a series.
    lowest: Singles
    piece_start: Integers
    slope: Singles
    edge: Singles
    point: Singles
    #: The point at the last restart, and how far it has lately moved between two restarts.
    anchor: Singles
    travel: Singles
    step: Singles
    #: How much of it stands for one MW, or for a price of 1 a MWh; 0 if it cannot move.
    unit: Singles
    #: What the other side reads. By series: its place there, and the hours that are repeated
    #: before and after it, so that a shift wraps round.
    shown: Singles
    place: Integers
    reach: Integers
    #: The series and first hour of every strip; and room for a list of those that move.
    strips: np.ndarray
    moving: np.ndarray
    #: Work space, all zeros between uses.
    lanes: Singles


@inlined
def _product(side: Side, series: int, hour: int, at: int, vector: Singles, sizes: bool) -> Strip:
    """A strip of the matrix times the vector. With `sizes`, the entries lose their signs."""
    start, source, weight, odd_start, odd_lane, odd_source, odd_weight = side.stencil
    total, strip = spread(_ZERO), index(at) // index(WIDTH)
    if odd_start[strip] < odd_start[strip + index(1)]:
        for k in range(odd_start[strip], odd_start[strip + index(1)]):
            entry = abs(odd_weight[index(k)]) if sizes else odd_weight[index(k)]
            side.lanes[odd_lane[index(k)]] += entry * vector[odd_source[index(k)]]
        total = load(side.lanes, 0)
        store(side.lanes, 0, spread(_ZERO))
    for k in range(start[index(series)], start[index(series + 1)]):
        entry = abs(weight[index(k)]) if sizes else weight[index(k)]
        total = total + spread(entry) * load(vector, source[index(k)] + hour)
    return total


@inlined
def _show(side: Side, series: int, hour: int, hours: int, strip: Strip) -> None:
    place, reach = side.place[index(series)] + hour, side.reach[index(series)]
    store(side.shown, place, strip)
    if hour < reach:
        store(side.shown, place + hours, strip)
    if hour + reach >= hours:
        store(side.shown, place - hours, strip)


@inlined
def _size(strip: Strip) -> Strip:
    return larger(strip, spread(_ZERO) - strip)


@inlined
def _locate(strips: np.ndarray, k: int, hours: int) -> tuple[int, int, int]:
    series, hour = np.int64(strips[k, 0]), np.int64(strips[k, 1])
    return series, hour, series * hours + hour


@inlined
def _sweep(
    side: Side, other: Side, dual: bool, hours: int, count: int, pull: float, rest: float
) -> int:
    """Step the first `count` moving strips; or, if that is negative, step all, list those whose
    gradient is above `rest`, and count them."""
    strips, moving = side.strips if count < 0 else side.moving, max(count, 0)
    # A reflected Halpern step: twice as far as the plain one, then a little towards the anchor.
    stretch = np.float32(2 * (1 - pull) if pull else 1)
    for k in range(len(strips) if count < 0 else count):
        series, hour, at = _locate(strips, k, hours)
        product = _product(side, series, hour, at, other.shown, False)
        old, step, new = load(side.point, at), load(side.step, at), load(side.lowest, at)
        if dual:
            new = old - step * (product + new)
        for piece in range(side.piece_start[index(series)], side.piece_start[index(series + 1)]):
            slope, edge = (
                load(side.slope, piece * hours + hour),
                load(side.edge, piece * hours + hour),
            )
            if dual:
                new = smaller(new, larger(old - step * (product + edge), slope))
            else:
                new = larger(new, smaller(old + step * (product - slope), edge))
        move, back = new - old, load(side.anchor, at) - old
        point = old + spread(stretch) * move + spread(np.float32(pull)) * back
        store(side.point, at, point)
        _show(side, series, hour, hours, point if dual else new + move)
        if count < 0:
            side.moving[moving, 0], side.moving[moving, 1] = series, hour
            moving += any_above(_size(move) * load(side.unit, at), spread(np.float32(rest)) * step)
    return moving


@kernel(allocates=False)
def iterate(columns: Side, rows: Side, hours: int, count: int, rests: tuple[float, float]) -> None:
    """Go on from a restart. The last step is a plain one, which ends within the bounds.

    A column rests under a reduced cost of `rests[0]` a MWh, and a row within `rests[1]` MW.
    """
    moving_columns = moving_rows = -1
    for k in range(count):
        if k % ROLL_CALL == 0:
            moving_columns = moving_rows = -1
        pull = 1 / (k + 2) if k < count - 1 else 0.0
        moving_columns = _sweep(columns, rows, False, hours, moving_columns, pull, rests[0])
        moving_rows = _sweep(rows, columns, True, hours, moving_rows, pull, rests[1])


@kernel(allocates=False)
def restart(columns: Side, rows: Side, hours: int, floors: tuple[float, float]) -> None:
    """Anchor both sides where they are, and give long steps to the unknowns that travel far.

    For any positive distances `d` of the columns and `e` of the rows, the steps `d / (|A|ᵀ e)` and
    `e / (|A| d)` converge (Pock and Chambolle, 2011). A distance is the travel plus a floor.
    """
    for which in range(2):
        side = rows if which else columns
        for k in range(len(side.strips)):
            series, hour, at = _locate(side.strips, k, hours)
            moved = _size(load(side.point, at) - load(side.anchor, at))
            travel = moved + spread(np.float32(MEMORY)) * (load(side.travel, at) - moved)
            store(side.travel, at, travel)
            store(side.anchor, at, load(side.point, at))
            floor = spread(np.float32(floors[which])) * load(side.unit, at)
            floor = floor + spread(np.float32(ROUNDING)) * _size(load(side.point, at))
            _show(side, series, hour, hours, travel + floor)
    for which in range(2):
        side, other = (rows, columns) if which else (columns, rows)
        for k in range(len(side.strips)):
            series, hour, at = _locate(side.strips, k, hours)
            unit, distance = load(side.unit, at), load(side.shown, side.place[series] + hour)
            felt = unit * _product(side, series, hour, at, other.shown, True)
            # The floor keeps the step finite where nothing on the other side can move.
            store(side.step, at, unit * distance / (felt + spread(np.float32(floors[1 - which]))))
    for k in range(len(rows.strips)):
        series, hour, at = _locate(rows.strips, k, hours)
        _show(rows, series, hour, hours, load(rows.point, at))
