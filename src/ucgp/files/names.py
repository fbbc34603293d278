"""The names that a file defines, built in the order of their use rather than of their writing."""

from collections.abc import Callable, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from ucgp.errors import ModelError
from ucgp.files.keys import as_table
from ucgp.files.language.evaluator import Scope
from ucgp.files.language.tokens import folded, is_name
from ucgp.files.messages import inside, printable, quoted, suggestion
from ucgp.files.recipes import Recipe

_STEPS_SHOWN = 8  # of a circle of definitions, so that it fits a line


class Definition(NamedTuple):
    section: str
    name: str
    recipe: Recipe

    @property
    def place(self) -> str:
        return f"{self.section}.{self.name}"


def section_definitions(section: str, table: Any, read: Callable[[str, Any], Recipe]) -> Iterator[Definition]:
    """A definition for each name = value of a section."""
    with inside(section):
        entries = as_table(table)
    for name, written in entries.items():
        with inside(f"{section}.{name}"):
            recipe = read(name, written)
        yield Definition(section, name, recipe)


def build_names(definitions: Iterable[Definition], scope: Scope) -> None:
    """Puts the value of every definition into the scope."""
    by_name = _by_name(definitions)
    parts = {name for name, each in by_name.items() if each.section == "parts"}  # only their items are values
    scope.declared = by_name.keys() - parts
    graph = {
        name: sorted({used.partition(".")[0] for used in each.recipe.uses} & by_name.keys())
        for name, each in by_name.items()
    }
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = [*circle[:_STEPS_SHOWN], "...", circle[-1]] if circle[_STEPS_SHOWN + 1 :] else circle
        path = " -> ".join(shown)
        raise ModelError(f"{by_name[circle[0]].place}: it is defined by itself ({path})") from None
    for name in order:
        with inside(by_name[name].place):
            value = by_name[name].recipe.build()
        if name not in parts:
            scope.names[name] = value


def _by_name(definitions: Iterable[Definition]) -> dict[str, Definition]:
    by_name: dict[str, Definition] = {}
    for definition in definitions:
        name = folded(definition.name)
        if not is_name(definition.name) or name in ("for", "in", "inf"):
            raise ModelError(
                f"{definition.section}: {quoted(definition.name)} cannot be a name; a name is letters, "
                "digits and _, starts with no digit, and is none of for, in and inf"
            )
        if name in by_name:
            raise ModelError(f"{printable(definition.place)}: the name is taken by {by_name[name].place}")
        by_name[name] = definition
    return by_name


def by_declared_name(table: Any, declared: Iterable[str], kind: str) -> dict[str, Any]:
    """A table whose keys must be declared names, under the spelling of their declarations."""
    spelling = {folded(name): name for name in declared}
    found = {}
    for name, value in as_table(table).items():
        if folded(name) not in spelling:
            raise ModelError(f"{quoted(name)} is no {kind}{suggestion(name, spelling.values(), kind + 's')}")
        if spelling[folded(name)] in found:
            raise ModelError(f"{quoted(name)} is given twice")
        found[spelling[folded(name)]] = value
    return found
