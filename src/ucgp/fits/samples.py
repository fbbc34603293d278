"""The data of a fit, checked and in one order."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Origin, Shape, element_name
from ucgp.algebra.segments import Floats
from ucgp.algebra.units import Unit
from ucgp.errors import ModelError
from ucgp.expressions.checks import numbers, unknown_name
from ucgp.expressions.indexes import ordered, shape_of
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import converted, units_in

_DEPENDENT = 1e-8  # a singular value of the scaled logarithms, as a share of the largest


class Samples(NamedTuple):
    names: tuple[str, ...]  # of the inputs
    output: str
    inputs: Floats  # rows x inputs
    outputs: Floats
    units: dict[str, Unit]  # by name, where the data has any


class NotPositive(ModelError):
    """A value that has no logarithm. A table's reader says where its row is."""

    def __init__(self, name: str, row: int, place: str, value: float):
        self.name, self.row = name, row
        self.cause = f"{value:g} is not a positive number, and a fit takes the logarithm of each"
        super().__init__(f"{name}, row {place}: {self.cause}")


def checked_samples(inputs: Any, outputs: Any, units: Mapping[str, Any] | None) -> Samples:
    columns = _by_name(inputs)
    if isinstance(outputs, str):
        if outputs not in columns:
            raise ModelError(unknown_name(outputs, "column", columns).replace("the model", "the data"))
        output, outputs = outputs, columns.pop(outputs)
    else:
        output = str(getattr(outputs, "name", None) or "y")
        while output in columns:
            output += "_fitted"
    if not columns:
        raise ModelError("a fit needs at least one input")
    columns[output] = outputs
    for name in units or ():
        if name not in columns:
            raise ModelError(f"units names {name!r}, but the data has {', '.join(columns)}")
    stated = {
        name: units_from((units or {}).get(name), name) or units_in(own) for name, own in columns.items()
    }
    labelled = next((own for own in (outputs, *columns.values()) if hasattr(own, "iloc")), None)
    rows = () if labelled is None else shape_of(labelled, labelled.shape)
    arrays = [_column(name, converted(own, stated[name], name), rows) for name, own in columns.items()]
    if len({len(array) for array in arrays}) > 1:
        counts = ", ".join(f"{name} has {len(array)}" for name, array in zip(columns, arrays, strict=True))
        raise ModelError(f"the columns of a fit need one length: {counts}")
    known = {name: own for name, own in stated.items() if own is not None}
    return Samples(tuple(columns)[:-1], output, np.column_stack(arrays[:-1]), arrays[-1], known)


def _by_name(inputs: Any) -> dict[str, Any]:
    if isinstance(inputs, Mapping) or hasattr(inputs, "columns"):
        pairs = list(inputs.items())
        if len(columns := {str(getattr(name, "name", name)): own for name, own in pairs}) < len(pairs):
            raise ModelError("two inputs of the fit have one name")
        return columns
    if hasattr(inputs, "iloc"):
        return {str(inputs.name or "x"): inputs}
    raise ModelError(
        f'the inputs of a fit are a data frame, or a dictionary such as {{"lift": values}}, '
        f"not this {type(inputs).__name__}"
    )


def _column(name: str, given: Any, rows: Shape) -> Floats:
    values = numbers(ordered(given, rows, name), name)
    if values.ndim != 1:
        raise ModelError(f"{name} must be a list with a number for each row, not of shape {values.shape}")
    if (values <= 0).any():
        row = int((values <= 0).argmax())
        place = element_name("", rows, row, Origin.SLICE)[1:-1] if rows == values.shape else str(row)
        raise NotPositive(name, row, place, values[row])
    return values


def check_determined(samples: Samples, unknowns: int) -> None:
    """Refuses data that leaves some of the fit's numbers free."""
    if (count := len(samples.outputs)) < unknowns:
        raise ModelError(f"this fit has {unknowns} numbers to find, and the data only {count} rows")
    logs = np.log(samples.inputs)
    for place, name in enumerate(samples.names):
        if np.ptp(logs[:, place]) == 0:
            raise ModelError(
                f"{name} is the same in every row, so the data cannot show its effect; leave it out"
            )
        some = logs[:, : place + 1] - logs[:, : place + 1].mean(axis=0)
        spreads = np.linalg.svd(some / some.std(axis=0), compute_uv=False)
        if spreads[-1] < _DEPENDENT * spreads[0]:
            raise ModelError(
                f"{name} follows from {', '.join(samples.names[:place])} in every row, "
                "so the data cannot tell their effects apart; leave it out"
            )
