"""What changed between two solutions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Origin, Shape, element_name
from ucgp.errors import ModelError
from ucgp.expressions.legend import Legend
from ucgp.extras import optional
from ucgp.program import Status
from ucgp.results import report
from ucgp.results.glossary import element_names
from ucgp.results.report import Section

if TYPE_CHECKING:
    from ucgp.results.presented import Presented

_OPTIMUM_NOISE = 1e-7  # two solves of one model agree to about their tolerance
_NEAR_ZERO = 1e-9  # of an array's largest element; a solver leaves no more at a variable that is zero


class Change(NamedTuple):
    """`before` or `after` is None for what only the other solution has."""

    kind: str  # "objective", "parameter" or "variable"
    name: str
    before: float | None
    after: float | None
    units: str  # such as "m -> ft" where they differ

    @property
    def share(self) -> float:
        """The change over the value before; NaN where there is nothing to compare."""
        if self.before is None or self.after is None or " -> " in self.units:
            return math.nan
        return (
            (self.after - self.before) / abs(self.before)
            if self.before
            else math.copysign(math.inf, self.after)
        )


class Difference:
    """`changes` lists the numbers that moved, the largest first in each kind. It is false if nothing did."""

    def __init__(self, before: Presented, after: Presented, tolerance: float):
        if not (isinstance(tolerance, Real) and tolerance >= 0):
            raise ModelError(f"the tolerance must be a number, at least 0, not {tolerance!r:.60}")
        self.statuses: tuple[Status, Status] = before.status, after.status
        sides, data = (before, after), (before.to_dict(), after.to_dict())
        self._legend: Legend = after._glossary.legend
        self.changes: list[Change] = []
        for kind, limit in (
            ("objective", min(tolerance, _OPTIMUM_NOISE)),
            ("parameter", 0),
            ("variable", tolerance),
        ):
            if kind == "variable" and not all(map(_has_design, sides)):
                continue
            found = _changes(
                kind, sides, [_arrays(*pair, kind) for pair in zip(sides, data, strict=True)], limit
            )
            self.changes += sorted(
                found, key=lambda each: -abs(each.share) if each.share == each.share else 1
            )
        solved = before.status.solved and after.status.solved
        old, new = (_tight(*pair) if solved else {} for pair in zip(sides, data, strict=True))
        self.tightened: list[str] = [name for name in new if name not in old]
        self.loosened: list[str] = [name for name in old if name not in new]

    def __bool__(self) -> bool:
        return bool(self.changes or self.tightened or self.loosened or self.statuses[0] != self.statuses[1])

    def to_pandas(self) -> Any:
        rows = [(*change, change.share) for change in self.changes]
        frame = optional("pandas", "to_pandas").DataFrame(rows, columns=[*Change._fields, "share"])
        return frame.set_index("name")

    def to_dict(self) -> dict[str, Any]:
        changes = [change._asdict() | {"share": change.share} for change in self.changes]
        data = {"statuses": list(map(str, self.statuses)), "changes": changes}
        plain: dict[str, Any] = report.as_json(
            data | {"tightened": self.tightened, "loosened": self.loosened}
        )
        return plain

    def report(self, whole: bool = True) -> report.Report:
        with report.showing(whole):
            head = ["status: {} -> {}".format(*self.statuses)] * (self.statuses[0] != self.statuses[1])
            sections = [self._section(kind) for kind in dict.fromkeys(each.kind for each in self.changes)]
            turned = (("now tight", self.tightened), ("no longer tight", self.loosened))
            foot = [f"{title}: {report.some(names)}" for title, names in turned if names]
            return report.Report(head if self else ["no difference"], sections, foot)

    def __str__(self) -> str:
        return str(self.report(whole=False))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return self.report(whole=False)._repr_html_()

    def _section(self, kind: str) -> Section:
        rows = [
            [
                each.name,
                *("" if value is None else f"{value:.7g}" for value in (each.before, each.after)),
                _verdict(each),
                each.units,
                self._legend.label_of(each.name),
            ]
            for each in self.changes
            if each.kind == kind
        ]
        header = (kind, "before", "after", "change", "units", "label")
        kept = [place for place in range(len(header)) if place < 4 or any(row[place] for row in rows)]
        return report.shortened(
            Section([header[at] for at in kept], [[row[at] for at in kept] for row in rows])
        )


def _verdict(change: Change) -> str:
    if change.before is None or change.after is None:
        return "new" if change.before is None else "gone"
    return f"{100 * change.share:+.4g}%" if math.isfinite(change.share) else ""


def _has_design(solution: Presented) -> bool:
    return solution.status.solved or math.isfinite(solution.objective)


Arrays = Mapping[str, tuple[Any, Shape]]


def _arrays(solution: Presented, data: dict[str, Any], kind: str) -> Arrays:
    if kind == "objective":
        named = {"objective": solution.objective} | data.get("objectives", {})
        sums = zip(data.get("priorities", ()), data.get("achievement", ()), strict=False)
        named |= {f"priority {priority}": value for priority, value in sums}
        return {name: (value, ()) for name, value in named.items() if value is not None and value == value}
    glossary = solution._glossary
    values, shapes = (
        (solution.x, glossary.variables) if kind == "variable" else (solution.parameters, glossary.parameters)
    )
    return {name: (values[name], shape) for name, shape in shapes.items()}


def _changes(
    kind: str, sides: tuple[Presented, Presented], arrays: list[Arrays], limit: float
) -> Iterator[Change]:
    for name in {**arrays[1], **arrays[0]}:
        pairs = [own.get(name) for own in arrays]
        units = list(
            dict.fromkeys(
                s._glossary.legend.units_of(name) for s, own in zip(sides, pairs, strict=True) if own
            )
        )
        old, new = (_elements(name, own, other) for own, other in (pairs, pairs[::-1]))
        floor = _NEAR_ZERO * max(filter(math.isfinite, map(abs, [*old.values(), *new.values()])), default=0)
        for element in {**new, **old}:
            before, after = old.get(element), new.get(element)
            is_comparable = before is not None and after is not None and len(units) == 1
            if not (
                is_comparable
                and math.isclose(old[element], new[element], rel_tol=limit, abs_tol=floor * bool(limit))
            ):
                yield Change(kind, element, before, after, " -> ".join(units))


def _elements(name: str, own: tuple[Any, Shape] | None, other: tuple[Any, Shape] | None) -> dict[str, float]:
    """By their labels, or by their positions where only one solution has labels."""
    if own is None:
        return {}
    values, shape = own
    if other is not None and type(other[1]) is tuple and other[1] == shape:
        shape = other[1]
    return dict(zip(element_names(name, shape, np.size(values)), np.ravel(values).tolist(), strict=True))


def _tight(solution: Presented, data: dict[str, Any]) -> dict[str, None]:
    """The tight constraints by their labels, in order."""
    tight = set(data.get("tight", ()))
    return dict.fromkeys(
        element_name(name, shape, index, Origin.SLICE)
        for name, shape in solution._glossary.rows.items()
        for index in range(math.prod(shape))
        if element_name(name, shape, index) in tight
    )
