"""Solves a problem at one point, on a pattern that is compiled already if one fits."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats
from ucgp.errors import ModelError
from ucgp.program import Program, Result, Solver, Status
from ucgp.program.settings import TIGHTEST_TOLERANCE, TOLERANCE
from ucgp.reductions.arrangement import Form
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.formula import Values
from ucgp.solving.faces import Face, best_of_faces

_PATTERNS_KEPT = 8
_UNPROVED = {Status.OPTIMAL: Status.LOCALLY_OPTIMAL, Status.INFEASIBLE: Status.LOCALLY_INFEASIBLE}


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

    @property
    def tolerance(self) -> float:
        return float(self.options.get("tolerance", TOLERANCE))

    def needed_tolerance(self, compiled: Compiled, objective: float | Floats, offset: float | Floats) -> Any:
        """Of the program, whose objective may be far above the model's once its constant is left out."""
        with np.errstate(all="ignore"):
            share = np.abs(objective) / np.abs(compiled.problem.sense * objective - offset)
        return np.fmax(self.tolerance * np.fmin(share, 1.0), TIGHTEST_TOLERANCE)

    def within(self, tolerance: float) -> "Request":
        return replace(self, options=self.options | {"tolerance": float(tolerance)})


@dataclass(frozen=True, eq=False)
class Outcome:
    """One solve, in the model's terms."""

    compiled: Compiled
    program: Program
    given: Values
    values: Values  # the model's numbers, without the design
    result: Result
    proved: bool = True  # False if some designs at zero were left unsearched
    approach: Floats | None = None  # a design near the infimum, where the result's is only feasible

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
        return self.result.status if self.proved else _UNPROVED.get(self.result.status, self.result.status)

    @property
    def objective(self) -> float:
        return float(self.compiled.objective(np.array([self.result.objective]), np.array([self.offset]))[0])

    def design(self) -> Values:
        x = self.result.x if self.approach is None else self.approach
        return self.compiled.at_design(self.values, np.asarray(x)[None])


def solve_point(patterns: Patterns, given: Values, request: Request) -> Outcome:
    outcome = _solve_face(patterns, given, request, ())
    if outcome.compiled.zeros_allowed:
        outcome = best_of_faces(outcome, partial(_solve_face, patterns, given, request))
    if outcome.status == Status.UNATTAINED and outcome.result.status == Status.UNBOUNDED:
        outcome = _approached(outcome, request)
    assumption = outcome.compiled.crisp.assumption
    if assumption and outcome.status.solved and not outcome.compiled.assumption_holds(outcome.design())[0]:
        sign = "positive" if assumption.sign * patterns.problem.sense > 0 else "negative"
        raise ModelError(
            f"the objective is monotone in {assumption.variable} only where it is {sign}, and "
            "that cannot be shown at its optimum, so it has no crisp equivalent here"
        )
    return outcome


def _solve_face(patterns: Patterns, given: Values, request: Request, zeros: Face) -> Outcome:
    for epigraph in (True, False):
        if zeros:
            compiled = Compiled(patterns.problem, given, epigraph, zeros)
            program = compiled.program
        else:
            compiled, program = patterns.at(given, epigraph)
        values = compiled.values(given)
        outcome = Outcome(compiled, program, given, values, request.solver(compiled, program, values).solve())
        if compiled.arrangement.form is not Form.EPIGRAPH or not _shows_no_profit(outcome):
            break
    return _sharpened(outcome, request)


def _sharpened(outcome: Outcome, request: Request) -> Outcome:
    if not outcome.offset or outcome.result.status != Status.OPTIMAL:
        return outcome
    needed = request.needed_tolerance(outcome.compiled, outcome.objective, outcome.offset)
    if max(outcome.result.gap, outcome.result.violation) <= needed:
        return outcome
    result = request.within(needed).solver(outcome.compiled, outcome.program, outcome.values).solve()
    return replace(outcome, result=result) if result.status == Status.OPTIMAL else outcome


def _approached(outcome: Outcome, request: Request) -> Outcome:
    """With a constant beside it, a posynomial that falls to 0 has a design within tolerance."""
    import scipy.sparse as sp

    program = outcome.program
    raised = Program(
        np.r_[abs(outcome.offset), program.coefficients],
        sp.vstack([sp.csr_array((1, program.n_variables)), program.exponents]),
        program.sizes + (np.arange(program.n_rows) == 0),
        program.equalities,
        program.lower,
        program.upper,
        zero_allowed=program.zero_allowed,
        functions=program.functions,
    )
    result = request.solver(outcome.compiled, raised, outcome.values).solve()
    return replace(outcome, approach=result.x) if result.status.solved else outcome


def _shows_no_profit(outcome: Outcome) -> bool:
    """Whether the epigraph form may have failed only because no design has a positive profit."""
    conflict = outcome.result.conflict
    if outcome.result.status == Status.INFEASIBLE:
        return conflict is None or outcome.program.n_rows - 1 in conflict.rows
    return outcome.result.status == Status.FAILED
