"""[goals]"""

from collections.abc import Callable
from typing import Any

from ucgp.files.messages import inside
from ucgp.files.recipes import Source
from ucgp.files.sections.rules import own_level, read_rules
from ucgp.model.expression import Constraint
from ucgp.model.goal import Goal


def goals(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """A bare rule has priority 1."""
    if "goals" not in document:
        return {}

    def maker(keys: dict[str, Any]) -> Callable[[Constraint], Goal]:
        with inside("priority"):
            priority: Any = source.number(keys.get("priority", 1), "a priority")
        with inside("weight"):
            weight = source.value(keys.get("weight", 1))
        level = own_level(keys["level"], source) if "level" in keys else None
        return lambda rule: Goal(rule, priority, weight, level)

    return {"goals": read_rules(document, "goals", ("priority", "weight", "level"), maker, source)}
