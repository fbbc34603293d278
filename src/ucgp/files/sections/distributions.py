"""[uncertain]: each entry is a distribution with its arguments, or an array of them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from ucgp import uncertain
from ucgp.errors import ModelError
from ucgp.files.language import tree, values
from ucgp.files.language.evaluator import Evaluator
from ucgp.files.language.parser import parse_expression
from ucgp.files.language.values import Value, as_value
from ucgp.files.messages import quoted, suggestion
from ucgp.files.names import Definition, section_definitions
from ucgp.files.recipes import Recipe, Source, list_recipe


class Kind(NamedTuple):
    """A distribution's class and the names of its arguments; with no names, it takes a list of points."""

    make: Callable[..., Any]
    arguments: tuple[str, ...]


FAMILIES: dict[str, dict[str, Kind]] = {
    "uncertain": {
        "linear": Kind(uncertain.Linear, ("a", "b")),
        "zigzag": Kind(uncertain.Zigzag, ("a", "b", "c")),
        "normal": Kind(uncertain.Normal, ("e", "sigma")),
        "lognormal": Kind(uncertain.Lognormal, ("e", "sigma")),
        "triangular": Kind(uncertain.Triangular, ("a", "b", "c")),
        "trapezoidal": Kind(uncertain.Trapezoidal, ("a", "b", "c", "d")),
        "empirical": Kind(uncertain.Empirical, ()),
    },
}


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """The entries of each family's section."""
    for section, kinds in FAMILIES.items():
        yield from section_definitions(section, document.get(section, {}), partial(_recipe, kinds, source))


def _recipe(kinds: Mapping[str, Kind], source: Source, name: str, written: Any) -> Recipe:
    if isinstance(written, list):
        return list_recipe(written, lambda index, item: _recipe(kinds, source, _element(name, index), item))
    if not isinstance(written, str):
        raise ModelError(f'expected a distribution, such as "normal(10, 1)", not {quoted(written)}')
    formula = parse_expression(written)
    evaluator, call = Evaluator(formula, source.scope), formula.root
    if not isinstance(call, tree.Call):
        raise evaluator.error(
            call, f"expected one of the distributions {', '.join(kinds)}, with its arguments"
        )
    word = call.function.name.casefold()
    if word not in kinds:
        hint = suggestion(word, kinds, "distributions")
        raise evaluator.error(call.function, f"unknown distribution {quoted(call.function.name)}{hint}")
    kind = kinds[word]
    if call.keywords or not call.arguments or len(kind.arguments) not in (0, len(call.arguments)):
        usage = ", ".join(kind.arguments) or "(value, belief), (value, belief), ..."
        raise evaluator.error(call, f"write {word}({usage}), in this order and with decimal points")

    def build() -> Value:
        arguments = [evaluator.value(node) for node in call.arguments]
        if not kind.arguments:
            return _from_points(kind, name, arguments)
        values.common_shape(arguments)
        return as_value(kind.make(*arguments, name=name))

    return Recipe(formula.names, build)


def _from_points(kind: Kind, name: str, arguments: list[Value]) -> Value:
    points = arguments[0] if len(arguments) == 1 else values.stacked(arguments)
    if points.shape[1:] != (2,):
        raise ModelError("the points are pairs: (value, belief), (value, belief), ...")
    pairs = [(points[i, 0], points[i, 1]) for i in range(points.shape[0])]
    return as_value(kind.make(pairs, name=name))


def _element(name: str, index: int) -> str:
    """cost[1] of cost, and cost[1,2] of cost[1]."""
    return f"{name[:-1]},{index}]" if name.endswith("]") else f"{name}[{index}]"
