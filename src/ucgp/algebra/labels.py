"""Labels along the axes of an array. They travel with its shape, so whatever keeps a shape keeps them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from ucgp.algebra.segments import Ints
from ucgp.errors import ModelError

Shape: TypeAlias = tuple[int, ...]

_LABELS_LISTED = 4  # in a message
_WHOLE = r"\s*-?[0-9]{1,9}\s*"
_MIDNIGHT = r"(\d{4}-\d\d-\d\d) 00:00:00"


class Origin(IntEnum):
    """Where labels come from. Of two orders of the same labels, that of the later origin is kept."""

    SLICE = 0  # some of an axis, picked by position
    DATA = 1  # a Series or a data frame in an expression
    TABLE = 2  # the rows of a model file's table
    INPUT = 3  # the Series from which a parameter was made
    INDEX = 4  # `index=`. Only these name the elements for a program, which may count on `x[0]` otherwise.


def label_text(label: Hashable) -> str:
    if isinstance(label, tuple):
        return ",".join(map(label_text, label))
    text = str(label)
    return text if isinstance(label, str) or not (date := re.fullmatch(_MIDNIGHT, text)) else date[1]


class Labels:
    """Those of one axis. `title` says what they are, as the name of a pandas index does."""

    def __init__(self, values: Sequence[Hashable], origin: Origin, title: Any = None):
        self.values, self.origin, self.title = values, origin, title

    def __len__(self) -> int:
        return len(self.values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels, (self.values, self.origin, self.title)

    def __str__(self) -> str:
        return f"[{_some(self.values)}]"

    @cached_property
    def places(self) -> dict[Hashable, int]:
        return {label: place for place, label in enumerate(self.values)}

    @cached_property
    def texts(self) -> list[str]:
        return list(map(label_text, self.values))

    @cached_property
    def places_by_text(self) -> dict[str, int]:
        """Without those that stand twice."""
        counts = Counter(self.texts)
        return {text: place for place, text in enumerate(self.texts) if counts[text] == 1}

    @cached_property
    def can_name(self) -> bool:
        """Whether they can name elements. `x[1]` is a position unless `index=` says otherwise."""
        return self.origin == Origin.INDEX or (
            len(self.places_by_text) == len(self)
            and not any(_is_position(text, len(self)) for text in self.texts)
        )

    @property
    def repeated(self) -> list[str]:
        return [text for text, count in Counter(self.texts).items() if count > 1]

    def of(self, origin: Origin) -> Labels:
        return self if origin == self.origin else Labels(self.values, origin, self.title)

    def take(self, places: Ints, origin: Origin) -> Labels:
        return Labels(tuple([self.values[place] for place in places.tolist()]), origin, self.title)

    def equals(self, other: Labels) -> bool:
        return self.values is other.values or tuple(self.values) == tuple(other.values)

    def overlaps(self, other: Labels) -> bool:
        return not self.places.keys().isdisjoint(other.values)

    def place(self, label: Any) -> int:
        """By the label itself, or by its text."""
        if len(self.places) == len(self) and isinstance(label, Hashable) and label in self.places:
            return self.places[label]
        if (text := label_text(label)) in self.places_by_text:
            return self.places_by_text[text]
        fault = "stands twice among" if text in self.texts else "is not among"
        raise UnknownLabel(f"{label!r:.60} {fault} the labels {self}")

    def order_for(self, wanted: Labels, what: str = "one array") -> Ints | None:
        """Where each of the wanted labels stands here, or None if the elements pair off by position."""
        if self.equals(wanted) or _pair_by_position(self, wanted):
            return None
        own, other = self.places, wanted.places
        if own.keys() != other.keys() and self.places_by_text.keys() == wanted.places_by_text.keys():
            own, other = self.places_by_text, wanted.places_by_text  # type: ignore[assignment]
        if len(own) == len(self) == len(wanted) and own.keys() == other.keys():
            return np.array([own[label] for label in other], np.int64)
        raise ModelError(
            f"{what} has the labels {self}, which do not match {wanted}: {self.difference(wanted)}. "
            "Give both the same labels; .to_numpy() of a Series, or .by_position() of an expression, has none"
        )

    def difference(self, wanted: Labels) -> str:
        lacking = [label for label in wanted.values if label not in self.places]
        extra = [label for label in self.values if label not in wanted.places]
        faults = [f"it {verb} {_some(own)}" for verb, own in (("lacks", lacking), ("adds", extra)) if own]
        return ", and ".join(faults) or f"{_some(self.repeated or wanted.repeated)} stands twice"


class UnknownLabel(ModelError, KeyError):
    """A label that an axis does not have."""

    __str__ = Exception.__str__


def _pair_by_position(first: Labels, second: Labels) -> bool:
    """Two slices, as in `x[1:] - x[:-1]`; and a file's tables of different things."""
    if len(first) != len(second):
        return False
    origins = {first.origin, second.origin}
    if origins == {Origin.SLICE} or not origins <= {Origin.SLICE, Origin.TABLE}:
        return origins == {Origin.SLICE}
    are_numbers = all(map(str.isdecimal, first.texts + second.texts))  # such as years, shifted on purpose
    return not first.overlaps(second) or (are_numbers and first.places.keys() != second.places.keys())


