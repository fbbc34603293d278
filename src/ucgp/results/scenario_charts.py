"""The plots of a design over scenarios: how its objective is distributed, and which rows fail."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.results.charts import Chart, ranking
from ucgp.results.drawing import FALLING, RISING, axis_title, plain

if TYPE_CHECKING:
    from ucgp.results.staged_solution import StagedSolution

_MOST_BINS = 60
_ALIKE = 1e-9  # costs that differ by less than this share of themselves have no distribution to draw


def scenario_charts(solution: StagedSolution) -> dict[str, Chart]:
    """A sampled design is drawn as it fared on fresh draws."""
    if (tried := solution.validation) is None:
        return {}
    weights = np.full(tried.draws, 1 / tried.draws) if tried.draws else solution.probabilities
    counted = np.isfinite(tried.costs)
    costs, charts = tried.costs[counted], {}
    if len(costs) and np.ptp(costs) > _ALIKE * abs(costs).max():
        legend = solution._glossary.legend
        title = axis_title("objective", legend.label_of("objective"), legend.units_of("objective"))
        charts["cost"] = Chart(
            "Distribution of the objective",
            partial(_histogram, costs, weights[counted], solution.objective, title),
        )
    lost = 1 - tried.joint.reached
    shares = [100 * own / lost for own in tried.failures.values()]
    meaning = f"% of the failures in which it has a part; all have probability {lost:.3g}"
    if chart := ranking("Failures by constraint", list(tried.failures), shares, meaning, ".3g"):
        charts["failures"] = chart
    return charts


def _histogram(costs: Floats, weights: Floats, objective: float, title: str, ax: Any) -> None:
    ax.hist(costs, int(np.clip(np.sqrt(len(costs)), 20, _MOST_BINS)), weights=weights, color=FALLING)
    ax.axvline(objective, color=RISING, label=f"optimum, {objective:.5g}")
    lost = 1 - weights.sum()
    ax.legend(title=f"not served: {100 * lost:.3g}%" if lost > _ALIKE else None, frameon=False)
    ax.set(xlabel=plain(title), ylabel="probability")
    ax.spines[["top", "right"]].set_visible(False)
