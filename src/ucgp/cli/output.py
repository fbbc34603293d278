"""What the commands print."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ucgp.files.messages import printable


def print_text(text: str) -> None:
    """Prints lines that may hold names from a file, without their control characters."""
    print("\n".join(map(printable, text.split("\n"))))


def print_json(report: dict[str, Any]) -> None:
    """Prints strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(report), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def aligned(pairs: Iterable[Sequence[object]]) -> str:
    """Labels and values in two columns."""
    rows = [
        (str(label), f"{value:.8g}" if isinstance(value, float) else str(value)) for label, value in pairs
    ]
    width = max((len(label) for label, _ in rows), default=0)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
