"""The duals of an .nl file's rows, as AMPL means them: the optimum's rate by each row's limit.

A `Solution`'s multipliers give them, if they balance the slopes as the file states them. But those are
shares, which say nothing where the objective or a row's terms are zero. The duals then come from a linear
program: the model linearised at its optimum, within a small box. Either way the integers are held.
"""

import math
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.files.nl.graph import Kind
from ucgp.files.nl.reader import NlFile, Objective
from ucgp.files.nl.slopes import Linearisation, Slopes
from ucgp.files.nl.translation import Side
from ucgp.program import CompressedRows, Status
from ucgp.program.linear import LinearProgram
from ucgp.results.solution import Solution

_BALANCE = 1e-7  # of the objective, for a step of each variable by its scale: ten usual tolerances
_REACH = 1e-2  # the box, as a share of each variable; far above the error of a design, and yet local
_MOST_GAIN = 1e-2  # of what the objective alone could gain in the box; more, and the duals do not balance
_STRAY = 1e-7  # terms of a variable of either sign that are this small are taken for the solver's error


class Duals(NamedTuple):
    rows: Floats
    columns: Floats  # the reduced costs


class _Limit(NamedTuple):
    """A linear row, on the steps from the design."""

    slopes: Slopes
    lower: float
    upper: float


def duals_at(
    file: NlFile, objective: Objective | None, sides: list[Side], solution: Solution, time_limit: float | None
) -> Duals | None:
    """None if a slope is not finite, or no duals balance the objective, or time runs out."""
    if objective is None or not file.columns:
        return Duals(np.zeros(len(file.rows)), np.zeros(len(file.columns)))
    design = list(solution.x.values())
    at = Linearisation(file.graph, design, [objective.node, *(row.node for row in file.rows)])
    scales, shares = _scales(file, objective, at), solution.multipliers
    rates = np.zeros(len(file.rows))
    for row, constraint, limit, is_lower in sides:
        if size := (at.bulks[file.rows[row].node] + abs(limit)) / 2:
            gain = shares.get(constraint, math.nan) * abs(solution.objective) / size
            rates[row] += gain if is_lower != objective.is_maximised else -gain
    return _if_balanced(file, objective, at, scales, rates) or _by_linear_program(
        file, objective, at, scales, time_limit
    )


def _if_balanced(
    file: NlFile, objective: Objective, at: Linearisation, scales: Floats, rates: Floats
) -> Duals | None:
    """What the rows leave of the objective's slopes must be nothing, or press on a bound."""
    if at.kinks:
        return None
    left = [0.0] * len(file.columns)
    nodes = [objective.node, *(row.node for row in file.rows)]
    for node, rate in zip(nodes, (-1.0, *rates.tolist()), strict=True):
        for j, slope in at.slopes[node].items() if rate else ():
            left[j] -= rate * slope
    costs, sense = np.array(left), -1.0 if objective.is_maximised else 1.0
    design, lower, upper, is_integer = np.array(
        [(at.values[j], *column[1:4]) for j, column in enumerate(file.columns)]
    ).T
    room = np.where(sense * costs > 0, design - lower, upper - design)
    is_held = (is_integer > 0) | (room <= _BALANCE * scales)
    is_balanced = np.isfinite(costs) & (
        is_held | (abs(costs) * scales <= _BALANCE * at.sizes[objective.node])
    )
    return (
        Duals(rates + 0.0, np.where(is_held, costs, 0.0))
        if is_balanced.all() and np.isfinite(rates).all()
        else None
    )


