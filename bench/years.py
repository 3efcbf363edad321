"""Years of the large studies in fast mode: ours beside the baseline and, if given, Antares."""

import argparse

from bench.tables import markdown, one_core, progress

YEAR = tuple(range(1, 53))
#: Two weeks of each season, so that every other one follows its own last week.
SAMPLE = (1, 2, 14, 15, 27, 28, 40, 41)
#: The study, our weeks, and the baseline's.
CASES = [
    ("present-52-areas", YEAR, (1, 2)),
    ("present-52-areas-storage", YEAR, SAMPLE),
    ("present-52-areas-flow-based", YEAR, (1, 2, 27, 28)),
    ("present-14-areas", YEAR, SAMPLE),
    ("large-52-areas-committed", YEAR, SAMPLE),
    ("large-46-areas", YEAR, SAMPLE),
    ("large-14-areas-committed", YEAR, SAMPLE),
]


def race(name, mode, weeks, baseline_weeks, antares, limit):
    """Seconds a week by route, and how far the objectives differ: None past the limit."""
    from bench.antares_binary import time_antares
    from bench.races import read_study, require_agreement, timed_baseline, timed_year

    study = read_study(name)
    study.draw(study.years[0])  # parses the series
    ours, result = timed_year(study, mode, weeks)
    seconds, difference = {"nodu-fast": ours / len(weeks)}, None
    progress(name, mode, seconds, dict(result.profile.solves), dict(result.profile.detours))
    baseline, expected = timed_baseline(study, mode, baseline_weeks, limit)
    if expected is not None:
        difference = require_agreement(name, mode, result, expected)
    seconds["warm HiGHS"] = baseline / len(baseline_weeks)
    if antares:
        seconds["Antares"] = time_antares(antares, name, mode, result) / len(weeks)
    progress(name, mode, seconds)
    paths = [path for path, _ in result.profile.solves.most_common() if "skipped" not in path]
    return seconds, difference, paths[0]


def draw_chart(path, labels, timings):
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    colours = {"nodu-fast": "#d55e00", "warm HiGHS": "#0072b2", "Antares": "#009e73"}
    figure, _ = plt.subplots(len(labels), figsize=(7.5, 0.9 * len(labels)), layout="tight")
    for panel, label, seconds in zip(figure.axes, labels, timings, strict=True):
        bars = panel.barh(list(seconds), seconds.values(), color=[colours[r] for r in seconds])
        panel.bar_label(bars, [f"{value:.3g} s" for value in seconds.values()], padding=3)
        speed_up = seconds["warm HiGHS"] / seconds["nodu-fast"]
        panel.set_title(f"{label}: {speed_up:.1f}× warm HiGHS", loc="left", fontsize=10)
        panel.set(xticks=[], xlim=(0, 1.12 * max(seconds.values())))
        panel.invert_yaxis()
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    figure.supxlabel("seconds per simulated week in fast mode, on one core", fontsize=10)
    figure.savefig(path, dpi=110)


def main(mode="fast", cases=CASES, description=__doc__, limit=1800):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help="only these studies")
    parser.add_argument("--quick", action="store_true", help="one week of the smallest case")
    parser.add_argument("--antares", metavar="PATH", help="an antares-solver executable")
    parser.add_argument("--limit", type=float, default=limit, help="the baseline's CPU seconds")
    parser.add_argument("--chart", metavar="PNG")
    arguments = parser.parse_args()
    one_core()
    from bench.races import load_kernels

    cases = [case for case in cases if case[0] in (arguments.names or case)]
    cases = [("large-14-areas-committed", (1,), (1,))] if arguments.quick else cases
    load_kernels()
    others = ["warm HiGHS"] + ["Antares"] * bool(arguments.antares)
    rows, timings = [], []
    for name, weeks, baseline_weeks in cases:
        seconds, difference, path = race(
            name, mode, weeks, baseline_weeks, arguments.antares, arguments.limit
        )
        ours = seconds["nodu-fast"]
        cells = [f"{seconds[route]:.3g} (**{seconds[route] / ours:.1f}×**)" for route in others]
        if difference is None:
            cells[0] = "over " + cells[0].replace("(**", "(**over ")
        agreement = "–" if difference is None else f"{difference:.0e}"
        counts = f"{len(weeks)}, {len(baseline_weeks)}"
        rows.append([f"`{name}`", path, counts, f"{ours:.3g}", *cells, agreement])
        timings.append(seconds)
    header = ["study", "main path", "weeks: ours, baseline", "nodu-fast, s a week", *others]
    print(markdown([*header, "objectives differ by"], rows))
    if arguments.chart:
        draw_chart(arguments.chart, [case[0] for case in cases], timings)
    return arguments


if __name__ == "__main__":
    main()
