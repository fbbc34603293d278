"""The values that a variable may take, besides lying within its bounds."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from math import inf
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

import numpy as np

from ucgp.errors import ModelError

MOST_VALUES = 1_000_000  # in a catalogue; a longer one is a step, or a mistake
FORMS = '"integer", "binary", "real", a list of values, or {"step": size}'


class Domain(NamedTuple):
    kind: str  # "integer", "binary", "real", "catalogue" or "step"
    step: float = 0.0
    values: tuple[float, ...] = ()  # ascending

    @property
    def is_discrete(self) -> bool:
        return self.kind != "real"

    def __str__(self) -> str:
        if self.kind == "catalogue":
            return "one of " + ", ".join(f"{value:.6g}" for value in self.values)
        return f"a multiple of {self.step:.6g}" if self.kind == "step" else self.kind


DomainLike: TypeAlias = Domain | str | Iterable[float] | Mapping[str, float]
NAMED = {"integer": Domain("integer", 1.0), "binary": Domain("binary", 1.0), "real": Domain("real")}


def checked_domain(given: DomainLike, name: str) -> Domain:
    """`name` is the variable's, for errors."""
    if isinstance(given, Domain):
        forms: dict[str, DomainLike] = {"catalogue": given.values, "step": {"step": given.step}}
        return checked_domain(forms.get(given.kind, given.kind), name)
    if isinstance(given, str) and given in NAMED:
        return NAMED[given]
    if isinstance(given, Mapping) and list(given) == ["step"]:
        step = given["step"]
        if isinstance(step, bool) or not (isinstance(step, Real) and 0 < float(step) < inf):
            raise ModelError(f"the step of {name} must be a positive number, not {step!r}")
        return Domain("step", float(step))
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise ModelError(f"the domain of {name} must be {FORMS}, not {given!r:.60}")
    return Domain("catalogue", 0.0, _catalogue(given, name))


def _catalogue(given: Iterable[float], name: str) -> tuple[float, ...]:
    try:
        values = np.array(list(islice(given, MOST_VALUES + 1)))
    except (TypeError, ValueError, OverflowError):
        values = np.array([None])
    if values.ndim != 1 or values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise ModelError(f"the catalogue of {name} must be a flat list of finite numbers")
    if not 0 < len(values) <= MOST_VALUES:
        fault = f"has more than {MOST_VALUES:,} values" if len(values) else "is empty"
        raise ModelError(f"the catalogue of {name} {fault}")
    return tuple(sorted(set((values + 0.0).tolist())))


def checked_domains(given: Mapping[int, DomainLike], names: Sequence[str] | None) -> dict[int, Domain]:
    """By column. Columns that share one list share its check."""
    if not isinstance(given, Mapping):
        raise ModelError(f"domains must be a dictionary by column, not {type(given).__name__}")
    checked: dict[int, Domain] = {}
    domains = {}
    for column, domain in list(given.items()):
        if not (isinstance(column, int | Integral) and column >= 0):
            raise ModelError(f"domains names {column!r}, which is no column")
        if id(domain) not in checked:
            checked[id(domain)] = checked_domain(domain, _name_of(names, column))
        domains[int(column)] = checked[id(domain)]
    return domains


def _name_of(names: Sequence[str] | None, column: int) -> str:
    return str(names[column]) if names is not None and column < len(names) else f"x[{column}]"
