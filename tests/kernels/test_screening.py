"""The first-order steps and the settling of pieces, against plain statements of both."""

import numpy as np
import pytest
from scipy import sparse

from nodu_fast.solvers.screening.stencil import sides_of
from nodu_fast.solvers.simplex.basis import compressed
from nodu_kernels._support.strips import WIDTH
from nodu_kernels.screening import hybrid_gradient
from nodu_kernels.screening.settling import Settled, settle
from nodu_kernels.simplex.curves import Curves

FLOORS = 0.3, 0.02


def repeating_matrix(rng, hours, width):
    """Three series of rows and four of columns: shifts that wrap or do not, and stray entries."""
    matrix, hour = np.zeros((3 * width, 4 * width)), np.arange(hours)
    for _ in range(9):
        shifted = hour + rng.integers(-hours, hours)
        kept = (shifted >= 0) & (shifted < hours) | (rng.random() < 0.5)
        rows, columns = rng.integers(3) * width + hour, rng.integers(4) * width + shifted % hours
        matrix[rows[kept], columns[kept]] += rng.choice([-2.0, 1.0, 0.5])
    rows, columns = (rng.integers(n, size=12) * width + rng.choice(hour, 12) for n in (3, 4))
    matrix[rows, columns] = rng.normal(size=12)
    return matrix


