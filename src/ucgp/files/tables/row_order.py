"""Tables of the same things line up by the labels of their rows, whatever order each file has."""

from collections.abc import Sequence

import numpy as np

from ucgp.algebra.labels import Labels, Origin
from ucgp.algebra.segments import Ints
from ucgp.errors import ModelError
from ucgp.files.tables.layout import heading_key


class RowOrders:
    """The lists of labels that a model file has met. The first of each kind sets the order."""

    def __init__(self) -> None:
        self._known: list[tuple[str, Labels, list[str]]] = []

    def prefer(self, texts: Sequence[str]) -> None:
        """Rows with these labels are to follow this order, unless an earlier list has them too."""
        keys = list(map(heading_key, texts))
        self._known.append(("", Labels(tuple(texts), Origin.TABLE), keys))

    def aligned(self, source: str, texts: Sequence[str], title: str | None) -> tuple[Labels, Ints]:
        """The labels in their settled order, and the row that has each. Letter case and spacing are free."""
        labels, keys = Labels(tuple(texts), Origin.TABLE, title), list(map(heading_key, texts))
        if len(set(keys)) < len(keys):
            keys = list(texts)
        rows = {key: row for row, key in enumerate(keys)}
        alike = [known for known in self._known if len(known[2]) == len(keys)]
        for _, settled, wanted in alike:
            if wanted == keys:
                return settled, np.arange(len(keys))
            if len(rows) == len(keys) and rows.keys() == set(wanted):
                return settled, np.array([rows[key] for key in wanted], np.int64)
        for other, settled, wanted in alike:
            shared = set(map(heading_key, keys)).intersection(map(heading_key, wanted))
            # Numbers such as years may well be shifted on purpose.
            if other and 2 * len(shared) > len(keys) and not all(map(str.isdecimal, keys)):
                raise ModelError(
                    f"the rows of {source} nearly match those of {other}, but {labels.difference(settled)}; "
                    "give both the same labels, or add index = false to take the rows as they stand"
                )
        self._known.append((source, labels, keys))
        return labels, np.arange(len(keys))
