"""A Pareto front and a payoff table, as tables of designs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ucgp.errors import ModelError
from ucgp.expressions.leaves import Variable
from ucgp.fronts.tradeoffs import Designs, Tradeoffs
from ucgp.results.outline import diagnosis
from ucgp.results.solution import Solution
from ucgp.sweeps.columns import LABELS, Block, Column, labelled, variable_columns
from ucgp.sweeps.layout import RowsInMemory, TableLayout
from ucgp.sweeps.table import Sweep


def _table(
    model: Tradeoffs, designs: Designs, name: str | None, notes: Sequence[str] = (), firsts: bool = False
) -> tuple[TableLayout, RowsInMemory]:
    decisions = model.problem.decisions
    columns = [*(Column("objectives", each) for each in model.names), *variable_columns(decisions)]
    parts = np.hsplit(designs.x, np.cumsum([block.size for block in decisions], dtype=int))
    arrays = [*designs.objectives.T]
    arrays += [
        part.reshape(designs.size, *block.shape) for part, block in zip(parts, decisions, strict=False)
    ]
    if firsts:
        columns.insert(0, Column(LABELS, "minimised"))
        arrays.insert(0, np.array(model.names, object))
    columns = labelled(columns)
    layout = TableLayout(
        name, (designs.size,), ((columns[0].label,) * firsts,), tuple(columns), model.settings.legend
    )
    return layout, RowsInMemory(layout, Block(designs.codes.astype(np.uint8), arrays, notes))


class Payoff(Sweep):
    """A row for each objective: the design that is best for it, with ties settled by the others."""

    def __init__(self, model: Tradeoffs, rows: Designs, name: str | None, infeasible: Solution | None):
        notes = [] if infeasible is None else list(diagnosis(infeasible))
        super().__init__(*_table(model, rows, name, notes, firsts=True))
        self.remedies: dict[str, Any] = {} if infeasible is None else infeasible.remedies

    @property
    def ideal(self) -> dict[str, float]:
        """Each objective's least value, or its infimum where it has none."""
        return {name: float(values[row]) for row, (name, values) in enumerate(self.objectives.items())}

    @property
    def nadir(self) -> dict[str, float]:
        """Each objective's worst value in the table. A front of three or more objectives may pass it."""
        return {name: float(values.max()) for name, values in self.objectives.items()}


class Front(Sweep):
    """Designs of which none beats another, in rising order of the first objective."""

    def __init__(
        self, model: Tradeoffs, designs: Designs, payoff: Payoff, name: str | None, notes: Sequence[str]
    ):
        super().__init__(*_table(model, designs, name, notes))
        self.payoff, self.remedies = payoff, payoff.remedies

    @property
    def ideal(self) -> dict[str, float]:
        return self.payoff.ideal

    def plot(
        self, column: str | Variable | None = None, *, ax: Any = None, lines: Any = None, against: Any = None
    ) -> Any:
        """Draws the front, with its points coloured by `column` if one is given. Returns the axes."""
        from ucgp.fronts.plots import draw_front

        if against is not None:
            return super().plot(column, ax=ax, lines=lines, against=against)
        if lines is not None:
            raise ModelError("a front has no second axis to draw lines for")
        return draw_front(self, list(self.ideal.values()), column, ax)
