"""The tape against independent truth: distributions, values, slopes, integrals and guards."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

import ucgp
from ucgp import uncertain
from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import (
    FITTING,
    MISFIT,
    VALUELESS,
    apply_function,
    classify,
    evaluate,
    slopes,
    slots_behind,
)
from ucgp._core.tape.tape import LAWS, OPCODES
from ucgp.algebra.recorder import Recorder
from ucgp.algebra.symbols import SIGNED, Function, Input, Pick
from ucgp.algebra.terms import Terms

LOGISTIC = np.sqrt(3) / np.pi


def broken_line(values, beliefs):
    return lambda belief: np.interp(belief, beliefs, values)


# By name: the tape's law, its arguments, and its quantile function from elsewhere.
CASES = {
    "linear": ("linear", [2, 5], stats.uniform(2, 3).ppf),
    "zigzag": ("zigzag", [1, 2, 6], broken_line([1, 2, 6], [0, 0.5, 1])),
    "logistic": ("logistic", [9, 0.1], stats.logistic(9, 0.1 * LOGISTIC).ppf),
    "log_logistic": ("log_logistic", [0.5, 0.2], stats.fisk(1 / (0.2 * LOGISTIC), scale=np.exp(0.5)).ppf),
    "triangular": ("trapezoidal", [1, 2, 5], stats.triang(0.25, 1, 4).ppf),
    "trapezoidal": ("trapezoidal", [1, 2, 4, 6], stats.trapezoid(0.2, 0.6, 1, 5).ppf),
    "empirical": ("empirical", [1, 0.1, 2, 0.55, 4, 0.8], broken_line([1, 2, 4], [0.1, 0.55, 0.8])),
    "gaussian": ("gaussian", [3, 0.5], stats.norm(3, 0.5).ppf),
    "exponential": ("exponential", [1, 2], stats.expon(1, 2).ppf),
    "gamma": ("gamma", [2.5, 3], stats.gamma(2.5, scale=3).ppf),
    "chi_square": ("chi_square", [3], stats.chi2(3).ppf),
}
KINKS = [0.1, 1 / 7, 0.25, 0.5, 0.55, 5 / 7, 0.8]  # of any of them
BELIEFS = np.array([1e-6, 0.03, 0.2, 0.45, 0.6, 0.77, 0.9, 0.999])


def integral(function):
    return integrate.quad(function, 0, 1, points=KINKS, epsabs=0, epsrel=1e-10, limit=200)[0]


def law_function(opcode, law, *operands):
    return apply_function(OPCODES[opcode], LAWS[law], operands)


def instruction(recorder, opcode, arguments, law="linear"):
    function = Function(opcode, 1, arguments, SIGNED)
    function.opcode, function.law_code = OPCODES[opcode], LAWS[law]
    return recorder.add(function)


def with_input(values):
    recorder = Recorder([])
    return recorder, recorder.add_input("p", np.array(values, float))


def element(symbol, index):
    return Pick(symbol, np.array([index]))


@pytest.mark.parametrize("name", CASES)
def test_quantiles_and_means(name):
    law, arguments, quantile = CASES[name]
    assert law_function("soundness", law, *arguments) == 1
    found = law_function("quantile", law, *arguments, BELIEFS, 1 - BELIEFS)
    np.testing.assert_allclose(found, quantile(BELIEFS), rtol=1e-12)
    assert law_function("mean", law, *arguments) == pytest.approx(integral(quantile), rel=1e-9)


@pytest.mark.parametrize("tail", [1e-20, 1e-200])
@pytest.mark.parametrize(
    ("law", "arguments", "beyond"),
    [
        ("logistic", [0, 1], lambda x: 1 / (1 + mpmath.exp(x / LOGISTIC))),
        ("gaussian", [0, 1], lambda x: mpmath.ncdf(-x)),
        ("exponential", [0, 2], lambda x: mpmath.exp(-x / 2)),
        ("gamma", [2.5, 3], lambda x: mpmath.gammainc(2.5, x / 3, regularized=True)),
    ],
)
def test_an_upper_tail_is_exact_where_the_belief_rounds_to_one(law, arguments, beyond, tail):
    quantile = float(law_function("quantile", law, *arguments, 1.0, tail))
    assert float(beyond(quantile)) / tail == pytest.approx(1, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "arguments"),
    [
        ("linear", [2, 1]),
        ("zigzag", [1, 3, 2]),
        ("logistic", [0, -1]),
        ("gaussian", [np.nan, 1]),
        ("gamma", [-1, 1]),
        ("empirical", [1, 0.5, 2, 0.4]),
        ("empirical", [1, 0.5, 2, 1.1]),
    ],
)
def test_wrong_arguments_make_no_distribution(law, arguments):
    assert np.isnan(law_function("soundness", law, *arguments))


def assert_slopes_are_differences(recorder, source, result, values, rtol=1e-6):
    """`values` is the source's elements x points."""
    tape, count = recorder.tape, values.shape[1]
    points = Points(tape, {source.first: values}, count)
    found = slopes(points, [tape.slot(result)], [1.0], tape.slots_of(source.atoms()))
    for place, change in enumerate(1e-6 * np.eye(source.size)[:, :, None]):
        up, down = (recorder.evaluate(result.terms(), {source.first: values + s * change}) for s in (1, -1))
        np.testing.assert_allclose(found[place], (up - down)[0] / 2e-6, rtol=rtol, atol=1e-7)


