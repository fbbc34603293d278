import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks import instances
from tests.model.helpers import rows_of
from ucgp import Model, ModelError, Parameter, Variable

RNG = np.random.default_rng(0)
VALUES = {"a": RNG.uniform(0.5, 2, (3, 4)), "b": RNG.uniform(0.5, 2, 4), "s": np.array(1.7)}
M = RNG.normal(size=(5, 4)) * (RNG.random((5, 4)) < 0.6)

CASES = [
    lambda a, b, s: a * b + s - 2 / b,
    lambda a, b, s: (a + b) * (b - s) * 3,
    lambda a, b, s: (a - b) ** 3,
    lambda a, b, s: (a + b) ** np.array([0, 1, 2, 3]),
    lambda a, b, s: b ** np.array([[0.5], [-1.5]]),
    lambda a, b, s: (a * s).sum(axis=0) - a.sum(axis=-1)[1] + a.sum((0, 1)),
    lambda a, b, s: (a + 1).prod(axis=0) + a.prod(axis=1)[:, None] + b.prod(),
    lambda a, b, s: a @ b,
    lambda a, b, s: b @ a.T,
    lambda a, b, s: a @ a.T,
    lambda a, b, s: M @ (b + s),
    lambda a, b, s: sp.csr_array(M) @ b,
    lambda a, b, s: b @ M.T,
    lambda a, b, s: a @ M.T,
    lambda a, b, s: M[0] @ b,
    lambda a, b, s: a[[2, 0, 0], 1:][::-1] * b[np.array([True, False, True, True])],
    lambda a, b, s: a.reshape(2, 6)[1] / b[-1],
    lambda a, b, s: np.arange(4) * b - np.ones(4) + np.sqrt(b) + np.sum(a),
    lambda a, b, s: sum(b) + a[:0].sum() + a[:0].prod(),
]


def signomial_value(expression, weights):
    gains = Variable("q") + Variable("r") - 2  # with two of them, the objective is compiled as it is
    program = Model((expression * weights).sum() + 1000 - gains).crisp()
    flat = {
        f"{n}[{','.join(map(str, i))}]" if i else n: v[i]
        for n, v in VALUES.items()
        for i in np.ndindex(v.shape)
    }
    return program.evaluate([flat.get(name, 1.0) for name in program.variable_names])[0] - 1000


@pytest.mark.parametrize("case", CASES)
def test_expressions_agree_with_numpy(case):
    expected = case(**VALUES)
    expression = case(**{name: Variable(name, value.shape) for name, value in VALUES.items()})
    weights = np.random.default_rng(1).uniform(1, 2, np.shape(expected))
    assert expression.shape == np.shape(expected)
    assert signomial_value(expression, weights) == pytest.approx((expected * weights).sum(), abs=1e-9)


def test_like_terms_merge_and_cancel():
    x, y = ucgp.variables("x y")
    assert (0.3 * y - 0.1 * y - 0.2 * y + x).n_terms == 1
    assert (1000.3 * y - 1000.1 * y - 0.2 * y).n_terms == 0
    assert (x**0.1 * x**0.2 - x**0.3).n_terms == 0
    assert ((x**0.1) ** 3 / x**0.3 - 1).n_terms == 0
    assert ((x + y) * (x - y)).n_terms == 2
    assert (0 * x + x * y - y * x).n_terms == 0
    assert (1e-30 * x + x * y + (1 + 1e-12) * y - y).n_terms == 3


def test_terms_cancel_once_parameters_are_put_in():
    x, y = ucgp.variables("x y")
    p, q, k = Parameter("p", 0.1), Parameter("q", 0.2), Parameter("k", 0)
    model = Model(x + 0.3 * y - p * y - q * y + k * x**3, [p + q <= 0.3, x >= 2])
    assert rows_of(model.crisp()) == [{(("x", 1),): 1}, {}, {(("x", -1),): 2}]
    assert len(rows_of(model.crisp(k=1, p=0))[0]) == 3


def test_recurrences_do_not_grow():
    x, y = ucgp.variables("x y")
    total, power = x + y, x * y
    for _ in range(200):
        total, power = total + total / 10, power * power / power
    assert (total.n_terms, repr(power)) == (2, "x*y")


