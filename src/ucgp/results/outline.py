"""What the report of a solution shows."""

import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Flags, Floats
from ucgp.expressions.settings import ModelInputs
from ucgp.program import Status
from ucgp.results.advice import bound_lines, remedy_lines
from ucgp.results.conflict import NamedConflict
from ucgp.results.report import Section, listed, most_shown, shortened, some

_CONFLICT_SHOWN = 10  # constraints; they are ranked
_NO_SENSITIVITY = 1e-7  # about the error of a dual weight


class Reported(Protocol):
    """A solution."""

    name: str | None
    status: Status
    objective: float

    @property
    def objectives(self) -> dict[str, float]: ...
    @property
    def x(self) -> dict[str, Any]: ...
    @property
    def level_prices(self) -> dict[str, Any]: ...
    @property
    def sensitivities(self) -> dict[str, Any]: ...
    @property
    def conflict(self) -> NamedConflict | None: ...
    @property
    def remedies(self) -> dict[str, Any]: ...
    @property
    def missing_bounds(self) -> list[dict[str, str]]: ...
    @property
    def _before_remedies(self) -> dict[str, Any]: ...
    @property
    def _settings(self) -> ModelInputs: ...
    @property
    def runaway(self) -> dict[str, float]: ...
    @property
    def nonconvex(self) -> list[str]: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def _problem(self) -> Problem: ...
    @property
    def _tight(self) -> Flags: ...
    @property
    def _multipliers(self) -> Floats: ...


def outline(
    solution: Reported, sensitivities: dict[str, Any] | None = None
) -> tuple[list[str], list[Section], list[str]]:
    """The lines above the tables, the tables, and the lines below."""
    head = [str(solution.name)] if solution.name else []
    head.append(f"status: {solution.status}")
    if not math.isnan(solution.objective):
        head.append(f"objective: {solution.objective:.7g}")
    sections = [Section(("objective", "value"), list(listed(solution.objectives, ".7g")))]
    if not math.isnan(solution.objective):
        sections.append(Section(("variable", "value"), list(listed(solution.x, ".7g"))))
    if solution.status.solved:
        sections.append(_tight_constraints(solution))
        prices = listed(solution.level_prices, ".4g")
        sections.append(Section(("level of", "d optimum / d level"), list(prices)))
        moving = {
            name: np.where(abs(value) > _NO_SENSITIVITY, value, 0.0)
            for name, value in (solution.sensitivities if sensitivities is None else sensitivities).items()
            if np.any(abs(value) > _NO_SENSITIVITY)
        }
        ranked = dict(sorted(moving.items(), key=lambda item: -np.max(abs(item[1]))))
        sections.append(Section(("parameter", "sensitivity"), list(listed(ranked, "+.4g"))))
    foot = [*diagnosis(solution), *(f"note: {note}" for note in solution.notes)]
    return head, [shortened(section) for section in sections if section.rows], foot


def cut_sections(row_levels: dict[str, float], worst_cases: dict[str, dict[str, float]]) -> list[Section]:
    """Of a joint level and of a robust model."""
    cases = [
        (row, some([f"{name} = {value:.6g}" for name, value in case.items()]))
        for row, case in worst_cases.items()
    ]
    sections = (
        Section(("joint row", "level alone"), [(row, f"{level:.6g}") for row, level in row_levels.items()]),
        Section(("robust row", "worst case"), cases),
    )
    return [shortened(section) for section in sections if section.rows]


def _tight_constraints(solution: Reported) -> Section:
    names, first = solution._problem.row_names(), solution._problem.objectives.size
    rows, multipliers = solution._tight.nonzero()[0], solution._multipliers
    rows = rows[np.argsort(-abs(multipliers[rows]).round(6), kind="stable")]
    lines = [(names[first + row], f"{multipliers[row]:.4g}") for row in rows.tolist()]
    return Section(("tight constraint", "multiplier"), lines)


def diagnosis(solution: Reported) -> Iterator[str]:
    if conflict := solution.conflict:
        most = most_shown(_CONFLICT_SHOWN)
        rest = f" and {len(conflict.constraints) - most:,} more of less weight" * (
            len(conflict.constraints) > most
        )
        yield f"in conflict: {some([*conflict.constraints[:most], *conflict.bounds])}{rest}"
        if conflict.relaxation and math.isfinite(conflict.relaxation):
            yield f"least relaxation: every constraint and bound by a factor of {conflict.relaxation:.7g}"
    if remedies := solution.remedies:
        yield from remedy_lines(remedies, solution._before_remedies, solution._settings.legend)
    if rows := solution.nonconvex:
        yield f"not known to be convex: {some(rows)}"
    if runaway := solution.runaway:
        yield f"running away: {some([f'{name} -> {limit:g}' for name, limit in runaway.items()])}"
    yield from bound_lines(solution.missing_bounds)
