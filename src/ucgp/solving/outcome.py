"""A single point's answer, with its program and the solver's own result."""

import math
from functools import cached_property

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.program import Program, Result, Status
from ucgp.program.status import STATUSES
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import DESCENDED, HINT, OBJECTIVE, SEARCHED, Answers, Sections
from ucgp.solving.cuts import CutAnswers
from ucgp.solving.request import Call

_UNPROVED = (Status.LOCALLY_OPTIMAL, Status.LOCALLY_INFEASIBLE)


class SolvedPoint:
    def __init__(self, call: Call, answers: Answers):
        self.call = call
        self.answers = answers
        self.status: Status = STATUSES[answers.codes.item()]
        self.objective: float = answers.table.item(OBJECTIVE)

    @property
    def compiled(self) -> Compiled:
        compiled: Compiled = self.answers.compiled
        return compiled

    @cached_property
    def last_round(self) -> "SolvedPoint | None":
        """Of a model that is solved in rounds. `compiled`, `program` and `result` are that round's."""
        return SolvedPoint(*self.answers.last[:2]) if isinstance(self.answers, CutAnswers) else None

    @property
    def innermost(self) -> "SolvedPoint":
        return self.last_round.innermost if self.last_round else self

    @property
    def given(self) -> Values:
        return self.innermost.call.given

    @property
    def x(self) -> Floats:
        """The model's variables, end to end."""
        return self.answers.table[Sections(self.call).x, 0]

    @property
    def objectives(self) -> Floats:
        return self.answers.table[Sections(self.call).objectives, 0]

    @property
    def descended(self) -> bool:
        """Whether the design is that of a descent on the rows as written, and not the program's."""
        return bool(self.answers.concerns.item() & DESCENDED)

    @property
    def searched(self) -> bool:
        """Whether the model has domains, or a proof was asked for."""
        return bool(self.answers.concerns.item() & SEARCHED)

    @cached_property
    def result(self) -> Result:
        coefficients, shapes, lower, upper, fields = self.answers.details
        program = self.compiled.program if shapes is None else self.compiled.program.with_shapes(shapes)
        return Result(program, coefficients, fields, lower, upper)

    @property
    def program(self) -> Program:
        return self.result.program

    @property
    def bound(self) -> float:
        """No design is better."""
        compiled, sense = self.compiled, self.compiled.problem.sense
        if self.last_round and isinstance(self.answers, CutAnswers):
            return self.last_round.bound if self.answers.is_relaxation else -sense * math.inf
        if self.status == Status.INFEASIBLE:
            return sense * math.inf
        if self.searched:
            return sense * self.answers.table.item(HINT) + 0.0
        if self.descended or self.result.status != self.status:
            if self.status == Status.OPTIMAL:  # the model is convex
                return self.objective - sense * self.call.request.tolerance * abs(self.objective)
            if self.descended or self.status in _UNPROVED:
                return -sense * math.inf
        return compiled.in_model_terms(self.result.bound, self.given)

    def design(self) -> Values:
        """The inputs and the variables."""
        return self.compiled.at_design(self.given, self.innermost.x[None])
