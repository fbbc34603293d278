"""What the check as written adds to a geometric sweep.

The same sweep runs with the check made once and several times. The difference gives the time of one check,
and `extra_info["added"]` is that time as a share of the sweep without it.
"""

import time

import numpy as np
import pytest

import ucgp
from benchmarks import instances
from benchmarks.test_model import box
from ucgp._core.run.runner import repeat_checks

LEVELS = np.linspace(0.01, 0.99, 100_000)
REPEATS, ROUNDS = 6, 15
MOST_ADDED = 0.15


def wing():
    """With its first coefficient, the fuselage's drag area, uncertain by a fifth."""
    coefficients, exponents, sizes = instances.wing()
    powers, x = exponents.toarray(), ucgp.Variable("x", exponents.shape[1])
    terms = [value * (x**row).prod() for value, row in zip(coefficients, powers, strict=True)]
    terms[sizes[0]] *= ucgp.uncertain.Linear(0.8, 1.2, name="fuselage")
    rows = [sum(terms[end - size : end]) for end, size in zip(np.cumsum(sizes), sizes, strict=True)]
    return ucgp.Model(rows[0], [row <= 1 for row in rows[1:]])


def seconds(model, checks):
    repeat_checks(checks)
    try:
        start = time.process_time()
        model.sweep(level=LEVELS, threads=1)
        return time.process_time() - start
    finally:
        repeat_checks(1)


@pytest.mark.benchmark(group="the check's share of a sweep over 100,000 levels")
@pytest.mark.parametrize("build", [box, wing])
def test_check_ucgp(benchmark, build):
    model = build()
    table = benchmark(model.sweep, level=LEVELS, threads=1)
    assert table.counts == {"optimal": len(LEVELS)}
    benchmark.extra_info["points"] = len(LEVELS)
    if not benchmark.disabled:
        once, often = np.min([(seconds(model, 1), seconds(model, REPEATS)) for _ in range(ROUNDS)], axis=0)
        check = (often - once) / (REPEATS - 1)
        benchmark.extra_info["added"] = added = check / (once - check)
        assert added <= MOST_ADDED
