"""The scenarios of a solution as one table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ucgp.extras import optional
from ucgp.results.glossary import element_names

if TYPE_CHECKING:
    from ucgp.results.staged_solution import StagedSolution


def scenario_columns(solution: StagedSolution) -> list[tuple[str, Any]]:
    """A row for each scenario, and a column for each element of its inputs and its recourse."""
    count = len(solution.probabilities)
    index = solution._scenario_names or range(count)
    shapes = {symbol.name: symbol.shape for symbol in solution._problem.symbols}
    columns: list[tuple[str, Any]] = [("scenario", index), ("probability", solution.probabilities)]
    for name, values in (solution.scenarios | solution.recourse).items():
        table = values.reshape(count, -1).T
        columns += zip(element_names(name, shapes[name], len(table)), table, strict=True)
    failing = [", ".join(solution.given_up.get(own, ())) for own in index]
    return [
        *columns,
        ("objective", solution.costs),
        ("served", solution.served.tolist()),
        ("failing", failing),
    ]


def scenario_frame(solution: StagedSolution) -> Any:
    pandas, ((title, names), *columns) = optional("pandas", "to_pandas"), scenario_columns(solution)
    index = pandas.Index(names, name=title)
    frame = pandas.DataFrame({place: values for place, (_, values) in enumerate(columns)}, index)
    return frame.set_axis([name for name, _ in columns], axis=1)
