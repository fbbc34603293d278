"""Draws a sweep: a curve for one axis, and for two a map or a family of curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ucgp.errors import ModelError
from ucgp.extras import optional
from ucgp.program.status import SOLVED_CODES, STATUSES
from ucgp.results.drawing import new_axes, plain
from ucgp.sweeps.columns import LABELS, STATUS, Array, Column

if TYPE_CHECKING:
    from ucgp.expressions.leaves import Parameter, Variable
    from ucgp.sweeps.layout import TableLayout
    from ucgp.sweeps.table import Sweep

OWN_UNITS = ("achievement",)  # groups whose elements cannot share a scale
MOST_CURVES = 10
MOST_MARKERS = 50
LIGHTEST = 0.85  # along the colour map; its end is too pale for a line
MOST_NAMES = 40  # written along an axis
DRAWN_ALONG = {1: 5000, 2: 600}  # by the number of axes; a picture has no room for more
_TROUBLE = dict(
    zip(
        STATUSES[SOLVED_CODES:],
        ["tab:red", "tab:purple", "tab:orange", "tab:olive", "tab:brown", "0.5"],
        strict=True,
    )
)


class Scale(NamedTuple):
    """One axis of the picture."""

    title: str
    order: Array  # the places along the sweep's axis that are drawn, in order
    positions: Array
    names: Array | None = None
    continuous: bool = True
    logarithmic: bool = False


def check_drawable(shape: tuple[int, ...]) -> list[int]:
    """The axes that have more than one value."""
    moving = [axis for axis, length in enumerate(shape) if length > 1]
    if len(moving) > 2:
        raise ModelError(f"a plot shows one axis or two, and this sweep has {len(moving)}")
    return moving


def axis_of_lines(layout: TableLayout, lines: str | Parameter) -> int:
    """The axis that gets a curve for each of its values."""
    column, _ = layout.find(lines)
    moving = check_drawable(layout.shape)
    own = [axis for axis in moving if column.label in layout.axes[axis]]
    if len(moving) != 2 or not own:
        raise ModelError(f"lines needs a sweep over two axes, with {column.label} varying along one of them")
    return own[0]


def draw_sweep(table: Sweep, key: str | Variable | None, ax: Any, lines: str | Parameter | None) -> Any:
    layout = table._layout
    if not table.complete:
        raise ModelError("this sweep is not finished; run it again to resume it, and then plot it")
    moving = check_drawable(layout.shape)
    across = None if lines is None else moving.index(axis_of_lines(layout, lines))
    column, element = (layout.columns[layout.inputs], None) if key is None else layout.find(key)
    if column.group == LABELS:
        raise ModelError(f"{column.label} holds text, and a plot needs numbers")
    elements = list(range(column.size)) if element is None else [element]
    if len(moving) == 2 and key is None:  # a map has room for the first element that varies
        solved = table._array(column).reshape(len(table), column.size)[table.solved]
        elements = [int((~np.isclose(solved, solved[:1], rtol=1e-6)).any(axis=0).argmax())]
    if len(elements) > (1 if len(moving) == 2 else MOST_CURVES):
        raise ModelError(
            f"{column.label} has {column.size} elements; plot one, as in {column.headings()[0]!r}"
        )

    scales = [_scale(table, axis, DRAWN_ALONG[len(moving)]) for axis in moving]
    scales = scales or [Scale("point", np.zeros(1, int), np.zeros(1), continuous=False)]
    drawn, lengths = (
        np.ix_(*(scale.order for scale in scales)),
        [layout.shape[axis] for axis in moving] or [1],
    )
    codes = table._array(STATUS).reshape(lengths)[drawn]
    values = table._array(column).reshape(*lengths, column.size)[drawn][..., elements]
    values = np.where((codes < SOLVED_CODES)[..., None], values, np.nan)
    headings = [layout.title(column, element, len(elements) == 1) for element in elements]

    ax = ax or new_axes()
    legend_title = None
    if lines is not None and across is not None:
        legend_title, names = _value_names(table, moving[across], scales[across], lines)
        family, endings = (np.moveaxis(each, across, 1) for each in (values[..., 0], codes))
        legend = _draw_family(ax, scales[1 - across], family, endings, names)
        ax.set_ylabel(plain(headings[0]))
    elif len(scales) == 2:
        legend = _draw_map(ax, scales, values[..., 0], codes, headings[0])
    elif column.group in OWN_UNITS and len(headings) > 1 and ax.get_subplotspec():
        for place, panel in reversed(list(enumerate(_stacked(ax, len(headings))))):
            legend = _draw_curves(panel, scales[0], values[:, [place]], codes, [headings[place]])
            panel.set_ylabel(plain(headings[place]))
            panel.label_outer()
    else:
        legend = _draw_curves(ax, scales[0], values, codes, headings)
        ax.set_ylabel(plain(headings[0] if len(headings) == 1 else layout.title(column)))
    if legend:
        ax.legend([handle for handle, _ in legend], [plain(text) for _, text in legend], title=legend_title)
    ax.set_title(plain(layout.name or ""))
    return ax


def _value_names(table: Sweep, axis: int, scale: Scale, lines: str | Parameter) -> tuple[str, list[str]]:
    """A title, and the input's value on each curve."""
    layout = table._layout
    column, element = layout.find(lines)
    rows = scale.order * int(np.prod(layout.shape[axis + 1 :]))
    cells = table._array(column)[rows].reshape(len(rows), -1)
    shown = cells if element is None else cells[:, [element]]
    names = [", ".join(own if isinstance(own, str) else f"{own:.6g}" for own in row[:3]) for row in shown]
    return plain(layout.title(column, element)), names


