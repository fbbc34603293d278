"""Finds a table's separator and its header, under whatever title stands above it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ucgp.errors import ModelError
from ucgp.files.tables.numerals import is_number, read_number

SAMPLE_ROWS = 60  # enough to get past a title and notes
_SAMPLE_CHARACTERS = 2**20  # bounds the work on each separator that is tried
_DECLARED = re.compile(r'\A"?sep=([^"\n])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)


class TableRow(NamedTuple):
    """The stripped cells of a row, without the empty ones at its end."""

    line: int
    cells: list[str]


class CsvLayout(NamedTuple):
    separator: str  # empty for a workbook
    header: TableRow


def heading_key(name: str) -> str:
    """What is left of a heading without its letter case and stray spaces."""
    return "_".join(unicodedata.normalize("NFKC", name).casefold().split())


def rows_of(text: str, separator: str) -> Iterator[TableRow]:
    """The rows that hold anything."""
    # Text holds no NUL, so the one added here ends up in a longer cell only if a quote is left open.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == ["\0"]:
                return
            if raw and raw[-1].endswith("\0"):
                raise csv.Error("a cell runs to the end of the file")
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield TableRow(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(f"line {line}: {error}; is a quotation mark left open?") from None


def find_layout(text: str, expected: Collection[str]) -> CsvLayout:
    """The separator that shows the most expected headings, and then the most rows of one width."""
    declared = _DECLARED.match(text)
    keys = {heading_key(name) for name in expected}
    candidates = []
    for separator in declared[1] if declared else "\t;,":
        rows = _sample(text, separator)[bool(declared) :]
        if not rows:
            continue
        width, agreeing = _usual_width(rows)
        header = _header(rows, keys, width)
        if separator == "," and _one_column_of_decimals(rows, header):
            return CsvLayout(";", header)
        fits = all(len(row.cells) <= len(header.cells) for row in rows if row.line > header.line)
        merit = _matches(header, keys), width > 1, fits, agreeing, separator == "," and width == 1
        candidates.append((merit, separator, header))
    if not candidates:
        raise ModelError("no row can be read as a header")
    return CsvLayout(*max(candidates, key=lambda candidate: candidate[0])[1:])


def sheet_header(rows: list[TableRow], expected: Collection[str]) -> TableRow:
    """Of rows whose cells are already apart."""
    sample = rows[:SAMPLE_ROWS]
    return _header(sample, set(map(heading_key, expected)), _usual_width(sample)[0])


def headings_found(header: TableRow, expected: Collection[str]) -> int:
    return _matches(header, set(map(heading_key, expected)))


def _usual_width(rows: list[TableRow]) -> tuple[int, int]:
    """And how many rows have it."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _sample(text: str, separator: str) -> list[TableRow]:
    rows: list[TableRow] = []
    with suppress(ModelError):  # the wrong separator, or a fault that reading the whole table will report
        rows.extend(islice(rows_of(text[:_SAMPLE_CHARACTERS], separator), SAMPLE_ROWS))
    return rows


def _matches(row: TableRow, keys: set[str]) -> int:
    return len(keys.intersection(heading_key(cell.removeprefix("'")) for cell in row.cells))


def _header(rows: list[TableRow], keys: set[str], width: int) -> TableRow:
    def likeness(row: TableRow) -> tuple[int, bool, bool, int]:
        # A title may repeat the heading of the only column; the later of the two is the header.
        matches = _matches(row, keys)
        later = row.line if matches and len(row.cells) == 1 else 0
        return matches, len(row.cells) >= width, not any(map(is_number, row.cells)), later

    best = max(rows, key=likeness)
    if _matches(best, keys):
        return best
    # With no heading to go by: the fullest row of words in the first run of such rows.
    run: list[TableRow] = []
    for row in rows:
        if len(row.cells) >= width and not any(map(is_number, row.cells)):
            run.append(row)
        elif run:
            break
    return max(run, key=lambda row: sum(map(bool, row.cells)), default=best)


def _one_column_of_decimals(rows: list[TableRow], header: TableRow) -> bool:
    below = [row.cells for row in rows if row.line > header.line]
    split = [cells for cells in below if len(cells) > 1]
    return (
        len(header.cells) == 1
        and bool(split)
        and all(read_number(",".join(cells), ",") is not None for cells in split)
    )
