"""`ucgp STUB -AMPL`, and Pyomo calling it."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import ucgp
from tests.ampl.files import BOX, BOX_COST, header, n, objective_only, op, v, written
from ucgp.cli import main

POSITIVE, FREE = ("2", 1e-3), ("3",)


@pytest.fixture
def ampl(tmp_path, monkeypatch, capsys):
    """Solves a file's bytes in this process, and reads the .sol file."""
    monkeypatch.chdir(tmp_path)

    def solve(data, *options, stub="plan"):
        Path("plan.nl").write_bytes(data)
        exit_code = main([stub, "-AMPL", *options])
        message, _, rest = Path("plan.sol").read_text().partition("\n\nOptions\n")
        numbers, _, ending = rest.partition("objno ")
        *counts, numbers = numbers.split("\n", 8)
        values, n_duals = np.array(numbers.split(), float), int(counts[5])
        assert counts[:4] == ["3", "1", "1", "0"] and len(values) == n_duals + int(counts[7])
        return SimpleNamespace(
            exit_code=exit_code,
            message=message,
            duals=values[:n_duals],
            x=values[n_duals:],
            code=int(ending.split()[1]),
            costs=[float(line.split()[1]) for line in ending.splitlines()[3:]],
            printed=capsys.readouterr(),
        )

    return solve


def with_rows(objective, rows, bounds, sense=0):
    records = [record for i, (body, _) in enumerate(rows) for record in [("C", i), *body]]
    records += [("O", 0, sense), *objective, ("r",), *(limit for _, limit in rows), ("b",), *bounds]
    return written(header(len(bounds), len(rows), 0), records)


@pytest.mark.parametrize(("form", "stub"), [("text", "plan"), ("binary", "plan.nl")])
def test_the_box_with_its_duals(ampl, form, stub):
    answer = ampl(written(*BOX, form), stub=stub)
    assert (answer.exit_code, answer.code) == (0, 0)
    assert (
        answer.message == answer.printed.out.strip()
        and f"optimal; objective {BOX_COST:.5f}"[:-1] in answer.message
    )
    assert answer.x == pytest.approx([5.5**0.5, (32 / 11) ** 0.5, 1], rel=1e-5)
    # The cost is 9 V / z + 2 sqrt(88 V z).
    assert answer.duals == pytest.approx([9 + 22**0.5, -36 + 352**0.5], rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_duals_of_linear_programs_are_those_of_highs(ampl, seed):
    rng, sense = np.random.default_rng(seed), seed % 2
    rows, cost = rng.uniform(-1, 2, (5, 4)), rng.normal(size=4)
    limits = rows @ rng.uniform(1, 2, 4) + [0, *rng.uniform(0, 1, 4)]
    bounds = [(0.0, 9.0), (0.5, 3.0), (-4.0 * (seed % 3 == 0), 9.0), (0.0, 9.0)]
    truth = linprog(cost, rows[1:], limits[1:], rows[:1], limits[:1], bounds)

    def linear(weights):
        return op(54, *(op(2, n(weight), v(j)) for j, weight in enumerate(weights)))

    stated = [(linear(row), ("1" if i else "4", float(limits[i]))) for i, row in enumerate(rows)]
    sign = 1 - 2 * sense
    answer = ampl(with_rows(linear(sign * cost), stated, [("0", *each) for each in bounds], sense))
    assert answer.x == pytest.approx(truth.x, abs=1e-5)
    assert answer.duals == pytest.approx(
        sign * np.r_[truth.eqlin.marginals, truth.ineqlin.marginals], abs=1e-6
    )
    assert answer.costs == pytest.approx(sign * (truth.lower.marginals + truth.upper.marginals), abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "row", "bounds", "dual"),
    [
        (op(43, op(2, v(0), v(1))), (op(2, v(0), v(1)), ("2", 1.0)), [POSITIVE] * 2, 1),  # an optimum of 0
        (op(12, v(0), op(2, n(3), v(1))), (op(0, v(0), v(1)), ("2", 4.0)), [POSITIVE] * 2, 0.75),  # on a kink
        (op(0, v(0), op(3, n(4), v(0))), (v(0), ("1", 5.0)), [POSITIVE], 0),  # an inner optimum
        (op(0, v(0), op(39, v(1))), (op(0, v(0), op(2, n(0.1), v(1))), ("2", 2.0)), [("2", 0.0)] * 2, 1),
        (op(3, n(1e9), v(0)), (op(2, v(0), n(1e-3)), ("1", 1e-12)), [("2", 0.0)], -1e30),
        (op(77, op(1, v(0), n(3))), (v(0), ("1", 0.0)), [FREE], -6),  # all the row's terms are 0
    ],
)
def test_awkward_duals(ampl, objective, row, bounds, dual):
    assert ampl(with_rows(objective, [row], bounds)).duals == pytest.approx([dual], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "rows", "options", "code", "text"),
    [
        (op(0, v(0), v(1)), [(op(0, op(77, v(0)), op(77, v(1))), ("2", 4.0))], [], 1, "locally optimal"),
        (op(3, n(1), op(1, v(0), n(2))), [(v(0), ("1", 3.0))], [], 1, "held positive"),
        (op(0, v(0), op(3, n(1), v(1))), [(v(0), ("2", 1.0))], [], 100, "running away: v1"),
        (v(0), [(v(0), ("2", 2.0)), (v(0), ("1", 1.0))], [], 200, "in conflict: c0, c1"),
        (op(16, v(0)), [(v(1), ("1", 1.0))], [], 300, "unbounded"),
        (op(0, v(0), op(3, n(9), v(0))), [(op(0, v(0), v(1)), ("1", 2.0))], ["maxit=0"], 400, "limit"),
    ],
)
def test_result_codes(ampl, objective, rows, options, code, text):
    answer = ampl(with_rows(objective, rows, [POSITIVE] * 2), *options)
    assert (answer.exit_code, answer.code) == (0, code) and text in answer.message
    assert len(answer.x) == 2 * (code != 200) and np.isfinite(answer.x).all()


