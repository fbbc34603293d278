"""[constants], [parameters] and [expressions]."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.labels import Axes, LabelledShape, Shape, axes_of, element_of, labelled, named_element
from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression
from ucgp.expressions.indexes import ordered
from ucgp.expressions.units import converted, is_constant, units_in
from ucgp.files.keys import as_table
from ucgp.files.language import values
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Value, as_value
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.names import Definition, section_definitions
from ucgp.files.recipes import Recipe, Source

_ELEMENT = re.compile(r"([^\[]*?)\s*\[(.+)\]")
_POSITIONS = re.compile(r"\s*\d{1,9}\s*(?:,\s*\d{1,9}\s*)*")

# An element's position or label, or "" for the whole, and the caller's value for it.
Change = tuple[str, Any]


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """The named numbers, with the caller's values in place of the file's, and the named expressions."""
    settable = {}
    for section in ("constants", "parameters"):
        with inside(section):
            settable.update({folded(name): name for name in as_table(document.get(section, {}))})
    changes = _changes(source.overrides, settable, source)

    def data(name: str, written: Any) -> Recipe:
        return _changed(source, name, written, changes.get(name, []))

    def constant(name: str, written: Any) -> Recipe:
        recipe = data(name, written)

        def build() -> Value:
            value = source.bound[name] if name in source.bound else recipe.build()
            if not (isinstance(value, Expression) and is_constant(value) and units_in(value)):
                value = _numbers_of(value, "a constant")
            return source.legend.measured(name, value)

        return Recipe(recipe.uses, build)

    def expression(name: str, written: Any) -> Recipe:
        recipe = source.recipe(written, name)
        return Recipe(recipe.uses, lambda: source.legend.measured(name, recipe.build()))

    def parameter(name: str, written: Any) -> Recipe:
        recipe = data(name, written)

        def build() -> Value:
            if name in source.bound:
                return source.bound[name]
            value = recipe.build()
            if not isinstance(value, Expression) or is_constant(value):
                shape = _labelled(value.shape, source.axes(written, name))
                index = axes_of(shape) if isinstance(shape, LabelledShape) else None
                source.parameters[name] = source.legend.parameter(name, value, index)
                return source.parameters[name]
            if others := (recipe.uses & source.scope.names.keys()) - settable.keys():
                raise ModelError(
                    f"a parameter cannot depend on {quoted(min(others))}; move it to [expressions]"
                )
            return source.legend.measured(name, value)  # it follows the parameters that it is made of

        return Recipe(recipe.uses, build)

    yield from section_definitions("constants", document.get("constants", {}), constant)
    yield from section_definitions("parameters", document.get("parameters", {}), parameter)
    yield from section_definitions("expressions", document.get("expressions", {}), expression)


def _numbers_of(value: Value, role: str) -> Value:
    """Also of constants whose units have cancelled."""
    return values.fixed(
        as_value(converted(value, None, role))
        if isinstance(value, Expression) and is_constant(value)
        else value,
        role,
    )


def _labelled(shape: Shape, axes: Axes) -> Shape:
    """A caller's array of another size has lost the table's labels."""
    fit = len(axes) == len(shape) and all(
        own is None or len(own) == n for own, n in zip(axes, shape, strict=True)
    )
    return labelled(shape, axes) if fit else shape


def _changes(
    overrides: Mapping[str, Any], settable: dict[str, str], source: Source
) -> dict[str, list[Change]]:
    changes: dict[str, list[Change]] = {}
    for target, given in overrides.items():
        element = _ELEMENT.fullmatch(str(target))
        name = element[1] if element else str(target)
        with inside(f"cannot set {quoted(target)}"):
            if folded(name) not in settable:
                hint = suggestion(name, settable.values(), "known ones")
                hint = "; use --level, or solve(level=...)" if name == "level" else hint
                hint = (
                    "; hold a variable with --fix, or solve(fix=...)"
                    if folded(name) in source.variable_names
                    else hint
                )
                raise ModelError(f"the file has no parameter or constant of this name{hint}")
            changes.setdefault(settable[folded(name)], []).append((element[2] if element else "", given))
    return changes


def _changed(source: Source, name: str, written: Any, changes: list[Change]) -> Recipe:
    recipe, recipes = source.recipe(written, name), []
    if not changes:
        return recipe
    for key, given in changes:
        with inside(f"cannot set {quoted(f'{name}[{key}]' if key else name)}"):
            recipes.append(source.given(given, name))

    def build() -> Value:
        value = recipe.build()
        for (key, given), change in zip(changes, recipes, strict=True):
            with inside("the value set"):
                shape = _labelled(value.shape, source.axes(written, name))
                if hasattr(given, "iloc") and not key:
                    change = source.given(ordered(given, shape, name), name)
                new = change.build()
                if key:
                    value = _with_element(value, _index(name, key, shape), new)
                else:
                    value = new if new.shape and value.shape else values.spread(new, value.shape)
        return value

    return Recipe(recipe.uses.union(*(change.uses for change in recipes)), build)


def _index(name: str, key: str, shape: Shape) -> tuple[int, ...]:
    if _POSITIONS.fullmatch(key) and element_of(shape, key) is None:  # a whole row, or outside
        return tuple(map(int, key.split(",")))
    found = named_element(f"{name}[{key}]", {name: shape})
    assert found is not None
    return tuple(map(int, np.unravel_index(found[1], shape)))


def _with_element(whole: Value, index: tuple[int, ...], new: Value) -> Value:
    numbers = values.fixed(whole, "an array with one element set").copy()
    if len(index) > numbers.ndim or any(i >= n for i, n in zip(index, numbers.shape, strict=False)):
        raise ModelError(f"the index {list(index)} is outside the shape {numbers.shape}")
    numbers[index] = values.fixed(values.spread(new, numbers.shape[len(index) :]), "an element")
    return numbers
