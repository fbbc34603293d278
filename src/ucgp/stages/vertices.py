"""A robust model with recourse, as one whose scenarios are the vertices of its set.

That is exact where the model is geometric in its intervals too. The best cost after the draw is then convex
in their logarithms, and so is the set of draws that are served.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ucgp.algebra.intervals import Ranged, vertices_of
from ucgp.algebra.problem import Problem
from ucgp.algebra.recorder import recorded
from ucgp.algebra.scenarios import Tabulated
from ucgp.algebra.symbols import Decision, Input, Symbol
from ucgp.algebra.uncertainty import Uncertain
from ucgp.errors import ModelError
from ucgp.expressions.assembly import assemble
from ucgp.expressions.expression import Constraint, Expression
from ucgp.expressions.leaves import expression_of
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.substitution import Replacement, Substitution
from ucgp.expressions.what_if import rule_with
from ucgp.reductions.compiled import Compiled
from ucgp.solving.patterns import Patterns

MOST_VERTICES = 65_536
Rows = tuple[dict[str, Expression], dict[str, Constraint]]
_WITH_RECOURSE = "with recourse, each vertex of the robust set is a scenario"


def on_vertices(
    problem: Problem, objectives: Mapping[str, Expression], constraints: Mapping[str, Constraint]
) -> Rows:
    """The rows of this problem, with listed scenarios for its intervals."""
    keys = problem.stochastic
    assert keys is not None
    _refuse_what_has_no_vertices(problem)
    count = sum(symbol.size for symbol in keys.intervals)
    numbers = recorded([*keys.intervals, *filter(None, [keys.budget])])
    budget = float(count if keys.budget is None else min(numbers.values_of(keys.budget)[0], count))
    if (vertices := vertices_of(np.zeros(count), budget, MOST_VERTICES)) is None:
        raise ModelError(
            f"{_WITH_RECOURSE}, and {count} intervals have more than {MOST_VERTICES:,}; set a lower budget"
        )
    ends = np.cumsum([symbol.size for symbol in keys.intervals])[:-1]
    shares = dict(zip(keys.intervals, np.split((1 + vertices.T) / 2, ends), strict=True))

    def table(symbol: Ranged) -> Symbol:
        lo, hi = (numbers.value_of(end)[:, None] for end in (symbol.lo, symbol.hi))
        return Tabulated(symbol.name, symbol.shape, lo ** (1 - shares[symbol]) * hi ** shares[symbol], None)

    def rows_with(stand_in: Callable[[Ranged], Symbol]) -> Rows:
        made = [_in_place_of(symbol, stand_in(symbol)) for symbol in keys.intervals]
        change = Substitution({own.first: Replacement(own.atoms(), {own.first: own}) for own in made}, False)
        return (
            {name: change.of(value) for name, value in objectives.items()},
            {name: rule_with(change, rule) for name, rule in constraints.items()},
        )

    _require_geometric(rows_with(lambda symbol: Decision(symbol.name, symbol.shape)), problem.sense)
    return rows_with(table)


def _in_place_of(interval: Ranged, symbol: Symbol) -> Symbol:
    """With the same atoms, so that a solution finds it by the interval."""
    for field in ("first", "anonymous", "units", "description", "part", "is_described"):
        setattr(symbol, field, getattr(interval, field))
    return symbol


def _refuse_what_has_no_vertices(problem: Problem) -> None:
    keys = problem.stochastic
    assert keys is not None
    if keys.radius is not None:
        raise ModelError(f"{_WITH_RECOURSE}, and a radius leaves none; give a budget, or neither")
    if drawn := [own.name for own in problem.symbols if isinstance(own, Uncertain | Tabulated)]:
        raise ModelError(f"{_WITH_RECOURSE}, so the model cannot also hold {drawn[0]}")
    if problem.weights is not None or keys.objective_tail is not None:
        raise ModelError(f"{_WITH_RECOURSE}, so there is one objective, and it is its worst")
    if discrete := [own.name for own in keys.recourse if own.domain]:
        raise ModelError(
            f"{_WITH_RECOURSE}, which proves nothing where the recourse {discrete[0]} has a domain"
        )
    numbers = [end.symbol for own in keys.intervals for end in (own.lo, own.hi)]
    for source in [*numbers, *(keys.budget.sources if keys.budget else ())]:
        if not isinstance(source, Input):
            raise ModelError(f"{_WITH_RECOURSE}, so {source.name} must be a number, and hold no parameter")


def _require_geometric(rows: Rows, sense: float) -> None:
    settings = ModelInputs(None)
    problem = assemble(rows[0], sense, None, rows[1], [], expression_of(settings.level), settings)
    compiled = Patterns(problem, Compiled).at({})
    if compiled.left_out or not compiled.program.is_geometric:
        raise ModelError(
            f"{_WITH_RECOURSE}. That needs a model that would be geometric if its intervals were variables, "
            "and this one would not"
        )
