"""Gathers a model's expressions into a flat problem."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import Any

import numpy as np

from ucgp._core.tape.functions import AS_DECLARED
from ucgp.algebra.dimensions import UnitSymbol
from ucgp.algebra.operations import Exp, Log, Operation, Whole
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Flags
from ucgp.algebra.symbols import (
    DECISION,
    RANDOM,
    UNCERTAIN,
    Decision,
    Function,
    Input,
    Shape,
    Symbol,
    SymbolTable,
    element_name,
    with_sources,
)
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name
from ucgp.expressions.data_ranges import DataRange
from ucgp.expressions.expression import Constraint, Expression, as_expression, symbols_of
from ucgp.expressions.functions import exp, log
from ucgp.expressions.legend import legend_of
from ucgp.expressions.pairing import Pairing, adopt_labels
from ucgp.expressions.powers import constants_of
from ucgp.expressions.settings import Levels, ModelInputs, Weights
from ucgp.expressions.units import as_number_of, units_of

MOST_DEPTH = 32  # of lists within lists; a list may hold itself
_UNNAMED = (Function, UnitSymbol)
_NOTES = frozenset((DataRange, Pairing))  # symbols that no term reads
_UNWRAPPABLE = frozenset((Exp, Log))
_FIRST_ATOM, _IS_DESCRIBED = attrgetter("first"), attrgetter("is_described")
_AS_DECLARED, _NO_LEVEL = np.array([AS_DECLARED]), np.array([NO_LEVEL])
_LARGEST_EXPONENT = 300  # whose exponential leaves room for other factors


class NamedRows:
    """Constraints that keep their names wherever they are listed, as a part's do."""

    name: str
    _rows: dict[str, Constraint]

    @property
    def constraints(self) -> Mapping[str, Constraint]:
        return MappingProxyType(self._rows)


_ROWS = (Constraint, NamedRows)


def named_constraints(constraints: Any, prefix: str = "") -> dict[str, Constraint]:
    """By name. Those of a list are called c1, c2 and so on; lists may hold lists, and parts."""
    if type(constraints) is list and set(map(type, constraints)) <= {Constraint}:
        return {f"{prefix}c{number}": rule for number, rule in enumerate(constraints, 1)}
    is_mapping, numbers = isinstance(constraints, Mapping), itertools.count(1)
    listed = (
        constraints.items() if is_mapping else [("constraints", () if constraints is None else constraints)]
    )
    named: dict[str, Constraint] = {}
    for key, value in listed:
        for name, item in _flattened(prefix + checked_name(key, "a constraint"), value):
            if isinstance(item, NamedRows):
                add_rows(named, item)
            elif named.setdefault(name if is_mapping else f"{prefix}c{next(numbers)}", item) is not item:
                raise ModelError(f"two constraints are named {name}")
    return named


def add_rows(named: dict[str, Constraint], part: NamedRows) -> None:
    for name, rule in part._rows.items():
        if named.setdefault(name, rule) is not rule:
            raise ModelError(f"two constraints are named {name}; give each part its own name")


def _flattened(name: str, item: Any, depth: int = 0) -> Iterator[tuple[str, Constraint | NamedRows]]:
    if isinstance(item, _ROWS):
        yield name, item
    elif isinstance(item, bool | np.bool_):
        yield name, as_expression(1.0 if item else 2.0) <= 1
    elif (
        isinstance(item, Iterable) and not isinstance(item, str | Expression | Mapping) and depth < MOST_DEPTH
    ):
        for place, inner in enumerate(item):
            yield from _flattened(f"{name}[{place}]", inner, depth + 1)
    else:
        raise ModelError(f"{name} is no constraint: {item!r:.60}; write one with <=, >= or ==")


def _has(expression: Expression, traits: int) -> bool:
    return bool([symbol for symbol in expression._symbols.values() if symbol.traits & traits])


