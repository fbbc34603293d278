"""A design of the user's own, judged against the model without solving it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Decision, Values
from ucgp.errors import ModelError
from ucgp.expressions.checks import UnknownName, fitted, numbers, unknown_name
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import plain
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.units import in_own_units
from ucgp.expressions.what_if import held_values
from ucgp.goals.outcome import rows_at
from ucgp.goals.solver import GoalSolver
from ucgp.program.domains import Domain
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.loosening import hard_rows
from ucgp.reductions.wide_range import measured_widely
from ucgp.results import report
from ucgp.results.glossary import Glossary
from ucgp.results.joint_levels import JOINT_LEVEL, joint_reached
from ucgp.results.presented import Presented
from ucgp.results.solution import value_at
from ucgp.results.verification import Verification, verify
from ucgp.solving.patterns import Patterns
from ucgp.solving.pessimising import at_worst_cases
from ucgp.solving.request import Call

TOLERANCE = 1e-6  # relative; so a solution's values still pass when they are copied from its report
_ZERO = 1e-9  # of a variable of either sign, which has no size of its own where it should be 0


class Evaluation:
    """The objective at a design, and the constraints, bounds and domains that it breaks."""

    def __init__(
        self,
        patterns: Patterns[Compiled],
        goals: GoalSolver | None,
        settings: ModelInputs,
        given: Values,
        design: Any,
        tolerance: Any,
        name: str | None,
    ):
        problem = self._problem = patterns.problem
        self._tolerance = checked_tolerance(tolerance)
        self._x = whole_design(settings, design, settings.variables)
        if problem.stochastic and problem.stochastic.intervals:
            patterns, given = at_worst_cases(Call(patterns, given), self._x)
        self.name, self._settings, self._given, self._goals = name, settings, given, goals
        self._compiled = (
            patterns.derived("hard rows", lambda: hard_rows(problem)) if goals else patterns
        ).at(given)  # type: ignore[union-attr]
        self._design = self._compiled.at_design(given, self._x[None])
        with np.errstate(all="ignore"):
            self._objectives = self._compiled.evaluate(self._compiled.crisp.objectives, self._design)[:, 0]
            weights = (
                1.0
                if problem.weights is None
                else self._compiled.evaluate(problem.weights.terms(), given)[:, 0]
            )
            misses = [
                *self._row_misses(),
                *self._joint_misses(),
                *(pair for block in problem.decisions for pair in self._variable_misses(block)),
            ]
        self.objective: float = (
            np.nan if goals else problem.sense * float(np.sum(weights * self._objectives)) + 0.0
        )
        self._record(misses)

    def _record(self, misses: list[tuple[str, float]]) -> None:
        self.violation: float = max((miss for _, miss in misses), default=0.0)
        self.violations: dict[str, float] = dict(
            sorted((pair for pair in misses if pair[1] > self._tolerance), key=lambda pair: -pair[1])
        )

    @property
    def violated(self) -> list[str]:
        """The worst first. `violations` has each miss, as a share of the larger side."""
        return list(self.violations)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def x(self) -> dict[str, Any]:
        return {
            block.name: plain(self._design[block.first], block.shape) for block in self._problem.decisions
        }

    @property
    def objectives(self) -> dict[str, float]:
        """Each of several objectives, without its weight."""
        return dict(zip(self._settings.objectives, self._objectives.tolist(), strict=False))

    @property
    def deviations(self) -> dict[str, Any]:
        """By goal: the unwanted part of its miss."""
        if not isinstance(self._problem, GoalProblem):
            return {}
        rows = self._problem.goal_rows.items()
        return {name: plain(self._goal_misses[0][own], shape) for name, (own, shape) in rows}

    @property
    def achievement(self) -> list[float]:
        """For each priority of a goal program, the weighted sum of its deviations."""
        if not isinstance(self._problem, GoalProblem):
            return []
        weighted, ranks = np.multiply(*self._goal_misses), self._problem.ranks
        return [float(weighted[ranks == rank].sum()) for rank in range(1, len(self._problem.priorities) + 1)]

    def __getitem__(self, key: str | Expression) -> Any:
        """The value of a variable, or of any expression."""
        if isinstance(key, Expression):
            return plain(value_at(in_own_units(key), self._design), key.shape)
        if key not in (design := self.x):
            raise UnknownName(unknown_name(key, "variable", design))
        return design[key]

    def verify(self, draws: int | None = None, seed: int = 0) -> Verification:
        """The level that each chance constraint reaches at this design, as for a solution."""
        compiled = self._goals.patterns.at(self._given) if self._goals else self._compiled
        return verify(compiled, self._design, draws, seed)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        data = {
            "feasible": self.feasible,
            "objective": self.objective,
            "x": self.x,
            "violations": self.violations,
        }
        optional = {
            "objectives": self.objectives,
            "achievement": self.achievement,
            "deviations": self.deviations,
        }
        plain_data: dict[str, Any] = report.as_json(data | {key: own for key, own in optional.items() if own})
        return plain_data

    def __str__(self) -> str:
        return report.as_text(*self._outline())

    def _repr_html_(self) -> str:
        return report.as_html(*self._outline())

    def __repr__(self) -> str:
        return f"<Evaluation: objective {self.objective:.7g}, {len(self.violations)} violated>"

    def _outline(self) -> report.Outline:
        problem, head = self._problem, [str(self.name)] if self.name else []
        head.append(f"design: {'feasible' if self.feasible else 'not feasible'}")
        if self._goals:
            head.append(f"achievement: {', '.join(f'{each:.7g}' for each in self.achievement)}")
        else:
            head.append(f"objective: {self.objective:.7g}")
        misses = [
            (name, f"{100 * miss:.4g}%" if miss < np.inf else "no value")
            for name, miss in self.violations.items()
        ]
        sections = [
            report.Section(("violated", "by"), misses),
            report.Section(("objective", "value"), list(report.listed(self.objectives, ".7g"))),
            report.Section(("goal", "deviation"), list(report.listed(self.deviations, ".7g"))),
            report.Section(("variable", "value"), list(report.listed(self.x, ".7g"))),
        ]
        shapes = {block.name: block.shape for block in problem.decisions}
        glossary = Glossary(
            self._settings.legend, shapes, {}, dict(problem.blocks[problem.objectives.size :])
        )
        return glossary.annotated((head, [report.shortened(own) for own in sections if own.rows], []))

    @cached_property
    def _goal_misses(self) -> tuple[Floats, Floats]:
        """By row: the deviation, and its weight."""
        assert self._goals is not None
        compiled, problem = self._goals.patterns.at(self._given), self._goals.problem
        rows = rows_at(compiled, self._given)
        residuals = rows.residuals(self._x, problem.ranks > 0, compiled.in_probability)
        return np.where(problem.equalities, abs(residuals), np.maximum(residuals, 0.0)), rows.weights

    def _row_misses(self) -> Iterator[tuple[str, float]]:
        compiled, problem = self._compiled, self._problem
        excess, bulk = (
            own[:, 0] for own in compiled.context.measure(compiled.crisp.constraints, self._design)
        )
        if len(lost := (~np.isfinite(excess)).nonzero()[0]):
            excess[lost], bulk[lost] = measured_widely(
                compiled, compiled.crisp.constraints.take(lost), self._design
            )
        excess = np.where(problem.equalities, abs(excess), excess)
        shares = np.where(np.isfinite(excess), 2 * excess / (bulk + excess), np.inf)
        missed = ~(excess <= _ZERO * problem.has_domains * (bulk <= excess))
        names, first = problem.row_names(), problem.objectives.size
        return ((names[first + row], float(shares[row])) for row in missed.nonzero()[0].tolist())

    def _joint_misses(self) -> Iterator[tuple[str, float]]:
        """Rows that each reach the level may still miss it together."""
        if (joint := self._compiled.crisp.joint) is not None and joint.groups is not None:
            level = self._compiled.evaluate(self._settings.level.terms(), self._given).item()
            if (miss := 1 - joint_reached(self._compiled, self._design) / level) > 0:
                yield JOINT_LEVEL, miss

    def _variable_misses(self, block: Decision) -> Iterator[tuple[str, float]]:
        values = self._design[block.first][:, 0]
        low, high = (
            own if source is None else self._compiled.evaluate(source.terms(), self._given)[:, 0]
            for own, source in ((block.lower, block.lower_source), (block.upper, block.upper_source))
        )
        must_be_positive = (
            (low == 0) & ~block.zero_allowed & (block.lower_source is None) & (block.domain is None)
        )
        for at in (must_be_positive & (values <= 0)).nonzero()[0].tolist():
            yield f"{block.label(at)} > 0", 1.0
        for sign, ends, excess in (
            (">=", low, np.where(must_be_positive, 0, low - values)),
            ("<=", high, values - high),
        ):
            for at in (excess > np.where(ends == 0, _ZERO, 0)).nonzero()[0].tolist():
                yield (
                    f"{block.label(at)} {sign} {ends[at]:g}",
                    float(excess[at] / max(abs(ends[at]), abs(values[at]))),
                )
        if block.domain is not None and block.domain.is_discrete:
            shares = _off_domain(values, block.domain)
            for at in shares.nonzero()[0].tolist():
                yield f"{block.label(at)} is {block.domain!s:.60}", float(shares[at])


def _off_domain(values: Floats, domain: Domain) -> Floats:
    """The distance to the nearest choice, in steps, or as a share of a catalogue's value."""
    if not domain.values:
        return np.asarray(abs(values / domain.step - np.rint(values / domain.step)))
    choices = np.array(domain.values)
    above = choices.searchsorted(values).clip(0, len(choices) - 1)
    distances = [
        abs(values - own) / np.where(own == 0, 1.0, abs(own)) for own in (choices[above], choices[above - 1])
    ]
    return np.asarray(np.minimum(*distances))


