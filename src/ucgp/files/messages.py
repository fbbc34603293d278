"""The parts that error messages about files share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from ucgp.errors import ModelError

_SHOWN = 36  # characters on each side of a fault in a long line
_CANDIDATES = 5000  # names searched for a near one
_NAME_LENGTH = 100  # of the name that is compared with them, which takes quadratic time
_NAMES_LISTED = 20  # about three lines
_PLACE_LENGTH = 300  # room for a long path


@contextmanager
def inside(place: object) -> Iterator[None]:
    """Puts `place`, a file or a key, in front of any ModelError raised within."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{printable(str(place))[:_PLACE_LENGTH]}: {error}") from None


def printable(text: str) -> str:
    """The text with a space for each character that would move or recolour a terminal's cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else f"a list of {len(value)}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 2 * _SHOWN else text[: 2 * _SHOWN] + "..."


def suggestion(name: str, known: Iterable[str], listed_as: str | None = None) -> str:
    """A clause with the nearest known name, or else with them all, if `listed_as` says what they are."""
    by_folded = {each.casefold(): each for each in islice(known, _CANDIDATES)}
    nearest = difflib.get_close_matches(name[:_NAME_LENGTH].casefold(), by_folded, n=1)
    if nearest:
        return f"; did you mean {quoted(by_folded[nearest[0]])}?"
    if listed_as is None or not by_folded:
        return ""
    names = [printable(each[:_SHOWN]) for each in islice(by_folded.values(), _NAMES_LISTED)]
    return f"; the {listed_as} are {', '.join(names)}{', ...' if len(by_folded) > len(names) else ''}"


def pointing(text: str, start: int, end: int) -> str:
    """Two indented lines: the text around a span, and carets under the span."""
    end = min(end, start + _SHOWN)
    first, last = max(0, start - _SHOWN), end + _SHOWN
    before = ("..." if first else "") + text[first:start]
    line = printable(before + text[start:last]) + ("..." if last < len(text) else "")
    return f"\n    {line.rstrip()}\n    {' ' * len(before)}{'^' * max(1, end - start)}"
