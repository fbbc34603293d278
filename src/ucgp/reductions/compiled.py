"""A problem compiled to one pattern of exponents and one tape. `Compiled` applies the reductions in order."""

from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ucgp._core.run.pipeline import Pipeline
from ucgp._core.run.runner import Runner
from ucgp.algebra.expansion import LongExpansion
from ucgp.algebra.operations import Log
from ucgp.algebra.problem import ModelRows, Problem, RowType
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import DECISION, FUNCTION, SIGNED, Decision, Values, point_count
from ucgp.algebra.terms import MAX_EXPANSION, Terms
from ucgp.algebra.text import Names
from ucgp.errors import ModelError
from ucgp.program import CompressedRows, Program
from ucgp.reductions.auxiliary import Auxiliary, Lifting
from ucgp.reductions.context import NO_SLOT, CompileContext
from ucgp.reductions.crisp import CrispModel, make_crisp, refuse_uncertain_equalities, with_limits
from ucgp.reductions.domains import Doubts, column_domains, doubts_of, widen_to_values
from ucgp.reductions.function_rows import row_functions
from ucgp.reductions.logarithms import NO_PRODUCTS, with_products
from ucgp.reductions.objectives import AS_WRITTEN, Aim, Form, model_objective, reduce_objective
from ucgp.reductions.pivots import collect, divide
from ucgp.reductions.ranges import bound_auxiliaries
from ucgp.reductions.steep_numbers import with_numbers_in_range
from ucgp.reductions.zeros import Circles, circles_in, gain_atoms, on_face

_NO_ATOMS = np.empty(0, np.int64)
_MAY_BE_ZERO, _IS_BOUNDED = attrgetter("may_be_zero"), attrgetter("is_bounded")
_DOMAIN = attrgetter("domain")
_OBJECTIVE, _INEQUALITY = RowType.OBJECTIVE.value, np.array([RowType.LESS])
# Terms of one product of sums with both signs. Past it a descent on the brackets is quicker and more exact.
LONGEST_USEFUL_EXPANSION = 5_000


class Variant(NamedTuple):
    """Which of a model's programs to compile."""

    aim: Aim = Aim.BEST
    zeros: tuple[int, ...] = ()  # the atoms that are held at zero
    in_full: bool = False  # with every bracket multiplied out, even where a descent would be quicker
    proves: bool = False  # for a tree that proves a signomial optimum: no zero is a limit, and all has bounds
    keeps_differences: bool = False  # with a signed column for each, in the place of terms that cancel
    on_tape: bool = False  # without any row, for an answer that a descent finds


USUAL = Variant()