def _some(labels: Sequence[Hashable]) -> str:
    shown = [f"{label_text(label)!r:.40}".strip("'") for label in labels[:_LABELS_LISTED]]
    return ", ".join(shown + ["..."] * (len(labels) > _LABELS_LISTED))


Axes: TypeAlias = tuple[Labels | None, ...]


class LabelledShape(tuple[int, ...]):
    """A shape that has labels along some of its axes. It equals the plain shape of the same lengths."""

    axes: Axes

    def __new__(cls, lengths: Iterable[int], axes: Axes = ()) -> Self:
        shape = super().__new__(cls, lengths)
        shape.axes = axes
        return shape


def labelled(lengths: Iterable[int], axes: Iterable[Labels | None]) -> Shape:
    own = tuple(axes)
    return tuple(lengths) if all(labels is None for labels in own) else LabelledShape(lengths, own)


def axes_of(shape: Shape) -> Axes:
    return shape.axes if isinstance(shape, LabelledShape) else (None,) * len(shape)


def with_origin(shape: Shape, origin: Origin) -> Shape:
    return labelled(shape, [None if labels is None else labels.of(origin) for labels in axes_of(shape)])


def joined_labels(shapes: Sequence[Shape], lengths: Shape) -> Shape:
    """The shape that these broadcast to, with their labels. Those that do not match are refused."""
    axes: list[Labels | None] = []
    for axis in range(-len(lengths), 0):
        found = [axes_of(shape)[axis] for shape in shapes if len(shape) >= -axis]
        met = [labels for labels in found if labels is not None]
        kept = max(met, key=lambda labels: (len(labels) == lengths[axis], labels.origin), default=None)
        if kept is not None:
            orders = [labels.order_for(kept) for labels in met]
            if len(kept) != lengths[axis] or (
                kept.origin == Origin.SLICE
                and any(
                    order is None and not own.equals(kept) for order, own in zip(orders, met, strict=True)
                )
            ):
                kept = None
        axes.append(kept)
    return labelled(lengths, axes)


def reordering(shape: Shape, wanted: Shape, what: str = "one array") -> Ints | None:
    """The flat places, in `shape`, that put its labels in the wanted order. None if they are in it."""
    places = None
    for axis in range(-min(len(shape), len(wanted)), 0):
        own, other = axes_of(shape)[axis], axes_of(wanted)[axis]
        if own is not None and other is not None and (order := own.order_for(other, what)) is not None:
            places = np.arange(np.prod(shape, dtype=int)).reshape(shape) if places is None else places
            places = places.take(order, axis)
    return places


def moved_shape(shape: Shape, places: Ints) -> Shape:
    """Of the array that has these flat places of another. An axis keeps labels that stay in their order."""
    axes: list[Labels | None] = [None] * places.ndim
    if not places.size or not places.ndim:
        return places.shape
    coordinates = np.unravel_index(places.ravel(), shape)
    for source, labels in enumerate(axes_of(shape)):
        if labels is None:
            continue
        along = coordinates[source].reshape(places.shape)
        moving = [axis for axis in range(places.ndim) if np.diff(along, axis=axis).any()]
        if not moving and places.ndim == len(shape) and places.shape[source] == 1 == len(labels):
            moving = [source]
        if len(moving) == 1 and axes[moving[0]] is None:
            line = np.moveaxis(along, moving[0], 0).reshape(places.shape[moving[0]], -1)[:, 0]
            if (np.diff(line) > 0).all():
                axes[moving[0]] = labels if len(line) == len(labels) else labels.take(line, Origin.SLICE)
    return labelled(places.shape, axes)


