"""[scenarios]: inputs with a value for each scenario, and the scenarios' probability."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from ucgp.algebra.labels import Labels
from ucgp.errors import ModelError
from ucgp.expressions.scenarios import PROBABILITY, Scenarios, checked_probability
from ucgp.files.keys import as_table
from ucgp.files.language import values
from ucgp.files.language.values import Numbers, Value
from ucgp.files.messages import inside
from ucgp.files.names import Definition, section_definitions
from ucgp.files.recipes import Recipe, Source

_OF_THE_TABLE = ("table", "sheet", "decimal")


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """Each entry is a list, or a column of a table. `table = "FILE"` makes an entry of each column."""
    if "scenarios" not in document:
        return
    with inside("scenarios"):
        entries = _with_columns(dict(as_table(document["scenarios"])), source)
    written = entries.pop(PROBABILITY, None)
    with inside(f"scenarios.{PROBABILITY}"):
        weights = None if written is None else source.recipe(written, PROBABILITY)
    lengths: dict[str, int] = {}

    @cache
    def probability(count: int) -> Numbers | None:
        return weights and checked_probability(values.fixed(weights.build(), PROBABILITY), count)

    def read(name: str, entry: Any) -> Recipe:
        recipe = source.recipe(entry, name)

        def build() -> Value:
            table = values.fixed(recipe.build(), "a list of scenarios")
            if not table.ndim or not len(table):
                raise ModelError("expected a list with a value for each scenario")
            lengths[name] = len(table)
            if len(table) != (count := lengths[first := next(iter(lengths))]):
                raise ModelError(f"{name} has {len(table):,} scenarios, but {first} has {count:,}")
            made = Scenarios(table, None, **source.legend.keywords(name))
            labels = next(iter(source.axes(entry, name)), None)
            made._symbol.probability = probability(count)
            made._symbol.scenario_names = tuple(labels.texts) if isinstance(labels, Labels) else None
            return made

        return Recipe(recipe.uses | (weights.uses if weights else set()), build)

    yield from section_definitions("scenarios", entries, read)


def _with_columns(entries: dict[str, Any], source: Source) -> dict[str, Any]:
    if not isinstance(entries.get("table"), str):
        return entries
    keys = {key: entries.pop(key) for key in _OF_THE_TABLE if isinstance(entries.get(key), str | int)}
    return {name: {**keys, "column": name} for name in source.columns(keys)} | entries
