"""Writes CSV and workbooks that a spreadsheet opens without running or converting any of their text."""

import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice
from numbers import Real
from typing import Any, TextIO

from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.extras import optional

_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)
_NOT_KEPT_AS_TEXT = rf"""(?ix)[\t\r\n]|\s*+(?:
    [-=+@＝＋－＠]                                    # a formula
    |(?:[$€£(]?[.,]?\d[\d\s.,:/%)-]*+(?:e[-+]?\d++|[ap]m)?  # a number, a date or a time
      |(?:\d++[\s/-]?)?{_MONTH}[\s/-]?\d[\d\s,/-]*+|\d++[\s/-]?{_MONTH}
      |true|false)\s*+\Z)"""
_LOOKAHEAD_ROWS = 1000  # held back to choose the encoding
_TEXTS_REMEMBERED = 1024  # statuses and labels repeat from row to row
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # Excel's own limits
_CELL_LENGTH, _TITLE_LENGTH = 32_767, 31  # likewise
_WIDTHS = (12, 60)  # of a column, in characters: room for any number, and not wider than a window
_NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"

Table = tuple[Sequence[str], Iterable[Iterable[object]]]  # a header and rows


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
    text = f"'{text}" if re.match(_NOT_KEPT_AS_TEXT, text.lstrip("'")) else str(text)
    # Semicolons and tabs are quoted too: where they are the separator, they would start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def unguarded(cell: str) -> str:
    """The text of a cell without the apostrophe that `write_table` puts in front of it."""
    return cell[1:] if cell.startswith("'") and re.match(_NOT_KEPT_AS_TEXT, cell.lstrip("'")) else cell


def write_workbook(path: str | os.PathLike[str], sheets: Mapping[str, Table]) -> None:
    """A sheet for each table. Text is stored as text, so it never runs; None and NaN are empty cells."""
    if os.path.splitext(path)[1].lower() != ".xlsx":
        raise ModelError(f"the name of a workbook ends in .xlsx, and {os.fspath(path)} does not")
    openpyxl = optional("openpyxl", "a workbook")
    book, bold = openpyxl.Workbook(write_only=True), openpyxl.styles.Font(bold=True)

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or (isinstance(value, Real) and not math.isinf(value)):
            return value if value == value else None
        text = openpyxl.cell.WriteOnlyCell(sheet, re.sub(_NOT_IN_XML, " ", str(value))[:_CELL_LENGTH])
        text.data_type = "s"
        if re.match(_NOT_KEPT_AS_TEXT, text.value):  # so that it stays text when the cell is edited
            text.quotePrefix = True
        return text

    with replacing(path) as file:
        try:
            for title, (header, rows) in sheets.items():
                sheet, lines = book.create_sheet(_sheet_title(title, book.sheetnames)), map(list, rows)
                check_sheet_size(0, len(header))
                first = list(islice(lines, _LOOKAHEAD_ROWS))
                for place, column in enumerate(zip(header, *first, strict=False), 1):
                    longest = max(len(each) + 2 for each in column if isinstance(each, str))
                    letter = openpyxl.utils.get_column_letter(place)
                    sheet.column_dimensions[letter].width = min(max(longest, _WIDTHS[0]), _WIDTHS[1])
                sheet.freeze_panes = "A2"
                headings = [cell(sheet, str(heading)) for heading in header]
                for heading in headings:
                    heading.font = bold
                sheet.append(headings)
                for count, line in enumerate(chain(first, lines), 1):
                    check_sheet_size(count, 0)
                    sheet.append([cell(sheet, value) for value in line])
        finally:
            book.save(file)  # which also removes the library's scratch files


def check_sheet_size(rows: int, columns: int) -> None:
    if rows >= SHEET_ROWS or columns > SHEET_COLUMNS:
        raise ModelError(
            f"a sheet holds {SHEET_ROWS - 1:,} rows under its header, and {SHEET_COLUMNS:,} columns; "
            "write a larger table as CSV"
        )


def _sheet_title(wanted: str, taken: Sequence[str]) -> str:
    plain = re.sub(r"[][:*?/\\'\n\r\t]", " ", re.sub(_NOT_IN_XML, " ", wanted)).strip() or "Table"
    endings = (f" {number}" * (number > 1) for number in range(1, len(taken) + 2))
    titles = (plain[: _TITLE_LENGTH - len(ending)] + ending for ending in endings)
    return next(title for title in titles if title.casefold() not in map(str.casefold, taken))
