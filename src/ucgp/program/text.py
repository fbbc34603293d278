"""Programs written out for people."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ucgp.program.arrays import ProgramArrays
from ucgp.program.notation import product_text, sum_text

MOST_LINES = 200  # a few screens


def variable_name(program: ProgramArrays, index: int) -> str:
    return f"x[{index}]" if program.variable_names is None else program.variable_names[index]


def row_name(program: ProgramArrays, index: int) -> str:
    return f"row {index}" if program.row_names is None else program.row_names[index]


def some_lines(lines: Iterable[str]) -> list[str]:
    shown = list(islice(lines, MOST_LINES + 1))
    return [*shown[:MOST_LINES], "  ..."] if len(shown) > MOST_LINES else shown


def _term_text(program: ProgramArrays, term: int, sign: float = 1.0) -> str:
    data, indices, indptr, _, _ = program.compressed_exponents
    entries = slice(indptr[term], indptr[term + 1])
    factors = [
        variable_name(program, j) + ("" if power == 1 else f"^{power:.6g}")
        for j, power in zip(indices[entries].tolist(), data[entries].tolist(), strict=True)
    ]
    return product_text(sign * float(program.coefficients[term]), factors)


def _terms_text(program: ProgramArrays, terms: range) -> str:
    return sum_text(_term_text(program, term) for term in terms if program.coefficients[term])


def _row_text(program: ProgramArrays, row: int, terms: range) -> str:
    equality = bool(program.equalities[row])
    if function := program.functions.get(row):
        coefficients = program.coefficients[terms.start : terms.stop]
        return function.text(
            row, coefficients, equality, lambda at, sign: _term_text(program, terms[at], sign)
        )
    return _terms_text(program, terms) + (f" {'==' if equality else '<='} 1" if row else "")


def _constraint_lines(program: ProgramArrays) -> Iterator[str]:
    ends = np.cumsum(program.sizes).tolist()
    for row in range(1, program.n_rows):
        yield f"  {row_name(program, row)}: {_row_text(program, row, range(ends[row - 1], ends[row]))}"
    has_lower = (program.lower != 0) & np.isfinite(program.lower)
    for j in np.flatnonzero(has_lower | np.isfinite(program.upper)).tolist():
        low = f"{program.lower[j]:.6g} <= " if has_lower[j] else ""
        high = f" <= {program.upper[j]:.6g}" if np.isfinite(program.upper[j]) else ""
        yield f"  {low}{variable_name(program, j)}{high}"
    for j, domain in sorted(program.domains.items()):
        yield f"  {variable_name(program, j)} is {domain}"


def program_text(program: ProgramArrays) -> str:
    constraints = some_lines(_constraint_lines(program))
    objective = f"minimize {_row_text(program, 0, range(program.sizes[0]))}"
    return "\n".join([objective, *(["subject to", *constraints] if constraints else [])])