def random_sides(rng, hours):
    """Also the matrix, and for each side its edges and slopes, (piece, place)."""
    width = -(-hours // WIDTH) * WIDTH
    matrix, curves = repeating_matrix(rng, hours, width), []
    sides = sides_of(sparse.csr_array(matrix), hours, [np.full(4, 2), np.full(3, 2)])
    for side in sides:
        real = np.arange(len(side.point)) % width < hours
        edges, slopes = (np.sort(rng.normal(size=(n, len(real))), axis=0) * real for n in (3, 2))
        side.lowest[:] = edges[0]
        for target, numbers in (side.edge, edges[1:]), (side.slope, slopes):
            target[:] = numbers.reshape(2, -1, width).transpose(1, 0, 2).ravel()
        side.point[:], side.anchor[:] = rng.normal(size=(2, len(real))) * real
        side.travel[:], side.unit[:] = rng.uniform(0.1, 2, (2, len(real))) * real
        curves.append((edges, slopes))
    return sides, matrix, curves, width


def proximal(edges, slopes, near, step):
    """The value that minimises the curve's cost plus its squared distance over twice the step."""
    step = np.maximum(step, 1e-12)
    values = np.clip(near - step * slopes, edges[:-1], edges[1:])
    before = np.array([0 * near, slopes[0] * (edges[1] - edges[0])])
    costs = before + slopes * (values - edges[:-1]) + (values - near) ** 2 / (2 * step)
    return np.where(costs[0] <= costs[1], *values)


@pytest.mark.parametrize("hours", [5, 24, 50, 72])
@pytest.mark.parametrize("seed", range(3))
def test_a_restart_gives_each_unknown_its_share_of_the_travel(seed, hours):
    sides, matrix, _, width = random_sides(np.random.default_rng(seed), hours)
    travels = [(side.travel + np.abs(side.point - side.anchor)) / 2 for side in sides]
    d, e = (
        travel + floor * side.unit + hybrid_gradient.ROUNDING * np.abs(side.point)
        for travel, floor, side in zip(travels, FLOORS, sides, strict=True)
    )
    hybrid_gradient.restart(*sides, width, FLOORS)
    felt = e @ np.abs(matrix), np.abs(matrix) @ d
    for side, travel, own, other, floor in zip(
        sides, travels, (d, e), felt, FLOORS[::-1], strict=True
    ):
        assert side.travel == pytest.approx(travel)
        assert (side.anchor == side.point).all()
        # An entry that corrects the stencil counts beside it, which only shortens a step.
        plain = side.unit * own / (side.unit * other + floor)
        assert (side.step <= plain * (1 + 1e-5)).all()
        assert (side.step[side.unit > 0] > 0).all()
    scaled = np.sqrt(sides[1].step)[:, None] * matrix * np.sqrt(sides[0].step)
    assert 0.3 < np.linalg.norm(scaled, 2) <= 1


@pytest.mark.parametrize("hours", [5, 24, 50, 72])
@pytest.mark.parametrize("seed", range(3))
def test_iterations_are_reflected_halpern_steps(seed, hours):
    sides, matrix, (of_columns, of_rows), width = random_sides(np.random.default_rng(seed), hours)
    hybrid_gradient.restart(*sides, width, FLOORS)
    (x, y), (tau, sigma) = (
        [getattr(side, name).astype(float) for side in sides] for name in ("point", "step")
    )
    anchor, inverse, count = (x, y), 1 / np.maximum(sigma, 1e-12), 13
    for k in range(count):
        new_x = proximal(*of_columns, x + tau * (y @ matrix), tau)
        activity = matrix @ (2 * new_x - x)
        new_y = y - sigma * (activity + proximal(*of_rows, y * inverse - activity, inverse))
        x, y = (
            ((k + 1) * (2 * new - old) + start) / (k + 2)
            for new, old, start in zip((new_x, new_y), (x, y), anchor, strict=True)
        )
    hybrid_gradient.iterate(*sides, width, count, (0.0, 0.0))
    assert sides[0].point == pytest.approx(new_x, abs=1e-3)
    assert sides[1].point == pytest.approx(new_y, abs=1e-3)


def test_strips_at_rest_move_only_at_a_roll_call():
    results = []
    for count in (2, hybrid_gradient.ROLL_CALL, hybrid_gradient.ROLL_CALL + 1):
        sides, _, _, width = random_sides(np.random.default_rng(0), 48)
        hybrid_gradient.restart(*sides, width, FLOORS)
        hybrid_gradient.iterate(*sides, width, count, (1e9, 1e9))
        results.append(sides[0].point)
    assert (results[0] == results[1]).all()
    assert (results[1] != results[2]).any()


@pytest.mark.parametrize("seed", range(5))
def test_a_piece_is_settled_if_no_doubt_reaches_its_slope(seed):
    rng, count = np.random.default_rng(seed), 60
    edges = np.sort(rng.integers(-3, 4, (count, 4))).astype(float)
    edges[rng.random(count) < 0.2, 0], edges[rng.random(count) < 0.2, 3] = -np.inf, np.inf
    slopes = np.sort(rng.normal(0, 2, (count, 3)))
    # Around its three pieces a curve has two penalties and a closing place.
    edge, slope = np.pad(edges, ((0, 0), (1, 1))), np.pad(slopes, ((0, 0), (1, 2)))
    start = 6 * np.arange(count + 1, dtype=np.uint32)
    unused = np.zeros((4, count))
    curves = Curves(
        start, start, edge.ravel(), slope.ravel(), *unused[:3], start, unused[3], start > 0
    )
    matrix = sparse.csc_array(rng.normal(size=(8, count)) * (rng.random((8, count)) < 0.3))
    duals, doubt, found = rng.normal(size=8), rng.random(8), Settled(*np.zeros((5, count)))
    settle(curves, compressed(matrix), duals, doubt, found)

    reduced, margin = slopes - (duals @ matrix)[:, None], (doubt @ abs(matrix))[:, None]
    left, right = edges[:, :-1], edges[:, 1:]
    full = (left < right) & (reduced < -margin) & (right < np.inf)
    empty = (left < right) & (reduced > margin) & (left > -np.inf)
    assert found.price == pytest.approx(duals @ matrix)
    assert (found.least == np.maximum(edges[:, 0], np.where(full, right, -np.inf).max(1))).all()
    assert (found.most == np.minimum(edges[:, 3], np.where(empty, left, np.inf).min(1))).all()
    assert found.rise == pytest.approx(np.where(empty, reduced, np.inf).min(axis=1))
    assert found.fall == pytest.approx(np.where(full, -reduced, np.inf).min(axis=1))
