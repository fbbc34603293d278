"""The two pictures of docs/benchmarks.md."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.tables import Comparison, Run, duration, times

HEADLINES = {"solve ": ("from the arrays, set-up included", "C0"), "sweep ": ("a point of a sweep", "C1")}


def draw_ratios(comparisons: list[Comparison], file: Path) -> None:
    figure = Figure((8, 4.6), layout="constrained")
    axes = figure.subplots()
    for prefix, (label, colour) in HEADLINES.items():
        first: dict[str, Comparison] = {}
        for each in comparisons:
            if each.ours.group.startswith(prefix):
                first.setdefault(each.ours.group.removeprefix(prefix).removeprefix("of "), each)
        bars = axes.barh(list(first), [each.ratio for each in first.values()], color=colour, label=label)
        notes = [f"{times(each.ratio)}  ({duration(each.ours.seconds)})" for each in first.values()]
        axes.bar_label(bars, notes, padding=4, fontsize=8)
    axes.set(
        xscale="log",
        xlim=(1, 5 * axes.get_xlim()[1]),
        xlabel="times faster than the fastest peer, one thread",
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.invert_yaxis()
    axes.tick_params(labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    figure.savefig(file, dpi=110)


def draw_growth(runs: list[Run], file: Path) -> None:
    figure = Figure((8, 3.4), layout="constrained")
    time, memory = figure.subplots(1, 2)
    for family in dict.fromkeys(run.notes["family"] for run in runs):
        notes = [run.notes for run in runs if run.notes["family"] == family]
        terms = [note["terms"] for note in notes]
        time.loglog(terms, [note["seconds"] for note in notes], "o-", markersize=4, label=family)
        memory.loglog(terms, [max(note["added_megabytes"], 0.1) for note in notes], "o-", markersize=4)
    time.set(xlabel="terms", ylabel="seconds")
    memory.set(xlabel="terms", ylabel="megabytes that the solve adds")
    time.legend(frameon=False)
    for axes in (time, memory):
        axes.grid(alpha=0.3)
    figure.savefig(file, dpi=110)
