"""The ports example."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ucgp
from benchmarks.ports_peers import linear_levels, through_highs
from examples.ports.__main__ import main
from examples.ports.invented import invented_network
from examples.ports.model import ports_model
from examples.ports.network import read_network, write_network

THESIS = Path(__file__).parents[2] / "examples" / "ports" / "thesis"


def simulated_chances(network, solution, draws):
    """How often each group keeps its budget, with the prices drawn by NumPy."""
    rng, traffic, chances = np.random.default_rng(0), solution["exports"] + solution["imports"], []
    for group, budget in enumerate(network.budgets):
        amounts = (network.spreads * traffic)[..., group]
        extra = rng.standard_exponential((draws, np.count_nonzero(amounts))) @ amounts[amounts > 0]
        chances.append(np.mean((network.prices * traffic)[..., group].sum() + extra <= budget * (1 + 1e-9)))
    return np.array(chances)


def test_the_thesis_example(capsys, tmp_path):
    solution = ports_model(read_network(THESIS)).solve()
    assert solution.achievement == pytest.approx([0, 86.3342420115, 0.699487627872], abs=1e-9)
    assert main(["--plot", str(tmp_path / "ports.png")]) == 0
    assert "0.000512" in capsys.readouterr().out and (tmp_path / "ports.png").stat().st_size > 10_000


@pytest.mark.parametrize("size", [(1, 1, 1), (3, 2, 2), (6, 4, 3), (20, 10, 5)])
def test_invented_networks_by_highs_and_simulation(size, tmp_path):
    write_network(invented_network(*size), tmp_path)
    network = read_network(tmp_path)
    assert np.array_equal(network.spreads, invented_network(*size).spreads)
    solution = ports_model(network).solve()
    assert solution.status.solved and main([str(tmp_path)]) == 0
    assert solution.achievement[:2] == pytest.approx(through_highs(*linear_levels(network))[0], abs=1e-7)
    budget = solution.goals["budget"]
    claimed = (
        budget.met
        if budget.level is None
        else np.where(np.isnan(budget.level), budget.met, budget.probability)
    )
    assert claimed == pytest.approx(simulated_chances(network, solution, 200_000), abs=0.005)


@pytest.mark.parametrize(
    ("table", "old", "new", "said"),
    [
        ("prices", "centre 2,port 2,group 2,12,\n", "", "no line for centre 2, port 2, group 2"),
        ("prices", "centre 2,port 2,group 2", "centre 2,port 1,group 2", "same thing"),
        ("demands", "70,chisquare,0.9", "70,chisquare,", "line 2: a random amount needs a level"),
        ("capacities", "port 2,group 2", "port 9,group 2", "line 5: unknown port 'port 9'"),
        ("budgets", "900", "-900", "negative"),
    ],
)
def test_a_wrong_table_is_named(table, old, new, said, tmp_path):
    folder = Path(shutil.copytree(THESIS, tmp_path / "tables"))
    path = folder / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ucgp.ModelError, match=f"{table}.csv.*{said}"):
        read_network(folder)
