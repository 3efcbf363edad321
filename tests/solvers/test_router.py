"""Each route leads to the optimum of the CVXPY formulation, and says why it was taken."""

import logging

import numpy as np
import pytest

from nodu_fast.errors import InfeasibleError
from nodu_fast.model.component import constant
from nodu_fast.model.stage import Stage
from nodu_fast.solvers import router, sparse_path, submodel
from nodu_fast.solvers.backends.highs import LiveModel
from nodu_fast.solvers.interior import normal_equations
from nodu_fast.solvers.period import PeriodSolver
from nodu_fast.solvers.simplex import dual
from nodu_fast.solvers.simplex.lazy_rows import LazyRows
from nodu_fast.solvers.sparse_path import INTERIOR, SIMPLEX
from tests.systems import binding, one_area, random_system


@pytest.fixture
def _dear_pivots(monkeypatch):
    """Make the simplex lose, as it does on a large system."""
    monkeypatch.setattr(dual, "LEAST_INTERVAL", 0)
    monkeypatch.setattr(dual, "WORK_PER_ROW", 0.1)
    for module in (sparse_path, submodel):
        monkeypatch.setattr(module, "LAST_RESORT", 1e12)
    for name in ("WORK_PER_ENTRY", "WORK_PER_MULTIPLICATION", "LEAST_WORK"):
        monkeypatch.setattr(submodel, name, 1e-5)


def awkward(seed):
    """Two days with tied and negative costs, and links that are closed or unlimited."""
    system = random_system(seed, areas=4, clusters=8, hours=96)
    rng = np.random.default_rng(seed)
    bids = constant(rng.choice([-5.0, 0.0, 30.0, 30.0], 8), 8, 96)
    capacity = constant(rng.choice([0.0, 80.0, np.inf], len(system.links)), len(system.links), 96)
    links = system.links.replace(capacity=capacity, capacity_back=capacity, loop_flow=None)
    return system.with_thermal(bid_cost=bids).replace(links=links)


def fickle(seed):
    """Cheap starts and long minimum times, so that many lazy rows bind."""
    system = random_system(seed, areas=3, clusters=8, hours=96)
    long, thermal = np.full(8, 9), system.thermal
    return system.with_thermal(
        min_up=long, min_down=long, startup_cost=0 * thermal.startup_cost + 1
    )


def plain(period):
    return PeriodSolver("cvxpy:highs").solve(period, Stage.RELAXED).objective


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [awkward, fickle, lambda seed: random_system(seed, hours=96)])
def test_both_passes_reach_the_plain_optimum_by_both_methods(make, seed, request):
    system, expected = make(seed), {}
    for name in (SIMPLEX, INTERIOR):
        if name == INTERIOR:
            request.getfixturevalue("_dear_pivots")
        solver = PeriodSolver()
        for start in (0, 48):
            period = system.window(start, start + 48)
            first = solver.solve(period, Stage.RELAXED)
            if start not in expected:
                second = period.with_thermal(min_units=np.ceil(np.round(first["units"], 6)))
                expected[start] = second, plain(period), plain(second)
            second, *objectives = expected[start]
            found = [first.objective, solver.solve(second, Stage.RELAXED).objective]
            assert found == pytest.approx(objectives, rel=1e-8)
            assert first.path == name
        assert not solver.profile.detours


@pytest.mark.parametrize("seed", range(3))
def test_highs_does_not_chase_lazy_rows_hour_by_hour(monkeypatch, seed):
    runs, run = [], LiveModel._run
    monkeypatch.setattr(LiveModel, "_run", lambda self: runs.append(1) or run(self))
    period = fickle(seed)
    found = PeriodSolver("highs").solve(period, Stage.RELAXED)
    assert found.objective == pytest.approx(plain(period), rel=1e-8)
    assert 2 <= len(runs) <= 6


@pytest.mark.usefixtures("_dear_pivots")
def test_equal_clusters_do_not_share_a_count():
    system = one_area(
        [50.0], hours=24, unit_size=[100.0] * 3, min_stable=40.0, fixed_cost=5.0, bid=[30.0] * 3
    )
    found = PeriodSolver().solve(system, Stage.RELAXED)
    assert found.path == INTERIOR
    assert (np.ceil(found["units"].round(6)).sum(axis=0) == 1).all()


def test_an_infeasible_period_is_still_explained():
    impossible = binding(("too much",), hours=48, clusters=[(0, 0, 1.0, 0)], lower=1e5)
    period = random_system(0, hours=48).replace(binding=(impossible,))
    with pytest.raises(InfeasibleError, match="too much"):
        PeriodSolver().solve(period, Stage.RELAXED)


@pytest.mark.usefixtures("_dear_pivots")
def test_a_dense_factor_leaves_the_period_to_the_simplex(monkeypatch):
    monkeypatch.setattr(normal_equations, "MOST_WORK_PER_ROW", 1)
    assert PeriodSolver().solve(random_system(0, hours=24), Stage.RELAXED).path == SIMPLEX


def test_a_result_that_fails_its_check_goes_to_highs_with_the_reason(monkeypatch, caplog):
    checks = []
    monkeypatch.setattr(LazyRows, "accept", lambda *_: checks.append(1))
    period, solver = random_system(0, hours=24), PeriodSolver()
    with caplog.at_level(logging.INFO, "nodu_fast"):
        found = [solver.solve(period, Stage.RELAXED) for _ in range(5)]
    assert {dispatch.path for dispatch in found} == {"highs"}
    assert found[0].objective == pytest.approx(plain(period), rel=1e-8)
    assert solver.profile.detours == {"sparse simplex failed its check": 5}
    assert "from hour 1: sparse simplex failed its check" in caplog.text
    assert len(checks) == router.PATIENCE
