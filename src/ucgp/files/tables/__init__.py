"""CSV tables: read as spreadsheets save them, and written so that spreadsheets keep text as text."""

from ucgp.files.tables.reader import Table, read_table
from ucgp.spreadsheet import write_table

__all__ = ["Table", "read_table", "write_table"]
