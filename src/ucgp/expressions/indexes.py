"""Labels as users give them: `index=`, the axes of pandas, and labels in place of positions."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.labels import (
    LabelledShape,
    Labels,
    Origin,
    Shape,
    UnknownLabel,
    axes_of,
    labelled,
    reordering,
)
from ucgp.algebra.segments import Ints
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError


def shape_of(value: Any, lengths: Shape, origin: Origin = Origin.DATA) -> Shape:
    """With the labels of a Series or a data frame, or of the first in a list of them."""
    if lists_pandas(value):
        return labelled(lengths, (None, *axes_of(shape_of(value[0], lengths[1:], origin))))
    if not hasattr(value, "iloc") or len(value.axes) != len(lengths):
        return lengths
    return labelled(lengths, [_labels(axis, origin) for axis in value.axes])


def lists_pandas(value: Any) -> bool:
    return type(value) in (list, tuple) and len(value) > 0 and hasattr(value[0], "iloc")


def _labels(given: Any, origin: Origin) -> Labels:
    if isinstance(given, Labels):
        return given
    if type(given).__name__ == "RangeIndex":
        return Labels(range(given.start, given.stop, given.step), origin, given.name)
    title = tuple(given.names) if getattr(given, "nlevels", 1) > 1 else getattr(given, "name", None)
    if isinstance(given, np.ndarray) and given.dtype.kind == "M":  # `tolist` would make numbers of dates
        given = np.datetime_as_string(given, "auto")
    return Labels(tuple(given.tolist() if hasattr(given, "tolist") else given), origin, title)


def indexed_shape(index: Any, lengths: Shape | None, what: str) -> Shape:
    """`index` lists the labels of one axis. A list of such lists has one for each axis, or None."""
    if hasattr(index, "columns") and hasattr(index, "iloc"):
        index = list(index.axes)
    several = isinstance(index, list | tuple) and any(
        _is_list(item) and not (isinstance(item, tuple) and isinstance(index, list)) for item in index
    )
    axes = [None if own is None else _declared(own, what) for own in (index if several else [index])]
    if lengths is None:
        if None in axes:
            raise ModelError(f"{what} has an axis without labels, so it needs a shape")
        lengths = tuple(len(own) for own in axes if own is not None)
    axes += [None] * (len(lengths) - len(axes))
    if len(axes) > len(lengths) or any(
        own is not None and len(own) != length for own, length in zip(axes, lengths, strict=True)
    ):
        counts = " by ".join(str(len(own)) for own in axes if own is not None)
        raise ModelError(f"{what} has shape {lengths}, but its index has {counts} labels")
    check_size(np.prod(lengths, dtype=float))
    return labelled(lengths, axes)


def _is_list(item: Any) -> bool:
    return isinstance(item, Labels) or (isinstance(item, Iterable) and not isinstance(item, str | bytes))


def _declared(given: Any, what: str) -> Labels:
    if not _is_list(given) or isinstance(given, set | frozenset):
        raise ModelError(f"the index of {what} must list its labels in order, not {given!r:.60}")
    if isinstance(given, range):
        check_size(len(given))
    labels = _labels(given, Origin.INDEX)
    if not all(isinstance(label, Hashable) for label in labels.values):
        raise ModelError(f"the index of {what} must list texts or numbers, or a list of them for each axis")
    if labels.repeated:
        raise ModelError(f"the index of {what} has the label {labels.repeated[0]!r:.60} twice")
    return labels


def ordered(value: Any, shape: Shape, what: str) -> Any:
    """A Series, a data frame or a dictionary in the order of the shape's labels; all else as it is."""
    if type(shape) is tuple:
        return value
    if isinstance(value, Mapping) and len(shape) == 1:
        places = reordering(LabelledShape([len(value)], (_labels(value, Origin.DATA),)), shape, what)
        listed = list(value.values())
        return listed if places is None else [listed[place] for place in places.tolist()]
    if lists_pandas(value):
        return [ordered(each, shape, what) for each in value]
    if not hasattr(value, "iloc"):
        return value
    for axis, (own, wanted) in enumerate(zip(value.axes[::-1], axes_of(shape)[::-1], strict=False), 1):
        if wanted is not None and (order := _labels(own, Origin.DATA).order_for(wanted, what)) is not None:
            value = value.take(order, axis=value.ndim - axis)
    return value


def picked_by_label(shape: Shape, key: Any, every_key: bool) -> tuple[Ints, Shape] | None:
    """The flat places that a key picks, and their shape. None if it holds no label.

    Texts are labels, and with `every_key` so is all else but `:`. A Series of flags picks by its labels.
    """
    parts = (
        key if type(key) is tuple and (len(shape) != 1 or not (every_key or _has_tuples(shape))) else (key,)
    )
    if not every_key and not any(map(_holds_labels, parts)):
        return None
    if len(parts) > len(shape) or any(part is None or part is Ellipsis for part in parts):
        raise UnknownLabel(f"beside a label, give at most one key for each of the {len(shape)} axes")
    places, axes = np.arange(np.prod(shape, dtype=int)).reshape(shape), list(axes_of(shape))
    for axis, part in reversed(list(enumerate(parts))):
        labels = axes[axis]
        if isinstance(part, slice) and part == slice(None):
            continue
        if labels is None and any(isinstance(each, str) for each in np.ravel(np.array(part, object))):
            raise UnknownLabel(
                f"axis {axis} has no labels, so {part!r:.60} names no element; give it an index"
            )
        if _is_flags(part):
            chosen = np.arange(shape[axis])[
                np.asarray(ordered(part, labelled([shape[axis]], [labels]), "the mask"))
            ]
        elif labels is None or not (every_key or _holds_labels(part)):
            chosen = np.arange(shape[axis])[part]
        elif isinstance(part, slice):
            raise UnknownLabel("a slice goes by position; list the labels")
        elif _is_list(part) and not isinstance(part, tuple):
            chosen = np.array([labels.place(label) for label in part], np.int64)
        else:
            chosen = np.array(labels.place(part))
        places = places.take(chosen, axis)
        kept = None if labels is None or np.ndim(chosen) != 1 else labels.take(chosen, labels.origin)
        axes[axis : axis + 1] = [kept] * np.ndim(chosen)
    return np.asarray(places), labelled(np.shape(places), axes)


def _has_tuples(shape: Shape) -> bool:
    """Whether its one axis has the labels of a MultiIndex."""
    labels = axes_of(shape)[0]
    return labels is not None and len(labels) > 0 and isinstance(labels.values[0], tuple)


def square_in_order(matrix: Any, rows: Shape, what: str) -> Any:
    """A data frame with both its axes in the order of a vector's labels, or else in that of its own rows."""
    if not hasattr(matrix, "columns"):
        return matrix
    if type(matrix.index).__name__ == "RangeIndex" and len(matrix) == matrix.shape[1]:
        matrix = matrix.set_axis(matrix.columns)  # a table that has only headings
    labels = next(iter(axes_of(rows)), None) or _labels(matrix.index, Origin.DATA)
    return ordered(matrix, labelled(matrix.shape, [labels] * 2), what)


def _is_flags(part: Any) -> bool:
    return getattr(getattr(part, "dtype", None), "kind", "") == "b"


def _holds_labels(part: Any) -> bool:
    if hasattr(part, "iloc") and _is_flags(part):
        return True
    if isinstance(part, tuple):
        return any(isinstance(each, str) for each in part)
    if isinstance(part, list) or (hasattr(part, "dtype") and np.ndim(part) == 1):
        part = next(iter(part), None)
    return isinstance(part, str)
