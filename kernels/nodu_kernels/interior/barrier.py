"""The vector steps of a primal-dual interior-point iteration, each fused into one pass.

The unknowns are the pieces of the variables' curves. A piece is `filled` from its left end and has
`spare` room to its right end; the two sum to its length once the point is feasible. Each of these
slacks has a dual, and the products of slack and dual are to vanish together.
"""

from typing import NamedTuple

import numpy as np

from nodu_kernels._support.jit import Floats, inlined, kernel

#: Keeps the weight of a piece that is far from both its ends finite.
_LEAST_CURVATURE = 1e-14
#: A product within this factor of its target is left alone.
_BAND = 3.0


class Iterate(NamedTuple):
    """A point, or a step from one; by piece."""

    filled: Floats
    spare: Floats
    lower_dual: Floats
    upper_dual: Floats


class NewtonSystem(NamedTuple):
    """What a step is computed from; by piece."""

    variable: np.ndarray
    weight: Floats  # in the normal equations
    reduced_cost: Floats
    shortfall: Floats  # of the two slacks' sum, from the length
    # The duals that are aimed at, if the slacks stayed.
    lower_aim: Floats
    upper_aim: Floats


@kernel(allocates=False, reorder_sums=True)
def add_by_variable(variable: np.ndarray, by_piece: Floats, totals: Floats) -> None:
    for k in range(len(variable)):
        totals[variable[k]] += by_piece[k]


@kernel(allocates=False, reorder_sums=True)
def prepare(
    point: Iterate, slope: Floats, length: Floats, price: Floats, system: NewtonSystem
) -> float:
    """Set the system up for the predictor, which aims at products of 0. Return their sum now."""
    filled, spare, lower_dual, upper_dual = point
    variable, weight, reduced_cost, shortfall, lower_aim, upper_aim = system
    products = 0.0
    for k in range(len(slope)):
        reduced_cost[k] = slope[k] - price[variable[k]]
        lower_aim[k] = upper_aim[k] = 0.0
    for k in range(len(slope)):
        area = filled[k] * spare[k]
        curvature = lower_dual[k] * spare[k] + upper_dual[k] * filled[k] + _LEAST_CURVATURE * area
        weight[k] = area / curvature
    for k in range(len(slope)):
        gap = length[k] - filled[k] - spare[k]
        shortfall[k] = gap if abs(gap) > 1e-12 * length[k] else 0.0
    for k in range(len(slope)):
        products += filled[k] * lower_dual[k] + spare[k] * upper_dual[k]
    return products


@kernel(allocates=False, reorder_sums=True)
def correct(
    point: Iterate, step: Iterate, target: float, trust: float, system: NewtonSystem
) -> None:
    """Mehrotra's corrector: aim at products of `target`, to second order in the last step,
    which gets that share of `trust`."""
    for k in range(len(point.filled)):
        system.lower_aim[k] = (target - trust * step.filled[k] * step.lower_dual[k]) / point.filled[
            k
        ]
    for k in range(len(point.filled)):
        system.upper_aim[k] = (target - trust * step.spare[k] * step.upper_dual[k]) / point.spare[k]


@inlined
def _sides(point: Iterate, upper: bool) -> tuple[Floats, Floats]:
    return (point.spare, point.upper_dual) if upper else (point.filled, point.lower_dual)


@kernel(allocates=False, reorder_sums=True)
def recentre(
    point: Iterate, step: Iterate, primal: float, dual: float, target: float, system: NewtonSystem
) -> None:
    """Gondzio's corrector: aim to bring the products after these longer steps near `target`."""
    for side in range(2):
        (slack, price), (slack_step, price_step) = _sides(point, side > 0), _sides(step, side > 0)
        aim = system.upper_aim if side else system.lower_aim
        for k in range(len(aim)):
            product = (slack[k] + primal * slack_step[k]) * (price[k] + dual * price_step[k])
            wanted = min(max(product, target / _BAND), _BAND * target)
            aim[k] += max(wanted - product, -_BAND * target) / slack[k]


@kernel(allocates=False, reorder_sums=True)
def move_at_fixed_prices(point: Iterate, system: NewtonSystem, move: Floats) -> None:
    _, weight, reduced_cost, shortfall, lower_aim, upper_aim = system
    for k in range(len(move)):
        upper = upper_aim[k] - point.upper_dual[k] * shortfall[k] / point.spare[k]
        move[k] = weight[k] * (lower_aim[k] - upper - reduced_cost[k])


@kernel(allocates=False, reorder_sums=True)
def complete(
    point: Iterate, system: NewtonSystem, price_step: Floats, step: Iterate
) -> tuple[float, float]:
    """Add the effect of the prices to `step.filled`, and fill in the rest of the step.

    Return the longest primal and dual steps, up to 1, that keep all slacks and duals positive.
    """
    for k in range(len(step.filled)):
        step.filled[k] += system.weight[k] * price_step[system.variable[k]]
        step.spare[k] = system.shortfall[k] - step.filled[k]
    # Positive floats are in the order of their bits, and a maximum of integers vectorises.
    primal = dual = np.float32(1.0).view(np.int32)
    for side in range(2):
        (slack, price), (slack_step, price_step) = _sides(point, side > 0), _sides(step, side > 0)
        aim = system.upper_aim if side else system.lower_aim
        for k in range(len(aim)):
            share = slack_step[k] / slack[k]
            price_step[k] = change = aim[k] - price[k] * (1.0 + share)
            primal = max(primal, np.float32(-share).view(np.int32))
            dual = max(dual, np.float32(-change / price[k]).view(np.int32))
    return 1.0 / np.int32(primal).view(np.float32), 1.0 / np.int32(dual).view(np.float32)  # type: ignore[return-value]


@kernel(allocates=False, reorder_sums=True)
def products_after(point: Iterate, step: Iterate, primal: float, dual: float) -> float:
    total = 0.0
    for side in range(2):
        (slack, price), (slack_step, price_step) = _sides(point, side > 0), _sides(step, side > 0)
        for k in range(len(slack)):
            total += (slack[k] + primal * slack_step[k]) * (price[k] + dual * price_step[k])
    return total


@kernel(allocates=False, reorder_sums=True)
def advance(point: Iterate, step: Iterate, primal: float, dual: float) -> None:
    for side in range(2):
        (slack, price), (slack_step, price_step) = _sides(point, side > 0), _sides(step, side > 0)
        for k in range(len(slack)):
            slack[k] += primal * slack_step[k]
            price[k] += dual * price_step[k]
