"""The answer to a goal program, by name."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.problem import NO_LEVEL
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import Values
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter, unknown_name
from ucgp.expressions.leaves import Parameter, plain
from ucgp.expressions.settings import ModelInputs
from ucgp.goals.outcome import GoalOutcome, rows_at
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.results import report
from ucgp.results.conflict import NamedConflict
from ucgp.results.outline import diagnosis
from ucgp.results.proofs import UNPROVED, unbounded_columns
from ucgp.results.solution import Solution
from ucgp.results.verification import Verification, verify
from ucgp.solving.progress import gaps_left
from ucgp.solving.request import Call

_LINES_SHOWN = 60  # with more goals than a report lists, the missed ones come first


class GoalResult(NamedTuple):
    """One goal at the plan. For an array of goals, all but the priority are arrays."""

    priority: int
    weight: Any
    value: Any  # the left side; one that is not crisp is taken at the goal's level
    target: Any  # the right side, likewise
    kind: Any  # of the next three: "units" or "probability"
    under: Any  # by how much the value is below the target, or the probability below the level
    over: Any
    deviation: Any  # the part of those two that is unwanted
    met: Any
    level: Any  # None for a crisp goal
    probability: Any  # with which the goal holds; for an uncertain goal, the belief


class GoalSolution(Solution):
    """A plan, and what it achieves. `achievement` has one weighted sum of deviations for each priority."""

    _problem: GoalProblem

    def __init__(self, found: GoalOutcome, settings: ModelInputs, name: str | None):
        self._found, self._settings = found, settings
        self._compiled, self._problem = found.compiled, found.solver.problem
        self.name = name
        self.status = found.status
        self.objective = np.nan
        self.priorities: list[int] = list(self._problem.priorities)
        self.achievement: list[float] = found["achievement"].tolist()

    @cached_property
    def proved(self) -> list[bool]:
        proved = [status == Status.OPTIMAL for status in self._found.statuses]
        return proved + [False] * (len(self.priorities) - len(proved))

    @property
    def goals(self) -> dict[str, GoalResult]:
        found, problem = self._found, self._problem
        kinds = np.where(found.compiled.in_probability, "probability", "units")
        values, met = found.values, found["deviation"] == 0
        results = {}
        for name, (rows, shape) in problem.goal_rows.items():
            crisp = (problem.row_levels[1:][rows] == NO_LEVEL).all()
            arrays = (
                found["weight"],
                values,
                found.targets,
                kinds,
                found["under"],
                found["over"],
                found["deviation"],
                met,
            )
            arrays += () if crisp else (found["level"], found.reached)  # type: ignore[assignment]
            parts = [each[rows].reshape(shape).copy() if shape else each[rows].item() for each in arrays]
            results[name] = GoalResult(problem.goal_priorities[name], *parts, *[None] * (2 * int(crisp)))
        return results

    def sensitivity(self, parameter: str | Parameter) -> Floats:
        """Each priority's d achievement / d parameter, with the parameter's axes last; or by "level"."""
        inputs, name = (
            self._settings.inputs(),
            parameter.name if isinstance(parameter, Parameter) else parameter,
        )
        if name not in inputs:
            raise ModelError(unknown_name(name, "parameter", inputs))
        self._require_solved()
        return self._found.slopes(inputs[name]).reshape(len(self.priorities), *inputs[name].shape)

    @property
    def sensitivities(self) -> dict[str, Any]:
        """`sensitivity` for every parameter, target and weight."""
        if not self.status.solved:
            return {}
        return ByParameter({name: self.sensitivity(name) for name in self._settings.inputs()})

    @property
    def level_prices(self) -> dict[str, Any]:
        """By goal or constraint with a level: each priority's d achievement / d level."""
        overrides, count = self._settings.overrides, len(self.priorities)
        if overrides is None or not self.status.solved:
            return {}
        return {
            name: self._found.level_slopes(overrides, range(start, start + int(np.prod(shape)))).reshape(
                count, *shape
            )
            for name, (start, shape) in self._settings.chance_rows.items()
        }

    def verify(self, draws: int | None = None, seed: int = 0) -> Verification:
        """The level that each chance goal and constraint reaches; random ones are simulated."""
        if not self._found.has_plan:
            self._require_solved()
        return verify(self._compiled, self._design, draws, seed)

    @property
    def conflict(self) -> NamedConflict | None:
        """The hard constraints that cannot hold together within the bounds."""
        if self.status not in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            return None
        names = self._problem.row_names()
        rows = tuple(names[1 + row] for row in (self._found["conflict"] == 1).nonzero()[0].tolist())
        assert self._infeasibility is not None
        found = NamedConflict(rows, (), None)
        return self._infeasibility.ranked(found if rows else None) or found

    @property
    def missing_bounds(self) -> list[dict[str, str]]:
        """The lower bounds that would keep the plan's positive variables from 0."""
        return [dict.fromkeys(self.runaway, "lower")] if self.runaway else []

    @property
    def runaway(self) -> dict[str, float]:
        """The positive variables that the goals drive to 0."""
        names, found = self._problem.variable_names(), self._found
        return {
            names[j]: 0.0
            for j in ((found["x"] == 0) & ~found.compiled.columns.zero_allowed).nonzero()[0].tolist()
        }

    @property
    def nonconvex(self) -> list[str]:
        """The constraints and goals that are not known to be convex, where something is left unproved."""
        if self.status not in (Status.LOCALLY_OPTIMAL, Status.LOCALLY_INFEASIBLE):
            return []
        names, convex = self._problem.row_names(), rows_at(self._found.compiled, self._found.given).convex
        return [names[1 + row] for row in (~convex).nonzero()[0].tolist()]

    @property
    def multipliers(self) -> dict[str, Any]:
        """By hard constraint: each priority's rate of improvement, as its right-hand side is loosened."""
        if not self.status.solved:
            return {}
        names, prices = (
            self._problem.row_names(),
            self._found.prices,
        )
        blocks = zip(
            names.blocks[1 : -self._problem.n_goals], names.starts[1:], names.starts[2:], strict=False
        )
        return {
            name: plain(prices[:, start - 1 : end - 1], (len(prices), *shape))
            for (name, shape), start, end in blocks
        }

    @property
    def program(self) -> NoReturn:
        raise NoSingleProgram("a goal program is a sequence of programs, so its solution has no one program")

    result = program

    @property
    def bound(self) -> list[float]:  # type: ignore[override]
        """By priority, for discrete variables: no plan is better at the first one where the two differ."""
        if not self._problem.is_discrete:
            raise NoSingleProgram("a goal program's solution has a bound only if it has discrete variables")
        return list(self._found["bound"].tolist())

    @property
    def gap(self) -> float:
        """That of the first priority that is not proved, or else of the last."""
        rank = [*self.proved[:-1], False].index(False)
        return float(gaps_left(self.achievement[rank], self.bound[rank]))

    @property
    def needs_bounds(self) -> list[str]:
        if self.status not in UNPROVED or not self._found.request.tree.prove:
            return []
        names = self._problem.variable_names()
        return [names[column] for column in unbounded_columns(self._problem).nonzero()[0].tolist()]

    def derivatives(self, parameter: str) -> NoReturn:
        raise ModelError("a goal program's plan has no derivatives; ask for the achievement's sensitivity")

    def gradient(self, weights: Any) -> NoReturn:
        self.derivatives("")

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: a number that is not finite becomes None."""
        data: dict[str, Any] = {"status": str(self.status), "objective": None, "x": self.x}
        data |= {"achievement": self.achievement, "priorities": self.priorities, "proved": self.proved}
        if self._problem.is_discrete:
            data |= {"bound": self.bound, "gap": self.gap, "nodes": int(self._found["nodes"][0])}
        if self._found.has_plan:
            data["goals"] = {
                name: {key: _listed(value) for key, value in goal._asdict().items()}
                for name, goal in self.goals.items()
            }
        optional = {
            "tight": self.tight,
            "conflict": self.conflict and self.conflict._asdict(),
            "conflict_shares": self.conflict_shares,
            "remedies": self.remedies,
            "missing_bounds": self.missing_bounds,
            "runaway": dict.fromkeys(self.runaway, "zero"),
            "notes": self.notes,
        }
        plain_data: dict[str, Any] = report.as_json(data | {key: v for key, v in optional.items() if v})
        return plain_data

    def __repr__(self) -> str:
        sums = ", ".join(f"{each:.7g}" for each in self.achievement)
        return f"<Solution: {self.status}, achievement [{sums}]>"

    @property
    def _call(self) -> Call:
        return Call(self._found.solver.patterns.beside(Compiled), self._found.given)

    @cached_property
    def _design(self) -> Values:
        return self._found.design

    @cached_property
    def _tight(self) -> Flags:
        return np.asarray((self._problem.ranks == 0) & (self._found["margin"] == 0))

    def _require_solved(self) -> None:
        if not self.status.solved:
            raise ModelError(f"the solve ended as {self.status}, so there is no finished plan")

    def _outline(self) -> tuple[list[str], list[report.Section], list[str]]:
        head = [*([str(self.name)] if self.name else []), f"status: {self.status}"]
        foot = [*diagnosis(self), *(f"note: {note}" for note in self.notes)]
        if self._problem.is_discrete and self.status == Status.LIMIT:
            head.append(f"bound: {', '.join(f'{each:.7g}' for each in self.bound)}")
        if not self._found.has_plan:
            return head, [], foot
        statuses = list(map(str, self._found.statuses)) + ["not reached"] * len(self.priorities)
        levels = zip(
            map(str, self.priorities), (f"{each:.7g}" for each in self.achievement), statuses, strict=False
        )
        header = ("goal", "priority", "value", "target", "under", "over", "kind", "met", "level", "reached")
        width = len(header) - 2 * (self._problem.row_levels[1:][self._problem.ranks > 0] == NO_LEVEL).all()
        sections = [
            report.Section(("priority", "achievement", "status"), list(levels)),
            report.Section(header[:width], [row[:width] for row in self._goal_lines()]),
            report.Section(("variable", "value"), list(report.listed(self.x, ".7g"))),
            report.Section(("constraint", "status"), [(name, "tight") for name in self.tight]),
        ]
        return head, [report.shortened(section) for section in sections if section.rows], foot

    def _goal_lines(self) -> Iterator[tuple[str, ...]]:
        """By priority. Where there are too many to show, the missed ones come first."""
        found, problem, names = self._found, self._problem, self._problem.row_names()
        rows = problem.ranks.nonzero()[0]
        met = found["deviation"][rows] == 0
        for row in rows[
            np.lexsort((problem.ranks[rows], met & (len(rows) > report.most_shown(_LINES_SHOWN))))
        ].tolist():
            value = found.values[row]
            yield (
                names[1 + row],
                str(self.priorities[problem.ranks[row] - 1]),
                *(
                    f"{each:.7g}"
                    for each in (
                        value,
                        found.targets[row],
                        *(side[row] for side in (found["under"], found["over"])),
                    )
                ),
                "probability" if found.compiled.in_probability[row] else "units",
                "yes" if found["deviation"][row] == 0 else "no",
                *(
                    "" if np.isnan(each[row]) else f"{each[row]:.6g}"
                    for each in (found["level"], found.reached)
                ),
            )


class NoSingleProgram(ModelError, AttributeError):
    """What only a model with an objective has."""


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) and value.dtype.kind != "f" else value
