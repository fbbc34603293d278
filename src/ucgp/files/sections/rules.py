"""[constraints], and the levels at which they hold."""

from collections.abc import Callable
from typing import Any, TypeVar

from ucgp.errors import ModelError
from ucgp.expressions.data_ranges import DataRange, with_ranges
from ucgp.expressions.expression import Constraint, Expression, as_expression
from ucgp.expressions.functions import chance
from ucgp.expressions.units import in_own_units
from ucgp.files.keys import as_table, as_text, known_keys, plain_key
from ucgp.files.language.evaluator import FormulaEvaluator
from ucgp.files.language.parser import parse_rule
from ucgp.files.language.values import Value
from ucgp.files.messages import inside, quoted
from ucgp.files.recipes import Source

Item = TypeVar("Item")


def levels(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """`level` and `objective_level`."""
    found: dict[str, Any] = {}
    is_staged = "scenarios" in document or "recourse" in document
    for key in ("level", "objective_level"):
        if key in document:
            tied = key == "objective_level" and plain_key(str(document[key])) == "level"
            with inside(key):
                found[key] = "level" if tied else read_level(document[key], source, is_staged)
    return found


def read_level(written: Any, source: Source, may_be_one: bool = False) -> float:
    """A degree of belief or a probability."""
    level = source.number(written, "a level")
    if not (0 < level < 1 or (may_be_one and level == 1)):
        hint = f"; for {level:g}% write {level / 100:g}" if 1 < level < 100 else ""
        raise ModelError(f"a level must lie strictly between 0 and 1, not {level:g}{hint}")
    return level


def own_level(written: Any, source: Source) -> Value | float:
    """The level of one rule, which may also be an array or an expression of parameters."""
    with inside("level"):
        level = source.value(written)
        return level if isinstance(level, Expression) or level.shape else read_level(written, source)


def constraints(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """[constraints]"""

    def maker(keys: dict[str, Any]) -> Callable[[str, Constraint], Constraint]:
        level = own_level(keys["level"], source) if "level" in keys else None
        with inside("valid"):
            ranges = [_data_range(*pair, source) for pair in as_table(keys.get("valid", {})).items()]

        def finished(_: str, rule: Constraint) -> Constraint:
            if ranges:
                rule = Constraint(with_ranges(rule.left, ranges), rule.relation, rule.right)
            return rule if level is None else chance(rule, level)

        return finished

    return {"constraints": read_rules(document, "constraints", ("level", "valid"), maker, source)}


def _data_range(subject: str, ends: Any, source: Source) -> DataRange:
    """The range of an input in the data that a rule was fitted to."""
    with inside(subject):
        if not (isinstance(ends, list) and len(ends) == 2):
            raise ModelError(f"expected [lowest, highest], not {quoted(ends)}")
        low, high = (source.number(end, "an end of a range") for end in ends)
        if low > high:
            raise ModelError(f"the range from {low:g} to {high:g} is empty")
        return DataRange(subject, in_own_units(as_expression(source.value(subject))), low, high)


def read_rules(
    document: dict[str, Any],
    section: str,
    options: tuple[str, ...],
    maker: Callable[[dict[str, Any]], Callable[[str, Constraint], Item]],
    source: Source,
) -> dict[str, Item]:
    """A table of entries by name, or a list of them. The rules of a loop are called name[i].

    An entry is a rule, or a table with a rule and `options`. `maker` reads these, and finishes each rule.
    """
    written = document.get(section, {})
    if isinstance(written, list):
        written = {f"{section[0]}{number}": entry for number, entry in enumerate(written, 1)}
    with inside(section):
        entries = as_table(written)
    found: dict[str, Item] = {}
    for name, entry in entries.items():
        with inside(f"{section}.{name}"):
            keys = (
                known_keys(entry, ("rule", *options), ["rule"])
                if isinstance(entry, dict)
                else {"rule": entry}
            )
            finished = maker(keys)
            for indices, rule in FormulaEvaluator(parse_rule(as_text(keys["rule"])), source.scope).rules():
                label = f"{name}[{','.join(map(str, indices))}]" if indices else name
                if label in found:
                    raise ModelError(f"two {section} are called {quoted(label)}")
                found[label] = finished(label, rule)
    return found