def test_options_come_from_the_environment_and_then_from_the_line(ampl, monkeypatch):
    monkeypatch.setenv("ucgp_options", 'method = "interior-point" max_iterations 0 wantsol=1')
    assert ampl(written(*BOX)).code == 400
    answer = ampl(written(*BOX), "max_iterations=1000.0", "log=True", "no_duals=1")
    assert answer.code == 0 and "step" in answer.printed.err and not len(answer.duals)


def test_objno_chooses_among_objectives(ampl):
    data = written(
        header(1, 0, 0, objectives=2), [("O", 0, 0), *v(0), ("O", 1, 1), *v(0), ("b",), ("0", 1.0, 5.0)]
    )
    assert [ampl(data, *options).x[0] for options in ([], ["objno=2"])] == pytest.approx([1, 5])
    assert 1 <= ampl(data, "objno=0").x[0] <= 5


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (written(*BOX), ["time_limt=3"], "unknown option 'time_limt'; did you mean 'time_limit'"),
        (written(*BOX), ["time_limit=soon"], "time_limit: 'soon' is not a number"),
        (written(*BOX), ["log=maybe"], "log: expected 0 or 1"),
        (written(*BOX), ["method=simplex"], "unknown method"),
        (written(*BOX), ["objno=2"], "has 1 objectives"),
        (written(*BOX)[:-9], [], "cut short"),
        (written(*objective_only(op(46, v(0)), [FREE])), [], "lacks the operator cos"),
    ],
)
def test_a_refusal_replaces_an_earlier_answer(ampl, data, options, message):
    ampl(written(*BOX))
    answer = ampl(data, *options)
    assert (answer.exit_code, answer.code, len(answer.x)) == (2, 510, 0)
    assert message in answer.message and message in answer.printed.err


def test_a_file_without_a_header_leaves_no_answer(ampl, capsys):
    ampl(written(*BOX))
    Path("plan.nl").write_text("g3 1")
    assert main(["plan", "-AMPL"]) == 2 and not Path("plan.sol").exists()
    assert main(["absent", "-AMPL"]) == main(["-AMPL"]) == 2
    assert "absent.nl: no such file" in capsys.readouterr().err


def test_the_version_and_the_list_of_options(capsys):
    assert main(["-v"]) == main(["-="]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"\d+(\.\d+)+", printed)[0] == ucgp.__version__ and "\ntime_limit " in printed


def test_pyomos_reader_gets_the_callers_options_back(ampl):
    reader = pytest.importorskip("pyomo.contrib.solver.solvers.asl_sol_reader")
    Path("plan.nl").write_bytes(written(*BOX).replace(b"g3 1 1 0", b"g3 2 3 0 1e-07"))
    assert main(["plan", "-AMPL"]) == 0
    with open("plan.sol") as file:
        answer = reader.parse_asl_sol_file(file)
    assert (answer.ampl_options, answer.solve_code, len(answer.primals)) == ([2, 3, 0, 1e-7], 0, 3)


@pytest.fixture(scope="module")
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture(scope="module")
def solver(pyo):
    return pyo.SolverFactory("asl:ucgp", executable=str(Path(sys.executable).with_name("ucgp")))


def test_pyomo_gets_values_duals_and_reduced_costs(pyo, solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var("xyz", domain=pyo.PositiveReals, initialize=1)
    m.x["z"].setub(1)
    m.sides = pyo.Expression(expr=8 * m.x["x"] * m.x["z"] + 11 * m.x["y"] * m.x["z"])
    m.cost = pyo.Objective(expr=-m.sides - 9 * m.x["x"] * m.x["y"], sense=pyo.maximize)
    m.volume = pyo.Constraint(expr=(4, pyo.prod(m.x.values()), 50))
    m.wood = pyo.Constraint(expr=m.sides <= 500)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert pyo.check_optimal_termination(solver.solve(m, options={"tolerance": 1e-10}))
    assert pyo.value(m.cost) == pytest.approx(-BOX_COST)
    found = [m.dual[m.volume], m.dual[m.wood], m.rc[m.x["z"]]]
    assert found == pytest.approx([-9 - 22**0.5, 0, 36 - 352**0.5], rel=1e-5)


def test_pyomo_with_integers_of_every_group_and_a_free_variable(pyo, solver):
    m = pyo.ConcreteModel()
    m.both, m.row, m.goal, m.linear = (pyo.Var(domain=pyo.Integers, bounds=(-6, 6)) for _ in range(4))
    m.switch, m.free, m.size = pyo.Var(domain=pyo.Binary), pyo.Var(), pyo.Var(bounds=(1, None))
    squares = (m.both - 1.4) ** 2 + (m.goal + 2.7) ** 2 + (m.free + 0.5) ** 2
    m.cost = pyo.Objective(expr=squares + m.size - 2 * m.row + m.linear - 0.1 * m.switch)
    m.circle = pyo.Constraint(expr=m.both**2 + m.row**2 + m.size**2 <= 9)
    m.floor = pyo.Constraint(expr=m.linear - m.switch >= -2.5)
    assert pyo.check_optimal_termination(solver.solve(m))
    found = [each.value for each in (m.both, m.row, m.goal, m.linear, m.switch, m.free, m.size)]
    assert found == pytest.approx([1, 2, -3, -2, 0, -0.5, 1], abs=2e-2)
    m.small = pyo.Constraint(expr=m.size <= 0.5)
    assert solver.solve(m, load_solutions=False).solver.termination_condition == "infeasible"
