"""The rows of an Excel workbook's sheet, as the cells of text that a CSV table has."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ucgp.errors import ModelError
from ucgp.extras import optional
from ucgp.files import limits
from ucgp.files.messages import quoted, suggestion
from ucgp.files.tables.layout import SAMPLE_ROWS, TableRow, heading_key, headings_found, sheet_header
from ucgp.files.tables.numerals import Numeral

ENDINGS = (".xlsx", ".xlsm")
OTHER_ENDINGS = (".xls", ".xlsb", ".ods", ".numbers")
MOST_CELLS = 5_000_000  # of a sheet, with the empty ones before them; about a minute of reading
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class Uncomputed(str):
    """A formula whose value the workbook does not hold."""

    __slots__ = ()


def cell_name(line: int, index: int) -> str:
    return f"{optional('openpyxl.utils', 'a workbook').get_column_letter(index + 1)}{line}"


def read_sheet(path: Path, sheet: str | None, expected: Collection[str]) -> tuple[str, list[TableRow]]:
    """The sheet's name, and its rows that hold anything. Without a name, the headings choose the sheet."""
    try:
        openpyxl = optional("openpyxl", "a workbook")
    except ImportError as error:
        raise ModelError(str(error)) from None
    data = _contents(path)
    with _reading():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
                raise ModelError(f"it unpacks to more than the limit of {limits.TABLE_BYTES // 2**20} MiB")
            # Some libraries store 0 for every formula, and ask the spreadsheet to calculate on opening.
            unsure = "xl/workbook.xml" in archive.namelist() and _NEVER_CALCULATED.search(
                archive.read("xl/workbook.xml")
            )
        stored, written = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
            for values in (True, False)
        )

        def rows(name: str) -> Iterator[TableRow]:
            return _rows(stored[name], written[name], bool(unsure))

        if sheet is None:
            shown = [each.title for each in stored.worksheets if each.sheet_state == "visible"]
            name = _likeliest({name: list(islice(rows(name), SAMPLE_ROWS)) for name in shown}, expected)
        else:
            name = _named(sheet, [each.title for each in stored.worksheets])
        if not (found := list(rows(name))):
            raise ModelError(f"the sheet {quoted(name)} is empty")
        return name, found


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.TABLE_BYTES + 1)
    except FileNotFoundError:
        raise ModelError("no such file") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.TABLE_BYTES:
        raise ModelError(f"the file is larger than the limit of {limits.TABLE_BYTES // 2**20} MiB")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError("the workbook has a password, or the old .xls format; save it as a plain .xlsx")
    if not data.startswith(b"PK"):
        raise ModelError("this is no workbook; the name of a table of text ends in .csv")
    return data


@contextmanager
def _reading() -> Iterator[None]:
    """A damaged workbook can raise nearly anything, from the archive, the XML or the library's own checks."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and extensions, which are not read
            yield
    except (ModelError, MemoryError):
        raise
    except Exception as error:
        raise ModelError(f"the workbook is damaged ({quoted(error)}); save it again") from None


def _named(sheet: str, names: list[str]) -> str:
    found = [name for name in names if name == sheet or heading_key(name) == heading_key(sheet)]
    if not found:
        raise ModelError(f"no sheet {quoted(sheet)}{suggestion(sheet, names, 'sheets')}")
    return sheet if sheet in found else found[0]


def _likeliest(samples: dict[str, list[TableRow]], expected: Collection[str]) -> str:
    merits = {
        name: headings_found(sheet_header(rows, expected), expected) for name, rows in samples.items() if rows
    }
    if not merits:
        raise ModelError("the workbook is empty")
    best = [name for name, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1:
        cause = (
            "have these columns"
            if merits[best[0]]
            else "hold data" + ", but not these columns" * bool(expected)
        )
        raise ModelError(f"the sheets {', '.join(map(quoted, best[:10]))} {cause}; say which sheet to read")
    return best[0]


def _rows(stored: Any, written: Any, zeros_are_unsure: bool) -> Iterator[TableRow]:
    count = 0
    for sheet in (stored, written):
        sheet.reset_dimensions()  # some programs state them wrongly
    for line, (values, formulas) in enumerate(zip(stored.iter_rows(), written.iter_rows(), strict=True), 1):
        if (count := count + max(len(values), 1)) > MOST_CELLS:
            raise ModelError(f"the sheet has more cells than the limit of {MOST_CELLS:,}")
        cells = [_text(*pair, zeros_are_unsure) for pair in zip(values, formulas, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield TableRow(line, cells)


def _text(stored: Any, written: Any, zeros_are_unsure: bool) -> str:
    value = stored.value
    if written.data_type == "f":
        is_missing = value is None and stored.data_type != "str"  # an empty text is a value
        if is_missing or (zeros_are_unsure and value == 0):
            return Uncomputed(written.value if isinstance(written.value, str) else "=...")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Numeral(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
