"""Time one year by two routes, once their results are known to agree."""

import multiprocessing
import signal
import time
import warnings
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np

import nodu_fast as nf
from bench.tables import study_file
from bench.textbook import TextbookSolver, textbook
from nodu_fast.api.rehearsals import rehearse
from nodu_fast.formulation import compiled
from nodu_fast.simulation.options import RunOptions
from nodu_fast.simulation.year import simulate_year

#: By mode, on pass 1 and pass 2: those to which the tests hold us against Antares.
TOLERANCES = {"fast": (1e-6, 1e-4), "accurate": (1e-6, 5e-3)}


def read_study(name):
    """The `present-*` studies are read by the rules of their reference results."""
    warnings.simplefilter("ignore", nf.InputWarning)
    return nf.read(study_file(name), rules="10.1" if name.startswith("present") else None)


def load_kernels():
    """Compile the kernels, or load them from the cache, so that no timing holds that."""
    for name in ("weeks", "large weeks", "antares"):
        rehearse(name)


def first_weeks(study, count):
    system = study.draw(study.years[0])
    first = system.first_hour // 168 + 1
    return tuple(range(first, first + min(count, system.hours // 168)))


def timed_year(study, mode, weeks, route="ours"):
    """CPU seconds from the study in memory to the results, the compilation by CVXPY included."""
    compiled.forget()
    TextbookSolver.compiled.clear()
    options = RunOptions(mode=mode, weeks=weeks)
    with textbook() if route == "baseline" else nullcontext():
        start = time.process_time()
        result = simulate_year(study, study.years[0], options)
        return time.process_time() - start, result


def timed_baseline(study, mode, weeks, limit):
    """The same from a forked process; or the `limit` and None, if it takes more CPU seconds."""

    def run():
        signal.setitimer(signal.ITIMER_PROF, limit)
        seconds, result = timed_year(study, mode, weeks, "baseline")
        signal.setitimer(signal.ITIMER_PROF, 0)
        results.put((seconds, SimpleNamespace(objective=result.objective, periods=result.periods)))

    context = multiprocessing.get_context("fork")
    results, process = context.SimpleQueue(), context.Process(target=run)
    process.start()
    process.join()
    if process.exitcode not in (0, -signal.SIGPROF):
        raise SystemExit(f"the baseline ended with code {process.exitcode}")
    return (limit, None) if results.empty() else results.get()


def require_agreement(name, mode, ours, theirs):
    ours, theirs = ours.objective[np.isin(ours.periods, theirs.periods)], theirs.objective
    difference = np.nan_to_num(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))).max(axis=0)
    if (np.isnan(ours) != np.isnan(theirs)).any() or (difference > TOLERANCES[mode]).any():
        raise SystemExit(f"{name}, {mode}: the objectives of the passes differ by {difference}")
    return difference.max()
