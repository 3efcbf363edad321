"""Compile kernels ahead of need, by running tiny studies through every path that has any.

No kernel is named here, so each is compiled for the very types that a real run gives it.
`python -m nodu_fast.api.rehearsals NAME...` runs some of them in turn.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nodu_fast import commitment
from nodu_fast.api.antares_run import FolderOptions, run_into_folder
from nodu_fast.api.batch import run_batch
from nodu_fast.builder import SystemBuilder
from nodu_fast.formats.antares.example import AREAS, write_example
from nodu_fast.formats.antares.output.folder import OutputFolder
from nodu_fast.formulation.compiled import compiled_for
from nodu_fast.model.stage import Stage
from nodu_fast.model.study import WEEK, Mode, Study
from nodu_fast.simulation.options import RunOptions
from nodu_fast.simulation.parallel.workers import run_years
from nodu_fast.simulation.year import simulate_year


def _built(clusters: int = 3, bound: bool = False, stored: bool = False, **time: Any) -> Study:
    """Two areas. `bound` adds binding constraints, and `stored` a battery."""
    system = SystemBuilder(**{"hours": WEEK, "cyclic": True, **time})
    day = np.sin(np.arange(time.get("hours", WEEK)) * np.pi / 24) ** 2
    for area in ("a", "b"):
        system.area(area, load=clusters * (30 + 70 * day))
    link = system.link("a", "b", capacity=50)
    for k in range(clusters):
        unit: dict[str, Any] = {"unit_size": 90, "min_stable": 40, "min_up": 5, "min_down": 4}
        unit |= {"marginal_cost": 20 + 7 * k, "startup_cost": 900, "fixed_cost": 40}
        last = system.cluster("ab"[k % 2], str(k), unit_count=3, **unit)
    if stored:
        system.storage(
            "a", "store", energy_capacity=200, max_injection=40, injection_efficiency=0.9
        )
    if bound:
        system.constraint("hourly", links={link: 1}, clusters={last: 0.5}, upper=60)
    if bound and stored:
        system.constraint("daily", clusters={last: 1}, upper=900, over="day")
    return system.study()


def _simulate(study: Study, modes: Sequence[Mode] = ("fast", "accurate"), **options: Any) -> None:
    for mode in modes:
        simulate_year(study, 1, RunOptions(mode=mode, **options))


def _weeks(_: Path) -> None:
    for study in (_built(), _built(bound=True), _built(bound=True, stored=True)):
        _simulate(study)


def _large_weeks(_: Path) -> None:
    from nodu_fast.solvers.structure import Structure
    from nodu_fast.solvers.submodel import Submodel

    _simulate(_built(clusters=40), ["accurate"])
    # Only a far larger dispatch would go to the interior point, which plans a week in its own way.
    compiled = compiled_for(_built().draw(1), Stage.DISPATCH)
    Submodel(Structure(compiled), ~compiled.lazy, ~compiled.lazy).interior_work()


def _open_time(_: Path) -> None:
    _simulate(_built(clusters=8, hours=48, cyclic=False))


def _heuristic(mode: Mode, _: Path) -> None:
    """HiGHS solves the weeks, which leaves the solvers' kernels to another process."""
    _simulate(_built(), [mode], solver="highs")


def _arrays(_: Path) -> None:
    _simulate(_built(), solver="highs", strict=True, certify=True)
    units = np.tile([[0, 2, 1, 0]], 6)
    commitment.check(units, min_up=3, min_down=2, unit_count=2)
    commitment.smooth(units, units + 1, max_gap=2)


def _store(folder: Path) -> None:
    run_batch(
        _built(years=2), RunOptions(mode="fast", solver="highs"), out=folder / "store", workers=1
    )


def _tables(folder: Path) -> None:
    from nodu_fast.formats.antares.output import export_results

    batch = run_batch(_built(years=2), RunOptions(mode="fast", solver="highs"), workers=1)
    export_results(batch.results.to_dataset(), folder / "tables")


def _antares(folder: Path) -> None:
    """The example, short of power, with generated series, a reservoir and the adequacy patch."""
    study = write_example(folder / "study")
    inputs = {
        "hydro/hydro.ini": "[reservoir]\nhills = true\n[reservoir capacity]\nhills = 1e5\n",
        "hydro/common/capacity/maxpower_hills.txt": "200\t24\t0\t24\n" * 365,
        "hydro/common/capacity/reservoir_hills.txt": "0\t0.5\t1\n" * 365,
        "links/coast/hills_parameters.txt": "0\t0\t1\t0\t0\t0\n" * 8760,
    }
    for area in map(str.lower, AREAS):
        inputs |= {
            f"areas/{area}/adequacy_patch.ini": "[adequacy-patch]\nadequacy-patch-mode = inside\n",
            f"hydro/prepro/{area}/energy.txt": "5e4\t1e4\t0\t1e5\t0.5\n" * 12,
            f"load/prepro/{area}/settings.ini": "[general]\ndistribution = beta\ncapacity = 6000\n",
            f"load/prepro/{area}/data.txt": "2\t2\t0\t1\t0.1\t1\n" * 12,
            f"load/prepro/{area}/k.txt": ("1\t" * 11 + "1\n") * 24,
        }
    for name, text in inputs.items():
        (study / "input" / name).parent.mkdir(parents=True, exist_ok=True)
        (study / "input" / name).write_text(text)
    overrides = {"nbyears": 2, "simulation.end": 7, "generate": "thermal, load, hydro"}
    overrides |= {"include-adq-patch": "true", "shedding-policy": "accurate shave peaks"}
    for rules in ("10.1", "8.8"):
        output = OutputFolder(study, "economy", "", zipped=False)
        options = FolderOptions(rules=rules, overrides=overrides)
        run_into_folder(study, output, options, lambda _: None, lambda *_: None)


#: In an order in which neighbours, which run side by side, share few kernels.
REHEARSALS: dict[str, Callable[[Path], None]] = {
    "weeks": _weeks,
    "fast": partial(_heuristic, "fast"),
    "accurate": partial(_heuristic, "accurate"),
    "store": _store,
    "tables": _tables,
    "arrays": _arrays,
    "open time": _open_time,
    "antares": _antares,
    "large weeks": _large_weeks,
}


def rehearse(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        REHEARSALS[name](Path(folder))


def _rehearse_numbered(number: int, _: object = None) -> None:
    rehearse(list(REHEARSALS)[number])


def rehearse_all(workers: int) -> Iterator[str]:
    """Yield each name as its kernels are in the cache."""
    names = list(REHEARSALS)
    with closing(run_years(_rehearse_numbered, range(len(names)), workers=workers)) as outcomes:
        for number, outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
            yield names[number]


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        rehearse(argument)
