"""What a solution says of its search for discrete choices, or for a proof."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Flags
from ucgp.program import Status
from ucgp.results.report import some
from ucgp.solving.outcome import SolvedPoint

UNPROVED = (Status.LOCALLY_OPTIMAL, Status.LOCALLY_INFEASIBLE)


def unbounded_columns(problem: Problem) -> Flags:
    ends = [(block.lower == -np.inf) | (block.upper == np.inf) for block in problem.decisions]
    return np.concatenate([np.empty(0, bool), *ends])


def lacking_bounds(outcome: SolvedPoint) -> list[str]:
    """An auxiliary variable lacks a bound because some of the model's own do."""
    tree, problem = outcome.answers.tree, outcome.call.patterns.problem
    if tree is None or outcome.status not in UNPROVED or not outcome.call.request.tree.prove:
        return []
    columns = [column for column in tree.needs_bounds if column < problem.n_variables]
    if len(columns) < len(tree.needs_bounds) or not columns:
        columns = np.union1d(columns, unbounded_columns(problem).nonzero()[0]).astype(int).tolist()
    names = problem.variable_names()
    return [names[column] for column in columns]


def search_notes(problem: Problem, status: Status, lacking: Sequence[str]) -> list[str]:
    notes = [f"a proof needs finite bounds on {some(list(lacking))}"] if lacking else []
    if problem.is_discrete and status.solved:
        notes.append("sensitivities and multipliers are those with the discrete choices held")
    return notes


def proof_lines(proof: dict[str, Any]) -> list[str]:
    """For the head of a report. An infinite bound says nothing."""
    if not math.isfinite(proof.get("bound", math.inf)):
        return []
    lines = [f"bound: {proof['bound']:.7g}"]
    lines += [f"gap: {proof['gap']:.2g}"] * math.isfinite(proof["gap"])
    return lines + ([f"nodes: {proof['nodes']:,}"] if proof.get("nodes") else [])
