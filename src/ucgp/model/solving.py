"""Solves a problem at one point, on a pattern that is compiled already if one fits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.program import Program, Result, Solver, Status
from ucgp.transforms.arrangement import Form
from ucgp.transforms.compiled import Compiled
from ucgp.transforms.formula import Values
from ucgp.transforms.problem import Problem
from ucgp.transforms.segments import Floats

_PATTERNS_KEPT = 8


class Patterns:
    """A problem's recent compilations. The tuple is only ever replaced, so threads need no lock."""

    def __init__(self, problem: Problem):
        self.problem = problem
        self._kept: tuple[tuple[bool, Compiled], ...] = ()

    def at(self, given: Values, epigraph: bool = True) -> tuple[Compiled, Program]:
        """A pattern that fits one point, and the program there."""
        for allowed, compiled in self._kept:
            if allowed == epigraph:
                if not given and not compiled.given:
                    return compiled, compiled.program
                points = compiled.points(given)
                same_shapes = points.shapes is None or (points.shapes == compiled.shapes).all()
                if points.fits[0] and same_shapes and np.isfinite(points.coefficients).all():
                    return compiled, compiled.program.with_coefficients(points.coefficients[0])
        compiled = Compiled(self.problem, given, epigraph)
        self._kept = ((epigraph, compiled), *self._kept)[:_PATTERNS_KEPT]
        return compiled, compiled.program

    def __reduce__(self) -> tuple[Any, ...]:
        return Patterns, (self.problem,)


@dataclass(frozen=True, eq=False)
class Request:
    """How to solve: the solver's options, and a start for the model's own variables."""

    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    design: Floats | None = None

    def solver(self, compiled: Compiled, program: Program, values: Values) -> Solver:
        start = None if self.design is None else compiled.start(values, self.design)
        return Solver(program, self.method, x0=start, **self.options)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One solve, in the model's terms."""

    compiled: Compiled
    program: Program
    given: Values
    values: Values  # the model's numbers, without the design
    result: Result

    @property
    def offset(self) -> float:
        arrangement = self.compiled.arrangement
        at = arrangement.offset
        return 0.0 if at is None else float(self.values[arrangement.numbers.first][at, 0])

    @property
    def status(self) -> Status:
        """A posynomial that falls to 0 beside a constant leaves an infimum that is finite."""
        direct = self.compiled.arrangement.form is Form.DIRECT
        if self.result.status == Status.UNBOUNDED and direct and self.offset:
            return Status.UNATTAINED
        return self.result.status

    @property
    def objective(self) -> float:
        return float(self.compiled.objective(np.array([self.result.objective]), np.array([self.offset]))[0])

    def design(self) -> Values:
        return self.compiled.at_design(self.values, np.asarray(self.result.x)[None])


def solve_point(patterns: Patterns, given: Values, request: Request) -> Outcome:
    outcome = _attempt(patterns, given, request, epigraph=True)
    if outcome.compiled.arrangement.form is Form.EPIGRAPH and _shows_no_profit(outcome):
        outcome = _attempt(patterns, given, request, epigraph=False)
    premise = outcome.compiled.crisp.premise
    if premise and outcome.status.solved and not outcome.compiled.premise_holds(outcome.design())[0]:
        sign = "positive" if premise.sign * patterns.problem.sense > 0 else "negative"
        raise ModelError(
            f"the objective is monotone in {premise.variable} only where it is {sign}, and "
            "that cannot be shown at its optimum, so it has no crisp equivalent here"
        )
    return outcome


def _attempt(patterns: Patterns, given: Values, request: Request, epigraph: bool) -> Outcome:
    compiled, program = patterns.at(given, epigraph)
    values = compiled.values(given)
    return Outcome(compiled, program, given, values, request.solver(compiled, program, values).solve())


def _shows_no_profit(outcome: Outcome) -> bool:
    """Whether the epigraph form may have failed only because no design has a positive profit."""
    conflict = outcome.result.conflict
    if outcome.result.status == Status.INFEASIBLE:
        return conflict is None or outcome.program.n_rows - 1 in conflict.rows
    return outcome.result.status == Status.FAILED
