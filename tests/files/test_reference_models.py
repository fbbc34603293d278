"""The published examples and the awkward models, from their files to their known answers."""

import json
from pathlib import Path

import pytest

import ucgp

DATA = Path(__file__).parents[1] / "data"
METHODS = pytest.mark.parametrize("method", ["auto", "cutting-plane", "interior-point"])

PUBLISHED = json.loads((DATA / "published" / "expected.json").read_text("utf-8"))
HARD = json.loads((DATA / "hard" / "expected.json").read_text("utf-8"))


def assert_agrees(got, want, rel, rel_x):
    if (objective := want.get("objective")) is not None:
        assert got["objective"] == pytest.approx(objective, rel=rel, abs=0 if objective else rel)
    for key in ("x", "objectives"):
        for name, value in (want.get(key) or {}).items():
            assert got[key][name] == pytest.approx(value, rel=rel_x, abs=0 if value else 1e-9), name
    if want.get("achievement"):
        assert got["achievement"] == pytest.approx(want["achievement"], rel=rel, abs=rel)


@METHODS
@pytest.mark.parametrize(
    "want",
    PUBLISHED,
    ids=lambda row: f"{row['model']} {row['level']} {row['weights'] or ''}".strip(),
)
def test_published(want, method):
    given = {key: want[key] for key in ("level", "weights") if want[key] is not None}
    solution = ucgp.load(DATA / "published" / "models" / want["model"]).solve(method=method, **given)
    assert solution.status.solved
    assert_agrees(solution.to_dict(), want, 1e-6, 1e-5)


@METHODS
@pytest.mark.parametrize("name", HARD)
def test_hard(name, method):
    want, path = HARD[name], DATA / "hard" / "models" / f"{name}.toml"
    if want["status"] == "refused":
        with pytest.raises(ucgp.ModelError) as caught:
            ucgp.load(path).solve(method=method)
        assert want["mentions"] in str(caught.value).replace(str(path), "").replace(name, "")
        return
    got = ucgp.load(path).solve(method=method).to_dict()
    allowed = [want["status"]] if isinstance(want["status"], str) else want["status"]
    assert got["status"] in allowed
    if got["status"] == "locally_optimal" and "unbounded" in allowed:
        want = {"objective": want["other_local_minima"][0]}
    assert_agrees(got, want, 1e-5 if "achievement" in want else 1e-6, 1e-4)
