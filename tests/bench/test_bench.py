"""`ucgp bench`, with the real peers and with stand-ins that crash, hang or lie."""

import csv
import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import ucgp
from ucgp.bench.cases import load_case
from ucgp.bench.peers import PEERS
from ucgp.bench.runs import Job, Run, verdicts
from ucgp.bench.worker import run_job
from ucgp.bench.workers import Workers
from ucgp.cli import main
from ucgp.sweeps.locking import locked

EXAMPLES = Path(__file__).parents[2] / "examples"
POWERS = [[1, 0, 1], [0, 1, 1], [1, 1, 0], [-1, -1, -1], [1, 0, 0]]
BOX = ucgp.Program([8, 11, 9, 4, 0], POWERS, [3, 1, 1], lower=0.1, upper=[9, 9, 1])  # one row is empty
BOX_COST = 36 + 2 * 352**0.5
VALLEY = ucgp.Program([1, 4], [[1], [-1]], [2])
PROFIT = 'variables = ["x"]\nmaximize = "8*sqrt(x) - 2*x + 1"\n[bounds]\nx = [1, 3]\n'
# As `ecos`, it misbehaves by the size of the program, which has as many variables as its number.
FAKE_PEER = """
import os, time
def solve(cost, *data, verbose):
    size = len(cost) - 1
    print("a line that is no reply", flush=True)
    if size == 1: os.kill(os.getpid(), 9)
    if size == 2: time.sleep(60)
    if size == 3: raise ValueError("a bad pivot")
    return {"x": [-1.0 if size == 4 else 1.0 if size == 5 else 0.0] * size, "info": {"exitFlag": size == 6}}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "programs").mkdir()
    return tmp_path / "programs"


def table(name="runs.csv"):
    with open(Path("bench-results", name), encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def bench(*options):
    return main(["bench", "programs", "--rounds", "1", *options])


def test_a_folder_of_every_kind(folder, capsys):
    (folder / "more").mkdir()
    (folder / ".hidden").mkdir()
    for name in ("box.npz", "more/=box.nl", ".hidden/box.npz"):
        BOX.save(folder / name)
    ucgp.Program([1, 2], [[1], [-1]], [1, 1], upper=1).save(folder / "none.npz")
    (folder / "profit.toml").write_text(PROFIT)
    (folder / "index.json").write_text('{"about": "these programs"}')
    shutil.copy(EXAMPLES.parent / "tests/data/hard/models/goal_tie_break.toml", folder / "goals.toml")
    assert bench("--solvers", "auto,cutting-plane") == 0
    printed, runs = capsys.readouterr(), {row["file"]: row for row in table() if row["solver"] == "auto"}
    assert {name: row["verdict"] for name, row in runs.items() if row["verdict"] != "solved"} == {
        "index.json": "unreadable"
    }
    objectives = [float(runs[name]["objective"]) for name in ("box.npz", "more/=box.nl", "profit.toml")]
    assert objectives == pytest.approx([BOX_COST, BOX_COST, 8 * 3**0.5 - 5]) and len(runs) == 6
    assert "index.json was left out" in printed.out and "5 of 5" in printed.out and "12/12" in printed.err

    times = np.array([float(row["seconds"]) for row in table() if row["seconds"]]).reshape(5, 2)
    for row in table("profile.csv"):
        within = times <= float(row["ratio"]) * (1 + 1e-12) * times.min(axis=1, keepdims=True)
        assert [float(row["auto"]), float(row["cutting-plane"])] == within.mean(axis=0).tolist()
    assert row["auto"] == row["cutting-plane"] == "1.0"


def test_it_resumes_and_runs_again_only_what_changed(folder, monkeypatch):
    ran = []
    monkeypatch.setattr(Workers, "run", lambda _, job: ran.append(Path(job.path).name) or run_job(job, id))

    def run_anew(*options):
        ran.clear()
        assert bench("--solvers", "auto", *options) == 0
        return ran

    BOX.save(folder / "a.npz")
    (folder / "b.toml").write_text(
        'variables = ["x"]\nminimize = "sum(x + c/x)"\n[parameters]\nc = { table = "c.csv", column = "c" }'
    )
    (folder / "c.csv").write_text("c\n4\n")
    assert run_anew() == ["a.npz", "b.toml"] and run_anew() == run_anew("--agreement", "0.1") == []
    (folder / "c.csv").write_text("c\n9\n")
    assert run_anew() == ["b.toml"] and float(table()[1]["objective"]) == pytest.approx(6)
    VALLEY.save(folder / "a.npz")
    assert run_anew() == ["a.npz"]
    journal = Path("bench-results/runs.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])  # as a kill leaves it
    assert run_anew() == ["a.npz"] and run_anew() == []
    assert (
        len(run_anew("--again")) == len(run_anew("--time-limit", "3")) == len(run_anew("--starts", "2")) == 2
    )


def test_a_peer_that_crashes_hangs_or_lies_takes_nothing_with_it(folder, tmp_path, monkeypatch, capsys):
    (tmp_path / "fakes").mkdir()
    (tmp_path / "fakes" / "ecos.py").write_text(FAKE_PEER)
    monkeypatch.syspath_prepend(tmp_path / "fakes")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "fakes"), prepend=os.pathsep)
    for size in range(1, 8):
        ucgp.Program([1], [[1] * size], [1], lower=1).save(folder / f"{size}.npz")
    assert bench("--solvers", "auto,ecos", "--time-limit", "0.5") == 0
    assert [row["verdict"] for row in table()[::2]] == ["solved"] * 7
    found = [row["verdict"] for row in table()[1::2]]
    assert found == ["crashed", "limit", "crashed", "violated", "worse", "disputed", "solved"]
    printed = capsys.readouterr().out
    assert "ecos crashed on 1.npz: Killed" in printed and "ValueError: a bad pivot" in printed


@pytest.mark.parametrize("peer", PEERS)
def test_each_peer_finds_what_it_is_suited_to(folder, peer):
    pytest.importorskip(PEERS[peer].package)
    BOX.save(folder / "box.npz")
    ucgp.Program([1, -8], [[2], [1]], [2], lower=1, upper=3).save(folder / "signomial.npz")
    ucgp.Program([1, 11, 1], [[1, 0], [-1, 0], [0, 1]], [3], None, 1, 9, domains={0: "integer"}).save(
        folder / "whole.npz"
    )
    ucgp.Program([1, 2], [[1], [-1]], [1, 1], upper=1).save(folder / "none.npz")
    (folder / "profit.toml").write_text(PROFIT)
    expected = {
        "box.npz": BOX_COST,
        "profit.toml": 8 * 3**0.5 - 5,
        "signomial.npz": -15,
        "whole.npz": 4 + 11 / 3,
    }
    for place, (name, best) in enumerate(expected.items()):
        run = run_job(Job(str(folder / name), peer, rounds=2), id)
        if place < {"ipopt": 3, "scip": 4}.get(peer, 2):
            assert run.objective == pytest.approx(best, rel=1e-5) and run.violation < 1e-5, run
        else:
            assert run.status == "unsuited"
    assert run_job(Job(str(folder / "none.npz"), peer, rounds=1), id).status == "infeasible"


@pytest.mark.parametrize(
    ("program", "x", "violation"),
    [
        (BOX, [2, 2, 1], 0),
        (BOX, [2, 1.6, 1], 0.2),
        (BOX, [3, 3, 1.5], 0.5),
        (BOX, [3, 3, math.nan], math.nan),
        (ucgp.Program([1, 0.25], [[1], [1]], [1, 1], [0, 1]), [2], 0.5),
        (ucgp.Program([1], [[1]], [1], domains={0: "integer"}), [2.25], 0.25),
        (ucgp.Program([1], [[1]], [1], domains={0: [2, 8]}), [3], 0.5),
        (ucgp.Program([1, 1, 1], [[-1], [1], [0]], [1, 2], functions={1: ucgp.ExpRow()}), [0.3], 0.3),
        (ucgp.Program([1, 1, -2], [[1], [1], [0]], [1, 2], functions={1: ucgp.ExpRow()}), [1], 0),
    ],
)
def test_the_measure_of_a_design(folder, program, x, violation):
    program.save(folder / "p.npz")
    found = load_case(folder / "p.npz").measure(np.array(x, float)).violation
    assert found == pytest.approx(violation, nan_ok=True)


def test_a_design_gets_no_credit_for_what_its_violation_bought():
    exact, loose = Run("optimal", 1, 10.0, 0.0), Run("optimal", 1, 9.999, 9e-6)
    assert verdicts([exact, loose]) == ["solved", "solved"]
    assert verdicts([exact, loose._replace(objective=9.0)]) == ["worse", "solved"]
    assert verdicts([exact, Run("limit", 1, 9.0, 0.0)]) == ["worse", "limit"]
    gains = [exact._replace(is_maximised=True), exact._replace(objective=11.0, is_maximised=True)]
    assert verdicts(gains) == ["worse", "solved"]
    tiny = [exact._replace(objective=value) for value in (1e-12, 2e-12)]
    assert verdicts(tiny) == ["solved"] * 2
    assert verdicts([run._replace(is_positive=True) for run in tiny]) == ["solved", "worse"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--solvers", "ipop"], "did you mean 'ipopt'"),
        (["--method", "kelley"], "--solvers kelley"),
        (["--time-limit", "0"], "above 0"),
        (["--tolerance", "5"], "tolerance must be"),
        (["--rounds", "0"], "at least 1"),
        (["--out", "programs/p.npz"], "p.npz"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(folder, capsys, options, message):
    BOX.save(folder / "p.npz")
    assert bench(*options) == 2 and message in capsys.readouterr().err
    assert not Path("bench-results").exists()


def test_no_files_and_a_second_writer(folder, capsys):
    assert bench() == 2 and "holds no .npz" in capsys.readouterr().err
    BOX.save(folder / "p.npz")
    Path("bench-results").mkdir()
    with locked(Path("bench-results")):
        assert bench() == 2 and "another ucgp bench" in capsys.readouterr().err
