"""Building a 10,000-variable model from vector expressions, beside solving it."""

import numpy as np
import pytest
import scipy.sparse as sp

import ucgp
from benchmarks.instances import circuit

GATES = 5000  # each has a size and an arrival time


@pytest.fixture(scope="module")
def data():
    """Layers of gates, each fed by one or two near it in the layer before."""
    rng, width = np.random.default_rng(0), int(GATES**0.5)
    targets = np.arange(width, GATES).repeat(2)
    places = (targets % width + rng.integers(-2, 3, len(targets))).clip(0, width - 1)
    sources, targets = np.unique([(targets // width - 1) * width + places, targets], axis=1)
    return sources, targets, *rng.uniform(0.5, 1.5, (2, GATES)), rng.uniform(0.5, 1.5, (2, GATES))


def build(sources, targets, drive, load, costs):
    """The `circuit` family, from the first variable to the compiled program."""
    size, arrival, delay = (
        ucgp.Variable("size", GATES),
        ucgp.Variable("arrival", GATES),
        ucgp.Variable("delay"),
    )
    loads = sp.csr_array((load[targets], (sources, targets)), shape=(GATES, GATES))
    first, last = (np.bincount(ends, minlength=GATES) == 0 for ends in (targets, sources))
    stage = drive * (np.where(last, 10.0, 1.0) + loads @ size) / size
    constraints = {
        "inputs": stage[first] <= arrival[first],
        "paths": arrival[sources] + stage[targets] <= arrival[targets],
        "outputs": arrival[last] <= delay,
        "smallest": size >= 1,
        "area and power": costs @ size <= 2.5 * costs.sum(axis=1),
    }
    return ucgp.Model(delay, constraints).crisp()


def solve(program):
    return ucgp.Solver(program).solve()


@pytest.mark.benchmark(group="a model of 10,000 variables")
@pytest.mark.parametrize("stage", ["ucgp build", "ucgp solve"])
def test_building_beside_solving(benchmark, data, stage):
    result = solve(benchmark(build, *data)) if stage == "ucgp build" else benchmark(solve, build(*data))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(ucgp.Program(*circuit(GATES))).objective, rel=1e-6)
