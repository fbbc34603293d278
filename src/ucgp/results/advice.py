"""The lines of a report that say what would give a model an answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ucgp.expressions.legend import Legend
from ucgp.results.report import most_shown, some

_REMEDIES_SHOWN, _BOUNDS_SHOWN = 10, 5
_DIGITS = 5  # of a remedy, at the least


def remedy_lines(remedies: Mapping[str, Any], before: Mapping[str, Any], legend: Legend) -> Iterator[str]:
    """`before` has the present value of each."""
    yield "any one of these changes mends it:"
    most = most_shown(_REMEDIES_SHOWN)
    for name in list(remedies)[:most]:
        old, new = np.ravel(before[name]), np.ravel(remedies[name])
        at = int(np.where(np.isfinite(old), abs(old), -1).argmax())
        if np.ndim(remedies[name]) and old[at]:
            change = f"every element times {_beyond(1.0, new[at] / old[at])}"
        else:
            change = f"{old[at]:,.7g} -> {_beyond(old[at], new[at])} {legend.units_of(name)}".rstrip()
        label = legend.label_of(name)
        yield f"  {name}: {change}" + f"  ({label})" * bool(label)
    if len(remedies) > most:
        yield f"  and {len(remedies) - most:,} larger changes"


def _beyond(old: float, new: float) -> str:
    """Rounded away from the old value, so that the number as printed is a remedy too."""
    if not new:
        return "0"
    place = math.floor(math.log10(abs(new))) + 1 - _DIGITS
    steps = math.ceil(new / 10.0**place) if new > old else math.floor(new / 10.0**place)
    return f"{steps * 10.0**place:,.12g}"


def bound_lines(choices: Sequence[Mapping[str, str]]) -> Iterator[str]:
    for place, bounds in enumerate(choices[: most_shown(_BOUNDS_SHOWN)]):
        texts = [
            f"{'an upper' if side == 'upper' else 'a lower'} bound on {name}" for name, side in bounds.items()
        ]
        yield f"{'     or' if place else 'missing'}: {some(texts)}"