def _unwrapped(side: Expression, other: Expression, is_large: bool) -> tuple[Expression, Expression]:
    """c log(v) against a number is v against an exponential, which may be a geometric row; exp likewise."""
    terms = side._terms
    if _UNWRAPPABLE.isdisjoint(map(type, side._symbols.values())) or _has(other, DECISION):
        return side, other
    if not (0 < terms.size == terms.n_terms == terms.n_factors and (terms.offsets == terms.starts).all()):
        return side, other
    (function, _, elements), *more = SymbolTable(side._symbols.values()).split(terms.atoms)
    if more or (terms.coefficients <= 0).any() or (terms.powers != 1).any() or (terms.counts() != 1).any():
        return side, other
    if not isinstance(function, Operation) or not function.traits & DECISION:
        return side, other
    if _has(other, RANDOM) and (terms.coefficients != 1).any():  # a sum has an exact form only outside exp
        return side, other
    argument = Expression(function.operands(elements)[0], side.shape, {s.first: s for s in function.sources})
    limit = other / terms.coefficients.reshape(side.shape)
    known = limit._terms.simplified()
    if isinstance(function, Log) and (abs(known.coefficients) < _LARGEST_EXPONENT).all():
        return _opened(argument) if is_large else argument, exp(limit)
    positive = known.n_terms == known.size and not len(known.atoms) and (known.coefficients > 0).all()
    return (argument, log(limit)) if isinstance(function, Exp) and positive else (side, other)


def _opened(argument: Expression) -> Expression:
    """A logarithm holds a sum whole, to keep it positive. Above an exponential it is so anyway."""
    terms = argument._terms
    if not terms.size == terms.n_terms == terms.n_factors or (terms.offsets != terms.starts).any():
        return argument
    (whole, _, elements), *more = SymbolTable(argument._symbols.values()).split(terms.atoms)
    if more or not isinstance(whole, Whole) or (terms.coefficients != 1).any() or (terms.powers != 1).any():
        return argument
    return Expression(whole.operands(elements)[0], argument.shape, {s.first: s for s in whole.sources})


def excess(name: str, rule: Constraint) -> Expression:
    """What the constraint holds at or below zero."""
    small, large = (rule.right, rule.left) if rule.relation == ">=" else (rule.left, rule.right)
    if not (small._terms.is_finite() and large._terms.is_finite()):
        return _limited_excess(name, rule.shape, small, large)
    small, large = _unwrapped(small, large, is_large=rule.relation == "==")
    large, small = _unwrapped(large, small, is_large=True)
    return small - large


def _limited_excess(name: str, shape: Shape, small: Expression, large: Expression) -> Expression:
    """With no terms in the elements whose limit is an infinite constant."""
    unlimited, sides = np.zeros(shape, bool), []
    for side, met in ((small, -np.inf), (large, np.inf)):
        if not side._terms.is_finite():
            values = np.broadcast_to(constants_of(side._terms).reshape(side.shape), shape)
            if (values == -met).any():
                place = element_name(name, shape, int((values == -met).argmax()))
                raise ModelError(f"constraint {place} has an infinite limit that no design can meet")
            unlimited |= values == met
            side = as_expression(np.where(values == met, 1.0, values))
        sides.append(side)
    row = excess(name, Constraint(sides[0], "<=", sides[1]))
    terms = row._terms
    return Expression(terms.keep_terms(~unlimited.ravel()[terms.term_elements()]), shape, row._symbols)


