"""What a report knows about a model's names: their shapes and labels, their units and their parts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ucgp.algebra.labels import LabelledShape, Origin, Shape, element_name, element_of
from ucgp.expressions.legend import Legend
from ucgp.results.report import Outline, Section

_GROUPED = (
    "variable",
    "recourse",
    "tight constraint",
    "constraint",
)  # the other tables are rankings across the parts
_LISTED = ("variable", "parameter", "level of")  # whose names always hold positions
_ELEMENT = r"(?<![^\s,;:(])([^\s,;:(]+)\[([\d,]+)\]"


class Glossary(NamedTuple):
    legend: Legend
    variables: Mapping[str, Shape]
    parameters: Mapping[str, Shape]
    rows: Mapping[str, Shape]  # constraints and goals

    def annotated(self, outline: Outline) -> Outline:
        """With labels in the place of positions, columns for units and labels, and the parts apart."""
        head, sections, foot = outline
        if units := self.legend.units_of("objective"):
            head = [f"{line} {units}" if line.startswith("objective: ") else line for line in head]
        shapes = self._labelled("")
        lines = [re.sub(_ELEMENT, lambda found: _relabelled(found[0], shapes), line) for line in foot]
        return head, [self.annotated_section(section) for section in sections], lines

    def annotated_section(self, section: Section) -> Section:
        header, rows, legend = list(section.header), [list(row) for row in section.rows], self.legend
        names = [row[0] for row in rows]
        has_amounts = "value" in header or header[0] in ("variable", "recourse")
        for title, find in [*[("units", legend.units_of)] * has_amounts, ("label", legend.label_of)]:
            if title not in header and any(texts := list(map(find, names))):
                header.append(title)
                rows = [[*row, text] for row, text in zip(rows, texts, strict=True)]
        shapes = self._labelled(header[0])
        rows = (
            [[_relabelled(row[0], shapes, header[0] in _LISTED), *row[1:]] for row in rows]
            if shapes
            else rows
        )
        if header[0] in _GROUPED and legend.parts:
            rows = _by_part(
                rows, list(map(legend.part_of, names)), map(legend.part_of, [*self.variables, *legend.parts])
            )
        return Section(header, rows)

    def _labelled(self, heading: str) -> dict[str, Shape]:
        """A constraint may have a variable's name, so the table's heading says which is meant."""
        own = self.variables if "variable" in heading else self.parameters if "parameter" in heading else {}
        shapes = {**self.parameters, **self.variables, **self.rows, **own}
        return {name: shape for name, shape in shapes.items() if isinstance(shape, LabelledShape)}


def element_names(name: str, shape: Shape, size: int) -> list[str]:
    """By their labels, wherever those came from."""
    return [element_name(name, shape, index, Origin.SLICE) for index in range(size)]


def _relabelled(text: str, shapes: Mapping[str, Shape], by_position: bool = False) -> str:
    name, _, key = text.rpartition("[")
    if name not in shapes:
        return text
    shape, key = shapes[name], key.removesuffix("]")
    if by_position and len(shape) == 1 and key.isdecimal() and int(key) < shape[0]:
        return element_name(name, shape, int(key), Origin.SLICE)
    place = element_of(tuple(shape) if by_position else shape, key)
    return text if place is None else element_name(name, shapes[name], place, Origin.SLICE)


def _by_part(rows: list[list[str]], parts: Sequence[str], order: Iterable[str]) -> list[list[str]]:
    """The model's own first. A row of one cell heads each part."""
    groups: dict[str, list[list[str]]] = {"": []} | {part: [[part]] for part in order if part}
    for row, part in zip(rows, parts, strict=True):
        groups.setdefault(part, [[part]]).append(row)
    rest = [groups[""].pop()] if rows and rows[-1][0] == "..." else []
    return [row for part, group in groups.items() if len(group) > 1 or not part for row in group] + rest
