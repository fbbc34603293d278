"""[constants], [parameters] and [expressions]."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import Parameter
from ucgp.files.keys import as_table
from ucgp.files.language import values
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Value
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.names import Definition, section_definitions
from ucgp.files.recipes import Recipe, Source

_ELEMENT = re.compile(r"(.*?)\s*\[(\s*\d{1,9}\s*(?:,\s*\d{1,9}\s*)*)\]")

# An element's index, or () for the whole, and the value to put there.
Change = tuple[tuple[int, ...], Recipe]


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """The named numbers, with the caller's values in place of the file's, and the named expressions."""
    settable = {}
    for section in ("constants", "parameters"):
        with inside(section):
            settable.update({folded(name): name for name in as_table(document.get(section, {}))})
    changes = _changes(source.overrides, settable, source)

    def data(name: str, written: Any) -> Recipe:
        return _changed(source.recipe(written, name), changes.get(name, []))

    def constant(name: str, written: Any) -> Recipe:
        recipe = data(name, written)
        return Recipe(recipe.uses, lambda: values.fixed(recipe.build(), "a constant"))

    def parameter(name: str, written: Any) -> Recipe:
        recipe = data(name, written)

        def build() -> Value:
            value = recipe.build()
            if not isinstance(value, Expression):
                source.parameters[name] = Parameter(name, value)
                return source.parameters[name]
            if others := (recipe.uses & source.scope.names.keys()) - settable.keys():
                raise ModelError(
                    f"a parameter cannot depend on {quoted(min(others))}; move it to [expressions]"
                )
            return value  # it follows the parameters that it is made of

        return Recipe(recipe.uses, build)

    yield from section_definitions("constants", document.get("constants", {}), constant)
    yield from section_definitions("parameters", document.get("parameters", {}), parameter)
    yield from section_definitions(
        "expressions", document.get("expressions", {}), lambda name, written: source.recipe(written, name)
    )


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
                raise ModelError(f"the file has no parameter or constant of this name{hint}")
            index = tuple(map(int, element[2].split(","))) if element else ()
            changes.setdefault(settable[folded(name)], []).append((index, source.given(given, name)))
    return changes


def _changed(recipe: Recipe, changes: list[Change]) -> Recipe:
    if not changes:
        return recipe

    def build() -> Value:
        value = recipe.build()
        for index, change in changes:
            with inside("the value set"):
                new = change.build()
                if index:
                    value = _with_element(value, index, new)
                else:
                    value = new if new.shape and value.shape else values.spread(new, value.shape)
        return value

    return Recipe(recipe.uses.union(*(change.uses for _, change in changes)), build)


def _with_element(whole: Value, index: tuple[int, ...], new: Value) -> Value:
    numbers = values.fixed(whole, "an array with one element set").copy()
    if len(index) > numbers.ndim or any(i >= n for i, n in zip(index, numbers.shape, strict=False)):
        raise ModelError(f"the index {list(index)} is outside the shape {numbers.shape}")
    numbers[index] = values.fixed(values.spread(new, numbers.shape[len(index) :]), "an element")
    return numbers
