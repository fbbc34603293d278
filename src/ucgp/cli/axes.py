"""The values that `sweep` takes from --vary and --cases."""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.cli.options import assignment, number
from ucgp.errors import ModelError
from ucgp.expressions.checks import FIX_PREFIX
from ucgp.expressions.settings import ModelInputs
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.tables import read_table
from ucgp.files.tables.layout import heading_key
from ucgp.files.tables.numerals import is_number
from ucgp.sweeps.columns import LABELS, Column
from ucgp.sweeps.inputs import LEVEL, LEVELS, PARAMETERS, PREFIXES, WEIGHTS

MOST_VALUES = 100_000_000  # of one range
_DIGITS = 14  # so that 0.1:0.9:81 gives 0.3 and not 0.30000000000000004
_NAMING = {"case", "cases", "id", "label", "name", "no", "nr", "row", "run", "scenario", "#"}
_FIRST_WORD = re.compile(r"[\w.]+(?:\[[\d\s,]+\])?")
# Such as $5, 6 m, 1/2 or linear(2, 5), but no date.
_VALUE = re.compile(r"(?!\d+[-./]\d+[-./]\d)\W*\d|\w+\(\W*\d")
_FORMS = "START:STOP:COUNT, START:STOP:COUNT:log or a list such as 1,2,5"

Entry = tuple[str, str, Any]  # as `sweeps.inputs.entries` gives them


class Known(NamedTuple):
    kind: str
    name: str
    dimensions: int = 0


class Variation(NamedTuple):
    """The values are made on request, so that a grid that is too large is refused first."""

    name: str
    size: int
    values: Callable[[], Floats]


def variation(text: str) -> Variation:
    """NAME=VALUES."""
    name, values = assignment(text)
    if ":" not in values:
        if re.search(r"\d,0\d", values):
            raise argparse.ArgumentTypeError(
                f"commas part the values of {name}; write a decimal point, and no separator of thousands"
            )
        listed = [number(value) for value in values.strip("[]").split(",")]
        return Variation(name, len(listed), partial(np.array, listed))
    parts = [part.strip() for part in values.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise argparse.ArgumentTypeError(f"the values of {name} must be {_FORMS}, not {quoted(values)}")
    start, stop, count = map(number, parts[:3])
    if not 1 <= count <= MOST_VALUES or count != int(count):
        raise argparse.ArgumentTypeError(
            f"the last number of {quoted(values)} is a count of values, from 1 to {MOST_VALUES:,}, not a step"
        )
    if not math.isfinite(stop - start) or (parts[3:] and np.sign(start) * np.sign(stop) <= 0):
        rule = "finite, of one sign and not zero" if parts[3:] else "finite"
        raise argparse.ArgumentTypeError(f"the ends of {quoted(values)} must be {rule}")
    spacing = np.geomspace if parts[3:] else _evenly
    return Variation(name, int(count), partial(spacing, start, stop, int(count)))


def _evenly(start: float, stop: float, count: int) -> Floats:
    spaced = np.linspace(start, stop, count)
    places = _DIGITS - math.floor(math.log10(max(abs(start), abs(stop)) or 1))
    if 0 <= places <= 22:  # where the power of ten is exact
        spaced[1:-1].round(places, out=spaced[1:-1])
    return spaced


class InputHeadings:
    """A model's inputs, by the headings that they have in a table of results."""

    def __init__(self, settings: ModelInputs, results: Iterable[Column]):
        self._results = {column.name for column in results}
        self._known = {name: Known(PARAMETERS, name, len(s.shape)) for name, s in settings.parameters.items()}
        for kind, names in ((LEVELS, settings.chance_rows), (WEIGHTS, settings.objectives)):
            self._known |= {PREFIXES[kind] + name: Known(kind, name) for name in names}
        self._known[LEVEL] = Known(LEVEL, LEVEL)

    def varied(self, heading: str, values: Floats) -> Entry:
        if (found := self._find(heading) or self._known.get(FIX_PREFIX + heading)) is None:
            raise ModelError(f"--vary: the model has no input {quoted(heading)}{self._hint(heading)}")
        return _entry(found, values)

    def cases(self, path: str, sheet: str | None) -> Iterator[Entry]:
        """A column of text, or one that numbers the cases, is carried to the results."""
        table, found_any = read_table(path, self._known, sheet=sheet), False
        for heading in table.columns:
            if found := self._find(heading):
                found_any = True
                yield _entry(found, table.numbers(heading))
                continue
            texts = table.texts(heading)
            with inside(path):
                self._check_label(heading, [text for text in texts if text])
            yield LABELS, heading, texts
        if not found_any:
            with inside(path):
                raise ModelError(f"no column is an input of the model{self._hint(table.columns[0])}")

    def _check_label(self, heading: str, texts: list[str]) -> None:
        """Values that were meant for an input must not pass for text, and leave the input as it was."""
        if heading_key(heading) in _NAMING:
            return
        refusal = f"column {quoted(heading)} is no input of the model"
        has_values = any(map(_VALUE.match, texts))
        if has_values and (first := _FIRST_WORD.match(heading)) and self._find(first[0]):
            raise ModelError(
                f"{refusal}; units are not read, so call it {quoted(first[0])} and give plain numbers"
            )
        if 2 * sum(map(is_number, texts)) > len(texts) or (has_values and suggestion(heading, self._known)):
            raise ModelError(refusal + self._hint(heading))

    def _find(self, heading: str) -> Known | None:
        """Letter case and spacing count only where they tell two names apart."""
        if heading in self._known:
            return self._known[heading]
        if heading in self._results:  # the variable V is not the parameter v
            return None
        alike = [name for name in self._known if heading_key(name) == heading_key(heading)]
        if len(alike) > 1:
            raise ModelError(f"{quoted(heading)} may be {' or '.join(alike)}; write it as the model does")
        if alike:
            return self._known[alike[0]]
        element = re.fullmatch(r"([^[\]]+?)\s*(\[.+\])", heading)
        if element and (whole := self._find(element[1])) and whole.kind == PARAMETERS:
            if re.fullmatch(r"\[[\d\s,]+\]", element[2]):
                return Known(PARAMETERS, whole.name + element[2].replace(" ", ""))
            if whole.dimensions:  # by label; after a single number, the brackets hold its units
                return Known(PARAMETERS, whole.name + element[2])
        return None

    def _hint(self, heading: str) -> str:
        hint = suggestion(heading, self._known, "inputs")
        return hint if hint.endswith("?") else f"{hint}; a number can vary if it stands under [parameters]"


def _entry(known: Known, values: Floats) -> Entry:
    """One number a point stands for every element of an array."""
    return known.kind, known.name, values.reshape(-1, *[1] * known.dimensions)
