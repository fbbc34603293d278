"""What every solution offers, whether it was just found or read from a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.algebra.labels import Shape, named_element, reordering
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Decision
from ucgp.errors import ModelError
from ucgp.expressions.checks import UnknownName, unknown_name
from ucgp.program import Status
from ucgp.results import report
from ucgp.results.glossary import Glossary

if TYPE_CHECKING:
    from ucgp.results.charts import Chart
    from ucgp.results.difference import Difference
    from ucgp.results.verification import Verification
    from ucgp.spreadsheet import Table


class Presented:
    """A subclass gives `x`, `parameters`, `to_dict`, `_outline` and `_glossary`, and may add `_charts`.

    The modules that do the work are imported on first use, which keeps `import ucgp` quick.
    """

    name: str | None
    status: Status
    objective: float

    @property
    def x(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def _glossary(self) -> Glossary:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _outline(self) -> report.Outline:
        raise NotImplementedError

    @property
    def units(self) -> dict[str, str]:
        """By name, for each variable, parameter, distribution, objective and goal that has any."""
        return dict(self._glossary.legend.units)

    @property
    def labels(self) -> dict[str, str]:
        return dict(self._glossary.legend.labels)

    def report(self, whole: bool = True) -> report.Report:
        """What `print(solution)` shows, with no row left out."""
        with report.showing(whole):
            return report.Report(*self._glossary.annotated(self._outline()))

    def to_pandas(self, name: Any = None, of: str | None = None) -> Any:
        """A variable, a parameter or an expression under its labels, or a frame for a list of them.

        `of` takes its "sensitivities", or a constraint's "multipliers" or "level_prices". Without a name,
        a table of all the "variables"; "parameters", "constraints" and "goals" name the other tables.
        """
        from ucgp.results.frames import to_pandas

        return to_pandas(self, name, of)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """An .xlsx workbook, with a sheet for each table and one for each set of labelled arrays."""
        from ucgp.results.frames import sheets
        from ucgp.spreadsheet import write_workbook

        write_workbook(path, sheets(self) | self._more_sheets())

    def to_html(self, path: str | os.PathLike[str], verification: Verification | None = None) -> None:
        """One page with the whole tables and the plots, which needs no other file."""
        from ucgp.results.page import write_page

        write_page(path, self, verification)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON, which `ucgp.load_solution` opens in this and every later release."""
        from ucgp.results.storage import write_solution

        write_solution(path, self)

    def diff(self, other: Presented, tolerance: float = 1e-4) -> Difference:
        """What changed from `other` to this one. A variable must move by more than this share of itself."""
        from ucgp.results.difference import Difference

        if not isinstance(other, Presented):
            hint = "; ucgp.load_solution opens a saved one" * isinstance(other, str | os.PathLike)
            raise ModelError(f"diff takes another solution, not this {type(other).__name__}{hint}")
        return Difference(other, self, tolerance)

    def plot(self, name: Any = None, *, ax: Any = None) -> Any:
        """Draws the sensitivities, ranked; or "multipliers", or an array of variables. Returns the axes."""
        from ucgp.results.charts import draw

        return draw(self, getattr(name, "name", name), ax)

    def __str__(self) -> str:
        return str(self.report(whole=False))

    def _repr_html_(self) -> str:
        return self.report(whole=False)._repr_html_()

    def _charts(self) -> dict[str, Chart]:
        """By name, the one that `plot` draws by default first."""
        from ucgp.results.charts import usual_charts

        return usual_charts(self)

    def _more_sheets(self) -> dict[str, Table]:
        return {}

    def _labelled(self, key: Any) -> tuple[Any, Shape]:
        """The value and shape of a variable or a parameter."""
        name, glossary = getattr(key, "name", key), self._glossary
        if isinstance(name, str) and name in glossary.variables:
            return self.x[name], glossary.variables[name]
        if isinstance(name, str) and name in glossary.parameters:
            return self.parameters[name], glossary.parameters[name]
        known = [*glossary.variables, *glossary.parameters]
        raise UnknownName(unknown_name(name, "variable or parameter", known))

    def _element(self, key: Any) -> float:
        """Such as "x[1]" or "lot[bolts]"."""
        shapes = dict(self._glossary.variables)
        if not isinstance(key, str) or (found := named_element(key, shapes)) is None:
            raise UnknownName(unknown_name(key, "variable", shapes))
        return float(self.x[found[0]].flat[found[1]])

    def _start_for(self, decisions: Iterable[Decision]) -> dict[str, Floats]:
        """For `x0`: the variables that the other model has too, with NaN where a value cannot be a start."""
        starts, design, shapes = {}, self.x, self._glossary.variables
        for block in decisions:
            if shapes.get(block.name) == block.shape:
                values = np.ravel(design[block.name])
                places = reordering(shapes[block.name], block.shape, f"x0 of {block.name}")
                values = values if places is None else values[places.ravel()]
                allowed = (values > 0) | (block.zero_allowed & (values == 0)) | (block.lower < 0)
                starts[block.name] = np.where(np.isfinite(values) & allowed, values, np.nan)
        if not _any_value(list(starts.values())):
            cause = f"it ended as {self.status}" if starts else "it has none of this model's variables"
            raise ModelError(f"this solution cannot start a solve: {cause}")
        return starts


def _any_value(arrays: Sequence[Floats]) -> bool:
    return any(np.isfinite(array).any() for array in arrays)
