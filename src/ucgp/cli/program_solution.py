"""The result of a saved program, printed as a model's solution is."""

import math
from typing import Any

import numpy as np

from ucgp.program import Program, Result, text
from ucgp.results.proofs import proof_lines
from ucgp.results.report import Section, as_text, shortened

_SLACK = 1e-6


class ProgramSolution:
    """A result under its program's names."""

    def __init__(self, program: Program, result: Result) -> None:
        self.status = result.status
        self._program = program
        self._result = result
        names = [text.variable_name(program, index) for index in range(program.n_variables)]
        distinct = len(set(names)) == len(names)  # a program does not insist on it; JSON does
        self._names = names if distinct else [f"{name} ({index})" for index, name in enumerate(names)]

    def to_dict(self) -> dict[str, Any]:
        """The keys of `Solution.to_dict` that apply."""
        result, names = self._result, self._names
        report: dict[str, Any] = {
            "status": str(result.status),
            "objective": float(result.objective),
            "x": dict(zip(names, result.x.tolist(), strict=True)),
        }
        if result.status.solved:
            report["gap"] = float(result.gap)
            report["tight"] = [name for name, _ in self._tight()]
        if result.nodes and (result.status.solved or result.status == "limit"):
            report |= {"bound": float(result.bound), "gap": float(result.gap), "nodes": result.nodes}
        if result.needs_bounds:
            report["needs_bounds"] = [names[index] for index in result.needs_bounds]
        if (conflict := result.conflict) is not None:
            lower, upper = self._program.lower, self._program.upper
            report["conflict"] = {
                "constraints": [text.row_name(self._program, row) for row in conflict.rows],
                "bounds": [
                    *(f"{names[index]} >= {lower[index]:g}" for index in conflict.lower),
                    *(f"{names[index]} <= {upper[index]:g}" for index in conflict.upper),
                ],
                "relaxation": conflict.relaxation,
            }
        if result.runaway:
            report["runaway"] = {names[j]: "infinity" if end else "zero" for j, end in result.runaway.items()}
        return report

    def _tight(self) -> list[tuple[str, float]]:
        """The rows that bind, each with its multiplier, the dearest first."""
        if not self.status.solved:
            return []
        prices = self._result.multipliers
        binding = (self._program.evaluate(self._result.x) >= 1 - _SLACK) & (self._program.sizes > 0)
        for row in self._program.functions:  # the sum of its terms says nothing
            binding[row] = False
        rows = np.flatnonzero((binding | (abs(prices) > _SLACK))[1:]) + 1
        rows = rows[np.argsort(-abs(prices[rows]).round(6), kind="stable")]
        return [(text.row_name(self._program, row), float(prices[row])) for row in rows.tolist()]

    def __str__(self) -> str:
        report, sections = self.to_dict(), []
        head = [f"status: {self.status}"]
        if not math.isnan(report["objective"]):
            head.append(f"objective: {report['objective']:.7g}")
            sections.append(Section(("variable", "value"), [(k, f"{v:.7g}") for k, v in report["x"].items()]))
        head += proof_lines(report)
        if tight := self._tight():
            sections.append(Section(("tight constraint", "multiplier"), [(k, f"{v:.4g}") for k, v in tight]))
        foot = []
        if conflict := report.get("conflict"):
            foot.append(f"in conflict: {', '.join(conflict['constraints'] + conflict['bounds'])}")
        if runaway := report.get("runaway"):
            foot.append(f"running away: {', '.join(f'{name} to {end}' for name, end in runaway.items())}")
        if lacking := report.get("needs_bounds"):
            foot.append(f"a proof needs finite bounds on {', '.join(lacking)}")
        return as_text(head, list(map(shortened, sections)), foot)
