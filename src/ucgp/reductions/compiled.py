"""A problem compiled to one pattern of exponents, with maps from inputs to coefficients and back."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.problem import Kind, Problem, Rows
from ucgp.algebra.segments import Flags, Floats, Ints, starts_of
from ucgp.algebra.symbols import UNCERTAIN, Decision
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import Names
from ucgp.errors import ModelError
from ucgp.program import CompressedRows, ExpRow, GammaRow, Program
from ucgp.program.functions import RowFunction
from ucgp.reductions.arrangement import Form, arrange, program_coefficients, program_shapes
from ucgp.reductions.auxiliary import Auxiliary, Lifting, Share
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import make_crisp, refuse_uncertain_equalities, with_limits
from ucgp.reductions.faces import on_face
from ucgp.reductions.formula import Formula, Values
from ucgp.reductions.steps import Call, downstream, run_forward

_POINTS_AT_ONCE = 8192  # so that a chunk's arrays stay in the cache
_IDLE_SHARE = 1e-6


class Points(NamedTuple):
    """The program's data at each of some points."""

    coefficients: Floats  # points x terms; meaningless where the point does not fit
    offsets: Floats  # the constant left out of the objective
    valid: Flags  # whether every number of the model has a value there
    fits: Flags  # whether it is valid and has this pattern; any other point needs a compilation of its own
    shapes: Floats | None  # points x terms, where the program has gamma rows


