"""Our interior point and its Cholesky factorisation, beside the libraries that do the same."""

import argparse
import importlib.util
import time
from contextlib import suppress
from dataclasses import replace
from unittest import mock

from bench.tables import markdown, one_core, progress, table_output

one_core()

import highspy  # noqa: E402
import numpy as np  # noqa: E402
from scipy import sparse  # noqa: E402

from bench.races import first_weeks, read_study, timed_year  # noqa: E402
from nodu_fast.solvers.backends import highs  # noqa: E402
from nodu_fast.solvers.interior.interior_point import best_of  # noqa: E402
from nodu_fast.solvers.interior.normal_equations import NormalEquations  # noqa: E402
from nodu_fast.solvers.router import Router  # noqa: E402
from nodu_fast.solvers.simplex.lazy_rows import LazyRows  # noqa: E402
from nodu_fast.solvers.simplex.variables import Variables  # noqa: E402
from nodu_fast.solvers.structure import Axis, Structure  # noqa: E402
from nodu_fast.solvers.submodel import LAST_RESORT, Submodel  # noqa: E402

STUDY = "large-14-areas-committed"
FACTORISED = (STUDY, "large-52-areas-committed")
#: Seconds for each of the other solvers.
TIME_LIMIT = 30.0


class Problem:
    """Pass 1 of the first week in accurate mode, without the rows that join only when broken."""

    def __init__(self, name):
        study = read_study(name)
        caught = mock.patch.object(Router, "solve", side_effect=InterruptedError)
        with caught as solve, suppress(InterruptedError):
            timed_year(study, "accurate", first_weeks(study, 1))
        compiled, vectors = solve.call_args.args[:2]
        self.matrix, self.structure = compiled.matrix, Structure(compiled)
        self.program = LazyRows(compiled, self.structure).program(vectors)
        self.vectors = replace(vectors, **self.program._asdict())
        bounded = highs.bounded_rows(vectors) & ~compiled.lazy
        self.held = self.structure.rows.whole_objects(bounded)
        self.rows = np.flatnonzero(self.held)
        self.balances = np.zeros_like(self.held)
        self.balances[compiled.program.rows["balance"].span] = True


