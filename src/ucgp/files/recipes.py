"""The forms that a value may take in a file: a number, an expression, a list, or columns of a table."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions.checks import refuse_units
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.files import limits
from ucgp.files.keys import as_text, known_keys
from ucgp.files.language import values
from ucgp.files.language.evaluator import FormulaEvaluator, Scope
from ucgp.files.language.parser import parse_expression
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Numbers, Value
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.tables import CsvTable, read_table


class Recipe(NamedTuple):
    """A value that can be built once the names it uses have been."""

    uses: set[str]
    build: Callable[[], Value]


class Source:
    """One model file: its names so far, the caller's values for them, and the tables beside it."""

    def __init__(self, folder: Path, overrides: Mapping[str, Any]) -> None:
        self.overrides = {str(target): given for target, given in overrides.items() if "." not in str(target)}
        # Those of parts, such as price.a or cost.target. Each is removed as it is used.
        self._for_parts = {
            folded(str(target)): given for target, given in overrides.items() if "." in str(target)
        }
        self._parts: list[str] = []
        self.variables: dict[str, Variable] = {}
        self.parameters: dict[str, Parameter] = {}
        self.scope = Scope()
        self._folder = folder
        self._tables: dict[tuple[Path, str | None], CsvTable] = {}

    @property
    def table_paths(self) -> set[Path]:
        """Of the tables read so far."""
        return {path for path, _ in self._tables}

    def value(self, written: Any, name: str = "") -> Value:
        """The value of an entry whose names are all built."""
        return self.recipe(written, name).build()

    def number(self, written: Any, role: str) -> float:
        """An entry that must come to one plain number."""
        value = values.fixed(self.value(written), role)
        if value.shape:
            raise ModelError(f"{role} is one number, not an array")
        return float(value)

    def recipe(self, written: Any, name: str = "") -> Recipe:
        """`name` is the heading to look for in a table, if the entry gives none."""
        if isinstance(written, str):
            formula = parse_expression(written)
            return Recipe(formula.names, FormulaEvaluator(formula, self.scope).value)
        if isinstance(written, dict):
            return Recipe(set(), lambda: self._from_table(written, name))
        if isinstance(written, list) and not all(type(item) in (int, float) for item in written):
            return list_recipe(written, lambda _, item: self.recipe(item, name))
        numbers = _numbers(written)
        return Recipe(set(), lambda: numbers)

    def given(self, value: Any, name: str) -> Recipe:
        """A value from the caller, which may also be a tuple or an array."""
        return self.recipe(_plain(value), name)

    def given_for(self, name: str, part: str) -> Recipe | None:
        """The caller's value for a part of a distribution or a goal, named as in a solution."""
        self._parts.append(target := f"{name}.{part}")
        if folded(target) not in self._for_parts:
            return None
        with inside(f"cannot set {quoted(target)}"):
            return self.given(self._for_parts.pop(folded(target)), part)

    def check_all_used(self) -> None:
        for target in self._for_parts:
            hint = suggestion(target, self._parts, "known ones")
            raise ModelError(f"cannot set {quoted(target)}: no distribution or goal has this number{hint}")

    def _from_table(self, written: dict[str, Any], name: str) -> Numbers:
        keys = known_keys(written, ("table", "column", "columns", "row", "decimal"), ["table"])
        if {"column", "columns"} <= keys.keys():
            raise ModelError("give column or columns, not both")
        chosen = keys.get("columns", keys.get("column", name))
        columns = [as_text(column) for column in (chosen if isinstance(chosen, list) else [chosen])]
        if not columns:
            raise ModelError("columns lists no column")
        table = self._table(
            as_text(keys["table"]), columns, as_text(keys["decimal"]) if "decimal" in keys else None
        )
        if "row" in keys:
            numbers = np.array([table.number(column, str(keys["row"])) for column in columns])
        else:
            values.check_size((len(table), len(columns)))
            numbers = np.array([table.numbers(column) for column in columns]).T
        return numbers if isinstance(chosen, list) else numbers[..., 0]

    def _table(self, written: str, columns: list[str], decimal: str | None) -> CsvTable:
        path = self._folder / written.replace("\\", "/")
        table = self._tables.get((path, decimal))
        if table is None or not all(column in table for column in columns):
            if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe could wait for ever
                raise ModelError(f"the table {quoted(written)} is not an ordinary file")
            table = self._tables[path, decimal] = read_table(path, columns, decimal)
        return table


def list_recipe(written: list[Any], item_recipe: Callable[[int, Any], Recipe]) -> Recipe:
    """The array of a list's items. Errors count the items from 0, as indices do."""
    _check_depth(written)
    recipes = []
    for index, item in enumerate(written):
        with inside(f"item {index}"):
            recipes.append(item_recipe(index, item))

    def build() -> Value:
        items = []
        for index, recipe in enumerate(recipes):
            with inside(f"item {index}"):
                items.append(recipe.build())
        return values.stacked(items)

    return Recipe(set().union(*(recipe.uses for recipe in recipes)), build)


def _plain(given: Any) -> Any:
    """A caller's value in the types that a file would hold."""
    refuse_units(given, "the value")
    if isinstance(given, list | tuple | range):
        return [_plain(item) for item in given]
    return np.asarray(given).tolist() if hasattr(given, "__array__") else given


def _check_depth(written: list[Any]) -> None:
    lists = [written]
    for _ in range(limits.DIMENSIONS):
        lists = [item for items in lists for item in items if isinstance(item, list)]
    if lists:
        raise ModelError(f"lists are nested deeper than the limit of {limits.DIMENSIONS} dimensions")


def _numbers(written: Any) -> Numbers:
    if not isinstance(written, list) and type(written) not in (int, float):
        raise ModelError(f"expected a number or an expression, not {quoted(written)}")
    try:
        numbers = np.array(written, dtype=np.float64)
    except OverflowError:
        raise ModelError("a number is beyond the range of double precision") from None
    if np.isnan(numbers).any():
        raise ModelError("NaN is not a number")
    values.check_size(numbers.shape)
    return numbers
