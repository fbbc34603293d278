"""Columns as Parquet holds them: one for each element, with the statuses as text."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ucgp.extras import optional
from ucgp.program.status import STATUSES, Status
from ucgp.sweeps.columns import LABELS, POINT, STATUS, Array, Column

STATUS_NAMES = [str(status) for status in STATUSES]


def parquet() -> Any:
    return optional("pyarrow.parquet", "Parquet")


def flattened(columns: Sequence[Column], arrays: Sequence[Array]) -> Iterator[tuple[Column, str, Array]]:
    """Each element's column, heading and values."""
    for column, array in zip(columns, arrays, strict=True):
        for heading, values in zip(column.headings(), array.reshape(len(array), column.size).T, strict=True):
            yield column, heading, values


def to_arrow(columns: Sequence[Column], arrays: Sequence[Array]) -> Any:
    pa = optional("pyarrow", "Parquet")

    def converted(column: Column, values: Array) -> Any:
        if column == STATUS:
            return pa.DictionaryArray.from_arrays(values.astype(np.int8), STATUS_NAMES)
        return pa.array(values, pa.string() if column.group == LABELS else None)

    return pa.table({name: converted(column, values) for column, name, values in flattened(columns, arrays)})


def writing_options(columns: Sequence[Column]) -> dict[str, Any]:
    """Results seldom repeat, so a dictionary of them would cost time and save nothing."""
    numbered = {POINT.label: "DELTA_BINARY_PACKED"} if POINT in columns else None
    return {"use_dictionary": [STATUS.label], "column_encoding": numbered, "write_page_checksum": True}


def from_arrow(table: Any, column: Column) -> Array:
    if column == STATUS:
        texts = table[STATUS.label].combine_chunks()
        codes = np.array([STATUSES.index(Status(name)) for name in texts.dictionary.to_pylist()], np.uint8)
        return np.asarray(codes[texts.indices.to_numpy()])
    parts = [table[heading].to_numpy() for heading in column.headings()]
    return np.stack(parts, axis=1).reshape(len(table), *column.shape)
