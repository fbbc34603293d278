"""Recurrences over many periods, which nest deeper than Python's stack."""

import pickle

import numpy as np
import pytest

import ucgp

PERIODS = 600


def recurrence():
    x = ucgp.Variable("x")
    stock = x
    for _ in range(PERIODS):
        stock = (stock + 1) * (x / 10 + 0.1)
    return ucgp.Model(stock + 1 / x)


def test_brackets_may_nest_deeply():
    best = 9 / (1 + np.sqrt(10))  # the stock tends to (x + 1) / (9 - x)
    solution = recurrence().solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx((best + 1) / (9 - best) + 1 / best, rel=1e-7)


def test_a_deeply_nested_model_pickles():
    model = recurrence()
    assert pickle.loads(pickle.dumps(model)).solve().objective == model.solve().objective


def test_uncertain_functions_that_nest_too_deeply_are_refused():
    x, step = ucgp.Variable("x"), ucgp.uncertain.Linear(0.1, 0.2, name="step")
    root = x
    for _ in range(PERIODS):
        root = ucgp.sqrt(root + step)
    with pytest.raises(ucgp.ModelError, match="nested too deeply"):
        ucgp.Model(1 / x, [root <= 9], level=0.9).solve()