def _by_linear_program(
    file: NlFile, objective: Objective, at: Linearisation, scales: Floats, time_limit: float | None
) -> Duals | None:
    n, m = len(file.columns), len(file.rows)
    sense = -1.0 if objective.is_maximised else 1.0
    limits = [
        _Limit(at.slopes[row.node], row.lower - at.values[row.node], row.upper - at.values[row.node])
        for row in file.rows
    ]
    limits += [limit for kink in at.kinks for limit in _sides_of(kink, file, at)]
    # The steps are measured in these, so that the box is from -1 to 1.
    units = np.r_[_REACH * scales, np.zeros(len(at.kinks))]
    for place, kink in enumerate(at.kinks, n):
        units[place] = max(_reach(at.slopes[side], units) for side in file.graph.nodes[kink].operands) or 1.0
    lower, upper = -np.ones(len(units)), np.ones(len(units))
    for j, column in enumerate(file.columns):
        value = at.values[j]
        lower[j] = 0.0 if column.is_integer else min(0.0, max(-1.0, (column.lower - value) / units[j]))
        upper[j] = 0.0 if column.is_integer else max(0.0, min(1.0, (column.upper - value) / units[j]))

    # An infinite slope, as of a root at zero, holds its variable on its bound.
    for slopes in (at.slopes[objective.node], *(limit.slopes for limit in limits)):
        for j in [j for j, slope in slopes.items() if not math.isfinite(slope)]:
            if lower[j] and upper[j]:
                return None
            lower[j] = upper[j] = slopes[j] = 0.0
    gain = _reach(at.slopes[objective.node], units) or 1.0
    cost = np.zeros(len(units))
    for j, slope in at.slopes[objective.node].items():
        cost[j] = sense * slope * units[j] / gain
    reaches = np.array([_reach(limit.slopes, units) for limit in limits])
    near = [i for i, limit in enumerate(limits) if reaches[i] > min(-limit.lower, limit.upper) and reaches[i]]
    program = LinearProgram(cost, lower=lower, upper=upper)
    if near:
        _add_rows(program, [limits[i] for i in near], reaches[near], units)
    result = program.solve(time_limit=time_limit)
    floor = _MOST_GAIN * _REACH * at.sizes[objective.node] / gain  # at an inner optimum all slopes vanish
    if result.status != Status.OPTIMAL or (-result.objective > max(_MOST_GAIN, floor) and len(near)):
        return None
    rates = np.zeros(len(limits))
    rates[near] = sense * gain * result.row_duals / reaches[near]
    on_bound = np.where(result.reduced_costs > 0, lower > -1, upper < 1)
    reduced = np.where(on_bound, sense * gain * result.reduced_costs / units, 0.0)
    return Duals(rates[:m] + 0.0, reduced[:n] + 0.0)


def _scales(file: NlFile, objective: Objective, at: Linearisation) -> Floats:
    """For each variable, the least step that changes some row by its own size. Its value may be a stray 0."""
    scales = [math.inf] * len(file.columns)
    for node in (objective.node, *(row.node for row in file.rows)):
        size = at.sizes[node]
        for j, slope in at.slopes[node].items():
            if j < len(scales) and 0 < abs(slope) < math.inf and size > _STRAY * (file.columns[j].lower < 0):
                scales[j] = min(scales[j], size / abs(slope))
    values = np.abs([at.values[j] for j in range(len(scales))])
    return np.maximum(values, np.minimum(scales, np.maximum(values, 1.0)))


def _sides_of(kink: int, file: NlFile, at: Linearisation) -> list[_Limit]:
    """A maximum is at least each of its operands, and a minimum at most."""
    node, sides = file.graph.nodes[kink], []
    for operand in node.operands:
        slopes = {j: -slope for j, slope in at.slopes[operand].items()} | at.slopes[kink]
        room = at.values[operand] - at.values[kink]
        sides.append(_Limit(slopes, *((room, math.inf) if node.kind is Kind.MAXIMUM else (-math.inf, room))))
    return sides


def _reach(slopes: Slopes, units: Floats) -> float:
    """The most that an expression changes within the box."""
    return float(sum(abs(slope) * units[j] for j, slope in slopes.items() if math.isfinite(slope)))


def _add_rows(program: LinearProgram, limits: list[_Limit], reaches: Floats, units: Floats) -> None:
    """Each over its reach. A limit that the design misses by a rounding moves to meet it."""
    sizes = [len(limit.slopes) for limit in limits]
    columns = np.array([j for limit in limits for j in limit.slopes], np.int64)
    slopes = np.array([slope for limit in limits for slope in limit.slopes.values()])
    data = slopes * units[columns] / reaches.repeat(sizes)
    matrix = CompressedRows(data, columns, np.cumsum([0, *sizes]), (len(limits), len(units)))
    lower, upper = np.array([limit[1:] for limit in limits]).T / reaches
    program.add_rows(matrix, np.minimum(lower, 0.0), np.maximum(upper, 0.0))  # type: ignore[arg-type]
