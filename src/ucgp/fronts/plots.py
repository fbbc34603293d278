"""Draws a Pareto front."""

from typing import Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions.leaves import Variable
from ucgp.results.drawing import new_axes, plain
from ucgp.sweeps.table import Sweep

INK = 3000  # square points shared among the dots, so that many do not run together
DOT_AREAS = (6, 30)  # but each stays visible, and none is a blot
STAR = {"color": "tab:red", "markersize": 11}  # stands out from the largest dots
GRID_OPACITY = 0.3  # as in a sweep's plots


def draw_front(front: Sweep, ideal_point: list[float], key: str | Variable | None, ax: Any) -> Any:
    """The first two objectives are the axes. A third is the colour, or the height on 3D axes."""
    names = [front._layout.title(column) for column in front._layout.columns if column.group == "objectives"]
    values = list(front.objectives.values())
    shade, title = (values[2], names[2]) if len(names) == 3 else (None, "")
    if key is not None:
        column, element = front._layout.find(key)
        if element is None and column.size > 1:
            raise ModelError(
                f"{column.label} has {column.size} elements; plot one, as in {column.headings()[0]!r}"
            )
        shade, title = front[key].ravel(), front._layout.title(column, element or 0)
    ax = ax or new_axes()
    shown = 3 if len(names) == 3 and ax.name == "3d" else 2
    size = float(np.clip(INK / len(front), *DOT_AREAS))
    dots = ax.scatter(*values[:shown], c=shade, s=size, linewidths=0, label="front", zorder=2)
    if shade is not None:
        ax.figure.colorbar(dots, ax=ax, label=plain(title))
    if np.isfinite(ideal := ideal_point[:shown]).all():
        ax.plot(*([value] for value in ideal), "*", label="ideal point", **STAR)
        ax.legend(loc="upper right")
    ax.set(
        title=plain(front.name or ""),
        **{f"{c}label": plain(n) for c, n in zip("xyz"[:shown], names, strict=False)},
    )
    ax.grid(alpha=GRID_OPACITY)
    return ax
