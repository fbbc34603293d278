"""Numbers as spreadsheets write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 90%."""

import re
import unicodedata
from collections.abc import Iterable


def _pattern(mark: str, grouper: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouper} '’]\d{{3}})++|\d++)"
    return re.compile(
        rf"[-+]?(?:(?:{whole}(?:[{mark}]\d*+)?|[{mark}]\d++)(?:e[-+]?\d++)?|inf|infinity) ?%?", re.A
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’%"), ",": str.maketrans(",", ".", ". '’%")}
_RAISED = re.compile("[⁰¹²³⁴-⁹]")


class Numeral(str):
    """A cell that a workbook holds as a number. No decimal mark changes its value."""

    __slots__ = ()


def read_number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then no number."""
    if isinstance(cell, Numeral):
        return float(cell)
    if not cell.isascii():
        if _RAISED.search(cell):  # normalising would make 10³ into 103
            return None
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("∞", "inf")
    if not _PATTERNS[mark].fullmatch(cell.lower()):
        return None
    value = float(cell.translate(_TO_PYTHON[mark]))
    return value / 100 if cell.endswith("%") else value


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by cells that can be read in only one way."""
    marks: set[str] = set()
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in _PATTERNS if read_number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.update(fitting)
    return marks
