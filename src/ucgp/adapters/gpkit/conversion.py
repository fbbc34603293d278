"""From a GPkit model to a Model whose parameters are its constants."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ucgp.adapters.arrays import concatenated
from ucgp.adapters.gpkit.constants import Constants, read_constants
from ucgp.adapters.gpkit.legend import Magnitudes, units_of
from ucgp.adapters.gpkit.links import traced
from ucgp.adapters.naming import DistinctNames, Replacements
from ucgp.algebra.symbols import Shape
from ucgp.errors import ModelError
from ucgp.expressions.expression import Constraint, Expression, Operand, as_expression, symbols_of, with_units
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.model import Model

_NAME_LENGTH = 60  # of a constraint, which is named by its text


def from_gpkit(model: Any, replace: Mapping[Any, Operand] | None = None, **options: Any) -> Model:
    """The GPkit model, geometric or signomial, as a Model. It keeps the units, labels and submodels.

    `replace` puts expressions, such as uncertain variables, in the place of constants. `options`, such as
    `level`, go to Model. `.crisp()` of the result is its Program.
    """
    if not all(hasattr(model, part) for part in ("cost", "flat", "substitutions")):
        raise ModelError(f"from_gpkit takes a GPkit Model, not this {type(model).__name__}")
    constants = read_constants(model)
    rules = [(rule, _finite_terms(rule.unsubbed[0].hmap, constants)) for rule in _rules(model)]
    rules = [(rule, terms) for rule, terms in rules if terms or rule.oper == "="]
    sums = [_finite_terms(model.cost.hmap, constants), *(terms for _, terms in rules)]
    used = dict.fromkeys(key for terms in sums for powers in terms for key in powers)
    cost, *rows = _Leaves(list(used), constants, Replacements(replace)).rows(sums)
    names = DistinctNames()
    constraints = {
        names.distinct(_title(rule)): _constraint(rule, row)
        for (rule, _), row in zip(rules, rows, strict=True)
    }
    if units := units_of(model.cost):
        cost = with_units(cost, units).to(units)
    return Model(cost, constraints, **options)


def _rules(model: Any) -> Iterator[Any]:
    for rule in model.flat():
        if not hasattr(rule, "unsubbed"):
            raise ModelError(
                f"the constraint {type(rule).__name__} is no sum of terms, so it cannot be converted; "
                "model.localsolve(solver=ucgp.gpkit_solver) takes it"
            )
        if rule.unsubbed:  # else it always holds
            yield rule


def _finite_terms(terms: Any, constants: Constants) -> Any:
    """A term that is divided by an infinite constant vanishes, which is how GPkit's users lift a limit."""
    if not constants.infinite:
        return terms
    for powers in terms:
        for key in constants.infinite.intersection(powers):
            if powers[key] > 0:
                raise ModelError(f"the constant {_short_name(key)} is infinite, and multiplies a term")
    return {powers: factor for powers, factor in terms.items() if constants.infinite.isdisjoint(powers)}


def _title(rule: Any) -> str:
    text = " ".join(
        (rule.str_without(("units", "lineage")) if hasattr(rule, "str_without") else str(rule)).split()
    )
    return text if len(text) <= _NAME_LENGTH else text[: _NAME_LENGTH - 3] + "..."


def _constraint(rule: Any, row: Expression) -> Constraint:
    """GPkit holds a signomial against 0, and a posynomial against 1."""
    limit = 0.0 if hasattr(rule, "as_gpconstr") else 1.0
    return row == limit if rule.oper == "=" else row <= limit


