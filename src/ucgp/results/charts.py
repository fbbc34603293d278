"""The plots of one solution."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import Origin, axes_of, element_name, named_element
from ucgp.errors import ModelError
from ucgp.results import frames
from ucgp.results.drawing import FALLING, FIGURE_SIZE, RISING, axis_title, new_axes, plain
from ucgp.results.glossary import element_names

if TYPE_CHECKING:
    from ucgp.results.presented import Presented

MOST_RANKED = 15  # bars of a ranking
MOST_BARS = 30  # of an array; a longer one is a curve
MOST_ARRAYS = 6  # drawn in a page
_NAME_LENGTH = 44  # beside a bar, so that the bars keep half of the picture
_NAME_END = 12  # kept of a longer name, since an element's label stands there
_NOISE = 1e-7  # about the error of a dual weight
_BAR_INCHES, _MARGIN_INCHES = 0.27, 0.9


class Chart(NamedTuple):
    title: str
    draw: Callable[[Any], object]  # on the axes that it is given
    height: float = FIGURE_SIZE[1]  # in inches, on a page


def draw(solution: Presented, name: str | None, ax: Any) -> Any:
    if name is not None and solution._glossary.variables.get(name) and solution.status.solved:
        chart = _array_chart(solution, name)
    elif (charts := solution._charts()) and (name is None or name in charts):
        chart = charts[name or next(iter(charts))]
    else:
        cause = (
            f"it has {', '.join(charts)}"
            if charts
            else f"it ended as {solution.status}, with nothing to draw"
        )
        raise ModelError(f"this solution has no plot{f' of {name}' if name else ''}; {cause}")
    ax = ax or new_axes()
    chart.draw(ax)
    ax.set_title(plain(f"{solution.name}: {chart.title}" if solution.name else chart.title))
    return ax


def usual_charts(solution: Presented) -> dict[str, Chart]:
    charts = {
        "sensitivities": _sensitivities(solution),
        "goals": _goals(solution),
        "multipliers": _multipliers(solution),
        "remedies": _remedies(solution),
    }
    arrays = [name for name, shape in solution._glossary.variables.items() if math.prod(shape) > 1]
    for name in arrays[:MOST_ARRAYS] if solution.status.solved else ():
        charts[name] = charts.get(name) or _array_chart(solution, name)
    return {name: chart for name, chart in charts.items() if chart}


def _sensitivities(solution: Presented) -> Chart | None:
    table = frames.parameter_table(solution)
    pairs = zip(table["parameter"], table.get("label", ()), strict=False)
    names = [f"{name}: {label}" if label else name for name, label in pairs]
    meaning = "% change of the optimum, for 1% more of the parameter"
    return ranking(
        "Sensitivities", names or table["parameter"], table.get("sensitivity", []), meaning, "+.3g"
    )


def _multipliers(solution: Presented) -> Chart | None:
    table = frames.constraint_table(solution)
    meaning = "% gain in the optimum, for a constraint 1% looser"
    return ranking("Tight constraints", table["constraint"], table.get("multiplier", []), meaning, ".3g")


def _goals(solution: Presented) -> Chart | None:
    table = frames.goal_table(solution)
    misses = [
        100 * deviation / scale if (scale := abs(target if kind == "units" else level or 0)) else None
        for deviation, target, kind, level in zip(
            *(table.get(key, []) for key in ("deviation", "target", "kind")),
            table.get("level", [None] * len(table["goal"])),
            strict=False,
        )
    ]
    return ranking("Missed goals", table["goal"], misses, "miss, in % of the target or of the level", ".3g")


def _remedies(solution: Presented) -> Chart | None:
    shapes, values, changes = dict(solution._glossary.parameters), solution.parameters, {}
    for name, mended in list(solution.to_dict().get("remedies", {}).items())[:MOST_RANKED]:
        old, new = np.ravel(values.get(name, np.nan)), np.ravel(np.array(mended, float))
        if name not in shapes and (element := named_element(name, shapes)):
            whole, place = element
            name, old = (
                element_name(whole, shapes[whole], place, Origin.SLICE),
                values[whole].ravel()[[place]],
            )
        if len(usable := np.flatnonzero(np.isfinite(old) & (old != 0))):  # an array's elements change alike
            changes[name] = 100 * (new[usable[0]] - old[usable[0]]) / abs(old[usable[0]])
    meaning = "% change that alone makes the model feasible"
    return _bar_chart("Remedies", list(changes), list(changes.values()), meaning, "+.3g") if changes else None


def ranking(
    title: str, names: Sequence[str], values: Sequence[Any], meaning: str, style: str
) -> Chart | None:
    numbers = np.array(values, float)
    order = np.argsort(-abs(numbers), kind="stable")[: int((abs(numbers) > _NOISE).sum())].tolist()
    if len(order) > MOST_RANKED:
        title, order = f"{title}, the largest {MOST_RANKED} of {len(order):,}", order[:MOST_RANKED]
    return (
        _bar_chart(title, [names[at] for at in order], numbers[order].tolist(), meaning, style)
        if order
        else None
    )


def _bar_chart(title: str, names: Sequence[str], values: Sequence[float], meaning: str, style: str) -> Chart:
    def bars(ax: Any) -> None:
        is_signed = style.startswith("+")
        colours = [RISING if is_signed and value > 0 else FALLING for value in values]
        drawn = ax.barh(range(len(values)), values, color=colours, height=0.7)
        ax.bar_label(drawn, [format(value, style) for value in values], padding=3, fontsize="small")
        short = [
            name
            if len(name) <= _NAME_LENGTH
            else f"{name[: _NAME_LENGTH - _NAME_END - 3]}...{name[-_NAME_END:]}"
            for name in names
        ]
        ax.set_yticks(range(len(values)), list(map(plain, short)))
        ax.set(xlabel=plain(meaning), ylim=(len(values) - 0.4, -0.6))
        ax.axvline(0, color="0.3", linewidth=0.8)
        ax.margins(x=0.15)
        ax.grid(axis="x", alpha=0.3)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)

    return Chart(title, bars, _MARGIN_INCHES + _BAR_INCHES * len(values))


def _array_chart(solution: Presented, name: str) -> Chart:
    values, shape = solution._labelled(name)
    legend = solution._glossary.legend
    title = axis_title(name, legend.label_of(name), legend.units_of(name))
    if values.size <= MOST_BARS:
        names = [each[len(name) + 1 : -1] for each in element_names(name, shape, values.size)]
        labels = axes_of(shape)[0] if len(shape) == 1 else None
        return _bar_chart(name, labels.texts if labels else names, values.ravel().tolist(), title, ".4g")
    return Chart(name, partial(_curve, values.ravel(), title))


def _curve(values: Any, title: str, ax: Any) -> None:
    ax.plot(values, color=FALLING)
    ax.set(xlabel="element", ylabel=plain(title))
    ax.grid(alpha=0.3)
