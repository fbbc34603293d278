"""`ucgp.load` of .nl files: what they may hold, what is refused, and damaged ones."""

import math
import random

import pytest

import ucgp
from tests.ampl.files import BOX, BOX_COST, header, n, objective_only, op, v, written
from ucgp.files import limits
from ucgp.files.nl.reader import read_nl

FORMS = ["text", "binary", "big-endian"]
FREE = ("3",)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.nl"


def loaded(path, data):
    path.write_bytes(data)
    return ucgp.load(path)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_closed_form(path, form):
    solution = loaded(path, written(*BOX, form)).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(BOX_COST, rel=1e-7))
    assert list(solution.x) == ["v0", "v1", "v2"] and solution.tight == ["c0.lower", "c1"]


@pytest.mark.parametrize("form", FORMS)
def test_scip_reads_the_samples_as_the_same_model(path, form):
    """So the binary samples are not merely what ucgp's own reader expects."""
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    path.write_bytes(written(*BOX, form))
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-4)
    model.optimize()
    assert model.getObjVal() == pytest.approx(BOX_COST, rel=1e-3)


def test_windows_line_ends_comments_and_blank_lines(path):
    text = written(*BOX).replace(b"\n", b"\t# a comment\r\n").replace(b"\nr", b"\n\nr") + b"\r\n"
    assert loaded(path, b"\xef\xbb\xbf" + text).solve().objective == pytest.approx(BOX_COST)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (op(1, v(0), v(1)), -1),
        (op(3, v(0), v(1)), 2 / 3),
        (op(5, v(0), v(1)), 8),
        (op(5, n(3), v(0)), 9),
        (op(6, v(1), v(0)), 1),
        (op(6, v(0), v(1)), 0),
        (op(11, v(0), v(1), n(7)), 2),
        (op(12, v(0), v(1), n(1)), 3),
        (op(15, op(1, v(0), v(1))), 1),
        (op(16, v(0)), -2),
        (op(39, v(1)), 3**0.5),
        (op(42, v(0)), math.log10(2)),
        (op(43, v(1)), math.log(3)),
        (op(44, v(0)), math.exp(2)),
        (op(54, v(0), v(1), v(0)), 7),
        (op(76, v(0), n(3)), 8),
        (op(77, op(0, v(0), v(1))), 25),
        (op(78, n(2), v(1)), 8),
        (op(2, op(0, v(0), op(0, v(1), n(1))), op(2, op(2, v(0), v(1)), n(-1))), -36),
    ],
)
def test_each_operator(path, expression, value):
    narrow = [("0", at, at * (1 + 1e-9)) for at in (2.0, 3.0)]
    for bounds in (narrow, [("4", 2.0), ("4", 3.0)]):
        solution = loaded(path, written(*objective_only(expression, bounds))).solve()
        assert solution.objective == pytest.approx(value, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("nonlinear", "discrete", "read", "integers"),
    [
        ((3, 5, 2), (1, 1, 1, 1, 1), 5, [1, 2, 4, 6, 7]),
        ((4, 2, 2), (0, 1, 0, 2, 0), 4, [2, 3, 7]),
        ((2, 3, 1), (0, 0, 0, 1, 1), 4, [1, 3]),  # as JuMP counts: 1 in both, 1 in rows, 2 in the objective
        ((3, 2, 1), (0, 0, 0, 1, 1), 4, [1, 3]),
    ],
)
def test_the_places_of_integers(path, nonlinear, discrete, read, integers):
    total = op(54, *map(v, range(read)))
    path.write_bytes(written(*objective_only(total, [FREE] * 8, nonlinear=nonlinear, discrete=discrete)))
    assert [j for j, column in enumerate(read_nl(path).columns) if column.is_integer] == integers


@pytest.mark.parametrize(
    ("bound", "is_integer", "target", "nearest"),
    [
        (FREE, False, -2.6, -2.6),
        (("1", -3.0), False, 1, -3),
        (("2", 0.0), False, -1, 0),
        (("4", 0.0), False, 1, 0),
        (("4", -2.0), True, 1, -2),
        (("0", -9.0, 9.0), True, -2.6, -3),
        (("2", 0.0), True, 0.4, 0),
        (("0", 0.5, 0.3 / 0.1), True, 7, 3),
        (("0", -0.5, 0.5), True, 7, 0),
    ],
)
def test_bounds_of_every_sign(path, bound, is_integer, target, nearest):
    distance = op(0, n(1), op(77, op(1, v(0), n(target))))
    file = objective_only(distance, [bound], discrete=(0, 0, int(is_integer), 0, 0))
    solution = loaded(path, written(*file)).solve()
    assert solution.status.solved and solution["v0"] == pytest.approx(nearest, abs=1e-3)


@pytest.mark.parametrize(("bound", "is_integer"), [((3.0, 2.0), 0), ((3.0, -2.0), 0), ((1.2, 1.8), 1)])
def test_bounds_that_leave_no_value_are_infeasible(path, bound, is_integer):
    file = objective_only(v(0), [("0", *bound)], discrete=(0, 0, is_integer, 0, 0))
    assert loaded(path, written(*file)).solve().status == "infeasible"


def test_a_row_keeps_a_free_variable_positive_and_the_model_geometric(path):
    records = [
        ("C", 0),
        *n(0),
        ("O", 0, 0),
        *op(0, v(0), op(3, n(4), v(0))),
        ("r",),
        ("1", -1.0),
        ("b",),
        FREE,
    ]
    assert loaded(path, written(header(1, 1, 1), [*records, ("J", 0, 1), (0, -2.0)])).crisp().is_geometric