class _Leaves:
    """A variable or a parameter for each of GPkit's keys, with the elements of a vector kept together."""

    def __init__(self, keys: list[Any], constants: Constants, replacements: Replacements) -> None:
        self._constants = constants
        self._replacements = replacements
        self._magnitudes = Magnitudes()
        self._places: dict[Any, int] = {}
        self._by_key: dict[Any, Expression] = {}
        self._elements: dict[Any, Expression] = {}  # of the constants that linked functions read
        self._linked: dict[Any, Expression] = {}
        read = dict.fromkeys(
            each for key in keys if key in constants.links for each in constants.links[key].inputs
        )
        groups = self._groups([*keys, *read])
        short, names = Counter(_short_name(whole) for whole in groups), DistinctNames()
        parts, start = [as_expression(1.0)], 1  # the 1 pads a term that has few factors
        for whole in sorted(
            groups, key=lambda whole: (groups[whole][0] in constants.links, _full_name(whole))
        ):
            members = groups[whole]
            name = names.distinct(_short_name(whole) if short[_short_name(whole)] == 1 else _full_name(whole))
            shape = () if whole is members[0] else tuple(whole.shape)
            places = [int(np.ravel_multi_index(key.idx, shape)) if shape else 0 for key in members]
            self._places.update((key, start + place) for key, place in zip(members, places, strict=True))
            parts.append(leaf := self._leaf(name, whole, shape, dict(zip(places, members, strict=True))))
            self._by_key.update(dict.fromkeys(members, leaf))
            self._elements.update((key, leaf[key.idx] if shape else leaf) for key in members if key in read)
            start += math.prod(shape)
        replacements.check_all_taken()
        self._all = concatenated(parts)

    def _groups(self, keys: list[Any]) -> dict[Any, list[Any]]:
        """A vector's elements stand alone unless all are free, constant, frozen, or from one function."""
        vectors = defaultdict(list)
        for key in dict.fromkeys([*keys, *self._constants.values]):
            vectors[key.veckey or key].append(key)
        groups, used = {}, set(keys)
        for whole, members in vectors.items():
            values, links, frozen, _ = self._constants
            kinds = {(key in values, key in frozen, id(links.get(key)), str(key.choices)) for key in members}
            if len(kinds) == 1 and len(members) == math.prod(whole.shape or ()):
                groups[whole if whole.shape else members[0]] = members
            else:
                groups.update((key, [key]) for key in members)
        return {whole: members for whole, members in groups.items() if not used.isdisjoint(members)}

    def _leaf(self, name: str, whole: Any, shape: Shape, members: dict[int, Any]) -> Expression:
        first = members[0]
        if first not in self._constants.values:
            return self._magnitudes.of_leaf(Variable(name, shape, domain=first.choices), first)
        values = np.reshape([self._constants.values[members[place]] for place in range(len(members))], shape)
        replacement = self._replacements.take(name, whole, shape)
        if replacement is not None:
            replacement = self._magnitudes.of_replacement(replacement, first, name)
        if first in self._constants.links and replacement is None:
            return concatenated([self._computed(members[place]) for place in range(len(members))]).reshape(
                shape
            )
        if first not in self._constants.frozen:
            return (
                self._magnitudes.of_leaf(Parameter(name, values), first)
                if replacement is None
                else replacement
            )
        if replacement is not None:
            raise ModelError(
                f"replace: {name} is tied to other constants by a Python function, so it is fixed"
            )
        return as_expression(values)

    def _computed(self, key: Any) -> Expression:
        if key not in self._linked:
            function, results, inputs = self._constants.links[key]
            found = traced(function, results, {each: self._elements[each] for each in inputs})
            self._linked.update(zip(results, found, strict=True))
        return self._linked[key]

    def rows(self, sums: list[Any]) -> list[Expression]:
        """GPkit's sums, each a dictionary from a term's powers to its coefficient."""
        vector = self._vector(sums)
        if vector._symbols.keys() != self._all._symbols.keys():  # a replacement has become a function
            return list(vector)
        # A row that listed an uncertain variable which it does not hold would count as a chance constraint.
        held = ([self._by_key[key] for powers in each for key in powers] for each in sums)
        return [Expression(row._terms, (), symbols_of(own)) for row, own in zip(vector, held, strict=True)]

    def _vector(self, sums: list[Any]) -> Expression:
        from scipy.sparse import csr_array

        terms = [powers for each in sums for powers in each]
        places = np.zeros((len(terms), max(map(len, terms), default=0) or 1), np.intp)
        exponents = np.ones(places.shape)
        for term, powers in enumerate(terms):
            places[term, : len(powers)] = [self._places[key] for key in powers]
            exponents[term, : len(powers)] = list(powers.values())
        products = (self._all[places] ** exponents).prod(axis=1)
        coefficients = np.array([coefficient for each in sums for coefficient in each.values()], float)
        starts = np.cumsum([0, *map(len, sums)])
        matrix: Any = csr_array((coefficients, np.arange(len(terms)), starts), shape=(len(sums), len(terms)))
        return products.__rmatmul__(matrix)


def _short_name(key: Any) -> str:
    return f"{key.name}[{','.join(map(str, key.idx))}]" if key.idx else str(key.name)


def _full_name(key: Any) -> str:
    return ".".join([*(f"{model}{number or ''}" for model, number in key.lineage or ()), _short_name(key)])
