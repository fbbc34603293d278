"""A solution that was read from a file."""

import copy
import math
import os
from typing import Any

import numpy as np

from ucgp.algebra.draws import Probability
from ucgp.algebra.labels import Shape
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import Variable
from ucgp.results import report
from ucgp.results.conflict import NamedConflict
from ucgp.results.glossary import Glossary
from ucgp.results.goal_solution import GoalResult
from ucgp.results.presented import Presented
from ucgp.results.storage import StoredSolution, read_solution

_ARRAYS = (
    "recourse",
    "failures",
    "objectives",
    "multipliers",
    "sensitivities",
    "level_prices",
    "remedies",
    "conflict_shares",
)  # numbers or arrays, by name
# What `to_dict` leaves out where it is empty.
_EMPTY: dict[str, Any] = {"tight": [], "nonconvex": [], "notes": [], "needs_bounds": [], "missing_bounds": []}


class SavedSolution(Presented):
    """What a solution reported, under the same names. It has no model, so it computes nothing anew."""

    def __init__(self, stored: StoredSolution):
        self._stored = stored
        self.name, self.status, self.objective = stored.name, stored.status, stored.numbers["objective"]

    @property
    def x(self) -> dict[str, Any]:
        return copy.deepcopy(self._stored.x)

    @property
    def parameters(self) -> dict[str, Any]:
        return ByParameter(copy.deepcopy(self._stored.parameters))

    @property
    def conflict(self) -> NamedConflict | None:
        if not (found := self._stored.findings.get("conflict")):
            return None
        return NamedConflict(tuple(found["constraints"]), tuple(found["bounds"]), found["relaxation"])

    @property
    def runaway(self) -> dict[str, float]:
        ends = self._stored.findings.get("runaway", {})
        return {name: {"zero": 0.0, "infinity": math.inf}.get(end, -math.inf) for name, end in ends.items()}

    @property
    def goals(self) -> dict[str, GoalResult]:
        goals = self._stored.findings.get("goals", {})
        return {
            name: GoalResult._make(_as_array(goal.get(key)) for key in GoalResult._fields)
            for name, goal in goals.items()
        }

    @property
    def reliability(self) -> Probability | None:
        found = self._stored.findings.get("reliability")
        return None if found is None else Probability(*map(found.get, Probability._fields))

    @property
    def given_up(self) -> dict[Any, list[str]]:
        return {own["scenario"]: list(own["rows"]) for own in self._stored.findings.get("given_up", ())}

    def __getitem__(self, key: str | Variable) -> Any:
        """The value of a variable, or of an element such as "lot[1]" or "lot[bolts]"."""
        if isinstance(key, Expression) and not isinstance(key, Variable):
            raise ModelError("a saved solution has no model to evaluate an expression in; ask for a variable")
        name = key.name if isinstance(key, Variable) else key
        if name in self._stored.findings.get("recourse", ()):
            return self.recourse[name]
        return copy.copy(self._stored.x[name]) if name in self._stored.x else self._element(name)

    def __getattr__(self, name: str) -> Any:
        """Whatever else `to_dict` held."""
        if name.startswith("_"):
            raise AttributeError(name)
        findings: dict[str, Any] = _EMPTY | self._stored.findings | self._stored.numbers
        if name in _ARRAYS:
            arrays = {key: np.array(value, float) for key, value in findings.get(name, {}).items()}
            found = {key: array if array.ndim else float(array) for key, array in arrays.items()}
            return ByParameter(found) if name == "sensitivities" else found
        if name not in findings:
            raise AttributeError(f"a saved solution has no {name}; solve the model again, with x0=this one")
        return copy.deepcopy(findings[name])

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._stored.findings) | {"x": report.as_json(self._stored.x)}

    def report(self, whole: bool = True) -> report.Report:
        return self._stored.whole_report if whole else self._stored.short_report

    def __repr__(self) -> str:
        return f"<SavedSolution: {self.status}, objective {self.objective:.7g}>"

    def _labelled(self, key: Any) -> tuple[Any, Shape]:
        if isinstance(name := getattr(key, "name", key), str) and name in self._stored.findings.get(
            "recourse", ()
        ):
            return self[name], self[name].shape
        return super()._labelled(key)

    @property
    def _glossary(self) -> Glossary:
        return self._stored.glossary


def _as_array(value: Any) -> Any:
    return np.array(value) if isinstance(value, list) else value


def load_solution(path: str | os.PathLike[str]) -> SavedSolution:
    """Opens what `Solution.save` wrote. It can be printed, compared, plotted, and given as `x0`."""
    solution = SavedSolution(read_solution(path))
    try:  # the findings are read when they are asked for, which is too late to name the file
        for member in (*_ARRAYS, "conflict", "runaway", "goals", "reliability", "given_up"):
            getattr(solution, member)
        set(solution.tight)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ModelError(f"{path} is damaged, or is no saved solution") from None
    return solution
