"""Draws a fit through its data, and its errors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.fits.samples import Samples
from ucgp.results.drawing import FALLING, RISING, axis_title, new_axes, plain

_CURVE_POINTS = 200
_WIDE = 30  # a ratio from which an axis is logarithmic; below it, that scale has too few ticks
_MOST_DOTS = 5000  # a picture has no room for more


def draw_fit(samples: Samples, function: Callable[[Floats], Floats], rms: float, ax: Any) -> Any:
    """Along the input if there is one, else along the fitted value."""
    ax = ax or new_axes()
    cells = ax.get_subplotspec().subgridspec(2, 1, height_ratios=(2, 1))
    ax.set_subplotspec(cells[0])
    below = ax.figure.add_subplot(cells[1], sharex=ax)

    def title(name: str) -> str:
        return plain(axis_title(name, units=str(samples.units.get(name, ""))))

    fitted, is_curve = function(samples.inputs), len(samples.names) == 1
    errors = 100 * (fitted / samples.outputs - 1)
    along = samples.inputs[:, 0] if is_curve else fitted
    shown = np.r_[0 : len(along) : 1 + len(along) // _MOST_DOTS, abs(errors).argmax()]
    line = np.geomspace(along.min(), along.max(), _CURVE_POINTS)
    ax.plot(along[shown], samples.outputs[shown], "o", color=FALLING, markersize=4, label="data")
    ax.plot(line, function(line[:, None]) if is_curve else line, color=RISING, label="fit")
    ax.set(ylabel=title(samples.output), title=f"rms error {rms:.3g}, largest {abs(errors).max():.3g}%")
    ax.set(xscale=_scale(along), yscale=_scale(samples.outputs if is_curve else along))
    ax.tick_params(which="both", labelbottom=False)
    ax.legend()
    below.axhline(0, color=RISING)
    below.plot(along[shown], errors[shown], "o", color=FALLING, markersize=4)
    below.set(
        xlabel=title(samples.names[0]) if is_curve else f"fitted {title(samples.output)}", ylabel="error [%]"
    )
    for panel in (ax, below):
        panel.grid(alpha=0.3)
    return ax


def _scale(values: Floats) -> str:
    return "log" if values.max() > _WIDE * values.min() else "linear"
