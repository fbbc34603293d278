"""The result of a saved program, printed as a model's solution is."""

import math
from typing import Any

from ucgp.cli.output import aligned
from ucgp.program import Program, Result, text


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

    def __str__(self) -> str:
        report = self.to_dict()
        conflict = report.get("conflict", {"constraints": [], "bounds": []})
        summary: list[tuple[str, Any]] = [
            (key, report[key]) for key in ("status", "objective", "gap") if key in report
        ]
        summary += [("in conflict", name) for name in conflict["constraints"] + conflict["bounds"]]
        summary += [("runs away", f"{name} to {end}") for name, end in report.get("runaway", {}).items()]
        blocks = (
            [pair for pair in block if not _is_nan(pair[1])] for block in (summary, report["x"].items())
        )
        return "\n\n".join(aligned(block) for block in blocks if block)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)
