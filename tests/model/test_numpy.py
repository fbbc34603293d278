"""A call on expressions has the value of the same call on numbers, or is refused."""

import functools
import inspect
import operator
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.special

import ucgp
from ucgp import Constraint, Expression, Model, ModelError, Variable
from ucgp.expressions.protocols import EQUIVALENTS

RNG = np.random.default_rng(0)
SHAPES = {"s": (), "u": (3,), "v": (3,), "m": (3, 3), "r": (2, 3), "t": (2, 3, 3), "e": (0,), "f": (0, 3)}
VALUES = {name: RNG.uniform(0.5, 2, shape) for name, shape in SHAPES.items()}
VARIABLES = {name: Variable(name, shape) for name, shape in SHAPES.items()}
A, W = np.array([[1, 0, -2], [0.5, 3, 0], [0, -1, 4]]), np.array([0.5, 2, 1.25])
POINT = Model(
    sum((x / VALUES[name] + VALUES[name] / x).sum() for name, x in VARIABLES.items()),
    [x == VALUES[name] for name, x in VARIABLES.items()],
)


@pytest.fixture(scope="module")
def value_of():
    solution = POINT.solve()

    def value(result):
        if isinstance(result, Expression):
            return solution[result]
        if isinstance(result, Constraint):
            compare = {"<=": operator.le, ">=": operator.ge, "==": np.isclose}[result.relation]
            return compare(value(result.left), value(result.right))
        if isinstance(result, list | tuple):
            return [value(each) for each in result]
        if hasattr(result, "to_numpy"):
            result = result.to_numpy()
        if isinstance(result, np.ndarray) and result.dtype == object:
            return solution[ucgp.stack([result])[0]]
        return result.toarray() if sp.issparse(result) else result

    return value


def agree(got, want):
    if isinstance(want, list | tuple):
        return len(got) == len(want) and all(map(agree, got, want))
    want = want.toarray() if sp.issparse(want) else want
    return np.shape(got) == np.shape(want) and np.allclose(got, want, rtol=1e-6, atol=1e-7)


TAKEN = """
np.cumsum(u); np.cumsum(r); np.cumsum(t, 1); np.cumsum(s); (r - 1).cumsum(axis=-2); np.add.accumulate(r)
np.cumprod(u); np.cumprod(r + s, axis=1); r.cumprod(); np.multiply.accumulate(r); np.diff(r); np.diff(t, 2, 1)
np.outer(u, W); np.outer(W, r); np.subtract.outer(u, r); np.inner(r, m); np.dot(A, u); np.dot(s, A); u.dot(v)
np.hypot(u - 1, v); np.hypot(3, s); np.log2(u); np.log10(u + v); np.log1p(r); np.exp2(u); np.expm1(u)
np.linalg.norm(u - W); np.linalg.norm(t); np.linalg.norm(r, axis=0); np.linalg.norm(u - v, 1)
np.linalg.norm(u - 1, np.inf); np.linalg.norm(u - 1, 3); np.linalg.norm(u - 1, 4); np.linalg.norm(r - 1, 1)
np.linalg.norm(r - 1, np.inf); np.linalg.norm(r, "fro"); np.linalg.norm(t, 1, (2, 0), True)
np.amax(r); np.amin(r, 1); t.max((0, 2)); np.max(t, axis=-1, keepdims=True); np.maximum.reduce(r)
r.sum(keepdims=True); t.sum((0, -1), keepdims=True); np.prod(t, 1, keepdims=True); r.mean(0); np.add.reduce(r)
np.mean(r, axis=1, keepdims=True); np.average(r, 1, W); np.average(A, 0, u); np.average(u, weights=v)
np.clip(u, 1, 1.5); np.clip(u, 1, np.inf); np.clip(W, None, s); np.where(W > 1, u, 0); np.where(A > 0, s, u)
np.trace(m, 1); np.diag(u, -1); np.diag(m); np.tril(m); np.tile(u, (2, 2)); np.repeat(r, [2, 1], 0)
np.transpose(t, (1, 0, 2)); np.ravel(r, "F"); np.roll(r, 1, 1); np.split(u, [1]); np.broadcast_to(u, (2, 3))
np.append(u, 1); np.concatenate([u, W, e]); np.concatenate(r); np.stack([u, W], 1); np.column_stack([u, m])
A.dot(u); A.dot(m); W.dot(u); np.sum([u, v]); np.sum([u, W], axis=0); np.prod([u, v]); np.mean([u, v], 1)
np.array([u, v]).T; np.array([s, 2 * s, 1]) @ A; np.sqrt(np.array([u, v])); np.log10(np.asarray(u))
np.linalg.norm([s, 1 - s]); np.hypot(np.asarray(u), W); np.cumsum([s, s]); np.array([u, v]) * r
ucgp_stack(A @ np.asarray(u)) <= W; np.array([u[0], u[1], 1]) >= v; np.ma.array(W) * u; np.ma.array(A) @ u
sp.csr_matrix(A) * u; u * sp.csc_matrix(A); sp.coo_matrix(A) * m; r * sp.csr_matrix(A)
sp.csr_array(A) * u; m * sp.csr_array(A); sp.csr_array(A) @ m; r @ sp.lil_array(A); sp.csr_array(A).dot(u)
sp.csr_matrix(A) * s; A.dot(u) <= W; W <= A @ np.array(list(u)); np.array([s, 1]) >= 1; np.asarray(u) == W
np.asarray(m) <= np.asarray(v); np.asarray(u) <= [1, np.inf, 2]; 1 >= np.asarray(r); np.asarray(u) == list(v)
sp.csr_array(A) + m; np.matrix(A) @ m; np.matrix(A) * s; np.multiply(np.matrix(A), m); A @ t; t @ A
e.sum(); e.prod(); f.sum(0); f.prod(1); f @ u; f.T @ e; e @ e; A[:0] @ u; A[:, :0] @ e; A[:, :0] @ f; f * u
np.cumsum(f, 0); np.cumsum(f, 1); np.cumprod(e); np.max(f, 1); np.mean(f, 1); np.outer(e, u); np.diff(e)
np.sqrt(e + 1); np.exp(e); np.log(f); abs(e); np.maximum(e, 1); 1 / (e + s); e ** s; np.linalg.norm(e)
"""
WITH_PANDAS = """
column * u; u / column; column.dot(u); column @ u; frame @ u; frame.dot(m); frame * u; u @ frame; frame + m
pd.Series(list(u)) * v; pd.Series(list(u)).sum(); (column * pd.Series(list(u))).cumsum(); v <= frame @ u
ucgp_stack(frame @ m); ucgp_stack(frame @ u) <= W
"""


