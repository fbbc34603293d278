"""Draws one result of a sweep against another, such as the cost against the reliability reached."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.results.drawing import new_axes, plain
from ucgp.sweeps.columns import LABELS, Array, Column

if TYPE_CHECKING:
    from ucgp.sweeps.layout import TableLayout
    from ucgp.sweeps.table import Sweep


def one_number(layout: TableLayout, key: Any) -> tuple[Column, int]:
    """By default the first result."""
    column, element = (layout.columns[layout.inputs], None) if key is None else layout.find(key)
    if column.group == LABELS or (element is None and column.size > 1):
        raise ModelError(f"against draws one number for each point, and {column.label} is not one")
    return column, element or 0


def draw_against(table: Sweep, key: Any, against: Any, ax: Any) -> Any:
    """A column NAME has bars from NAME_low to NAME_high, if there are such."""
    layout, solved = table._layout, table.solved
    across, up = one_number(layout, against), one_number(layout, key)

    def values(column: Column, element: int) -> Array:
        return table._array(column).reshape(len(table), column.size)[solved, element]

    x, y, ax = values(*across), values(*up), ax or new_axes()
    ends = [f"{across[0].label}_{end}" for end in ("low", "high")]
    bars = (
        np.array([abs(table[end][solved] - x) for end in ends]) if set(ends) <= set(table.columns) else None
    )
    is_curve = sum(length > 1 for length in layout.shape) <= 1
    order = np.argsort(x, kind="stable")
    ax.errorbar(
        x[order],
        y[order],
        xerr=None if bars is None else bars[:, order],
        fmt="o-" if is_curve else "o",
        markersize=4,
        elinewidth=1,
        capsize=2,
    )
    ax.set(
        xlabel=plain(layout.title(*across)), ylabel=plain(layout.title(*up)), title=plain(layout.name or "")
    )
    ax.grid(alpha=0.3)
    return ax
