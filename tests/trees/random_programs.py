"""Seeded small programs with every kind of domain, and their minima by enumeration."""

import math
from typing import NamedTuple

import numpy as np

import ucgp

GRID = 41  # points of each continuous variable


class Case(NamedTuple):
    program: ucgp.Program
    values: list[np.ndarray]  # of each variable: all of them, or a grid
    is_enumerated: bool


def random_column(rng, continuous, signed):
    """Its domain, bounds and values, and whether it may be 0."""
    kinds = ["integer", "catalogue", "step"] + ["binary", "from zero", "signed", "signed list"] * signed
    kind = rng.choice(["positive"] + ["nonnegative", "real"] * signed if continuous else kinds)
    size = float(rng.choice([1, 1, 1e-3, 250]))
    if kind == "positive":
        return None, 0.2 * size, 4 * size, size * np.geomspace(0.2, 4, GRID), False
    if kind in ("nonnegative", "real"):
        low = -2 * size * (kind == "real")
        return "real" if low else None, low, 3 * size, np.linspace(low, 3 * size, GRID), True
    if kind in ("catalogue", "signed list"):
        values = size * np.unique(np.round(rng.uniform(0.3 if kind == "catalogue" else -3, 5, 5), 1))
        return values.tolist(), -np.inf if values[0] < 0 else 0, np.inf, values, 0 in values
    if kind == "step":
        return {"step": 0.1 * size}, 0.3 * size, 1.2 * size, 0.1 * size * np.arange(3, 13), False
    low, high = {"integer": (1, 7), "binary": (0, 1), "from zero": (0, 5), "signed": (-3, 3)}[kind]
    return "binary" if kind == "binary" else "integer", low, high, np.arange(low, high + 1.0), low <= 0


def random_case(seed, *, continuous=0, discrete=3, signed=True, convex=False):
    rng = np.random.default_rng(seed)
    columns = [random_column(rng, j < continuous, signed) for j in range(continuous + discrete)]
    domains, lower, upper, values, zero_allowed = zip(*columns, strict=True)
    sizes = rng.integers(1, 5, rng.integers(2, 5))
    powers = np.zeros((sizes.sum(), len(columns)))
    for j, column in enumerate(values):
        choices = [1, 1, 2, 3] if column[0] <= 0 else [1, 2, -1, -2, 0.5, -0.7, 1.6]
        if column[0] == 0:
            choices.append(0.5)
        powers[:, j] = rng.choice(choices, len(powers)) * (rng.random(len(powers)) < 0.5)
    typical = np.array([abs(column).mean() or 1 for column in values])
    coefficients = rng.uniform(0.1, 1, len(powers)) / np.prod(typical**powers, axis=1)
    if not convex:
        coefficients *= np.where(rng.random(len(powers)) < 0.35, -1, 1)
    coefficients[: sizes[0]] *= 10.0 ** rng.integers(-6, 7)
    program = ucgp.Program(
        coefficients,
        powers,
        sizes,
        lower=np.array(lower, float),
        upper=np.array(upper, float),
        zero_allowed=np.array(zero_allowed),
        domains={j: domain for j, domain in enumerate(domains) if domain is not None},
    )
    return Case(program, list(values), continuous == 0)


def row_values(program, axes):
    """Each row, over the grid that these values of the variables span."""
    grid = np.meshgrid(*axes, indexing="ij", sparse=True)
    terms = [
        coefficient * math.prod(x**power for x, power in zip(grid, powers, strict=True))
        for coefficient, powers in zip(program.coefficients, program.exponents.toarray(), strict=True)
    ]
    return np.add.reduceat(np.reshape(terms, (len(terms), -1)), np.cumsum(program.sizes) - program.sizes).T


def least_listed(case):
    """The least objective among the listed points that meet every row, or inf."""
    rows = row_values(case.program, case.values)
    return rows[(rows[:, 1:] <= 1).all(axis=1), 0].min(initial=np.inf)


def check_proof(case, result, gap):
    """The design meets the rows and domains, and no listed point beats its bound."""
    best = least_listed(case)
    if result.status == "infeasible":
        assert best == np.inf
        return
    assert result.status == "optimal"
    rows = row_values(case.program, result.x)[0]
    size = abs(case.program.term_values(result.x)[: case.program.sizes[0]]).sum()
    noise = 1e-7 * (size or abs(row_values(case.program, [v[-1] for v in case.values])[0, 0]))
    assert (rows[1:] <= 1 + 1e-6).all()
    assert abs(rows[0] - result.objective) <= noise
    for j, domain in case.program.domains.items():
        assert not domain.is_discrete or abs(case.values[j] - result.x[j]).min() <= 1e-12 * abs(result.x[j])
    assert result.bound <= best + noise
    assert result.objective - result.bound <= gap * abs(result.objective) + noise
    assert not case.is_enumerated or result.objective >= best - noise
