"""[parts]: other model files, read under a name, once or as an array of copies."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Shape, axes_of, labelled
from ucgp.errors import ModelError
from ucgp.expressions.expression import Constraint, Expression, as_expression, stack
from ucgp.expressions.indexes import indexed_shape
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.files import limits
from ucgp.files.keys import as_table, as_text, known_keys
from ucgp.files.language import values
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Value
from ucgp.files.legend import FileLegend
from ucgp.files.messages import inside
from ucgp.files.names import Definition, section_definitions
from ucgp.files.part_inputs import PartInputs
from ucgp.files.recipes import Recipe, Source

_KEYS = ("file", "copies", "index", "with", "each")


class Contents(NamedTuple):
    """What a part's file gives the model that holds it."""

    constraints: dict[str, Constraint]  # by their full names
    x0: dict[str, Any]


class PartReader(NamedTuple):
    """The loader's functions, which read a part as they do the whole."""

    document: Callable[[Path], dict[str, Any]]
    contents: Callable[[dict[str, Any], Source], Contents]


class CopyLegend(FileLegend):
    """Of one copy in an array. The first copy makes each variable for all, with the copies' axis last."""

    def __init__(
        self, document: dict[str, Any], part: str, copies: Shape, place: int, shared: dict[str, Any]
    ):
        super().__init__(document, part)
        self._copies, self._place, self._shared = copies, place, shared

    def variable(self, name: str, shape: Shape, **options: Any) -> tuple[Variable, Value]:
        if name not in self._shared:
            ends = {side: own[..., None] for side, own in options.items() if side != "domain"}
            self._shared[name] = (
                super().variable(name, self.with_copies(shape), **options | ends)[0],
                shape,
                options,
            )
        whole, first_shape, first = self._shared[name]
        if shape != first_shape or not all(_is_same(own, first[key]) for key, own in options.items()):
            raise ModelError(
                f"every copy must give {name} the same shape, domain and bounds; write a constraint"
            )
        return whole, whole[..., self._place]

    def parameter(self, name: str, value: Value, index: Any) -> Parameter:
        """The copies share it, unless it follows from a constant of which each has its own."""
        if name not in self._shared:
            self._shared[name] = super().parameter(name, value, index), value
        made, first = self._shared[name]
        if not _is_same(value, first):
            raise ModelError(
                f"it differs between the copies; give {name} under each, or make it an expression"
            )
        return made  # type: ignore[no-any-return]

    def distribution(self, name: str) -> dict[str, Any]:
        return self.keywords(name) | {"name": f"{self.full_name(name)}[{self._place}]"}

    def inner(self, name: str, document: dict[str, Any]) -> "CopyLegend":
        """Of a part of this copy."""
        shared = self._shared.setdefault(f"{name}.", {})
        return CopyLegend(document, self.full_name(name), self._copies, self._place, shared)

    def with_copies(self, shape: Shape) -> Shape:
        return labelled((*shape, *self._copies), (*axes_of(shape), *axes_of(self._copies)))


def _is_same(one: Any, other: Any) -> bool:
    if not (isinstance(one, Expression) and isinstance(other, Expression)):
        return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)
    return str(one) == str(other) and np.array_equal(one._terms.coefficients, other._terms.coefficients)


def definitions(document: dict[str, Any], source: Source, reader: PartReader) -> Iterator[Definition]:
    """Building one puts its names, such as wing.area, into the scope, and its constraints into the source."""

    def part(name: str, written: Any) -> Recipe:
        keys = known_keys(written if isinstance(written, dict) else {"file": written}, _KEYS, ["file"])
        entries = [*as_table(keys.get("with", {})).values(), *as_table(keys.get("each", {})).values()]
        uses = set().union(*(_uses(source, own) for own in [*entries, keys.get("copies", 1)]))
        return Recipe(uses, partial(_build, name, keys, source, reader))

    return section_definitions("parts", document.get("parts", {}), part)


def _uses(source: Source, written: Any) -> set[str]:
    """A quantity, such as "300 km", can only be read beside the part's own units."""
    try:
        return source.recipe(written).uses
    except ModelError:
        return set()