def calls(text):
    return [call.strip() for line in text.strip().splitlines() for call in line.split(";")]


def both(call, **names):
    names |= {"np": np, "sp": sp, "A": A, "W": W}
    numbers = VALUES | {"s": float(VALUES["s"]), "ucgp_stack": np.asarray}
    return eval(call, names | VARIABLES | {"ucgp_stack": ucgp.stack}), eval(call, names | numbers)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("call", calls(TAKEN))
def test_these_calls_are_taken(call, value_of):
    got, want = both(call)
    assert agree(value_of(got), want)


@pytest.mark.parametrize("call", calls(WITH_PANDAS))
def test_these_calls_of_pandas_are_taken(call, value_of):
    pd = pytest.importorskip("pandas")
    got, want = both(call, pd=pd, column=pd.Series(W), frame=pd.DataFrame(A))
    assert agree(value_of(got), np.asarray(want))


ARGUMENTS = calls("""
s,; u,; m,; r, 0; t, 1; u, 2; [u, v],; [u, v], 1; [s, s],; u, v; W, u; s, u; A, u; u, A; A, m; r, m; A, s
u, 1, 1.5; W > 1, u, v
""")
# They act on files, on the process or on their arguments, or deal in types, labels, text, chance or
# unset memory.
NOT_ARITHMETIC = (
    "save load from gen mem set get show info test print empty put place copyto fill resize to_ dump tofile "
    "tobytes tostring is can_ result_type min_scalar common_type promote may_share shares array2 array_repr "
    "array_str format base_repr binary_repr type nested iterable require datetime busday deprecate disp "
    "lookfor source who add_ safe_eval byte view sort partition item obj2 sctype find_common maximum_sctype "
    "plot hist boxplot pop insert update eval query reindex clump flatnotmasked notmasked default_fill "
    "common_fill clarkson"
)


def callables(owner):
    skipped = tuple(NOT_ARITHMETIC.split())
    for name in dir(owner):
        if name[0] != "_" and (not name.startswith(skipped) or name == "insert" * (owner is np)):
            item = getattr(owner, name, None)
            if callable(item) and not inspect.isclass(item):
                yield name, item


def outcome(function, arguments, values):
    try:
        return function(*eval(f"({arguments})", {"A": A.copy(), "W": W.copy()} | values))
    except Exception:
        return None


