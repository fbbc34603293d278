"""[goals]"""

from typing import Any

from ucgp.errors import ModelError
from ucgp.files.keys import as_table, known_keys
from ucgp.files.messages import inside, quoted
from ucgp.files.recipes import Source
from ucgp.files.sections.rules import own_level, read_rules
from ucgp.model.goal import Goal


def goals(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """A table of goals by name, or a list of them. A bare rule has priority 1."""
    if "goals" not in document:
        return {}
    written = document["goals"]
    if isinstance(written, list):
        written = {f"g{number}": entry for number, entry in enumerate(written, 1)}
    with inside("goals"):
        entries = as_table(written)
    found: dict[str, Goal] = {}
    for name, entry in entries.items():
        with inside(f"goals.{name}"):
            keys = known_keys(
                entry if isinstance(entry, dict) else {"rule": entry},
                ("rule", "priority", "weight", "level"),
                ["rule"],
            )
            with inside("priority"):
                priority: Any = source.number(keys.get("priority", 1), "a priority")
            with inside("weight"):
                weight = source.value(keys.get("weight", 1))
            level = own_level(keys["level"], source) if "level" in keys else None
            for label, rule in read_rules(name, keys["rule"], source).items():
                if label in found:
                    raise ModelError(f"two goals are called {quoted(label)}")
                found[label] = Goal(rule, priority, weight, level)
    return {"goals": found}
