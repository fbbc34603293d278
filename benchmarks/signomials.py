"""Seeded families of signomial programs, as the arguments of `ucgp.Program`, and Ipopt on them."""

import numpy as np
import scipy.sparse as sp

from benchmarks.peers import Problem


def _problem(rows, n, equalities=(), lower=None, upper=None):
    """Each row is a list of (coefficient, {variable: exponent})."""
    terms = [term for row in rows for term in row]
    entries = [(t, j, power) for t, (_, powers) in enumerate(terms) for j, power in powers.items()]
    t, j, powers = zip(*entries, strict=True)
    return Problem(
        np.array([coefficient for coefficient, _ in terms], float),
        sp.csr_array((np.array(powers, float), (t, j)), shape=(len(terms), n)),
        np.array([len(row) for row in rows]),
        np.isin(np.arange(len(rows)), equalities),
        np.zeros(n) if lower is None else lower,
        np.full(n, np.inf) if upper is None else upper,
    )


def exchangers(stages, seed=0):
    """A train of heat exchangers of least area: each area times a temperature difference covers a duty."""
    rng = np.random.default_rng(seed)
    hot = np.linspace(1.5, stages + 2.0, stages) + rng.uniform(0, 0.5, stages)
    rows = [[(cost, {k: 0.8}) for k, cost in enumerate(rng.uniform(1, 2, stages))]]
    for k in range(stages):
        area, inlet, outlet = k, stages + k, stages + k + 1
        rows.append([(1 / hot[k], {outlet: 1, area: -1}), (-1 / hot[k], {inlet: 1, area: -1}),
                     (1 / hot[k], {outlet: 1})])  # fmt: skip
    lower, upper = np.full(2 * stages + 1, 0.1), np.full(2 * stages + 1, 1e3)
    upper[stages], lower[-1] = 0.5, stages + 1.0
    return _problem(rows, 2 * stages + 1, (), lower, upper)


def mixed(n, seed=0):
    """Sparse rows with terms of both signs, a fifth of them equalities, all holding at one point."""
    rng = np.random.default_rng(seed)

    def term():
        near = (rng.integers(n) + rng.choice(min(n, 8), min(n, 2), replace=False)) % n
        return dict(zip(near.tolist(), rng.choice([-2, -1, -0.5, 0.5, 1, 2], len(near)), strict=True))

    rows = [[(rng.uniform(0.5, 2), {j: power}) for j in range(n) for power in (1, -rng.uniform(0.5, 2))]]
    equalities = range(1, n // 10 + 1)
    for row in range(1, n // 2 + 2):
        loss = rng.uniform(0.1, 0.6)
        gains = rng.dirichlet([3, 3, 3]) * (loss + (1 if row in equalities else 0.95))
        rows.append([(gain, term()) for gain in gains] + [(-loss, term())])
    return _problem(rows, n, equalities)


def shipping(centres, seed=0):
    """Flows from ports to centres, with demands to cover, capacities, and a cost of congestion."""
    rng = np.random.default_rng(seed)
    ports = max(2, centres // 2)
    flow = np.arange(centres * ports).reshape(centres, ports).tolist()
    demand = rng.uniform(1, 3, centres)
    rows = [[(rng.uniform(1, 5), {j: 1}) for j in range(centres * ports)]]
    rows[0] += [(rng.uniform(0.02, 0.2), {j: 2}) for j in range(0, centres * ports, 3)]
    rows += [[(2.0, {})] + [(-1 / demand[i], {j: 1}) for j in flow[i]] for i in range(centres)]
    rows += [[(ports / (1.2 * demand.sum()), {row[k]: 1}) for row in flow] for k in range(ports)]
    return _problem(rows, centres * ports)