def disagreements(functions, value_of, arguments=ARGUMENTS):
    wrong, taken = [], 0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for name, function in functions:
            for each in arguments:
                if (got := outcome(function, each, VARIABLES)) is None or got is NotImplemented:
                    continue
                want = outcome(function, each, {key: value.copy()[()] for key, value in VALUES.items()})
                if (
                    isinstance(want, np.ndarray | np.number | float | list | tuple)
                    or sp.issparse(want)
                    or hasattr(want, "iloc")
                ):
                    taken += 1
                    if isinstance(want, np.matrix) and name.endswith("matmul") and got.ndim == 1:
                        want = want.A1  # a matrix cannot be a vector
                    with suppress(ModelError):  # an array of objects may be refused only when it is used
                        wrong += [f"{name}({each})"] * (not agree(value_of(got), want))
    assert taken
    return wrong


@pytest.mark.parametrize(
    "modules", [(np, np.linalg), (np.ma,), (scipy.linalg, scipy.special)], ids=["numpy", "masked", "scipy"]
)
def test_no_function_gives_another_value(modules, value_of):
    functions = [each for module in modules for each in callables(module)]
    functions = [each for each in functions if each[0] != "ids"]  # it gives addresses in memory
    if np.ma in modules:  # on objects, these are Python's `and` and `or`, which never ask the second operand
        functions = [each for each in functions if each[0] not in ("logical_and", "logical_or")]
    assert disagreements(functions, value_of) == []


def test_no_method_of_a_ufunc_gives_another_value(value_of):
    ufuncs = [each for each in EQUIVALENTS if isinstance(each, np.ufunc)]
    methods = [
        (f"{f.__name__}.{name}", getattr(f, name))
        for f in ufuncs
        for name in ("reduce", "accumulate", "outer")
        if (f, name) != (np.power, "reduce")  # with AVX-512, NumPy's own is wrong on rows of floats
    ]
    assert disagreements(methods, value_of) == []
    tower = np.power.reduce([VARIABLES["u"], VARIABLES["v"]], 1)
    assert agree(value_of(tower), [functools.reduce(pow, VALUES[name]) for name in "uv"])


def test_no_method_of_an_expression_gives_another_value(value_of):
    methods = [
        (name, lambda first, *rest, name=name: getattr(first, name)(*rest))
        for name, _ in callables(Expression)
    ]
    assert disagreements(methods, value_of) == []


OPERATORS = [
    operator.add,
    operator.sub,
    operator.mul,
    operator.truediv,
    operator.pow,
    operator.matmul,
    operator.le,
]


@pytest.mark.parametrize(
    "kind", ["array", "matrix", "masked", "csr_matrix", "coo_array", "dia_array", "Series", "DataFrame"]
)
def test_no_method_or_operator_of_an_array_gives_another_value(kind, value_of):
    if kind in ("Series", "DataFrame"):
        make = getattr(pytest.importorskip("pandas"), kind)
    else:
        make = {"array": np.array, "matrix": np.asmatrix, "masked": np.ma.array}.get(kind) or getattr(
            sp, kind
        )
    data = W if kind == "Series" else A + 2.5
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        names = [name for name, _ in callables(make(data))]
    methods = [(name, lambda *rest, name=name: getattr(make(data.copy()), name)(*rest)) for name in names]
    methods += [(f.__name__, lambda other, f=f: f(make(data), other)) for f in OPERATORS]
    methods += [(f"reflected {f.__name__}", lambda other, f=f: f(other, make(data))) for f in OPERATORS]
    assert disagreements(methods, value_of, ["s,", "u,", "m,"]) == []


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("call", "advice"),
    [
        ("np.less_equal(A.dot(u), W)", r"ucgp\.stack\(array\) <= b"),
        ("0 <= A.dot(u) <= W", "two constraints"),
        ("(A.dot(u) <= W) and 1", "neither true nor false"),
        ("np.asarray(u) != W", "neither true nor false"),
        ("np.asarray(u) < W", "not < or >"),
        ("1.0 in np.asarray(u)", "neither true nor false"),
        ("np.where(np.asarray(u) <= W, 1, 2)", "neither true nor false"),
        ("np.matrix(A) * u", "write @"),
        ("np.add(W, u, out=W.copy())", r"not a \+= x"),
        ("np.sum(u, where=W > 1)", "leave out where"),
        ("np.linalg.norm(m, 2)", "'fro', 1 or inf"),
        ("np.max(e)", "at least one"),
        ("np.mean(e)", "no mean"),
        ("np.cumsum(u, 1)", "axis"),
        ("np.roll(u, s)", "only as its data"),
        ("(u * ucgp.random.Normal(1, 1)).mean()", "expected_value"),
    ],
)
def test_a_refusal_says_what_to_write(call, advice):
    with pytest.raises(ModelError, match=advice):
        eval(call, {"np": np, "ucgp": ucgp, "A": A, "W": W} | VARIABLES)


