"""Goals, and their assembly into a problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.symbols import CONTENT, DECISION, Input
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import NO_UNITS, Unit
from ucgp.errors import ModelError
from ucgp.expressions.assembly import MOST_DEPTH, assemble
from ucgp.expressions.checks import checked_name, common_shape, numbers
from ucgp.expressions.expression import Constraint, Expression, Operand, as_expression
from ucgp.expressions.functions import chance
from ucgp.expressions.indexes import ordered
from ucgp.expressions.powers import constants_of
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.units import as_number_of, describe, in_own_units, is_constant, leading_units, units_of

_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


class Goal:
    """A rule to come as near to as the goals of higher priority allow. Priority 1 is the highest.

    The deviations of one priority are added up, each times its `weight`. `level` is the belief or the
    probability with which a rule that is not crisp should hold. Both may be arrays, or hold parameters.
    """

    rule: Constraint
    priority: int
    weight: Expression

    def __init__(
        self, rule: Constraint, priority: int = 1, weight: Operand = 1.0, level: Operand | None = None
    ):
        if not isinstance(rule, Constraint):
            raise ModelError(f"a Goal takes a rule such as x + y <= 10, not {rule!r:.60}")
        if (
            isinstance(priority, bool)
            or not isinstance(priority, Real)
            or not priority >= 1
            or priority % 1 != 0
        ):
            raise ModelError(f"a goal's priority must be a whole number from 1, not {priority!r:.60}")
        if not isinstance(weight, Expression):
            weight = numbers(ordered(weight, rule.shape, "a goal's weight"), "a goal's weight")
            if (weight < 0).any():
                raise ModelError(f"a goal's weight must be at least 0, not {weight.min():g}")
        self.rule = rule if level is None else chance(rule, level)
        self.priority = int(float(priority))
        self.weight = as_expression(weight)
        if any(symbol.traits & CONTENT for symbol in self.weight._symbols.values()):
            raise ModelError(f"a goal's weight may hold only numbers and parameters, not {weight}")
        if common_shape(rule.shape, self.weight.shape) != rule.shape:
            raise ModelError(
                f"a goal's weight has shape {self.weight.shape}, which does not fit {rule.shape}"
            )

    def __repr__(self) -> str:
        return f"Goal({self.rule}, priority={self.priority}, weight={self.weight})"


def named_goals(goals: Any) -> dict[str, Goal]:
    """By name. Those of a list are called g1, g2 and so on; lists may hold lists."""
    if goals is None:
        return {}
    if isinstance(goals, Mapping):
        listed = [
            pair for key, item in goals.items() for pair in _flattened(checked_name(key, "a goal"), item)
        ]
    else:
        listed = [(f"g{number}", goal) for number, (_, goal) in enumerate(_flattened("goals", goals), 1)]
    if not listed:
        raise ModelError("goals is empty; a goal program needs at least one ucgp.Goal")
    named: dict[str, Goal] = {}
    for name, goal in listed:
        if named.setdefault(name, goal) is not goal:
            raise ModelError(f"two goals are named {name}")
    return named


def _flattened(name: str, item: Any, depth: int = 0) -> Iterator[tuple[str, Goal]]:
    if isinstance(item, Goal):
        yield name, item
    elif (
        isinstance(item, Iterable) and not isinstance(item, str | Expression | Mapping) and depth < MOST_DEPTH
    ):
        for place, inner in enumerate(item):
            yield from _flattened(f"{name}[{place}]", inner, depth + 1)
    else:
        raise ModelError(f"{name} is no goal: {item!r:.60}; write ucgp.Goal(rule, priority)")


def assemble_goals(
    goals: Mapping[str, Goal],
    constraints: Mapping[str, Constraint],
    declared: list[Expression],
    level: Expression,
    settings: ModelInputs,
) -> GoalProblem:
    """As `assemble`. A target or a weight given as a number becomes a parameter, named like `cost.target`."""
    if twice := goals.keys() & constraints.keys():
        raise ModelError(f"a goal and a constraint are both named {min(twice)}")
    rules = {name: _in_own_units(rule) for name, rule in constraints.items()}
    weights, targets, sides, units = [], [], [], {}
    for name, goal in goals.items():
        value, relation, target = goal.rule.left, goal.rule.relation, goal.rule.right
        if _fixity(value) > _fixity(target):
            value, relation, target = target, _MIRRORED[relation], value
        own = units[name] = units_of(target if target._terms.n_factors else value, f"goal {name}")
        value, target = as_number_of(value, own), as_number_of(target, own)
        targets.append(_as_parameter(f"{name}.target", target, own))
        weights.append(_as_parameter(f"{name}.weight", in_own_units(goal.weight)))
        sides.append(-1.0 if relation == ">=" else 1.0)
        # As one difference, the rule is not rewritten into other units, as log(x) <= 1 would be.
        rules[name] = Constraint(value - targets[-1], relation, as_expression(0.0), goal.rule.level)
    problem = assemble(
        {"objective": as_expression(0.0)}, 1.0, None, rules, [*declared, *weights], level, settings
    )
    settings.legend = settings.legend.with_units(units)

    shapes = [goal.rule.shape for goal in goals.values()]
    sizes = [int(np.prod(shape)) for shape in shapes]
    sizes.insert(0, problem.constraints.size - sum(sizes))
    priorities = sorted({goal.priority for goal in goals.values()})

    def by_row(parts: list[Expression]) -> Terms:
        spread = (part._spread(shape) for part, shape in zip(parts, shapes, strict=True))
        return Terms.joined([Terms.constant(np.zeros(sizes[0])), *spread])

    return GoalProblem(
        *(getattr(problem, field.name) for field in fields(problem)),
        goal_priorities={name: goal.priority for name, goal in goals.items()},
        priorities=tuple(priorities),
        ranks=np.repeat([0, *(1 + priorities.index(goal.priority) for goal in goals.values())], sizes),
        goal_weights=by_row(weights),
        sides=np.repeat([1.0, *sides], sizes),
        targets=by_row(targets),
    )


def _fixity(side: Expression) -> int:
    """The more fixed side of a rule is its target, however it was written."""
    return is_constant(side) + (not any(symbol.traits & DECISION for symbol in side._symbols.values()))


def _in_own_units(rule: Constraint) -> Constraint:
    """A multiplier is a rate by the right side, so it is given in that side's units."""
    if (units := leading_units(rule.right if rule.right._terms.n_factors else rule.left)).scale == 1:
        return rule
    return Constraint(
        as_number_of(rule.left, units), rule.relation, as_number_of(rule.right, units), rule.level
    )


def _as_parameter(name: str, value: Expression, units: Unit = NO_UNITS) -> Expression:
    if not is_constant(value):
        return value
    symbol = Input(name, constants_of(value._terms).reshape(value.shape), value.shape).numbered()
    if units.factors:
        describe(symbol, units, None)
    return Expression(symbol.terms(), symbol.shape, {symbol.first: symbol})
