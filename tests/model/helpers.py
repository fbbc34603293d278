import numpy as np


def rows_of(program):
    """Each row as {((variable, power), ...): coefficient}."""
    exponents, names = program.exponents.toarray(), program.variable_names
    rows = [{} for _ in program.sizes]
    for row, coefficient, powers in zip(program.term_rows, program.coefficients, exponents, strict=True):
        rows[row][tuple((names[j], float(powers[j])) for j in np.flatnonzero(powers))] = float(coefficient)
    return rows


def coefficient(model, row=1, **given):
    """The coefficient of a row of one term."""
    (value,) = rows_of(model.crisp(**given))[row].values()
    return value
