"""The simplex kernels against SciPy, on programs of any shape that they take."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from nodu_fast.solvers import screened_path, sparse_path
from nodu_fast.solvers.certificate import Certifier
from nodu_fast.solvers.simplex.network import NetworkSimplex
from nodu_fast.solvers.simplex.structured import StructuredPath
from nodu_fast.solvers.sparse_path import SparsePath
from nodu_fast.solvers.status import Status
from nodu_fast.solvers.structure import Structure
from tests.solvers.programs import dual_bound, plain_optimum, random_numbers, random_program

SEEDS = range(int(os.environ.get("NODU_FAST_SEEDS", "25")))


@pytest.fixture(
    params=[
        "network simplex",
        "block simplex",
        "sparse simplex",
        "interior point",
        screened_path.PATH,
    ]
)
def name(request, monkeypatch):
    if request.param == "interior point":
        by_simplex = SparsePath._by_simplex

        def only_for_lazy_rows(self, model, *band):
            return self._path == request.param and by_simplex(self, model, *band)

        monkeypatch.setattr(SparsePath, "_by_simplex", only_for_lazy_rows)
    return request.param


def new_path(compiled, name="block simplex"):
    if name == screened_path.PATH:
        return screened_path.ScreenedPath(compiled, Structure(compiled))
    if name in (sparse_path.SIMPLEX, sparse_path.INTERIOR):
        return SparsePath(compiled, Structure(compiled))
    return StructuredPath(compiled, Structure(compiled), coupling_share=1.0)


def problem(name, seed=3, hours=30):
    rng = np.random.default_rng(seed)
    compiled = random_program(rng, network=name == "network simplex", hours=hours)
    return compiled, random_numbers(rng, compiled)


@pytest.mark.parametrize("seed", SEEDS)
def test_warm_solves_reach_the_optimum_and_prove_it(name, seed):
    rng = np.random.default_rng(seed)
    compiled = random_program(
        rng, network=name == "network simplex", hours=rng.choice([1, 2, 7, 24, 30, 50])
    )
    path = new_path(compiled, name)
    for _ in range(3):
        numbers = random_numbers(rng, compiled)
        answer = path.solve(numbers)
        solution = answer.solution
        values, best = solution.values, plain_optimum(compiled, numbers)
        assert numbers.cost @ values == pytest.approx(best, abs=1e-5)
        assert dual_bound(compiled, numbers, solution.duals) == pytest.approx(best, abs=1e-4)
        assert ((numbers.lower <= values) & (values <= numbers.upper)).all()
        activity = compiled.matrix @ values
        assert np.maximum(numbers.row_lower - activity, activity - numbers.row_upper).max() < 1e-6
    assert answer.path == name or name == "block simplex"


@pytest.mark.parametrize("name", ["network simplex", "block simplex", "sparse simplex"])
def test_a_second_solve_starts_from_the_first(name):
    compiled, numbers = problem(name)
    path = new_path(compiled, name)
    cold, warm = path.solve(numbers), path.solve(numbers)
    assert warm.path == name
    assert warm.solution.iterations < cold.solution.iterations / 2


def spoiled(numbers, fault):
    first = np.arange(len(numbers.cost)) == 0
    fixed = np.maximum(numbers.lower, 0)
    changes = {
        "infeasible": {"upper": fixed, "row_lower": np.full(len(numbers.row_lower), 1e5)}
        | {"row_upper": np.full(len(numbers.row_lower), 1e5)},
        "unbounded": {"cost": -np.ones(len(first)), "upper": np.full(len(first), np.inf)},
        "crossed bounds": {"upper": np.where(first, numbers.lower - 1, numbers.upper)},
        "NaN bound": {"upper": np.where(first, np.nan, numbers.upper)},
        "NaN cost": {"cost": np.where(first, np.nan, numbers.cost)},
        "infinite cost": {"cost": np.where(first, np.inf, numbers.cost)},
        "overflow": {"lower": np.full(len(first), 1e308), "upper": np.full(len(first), 1.7e308)},
    }
    return replace(numbers, **changes[fault])


@pytest.mark.parametrize(
    "fault",
    [
        "infeasible",
        "unbounded",
        "crossed bounds",
        "NaN bound",
        "NaN cost",
        "infinite cost",
        "overflow",
    ],
)
def test_a_problem_without_an_optimum_is_declined_and_the_next_is_solved(name, fault):
    compiled, numbers = problem(name)
    path = new_path(compiled, name)
    before = path.solve(numbers).solution
    with np.errstate(all="ignore"):
        assert path.solve(spoiled(numbers, fault)).status in (Status.STALLED, Status.FAILED_CHECK)
    after = path.solve(numbers).solution
    assert numbers.cost @ after.values == pytest.approx(numbers.cost @ before.values)


def test_a_wrong_result_is_not_returned(monkeypatch):
    compiled, numbers = problem("network simplex")
    solve = NetworkSimplex.solve

    def at_other_costs(self, program, *rest):
        return solve(self, program._replace(cost=np.abs(program.cost)), *rest)

    monkeypatch.setattr(NetworkSimplex, "solve", at_other_costs)
    path = new_path(compiled)
    answer = path.solve(numbers)
    assert (answer.status, answer.solution) == (Status.FAILED_CHECK, None)


def test_inverses_that_have_drifted_are_renewed_without_a_cold_start():
    compiled, numbers = problem("block simplex")
    path = new_path(compiled)
    cold = path.solve(numbers).solution
    (block,) = path._blocks.values()
    block._basis.inverse[...] *= 1 + 1e-7
    block._basis.updates[:] = 0
    again = path.solve(numbers).solution
    assert list(path._blocks.values()) == [block]
    assert numbers.cost @ again.values == pytest.approx(numbers.cost @ cold.values, abs=1e-5)


@pytest.mark.parametrize("fault", ["value", "bound", "price", "NaN value", "NaN price"])
def test_the_certificate_refuses(fault):
    compiled, numbers = problem("block simplex")
    solution, certifier = new_path(compiled).solve(numbers).solution, Certifier(compiled.matrix)
    values, duals = solution.values, solution.duals

    def passes():
        certifier.broken_rows(numbers, values, duals)
        return certifier.is_optimal(numbers, values, duals)

    assert passes()
    if fault == "bound":
        numbers.lower[0] = values[0] + 1e-4
    elif fault == "value":
        values += 1e-4 * (values < numbers.upper)
    elif fault == "price":
        duals += 1e-5
    else:
        (values if fault == "NaN value" else duals)[0] = np.nan
    assert not passes()


def test_threads_get_the_same_bits_and_inputs_stay(name):
    compiled, numbers = problem(name, hours=50)
    for vector in (numbers.cost, numbers.lower, numbers.upper, numbers.row_lower):
        vector.flags.writeable = False
    with ThreadPoolExecutor(4) as pool:
        solutions = list(
            pool.map(lambda _: new_path(compiled, name).solve(numbers).solution, range(8))
        )
    assert len({s.values.tobytes() + s.duals.tobytes() for s in solutions}) == 1


def test_the_kernels_stay_within_their_arrays_as_plain_python():
    """Without the compiler, every index is checked."""
    chosen = "test_warm_solves or overflow or unbounded"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", chosen],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "NODU_FAST_SEEDS": "2"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout
