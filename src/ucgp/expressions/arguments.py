"""Checks the arguments of `Model` and of its methods."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import SIGNED
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name, fitted, level_values, numbers, unknown_name
from ucgp.expressions.expression import Expression, as_expression
from ucgp.expressions.indexes import ordered
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.expressions.units import converted


def name_of(key: Any) -> Any:
    return key.name if isinstance(key, Variable | Parameter) else key


def scalar_level(level: Any, what: str) -> float:
    if isinstance(level, float) and 0 < level < 1:
        return float(level)
    return float(fitted(level_values(level, what), (), what)[0])


def named_objectives(minimize: Any, maximize: Any, objectives: Any) -> dict[str, Expression]:
    if isinstance(minimize, Expression) and not minimize.shape and maximize is objectives is None:
        return {"objective": minimize}
    chosen = [value for value in (minimize, maximize, objectives) if value is not None]
    if len(chosen) > 1:
        raise ModelError("a model takes only one of minimize, maximize and objectives")
    if objectives is None:
        objectives = {"objective": chosen[0] if chosen else 0.0}
    elif not isinstance(objectives, Mapping) or not objectives:
        raise ModelError("objectives must be a dictionary of one or more expressions by name")
    named = {checked_name(name, "an objective"): as_expression(value) for name, value in objectives.items()}
    for name, value in named.items():
        if value.size != 1:
            title = "the objective" if name == "objective" else f"objective {name}"
            raise ModelError(f"{title} has shape {value.shape}, and must be a scalar; take its sum")
    return {name: _scalar(value) if value.shape else value for name, value in named.items()}


def _scalar(value: Expression) -> Expression:
    scalar = value.reshape(())
    scalar._shown_in = value._shown_in
    return scalar


def declared_items(items: Any, what: str, kinds: tuple[type, ...]) -> list[Any]:
    if items is None:
        return []
    listed = list(items) if isinstance(items, Iterable) and not isinstance(items, Expression) else [items]
    for item in listed:
        if not isinstance(item, kinds):
            raise ModelError(f"{what} must list {kinds[0].__name__} objects, not {item!r:.60}")
    return listed


def input_names(items: Any, what: str) -> list[str]:
    several = isinstance(items, Iterable) and not isinstance(items, str | Parameter)
    listed = list(items) if several else [items]
    if not all(isinstance(item, str | Parameter) for item in listed):
        raise ModelError(f"{what} must list parameters or their names, not {items!r:.60}")
    return [name_of(item) for item in listed]


def start_values(problem: Problem, x0: Mapping[Any, Any] | None) -> dict[str, Floats]:
    """By variable."""
    if x0 is None:
        return {}
    if hasattr(x0, "_start_for"):  # a solution
        return dict(x0._start_for(problem.decisions))
    if not isinstance(x0, Mapping):
        raise ModelError(f"x0 must be a dictionary by variable, or a solution, not this {type(x0).__name__}")
    blocks, starts = {block.name: block for block in problem.decisions}, {}
    for key, value in x0.items():
        if (name := name_of(key)) not in blocks:
            raise ModelError(f"x0 names an {unknown_name(name, 'variable', blocks)}")
        value = converted(value, blocks[name].units, f"x0 of {name}")
        value = ordered(value, blocks[name].shape, f"x0 of {name}")
        start = starts[name] = fitted(numbers(value, f"x0 of {name}"), blocks[name].shape, f"x0 of {name}")
        if (
            not blocks[name].traits & SIGNED
            and ((start < 0) | ((start == 0) & ~blocks[name].zero_allowed)).any()
        ):
            raise ModelError(f"x0 of {name} must be positive, not {start.min():g}")
    return starts


def start_design(problem: Problem, starts: Mapping[str, Floats]) -> Floats | None:
    """Within the bounds that are numbers, with NaN for the variables that have no start."""
    if not starts:
        return None
    return np.concatenate(
        [
            np.clip(
                starts.get(block.name, np.full(block.size, np.nan)),
                -np.inf if block.lower_source else block.lower,
                np.inf if block.upper_source else block.upper,
            )
            for block in problem.decisions
        ]
    )


def merged_options(keywords: dict[str, Any], options: Any, known: tuple[str, ...]) -> dict[str, Any]:
    """The options that were given as keywords, and those of the dictionary `options`."""
    if options is None:
        return keywords
    if not isinstance(options, Mapping):
        raise ModelError(f"options must be a dictionary by name, not this {type(options).__name__}")
    for name in options:
        if name not in known:
            raise ModelError(f"unknown option {name!r}; the options are {', '.join(known)}")
        if name in keywords:
            raise ModelError(f"option {name} is given twice")
    return keywords | {name: value for name, value in options.items() if value is not None}
