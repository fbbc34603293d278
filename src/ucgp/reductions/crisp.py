"""Takes the uncertain and random variables out of a problem's objectives and constraints.

The design needs no inverse. `reached` finds the level at which it meets each row.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import RANDOM, UNCERTAIN, Values
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.brackets import with_uncertain_rows_opened
from ucgp.reductions.certain import with_certain_values
from ucgp.reductions.chance import Beliefs, Quantiles, QuantileSpec, SidesTaken
from ucgp.reductions.context import CompileContext
from ucgp.reductions.expectation import expected, needs_no_direction
from ucgp.reductions.infinite_limits import without_infinite_limits
from ucgp.reductions.means import mean_of
from ucgp.reductions.random_rows import refuse_mixed_kinds, with_exact_forms

if TYPE_CHECKING:
    from ucgp.reductions.joint import Joint

SIGN_LEVEL = 0.95  # in an expected value, a normal variable has the sign that it has with this belief
ASSUMPTION_LEVEL = 0.999  # and a profit must be positive with this one, where a direction rests on that
_NO_ROWS, _HIGH = np.empty(0, np.int64), np.ones(1)


class SignAssumption(NamedTuple):
    """A direction in the objective holds only where this sum has this sign."""

    terms: Terms
    sign: float
    variable: str


class Crisp(NamedTuple):
    objectives: Terms
    constraints: Terms
    taken: SidesTaken | None  # the quantiles in the constraints
    assumption: SignAssumption | None
    joint: "Joint | None" = None


class CrispModel:
    """What every compilation starts with: the rows free of uncertain and random variables, on a tape."""

    problem: Problem
    context: CompileContext
    crisp: Crisp
    variant: Any = None  # which of the model's programs this is

    def __reduce__(self) -> tuple[Any, ...]:
        """A tape does not travel, so it is compiled again."""
        return compile_at, (type(self), self.problem, self.context.given, self.variant)

    def at_design(self, given: Values, x: Floats) -> Values:
        """`given` with the decision variables; `x` is points x the model's variables."""
        values, start = dict(given), 0
        for block in self.problem.decisions:
            values[block.first] = x.T[start : start + block.size]
            start += block.size
        return values

    def evaluate(self, sums: Terms, values: Values) -> Floats:
        """Elements x points, for sums of this compilation such as `crisp.objectives`."""
        return self.context.evaluate(sums, values)


AnyModel = TypeVar("AnyModel", bound=CrispModel)


def compile_at(
    compile: Callable[[Any, CompileContext, Any], AnyModel],
    problem: Problem,
    given: Values,
    variant: Any,
    context: CompileContext | None = None,
) -> AnyModel:
    """For one point. If that raises ModelError, a new `context` holds what was compiled until then."""
    if problem.stochastic and problem.stochastic.is_staged:
        raise ModelError(
            "a model with recourse, scenarios or objective_tail has no one crisp program and no front; "
            "it can be solved and swept"
        )
    context = context or CompileContext(problem.symbols)
    context.load(given)
    try:
        with np.errstate(all="ignore"):
            return compile(without_infinite_limits(context, problem), context, variant)
    except NoExactForm as error:
        error.has_samples = bool(problem.stochastic and problem.stochastic.samples)
        raise
    except RecursionError:
        raise ModelError(
            "functions of uncertain or random variables are nested too deeply; give some of the inner ones "
            "variables of their own"
        ) from None


def make_crisp(context: CompileContext, problem: Problem) -> Crisp:
    objectives = context.with_exponents_fixed(problem.objectives)
    constraints = context.with_exponents_fixed(problem.constraints)
    if not context.table.all_traits & UNCERTAIN:
        return Crisp(objectives, constraints, None, None)
    objectives, constraints = _opened(context, objectives), _opened(context, constraints)
    beliefs = context.add(Beliefs(problem.levels)) if problem.levels else None
    titles = problem.row_titles()

    assumption = None
    uncertain = _uncertain_rows(context, objectives)
    for row in uncertain if len(uncertain) else ():  # NumPy ends even an empty loop by raising an error
        objective, spec = objectives.take(row[None]), _spec(problem, row[None])
        if beliefs is not None and spec.levels[0] != NO_LEVEL:
            quantiles = Quantiles(context, titles, beliefs)
            objective = with_exact_forms(quantiles, objective, spec, objective=True)
            if len(_uncertain_rows(context, objective)):
                objective, assumption = _quantile_objective(quantiles, problem, objective, spec)
        elif context.table.having(objective.atoms, RANDOM).any():
            refuse_mixed_kinds(context.table, objective, titles, spec.owners)
            objective = mean_of(context, objective, titles, int(row))
        else:
            objective, assumption = _expected_objective(context, problem, objective, spec)
        objectives = objectives.patched(row[None], objective)

    taken = joint = None
    if problem.stochastic and problem.stochastic.joint and beliefs is not None:
        from ucgp.reductions.joint import with_joint_rows

        constraints, joint = with_joint_rows(context, problem, constraints, beliefs)
    if len(rows := _uncertain_rows(context, constraints)):
        assert beliefs is not None
        quantiles = Quantiles(context, titles, beliefs)
        spec = _spec(problem, rows + objectives.size)
        written = constraints.take(rows)
        if (crisp := with_exact_forms(quantiles, written, spec, objective=False)) is written:
            crisp = quantiles.constraints(written, spec)
        elif len(left := _uncertain_rows(context, crisp)):
            crisp = crisp.patched(left, quantiles.constraints(crisp.take(left), spec.take(left)))
        constraints, taken = constraints.patched(rows, crisp), quantiles.taken()
    return Crisp(objectives, constraints, taken, assumption, joint)