class Compiled(CrispModel):
    """Never changed once made, so threads may share it."""

    def __init__(self, problem: Problem, context: CompileContext, variant: Variant = USUAL):
        """Compiles for the point that the context was loaded with. Raises ModelError if that fails."""
        self.problem, self.context, self.variant = problem, context, variant
        self.columns: list[Decision] = [context.bounded(block) for block in problem.decisions]
        self.zeros_allowed = any(map(_MAY_BE_ZERO, self.columns))
        self.idle_runners: list[Runner] = []

        refuse_uncertain_equalities(context, problem)
        self.crisp = with_limits(make_crisp(context, problem), problem)
        self.is_searched = variant.proves or any(map(_DOMAIN, self.columns))  # by a tree
        reals = self.is_searched and (variant.proves or any(b.traits & SIGNED for b in self.columns))
        lifting = Lifting(context, problem, self.zeros_allowed, reals)
        self.written = with_numbers_in_range(context, problem, self._rows())
        self.left_out: LongExpansion | None = None  # why the program has only the bounds
        context.keeps_differences = variant.keeps_differences
        context.longest_expansion = MAX_EXPANSION if variant.in_full else LONGEST_USEFUL_EXPANSION
        try:
            if variant.on_tape:
                raise LongExpansion("the rows were left to a descent")
            rows, self.products = self.written, NO_PRODUCTS
            if Log in map(type, problem.symbols):
                rows, self.products = with_products(context, rows)
            rows = lifting.lifted(rows)
            if variant.proves and lifting.variables:
                bound_auxiliaries(context, self.columns, lifting.variables)
            self.columns += lifting.variables
        except LongExpansion as error:
            if variant.in_full:
                raise
            self.left_out, self.products = error.with_traceback(None), NO_PRODUCTS
            rows = self.written._replace(terms=Terms.constant(np.zeros(self.written.terms.size)))
        self._has_bounds = not (self.is_searched and self.left_out)  # else there would be a tree to search
        self._divisors_left_out = _NO_ATOMS  # 0/0 has no value, so they stay positive on a face
        if variant.zeros:
            self._divisors_left_out = rows.terms.atoms[rows.terms.powers < 0]
            rows = on_face(rows, np.array(variant.zeros))
        self.undivided = collected = collect(context, rows)
        self.doubts: Doubts | None = None
        if self.is_searched:
            self.doubts = doubts_of(self.columns, collected, variant.proves, variant.aim is Aim.BEST)
        if self.doubts and self.doubts.keeps_objective(collected):
            self.objective = self.products.objective or AS_WRITTEN
        else:
            self.objective = self.products.objective or reduce_objective(context, collected, variant.aim)
        if self.objective.rows is not None:
            collected = collect(context, self.objective.rows)
        if self.objective.profit is not None:
            self.columns.append(self.objective.profit)
        signs = self.doubts.of_terms(collected.rows.terms) if self.doubts else None
        self.division = divide(collected, self._zero_allowed_atoms(), signs)

        self.owners: Ints = collected.rows.owners[self.division.sources]  # the problem's row behind each
        self._kinds = collected.rows.kinds[self.division.sources]
        self._has_functions = len(self._kinds) < len(collected.rows.kinds)  # each has parts that joined it
        self.coefficients = context.tape.add_sums(self.division.coefficients)
        self.shapes = NO_SLOT if self.division.shapes is None else context.tape.add_sums(self.division.shapes)
        self.n_terms = self.division.exponents.n_terms
        self.program = self._program()
        self.pipeline = self._pipeline()

    def start(self, given: Values, designs: Floats) -> Floats:
        """Points x columns: a start for every column, from points x the model's own variables."""
        values = self.at_design(given, designs)
        count = point_count(values)
        parts = [np.broadcast_to(designs.T, (designs.shape[1], count))]
        for block in self.columns[len(self.problem.decisions) :]:
            assert isinstance(block, Auxiliary)
            parts.append(np.broadcast_to(block.start(self.context, values), (block.size, count)))
            values[block.first] = parts[-1]
        x = np.concatenate(parts).T
        allowed = (x > 0) | self.program.zero_allowed | (self.program.lower < 0)
        return np.where(np.isfinite(x) & allowed, x, np.nan)

    @property
    def is_reformulated(self) -> bool:
        """Whether the program's rows are more than the model's with their like terms added."""
        return bool(self.context.table.any_has(self.written.terms.atoms, FUNCTION | DECISION))

    @property
    def is_geometric_once_relaxed(self) -> bool:
        """Whether the program, without its discrete domains, is geometric in positive variables."""
        program, plain = self.program, self.left_out is None and not (self.doubts and self.doubts.exact)
        return plain and program._table.is_geometric and not program.functions

    def in_model_terms(self, value: float, given: Values) -> float:
        """A value of the program's objective, or a bound on it, at one point."""
        offset = self.objective.offset
        constant = 0.0 if offset is None else float(self.evaluate(offset.terms(), given)[0, 0])
        return model_objective(self.objective, self.problem.sense, value, constant)

    def column_atoms(self) -> Ints:
        return np.concatenate([_NO_ATOMS, *(block.atoms() for block in self.columns)])

    @cached_property
    def may_be_zero(self) -> Ints:
        """The atoms that a variant may hold at zero. Rows of other kinds than sums have none to spare."""
        if not self.zeros_allowed or self.program.functions or self.is_searched:
            return _NO_ATOMS
        return np.setdiff1d(self._zero_allowed_atoms(), self.undivided.divisors())

    @cached_property
    def gains(self) -> Ints:
        """Those of them that the program divides by, since the objective gains by them."""
        if self.objective.form not in (Form.RECIPROCAL, Form.EPIGRAPH):
            return _NO_ATOMS
        return np.intersect1d(gain_atoms(self.undivided.signed()), self.may_be_zero)

    def circles(self, solved: bool) -> Circles:
        """Where a program is solved, its gains are known to be better off positive."""
        atoms = np.setdiff1d(self.may_be_zero, self.gains) if solved else self.may_be_zero
        return circles_in(self.undivided.signed(), atoms)

    def _rows(self) -> ModelRows:
        problem, objective = self.problem, self.crisp.objectives
        if self.variant.aim is Aim.FEASIBLE:
            objective = Terms.constant(0.0)
        elif problem.weights:
            objective = objective * problem.weights.terms()
            objective = objective.with_starts(objective.starts[[0, -1]])
        kinds = _INEQUALITY.repeat(1 + problem.constraints.size)
        kinds[0] = _OBJECTIVE
        if len(equalities := problem.equalities.nonzero()[0]):
            kinds[1 + equalities] = RowType.EQUAL
        owners = np.arange(problem.objectives.size - 1, problem.objectives.size + problem.constraints.size)
        owners[0] = 0
        return ModelRows(Terms.joined([objective, self.crisp.constraints]), kinds, owners)

    def _joined(self, field: str) -> Any:
        return np.concatenate([getattr(block, field) for block in self.columns]) if self.columns else None

    def _zero_allowed_atoms(self) -> Ints:
        if not any(map(_MAY_BE_ZERO, self.columns)):
            return _NO_ATOMS
        atoms: Ints = self.column_atoms()[self._joined("zero_allowed")]
        if len(self._divisors_left_out):
            atoms = np.setdiff1d(atoms, self._divisors_left_out)
        if self.doubts:
            atoms = np.union1d(self.doubts.zeros, self.doubts.signed)
        if self.objective.form is Form.LOGARITHM and (terms := self.undivided.rows.terms).starts[1] == 1:
            return np.setdiff1d(atoms, terms.atoms[: terms.offsets[1]])  # zero has no logarithm
        return atoms

    def _program(self) -> Program:
        tape, division, pattern = self.context.tape, self.division, self.division.exponents
        names = RowNames(self.problem, self.owners)
        coefficients = tape.hold_slots(self.coefficients, pattern.n_terms)
        if (wrong := tape.first_unusable(self.coefficients, pattern.n_terms)) >= 0:
            self.context.error_is_guarded = False
            raise ModelError(
                f"the coefficients of {names[int(pattern.term_elements()[wrong])]} are too far apart for "
                "floating point; change the units of its variables"
            )
        self.variable_slots, columns = tape.columns_of(self.columns, pattern.atoms)
        lower = upper = zero_allowed = functions = None
        domains = None
        if any(map(_IS_BOUNDED, self.columns)) and self._has_bounds:
            lower, upper = self._uncrossed_bounds()
        if len(atoms := self._zero_allowed_atoms()):
            zero_allowed = np.isin(self.column_atoms(), np.setdiff1d(atoms, self.undivided.divisors()))
        if self.is_searched and self._has_bounds:
            domains = column_domains(self.columns, zero_allowed)
        if self._has_functions:
            shapes = None if self.shapes == NO_SLOT else tape.values(self.shapes, pattern.n_terms)
            functions = row_functions(self._kinds, pattern.starts, shapes)
        width = len(self.variable_slots)
        return Program(
            coefficients,
            CompressedRows(pattern.powers, columns, pattern.offsets, (pattern.n_terms, width)),
            pattern.counts(),
            division.equalities
            if functions is None
            else division.equalities | (self._kinds == RowType.EXP_EQUAL),
            lower,
            upper,
            zero_allowed=zero_allowed,
            functions=functions,
            variable_names=Names([(block.name, block.shape) for block in self.columns], width),
            row_names=names,
            domains=domains,
        )

    def _uncrossed_bounds(self) -> tuple[Floats, Floats]:
        """A Program holds no crossed bounds. Those that parameters set are given anew at each point."""
        lower, upper = self._joined("lower"), self._joined("upper")
        if (slots := self.context.bound_slots(self.columns)) is not None:
            lower = np.where(slots[0] == NO_SLOT, lower, np.minimum(lower, upper))
            upper = np.maximum(lower, upper)
            if self.is_searched:
                widen_to_values(self.columns, lower, upper)
        return lower, upper

    def _pipeline(self) -> Pipeline:
        problem, tape, assumption = self.problem, self.context.tape, self.crisp.assumption
        several, offset = problem.weights is not None, self.objective.offset
        assumed = NO_SLOT
        if assumption is not None and self.variant.aim is not Aim.FEASIBLE:
            assumed = tape.add_sums(assumption.terms.scaled(np.array([assumption.sign])))
        may_be_zero = self.zeros_allowed and len(self.may_be_zero) > 0
        return Pipeline(
            tape,
            self.program._table,
            self.coefficients,
            self.shapes,
            self.context.bound_slots(self.columns) if self._has_bounds else None,
            self.variable_slots[: problem.n_variables],
            self.objective.form,
            self.objective.scale,
            problem.sense,
            NO_SLOT if offset is None else tape.slot(offset.symbol) + int(offset.elements[0]),
            tape.add_sums(self.crisp.objectives) if several else NO_SLOT,
            problem.objectives.size * several,
            assumed,
            may_be_zero,
            np.unique(self.circles(solved=True).rows) if may_be_zero else None,
            self.written.terms,
            problem.equalities,
            self.left_out is not None,
        )


class RowNames(Names):
    """A constraint's name for its own row, and `name:k` for the rows that it brought with it."""

    def __init__(self, problem: Problem, owners: Ints):
        super().__init__(problem.blocks, len(owners))
        self.owners = owners
        self.own = 1 + problem.constraints.size

    def name(self, index: int) -> str:
        name = super().name(int(self.owners[index])) if self.owners[index] else "objective"
        return name if index < self.own else f"{name}:{index - self.own + 1}"
