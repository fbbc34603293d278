"""Checks what `Model` is told of draws, stages and robust sets, and adds it to the problem."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.intervals import Ranged
from ucgp.algebra.operations import Operation, Whole
from ucgp.algebra.problem import Problem
from ucgp.algebra.recorder import recorded
from ucgp.algebra.scenarios import Tabulated, probabilities_of
from ucgp.algebra.segments import Ints
from ucgp.algebra.stochastic import Correlated, Stochastic
from ucgp.algebra.symbols import Decision, Function, Input, Pick, Symbol, SymbolTable, with_sources
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import Names
from ucgp.errors import ModelError
from ucgp.expressions.arguments import declared_items, scalar_level
from ucgp.expressions.checks import unknown_name
from ucgp.expressions.distributed import argument_source
from ucgp.expressions.leaves import Variable
from ucgp.expressions.powers import Symbols
from ucgp.expressions.random import Correlation
from ucgp.expressions.settings import Levels, ModelInputs

KEYS = ("joint", "recourse", "samples", "seed", "objective_tail", "budget", "radius", "correlation")
FEWEST_SAMPLES, MOST_SAMPLES = 2, 2**24
_LARGEST_SEED = 2**63 - 1


class SetSize(Function):
    """A budget or a radius, which has a value only if it is not negative."""

    opcode = OPCODES["weight"]

    def __init__(self, name: str, given: Symbol):
        super().__init__(name, 1, [Pick(given, np.zeros(1, np.int64)), Terms.constant(np.ones(1))])

    def complaint(self, index: int, arguments: list[float]) -> str:
        return f"{self.name} must be finite and at least 0, not {arguments[0]:g}"


def named_keys(*values: Any) -> dict[str, Any]:
    """From the order of `KEYS`. An iterator becomes a list, so that it can be read again."""
    return {
        key: list(own) if isinstance(own, Iterator) else own for key, own in zip(KEYS, values, strict=True)
    }


def with_stochastic(
    problem: Problem, settings: ModelInputs, has_objective_level: bool, keys: Mapping[str, Any]
) -> Problem:
    """The numbers that the keys bring become parameters in `settings`."""
    joint, recourse, samples, seed, tail, budget, radius, correlation = map(keys.get, KEYS)
    if not isinstance(joint, bool | np.bool_ | None):
        raise ModelError(f"joint must be true or false, not {joint!r:.60}")
    if isinstance(problem, GoalProblem):
        for key, value in {**keys, "joint": joint or None}.items():
            if value is not None and key != "seed":
                raise ModelError(f"{key} needs a model with an objective; a goal program does not take it")
    if tables := [symbol for symbol in problem.symbols if isinstance(symbol, Tabulated)]:
        if isinstance(problem, GoalProblem):
            raise ModelError(f"{tables[0].name} lists scenarios, which a goal program does not take")
        probabilities_of(tables)
    if tail is not None and has_objective_level:
        raise ModelError("a model takes only one of objective_level and objective_tail")
    if budget is not None and radius is not None:
        raise ModelError("a model takes only one of budget and radius")
    symbols: Symbols = {}
    stochastic = Stochastic(
        settings.level,
        _followers(problem, settings),
        bool(joint),
        () if recourse is None else _recourse(problem, recourse),
        None if samples is None else _whole("samples", samples, FEWEST_SAMPLES, MOST_SAMPLES),
        0 if seed is None else _whole("seed", seed, 0, _LARGEST_SEED),
        None if tail is None else scalar_level(tail, "objective_tail"),
        None if budget is None else _set_size("budget", budget, symbols),
        None if radius is None else _set_size("radius", radius, symbols),
        () if correlation is None else _copula(correlation, symbols),
        bool(tables),
        _intervals(problem, keys),
    )
    known, needed = {symbol.first: symbol for symbol in problem.symbols}, with_sources(symbols.values())
    if freed := [own.name for own in needed if isinstance(known.get(own.first), Decision)]:
        raise ModelError(f"{freed[0]} cannot be freed, since it is in a budget, a radius or a correlation")
    added = [symbol for symbol in needed if symbol.first not in known]
    _refuse_intervals_as_numbers([*problem.symbols, *added] if stochastic.intervals else added)
    inputs = [symbol for symbol in added if isinstance(symbol, Input)]
    for symbol in inputs:
        name = symbol.name
        if name in settings.parameters and not symbol.anonymous:
            raise ModelError(
                f"two different items are named {name.rsplit('.', 1)[0]}; give each its own name"
            )
        if name in settings.parameters:
            name = f"{name} #{len(settings.parameters)}"
        settings.parameters[name] = symbol
    return replace(
        problem, symbols=(*problem.symbols, *added), inputs=(*problem.inputs, *inputs), stochastic=stochastic
    )


def _followers(problem: Problem, settings: ModelInputs) -> Ints:
    starts, named = Names(problem.blocks).starts, set(settings.followers)
    constraints = [
        np.arange(starts[place], starts[place + 1])
        for place, (name, _) in enumerate(problem.blocks)
        if name in named and place >= problem.objectives.size
    ]
    return np.concatenate([np.empty(0, np.int64), *constraints])


def _intervals(problem: Problem, keys: Mapping[str, Any]) -> tuple[Ranged, ...]:
    intervals = tuple(symbol for symbol in problem.symbols if isinstance(symbol, Ranged))
    if intervals and isinstance(problem, GoalProblem):
        raise ModelError(f"{intervals[0].name} is a robust interval, which a goal program does not take")
    for key in () if intervals else ("budget", "radius"):
        if keys.get(key) is not None:
            raise ModelError(f"{key} bounds how far intervals stray, and the model has no robust interval")
    return intervals


def _refuse_intervals_as_numbers(symbols: list[Symbol]) -> None:
    """Only a row has a worst case: no bound, level or argument of a distribution does."""
    held: dict[int, str] = {}  # by symbol, the name of an interval in it
    for symbol in symbols:
        inside = [(own, held[own.first]) for own in symbol.sources if own.first in held]
        if isinstance(symbol, Levels):
            atoms = symbol.arguments[0].atoms  # type: ignore[union-attr]
            inside = [
                (symbol, held[own.first])
                for own, _, _ in SymbolTable(symbols).split(atoms)
                if own.first in held
            ]
        if inside and not isinstance(symbol, Operation):
            source, name = inside[0]
            place = source.name if isinstance(source, Whole) else symbol.name
            raise ModelError(
                f"the robust interval {name} is in {place}; it may stand only in objectives and constraints"
            )
        if inside or isinstance(symbol, Ranged):
            held[symbol.first] = inside[0][1] if inside else symbol.name


def _whole(key: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not least <= float(value) <= most
        or value % 1
    ):
        raise ModelError(f"{key} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    return int(value)  # type: ignore[call-overload, no-any-return]


def _recourse(problem: Problem, items: Any) -> tuple[Decision, ...]:
    several = isinstance(items, Iterable) and not isinstance(items, str | Variable)
    blocks, chosen = {block.name: block for block in problem.decisions}, set()
    for item in items if several else [items]:
        if not isinstance(item, str | Variable):
            raise ModelError(f"recourse must list whole variables or their names, not {item!r:.60}")
        if (name := item if isinstance(item, str) else item.name) not in blocks:
            raise ModelError(f"recourse names an {unknown_name(name, 'variable', blocks)}")
        chosen.add(name)
    return tuple(block for name, block in blocks.items() if name in chosen)


def _set_size(key: str, value: Any, symbols: Symbols) -> Symbol:
    source = argument_source(key, value, symbols)
    if source.size != 1:
        raise ModelError(f"{key} must be one number, not an array of shape {source.shape}")
    source.anonymous = True  # it yields to a parameter of the model's own
    size = SetSize(key, source).numbered()
    size.sources = (source,)
    symbols[size.first] = size
    recorded(symbols.values())  # checks it
    return size


def _copula(correlation: Any, symbols: Symbols) -> tuple[Correlated, ...]:
    groups: list[Any] = declared_items(correlation, "correlation", (Correlation,))
    for group in groups:
        symbols.update(group._symbols)
    atoms, counts = np.unique([atom for group in groups for atom in group._group.atoms], return_counts=True)
    if (counts > 1).any():
        name = SymbolTable(with_sources(symbols.values())).label(int(atoms[counts.argmax()]))
        raise ModelError(f"correlation lists {name} twice; give one matrix for all that depend on each other")
    return tuple(group._group for group in groups)
