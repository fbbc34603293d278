"""Limits on time, iterations and memory, the log, and Ctrl-C."""

import io
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import ucgp
from benchmarks import instances

METHODS = ["interior-point", "cutting-plane", "kelley"]
ROOT = Path(__file__).parents[2]


@pytest.fixture
def program():
    return ucgp.Program(*instances.scattered(10))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [{"max_iterations": 0}, {"max_iterations": 3}, {"time_limit": 0}])
def test_a_limit_ends_the_solve_and_keeps_the_best_point(program, method, limit):
    result = ucgp.Solver(program, method, **limit).solve()
    assert result.status == "limit"
    assert result.work.iterations + result.work.rounds + result.work.newton_steps <= limit.get(
        "max_iterations", 0
    )
    assert program.evaluate(result.x)[0] == pytest.approx(result.objective)


def test_a_limit_holds_for_each_point_of_a_batch(program):
    rows = np.tile(program.coefficients, (100, 1))
    assert set(ucgp.Solver(program, max_iterations=2).solve_many(rows, 1).status) == {"limit"}
    assert set(ucgp.Solver(program, max_iterations=30).solve_many(rows, 1).status) == {"optimal"}


@pytest.mark.parametrize(("method", "stages"), [(METHODS[0], {"interior"}), (METHODS[1], {"cuts", "newton"})])
def test_the_log_has_a_line_a_step_and_ends_at_the_optimum(program, method, stages):
    stream = io.StringIO()
    result = ucgp.Solver(program, method, log=stream).solve()
    header, *lines = (line.split() for line in stream.getvalue().splitlines())
    assert header == ["step", "stage", "objective", "violation", "gap", "residual"]
    assert {line[1] for line in lines} == stages
    assert float(lines[-1][2]) == pytest.approx(result.objective)


def test_a_solver_recovers_from_an_exception_in_mid_solve(program):
    class FailsOnce(io.StringIO):
        def flush(self):
            if self.getvalue().count("\n") == 4:
                raise OSError("disk full")

    solver = ucgp.Solver(program, log=FailsOnce())
    with pytest.raises(OSError, match="disk full"):
        solver.solve()
    assert solver.solve().objective == pytest.approx(ucgp.Solver(program).solve().objective)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "simplex"},
        {"tolerance": 0},
        {"time_limit": np.nan},
        {"max_iterations": 1.5},
        {"log": "x.txt"},
    ],
)
def test_a_wrong_option_is_refused_by_name(program, option):
    with pytest.raises(ucgp.ModelError, match=next(iter(option))):
        ucgp.Solver(program, **option)


def start_python(code):
    header = "import numpy as np, ucgp\nfrom benchmarks import instances\n"
    command = [sys.executable, "-c", header + textwrap.dedent(code)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)


# Each takes minutes if it is left alone.
ENDLESS = {
    "cuts": "solver = ucgp.Solver(ucgp.Program(*instances.scattered(800)), 'kelley'); work = solver.solve",
    "batch": """
        program = ucgp.Program(*instances.scattered(40)); solver = ucgp.Solver(program, 'kelley')
        work = lambda: solver.solve_many(np.tile(program.coefficients, (5000, 1)), threads=2)
    """,
}


@pytest.mark.parametrize("setup", ENDLESS.values(), ids=ENDLESS)
def test_ctrl_c_stops_a_long_solve(setup):
    ending = """
        import threading
        threading.Timer(0.3, print, ["solving"], {"flush": True}).start()
        try:
            work()
        except KeyboardInterrupt:
            print("stopped")
    """
    with start_python(textwrap.dedent(setup) + "\n" + textwrap.dedent(ending)) as child:
        try:
            assert child.stdout.readline() == "solving\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0] == "stopped\n"
        finally:
            child.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process from /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer reserves terabytes")
def test_running_out_of_memory_raises_and_the_solver_works_afterwards():
    code = """
        import resource
        solver = ucgp.Solver(ucgp.Program(*instances.circuit(8000)))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 1_000_000, resource.RLIM_INFINITY))
        try:
            solver.solve()
        except MemoryError:
            resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
            print(solver.solve().status)
    """
    with start_python(code) as child:
        assert child.communicate(timeout=120)[0] == "optimal\n"
