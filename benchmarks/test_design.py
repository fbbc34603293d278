"""A mission of 10 segments, written with units and parts; and the cost of its remedies."""

import contextlib
import io

import pytest

from benchmarks import mission

FUEL = 4211.59  # N, as both tools find it
FARTHEST = 4557.9  # km


def solved_by_gpkit():
    with contextlib.redirect_stdout(io.StringIO()):
        return mission.in_gpkit().solve(verbosity=0).cost.m_as("N")


@pytest.mark.benchmark(group="a mission with units and parts, written and solved once")
@pytest.mark.parametrize("tool", ["ucgp", "gpkit"])
def test_mission(benchmark, tool):
    run = {"ucgp": lambda: mission.in_ucgp().solve().objective, "gpkit": solved_by_gpkit}[tool]
    run()  # imports, and Pint's definitions, are not timed
    assert benchmark(run) == pytest.approx(FUEL, rel=1e-5)


@pytest.mark.benchmark(group="that mission, out of range")
@pytest.mark.parametrize("kilometres", [6_000, 20_000], ids=["6,000 km", "20,000 km"])
@pytest.mark.parametrize("work", ["the solve", "with remedies"])
def test_remedies_ucgp(benchmark, work, kilometres):
    model = mission.in_ucgp()

    def run():
        solution = model.solve(range=kilometres)
        return solution.status, solution.remedies if work == "with remedies" else {}

    status, remedies = benchmark(run)
    assert status == "infeasible"
    assert work == "the solve" or remedies["range"] == pytest.approx(FARTHEST, rel=1e-4)
