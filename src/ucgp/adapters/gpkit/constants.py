"""The values that a GPkit model's substitutions give to its variables, in those variables' units."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ucgp.adapters.gpkit.links import LinkArgument, traced
from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import Parameter
from ucgp.model import Model

_SAME_VALUE = 1e-9  # relative; the two evaluations differ only in their rounding


class Link(NamedTuple):
    """A Python function that computes some constants from others."""

    function: Callable[[Any], Any]
    results: list[Any]  # GPkit's keys
    inputs: list[Any]


class Constants(NamedTuple):
    values: dict[Any, float]  # by GPkit's key, one for each element of a vector
    links: dict[Any, Link]  # by result, for the functions that can be written as expressions
    frozen: set[Any]  # the results and inputs of the other functions
    infinite: set[Any]  # these have no entry in `values`


def read_constants(model: Any) -> Constants:
    import gpkit

    if hasattr(gpkit.nomials.substitution, "parse_linked"):  # gpkit-core
        from gpkit.nomials.substitution import parse_linked, parse_subs
        from gpkit.programs.prog_factories import evaluate_linked
        from gpkit.varmap import VarMap as Lookup

        values = parse_subs(model.varkeys, model.substitutions)
        linked = parse_linked(model.varkeys, model.substitutions)
    else:
        from gpkit.constraints.prog_factories import evaluate_linked
        from gpkit.keydict import KeyDict as Lookup
        from gpkit.nomials.substitution import parse_subs

        values, swept, linked = parse_subs(model.varkeys, model.substitutions)
        if swept:
            raise ModelError(
                f"{next(iter(swept))} is substituted by a sweep; give it one value, and sweep the new model"
            )
    results, links = defaultdict(list), []
    for key, function in linked.items():
        results[_as_written(key, function)].append(key)
    for function, keys in results.items():
        with gpkit.SignomialsEnabled():
            function(argument := LinkArgument(Lookup(values)))
        links.append(Link(function, keys, [key for key in values if argument.has_read(key)]))
    if linked:
        evaluate_linked(values, linked)
    magnitudes = {key: _magnitude(key, value) for key, value in values.items()}
    finite = {key: value for key, value in magnitudes.items() if value != np.inf}
    constants = Constants(finite, {}, set(), magnitudes.keys() - finite.keys())
    for link in links:
        if _is_expression(link, finite):
            constants.links.update(dict.fromkeys(link.results, link))
        else:
            constants.frozen.update(link.results, link.inputs)
            _warn_frozen(link)
    return constants


def _is_expression(link: Link, values: dict[Any, float]) -> bool:
    """Whether the function takes expressions, and they then have the values that GPkit found."""
    try:
        inputs = {key: Parameter(f"p{place}", values[key]) for place, key in enumerate(link.inputs)}
        found = [_present_value(each) for each in traced(link.function, link.results, inputs)]
        return np.allclose(found, [values[key] for key in link.results], rtol=_SAME_VALUE, atol=0)
    except Exception:  # the function is the user's, and may raise anything
        return False


def _present_value(constant: Expression) -> float:
    return Model(constant).solve().objective


def _warn_frozen(link: Link) -> None:
    results, inputs = (
        ", ".join(dict.fromkeys(str(key.name) for key in keys)) for keys in (link.results, link.inputs)
    )
    if inputs:
        warnings.warn(
            f"the function that computes {results} from {inputs} is more than arithmetic, so these constants "
            "are fixed at their present values: they have no sensitivities, and cannot be swept or replaced",
            stacklevel=4,
        )


def _as_written(key: Any, function: Any) -> Any:
    """GPkit wraps the function of a vector once for each element."""
    return getattr(function, "original_fn", None) or getattr(key.veckey, "vecfn", None) or function


def _magnitude(key: Any, given: Any) -> float:
    try:
        value = given.value if hasattr(given, "hmap") else given
        if hasattr(value, "magnitude"):
            value = value.to(key.units or "dimensionless").magnitude
        return float(np.asarray(value).item())
    except (TypeError, ValueError) as error:
        raise ModelError(f"the substitution of {key} must be a number in its units: {error}") from None
