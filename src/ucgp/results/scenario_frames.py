"""The scenarios of a solution as one table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ucgp.extras import optional
from ucgp.results.glossary import element_names

if TYPE_CHECKING:
    from ucgp.results.staged_solution import StagedSolution


def scenario_frame(solution: StagedSolution) -> Any:
    """A row for each scenario, and a column for each element of its inputs and its recourse."""
    pandas, count = optional("pandas", "to_pandas"), len(solution.probabilities)
    shapes = {symbol.name: symbol.shape for symbol in solution._problem.symbols}
    columns: list[tuple[str, Any]] = [("probability", solution.probabilities)]
    for name, values in (solution.scenarios | solution.recourse).items():
        table = values.reshape(count, -1).T
        columns += zip(element_names(name, shapes[name], len(table)), table, strict=True)
    index = pandas.Index(solution._scenario_names or range(count), name="scenario")
    failing = [", ".join(solution.given_up.get(own, ())) for own in index]
    columns += [("objective", solution.costs), ("served", solution.served), ("failing", failing)]
    frame = pandas.DataFrame({place: values for place, (_, values) in enumerate(columns)}, index)
    return frame.set_axis([name for name, _ in columns], axis=1)
