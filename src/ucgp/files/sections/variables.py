"""`variables`, [index], [domains], [bounds] and [start]."""

import difflib
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ucgp.algebra.labels import Labels
from ucgp.errors import ModelError
from ucgp.expressions.indexes import indexed_shape
from ucgp.files import limits
from ucgp.files.keys import as_text, known_keys, plain_key
from ucgp.files.language import tree, values
from ucgp.files.language.evaluator import FormulaEvaluator
from ucgp.files.language.parser import parse_expression
from ucgp.files.language.tokens import folded
from ucgp.files.language.tree import ParsedText
from ucgp.files.language.values import Numbers, Value
from ucgp.files.messages import inside, quoted
from ucgp.files.names import Definition, by_declared_name
from ucgp.files.recipes import Recipe, Source
from ucgp.program.domains import NAMED, Domain, checked_domain

_DECLARATION = re.compile(r"[^\s,\[]++(?:\s*+\[[^\]]*+\]?)?|\[")


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """The variables, each with its shape and bounds."""
    with inside("variables"):
        declared = _declarations(document["variables"]) if "variables" in document else []
    source.variable_names = {folded(name) for name, _ in declared}
    with inside("bounds"):
        bounds = by_declared_name(document.get("bounds", {}), (name for name, _ in declared), "variable")
    with inside("index"):
        listed = by_declared_name(document.get("index", {}), (name for name, _ in declared), "variable")
    with inside("domains"):
        kinds = by_declared_name(document.get("domains", {}), (name for name, _ in declared), "variable")
    domains = {name: _domain(name, written, source) for name, written in kinds.items()}
    indexes = {name: _index(name, written, source) for name, written in listed.items()}

    def build(name: str, formula: ParsedText, sides: dict[str, Recipe]) -> Value:
        shape = _shape(formula, source)
        if name in indexes:
            shape = indexed_shape(indexes[name], shape or None, f"variable {name}")
        source.scope.elements_left -= math.prod(shape)
        if source.scope.elements_left < 0:
            raise ModelError(f"the variables have more elements than the limit of {limits.ELEMENTS:,}")
        with inside(f"domains.{name}"):
            domain = domains[name].build() if name in domains else None
        with inside(f"bounds.{name}"):
            ends = {side: values.spread(recipe.build(), shape) for side, recipe in sides.items()}
            source.variables[name], value = source.legend.variable(name, shape, domain=domain, **ends)
        return value

    for name, formula in declared:
        with inside(f"bounds.{name}"):
            sides = {side: source.recipe(end, name) for side, end in _sides(bounds.get(name, {})).items()}
        uses = (formula.names - {folded(name)}).union(*(recipe.uses for recipe in sides.values()))
        uses |= domains[name].uses if name in domains else set()
        yield Definition("variables", name, Recipe(uses, partial(build, name, formula, sides)))


class _DomainRecipe(NamedTuple):
    uses: set[str]
    build: Callable[[], Domain]


def _domain(name: str, written: Any, source: Source) -> _DomainRecipe:
    """A catalogue may also come from a table, or from an array among the constants."""
    with inside(f"domains.{name}"):
        is_step = isinstance(written, dict) and "table" not in map(plain_key, written)
        if isinstance(written, str) and (
            near := difflib.get_close_matches(plain_key(written), NAMED, 1, 0.75)
        ):
            if near[0] != plain_key(written):
                raise ModelError(f"unknown domain {quoted(written)}; did you mean {quoted(near[0])}?")
            return _DomainRecipe(set(), lambda: NAMED[near[0]])
        if not isinstance(written, str | list | dict) or written == []:
            checked_domain(written, name)  # which says what is wrong
        recipe = source.recipe(known_keys(written, ["step"], ["step"])["step"] if is_step else written, name)

    def build() -> Domain:
        numbers = values.fixed(recipe.build(), "a domain").tolist()
        return checked_domain({"step": numbers} if is_step else numbers, name)

    return _DomainRecipe(recipe.uses, build)


def _index(name: str, written: Any, source: Source) -> list[Labels]:
    """For each axis."""
    several = isinstance(written, list) and any(isinstance(item, list | dict) for item in written)
    with inside(f"index.{name}"):
        return [source.labels(axis) for axis in (written if several else [written])]


def _declarations(written: Any) -> list[tuple[str, ParsedText]]:
    texts = _DECLARATION.findall(written) if isinstance(written, str) else written
    if not isinstance(texts, list) or not texts:
        raise ModelError(f'expected a list of names, such as ["x", "w[5]"], not {quoted(written)}')
    declared = []
    for text in texts:
        formula = parse_expression(as_text(text))
        name = formula.root.array if isinstance(formula.root, tree.Subscript) else formula.root
        if not isinstance(name, tree.Name):
            raise ModelError(f'{quoted(text)} is no name; write "x", or with a shape "w[5]" or "flow[3, 4]"')
        declared.append((text[name.start : name.end], formula))
    return declared


def _shape(formula: ParsedText, source: Source) -> tuple[int, ...]:
    if not isinstance(formula.root, tree.Subscript):
        return ()
    evaluator = FormulaEvaluator(formula, source.scope)
    shape = tuple(values.one_whole(evaluator.value(node), "a size") for node in formula.root.indices)
    if min(shape, default=0) < 0:
        raise ModelError(f"each size must be at least 0, not {list(shape)}")
    values.check_size(shape)
    return shape


def _sides(written: Any) -> dict[str, Any]:
    if isinstance(written, list) and len(written) == 2:
        written = {"lower": written[0], "upper": written[1]}
    if not isinstance(written, dict):
        raise ModelError(f"expected [lower, upper] or {{ lower = ..., upper = ... }}, not {quoted(written)}")
    return known_keys(written, ("lower", "upper"))


def _filling(recipe: Recipe, shape: tuple[int, ...], role: str) -> Numbers:
    return values.fixed(values.spread(recipe.build(), shape), role)


def start(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """The starting point."""
    with inside("start"):
        given = by_declared_name(document.get("start", {}), source.variables, "variable")
    x0 = dict(source.part_starts)
    for name, written in given.items():
        with inside(f"start.{name}"):
            shape = source.scope.names[folded(name)].shape
            x0[source.variables[name].name] = _filling(source.recipe(written, name), shape, "a start")
    return {"x0": x0} if x0 else {}
