"""The fused steps of the interior point against the equations that they solve."""

import numpy as np
import pytest

from nodu_kernels.interior import barrier


@pytest.mark.parametrize("seed", range(5))
def test_a_step_solves_the_newton_equations(seed):
    rng, size, target = np.random.default_rng(seed), 40, 0.1
    point = barrier.Iterate(*rng.uniform(0.1, 2, (4, size)))
    last, step = (barrier.Iterate(*rng.normal(size=(4, size))) for _ in range(2))
    variable = np.sort(rng.integers(0, 15, size)).astype(np.uint32)
    system = barrier.NewtonSystem(variable, *np.zeros((5, size)))
    slope, length = rng.normal(size=size), rng.uniform(1, 3, size)
    price, price_step = rng.normal(size=(2, 15))
    slack, dual = np.array(point[:2]), np.array(point[2:])

    assert barrier.prepare(point, slope, length, price, system) == pytest.approx(
        (slack * dual).sum()
    )
    barrier.correct(point, last, target, 0.7, system)
    barrier.recentre(point, last, 0.5, 0.25, target, system)
    barrier.move_at_fixed_prices(point, system, step.filled)
    lengths = barrier.complete(point, system, price_step, step)

    slack_step, dual_step = np.array(step[:2]), np.array(step[2:])
    tried = (slack + 0.5 * np.array(last[:2])) * (dual + 0.25 * np.array(last[2:]))
    centring = np.maximum(np.clip(tried, target / 3, 3 * target) - tried, -3 * target)
    wanted = target - 0.7 * np.array(last[:2]) * np.array(last[2:]) + centring
    np.testing.assert_allclose(
        slack * dual + dual * slack_step + slack * dual_step, wanted, atol=1e-10
    )
    np.testing.assert_allclose((slack + slack_step).sum(axis=0), length)
    lower, upper = dual + dual_step
    np.testing.assert_allclose((price + price_step)[variable] + lower - upper, slope, atol=1e-9)
    longest = [1 / max(1, -share.min()) for share in (slack_step / slack, dual_step / dual)]
    np.testing.assert_allclose(lengths, longest, rtol=1e-6)

    slack, dual = slack + 0.3 * slack_step, dual + 0.2 * dual_step
    assert barrier.products_after(point, step, 0.3, 0.2) == pytest.approx((slack * dual).sum())
    barrier.advance(point, step, 0.3, 0.2)
    np.testing.assert_allclose(point, np.r_[slack, dual])
    totals = np.ones(15)
    barrier.add_by_variable(variable, slope, totals)
    np.testing.assert_allclose(totals, 1 + np.bincount(variable, slope, 15))
