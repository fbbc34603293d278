"""A sweep on disk. A chunk is finished exactly when its Parquet file is there, for it appears only whole."""

import json
import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.extras import optional
from ucgp.sweeps.arrow import from_arrow, parquet, to_arrow, writing_options
from ucgp.sweeps.columns import LABELS, NOTES_KEPT, POINT, STATUS, Array, Block, Column
from ucgp.sweeps.manifest import Manifest

MOST_CHUNKS = 1_000_000  # their names have six digits
_CHUNK = re.compile(r"chunk-(\d{6})\.parquet")
_DRAFT = re.compile(r"\.(chunk-\d{6}\.parquet|_manifest\.json)\.\w+\.part")
_FIRST_RELEASE = "0.1.0"  # the only one whose chunks do not name it
_KEY = b"ucgp"


class Folder:
    """The `RowSource` of the chunks that were finished when it was opened, or that it has written since."""

    def __init__(self, path: Path, manifest: Manifest):
        self.path = path.absolute()
        self.manifest = manifest
        numbers = (int(match[1]) for name in os.listdir(path) if (match := _CHUNK.fullmatch(name)))
        self.finished = {number for number in numbers if number < manifest.chunks}

    def __len__(self) -> int:
        return sum(stop - start for start, stop in map(self.manifest.span, self.finished))

    def write(self, number: int, block: Block) -> None:
        columns = [POINT, STATUS, *self.manifest.layout.columns]
        table = to_arrow(columns, [np.arange(*self.manifest.span(number)), block.codes, *block.arrays])
        stamp = json.dumps(
            {"sweep": self._stamp(number), "release": self.manifest.release, "notes": block.notes}
        )
        sink = optional("pyarrow", "Parquet").BufferOutputStream()
        parquet().write_table(table.replace_schema_metadata({_KEY: stamp}), sink, **writing_options(columns))
        try:
            with replacing(self._file(number)) as file:
                file.write(sink.getvalue())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._file(number))) from None
        self.finished.add(number)

    def read(self, columns: Sequence[Column], start: int = 0, stop: int | None = None) -> list[Array]:
        numbers = sorted(self.finished)
        firsts = [0, *accumulate(end - first for first, end in map(self.manifest.span, numbers))]
        start, stop, _ = slice(start, stop).indices(firsts[-1])
        arrays: list[Array] = [np.empty((stop - start, *column.shape), _dtype(column)) for column in columns]
        for place in range(bisect_right(firsts, start) - 1, len(numbers)):
            low, high = max(start, firsts[place]), min(stop, firsts[place + 1])
            if low >= high:
                break
            for array, part in zip(arrays, self.read_chunk(numbers[place], columns), strict=True):
                array[low - start : high - start] = part[low - firsts[place] : high - firsts[place]]
        return arrays

    def pieces(self, columns: Sequence[Column]) -> Iterator[list[Array]]:
        return (self.read_chunk(number, columns) for number in sorted(self.finished))

    def notes(self) -> list[str]:
        found: dict[str, None] = {}
        for number in sorted(self.finished):
            with self._opened(number) as (_, notes):
                found |= dict.fromkeys(notes)
            if len(found) >= NOTES_KEPT:
                break
        return list(found)[:NOTES_KEPT]

    def read_chunk(self, number: int, columns: Sequence[Column]) -> list[Array]:
        with self._opened(number) as (file, _):
            table = file.read([name for column in columns for name in column.headings()], use_threads=False)
            return [from_arrow(table, column) for column in columns]

    def tidy(self) -> None:
        """Removes what a killed writer left, and forgets the chunks that were damaged since."""
        for name in filter(_DRAFT.fullmatch, os.listdir(self.path)):
            (self.path / name).unlink(missing_ok=True)
        for number in sorted(self.finished):
            try:
                self.read_chunk(number, [POINT, STATUS, *self.manifest.layout.columns])
            except ModelError:
                self.finished.remove(number)

    @contextmanager
    def _opened(self, number: int) -> Iterator[tuple[Any, list[str]]]:
        start, stop = self.manifest.span(number)
        with _parquet_file(self._file(number)) as (file, stamp):
            if stamp["sweep"] != self._stamp(number) or file.metadata.num_rows != stop - start:
                raise ValueError
            yield file, list(map(str, stamp["notes"]))

    def _stamp(self, number: int) -> str:
        return f"{self.manifest.model} {self.manifest.grid} {number}"

    def _file(self, number: int) -> Path:
        return self.path / _chunk_name(number)


def _dtype(column: Column) -> type:
    return (
        np.uint8
        if column == STATUS
        else np.int64
        if column == POINT
        else object
        if column.group == LABELS
        else float
    )


class ChunkHeader(NamedTuple):
    """What a chunk says of its sweep."""

    model: str
    grid: str
    release: str
    chunk_size: int
    headings: list[str]  # of the inputs and results


def is_chunk(name: str) -> bool:
    return bool(_CHUNK.fullmatch(name))


def chunk_headers(folder: Path) -> list[ChunkHeader]:
    """Of the chunks that can be read, in their order."""
    headers = []
    for name in sorted(filter(is_chunk, os.listdir(folder))):
        with suppress(ModelError), _parquet_file(folder / name) as (file, stamp):
            model, grid, number = stamp["sweep"].split()
            points = from_arrow(file.read([POINT.label], use_threads=False), POINT)
            size = int(points[0]) // int(number) if int(number) else len(points)
            if size > 0 and name == _chunk_name(int(number)):
                release = str(stamp.get("release", _FIRST_RELEASE))
                headers.append(ChunkHeader(model, grid, release, size, file.schema_arrow.names[2:]))
    return headers


@contextmanager
def _parquet_file(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """With its stamp. What goes wrong in reading it is a ModelError."""
    reader, arrow_error = parquet().ParquetFile, optional("pyarrow", "Parquet").ArrowException
    with path.open("rb") as source:
        try:
            file = reader(source, page_checksum_verification=True)
            yield file, json.loads(file.metadata.metadata[_KEY])
        except MemoryError:
            raise
        except (arrow_error, OSError, ValueError, KeyError, TypeError, IndexError, AttributeError):
            raise ModelError(
                f"{path} is damaged, or belongs to another sweep; run the sweep again to replace it"
            ) from None


def _chunk_name(number: int) -> str:
    return f"chunk-{number:06d}.parquet"