def with_limits(crisp: Crisp, problem: Problem) -> Crisp:
    """A limit on an objective holds its crisp value, which no chance constraint could."""
    if not problem.limited:
        return crisp
    rows = np.arange(crisp.constraints.size)[-len(problem.limited) :]
    held = crisp.objectives.take(np.array(problem.limited)) + crisp.constraints.take(rows)
    return crisp._replace(constraints=crisp.constraints.patched(rows, held))


def refuse_uncertain_equalities(context: CompileContext, problem: Problem) -> None:
    if context.table.all_traits & UNCERTAIN and len(rows := problem.equalities.nonzero()[0]):
        equalities = _opened(context, problem.constraints.take(rows)).simplified()
        if (found := context.table.having(equalities.atoms, UNCERTAIN)).any():
            row = rows[equalities.factor_elements()[found.argmax()]] + problem.objectives.size
            raise ModelError(
                f"{problem.row_titles()[row]} is an equality with "
                f"{context.table.title(int(equalities.atoms[found.argmax()]))} in it, which no design can "
                "meet at any level; use <= or >="
            )


def _opened(context: CompileContext, rows: Terms) -> Terms:
    return with_certain_values(context, with_uncertain_rows_opened(context, rows))


def _uncertain_rows(context: CompileContext, rows: Terms) -> Ints:
    if not context.table.any_has(rows.atoms, UNCERTAIN):
        return _NO_ROWS
    return rows.elements_with(context.table.having(rows.atoms, UNCERTAIN)).nonzero()[0]


def _spec(problem: Problem, rows: Ints) -> QuantileSpec:
    return QuantileSpec(rows, problem.row_levels[rows], _HIGH.repeat(len(rows)))


def _with_assumption(
    judge: Quantiles, uses: Uses, spec: QuantileSpec, found: Floats, signs: tuple[float, ...]
) -> tuple[Floats, float, str]:
    """Directions, and the objective's sign that they rest on (0 for none), for which variable.

    K*revenue - K*cost - holding rises with K only where it is positive.
    """
    if not found.all():
        for sign in signs:
            better = np.where(found == 0, judge.directions(uses, spec, True, extra_sign=-sign), found)
            if better.all():
                return better, sign, judge.context.table.title(int(uses.atoms[abs(found).argmin()]))
    return found, 0.0, ""


def _quantile_objective(
    quantiles: Quantiles, problem: Problem, objective: Terms, spec: QuantileSpec
) -> tuple[Terms, SignAssumption | None]:
    terms, uses, found = quantiles.directed(*quantiles.uses(objective), spec, divide=False)
    found = quantiles.with_ranges(terms, uses, found, spec)
    signs = () if problem.weights else (problem.sense, -problem.sense)
    found, sign, variable = _with_assumption(quantiles, uses, spec, found, signs)
    crisp = quantiles.put_in(terms, uses, found, spec)
    quantiles.taken()
    return crisp, SignAssumption(crisp, sign, variable) if sign else None


def _expected_objective(
    context: CompileContext, problem: Problem, objective: Terms, spec: QuantileSpec
) -> tuple[Terms, SignAssumption | None]:
    beliefs = context.add_input("belief", np.array([ASSUMPTION_LEVEL, 1 - ASSUMPTION_LEVEL]))
    judge = Quantiles(
        context, problem.row_titles(), beliefs, context.add_input("belief", np.array(SIGN_LEVEL))
    )
    spec = spec._replace(levels=np.zeros(1, np.int64))
    terms, uses = judge.uses(objective)
    found = judge.directions(uses, spec, divide=False)
    found[(found == 0) & needs_no_direction(judge, uses, terms.n_terms)] = 1
    found = judge.with_ranges(terms, uses, found, spec)
    found, sign, variable = _with_assumption(judge, uses, spec, found, () if problem.weights else (-1.0,))
    mean = expected(judge, terms, uses, found, int(spec.owners[0]))
    judge.taken()
    return mean, SignAssumption(judge.put_in(terms, uses, found, spec), sign, variable) if sign else None