@pytest.mark.parametrize("opcode", ["quantile", "mean"])
@pytest.mark.parametrize("name", CASES)
def test_slopes_by_a_law_s_arguments_and_the_belief(name, opcode):
    law, arguments, _ = CASES[name]
    recorder, p = with_input([*arguments, 0.5])
    *operands, belief = (element(p, index) for index in range(p.size))
    if opcode == "quantile":
        operands += [belief, Terms.constant(1.0) - belief.terms()]
    values = np.array([[*arguments, belief] for belief in BELIEFS[1:-1]]).T
    assert_slopes_are_differences(recorder, p, instruction(recorder, opcode, operands, law), values)


def test_a_gamma_sum_s_quantile_and_its_slopes():
    values = np.array([[1, 2, 1.5, 2, 2.5, 9], [0, 0.5, 3, 0.5, 1, 0.25]]).T  # weights alike, so shapes add
    recorder, p = with_input(values[:, 0])
    quantile = instruction(recorder, "gamma_quantile", [element(p, index) for index in range(6)])
    right = [1 + stats.gamma.ppf(0.9, 4, scale=2), stats.gamma.ppf(0.2, 4, scale=0.5)]
    np.testing.assert_allclose(recorder.evaluate(quantile.terms(), {p.first: values})[0], right, rtol=1e-11)
    assert_slopes_are_differences(recorder, p, quantile, values, rtol=1e-5)


FUNCTIONS = {  # with their numbers of operands
    "exp": (1, np.exp),
    "log": (1, np.log),
    "copy": (1, lambda a: a),
    "positive_part": (1, lambda a: np.maximum(a, 0)),
    "power": (2, lambda a, b: a**b),
    "maximum": (3, lambda *each: np.max(each, axis=0)),
    "minimum": (2, lambda *each: np.min(each, axis=0)),
}


