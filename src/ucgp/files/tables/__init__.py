"""Tables: read as spreadsheets save them, and written so that spreadsheets keep text as text."""

from ucgp.files.tables.reader import CsvTable, read_table
from ucgp.spreadsheet import write_table

__all__ = ["CsvTable", "read_table", "write_table"]
