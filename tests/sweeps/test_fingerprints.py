import json
import pickle
from itertools import count

import numpy as np
import pytest
from scipy import stats

import ucgp
from tests.sweeps.cases import DATA, floor_model
from ucgp import random, uncertain

pytest.importorskip("pyarrow")


class Stop(Exception):
    pass


def stop(done, total):
    raise Stop


@pytest.fixture
def digests(tmp_path):
    """Those of the model and of the grid, as the manifest of a sweep holds them."""
    folders = (tmp_path / str(number) for number in count())

    def read(model, **options):
        with pytest.raises(Stop):
            model.sweep(**{"level": [0.6, 0.7]} | options, folder=(folder := next(folders)), progress=stop)
        manifest = json.loads((folder / "_manifest.json").read_text())
        return manifest["model"], manifest["grid"]

    return read


def varied(
    name="x", upper=9.0, lower=None, value=2.0, power=1.0, function=ucgp.exp, extreme=ucgp.maximum, level=0.9,
    law=uncertain.Normal, spread=0.1, correlation=0.1, equal=False, swap=False,
):  # fmt: skip
    x, p = ucgp.Variable(name, 2, lower, upper), ucgp.Parameter("p", value)
    pair = random.MultivariateNormal([5, 6], [[1, correlation], [correlation, 1]], name="pair")
    rows = [
        ucgp.chance(x[int(swap)] >= law(2, spread, name="load"), level),
        pair @ x <= 90,
        x[0] == x[1] if equal else x[0] <= x[1],
    ]
    return ucgp.Model(function(p) * x.sum() + extreme(p, 1.5) / x[0] ** power, rows)


def test_the_digests_of_this_release_are_fixed(digests):
    """Stored folders hold them. The grid's never change, and the model's only with the release."""
    grid = {"level": [0.125, 0.5, 0.875, 1.5], "a": [1.0, 4.0, 9.0, 16.0, 25.0], "roof": 2.5}
    stored = json.loads((DATA / "formats" / "1" / "sweep" / "_manifest.json").read_text())
    model, points = digests(floor_model(), **grid)
    assert points == stored["grid"]
    assert (ucgp.__version__, model[:16]) == ("0.2.0", "04bc3bebbc1eee90")
    assert digests(floor_model(), labels={"case": ["p", "θ"]})[1][:16] == "fed27aad8c86e716"


def test_every_change_of_the_model_or_options_changes_the_digest(digests):
    changes = {
        "name": "y", "upper": 8.0, "lower": 0.0, "value": 2.5, "power": 2.0, "function": ucgp.log,
        "extreme": ucgp.minimum, "level": 0.8, "law": random.Normal, "spread": 0.2, "correlation": 0.2,
        "equal": True, "swap": True,
    }  # fmt: skip
    options = {"tolerance": 1e-6, "max_iterations": 99, "seed": 1, "starts": 2, "x0": {"x": [3, 3]}}
    found = [digests(varied(**{key: value})) for key, value in changes.items()]
    found += [digests(varied(), **{key: value}) for key, value in options.items()]
    assert len({*found, digests(varied()), digests(varied())}) == len(found) + 1


def test_private_names_do_not_enter_the_digest(digests):
    before, model = digests(varied()), varied()
    for symbol in model._patterns.problem.symbols:
        symbol.added_later = 1
        for item in filter(None, (symbol, getattr(symbol, "law", None))):
            item.__class__ = type("Renamed", (type(item),), {"__slots__": ()})
    assert digests(model) == before


def test_each_published_model_has_its_own_digest_whatever_it_has_solved(digests):
    found = []
    for path in sorted((DATA / "published" / "models").glob("[kms]*.toml")):
        model, again = ucgp.load(path), pickle.loads(pickle.dumps(ucgp.load(path)))
        model.crisp(level=0.8)
        found.append(digests(model))
        assert digests(again) == found[-1]
    assert len(set(found)) == len(found) > 10


def test_goals_are_told_by_priority_weight_and_target(digests):
    def program(priority=2, weight=1.0, target=3.0):
        x = ucgp.Variable("x")
        floor = ucgp.Goal(x >= uncertain.Linear(1, 5, name="floor"), priority=1)
        return ucgp.Model(
            goals={"floor": floor, "roof": ucgp.Goal(x <= target, priority=priority, weight=weight)}
        )

    programs = [program(), program(), program(priority=1), program(weight=2.0), program(target=4.0)]
    assert len(set(map(digests, programs))) == 4


def test_a_histogram_is_told_by_its_quantiles(digests):
    def model(counts):
        x, load = ucgp.Variable("x"), stats.rv_histogram((np.array(counts), np.arange(1, 4)), density=False)
        return ucgp.Model(x, [x >= random.Continuous(load, name="load")])

    assert len({digests(model(counts)) for counts in ([1, 2], [1, 3], [1, 2])}) == 2
