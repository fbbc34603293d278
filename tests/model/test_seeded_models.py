"""Seeded expression trees, solved as models and evaluated again as plain numbers on a grid."""

from itertools import product

import numpy as np
import pytest

import ucgp
from ucgp import Model, ModelError, Parameter
from ucgp.uncertain import Linear, Triangular

LOW, HIGH = 0.3, 4.0
x, y = ucgp.variables("x y", lower=LOW, upper=HIGH)
SYMBOLS = {"x": x, "y": y, "p": Parameter("p", 1.5), "u": Linear(1, 3), "t": Triangular(0.5, 1, 2)}
GRID = dict(zip("xy", np.meshgrid(*[np.geomspace(LOW, HIGH, 41)] * 2), strict=True))

# The operands of each are positive, and so is its value.
POSITIVE = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: a**1.5 + b**-2,
    lambda a, b: np.sqrt(a + b),
    lambda a, b: np.maximum(a, b),
    lambda a, b: np.minimum(a, b),
    lambda a, b: np.log(1 + a) * b,
    lambda a, b: np.exp(a / (a + 2)) + b,
]


def tree(rng, leaves, depth):
    if not depth or rng.random() < 0.25:
        name, factor = rng.choice(list(leaves)), round(rng.uniform(0.5, 2), 1)
        return lambda values: factor * values[name]
    join, a, b = POSITIVE[rng.integers(len(POSITIVE))], *(tree(rng, leaves, depth - 1) for _ in "ab")
    return lambda values: join(a(values), b(values))


def difference(rng, leaves):
    a, b, c = (tree(rng, leaves, depth) for depth in (2, 1, 1))
    return lambda values: a(values) - values["p"] * b(values) + (values["p"] - 1) * c(values)


def faults(seed):
    """Each solve after the first may reuse a compiled pattern, although the signs of terms change."""
    rng = np.random.default_rng(seed)
    cost, row = difference(rng, "xy"), difference(rng, "xyxyut")
    model = Model(cost(SYMBOLS), [row(SYMBOLS) <= 1], variables=[x, y])
    for p, level in [(1.5, 0.9), (1.0, 0.6), (0.0, 0.9), (-0.5, 0.75), (2.5, 0.75)]:
        try:
            solution = model.solve(level, p=p)
        except ModelError as error:
            assert "cannot be shown to rise or to fall" in str(error)
            continue
        corners = list(product(*(SYMBOLS[name].inverse([1 - level, level]) for name in "ut")))
        at = [{**point, "p": p} for point in (GRID, solution.x)]
        on_grid, here = (
            np.max([row(v | {"u": u, "t": t}) + 0 * v["x"] for u, t in corners], axis=0) for v in at
        )
        best = cost(at[0])[on_grid <= 1].min(initial=np.inf)
        if solution.status.solved:
            if here > 1 + 1e-5 or solution.objective != pytest.approx(cost(at[1]), rel=1e-5, abs=1e-6):
                yield f"p={p}: the point gives {here} and {cost(at[1])}, not {solution.objective}"
            if solution.status == "optimal" and solution.objective > best + 1e-6 * (1 + abs(best)):
                yield f"p={p}: {solution.objective} is called optimal, but the grid has {best}"
        elif np.isfinite(best) or "infeasible" not in solution.status:
            yield f"p={p}: {solution.status}, and the grid has {best}"


@pytest.mark.parametrize("seed", range(40))
def test_a_solution_holds_in_plain_numbers(seed):
    assert list(faults(seed)) == []