def _draw_family(
    ax: Any, scale: Scale, values: Array, codes: Array, names: list[str]
) -> list[tuple[Any, str]]:
    """The curves go from dark to light in their order. Of many, the legend names a few, evenly spread."""
    shades = optional("matplotlib", "a plot").colormaps["viridis"](np.linspace(0, LIGHTEST, len(names)))
    ax.set_prop_cycle(color=shades)
    legend = _draw_curves(ax, scale, values, codes, names)
    named = np.linspace(0, len(names) - 1, min(len(names), MOST_CURVES)).round().astype(int)
    return [legend[place] for place in named] + legend[len(names) :]


def _stacked(ax: Any, count: int) -> list[Any]:
    """Panels in the place of `ax`, which becomes the top one."""
    cells = ax.get_subplotspec().subgridspec(count, 1)
    ax.set_subplotspec(cells[0])
    return [ax, *(ax.figure.add_subplot(cells[place], sharex=ax) for place in range(1, count))]


def _scale(table: Sweep, axis: int, most: int) -> Scale:
    """By the axis's first number that tells its points apart, else by their labels or their places."""
    layout = table._layout
    columns = [column for column in layout.columns[: layout.inputs] if column.label in layout.axes[axis]]
    length = layout.shape[axis]
    rows = np.arange(length) * int(np.prod(layout.shape[axis + 1 :]))

    def thinned(order: Array) -> Array:
        return order[np.linspace(0, len(order) - 1, most).astype(int)] if len(order) > most else order

    def along(column: Column) -> Array:
        return table._array(column)[rows].reshape(length, -1)

    labels = [column for column in columns if column.group == LABELS]
    if labels and length <= MOST_NAMES:
        return Scale(labels[0].label, np.arange(length), np.arange(length), along(labels[0])[:, 0], False)
    numbers = [
        (layout.title(column, element), values)
        for column in columns
        if column.group != LABELS
        for element, values in enumerate(along(column).T)
        if not (values == values[0]).all()
    ]
    if numbers:
        heading, values = numbers[0]
        order = np.isfinite(values).nonzero()[0]
        order = order[values[order].argsort(kind="stable")]
        steps = [np.diff(others[order]) for _, others in numbers]
        on_a_path = all((step >= 0).all() or (step <= 0).all() for step in steps)
        if on_a_path and len(order) > 1:
            order = thinned(order)
            return Scale(heading, order, values[order], logarithmic=_evenly_in_logs(values[order]))
    order = thinned(np.arange(length))
    return Scale("point", order, order, continuous=False)


def _evenly_in_logs(rising: Array) -> bool:
    """Whether values over a factor of 10 or more are spaced more evenly in logarithms."""
    if len(rising) < 3 or not 0 < 10 * rising[0] <= rising[-1]:
        return False
    plain_steps, log_steps = np.diff(rising), np.diff(np.log(rising))
    return bool(log_steps.std() / log_steps.mean() < plain_steps.std() / plain_steps.mean())


def _set_scale(ax: Any, letter: str, scale: Scale) -> None:
    ax.set(
        **{f"{letter}label": plain(scale.title), f"{letter}scale": "log" if scale.logarithmic else "linear"}
    )
    axis = getattr(ax, f"{letter}axis")
    if scale.names is not None:
        slanted = letter == "x" and sum(map(len, scale.names)) > 60
        style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(scale.positions, [plain(name[:30]) for name in scale.names], **style)
    elif not scale.continuous:
        axis.get_major_locator().set_params(integer=True)


def _draw_curves(
    ax: Any, scale: Scale, values: Array, codes: Array, headings: list[str]
) -> list[tuple[Any, str]]:
    marker = "o" if len(values) <= MOST_MARKERS else "" if scale.continuous else "."
    lines = ax.plot(scale.positions, values, marker=marker, markersize=4, ls="-" if scale.continuous else "")
    legend = list(zip(lines, headings, strict=True)) if len(lines) > 1 else []
    for status, colour in _TROUBLE.items():
        if len(
            where := scale.positions[(codes.reshape(len(codes), -1) == STATUSES.index(status)).any(axis=1)]
        ):
            along_the_foot = {"transform": ax.get_xaxis_transform(), "scaley": False}
            (marks,) = ax.plot(where, np.full(len(where), 0.02), "x", color=colour, ms=5, **along_the_foot)
            legend.append((marks, str(status)))
    _set_scale(ax, "x", scale)
    if _spans_decades(values):
        ax.set_yscale("log")
    ax.grid(alpha=0.3)
    return legend


def _spans_decades(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and 0 < 100 * finite.min() < finite.max())


def _draw_map(ax: Any, scales: list[Scale], values: Array, codes: Array, title: str) -> list[tuple[Any, str]]:
    colours, patches = optional("matplotlib.colors", "a plot"), optional("matplotlib.patches", "a plot")
    edges = [_edges(scale) for scale in scales]
    mesh = ax.pcolormesh(*edges, values.T, norm="log" if _spans_decades(values) else None, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=plain(title))
    legend = []
    for status, colour in _TROUBLE.items():
        if (where := codes == STATUSES.index(status)).any():
            pale = colours.to_rgba(colour, 0.3)
            shade = colours.ListedColormap([pale])
            ax.pcolormesh(*edges, np.where(where, 1.0, np.nan).T, cmap=shade, rasterized=True)
            legend.append((patches.Patch(color=pale), str(status)))
    for letter, scale in zip("xy", scales, strict=True):
        _set_scale(ax, letter, scale)
    return legend


def _edges(scale: Scale) -> Array:
    """Halfway between the cells' own positions."""
    centres = np.log(scale.positions) if scale.logarithmic else scale.positions
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate(([2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]))
    return np.exp(edges) if scale.logarithmic else edges
