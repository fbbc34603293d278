"""Problems derived from one with several objectives: with limits on some, or with one of them minimised."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.symbols import Input, Shape
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.checks import fitted, numbers, unknown_name
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.units import converted

PREFIX = "limit."  # of the parameter that holds an objective's limit, and of its constraint


def places_of(settings: ModelInputs, names: Iterable[Any]) -> list[int]:
    """Where these objectives stand among the model's."""
    if len(settings.objectives) < 2:
        raise ModelError("this needs a model with several objectives, and this one has one at most")
    listed = list(names)
    for name in listed:
        if not isinstance(name, str) or name not in settings.objectives:
            raise ModelError(unknown_name(name, "objective", settings.objectives))
        if listed.count(name) > 1:
            raise ModelError(f"objective {name} is named twice")
    return [settings.objectives.index(name) for name in listed]


def checked_limits(settings: ModelInputs, limits: Mapping[str, Any] | None) -> dict[int, float]:
    """By each objective's place."""
    if limits is not None and not isinstance(limits, Mapping):
        raise ModelError(f"limits must be a dictionary by objective, not this {type(limits).__name__}")
    units = settings.objective_units
    given = {
        name: converted(own, units.get(name), f"the limit of {name}") for name, own in (limits or {}).items()
    }
    return {
        place: float(fitted(numbers(value, f"the limit of {name}"), (), f"the limit of {name}")[0])
        for place, (name, value) in zip(places_of(settings, given), given.items(), strict=True)
    }


def with_limits(
    problem: Problem, settings: ModelInputs, limits: Mapping[int, float]
) -> tuple[Problem, ModelInputs]:
    """Each limit becomes a parameter and a constraint."""
    settings = copy.copy(settings)
    inputs = []
    for place, value in limits.items():
        name = PREFIX + settings.objectives[place]
        while name in settings.parameters or (name, ()) in problem.blocks:  # it has a limit already
            name += "'"
        inputs.append(Input(name, np.array(value)).numbered())
        if units := settings.objective_units.get(settings.objectives[place]):
            inputs[-1].units, settings.legend = units, settings.legend.with_units({name: units})
    if not inputs:
        return problem, settings
    settings.parameters = settings.parameters | {symbol.name: symbol for symbol in inputs}
    rows = -Terms.joined([symbol.terms() for symbol in inputs])
    problem = _with_rows(problem, [(symbol.name, ()) for symbol in inputs], rows, equal=False)
    symbols, given = (*inputs, *problem.symbols), (*problem.inputs, *inputs)
    return replace(problem, symbols=symbols, inputs=given, limited=(*problem.limited, *limits)), settings


def with_equalities(problem: Problem, name: str, rows: Terms) -> Problem:
    """`rows == 0`, before the limits, which stay the last rows."""
    longer = _with_rows(problem, [(name, (rows.size,))], rows, equal=True)
    if not (count := len(problem.limited)):
        return longer
    own, total = problem.constraints.size - count, longer.constraints.size
    order = np.r_[:own, own + count : total, own : own + count]
    blocks = (*problem.blocks[:-count], longer.blocks[-1], *problem.blocks[-count:])
    return replace(
        longer, blocks=blocks, constraints=longer.constraints.take(order), equalities=longer.equalities[order]
    )


def _with_rows(problem: Problem, blocks: Sequence[tuple[str, Shape]], rows: Terms, equal: bool) -> Problem:
    return replace(
        problem,
        blocks=(*problem.blocks, *blocks),
        constraints=Terms.joined([problem.constraints, rows]),
        equalities=np.concatenate((problem.equalities, np.full(rows.size, equal))),
        row_levels=np.concatenate((problem.row_levels, np.full(rows.size, NO_LEVEL))),
    )


def minimising(problem: Problem, settings: ModelInputs, place: int) -> tuple[Problem, ModelInputs]:
    """With all the weight on one objective, unless a solve gives others."""
    assert settings.weights is not None
    old, settings = settings.weights, copy.copy(settings)
    new = settings.weights = copy.copy(old)  # the same atoms, with other values
    new.value, settings.has_weights = np.eye(old.size)[:, [place]], True

    def swapped(symbols: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(new if symbol is old else symbol for symbol in symbols)

    return replace(problem, symbols=swapped(problem.symbols), inputs=swapped(problem.inputs)), settings