def _build(name: str, keys: dict[str, Any], source: Source, reader: PartReader) -> Value:
    path, full = source.path_of(as_text(keys["file"])), source.legend.full_name(name)
    copies, overrides = _copies(name, keys, source), source.given_under(name)
    if copies and isinstance(source.legend, CopyLegend):
        raise ModelError("an array of parts cannot hold another array of parts")
    source.begin_parts(path, math.prod(copies))
    with inside(keys["file"]):
        document = reader.document(path)
    shared: dict[str, Any] = {}
    read: list[tuple[Source, Contents]] = []
    for place in range(math.prod(copies)):
        with inside(keys["file"]):
            if isinstance(source.legend, CopyLegend):
                legend: FileLegend = source.legend.inner(name, document)
            else:
                legend = (
                    CopyLegend(document, full, copies, place, shared)
                    if copies
                    else FileLegend(document, full)
                )
        if not place:
            inputs = PartInputs(document, keys, copies, overrides, source, legend)
        own = source.for_part(path, legend, *inputs.of_copy(place))
        with inside(keys["file"] + f", copy {place}" * bool(copies)):
            read.append((own, reader.contents(document, own)))
        source.scope.take_limits_of(own.scope)
    _export(name, read, copies, inputs.wholes, source)
    return np.empty(0)


def _copies(name: str, keys: dict[str, Any], source: Source) -> Shape:
    lengths: Shape | None = None
    if "copies" in keys:
        with inside("copies"):
            lengths = (values.one_whole(source.value(keys["copies"]), "the number of copies"),)
    if "index" in keys:
        with inside("index"):
            lengths = indexed_shape([source.labels(keys["index"])], lengths, f"part {name}")
    if lengths and not 1 <= lengths[0] <= limits.PARTS:
        raise ModelError(f"an array of parts has 1 to {limits.PARTS:,} copies, not {lengths[0]:,}")
    if "each" in keys and not lengths:
        raise ModelError("each gives a value to each copy, so it needs copies or index")
    return lengths or ()


def _export(
    name: str,
    read: list[tuple[Source, Contents]],
    copies: Shape,
    wholes: dict[str, Parameter],
    source: Source,
) -> None:
    first, contents = read[0]
    for key, value in first.scope.names.items():
        is_shared = not copies or key in first.parameters
        whole: Value | None = first.variables.get(key, wholes.get(key)) if copies else None
        if whole is None:
            whole = value if is_shared else _joined([own.scope.names[key] for own, _ in read], copies)
        source.scope.names[f"{folded(name)}.{key}"] = whole
        source.scope.declared.add(f"{folded(name)}.{key}")
    source.variables |= {f"{name}.{key}": own for key, own in first.variables.items()}
    source.parameters |= {f"{name}.{key}": own for key, own in (first.parameters | wholes).items()}
    if any(own.constraints.keys() != contents.constraints.keys() for _, own in read):
        raise ModelError("every copy must have the same constraints")
    for key, rule in contents.constraints.items():
        source.part_rows[key] = (
            _joined_rule([own.constraints[key] for _, own in read], copies) if copies else rule
        )
    for key, start in contents.x0.items():
        source.part_starts[key] = np.stack([own.x0[key] for _, own in read], -1) if copies else start


def _joined(each: list[Value], copies: Shape) -> Value:
    """With the copies' axis last."""
    if len({own.shape for own in each}) > 1:
        raise ModelError("every copy must give its arrays the same shapes")
    if not any(isinstance(own, Expression) for own in each):
        return np.stack(each, -1)
    whole = stack([as_expression(own, infinite=True) for own in each], -1)
    shape = labelled(whole.shape, (*axes_of(whole.shape)[:-1], *axes_of(copies)))
    joined = Expression(whole._terms, shape, whole._symbols)
    joined._shown_in = getattr(each[0], "_shown_in", None)
    return joined


def _joined_rule(rules: list[Constraint], copies: Shape) -> Constraint:
    def side(which: str) -> Any:
        sides = [(getattr(rule, which), rule.shape) for rule in rules]
        return _joined([Expression(own._spread(shape), shape, own._symbols) for own, shape in sides], copies)

    return Constraint(
        side("left"), rules[0].relation, side("right"), None if rules[0].level is None else side("level")
    )