class Compiled:
    """Never changed once made, so threads may share it.

    Inputs are `Values`: by each `Input`'s first atom, elements x points or elements x 1. One that is left
    out has its default.
    """

    def __init__(self, problem: Problem, given: Values, epigraph: bool = True, zeros: tuple[int, ...] = ()):
        """Compiles for one point, with the atoms `zeros` at zero. Raises ModelError if that fails."""
        self.zeros = zeros
        self.problem = problem
        self.given = given
        with np.errstate(all="ignore"):
            context = self.context = CompileContext(problem.symbols, given)
            refuse_uncertain_equalities(context, problem)
            self.crisp = with_limits(make_crisp(context, problem), problem)
            self.zeros_allowed = any(block.zero_allowed.any() for block in problem.decisions)
            lifting = Lifting(context, problem.row_titles(), self.zeros_allowed)
            rows = lifting.lifted(self._rows())
            if zeros:
                rows = on_face(rows._replace(terms=rows.terms.with_atoms_combined()), np.array(zeros))
            self.columns: list[Decision] = [*problem.decisions, *lifting.variables]
            zero_allowed = self.column_atoms()[self._joined("zero_allowed", bool)]
            profit = context.table.add(Auxiliary("_profit", 1, None)) if epigraph else None
            self.arrangement = arrange(context, rows, zero_allowed, profit)
            if profit is not None and self.arrangement.form is Form.EPIGRAPH:
                self.columns.append(profit)
            self.program = self._program()
        self.starts: list[int] = starts_of(np.array([block.size for block in self.columns], int)).tolist()

    def points(self, given: Values) -> Points:
        """The vectorised map from inputs to coefficients."""
        count = max((block.shape[1] for block in given.values()), default=1)
        points = Points(
            np.empty((count, len(self.arrangement.numerators))),
            np.zeros(count),
            np.ones(count, bool),
            np.ones(count, bool),
            np.empty((count, len(self.arrangement.numerators))) if len(self.arrangement.gamma_rows) else None,
        )
        with np.errstate(all="ignore"):
            for chunk, values, computed in self._chunks(given, count):
                numbers = values[self.arrangement.numbers.first]
                points.coefficients[chunk] = program_coefficients(self.arrangement, numbers)
                if points.shapes is not None:
                    points.shapes[chunk] = program_shapes(self.arrangement, numbers)
                if self.arrangement.offset is not None:
                    points.offsets[chunk] = numbers[self.arrangement.offset]
                for source in computed:
                    points.valid[chunk] &= np.isfinite(values[source]).all(axis=0)
                for guard in self.context.guards:
                    points.fits[chunk] &= guard.holds(values)
        points.fits[:] &= points.valid
        if not self.program.is_geometric:  # without a term it may be, and its optimum can then be proved
            points.fits[:] &= points.coefficients.all(axis=1)
        return points

    def values(self, given: Values) -> Values:
        """Every number of the model, at all the given points at once."""
        values = dict(self.context.values)
        changed = self._inputs(given)
        values.update(changed)
        with np.errstate(all="ignore"):
            run_forward(downstream(self.context.steps, changed), values)
        return values

    def objective(self, optimum: Floats, offsets: Floats) -> Floats:
        """The model's objective, from the program's."""
        if self.arrangement.trivial:
            optimum = 0 * optimum
        elif self.arrangement.form is not Form.DIRECT:
            with np.errstate(divide="ignore", over="ignore"):
                optimum = -1 / optimum
        return self.problem.sense * (optimum + offsets) + 0.0

    def at_design(self, values: Values, x: Floats) -> Values:
        """`values` with the decision variables and their functions; `x` is points x columns."""
        values = dict(values)
        for block, start in zip(self.columns, self.starts, strict=False):
            values[block.first] = x.T[start : start + block.size]
        with np.errstate(all="ignore"):
            run_forward(self.late_steps, values)
        return values

    def evaluate(self, sums: Terms, values: Values) -> Floats:
        """Elements x points, for sums of this compilation such as `crisp.objectives`."""
        with np.errstate(all="ignore"):
            return Formula(sums, self.context.table)(values)

    def assumption_holds(self, values: Values) -> Flags:
        """At each design, whether the objective has the sign that its directions assumed."""
        if (assumption := self.crisp.assumption) is None:
            return np.ones(1, bool)
        return np.asarray(assumption.sign * self.evaluate(assumption.terms, values)[0] >= 0)

    def start(self, values: Values, design: Floats) -> Floats:
        """A start for every column, from one for the model's own variables."""
        x = np.concatenate((design, np.full(self.starts[-1] - len(design), np.nan)))
        values = self.at_design(values, x[None])
        for block, start in zip(self.columns, self.starts, strict=False):
            if isinstance(block, Auxiliary) and block.origin:
                function, elements = block.origin
                x[start : start + block.size] = block.start(values[function.first][elements, 0])
            elif isinstance(block, Share):  # an even blend could lead to another operand's local optimum
                lead = abs(self.evaluate(block.lead, values)[:, 0])
                x[start : start + block.size] = np.where(lead > 0, _IDLE_SHARE, 1 + lead)
        return x

    def may_be_zero(self) -> Ints:
        """The atoms that `zeros` may hold. Exponential and gamma rows have none to spare."""
        atoms = np.setdiff1d(
            self.column_atoms()[self._joined("zero_allowed", bool)], self.arrangement.divisors
        )
        return atoms[:0] if (self.arrangement.undivided.kinds > Kind.EQUAL).any() else atoms

    @cached_property
    def shapes(self) -> Floats:
        """Of each term of `program`."""
        shapes: Floats = program_shapes(
            self.arrangement, self.context.values[self.arrangement.numbers.first]
        )[0]
        return shapes

    @cached_property
    def late_steps(self) -> list[Call]:
        """Those of the crisp functions of decision variables."""
        crisp = (function for function in self.context.late if not function.traits & UNCERTAIN)
        return [Call(function, self.context.table) for function in crisp]

    def _inputs(self, given: Values) -> Values:
        """The inputs that may differ from those compiled for."""
        defaults = {
            symbol.first: symbol.value for symbol in self.problem.inputs if symbol.first in self.given
        }
        return defaults | given

    def _chunks(self, given: Values, count: int) -> Iterator[tuple[slice, Values, list[int]]]:
        """The values for each run of points, and the symbols that were computed for it."""
        varying = {source: block for source, block in given.items() if block.shape[1] > 1}
        fixed = self._inputs(given)
        moving = downstream(self.context.steps, varying)
        later = {step.symbol.first for step in moving}
        once = [step for step in downstream(self.context.steps, fixed) if step.symbol.first not in later]
        values = self.context.values | fixed
        run_forward(once, values)
        computed = [step.symbol.first for step in (*once, *moving)]
        for start in range(0, count, _POINTS_AT_ONCE):
            chunk = slice(start, start + _POINTS_AT_ONCE)
            values.update({source: block[:, chunk] for source, block in varying.items()})
            run_forward(moving, values)
            yield chunk, values, computed

    def _rows(self) -> Rows:
        problem, objective = self.problem, self.crisp.objectives
        if problem.weights:
            objective = objective * problem.weights.terms()
            objective = objective.with_starts(objective.starts[[0, -1]])
        kinds = np.concatenate(([Kind.OBJECTIVE], np.where(problem.equalities, Kind.EQUAL, Kind.LESS)))
        owners = np.concatenate(([0], problem.objectives.size + np.arange(problem.constraints.size)))
        return Rows(Terms.joined([objective, self.crisp.constraints]), kinds, owners)

    def _joined(self, field: str, kind: type) -> Any:
        return np.concatenate([np.empty(0, kind), *(getattr(block, field) for block in self.columns)])

    def column_atoms(self) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *(block.atoms() for block in self.columns)])

    def _functions(self) -> dict[int, RowFunction]:
        functions: dict[int, RowFunction] = {row: ExpRow() for row in self.arrangement.exp_rows.tolist()}
        starts = self.arrangement.pattern.starts
        for row in self.arrangement.gamma_rows.tolist():
            functions[row] = GammaRow(self.shapes[starts[row] : starts[row + 1] - 1].tolist())
        return functions

    def _program(self) -> Program:
        arrangement, pattern = self.arrangement, self.arrangement.pattern
        atoms = self.column_atoms()
        places = self.context.table.places
        shifts = np.zeros(len(self.context.table.symbols), np.int64)
        shifts[places(atoms)] = atoms - np.arange(len(atoms))
        columns = pattern.atoms - shifts[places(pattern.atoms)]
        zero_allowed = self._joined("zero_allowed", bool)
        zero_allowed[arrangement.divisors - shifts[places(arrangement.divisors)]] = False
        coefficients = program_coefficients(arrangement, self.context.values[arrangement.numbers.first])[0]
        names = RowNames(self.problem, arrangement.owners)
        if not (np.isfinite(coefficients) & (coefficients != 0)).all():
            term = int((np.isfinite(coefficients) & (coefficients != 0)).argmin())
            raise ModelError(
                f"the coefficients of {names[int(pattern.term_elements()[term])]} are too far apart for "
                "floating point; change the units of its variables"
            )
        lower, upper = self._joined("lower", float), self._joined("upper", float)
        bounded = bool(lower.any() or np.isfinite(upper).any())
        return Program(
            coefficients,
            CompressedRows(pattern.powers, columns, pattern.offsets, (pattern.n_terms, len(atoms))),
            pattern.counts(),
            arrangement.equalities if arrangement.equalities.any() else None,
            lower if bounded else None,
            upper if bounded else None,
            zero_allowed=zero_allowed if zero_allowed.any() else None,
            functions=self._functions() or None,
            variable_names=Names((block.name, block.shape) for block in self.columns),
            row_names=names,
        )


class RowNames(Names):
    """A constraint's name for its own row, and `name:k` for the rows that it brought with it."""

    def __init__(self, problem: Problem, owners: Ints):
        super().__init__(problem.blocks)
        self.owners = owners
        self.own = 1 + problem.constraints.size

    def __len__(self) -> int:
        return len(self.owners)

    def name(self, index: int) -> str:
        name = super().name(int(self.owners[index])) if self.owners[index] else "objective"
        return name if index < self.own else f"{name}:{index - self.own + 1}"
