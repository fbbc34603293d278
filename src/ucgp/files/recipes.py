"""The forms that a value may take in a file: a number, an expression, a list, or columns of a table."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Axes, Labels, Origin
from ucgp.errors import ModelError
from ucgp.expressions.checks import refuse_units
from ucgp.expressions.expression import Constraint
from ucgp.expressions.leaves import Parameter, Variable
from ucgp.expressions.units import converted
from ucgp.files import limits
from ucgp.files.keys import as_text, known_keys
from ucgp.files.language import values
from ucgp.files.language.evaluator import FormulaEvaluator, Scope
from ucgp.files.language.parser import parse_expression
from ucgp.files.language.tokens import folded
from ucgp.files.language.values import Numbers, Value
from ucgp.files.legend import FileLegend
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.tables import CsvTable, read_table
from ucgp.files.tables.row_order import RowOrders

_TABLE_KEYS = ("table", "sheet", "column", "columns", "row", "index", "decimal")


class Recipe(NamedTuple):
    """A value that can be built once the names it uses have been."""

    uses: set[str]
    build: Callable[[], Value]


class Source:
    """One model file: its names so far, the caller's values for them, and the tables beside it."""

    def __init__(self, folder: Path, overrides: Mapping[str, Any], legend: FileLegend) -> None:
        self.legend = legend
        self.bound: Mapping[str, Value] = {}  # what the including file puts in the place of parameters
        self.part_rows: dict[str, Constraint] = {}
        self.part_starts: dict[str, Any] = {}
        self.part_paths: list[
            Path
        ] = []  # of all that were read, once for each copy; the parts share the list
        self._including: tuple[Path, ...] = ()  # the files of this part and of those that hold it
        self.overrides = {str(target): given for target, given in overrides.items() if "." not in str(target)}
        # Those of parts, such as price.a or cost.target. Each is removed as it is used.
        self._for_parts = {
            folded(str(target)): given for target, given in overrides.items() if "." in str(target)
        }
        self._parts: list[str] = []
        self.variable_names: set[str] = set()  # also of those that are not built yet
        self.variables: dict[str, Variable] = {}
        self.parameters: dict[str, Parameter] = {}
        self.scope = Scope()
        self._folder = folder
        self._tables: dict[tuple[Path, str | None, str | None], CsvTable] = {}
        self._orders = RowOrders()

    @property
    def table_paths(self) -> set[Path]:
        """Of the tables read so far."""
        return {path for path, *_ in self._tables} | set(self.part_paths)

    def path_of(self, written: str) -> Path:
        path = self._folder / written.replace("\\", "/")
        if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe could wait for ever
            raise ModelError(f"{quoted(written)} is not an ordinary file")
        return path

    def begin_parts(self, path: Path, count: int) -> None:
        if path.resolve() in self._including:
            raise ModelError(f"{quoted(path.name)} is a part of itself")
        if len(self._including) >= limits.PART_NESTING:
            raise ModelError(f"parts are nested deeper than the limit of {limits.PART_NESTING}")
        if len(self.part_paths) + count > limits.PARTS:
            raise ModelError(f"the model has more parts than the limit of {limits.PARTS:,}")
        self.part_paths += [path] * count

    def for_part(
        self, path: Path, legend: FileLegend, overrides: Mapping[str, Any], bound: Mapping[str, Value]
    ) -> "Source":
        """It shares the tables, and what is left of the limits."""
        part = Source(path.parent, overrides, legend)
        part.bound, part._including = bound, (*self._including, path.resolve())
        part.part_paths, part._tables, part._orders = self.part_paths, self._tables, self._orders
        part.scope.take_limits_of(self.scope)
        return part

    def given_under(self, part: str) -> dict[str, Any]:
        """Takes the caller's values for a part, under the names that they have in its file."""
        own = [target for target in self._for_parts if target.startswith(f"{folded(part)}.")]
        return {target.partition(".")[2]: self._for_parts.pop(target) for target in own}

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
            return self._formula(written, name)
        if isinstance(written, dict):
            if isinstance(columns := written.get("columns"), list):  # before any table is read
                self._orders.prefer(list(map(str, columns)))
            return Recipe(set(), lambda: self._from_table(written, name)[0])
        if isinstance(written, list) and not all(type(item) in (int, float) for item in written):
            return list_recipe(written, lambda _, item: self.recipe(item, name))
        numbers = _numbers(written)
        return Recipe(set(), lambda: numbers)

    def given(self, value: Any, name: str) -> Recipe:
        """A value from the caller, which may also be a tuple or an array."""
        if not isinstance(value, str):  # text may be a formula of the file's own names
            value = converted(value, self.legend.units(name), "the value")
        return self.recipe(_plain(value), name)

    def _formula(self, text: str, name: str) -> Recipe:
        try:
            formula = parse_expression(text)
        except ModelError as error:
            if not self.legend.units(name):
                raise
            return Recipe(set(), partial(self._quantity, text, name, error))
        evaluator = FormulaEvaluator(formula, self.scope)
        return Recipe(formula.names, lambda: self.legend.in_units(name, evaluator.value()))

    def _quantity(self, text: str, name: str, as_formula: ModelError) -> Value:
        if (found := self.legend.quantity(name, text, self.scope.declared)) is None:
            raise as_formula
        return found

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

    def axes(self, written: Any, name: str) -> Axes:
        """The labels of an entry's axes. Only a table has any."""
        return self._from_table(written, name, read=False)[1] if isinstance(written, dict) else ()

    def labels(self, written: Any) -> Labels:
        """Those that a list gives, or the rows of a table."""
        if isinstance(written, list):
            if not all(type(label) in (str, int) for label in written):
                raise ModelError("a label is a text in quotes, or a whole number")
            texts = list(map(str, written))
            self._orders.aligned("[index]", texts, None)
            return Labels(tuple(texts), Origin.INDEX)
        keys = known_keys(written, ("table", "sheet", "column"), ["table"])
        column = [as_text(keys["column"])] if "column" in keys else []
        labels, _ = self._rows(self._table(keys, column), column[0] if column else True)
        if labels is None:
            raise ModelError("no column gives each row a name of its own; say which column does")
        return labels.of(Origin.INDEX)

    def columns(self, keys: dict[str, Any]) -> list[str]:
        """The headings of a table, but for the one that labels its rows."""
        table = self._table(keys, [])
        labels = table.row_labels
        return [heading for heading in table.columns if not labels or heading != labels[0]]

    def _from_table(self, written: dict[str, Any], name: str, read: bool = True) -> tuple[Numbers, Axes]:
        keys = known_keys(written, _TABLE_KEYS, ["table"])
        if {"column", "columns"} <= keys.keys():
            raise ModelError("give column or columns, not both")
        chosen = keys.get("columns", keys.get("column", name))
        columns = [as_text(column) for column in (chosen if isinstance(chosen, list) else [chosen])]
        if not columns:
            raise ModelError("columns lists no column")
        table, numbers = self._table(keys, columns), np.empty(0)
        across = Labels(tuple(columns), Origin.TABLE) if len(set(columns)) == len(columns) else None
        axes: Axes = (across,) * isinstance(chosen, list)
        if "row" in keys:
            numbers = np.array([table.number(column, str(keys["row"])) for column in columns])
        else:
            values.check_size((len(table), len(columns)))
            labels, order = self._rows(table, keys.get("index", True))
            axes = (labels, *axes)
            if read:
                numbers = np.array([table.numbers(column) for column in columns]).T[order]
        return numbers if isinstance(chosen, list) or not read else numbers[..., 0], axes

    def _rows(self, table: CsvTable, index: Any) -> tuple[Labels | None, Any]:
        """Their labels, and their order. `index` is the heading of the labels, or whether to look for any."""
        if isinstance(index, bool):
            found = table.row_labels if index else None
        else:
            found = index, table.texts(as_text(index))
            if twice := Labels(found[1], Origin.TABLE).repeated:
                raise ModelError(f"{table.source}: two rows have the label {quoted(twice[0])}")
        if found is None:
            return None, slice(None)
        labels, order = self._orders.aligned(table.source, found[1], found[0] or None)
        return labels if all(labels.values) and len(labels.places) == len(labels) else None, order

    def _table(self, keys: dict[str, Any], columns: list[str]) -> CsvTable:
        written = as_text(keys["table"])
        decimal = as_text(keys["decimal"]) if "decimal" in keys else None
        sheet = str(keys["sheet"]) if "sheet" in keys else None
        path = self._folder / written.replace("\\", "/")
        table = self._tables.get((path, decimal, sheet))
        if table is None or not all(column in table for column in columns):
            if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe could wait for ever
                raise ModelError(f"the table {quoted(written)} is not an ordinary file")
            table = self._tables[path, decimal, sheet] = read_table(path, columns, decimal, sheet)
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
