"""The file that says which sweep a folder holds. It is written once, before any chunk."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from ucgp.algebra.labels import restored_shape, stored_labels
from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.expressions.legend import Legend
from ucgp.sweeps.columns import Column
from ucgp.sweeps.grid import MOST_POINTS
from ucgp.sweeps.layout import TableLayout

NAME = "_manifest.json"  # readers of a Parquet folder skip names that start with "_" or "."
KIND = "ucgp sweep"
FORMAT = 1
MOST_BYTES = 64 << 20  # a larger file is not read
MOST_ELEMENTS = 1_000_000  # in a row of the table
_OPENING = f'{{\n "kind": "{KIND}",\n "format": {FORMAT},'.encode()


class Manifest(NamedTuple):
    layout: TableLayout
    chunk_size: int
    model: str  # fingerprints
    grid: str
    release: str  # of the ucgp that began the sweep

    @property
    def chunks(self) -> int:
        return -(-self.layout.points // self.chunk_size)

    def span(self, number: int) -> tuple[int, int]:
        return number * self.chunk_size, min((number + 1) * self.chunk_size, self.layout.points)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    layout = manifest.layout._asdict() | {"columns": list(map(_stored, manifest.layout.columns))}
    legend = manifest.layout.legend
    del layout["legend"]
    if legend.units or legend.labels:
        layout |= {"units": dict(legend.units), "labels": dict(legend.labels)}
    fields = {key: value for key, value in manifest._asdict().items() if key != "layout"}
    with replacing(folder / NAME) as file:
        file.write(json.dumps({"kind": KIND, "format": FORMAT} | fields | layout, indent=1).encode() + b"\n")


def _stored(column: Column) -> dict[str, Any]:
    labels = stored_labels(column.shape)
    return column._asdict() | ({"index": labels} if any(labels) else {})


def is_lost(folder: Path) -> bool:
    """Whether there is no manifest, or only the beginning of one. A crash may leave zeros for the rest."""
    path = folder / NAME
    if not path.exists():
        return True
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        return False
    text = path.read_bytes().rstrip(b"\0")
    return _OPENING.startswith(text[: len(_OPENING)]) and not text.rstrip().endswith(b"\n}")


def read_manifest(folder: Path) -> Manifest:
    path = folder / NAME
    if is_lost(folder) and any(folder.glob("chunk-*.parquet")):
        raise ModelError(f"{path} is lost or damaged; run the same sweep again to restore it")
    if not path.is_file():
        raise ModelError(f"{folder} holds no sweep: there is no {NAME} in it")
    text = path.read_bytes() if path.stat().st_size <= MOST_BYTES else b""
    try:
        data = json.loads(text)
        version = _whole(data["format"]) if data["kind"] == KIND else 0
        if version == FORMAT:
            return _parsed(data)
    except (ValueError, KeyError, TypeError, RecursionError):
        version = 0
    if version > FORMAT:
        raise ModelError(f"{path} has format {version}, which needs a later ucgp; this one reads {FORMAT}")
    raise ModelError(f"{path} is damaged, or is no manifest of a sweep")


def _parsed(data: dict[str, Any]) -> Manifest:
    columns = tuple(
        Column(
            str(each["group"]),
            str(each["name"]),
            restored_shape(tuple(map(_whole, each["shape"])), each.get("index")),
            str(each["label"]),
        )
        for each in data["columns"]
    )
    axes = tuple(tuple(map(str, axis)) for axis in data["axes"])
    layout = TableLayout(data["name"] and str(data["name"]), tuple(map(_whole, data["shape"])), axes, columns)
    texts = (
        {name: str(text) for name, text in dict(data.get(key, {})).items()} for key in ("units", "labels")
    )
    layout = layout._replace(legend=Legend(*texts))
    inputs = {column.label for column in columns[: layout.inputs]}
    if (
        layout.points > MOST_POINTS
        or sum(column.size for column in columns) > MOST_ELEMENTS
        or len(axes) != len(layout.shape)
        or inputs != {label for axis in axes for label in axis}
    ):
        raise ValueError
    return Manifest(layout, _whole(data["chunk_size"]), *(str(data[key]) for key in Manifest._fields[2:]))


def _whole(value: object) -> int:
    if not isinstance(value, int) or value < 1:
        raise ValueError
    return value