def element_name(name: str, shape: Shape, index: int, least: Origin = Origin.INDEX) -> str:
    """Such as `x`, `w[1,2]` or `lot[bolts]`. Labels of an origin before `least` give way to positions."""
    if not shape:
        return name
    places: Any = (index,) if len(shape) == 1 else np.unravel_index(index, shape)
    parts = [
        str(place) if labels is None or labels.origin < least or not labels.can_name else labels.texts[place]
        for place, labels in zip(places, axes_of(shape), strict=True)
    ]
    return f"{name}[{','.join(parts)}]"


def element_of(shape: Shape, key: str) -> int | None:
    """The flat place of an element such as `1,2` or `bolts`. A label of `index=` comes before a position."""

    def places(text: str, axis: int) -> tuple[int, ...] | None:
        last = axis == len(shape) - 1
        for cut in [len(text)] if last else [found.start() for found in re.finditer(",", text)]:
            if (place := _place_along(shape, axis, text[:cut])) is None:
                continue
            if (rest := () if last else places(text[cut + 1 :], axis + 1)) is not None:
                return place, *rest
        return None

    found = places(key, 0) if shape else None
    return None if found is None else int(np.ravel_multi_index(found, shape))


def _place_along(shape: Shape, axis: int, text: str) -> int | None:
    labels = axes_of(shape)[axis]
    position = int(text) % shape[axis] if _is_position(text, shape[axis]) else None
    if labels is not None and (position is None or labels.origin == Origin.INDEX):
        for spelt in (text, text.strip(), text.strip().strip("'\"")):
            if spelt in labels.places_by_text:
                return labels.places_by_text[spelt]
    return position


def _is_position(text: str, length: int) -> bool:
    return bool(re.fullmatch(_WHOLE, text)) and -length <= int(text) < length


def named_element(key: str, shapes: dict[str, Shape], kind: str = "") -> tuple[str, int] | None:
    """The array and the flat place that a key such as `lot[bolts]` names, or None if it names no array."""
    for bracket in reversed(
        [found.start() for found in re.finditer(r"\[", key)] if key.endswith("]") else []
    ):
        if (name := key[:bracket].rstrip()) in shapes:
            if (place := element_of(shapes[name], key[bracket + 1 : -1])) is None:
                known = "".join(
                    f", with the labels {own}" for own in axes_of(shapes[name]) if own is not None
                )
                raise UnknownLabel(f"there is no {key:.80}: {kind}{name} has shape {shapes[name]}{known}")
            return name, place
    return None


def stored_labels(shape: Shape) -> list[dict[str, Any] | None]:
    """As plain data for JSON. A label that is no text or number, such as a date, becomes its text."""

    def plain(label: Any) -> Any:
        if isinstance(label, tuple):
            return list(map(plain, label))
        is_plain = isinstance(label, str | int | None) or (isinstance(label, float) and np.isfinite(label))
        return label if is_plain else label_text(label)

    return [
        None
        if own is None
        else {
            "labels": list(map(plain, own.values)),
            "title": plain(own.title),
            "from": own.origin.name.lower(),
        }
        for own in axes_of(shape)
    ]


def restored_shape(lengths: Shape, stored: Any) -> Shape:
    """The inverse of `stored_labels`. Damaged data raises a ValueError, a KeyError or a TypeError."""

    def hashable(label: Any) -> Any:
        if isinstance(label, dict):
            raise TypeError
        return tuple(map(hashable, label)) if isinstance(label, list) else label

    axes = [
        None
        if own is None
        else Labels(hashable(list(own["labels"])), Origin[str(own["from"]).upper()], hashable(own["title"]))
        for own in stored or [None] * len(lengths)
    ]
    if any(own is not None and len(own) != length for own, length in zip(axes, lengths, strict=True)):
        raise ValueError
    return labelled(lengths, axes)
