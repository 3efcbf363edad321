"""Screening reaches the optimum of the CVXPY formulation, however good or bad its estimate is."""

import logging
import re

import numpy as np
import pytest

from nodu_fast.errors import InfeasibleError
from nodu_fast.formulation.compiled import compiled_for
from nodu_fast.model.stage import Stage
from nodu_fast.solvers import router
from nodu_fast.solvers.period import PeriodSolver
from nodu_fast.solvers.screened_path import PATH
from nodu_fast.solvers.screening import hybrid_gradient, rounds
from nodu_fast.solvers.simplex import dual
from tests.solvers.test_router import awkward, fickle, plain
from tests.systems import binding, one_area, random_system


@pytest.fixture(autouse=True)
def _every_problem_is_large(monkeypatch):
    monkeypatch.setattr(router, "MANY_UNITS", 1)
    monkeypatch.setattr(dual, "LARGE_BASIS", 1)


def all_week(seed):
    """Minimum times that go all the way round the period."""
    long = np.array([168, 48, 30, 1] * 2)
    return fickle(seed).with_thermal(min_up=long, min_down=long[::-1])


def rounds_in(log):
    """The rows of each restriction, and how many rows its interior point broke."""
    found = re.findall(r"interior point on (\d+) rows: \d+ iterations, (\d+) rows broken", log)
    return np.array(found, dtype=int)


@pytest.mark.parametrize(("seed", "hours"), [(0, 48), (1, 48), (2, 41)])
@pytest.mark.parametrize(
    "make", [awkward, fickle, all_week, lambda seed: random_system(seed, hours=96)]
)
def test_both_passes_reach_the_plain_optimum(make, seed, hours):
    system, solver = make(seed), PeriodSolver()
    if hours % 24:
        system = system.replace(binding=())
    for start in (0, hours):
        period = system.window(start, start + hours)
        first = solver.solve(period, Stage.RELAXED)
        second = period.with_thermal(min_units=np.ceil(np.round(first["units"], 6)))
        found = [first.objective, solver.solve(second, Stage.RELAXED).objective]
        assert found == pytest.approx([plain(period), plain(second)], rel=1e-8)
    assert dict(solver.profile.solves) == {PATH: 4}


def test_most_rows_are_settled(caplog):
    period = random_system(3, areas=4, clusters=30)
    with caplog.at_level(logging.DEBUG, "nodu_fast"):
        PeriodSolver().solve(period, Stage.RELAXED)
    assert rounds_in(caplog.text)[0, 0] < compiled_for(period, Stage.RELAXED).matrix.shape[0] / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_estimate_costs_rounds_and_not_accuracy(monkeypatch, caplog, seed):
    for name, value in ("MOST_BATCHES", 1), ("RESTARTS", 2), ("ITERATIONS", 10):
        monkeypatch.setattr(hybrid_gradient, name, value)
    period = fickle(seed)
    with caplog.at_level(logging.DEBUG, "nodu_fast"):
        found = PeriodSolver().solve(period, Stage.RELAXED)
    broken = rounds_in(caplog.text)[:, 1]
    assert (broken[0] > 0, broken[-1]) == (True, 0)
    assert (found.path, found.objective) == (PATH, pytest.approx(plain(period), rel=1e-8))


def test_the_next_path_takes_over_when_the_rounds_run_out(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_ROUNDS", 0)
    period, solver = fickle(0), PeriodSolver()
    assert solver.solve(period, Stage.RELAXED).objective == pytest.approx(plain(period), rel=1e-8)
    assert list(solver.profile.detours) == [f"{PATH} stalled: it found no optimum"]


def test_equal_clusters_do_not_share_a_count():
    system = one_area(
        [50.0], hours=24, unit_size=[100.0] * 3, min_stable=40.0, fixed_cost=5.0, bid=[30.0] * 3
    )
    found = PeriodSolver().solve(system, Stage.RELAXED)
    assert found.path == PATH
    assert (np.ceil(found["units"].round(6)).sum(axis=0) == 1).all()


def test_an_infeasible_period_is_still_explained():
    impossible = binding(("too much",), hours=48, clusters=[(0, 0, 1.0, 0)], lower=1e5)
    with pytest.raises(InfeasibleError, match="too much"):
        PeriodSolver().solve(
            random_system(0, hours=48).replace(binding=(impossible,)), Stage.RELAXED
        )
