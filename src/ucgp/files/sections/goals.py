"""[goals]"""

from collections.abc import Callable
from typing import Any

from ucgp.expressions.expression import Constraint, as_expression
from ucgp.expressions.goal import Goal
from ucgp.files.language import values
from ucgp.files.language.values import Value
from ucgp.files.messages import inside
from ucgp.files.recipes import Source
from ucgp.files.sections.rules import own_level, read_rules


def goals(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """A bare rule has priority 1."""
    if "goals" not in document:
        return {}

    def maker(keys: dict[str, Any]) -> Callable[[str, Constraint], Goal]:
        with inside("priority"):
            priority: Any = source.number(keys.get("priority", 1), "a priority")
        with inside("weight"):
            weight = source.value(keys.get("weight", 1))
        level = own_level(keys["level"], source) if "level" in keys else None
        return lambda name, rule: Goal(
            _retargeted(name, rule, source), priority, _as_set(name, "weight", weight, source), level
        )

    return {"goals": read_rules(document, "goals", ("priority", "weight", "level"), maker, source)}


def _retargeted(name: str, rule: Constraint, source: Source) -> Constraint:
    """Only a side of plain numbers is a target that can be set."""
    sides = [rule.left, rule.right]
    for place in (1, 0):
        if not len(sides[place]._terms.atoms):
            sides[place] = as_expression(_as_set(name, "target", sides[place], source))
            break
    return Constraint(sides[0], rule.relation, sides[1])


def _as_set(name: str, part: str, written: Value, source: Source) -> Value:
    if (given := source.given_for(name, part)) is None:
        return written
    with inside(f"the value set for {part}"):
        return values.spread(values.fixed(given.build(), f"a {part}"), written.shape)