def checked_tolerance(given: Any) -> float:
    tolerance = TOLERANCE if given is None else fitted(numbers(given, "tolerance"), (), "tolerance")[0]
    if tolerance < 0:
        raise ModelError(f"tolerance must be at least 0, not {tolerance:g}")
    return float(tolerance)


def whole_design(settings: ModelInputs, design: Any, variables: Sequence[Decision]) -> Floats:
    """The variables, end to end."""
    values = {block.name: np.full(block.size, np.nan) for block in variables}
    if isinstance(design, Presented):  # perhaps of a model with more variables
        design = {name: own for name, own in design.x.items() if name in values}
    if not isinstance(design, Mapping) and not hasattr(design, "items"):
        raise ModelError(
            f"a design is a dictionary by variable, or a solution, not this {type(design).__name__}"
        )
    for held, value in held_values(settings, design.items(), "the design").items():
        if held.variable.name not in values:
            raise ModelError(
                f"{held.variable.name} is recourse, which each draw chooses; leave it out of the design"
            )
        values[held.variable.name][held.elements] = held.numbers(value)
    lacking = [
        block.name if missing.all() else block.label(int(missing.argmax()))
        for block in variables
        if (missing := np.isnan(values[block.name])).any()
    ]
    if lacking:
        raise ModelError(
            f"the design has no value for {report.some(lacking)}; solve(fix=design) would choose the rest"
        )
    return np.concatenate([np.empty(0), *values.values()])
