"""Writes a program in AMPL's .nl form, for other solvers. `ucgp.load` reads it as a model."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.program import text
from ucgp.program.arrays import ProgramArrays
from ucgp.program.functions import ExpRow

_ADD, _MULTIPLY, _POWER, _EXP, _SUM = "o0", "o2", "o5", "o44", "o54"
_NEARLY_WHOLE = 1e-9  # the rounding of a bound over a step, such as 0.3 / 0.1


class _Column(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool = False


class _Term(NamedTuple):
    coefficient: float
    powers: dict[int, float]  # by column


class _Row(NamedTuple):
    """exp(the sum of `exponent`), if there is one, plus the terms."""

    name: str
    terms: list[_Term]
    limit: float = 1.0
    is_equality: bool = False
    exponent: list[_Term] | None = None
    exp_factor: float = 1.0


def save_nl(program: ProgramArrays, path: str | os.PathLike[str]) -> dict[int, int]:
    """Returns each column's place in the file, where integers come last.

    The names go to .col and .row files beside it, if it has names or if its variables change places.
    """
    columns = [
        _Column(text.variable_name(program, j), lower, upper)
        for j, (lower, upper) in enumerate(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
    ]
    objective, *rows = _rows(program)
    _state_domains(program, columns, rows)
    order = sorted(range(len(columns)), key=lambda j: columns[j].is_integer)  # the format's rule
    names = {
        ".col": _distinct(columns[j].name for j in order),
        ".row": _distinct(row.name for row in (*rows, objective)),
    }
    beside = {Path(path).with_suffix(suffix): listed for suffix, listed in names.items()}
    is_named = program.variable_names is not None or program.row_names is not None or order != sorted(order)
    if not is_named and not any(each.exists() for each in beside):  # else they would name another program
        beside = {}
    widths = [max(map(len, names[suffix]), default=0) * bool(beside) for suffix in (".row", ".col")]
    places = {j: place for place, j in enumerate(order)}
    lines = _lines([columns[j] for j in order], places, objective, rows, widths)
    for target, content in {Path(path): lines, **beside}.items():
        with replacing(target) as file:
            file.writelines(f"{line}\n".encode("utf-8", "replace") for line in content)
    return places


def _rows(program: ProgramArrays) -> Iterator[_Row]:
    data, indices, indptr = (array.tolist() for array in program.compressed_exponents[:3])
    terms = [
        _Term(coefficient, {j: power for j, power in zip(indices[a:b], data[a:b], strict=True) if power})
        for coefficient, a, b in zip(program.coefficients.tolist(), indptr, indptr[1:], strict=False)
    ]
    sizes = program.sizes.tolist()
    for row, (size, end) in enumerate(zip(sizes, accumulate(sizes), strict=True)):
        name, own, is_equality = text.row_name(program, row), terms[end - size : end], program.equalities[row]
        if (function := program.functions.get(row)) is None:
            yield _Row(name, own, 1.0, bool(is_equality))
        elif isinstance(function, ExpRow):
            side = -1.0 if own[-1].coefficient < 0 else 1.0
            last = _Term(-own[-1].coefficient, own[-1].powers)
            yield _Row(name, [last], 0.0, bool(is_equality), own[:-1], side)
        else:
            raise ModelError(f"{name} is a {function.kind}, which an .nl file cannot state; save it as .npz")


def _state_domains(program: ProgramArrays, columns: list[_Column], rows: list[_Row]) -> None:
    """A step gets an integer that counts it. A catalogue gets a binary variable for each of its values."""
    for j, domain in program.domains.items():
        name, lower, upper, _ = columns[j]
        if not domain.is_discrete:
            continue
        if domain.step:
            least = math.ceil(lower / domain.step - _NEARLY_WHOLE) if lower > -math.inf else lower
            most = math.floor(upper / domain.step + _NEARLY_WHOLE) if upper < math.inf else upper
            least = 1 if lower == 0 and not program.zero_allowed[j] else least
            if domain.step == 1:
                columns[j] = _Column(name, least, most, True)
            else:
                rows.append(
                    _Row(f"{name}.value", [_Term(-1, {j: 1}), _Term(domain.step, {len(columns): 1})], 0, True)
                )
                columns.append(_Column(f"{name}.steps", least, most, True))
            continue
        choices = {len(columns) + place: value for place, value in enumerate(domain.values)}
        columns += [_Column(f"{name}.is[{value:.15g}]", 0.0, 1.0, True) for value in choices.values()]
        chosen = [_Term(value, {column: 1.0}) for column, value in choices.items()]
        rows.append(_Row(f"{name}.value", [_Term(-1.0, {j: 1.0}), *chosen], 0.0, True))
        rows.append(_Row(f"{name}.choice", [_Term(1.0, {column: 1.0}) for column in choices], 1.0, True))


def _lines(
    columns: list[_Column], places: dict[int, int], objective: _Row, rows: list[_Row], widths: list[int]
) -> Iterator[str]:
    """Every row and variable is declared nonlinear, as the format allows, so that they keep their order."""
    n, m, n_integers = len(columns), len(rows), sum(column.is_integer for column in columns)
    *jacobian, gradient = (_linear_part(row, places) for row in (*rows, objective))
    yield "g3 1 1 0\t# written by ucgp"
    yield f" {n} {m} 1 0 {sum(row.is_equality for row in rows)}\t# variables, rows, objectives, ranges, =="
    yield f" {m} 1\t# nonlinear rows, objectives"
    yield " 0 0\t# network rows"
    yield f" {n} {n} {n}\t# nonlinear variables in rows, objectives, both"
    yield " 0 0 0 1\t# network variables, functions, arithmetic, flags"
    yield f" 0 0 {n_integers} 0 0\t# binary and integer variables; nonlinear ones in both, rows, objectives"
    yield f" {sum(map(len, jacobian))} {len(gradient)}\t# nonzeros of the rows, of the objective"
    yield f" {widths[0]} {widths[1]}\t# longest names of rows, of variables"
    yield " 0 0 0 0 0\t# common expressions"
    for label, row in (*((f"C{i}", row) for i, row in enumerate(rows)), ("O0 0", objective)):
        yield label
        yield from _nonlinear_part(row, places)
    yield f"x{n}"  # other solvers would start at 0, where a negative power has no value
    yield from (f"{j} {min(max(1.0, column.lower), column.upper)}" for j, column in enumerate(columns))
    if rows:
        yield "r"
        yield from (f"{4 if row.is_equality else 1} {row.limit}" for row in rows)
    yield "b"
    for _, lower, upper, _ in columns:
        yield _range(lower, upper)
    heights = Counter(j for linear in jacobian for j in linear)
    yield f"k{max(n - 1, 0)}"
    yield from map(str, accumulate(heights[j] for j in range(n - 1)))
    for label, linear in (*((f"J{i}", linear) for i, linear in enumerate(jacobian)), ("G0", gradient)):
        if linear:
            yield f"{label} {len(linear)}"
            yield from (f"{j} {linear[j]}" for j in sorted(linear))


def _range(lower: float, upper: float) -> str:
    if lower == -math.inf:
        return "3" if upper == math.inf else f"1 {upper}"
    return f"2 {lower}" if upper == math.inf else f"4 {upper}" if lower == upper else f"0 {lower} {upper}"


def _is_linear(term: _Term) -> bool:
    return list(term.powers.values()) == [1.0]


def _linear_part(row: _Row, places: dict[int, int]) -> dict[int, float]:
    """It lists every variable of the row, with 0 for one that only the nonlinear part reads."""
    terms = [term for term in (*row.terms, *(row.exponent or ())) if term.coefficient]
    linear = {places[j]: 0.0 for term in terms for j in term.powers}
    for term in row.terms:
        if term.coefficient and _is_linear(term):
            linear[places[next(iter(term.powers))]] += term.coefficient
    return linear


def _nonlinear_part(row: _Row, places: dict[int, int]) -> list[str]:
    parts = [_product(term, places) for term in row.terms if term.coefficient and not _is_linear(term)]
    if row.exponent is not None:
        exponent = _sum([_product(term, places) for term in row.exponent if term.coefficient])
        parts.append([_MULTIPLY, f"n{row.exp_factor}", _EXP, *exponent])
    return _sum(parts)


def _sum(parts: Sequence[list[str]]) -> list[str]:
    head = [["n0"], [], [_ADD]][len(parts)] if len(parts) < 3 else [_SUM, str(len(parts))]
    return head + [line for part in parts for line in part]


def _product(term: _Term, places: dict[int, int]) -> list[str]:
    factors = [[f"n{term.coefficient}"]] if term.coefficient != 1 or not term.powers else []
    for j, power in term.powers.items():
        factors.append([f"v{places[j]}"] if power == 1 else [_POWER, f"v{places[j]}", f"n{power}"])
    return [_MULTIPLY] * (len(factors) - 1) + [line for factor in factors for line in factor]


def _distinct(names: Iterable[str]) -> list[str]:
    """One a line, and each once."""
    taken: dict[str, None] = {}
    for place, wanted in enumerate(names):
        name = " ".join("".join(c if c.isprintable() else " " for c in wanted).split()) or "unnamed"
        while name in taken:
            name += f"#{place}"
        taken[name] = None
    return list(taken)