def timed(function, repeats=1):
    """The least CPU seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def our_solver(problem):
    """Each solver returns its values, or None if its time ran out, and its iterations."""
    model = Submodel(problem.structure, problem.held, problem.balances)
    assert model.load(problem.program)
    point = best_of(model.interior.points(model.pieces()))
    model.start_at_point(point)
    assert model.simplex.polish(LAST_RESORT * model.interior_work())
    return model.columns(), point.iteration


def highs_solver(problem, method, limit):
    model = highs.new_highs(solver=method, run_crossover="on", threads=1, time_limit=limit)
    highs.load(model, problem.matrix, problem.vectors, problem.rows)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
        return None, model.getInfo().ipm_iteration_count
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(model.getSolution().col_value), model.getInfo().ipm_iteration_count


def clarabel_solver(problem, limit):
    import clarabel

    cost, lower, upper, row_lower, row_upper = problem.program
    matrix = sparse.vstack([problem.matrix[problem.rows], sparse.eye_array(len(cost))], "csr")
    lower, upper = np.r_[row_lower[problem.rows], lower], np.r_[row_upper[problem.rows], upper]
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, limit, 1
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((len(cost), len(cost))),
        cost,
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[below], -matrix[above]])),
        np.r_[upper[equal], upper[below], -lower[above]],
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(below.sum() + above.sum())],
        settings,
    ).solve()
    late = found.status == clarabel.SolverStatus.MaxTime
    return None if late else np.array(found.x), found.iterations


def race_solvers(problem, limit):
    our_solver(problem)  # loads the kernels
    ours, (values, iterations) = timed(lambda: our_solver(problem))
    optimum = problem.program.cost @ values
    rows = [["ours, with crossover", iterations, f"{ours:.2f} s", "1.0×"]]
    for name, package, solver in (
        ("HiGHS IPX, with crossover", "highspy", lambda: highs_solver(problem, "ipx", limit)),
        (
            "HiGHS HiPO, with crossover",
            "highspy_extras",
            lambda: highs_solver(problem, "hipo", limit),
        ),
        ("Clarabel, no crossover", "clarabel", lambda: clarabel_solver(problem, limit)),
    ):
        progress(name)
        if not importlib.util.find_spec(package):
            rows.append([name, *"–––"])
            continue
        seconds, (values, iterations) = timed(solver)
        if values is not None and not abs(problem.program.cost @ values / optimum - 1) < 1e-6:
            raise SystemExit(f"{name} finds {problem.program.cost @ values}, and ours {optimum}")
        over = "over " * (values is None)
        rows.append([name, iterations, f"{over}{seconds:.2f} s", f"{over}{seconds / ours:.1f}×"])
    return markdown(["interior point", "iterations", "time", "over ours"], rows)


def cholmod(normal, in_order):
    """Each library analyses the matrix, and returns functions that factorise and solve."""
    import cvxopt
    import cvxopt.cholmod

    lower = sparse.tril(normal, format="coo")
    lower = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    # With one method it takes the order that it is given, and with none it chooses by itself.
    cvxopt.cholmod.options.update(supernodal=2, nmethods=int(in_order))
    given = {"p": cvxopt.matrix(np.arange(normal.shape[0]))} if in_order else {}
    factor = cvxopt.cholmod.symbolic(lower, **given)

    def solve(vector):
        cvxopt.cholmod.solve(factor, vector := cvxopt.matrix(vector))
        return np.array(vector).ravel()

    return lambda: cvxopt.cholmod.numeric(lower, factor), solve


def qdldl(normal):
    import qdldl

    upper = sparse.csc_matrix(sparse.triu(normal))
    solver = qdldl.Solver(upper, upper=True)
    return lambda: solver.update(upper, upper=True), solver.solve


def race_factorisations(name, problem):
    structure, rows = problem.structure, problem.rows
    every_column = np.ones(problem.matrix.shape[1], dtype=bool)
    matrix = Variables(structure, rows, every_column, np.ones(len(rows)), False).matrix
    axis = Axis(structure.rows.owner[rows], structure.rows.hour[rows])
    equations, rng = NormalEquations(sparse.csr_array(matrix), axis), np.random.default_rng(0)
    weights, vector = 10 ** rng.uniform(-2, 2, matrix.shape[1]), rng.normal(size=len(rows))
    normal = sparse.csc_array(equations.matrix * weights @ equations.matrix.T)

    def times(factorise, solve):
        factorising, solving = timed(factorise, 3)[0], timed(lambda: solve(vector.copy()), 5)
        if not np.abs(normal @ solving[1] - vector).max() < 1e-5:
            raise SystemExit(f"{name}: a solution does not meet the equations")
        return factorising, solving[0]

    ours = times(lambda: equations.factorise(weights), equations.solve)
    table = [[f"`{name}`", "ours", *(f"{1e3 * seconds:.1f} ms" for seconds in ours)]]
    for library, package, analyse in (
        ("CHOLMOD", "cvxopt", lambda: cholmod(normal, False)),
        ("CHOLMOD, in our order", "cvxopt", lambda: cholmod(normal, True)),
        ("qdldl", "qdldl", lambda: qdldl(normal)),
    ):
        progress(name, library)
        cells = ["–", "–"]
        if importlib.util.find_spec(package):
            pairs = zip(times(*analyse()), ours, strict=True)
            cells = [f"{1e3 * theirs:.1f} ms ({theirs / our:.1f}×)" for theirs, our in pairs]
        table.append(["", library, *cells])
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one study, and 1 s for each solver")
    quick = parser.parse_args().quick
    output = table_output()
    problems = {name: Problem(name) for name in FACTORISED[: 1 if quick else None]}
    print(race_solvers(problems[STUDY], 1.0 if quick else TIME_LIMIT), end="\n\n", file=output)
    rows = [row for pair in problems.items() for row in race_factorisations(*pair)]
    print(markdown(["study", "Cholesky", "factorise", "solve"], rows), file=output)


if __name__ == "__main__":
    main()
