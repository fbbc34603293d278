"""The JSON file of a saved solution."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Shape, restored_shape, stored_labels
from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.expressions.legend import Legend
from ucgp.program import Status
from ucgp.results.glossary import Glossary
from ucgp.results.report import Report, Section
from ucgp.version import __version__

if TYPE_CHECKING:
    from ucgp.results.presented import Presented

KIND = "ucgp solution"
FORMAT = 1
MOST_BYTES = 512 << 20  # a larger file is not read
MOST_ELEMENTS = 20_000_000  # of one array, as in a model


class StoredSolution(NamedTuple):
    name: str | None
    status: Status
    numbers: dict[str, float]  # the objective, and the bound and gap where there are any
    x: dict[str, Any]
    parameters: dict[str, Any]
    findings: dict[str, Any]  # the rest of `to_dict`
    glossary: Glossary
    short_report: Report
    whole_report: Report


def write_solution(path: str | os.PathLike[str], solution: Presented) -> None:
    glossary, short, whole = solution._glossary, solution.report(whole=False), solution.report()
    numbers = {key: getattr(solution, key, None) for key in ("objective", "bound", "gap")}
    document = {
        "kind": KIND,
        "format": FORMAT,
        "release": __version__,
        "name": None if solution.name is None else str(solution.name),
        "status": str(solution.status),
        "numbers": {key: _spelt(float(value)) for key, value in numbers.items() if value is not None},
        "variables": _arrays(glossary.variables, solution.x),
        "parameters": _arrays(glossary.parameters, solution.parameters),
        "rows": _arrays(glossary.rows, {}),
        "legend": {key: dict(getattr(glossary.legend, key)) for key in ("units", "labels", "parts")},
        "findings": {key: value for key, value in solution.to_dict().items() if key != "x"},
        "report": _report(short),
        "whole_report": None if whole == short else _report(whole),
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    with replacing(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _spelt(number: float) -> float | str:
    """JSON has no infinity and no NaN."""
    return number if math.isfinite(number) else str(number)


def _arrays(shapes: Mapping[str, Shape], values: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, shape in shapes.items():
        found[name] = {"shape": list(map(int, shape))}
        if any(labels := stored_labels(shape)):
            found[name]["index"] = labels
        if name in values:
            found[name]["values"] = list(map(_spelt, np.ravel(values[name]).astype(float).tolist()))
    return found


def _report(report: Report) -> dict[str, Any]:
    return report._asdict() | {"sections": [section._asdict() for section in report.sections]}


def read_solution(path: str | os.PathLike[str]) -> StoredSolution:
    try:
        with Path(path).open("rb") as file:
            text = file.read(MOST_BYTES + 1) if os.fstat(file.fileno()).st_size <= MOST_BYTES else None
    except OSError as error:
        raise ModelError(f"{path}: cannot be read: {error.strerror}") from None
    if text is None or len(text) > MOST_BYTES:
        raise ModelError(f"{path} is larger than the limit of {MOST_BYTES >> 20} MiB")
    try:
        document = json.loads(text)
        version = document["format"] if document.get("kind") == KIND else None
        if version == FORMAT:
            return _parsed(document)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise ModelError(f"{path} is damaged, or is no saved solution") from None
    if isinstance(version, int) and version > FORMAT:
        raise ModelError(f"{path} has format {version}, which needs a later ucgp; this one reads {FORMAT}")
    raise ModelError(f"{path} is no saved solution; solution.save and ucgp solve --out FILE.json write one")


def _parsed(document: dict[str, Any]) -> StoredSolution:
    groups = ("variables", "parameters", "rows")
    shapes = [{name: _shape(entry) for name, entry in document[group].items()} for group in groups]
    x, parameters = (
        {name: _values(entry["values"], own[name]) for name, entry in document[group].items()}
        for group, own in zip(groups[:2], shapes, strict=False)
    )
    texts = (document["legend"][key] for key in ("units", "labels", "parts"))
    legend = Legend(*({name: str(text) for name, text in each.items()} for each in texts))
    short = _parsed_report(document["report"])
    return StoredSolution(
        document["name"] and str(document["name"]),
        Status(document["status"]),
        {key: float(document["numbers"][key]) for key in ("objective", *document["numbers"])},
        x,
        parameters,
        dict(document["findings"]),
        Glossary(legend, *shapes),
        short,
        _parsed_report(document["whole_report"]) if document["whole_report"] else short,
    )


def _shape(entry: dict[str, Any]) -> Shape:
    lengths = tuple(entry["shape"])
    if not all(type(n) is int and n >= 0 for n in lengths) or math.prod(lengths) > MOST_ELEMENTS:
        raise ValueError
    return restored_shape(lengths, entry.get("index"))


def _values(listed: list[Any], shape: Shape) -> Any:
    array = np.array(list(map(float, listed))).reshape(shape)
    return array if shape else float(array)


def _parsed_report(stored: dict[str, Any]) -> Report:
    def texts(items: Any) -> list[str]:
        return list(map(str, items))

    sections = [Section(texts(each["header"]), list(map(texts, each["rows"]))) for each in stored["sections"]]
    if any(not header or any(len(row) not in (1, len(header)) for row in rows) for header, rows in sections):
        raise ValueError
    return Report(texts(stored["head"]), sections, texts(stored["foot"]))
