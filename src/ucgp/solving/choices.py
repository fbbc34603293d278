"""A problem's discrete variables, as the tree on the tape takes them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.domains import least_from, listed_values
from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Flags, Floats
from ucgp.solving.request import Request


class Tree(NamedTuple):
    choices: list[tuple[int, float, Floats]]  # a column, and its step or else its values
    holds: bool  # whether the choices stay those of the start
    past_bounds: bool  # and do so even outside their bounds
    proves: bool
    gap: float
    node_limit: int | None
    logs: bool
    interrupts: list[int]  # the core adds the point whose search Ctrl-C ended


def tree_of(problem: Problem, request: Request, holds: bool) -> Tree | None:
    """None if all the variables are continuous."""
    if not problem.is_discrete:
        return None
    choices: list[Any] = []
    first = 0
    for block in problem.decisions:
        if block.domain and block.domain.is_discrete:
            values = np.array(listed_values(block.domain))
            step = 0.0 if len(values) else block.domain.step
            choices += [(column, step, values) for column in range(first, first + block.size)]
        first += block.size
    held, asked = bool(request.options.get("held")), request.tree
    logs = bool(request.options.get("log")) and not holds
    return Tree(choices, holds or held, held, asked.prove, request.gap, asked.node_limit or None, logs, [])


def discrete_columns(problem: Problem) -> Flags:
    flags = [bool(block.domain and block.domain.is_discrete) for block in problem.decisions]
    return np.repeat(np.array(flags, bool), [block.size for block in problem.decisions])


def log_designs(problem: Problem) -> float:
    """The logarithm of their number, at the parameters' own values; inf if a variable is continuous."""
    if not problem.is_all_discrete:
        return math.inf
    total = 0.0
    for block in problem.decisions:
        assert block.domain is not None
        if values := listed_values(block.domain):
            counts = 1.0 * np.searchsorted(values, block.upper, "right") - np.searchsorted(
                values, block.lower
            )
        else:
            counts = (block.upper - block.lower) / block.domain.step + 1
        total += float(np.log(np.maximum(counts, 1)).sum())
    return total


def round_multiples(problem: Problem, x: Floats) -> None:
    """Variables x points, in place: three steps of 0.1 become 0.3."""
    first = 0
    for block in problem.decisions:
        own, first = slice(first, first + block.size), first + block.size
        if block.domain and block.domain.step % 1:
            x[own] = least_from(block.domain, x[own])
