"""A week of each season in accurate mode, and relaxations with ramps: ours beside HiGHS."""

import time

from bench.tables import data_folder, markdown, progress
from bench.years import main

SEASONS = (1, 14, 27, 40)
#: The study, our weeks, and the baseline's.
CASES = [
    ("present-52-areas", SEASONS, (1,)),
    ("present-52-areas-storage", SEASONS, (1,)),
    ("present-14-areas", SEASONS, SEASONS),
    ("large-52-areas-committed", SEASONS, SEASONS),
    ("large-14-areas-committed", SEASONS, SEASONS),
]
#: The baseline's CPU seconds for a study.
LIMIT = 300
WITH_RAMPS = ["rts_gmlc/2020-07-06", "rts_gmlc/2020-01-27", "ca/2014-09-01_reserves_3"]


def relaxations(names):
    """From a cold start. Of HiGHS' methods, the dual simplex after presolve is quickest here."""
    import nodu_fast as nf
    from nodu_fast.model.stage import Stage
    from nodu_fast.solvers.backends.highs import solve_presolved
    from nodu_fast.solvers.period import PeriodSolver

    rows = []
    for name in names:
        period, solver = (
            nf.read(data_folder() / "pglib-uc" / f"{name}.json").draw(1),
            PeriodSolver(),
        )
        compiled, vectors = solver.build(period, Stage.RELAXED)
        start = time.process_time()
        ours, path = solver.solve_vectors(compiled, vectors, period)
        middle = time.process_time()
        theirs = solve_presolved(compiled, vectors)
        seconds = middle - start, time.process_time() - middle
        difference = abs(vectors.cost @ ours.values / (vectors.cost @ theirs.values) - 1)
        assert difference < 1e-8, (name, difference)
        highs = f"{seconds[1]:.3g} (**{seconds[1] / seconds[0]:.1f}×**)"
        rows.append([f"`{name}`", path, f"{seconds[0]:.3g}", highs, f"{difference:.0e}"])
        progress(*rows[-1])
    return markdown(["relaxation", "path", "nodu-fast, s", "HiGHS", "objectives differ by"], rows)


if __name__ == "__main__":
    arguments = main("accurate", CASES, __doc__, LIMIT)
    if not arguments.names:
        print(f"\n{relaxations(WITH_RAMPS[:1] if arguments.quick else WITH_RAMPS)}")
