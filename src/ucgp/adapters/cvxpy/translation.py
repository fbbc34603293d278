"""From a CVXPY problem to a Model."""

from collections.abc import Mapping
from typing import Any

import cvxpy
import numpy as np

from ucgp.adapters.cvxpy.atoms import Atom, Auxiliaries
from ucgp.adapters.cvxpy.errors import (
    NotGeometricError,
    NotParametrizedError,
    UnsetParameterError,
    UnsupportedError,
)
from ucgp.adapters.naming import DistinctNames, Replacements
from ucgp.errors import ModelError
from ucgp.expressions.expression import Constraint, Expression, Operand, as_expression
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.model import Model

_KEPT_ATTRIBUTES = ("pos", "nonneg", "symmetric", "bounds", "integer", "boolean")
_NAME_LENGTH = 200  # an expression of parameters is named by its text, which may be long


class Translation:
    """A problem's parts as expressions.

    With `for_solving`, each largest expression of parameters alone becomes one parameter, which CVXPY
    evaluates; and each constraint gains a factor of 1, whose sensitivity is CVXPY's dual value.
    """

    def __init__(
        self, problem: Any, replace: Mapping[Any, Operand] | None = None, for_solving: bool = False
    ) -> None:
        _check(problem)
        self.variables: dict[int, Variable] = {}  # by CVXPY's id
        self._inputs: dict[str, Any] = {}  # CVXPY's expression for each parameter
        self._positive: list[str] = []
        self.factors: dict[int, Parameter] = {}  # by the id of the constraint
        self.maximizes = isinstance(problem.objective, cvxpy.Maximize)
        self._for_solving = for_solving
        self._replacements = Replacements(replace)
        self._names = DistinctNames()
        self._added = Auxiliaries(self._names)
        self._done: dict[int, tuple[Any, Expression]] = {}  # holding the node keeps its address its own
        self._rules: dict[str, Constraint] = {}
        self._rule_names = DistinctNames()
        sets = [rule for rule in problem.constraints if isinstance(rule, cvxpy.FiniteSet)]
        if for_solving and (wrong := [rule for rule in sets if not rule.is_dgp(dpp=True)]):
            raise NotParametrizedError(f"'{wrong[0]!s:.200}' is not DPP; convert the problem with from_cvxpy")
        self._catalogues = {rule.args[0].id: rule for rule in sets if _is_plain_variable(rule.args[0])}
        for variable in problem.variables():
            self._add_variable(variable)
        self._objective = self._value(problem.objective.args[0])
        for number, rule in enumerate(problem.constraints, 1):
            name = getattr(rule, "label", None) or f"c{number}"
            if not isinstance(rule, cvxpy.FiniteSet):
                if rule.id not in self.factors:
                    self._add_constraint(name, rule)
            elif self._catalogues.get(getattr(rule.args[0], "id", None)) is not rule:
                self._restrict(name, self._value(rule.args[0]), _catalogue(rule))
        self._replacements.check_all_taken()

    def model(self, **options: Any) -> Model:
        return Model(
            None if self.maximizes else self._objective,
            {**self._rules, **self._added.constraints},
            maximize=self._objective if self.maximizes else None,
            variables=self.variables.values(),
            parameters=self.factors.values(),
            **options,
        )

    def present_values(self) -> dict[str, Any]:
        """The parameters' values in CVXPY now. A change of sign could turn an atom's bound the wrong way."""
        values = {name: _value_of(node) for name, node in self._inputs.items()}
        for name in self._positive:
            if not (values[name] > 0).all():
                raise NotGeometricError(f"{name} must stay positive in a geometric program")
        return values

    def _add_variable(self, source: Any) -> None:
        attributes = source.attributes
        for attribute, setting in attributes.items():
            if attribute not in _KEPT_ATTRIBUTES and setting is not None and setting is not False:
                raise UnsupportedError(
                    f"the variable {source.name()} is {attribute}, which cannot be converted"
                )
        bounds = dict(zip(("lower", "upper"), attributes.get("bounds") or (), strict=False))
        numbers = {side: end for side, end in bounds.items() if not isinstance(end, cvxpy.Expression)}
        name = self._names.distinct(source.name())
        # A lower bound of exactly 0 would allow x = 0, which CVXPY's positive variables do not.
        lower = np.broadcast_to(-np.inf if numbers.get("lower") is None else numbers["lower"], source.shape)
        all_bounded = (lower > 0).all()
        domain = _catalogue(self._catalogues[source.id]) if source.id in self._catalogues else None
        if attributes["integer"] is True:
            domain = "integer"
        variable = Variable(
            name, source.shape, lower if all_bounded else None, numbers.get("upper"), domain=domain
        )
        self.variables[source.id] = variable
        for kind, values in (("integer", "integer"), ("boolean", [1.0])):  # a positive boolean is 1
            if attributes[kind] is not False and not (kind == "integer" and attributes[kind] is True):
                chosen = variable if attributes[kind] is True else variable[tuple(attributes[kind])]
                self._restrict(f"{name} {kind}", chosen, values)
        if not all_bounded and (lower > 0).any():
            self._add_rule(f"{name} lower", variable[lower > 0] >= lower[lower > 0])
        for side in bounds.keys() - numbers.keys():
            end = self._value(bounds[side])
            self._add_rule(f"{name} {side}", variable >= end if side == "lower" else variable <= end)
        if attributes["symmetric"]:
            rows, columns = np.triu_indices(source.shape[-1], 1)
            self._add_rule(f"{name} symmetric", variable[..., rows, columns] == variable[..., columns, rows])

    def _restrict(self, name: str, value: Expression, domain: Any) -> None:
        """Holds an expression at a new variable that has the domain."""
        self._add_rule(name, value == Variable(self._names.distinct(f"_{name}"), value.shape, domain=domain))

    def _add_constraint(self, name: str, rule: Any) -> None:
        is_equality, limit = isinstance(rule, cvxpy.constraints.Equality), rule.args[1]
        unlimited = np.False_ if is_equality else _infinite(limit)
        left = self._value(rule.args[0])
        right = as_expression(np.where(unlimited, 1, limit.value)) if unlimited.any() else self._value(limit)
        if self._for_solving:
            self.factors[rule.id] = Parameter(self._names.distinct(f"_{name}"), np.ones(rule.shape))
            right = right * self.factors[rule.id]
        if not unlimited.any():
            self._add_rule(name, left == right if is_equality else left <= right)
        elif not unlimited.all():
            ones, limited = np.ones(rule.shape), np.broadcast_to(~unlimited, rule.shape)
            self._add_rule(name, (left * ones)[limited] <= (right * ones)[limited])

    def _add_rule(self, name: str, rule: Constraint) -> None:
        self._rules[self._rule_names.distinct(name)] = rule

    def _value(self, node: Any) -> Expression:
        if isinstance(node, cvxpy.Variable):
            return self.variables[node.id]
        if id(node) not in self._done:
            is_constant = node.is_constant() and not node.variables()  # CVXPY counts x**0 as one
            if is_constant and not node.parameters():
                value = as_expression(node.value).reshape(node.shape)
            elif isinstance(node, cvxpy.Parameter) or (self._for_solving and is_constant):
                value = self._parameter(node)
            else:
                value = Atom(node, list(map(self._value, node.args)), self._value, self._added).value()
            self._done[id(node)] = node, value
        return self._done[id(node)][1]

    def _parameter(self, node: Any) -> Expression:
        name = self._names.distinct(node.name()[:_NAME_LENGTH])
        replacement = self._replacements.take(name, getattr(node, "id", None), node.shape)
        if replacement is not None:
            return replacement
        self._inputs[name] = node
        if node.is_log_log_affine() and not isinstance(node, cvxpy.Parameter):  # CVXPY guards a parameter
            self._positive.append(name)
        return Parameter(name, _value_of(node))


