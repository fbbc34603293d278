"""The keys for joint levels, draws, stages and robust sets, and [correlation]."""

from collections.abc import Mapping
from typing import Any

from ucgp.errors import ModelError
from ucgp.expressions.random import Correlation
from ucgp.files.keys import known_keys
from ucgp.files.messages import inside, quoted
from ucgp.files.names import by_declared_name
from ucgp.files.recipes import Source
from ucgp.files.sections.rules import read_level

# Unlike the other top-level keys, these may also be names, as of a parameter `radius`.
KEYS = ("joint", "recourse", "samples", "seed", "objective_tail", "budget", "radius")
_EXCLUDES = {"budget": "radius", "radius": "budget", "objective_tail": "objective_level"}


def keys(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """The arguments of `Model`, which checks them."""
    found = {}
    for key in (*KEYS, "correlation"):
        if key in document:
            with inside(key):
                found[key] = _read(key, document[key], source)
    return found


def overridden(document: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """With the caller's keys. One of two that exclude each other takes the other's place."""
    given = known_keys(dict(given), KEYS)
    displaced = [_EXCLUDES.get(key) for key in given]
    return {key: value for key, value in document.items() if key not in displaced} | given


def refuse_strayed(table: str, key: str, value: Any) -> None:
    """One of `KEYS` under a table is a name like any other, unless no entry there could have its value."""
    holds_numbers = table in (
        "bounds",
        "start",
        "constants",
        "parameters",
        "expressions",
        "weights",
        "objectives",
        "scenarios",
    )
    if isinstance(value, bool) or (isinstance(value, int | float) and not holds_numbers):
        raise ModelError(f"{table}.{key}: {quoted(key)} is a top-level key; move it above the first [table]")


def _read(key: str, written: Any, source: Source) -> Any:
    match key:
        case "recourse":
            names = dict.fromkeys(_names(written))
            return [source.variables[name] for name in by_declared_name(names, source.variables, "variable")]
        case "samples" | "seed" if isinstance(written, str):
            return source.number(written, key)
        case "objective_tail":
            return read_level(written, source)
        case "budget" | "radius":
            return source.value(written)
        case "correlation":
            return [
                _correlation(own, source) for own in (written if isinstance(written, list) else [written])
            ]
    return written


def _names(written: Any) -> list[str]:
    names = written.replace(",", " ").split() if isinstance(written, str) else written
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ModelError(f'expected a list of names, such as ["a", "b"], not {quoted(written)}')
    return names


def _correlation(table: Any, source: Source) -> Correlation:
    given = known_keys(table, ("variables", "matrix"), ("variables", "matrix"))
    with inside("variables"):
        variables = [source.value(name) for name in _names(given["variables"])]
    with inside("matrix"):
        matrix = source.value(given["matrix"], "matrix")
    return Correlation(variables, matrix)
