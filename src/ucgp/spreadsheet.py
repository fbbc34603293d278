"""Writes CSV that a spreadsheet opens without running or converting any of its text."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, islice
from numbers import Real
from typing import TextIO

from ucgp.atomic import replacing

_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)
_NOT_KEPT_AS_TEXT = re.compile(
    rf"""[\t\r\n]|\s*+(?:
    [-=+@＝＋－＠]                                    # a formula
    |(?:[$€£(]?[.,]?\d[\d\s.,:/%)-]*+(?:e[-+]?\d++|[ap]m)?  # a number, a date or a time
      |(?:\d++[\s/-]?)?{_MONTH}[\s/-]?\d[\d\s,/-]*+|\d++[\s/-]?{_MONTH}
      |true|false)\s*+\Z)""",
    re.VERBOSE | re.IGNORECASE,
)
_LOOKAHEAD_ROWS = 1000  # held back to choose the encoding
_TEXTS_REMEMBERED = 1024  # statuses and labels repeat from row to row


def write_table(
    target: str | os.PathLike[str] | TextIO, header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """Writes rows as they come, to a stream or to a file that appears only when it is whole.

    Numbers keep every digit, and None and NaN are empty cells. Text that a spreadsheet would take for
    a formula, a number or a date gets an apostrophe in front, which `read_table` takes off again.
    """
    lines = ([_cell(value) for value in row] for row in chain([header], rows))
    if not isinstance(target, str | os.PathLike):
        _write(target, lines)
        return
    first = list(islice(lines, _LOOKAHEAD_ROWS))
    # Excel needs the byte-order mark to show θ; other readers are spared it where they can be.
    encoding = "utf-8" if all(cell.isascii() for line in first for cell in line) else "utf-8-sig"
    with replacing(target) as file:
        stream = io.TextIOWrapper(file, encoding, "replace", newline="")
        _write(stream, chain(first, lines))
        stream.detach()


def _write(stream: TextIO, lines: Iterable[list[str]]) -> None:
    stream.writelines(",".join(line) + "\n" if line != [""] else '""\n' for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    if value is None or value != value:
        return ""
    return str(value) if isinstance(value, Real) else _text_cell(str(value))


@lru_cache(maxsize=_TEXTS_REMEMBERED)
def _text_cell(text: str) -> str:
    text = f"'{text}" if _NOT_KEPT_AS_TEXT.match(text.lstrip("'")) else str(text)
    # Semicolons and tabs are quoted too: where they are the separator, they would start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def unguarded(cell: str) -> str:
    """The text of a cell without the apostrophe that `write_table` puts in front of it."""
    return cell[1:] if cell.startswith("'") and _NOT_KEPT_AS_TEXT.match(cell.lstrip("'")) else cell
