"""Domains in a Program: their checks, their text and their files."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import ucgp

STORED = Path(__file__).parents[1] / "data" / "formats" / "2" / "program.npz"


def one_of_each():
    """The squared distance from (2.4, 0.7, 0.33, -1.2, -0.5), less its constant."""
    centre = np.array([2.4, 0.7, 0.33, -1.2, -0.5])
    return ucgp.Program(
        np.r_[np.ones(5), -2 * centre],
        np.r_[2 * np.eye(5), np.eye(5)],
        [10],
        domains={0: "integer", 1: "binary", 2: {"step": 0.1}, 3: [4, -1.5, 0, -0.5], 4: "real"},
        variable_names=["n", "u", "s", "c", "r"],
    )


def test_each_domain_survives_saving_and_pickling(tmp_path):
    program = one_of_each()
    program.save(tmp_path / "p.npz")
    for copy in (
        program,
        ucgp.Program.load(tmp_path / "p.npz"),
        ucgp.Program.load(STORED),
        pickle.loads(pickle.dumps(program)),
    ):
        assert copy.domains == program.domains
        result = ucgp.Solver(copy).solve()
        assert result.status == "optimal" and result.x[:4].tolist() == [2, 1, 0.3, -1.5]
        assert result.x[4] == pytest.approx(-0.5)
        assert copy.evaluate(result.x)[0] == pytest.approx(result.objective)
    with np.load(tmp_path / "p.npz") as arrays:
        assert arrays["format"] == 2


def test_the_text_names_each_domain():
    assert "c is one of -1.5, -0.5, 0, 4\n  r is real" in str(one_of_each())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domains": {0: []}}, "catalogue of w is empty"),
        ({"domains": {0: [1, np.nan]}}, "catalogue of w must be a flat list"),
        ({"domains": {0: "whole"}}, "domain of w must be"),
        ({"domains": {0: {"step": 0}}}, "step of w must be a positive number"),
        ({"domains": {1: "integer"}}, "column 1, but there are 1"),
        ({"domains": {"w": "integer"}}, "which is no column"),
        ({"domains": {0: "integer"}, "lower": 1.2, "upper": 1.8}, "domain of w has no value from 1.2 to 1.8"),
        ({"domains": {0: "real"}}, "w may be negative, so it has no power 0.5"),
    ],
)
def test_a_wrong_domain_is_refused_by_name(options, message):
    with pytest.raises(ucgp.ModelError, match=message):
        ucgp.Program([1], [[0.5]], [1], variable_names=["w"], **options)


@pytest.mark.parametrize(
    "change",
    [{"domain_sizes": [0, 0, 0, 9, 0]}, {"domain_columns": [0, 0, 2, 3, 4]}, {"domain_kinds": ["a"] * 5}],
)
def test_damaged_domains_are_refused(tmp_path, change):
    with np.load(STORED) as arrays:
        np.savez(tmp_path / "p.npz", **{**arrays, **change})
    with pytest.raises(ucgp.ModelError, match="domain"):
        ucgp.Program.load(tmp_path / "p.npz")


@pytest.mark.parametrize(
    "option", [{"gap": -1}, {"gap": 1}, {"node_limit": 0}, {"prove": "yes"}, {"threads": 0}]
)
def test_a_wrong_option_is_refused_by_name(option):
    with pytest.raises(ucgp.ModelError, match=next(iter(option))):
        ucgp.Solver(one_of_each(), **option)