def assemble(
    objectives: Mapping[str, Expression],
    sense: float,
    objective_level: Expression | None,
    constraints: Mapping[str, Constraint],
    declared: list[Expression],
    level: Expression,
    settings: ModelInputs,
) -> Problem:
    """Also completes `settings`. `level` is the expression of the model's own level."""
    rows = [*objectives.values(), *map(excess, constraints, constraints.values())]
    names = [*objectives, *constraints]
    wanted = [objective_level] * len(objectives)
    for rule in constraints.values():
        wanted.append(None if rule.relation == "==" else level if rule.level is None else rule.level)
    wanted = [own if _has(row, UNCERTAIN) else None for row, own in zip(rows, wanted, strict=True)]

    written = symbols_of([*declared, *rows, *[own for own in wanted if own is not None], level])
    symbols = with_sources(written.values())
    if not _NOTES.isdisjoint(map(type, symbols)):
        settings.data_ranges = tuple(symbol for symbol in symbols if isinstance(symbol, DataRange))
        symbols = adopt_labels([symbol for symbol in symbols if not isinstance(symbol, DataRange)])
    if any(map(_IS_DESCRIBED, symbols)):
        rows[: len(objectives)] = _in_own_units(objectives, symbols, settings)
        _require_parts(symbols, constraints, declared)
    settings.parameters = _named_inputs([symbol for symbol in symbols if symbol is not settings.level])
    levels, row_levels = _levels(rows, names, wanted, level, settings)
    weights = Weights(settings.weights, list(objectives)).numbered() if settings.weights else None
    symbols += [symbol for symbol in (settings.overrides, levels, settings.weights, weights) if symbol]
    decisions = [symbol for symbol in symbols if isinstance(symbol, Decision)]
    listed = symbols_of(declared)
    decisions.sort(key=(lambda own: 0 if own.first in listed else 1 + own.first) if listed else _FIRST_ATOM)
    settings.variables = tuple(decisions)
    count = len(objectives)
    goals = Terms.joined([row._terms for row in rows[:count]])
    return Problem(
        symbols=tuple(symbols),
        inputs=tuple([symbol for symbol in symbols if isinstance(symbol, Input)]),
        decisions=settings.variables,
        blocks=tuple(zip(names, [row.shape for row in rows], strict=True)),
        objectives=goals if sense > 0 else -goals,
        sense=sense,
        weights=weights,
        constraints=Terms.joined([row._terms for row in rows[count:]]),
        equalities=_by_row([rule.relation == "==" for rule in constraints.values()], rows[count:]),
        levels=levels,
        row_levels=row_levels,
    )


def _in_own_units(
    objectives: Mapping[str, Expression], symbols: list[Symbol], settings: ModelInputs
) -> list[Expression]:
    """Also gives `settings` its legend."""
    units = settings.objective_units = {
        name: units_of(value, "the objective" if name == "objective" else f"objective {name}")
        for name, value in objectives.items()
    }
    settings.legend = legend_of(symbols).with_units(units)
    return [as_number_of(value, units[name]) for name, value in objectives.items()]


def _require_parts(symbols: list[Symbol], rows: Iterable[str], declared: list[Expression]) -> None:
    """A variable of a part whose constraints were forgotten would be free of them without a word."""
    present = {name[:place] for name in rows if "." in name for place, sign in enumerate(name) if sign == "."}
    listed = symbols_of(declared)
    for symbol in symbols:
        if (
            symbol.has_part_rows
            and symbol.traits & DECISION
            and symbol.part not in present
            and symbol.first not in listed
        ):
            raise ModelError(
                f"the model holds {symbol.name} but not the constraints of {symbol.part}; "
                "list the part in parts=, or the variable in variables= to do without them"
            )


def _by_row(flags: list[bool], rows: list[Expression]) -> Flags:
    each = np.array(flags, bool)
    return each.repeat([row.size for row in rows]) if [row for row in rows if row.shape] else each


def _levels(
    rows: list[Expression],
    names: list[str],
    wanted: list[Expression | None],
    level: Expression,
    settings: ModelInputs,
) -> tuple[Levels | None, Any]:
    """The symbol that holds every chance row's level, and each row's place in it."""
    declared, first, count = [], 0, 0
    places = _NO_LEVEL.repeat(sum([row.size for row in rows]))
    for row, name, own in zip(rows, names, wanted, strict=True):
        if own is not None:
            places[first : first + row.size] = np.arange(count, count + row.size) if row.shape else count
            settings.chance_rows[name] = (count, row.shape)
            settings.followers += [name] * (own is level)
            declared.append(own._spread(row.shape))
            count += row.size
        first += row.size
    if not count:
        return None, places
    settings.overrides = Input("levels", _AS_DECLARED.repeat(count)).numbered()
    return Levels(Terms.joined(declared), settings.overrides).numbered(), places


def _named_inputs(symbols: list[Symbol]) -> dict[str, Input]:
    """The parameters by name, once it is known that no name means two things."""
    named: dict[str, Symbol] = {}
    for symbol in symbols:
        if not isinstance(symbol, _UNNAMED):
            name = symbol.name
            if name in named and symbol.anonymous:
                name = f"{name} #{len(named)}"
            if named.setdefault(name, symbol) is not symbol:
                raise ModelError(
                    f"two different items are named {name.rsplit('.', 1)[0]}; give each its own name"
                )
    return {name: symbol for name, symbol in named.items() if isinstance(symbol, Input)}