@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (lambda x: np.cumsum(x) <= [1, 9, 7], 9),
        (lambda x: np.linalg.norm(x) <= 12**0.5, 8),
        (lambda x: np.linalg.norm(x, 1) <= 6, 8),
        (lambda x: np.linalg.norm(x, np.inf) <= 2, 8),
        (lambda x: np.hypot(x, 4) <= 5, 27),
        (lambda x: np.outer(x, x) <= 4, 8),
    ],
)
def test_what_is_geometric_is_proved(rule, best):
    x = Variable("x", 3)
    solution = Model(maximize=x.prod(), constraints=[rule(x)]).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best))


def test_arrays_of_length_0_take_part_in_a_model():
    x, none, price = Variable("x"), Variable("none", 0, upper=[]), ucgp.Parameter("price", [])
    need = ucgp.random.Normal(np.ones(0), 1, name="need")
    model = Model(
        x + 4 / x + price @ none, {"empty": none >= need, "also": np.zeros((0, 0)) @ none == 1}, level=0.9
    )
    solution = model.solve(price=[])
    assert (solution.objective, solution["none"].shape) == (pytest.approx(4), (0,))
    assert "optimal" in str(solution)
    assert model.sweep(level=[0.6, 0.7]).objective == pytest.approx([4, 4])


def test_a_nan_is_named_by_its_place():
    pd = pytest.importorskip("pandas")
    holed, u = np.where(A == -2, np.nan, A), VARIABLES["u"]
    for call, place in [
        (lambda: ucgp.random.Normal(holed[0], 1, name="demand"), r"demand.mean.* NaN at \[2\]"),
        (lambda: ucgp.Parameter("cost", holed), r"cost is NaN at \[0,2\]"),
        (lambda: Variable("x", 3, upper=[np.inf, None, 1]), r"NaN at \[1\]"),
        (lambda: holed @ u, r"NaN at \[0,2\]"),
        (lambda: u @ holed, r"NaN at \[0,2\]"),
        (lambda: sp.csr_array(holed) @ u, r"NaN at \[0,2\]"),
        (lambda: np.ma.masked_invalid(holed) @ u, r"masked.* at \[0,2\]"),
        (lambda: u * pd.Series(holed[0], ["tin", "lead", "zinc"]), r"NaN at \[2\] \(zinc\)"),
        (lambda: u * pd.Series([1, None, 2], dtype="Float64"), r"NaN at \[1\]"),
        (lambda: ucgp.chance(u <= 1, [0.5, 90, 0.5]), r"not 90 at \[1\]"),
    ]:
        with pytest.raises(ModelError, match=place):
            call()


@pytest.mark.parametrize(
    "call",
    calls("""
    ones @ x; x @ ones; x * ones
    ucgp.Parameter("p", ones); x + [[1.0] * n] * n; x[0] + range(n * n)
    x * sp.eye_array(n); np.outer(x, x); np.cumsum(x); np.cumprod(x)
    np.tile(x, n); np.repeat(x, n); np.diag(x)
    np.broadcast_to(x, (n, n)); np.concatenate([x] * n); ucgp.stack([x] * n); np.where(ones, x, 1)
    x.sum() * np.ones(n); x.sum()[None][np.zeros(n, int)]; x[np.broadcast_to(0, (n, n))]
    """),
)
def test_a_size_past_the_limit_is_refused_before_its_memory_is_taken(call):
    n = 20_000
    names = {
        "np": np,
        "sp": sp,
        "ucgp": ucgp,
        "n": n,
        "x": Variable("x", n),
        "ones": np.broadcast_to(1.0, (n, n)),
    }
    tracemalloc.start()
    try:
        with pytest.raises(ModelError, match=r"^the expression would expand past the limit"):
            eval(call, names)
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


def test_other_arrays_compare_as_before_beside_arrays_of_expressions():
    np.asarray(VARIABLES["u"])
    assert (np.array([1, "a"], object) == np.array([1, 2], object)).tolist() == [True, False]
    assert (np.arange(3.0) <= 1).tolist() == [True, True, False]
    with pytest.raises(TypeError, match="not supported"):
        np.array([None]) <= 1  # noqa: B015
