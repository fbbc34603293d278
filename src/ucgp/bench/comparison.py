"""The runs of a folder side by side: as text, as a table, and as a performance profile."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from ucgp.bench.runs import Run, Verdict, verdicts
from ucgp.results.report import Section, as_text, shortened
from ucgp.spreadsheet import write_table

_NOTES_SHOWN = 10
_LEAST_SPAN = 10.0  # of the profile's axis
_DASHES = ("-", "--", "-.", ":")


def duration(seconds: float) -> str:
    """To three digits."""
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((each for each in units if seconds >= each[1]), ("ns", 1e-9))
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


class Comparison:
    """`runs` is by file, with a run for each solver."""

    def __init__(
        self, solvers: Sequence[str], runs: Mapping[str, Sequence[Run]], feasibility: float, agreement: float
    ) -> None:
        self._solvers = solvers
        self._runs = runs
        self._verdicts = {name: verdicts(own, feasibility, agreement) for name, own in runs.items()}
        self._readable = [name for name in runs if Verdict.UNREADABLE not in self._verdicts[name]]
        seconds = [
            [run.seconds if verdict == Verdict.SOLVED else math.inf for _, run, verdict in self._row(name)]
            for name in self._readable
        ]
        times = np.array(seconds).reshape(-1, len(solvers))
        with np.errstate(invalid="ignore"):
            self._ratios = np.where(np.isinf(times), math.inf, times / times.min(axis=1, keepdims=True))

    @property
    def is_empty(self) -> bool:
        return not self._readable

    def _row(self, name: str) -> Iterator[tuple[str, Run, Verdict]]:
        return zip(self._solvers, self._runs[name], self._verdicts[name], strict=True)

    def __str__(self) -> str:
        rows = [
            [name, self._best_objective(name), *(_cell(run, verdict) for _, run, verdict in self._row(name))]
            for name in self._readable
        ]
        sections = [
            shortened(Section(("file", "objective", *self._solvers), rows)),
            Section(("solver", "solved", "fastest", "times the fastest"), list(self._summary())),
        ]
        notes = list(dict.fromkeys(self._notes()))
        more = [f"and {len(notes) - _NOTES_SHOWN} more"] * (len(notes) > _NOTES_SHOWN)
        return as_text([], [] if self.is_empty else sections, notes[:_NOTES_SHOWN] + more)

    def _best_objective(self, name: str) -> str:
        solved = [run for _, run, verdict in self._row(name) if verdict == Verdict.SOLVED]
        if not solved:
            return ""
        run = min(solved, key=lambda run: run.violation)
        return "infeasible" if "infeasible" in run.status else f"{run.objective:.7g}".replace("nan", "")

    def _summary(self) -> Iterator[list[str]]:
        for place, (solver, ratios) in enumerate(zip(self._solvers, self._ratios.T, strict=True)):
            taken = sum(self._verdicts[name][place] != Verdict.UNSUITED for name in self._readable)
            solved = ratios[np.isfinite(ratios)]
            mean = f"{float(f'{geometric_mean(solved):.3g}'):,g}" if len(solved) else ""
            yield [solver, f"{len(solved)} of {taken}", str(np.count_nonzero(ratios == 1)), mean]

    def _notes(self) -> Iterator[str]:
        for name in self._runs:
            for solver, run, verdict in self._row(name):
                note = run.note.partition("\n")[0]
                if verdict == Verdict.UNREADABLE:
                    yield f"{name} was left out: {note}"
                elif note and verdict in (Verdict.CRASHED, Verdict.FAILED):
                    yield f"{solver} {verdict} on {name}: {note}"

    def write_runs(self, path: Path) -> None:
        header = ("file", "solver", "verdict", "status", "seconds", "objective", "violation", "note")
        rows = (
            (name, solver, verdict, run.status, run.seconds, run.objective, run.violation, run.note)
            for name in self._runs
            for solver, run, verdict in self._row(name)
        )
        write_table(path, header, rows)

    def _profile(self) -> tuple[Any, Any]:
        """Dolan and Moré's: for each ratio, the share of the files solved within it of the fastest time."""
        steps = np.unique(np.r_[1.0, self._ratios[np.isfinite(self._ratios)]])
        counts = [np.searchsorted(np.sort(own), steps, "right") for own in self._ratios.T]
        return steps, np.array(counts) / max(len(self._ratios), 1)

    def write_profile(self, path: Path) -> None:
        steps, shares = self._profile()
        write_table(path, ("ratio", *self._solvers), np.column_stack([steps, shares.T]).tolist())

    def draw_profile(self, axes: Any) -> None:
        steps, shares = self._profile()
        end = max(2 * steps[-1], _LEAST_SPAN)
        for place, (solver, own) in enumerate(zip(self._solvers, shares, strict=True)):
            dashes = _DASHES[place % len(_DASHES)]
            axes.step([*steps, end], [*own, own[-1]], dashes, where="post", label=solver)
        axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
        axes.set(
            xlabel="times the fastest solver's time", ylabel=f"share of {len(self._ratios)} files solved"
        )
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _cell(run: Run, verdict: Verdict) -> str:
    return (
        duration(run.seconds)
        if verdict == Verdict.SOLVED
        else "-"
        if verdict == Verdict.UNSUITED
        else verdict
    )
