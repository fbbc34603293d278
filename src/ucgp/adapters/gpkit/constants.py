"""The values that a GPkit model's substitutions give to its variables, in those variables' units."""

from typing import Any, NamedTuple

import numpy as np

from ucgp.errors import ModelError


class Constants(NamedTuple):
    values: dict[Any, float]  # by GPkit's key, one for each element of a vector
    frozen: set[Any]  # the keys of those computed by a Python function, and of those that it reads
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
    frozen = set(linked)
    if linked:
        reader = _Reader(Lookup(values))
        with gpkit.SignomialsEnabled():
            for function in {_as_written(key, function) for key, function in linked.items()}:
                function(reader)
        frozen |= {key for key in values if reader.has_read(key)}
        evaluate_linked(values, linked)
    magnitudes = {key: _magnitude(key, value) for key, value in values.items()}
    finite = {key: value for key, value in magnitudes.items() if value != np.inf}
    return Constants(finite, frozen, magnitudes.keys() - finite.keys())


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


class _Reader:
    """Stands for the constants in a call of a linked function, and notes which of them it asks for."""

    def __init__(self, constants: Any) -> None:
        self._constants = constants
        self._read: set[Any] = set()
        self._read_any = False

    def __getitem__(self, key: Any) -> Any:
        self._note(key)
        return self._constants[key]

    def __call__(self, key: Any) -> Any:
        self._note(key)
        return self._constants(key)

    def quantity(self, key: Any) -> Any:
        self._note(key)
        return self._constants.quantity(key)

    def __getattr__(self, name: str) -> Any:
        self._read_any = True
        return getattr(self._constants, name)

    def _note(self, key: Any) -> None:
        key = getattr(key, "key", key)
        if isinstance(key, str) or hasattr(key, "veckey"):
            self._read.add(key)
        else:
            self._read_any = True

    def has_read(self, key: Any) -> bool:
        return self._read_any or not self._read.isdisjoint((key, key.veckey, key.name, str(key)))