def _is_plain_variable(node: Any) -> bool:
    """Whether a catalogue can be its domain, with nothing else to meet."""
    if not isinstance(node, cvxpy.Variable):
        return False
    return node.attributes["integer"] is False and node.attributes.get("bounds") is None


def _catalogue(rule: Any) -> Any:
    return _value_of(rule.args[1]).ravel()


def _value_of(node: Any) -> Any:
    """The present value of an expression of parameters."""
    if (value := node.value) is None:
        unset = next(parameter for parameter in node.parameters() if parameter.value is None)
        raise UnsetParameterError(f"the parameter {unset.name()} has no value")
    return np.reshape(value.toarray() if hasattr(value, "toarray") else value, node.shape)


def _infinite(node: Any) -> Any:
    """Which elements are infinite, whatever the variables and the parameters."""
    return np.False_ if node.variables() or node.parameters() else np.isposinf(_value_of(node))


def _check(problem: Any) -> None:
    if not isinstance(problem, cvxpy.Problem):
        raise ModelError(f"from_cvxpy takes a CVXPY Problem, not this {type(problem).__name__}")
    for variable in problem.variables():
        if not variable.is_pos():
            raise NotGeometricError(f"the variable {variable.name()} must be declared with pos=True")
    for rule in problem.constraints:
        if not isinstance(rule, cvxpy.constraints.Inequality | cvxpy.constraints.Equality | cvxpy.FiniteSet):
            error = UnsupportedError if rule.is_dgp() else NotGeometricError
            raise error(f"the constraint {type(rule).__name__} cannot be converted; use <=, >= or ==")
    for part in (problem.objective, *problem.constraints):
        if not part.is_dgp():
            for parameter in part.parameters():
                _value_of(parameter)
            raise NotGeometricError(
                f"'{part!s:.200}' is not DGP: it does not follow DGP, CVXPY's rules for geometric programs"
            )