def test_a_divisor_is_not_zero_even_where_it_cancels(path):
    cost = op(0, v(0), op(3, v(0), op(2, n(2), v(0))))
    solution = loaded(path, written(*objective_only(cost, [("2", 0.0)]))).solve()
    assert solution.status != "optimal" and solution["v0"] > 0


def test_names_come_from_the_files_beside_it(path):
    path.with_suffix(".col").write_text("length\nwidth['a b']\nθ\n", "utf-8")
    path.with_suffix(".row").write_text("volume\r\nvolume.lower\r\ncost\r\n")
    model = loaded(path, written(*BOX))
    assert list(model.variables) == ["length", "width['a b']", "θ"]
    assert list(model.constraints) == ["volume.lower'", "volume.upper", "volume.lower"]
    path.with_suffix(".col").write_text("of\nanother\n")
    assert list(ucgp.load(path).variables) == ["v0", "v1", "v2"]
    with pytest.raises(ucgp.ModelError, match=r"plan\.col: expected 3 different names"):
        loaded(path, written(*BOX).replace(b" 0 0\n 1 0 0 0 0", b" 6 6\n 1 0 0 0 0"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"C0\no2", b"C0\no41", r"line 3\d: ucgp lacks the operator sin; .* \(in 'c0'\)"),
        (b"C0\no2", b"C0\no35", "lacks the operator if-then-else"),
        (b"C0\no2", b"C0\no99", "no operator 99"),
        (b"S4 1 scale", b"F0 1 -1 bessel", "imported function 'bessel'"),
        (b"scale", b"sosno", "special ordered sets"),
        (b"\n1 1.0\nV", b"\n5 1 1\nV", "complementarity"),
        (b" 3 2 1 0 0\n", b" 3 2 1 0 0 1\n", "logical constraints"),
        (b" 3 2 1 0 0\n", b" 3000000 2 1 0 0\n", "limit of 2,000,000"),
        (b" 3 2 1 0 0\n", b" 1000000 2 1 0 0\n", "cut short"),
        (b" 3 2 1 0 0\n", b" 3 -2 1\n", "line 2: expected 3 counts"),
        (b"g3 1 1 0", b"variables = []", "no .nl file"),
        (b"n1.375", b"nnan", "finite number"),
        (b"n1.375", b"n1,375", "expected a number, not '1,375'"),
        (b"n1.375", b"v3", "v3 is used before it is given"),
        (b"n1.375", b"v4", "no variable 4"),
        (b"C1", b"C0", "c0 is given twice"),
        (b"0 0.1 99.0", b"0 inf 99.0", "no number lies between"),
        (b"C1\nn0.0", b"C1\no43\nn-1", "c1: cannot take the logarithm"),
    ],
)
def test_a_refusal_names_its_cause(path, old, new, message):
    assert written(*BOX).count(old) == 1
    with pytest.raises(ucgp.ModelError, match=rf"plan\.nl: .*{message}"):
        loaded(path, written(*BOX).replace(old, new))


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_file_cut_at_any_byte_is_refused(path, form):
    data = written(*BOX, form)
    for length in range(len(data)):
        with pytest.raises(ucgp.ModelError, match="cut short" if length else "empty"):
            loaded(path, data[:length])


def test_long_chains_are_read_and_deep_nesting_is_refused(path):
    count = 20 * limits.NL_NESTING
    chain = [("o", 2)] * (count - 1) + [record for j in range(count) for record in v(j % 2)]
    assert loaded(path, written(*objective_only(chain, [("2", 1.0)] * 2))).solve().objective == pytest.approx(
        1
    )
    with pytest.raises(ucgp.ModelError, match="nested deeper"):
        loaded(path, written(*objective_only([("o", 39)] * 100_000 + v(0), [FREE])))


def recurrence(step, length):
    records = [record for k in range(1, length + 1) for record in [("V", k, 0, 0), *step(v(k - 1))]]
    head, rest = objective_only(v(length), [("2", 1.0)], common=length)
    return written(head, records + rest)


def test_common_expressions_that_double_at_each_step_stay_small(path):
    assert loaded(path, recurrence(lambda last: op(0, last, last), 80)).solve().objective == pytest.approx(
        2**80
    )
    with pytest.raises(ucgp.ModelError, match="nested deeper"):
        loaded(path, recurrence(lambda last: op(39, op(0, last, n(1))), 5000))


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other, length = rng.randrange(len(data)), rng.randrange(len(data)), rng.randrange(1, 12)
        match rng.randrange(5):
            case 0:
                data[at] = rng.randrange(256)
            case 1:
                data[at] = rng.choice(b"0123456789-.\n ovn")
            case 2:
                del data[at : at + length]
            case 3:
                data[at:at] = data[other : other + length]
            case 4:
                data[at:at] = rng.choice(
                    [b"9" * 30, b"e999", b"e-320", b"\xff\xff\xff\x7f", b"o54\n99999999\n"]
                )
    return bytes(data)


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_damaged_file_gives_a_model_or_a_short_error(path, form):
    rng, data, models = random.Random(0), written(*BOX, form), 0
    for _ in range(1000):
        try:
            loaded(path, mutated(data, rng))
            models += 1
        except ucgp.ModelError as error:
            assert len(str(error)) < len(str(path)) + 300 and str(error).isprintable()
    assert 30 < models < 500
