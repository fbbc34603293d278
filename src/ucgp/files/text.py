"""From the bytes of a file, however it was saved, to text with plain line ends."""

import codecs
import os
import re
from pathlib import Path

from ucgp.errors import ModelError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive, such as a workbook or a saved program",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"\x1f\x8b": "a gzip archive",
}
# In UTF-16 without a mark, every other byte of mostly Latin text is zero, and hardly any of the rest.
_SAMPLE_BYTES = 400
_MANY_ZEROS = 1 / 4
_FEW_ZEROS = 1 / 40
_FENCED = re.compile(r"\A(\s*+)```[\w-]*+[ \t]*+(\n.*\n)[ \t]*+```\s*+\Z", re.DOTALL)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. Errors leave the file's name to the caller."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = file.read(limit + 1) if size <= limit else b""
    except FileNotFoundError:
        raise ModelError("no such file") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(data)) > limit:
        raise ModelError(f"the file is larger than the limit of {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int) -> str:
    """The same as text."""
    text = _decode(read_bytes(path, limit)).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise ModelError("the file is empty")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(f"line {line} holds a NUL character; this is not plain text")
    fenced = _FENCED.match(text)
    return fenced[1] + fenced[2] if fenced else text


def _decode(data: bytes) -> str:
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise ModelError(f"this is {kind}, not plain text")
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        # What Excel and older editors write on Windows; but UTF-8 with one bad byte is not that.
        if encoding is None and data.decode("utf-8", "ignore").isascii():
            try:
                return data.decode("cp1252")
            except UnicodeDecodeError:
                pass
        line = data.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not valid {error.encoding}; save the file as UTF-8") from None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > _MANY_ZEROS * len(head) and min(even, odd) < _FEW_ZEROS * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
