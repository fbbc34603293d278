"""Draws a Pareto front."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.sweeps.plots import new_axes, plain

if TYPE_CHECKING:
    from ucgp.expressions.leaves import Variable
    from ucgp.fronts.tables import Front


def draw_front(front: Front, key: str | Variable | None, ax: Any) -> Any:
    """The first two objectives are the axes. A third is the colour, or the height on 3D axes."""
    names, values = list(front.objectives), list(front.objectives.values())
    shade, title = (values[2], names[2]) if len(names) == 3 else (None, "")
    if key is not None:
        column, element = front._layout.find(key)
        if element is None and column.size > 1:
            raise ModelError(
                f"{column.label} has {column.size} elements; plot one, as in {column.headings()[0]!r}"
            )
        shade, title = front[key].ravel(), column.headings()[element or 0]
    ax = ax or new_axes()
    shown = 3 if len(names) == 3 and ax.name == "3d" else 2
    size = float(np.clip(3000 / len(front), 6, 30))
    dots = ax.scatter(*values[:shown], c=shade, s=size, linewidths=0, label="front", zorder=2)
    if shade is not None:
        ax.figure.colorbar(dots, ax=ax, label=plain(title))
    if np.isfinite(ideal := list(front.ideal.values())[:shown]).all():
        ax.plot(*([value] for value in ideal), "*", color="tab:red", markersize=11, label="ideal point")
        ax.legend(loc="upper right")
    ax.set(
        title=plain(front.name or ""),
        **{f"{c}label": plain(n) for c, n in zip("xyz"[:shown], names, strict=False)},
    )
    ax.grid(alpha=0.3)
    return ax
