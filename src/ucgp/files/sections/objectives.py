"""`minimize`, `maximize`, or [objectives] with [weights]."""

from typing import Any

from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression, as_expression
from ucgp.files.keys import as_table
from ucgp.files.language.tokens import folded
from ucgp.files.messages import inside
from ucgp.files.names import by_declared_name
from ucgp.files.recipes import Source

_ALTERNATIVES = ("minimize", "maximize", "objectives")


def objectives(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """Whichever form of objective the file has."""
    given = [key for key in _ALTERNATIVES if key in document]
    if len(given) > 1:
        raise ModelError(f"{' and '.join(given)} are given; a model has only one of them")
    if given == ["objectives"]:
        return _several(document, source)
    if "weights" in document:
        raise ModelError("weights: there is no [objectives] table to weigh")
    return {key: _objective(key, "objective", document[key], source) for key in given}


def _several(document: dict[str, Any], source: Source) -> dict[str, Any]:
    with inside("objectives"):
        entries = as_table(document["objectives"])
    with inside("weights"):
        weights = by_declared_name(document.get("weights", {}), entries, "objective")
    for name, written in weights.items():
        with inside(f"weights.{name}"):
            weights[name] = source.number(written, "a weight")
    built = {
        name: _objective(f"objectives.{name}", name, written, source) for name, written in entries.items()
    }
    return {"objectives": built, "weights": weights or None}


def _objective(place: str, name: str, written: Any, source: Source) -> Expression:
    with inside(place):
        value = source.value(written)
        if value.shape:
            raise ModelError(f"an objective is one value, not an array of shape {value.shape}; use sum(...)")
        units = source.legend.units(name) if folded(name) not in source.scope.declared else None
        return as_expression(value).to(units) if units else as_expression(value)