@pytest.mark.parametrize("seed", range(12))
def test_values_and_slopes_of_nested_functions(seed):
    """At more points than a frame takes at once."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(0.5, 2, (3, 300))
    recorder, p = with_input(values[:, 0])
    atoms, numbers = list(p.atoms()), list(values)

    def random_sum():
        """1.1 + c * the latest result ** a * any earlier one ** b."""
        other, c, powers = rng.integers(len(atoms)), rng.uniform(0.1, 0.3), rng.choice([-0.5, 0.3, 0.5, 1], 2)
        terms = Terms([0, 2], [1.1, c], [0, 0, 2], [atoms[-1], atoms[other]], powers)
        return terms, 1.1 + c * numbers[-1] ** powers[0] * numbers[other] ** powers[1]

    for opcode in rng.permutation(list(FUNCTIONS))[:5]:
        arity, function = FUNCTIONS[opcode]
        arguments, operands = zip(*(random_sum() for _ in range(arity)), strict=True)
        result = instruction(recorder, opcode, arguments)
        atoms.append(result.first)
        numbers.append(function(*operands))
    found = recorder.evaluate(Terms.of_atoms(atoms), {p.first: values})
    np.testing.assert_allclose(found, numbers, rtol=1e-13)
    assert_slopes_are_differences(recorder, p, result, values)


def test_a_term_whose_factors_overflow_keeps_its_value():
    recorder, p = with_input([4e8, 5e8])
    ratio = Terms([0, 1], [3.0], [0, 2], p.atoms(), [40.0, -40.0])
    assert recorder.value_of(ratio) == pytest.approx([3 * 0.8**40], rel=1e-12)


def test_a_sum_that_cancels_in_decimals_is_zero():
    recorder, p = with_input([0.1, 0.2, 0.3])
    total, size = recorder.measure(p.terms().scaled([1, 1, -1]).with_starts([0, 3]), {})
    assert total == 0 and size == pytest.approx(0.6)


def test_guards_sort_the_points():
    recorder, p = with_input([2.0, 3.0, 1.0])
    recorder.tape.hold(p.atoms()[:1])
    recorder.tape.hold(p.atoms()[1:2], True)
    logarithm = instruction(recorder, "log", [element(p, 2)])
    values = np.array([[7.0, 3, 5], [-1, 3, 1], [-4, 3, 1], [0, 3, 1], [2, 3.5, 1], [2, 3, -1]]).T
    fits, signatures = classify(Points(recorder.tape, {p.first: values}, 6))
    assert list(fits) == [FITTING, MISFIT, MISFIT, MISFIT, MISFIT, VALUELESS]
    assert signatures[1] == signatures[2] and len(set(signatures[:5])) == 4
    assert list(slots_behind(recorder.tape, [recorder.tape.slot(logarithm)])) == [False, False, True, True]


UNCERTAIN = {
    "linear": uncertain.Linear,
    "zigzag": uncertain.Zigzag,
    "log_logistic": uncertain.Lognormal,
    "triangular": uncertain.Triangular,
    "trapezoidal": uncertain.Trapezoidal,
    "empirical": lambda *p: uncertain.Empirical(list(zip(p[::2], p[1::2], strict=True))),
}


@pytest.mark.parametrize("name", UNCERTAIN)
def test_an_expected_value_and_its_slope_are_integrals_over_the_belief(name):
    """The divisor is taken at the opposite belief."""
    _, arguments, quantile = CASES[name]
    (x,), top = ucgp.variables("x"), ucgp.Parameter("top", 3.0)
    coefficient = UNCERTAIN[name](*arguments) ** 1.5 / uncertain.Linear(1, top)
    solution = ucgp.Model(coefficient * x, [x >= 1]).solve()
    mean = integral(lambda belief: quantile(belief) ** 1.5 / (3 - 2 * belief))
    slope = integral(lambda belief: -(quantile(belief) ** 1.5) * (1 - belief) / (3 - 2 * belief) ** 2)
    assert solution.objective == pytest.approx(mean, rel=1e-8)
    assert solution.sensitivities["top"] == pytest.approx(3 * slope / mean, rel=1e-7)


@pytest.mark.parametrize("share", [0.1, 0.9, 0.999])
def test_an_expected_value_with_a_heavy_tail(share):
    """The integrand grows as the doubt to the power -share; at 1 the integral is infinite."""
    (x,), sigma = ucgp.variables("x"), ucgp.Parameter("sigma", share / (2 * LOGISTIC))
    model = ucgp.Model(uncertain.Lognormal(0, sigma) ** 2 * x, [x >= 1])
    assert model.solve().objective == pytest.approx(special.beta(1 + share, 1 - share), rel=1e-8)
    with pytest.raises(ucgp.ModelError, match="expected value"):
        model.solve(sigma=1 / (2 * LOGISTIC))


def one_point(tape):
    return Points(tape, {}, 1)


WRONG = {
    "slots past the end": lambda r, p: r.tape.values(1, 2),
    "a negative slot": lambda r, p: r.tape.hold_slots(-1, 1),
    "an atom of no symbol": lambda r, p: r.tape.hold([p.first + 2]),
    "a sum over no symbol": lambda r, p: evaluate(one_point(r.tape), Terms.of_atoms([99])),
    "a sum that is None": lambda r, p: r.tape.add_sums(None),
    "a symbol with no slot": lambda r, p: r.tape.slot(r.table.add(Input("q", np.ones(1)))),
    "a value of another size": lambda r, p: r.add_leaf(Input("q", np.ones(2)), np.ones(3)),
    "an element past the end": lambda r, p: instruction(r, "exp", [element(p, 2)]),
    "an argument of another size": lambda r, p: instruction(r, "exp", [p.terms()]),
    "too few elements": lambda r, p: Points(r.tape, {p.first: np.ones((1, 3))}, 3),
    "too few points": lambda r, p: Points(r.tape, {p.first: np.ones((2, 2))}, 3),
    "a slope of no slot": lambda r, p: slopes(one_point(r.tape), [2], [1.0], [0]),
    "a slope by no slot": lambda r, p: slopes(one_point(r.tape), [0], [1.0], [-1]),
    "too few weights": lambda r, p: slopes(one_point(r.tape), [0, 1], [1.0], [0]),
    "behind no slot": lambda r, p: slots_behind(r.tape, [2]),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_indices_are_refused(name):
    with pytest.raises((ValueError, LookupError, TypeError)):
        WRONG[name](*with_input([1.0, 2.0]))
