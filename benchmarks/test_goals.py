"""The ports model with 20 centres, 10 ports and 5 groups: 2,000 flows, and 250 exponential prices."""

import numpy as np
import pytest

from benchmarks.ports_peers import linear_levels, through_highs, through_ipopt
from examples.ports.invented import invented_network
from examples.ports.model import ports_model
from tests.goals.test_ports import simulated_chances

DRAWS = 200_000


@pytest.fixture(scope="module")
def network():
    return invented_network(20, 10, 5)


@pytest.mark.parametrize("solver", ["ucgp", "highs"])
def test_linear_levels(benchmark, network, solver):
    """From each solver's own form of the model, loading the linear program included."""
    model, arrays = ports_model(network, priorities=2), linear_levels(network)
    runs = {"ucgp": lambda: model.solve().achievement, "highs": lambda: through_highs(*arrays)[0]}
    answers = {name: run() for name, run in runs.items()}
    benchmark.group = "ports, linear levels"
    benchmark.pedantic(runs[solver], rounds=20)
    assert answers["ucgp"] == pytest.approx(answers["highs"], abs=1e-6)


@pytest.mark.parametrize("solver", ["ucgp", "ipopt"])
def test_all_levels(benchmark, network, solver):
    model = ports_model(network)
    solution = model.solve()
    benchmark.group = "ports, all levels"
    if solver == "ipopt":
        achievement = benchmark.pedantic(through_ipopt(network), rounds=3)
        assert solution.achievement[:2] == pytest.approx(achievement[:2], abs=1e-4)
        assert solution.achievement[2] <= achievement[2] + 1e-6
    else:
        benchmark.pedantic(model.solve, rounds=10)
        assert solution.status.solved
        claimed = solution.goals["budget"].probability
        assert (
            abs(simulated_chances(network, solution, DRAWS) - claimed) < 4.5 * np.sqrt(0.25 / DRAWS)
        ).all()


@pytest.mark.parametrize("variables", [20_000, 200_000])
@pytest.mark.parametrize("more", ["groups", "centres and ports"])
def test_growth_ucgp(benchmark, more, variables):
    """Groups of goods share no row, so more of them are easier than a larger network for each."""
    sizes = {20_000: (50, 20, 10), 200_000: (50, 20, 100) if more == "groups" else (200, 50, 10)}
    network = invented_network(*sizes[variables])
    model = ports_model(network)
    solution = model.solve()
    benchmark.group = f"ports, with more {more}"
    benchmark.pedantic(model.solve, rounds=3)
    assert solution.status.solved
    assert solution.achievement[:2] == pytest.approx(through_highs(*linear_levels(network))[0], abs=1e-5)
