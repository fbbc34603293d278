"""The letters and numbers after an .nl file's header, from text or from binary."""

import io
import struct
from abc import ABC, abstractmethod

from ucgp.errors import ModelError
from ucgp.files.messages import quoted
from ucgp.files.nl.header import LINES, Header

_LONGEST_WORD = 400  # a double written out in full has about 330 characters
_MOST_WORDS = 4  # on a line; whatever follows is a comment


class Stream(ABC):
    """A record is a line of the text form. `letter` and `record` each begin one."""

    @abstractmethod
    def letter(self) -> str:
        """The letter that opens the next record, or "" at the end of the file."""

    @abstractmethod
    def record(self) -> None:
        """Begins a record that has no letter."""

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def short(self) -> int: ...

    @abstractmethod
    def real(self) -> float: ...

    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def place(self) -> str: ...

    def fault(self, cause: str) -> ModelError:
        return ModelError(f"{self.place()}: {cause}")

    def cut(self) -> ModelError:
        return self.fault("the file is cut short")

    def index(self, count: int, what: str) -> int:
        """The number of one of `count` things."""
        index = self.integer()
        if not 0 <= index < count:
            raise self.fault(f"there is no {what} {index}; the header counts {count}")
        return index

    def count(self) -> int:
        count = self.integer()
        if count < 0:
            raise self.fault(f"a count cannot be {count}")
        return count

    def finite(self) -> float:
        value = self.real()
        if value - value != 0:
            raise self.fault(f"expected a finite number, not {value}")
        return value


class TextStream(Stream):
    def __init__(self, data: bytes, header: Header) -> None:
        self._lines = io.BytesIO(data)
        self._lines.seek(header.end)
        self._number = LINES
        self._words: list[bytes] = []  # in reverse
        # Without its line end, the last number may have lost digits.
        if not data.endswith(b"\n") and data.rpartition(b"\n")[2].strip():
            self._number = data.count(b"\n") + 1
            raise self.fault("the file is cut short: its last line has no end")

    def letter(self) -> str:
        line = self._line()
        self._words = line[1:].split(None, _MOST_WORDS)[::-1]
        return chr(line[0]) if line else ""

    def record(self) -> None:
        if not (line := self._line()):
            raise self.cut()
        self._words = line.split(None, _MOST_WORDS)[::-1]

    def _line(self) -> bytes:
        for line in self._lines:
            self._number += 1
            if text := line.partition(b"#")[0].strip():
                return text
        return b""

    def integer(self) -> int:
        word = self._word("a whole number")
        try:
            return int(word)
        except ValueError:
            raise self._unexpected("a whole number", word) from None

    def short(self) -> int:
        return self.integer()

    def real(self) -> float:
        word = self._word("a number")
        try:
            return float(word)
        except ValueError:
            raise self._unexpected("a number", word) from None

    def name(self) -> str:
        return self._word("a name").decode("utf-8", "replace")

    def _word(self, wanted: str) -> bytes:
        if not self._words:
            raise self.fault(f"{wanted} is missing")
        word = self._words.pop()
        if len(word) > _LONGEST_WORD:
            raise self._unexpected(wanted, word)
        return word

    def _unexpected(self, wanted: str, word: bytes) -> ModelError:
        return self.fault(f"expected {wanted}, not {quoted(word[:100].decode('utf-8', 'replace'))}")

    def place(self) -> str:
        return f"line {self._number}"


class BinaryStream(Stream):
    def __init__(self, data: bytes, header: Header) -> None:
        self._data = data
        self._at = header.end
        order = ">" if header.is_big_endian else "<"
        self._short, self._integer, self._real = (struct.Struct(order + code) for code in "hid")

    def letter(self) -> str:
        if self._at == len(self._data):
            return ""
        self._at += 1
        return chr(self._data[self._at - 1])

    def record(self) -> None:
        pass

    def integer(self) -> int:
        return int(self._integer.unpack(self._take(self._integer.size))[0])

    def short(self) -> int:
        return int(self._short.unpack(self._take(self._short.size))[0])

    def real(self) -> float:
        return float(self._real.unpack(self._take(self._real.size))[0])

    def name(self) -> str:
        return self._take(self.count()).decode("utf-8", "replace")

    def _take(self, size: int) -> bytes:
        if self._at + size > len(self._data):
            raise self.cut()
        self._at += size
        return self._data[self._at - size : self._at]

    def place(self) -> str:
        return f"byte {self._at}"