def test_the_circuit_family_from_vector_expressions():
    gates = 50
    coefficients, exponents, sizes = instances.circuit(gates)
    x = Variable("x", exponents.shape[1])
    entries = exponents.tocoo()
    slots = np.arange(entries.nnz) - exponents.indptr[entries.row]
    columns, powers = np.zeros((len(coefficients), 3), int), np.zeros((len(coefficients), 3))
    columns[entries.row, slots], powers[entries.row, slots] = entries.col, entries.data
    owners = np.repeat(np.arange(len(sizes)), sizes)
    rows = sp.csr_array((coefficients, (owners, np.arange(len(owners))))) @ (x[columns] ** powers).prod(
        axis=1
    )
    program = Model(rows[0], [rows[1:] <= 1]).crisp()
    assert program.coefficients == pytest.approx(coefficients, rel=1e-15)
    assert (program.sizes == sizes).all() and (program.exponents != exponents).nnz == 0


def test_expressions_keep_their_identity_through_pickles():
    x = Variable("x")
    assert (pickle.loads(pickle.dumps(2 * x)) - x - x).n_terms == 0


X, W = Variable("x"), Variable("w", 3)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda: X * np.nan, "NaN"),
        (lambda: X + np.inf, "infinite"),
        (lambda: X + "2", "must be a number"),
        (lambda: X * 1j, "must be a number"),
        (lambda: W + np.ones(4), r"\(3,\) and \(4,\)"),
        (lambda: np.ones(4) >= W, "do not match"),
        (lambda: np.ones((2, 4)) @ W, "@"),
        (lambda: W[3], "wrong index"),
        (lambda: W.sum(axis=1), "no axis"),
        (lambda: X / (X - X), "division by zero"),
        (lambda: (-X) ** 0.5, "not positive"),
        (lambda: ucgp.log(-X - 1), "not positive"),
        (lambda: ucgp.log(0), "not positive"),
        (lambda: ucgp.exp(1000), "no finite value"),
        (lambda: (1e200 * X) * (1e200 * X), "too large"),
        (lambda: 1 <= X <= 2, "two constraints"),
        (lambda: X < 2, "not < or >"),
        (lambda: Model((W.sum() - X) ** 10_000).crisp(), "limit"),
        (lambda: Model((Variable("v", 60) - 1).prod()).crisp(), "limit"),
        (lambda: Variable("v", 10**5)[:, None] * Variable("u", 10**5), "limit"),
        (lambda: Variable("v", 10**12), "limit"),
        (lambda: Variable("v", -1), "shape"),
        (lambda: Variable("v", lower=3, upper=2), "variable v"),
        (lambda: Variable("v", 2, lower=[1, -1]), r"v\[1\]"),
        (lambda: Variable(""), "name"),
        (lambda: Parameter("lid", np.nan), "lid is NaN"),
        (lambda: ucgp.stack([X, W]), "cannot stack"),
        (lambda: Model(W), "must be a scalar"),
        (lambda: Model(X + Variable("x")), "named x"),
        (lambda: Model(X, maximize=X), "only one"),
        (lambda: Model(X, [X]), "no constraint"),
        (lambda: Model(X, x0={"y": 1}), "unknown variable 'y'"),
        (lambda: Model(X * Parameter("lid", 1)).crisp(lids=2), "did you mean 'lid'"),
        (lambda: Model(X * Parameter("lid", 1)).crisp(lid=[1, 2]), "lid has shape"),
        (lambda: Model(X / Parameter("lid", 1)).crisp(lid=0), "made of lid"),
        (lambda: Model(objectives={"f": X, "g": 1 / X}).crisp(), "no weight"),
        (lambda: Model(objectives={"f": X, "g": 1 / X}, weights={"f": -1, "g": 1}), "weight of f"),
        (lambda: Model(X).crisp(weights={"f": 1}), "unknown objective"),
    ],
)
def test_wrong_models_are_refused_by_name(wrong, words):
    with pytest.raises(ModelError, match=words):
        wrong()
