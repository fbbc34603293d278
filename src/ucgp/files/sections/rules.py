"""[constraints], and the levels at which they hold."""

from typing import Any

from ucgp.errors import ModelError
from ucgp.files.keys import as_table, as_text, known_keys, plain_key
from ucgp.files.language.evaluator import Evaluator
from ucgp.files.language.parser import parse_rule
from ucgp.files.language.values import Value
from ucgp.files.messages import inside, quoted
from ucgp.files.recipes import Source
from ucgp.model.expression import Constraint, Expression
from ucgp.model.functions import chance


def levels(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """`level` and `objective_level`."""
    found: dict[str, Any] = {}
    for key in ("level", "objective_level"):
        if key in document:
            tied = key == "objective_level" and plain_key(str(document[key])) == "level"
            with inside(key):
                found[key] = "level" if tied else read_level(document[key], source)
    return found


def read_level(written: Any, source: Source) -> float:
    """A degree of belief or a probability."""
    level = source.number(written, "a level")
    if not 0 < level < 1:
        hint = f"; for {level:g}% write {level / 100:g}" if 1 < level < 100 else ""
        raise ModelError(f"a level must lie strictly between 0 and 1, not {level:g}{hint}")
    return level


def own_level(written: Any, source: Source) -> Value | float:
    """The level of one rule, which may also be an array or an expression of parameters."""
    with inside("level"):
        level = source.value(written)
        return level if isinstance(level, Expression) or level.shape else read_level(written, source)


def constraints(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """A table of rules by name, or a list of them."""
    written = document.get("constraints", {})
    if isinstance(written, list):
        written = {f"c{number}": entry for number, entry in enumerate(written, 1)}
    with inside("constraints"):
        entries = as_table(written)
    found: dict[str, Constraint] = {}
    for name, entry in entries.items():
        with inside(f"constraints.{name}"):
            keys = (
                known_keys(entry, ("rule", "level"), ["rule"]) if isinstance(entry, dict) else {"rule": entry}
            )
            level = own_level(keys["level"], source) if "level" in keys else None
            for label, rule in read_rules(name, keys["rule"], source).items():
                if label in found:
                    raise ModelError(f"two constraints are called {quoted(label)}")
                found[label] = rule if level is None else chance(rule, level)
    return {"constraints": found}


def read_rules(name: str, written: Any, source: Source) -> dict[str, Constraint]:
    """One rule under its name, or those of a loop as name[i]."""
    rules = Evaluator(parse_rule(as_text(written)), source.scope).rules()
    return {f"{name}[{','.join(map(str, indices))}]" if indices else name: rule for indices, rule in rules}
