"""Seeded geometric programs whose endings are known by construction."""

import numpy as np

import ucgp


class Draft:
    """Rows of (log coefficients, exponents), in the variables y = log x."""

    def __init__(self, variables):
        self.variables = variables
        self.rows = []
        self.equalities = []

    def add(self, logs, exponents, equality=False):
        self.rows.append((np.atleast_1d(logs), np.reshape(exponents, (-1, self.variables))))
        self.equalities.append(equality)

    def put_objective(self, logs, exponents):
        self.add(logs, exponents)
        self.rows.insert(0, self.rows.pop())
        self.equalities.insert(0, self.equalities.pop())

    def program(self, rng=None):
        """With `rng`, in variables that are products of powers of the draft's, and in other units."""
        logs, exponents = (np.concatenate(part) for part in zip(*self.rows, strict=True))
        if rng is not None:
            mixing = np.eye(self.variables)
            for _ in range(self.variables if self.variables > 1 else 0):
                i, j = rng.choice(self.variables, 2, replace=False)
                mixing[i] += rng.choice([-1, -0.5, 0.5, 1]) * mixing[j]
            exponents = exponents @ mixing
            logs = logs + exponents @ rng.uniform(-5, 5, self.variables)
        return ucgp.Program(np.exp(logs), exponents, [len(row[0]) for row in self.rows], self.equalities)


def sparse_exponents(rng, terms, variables):
    exponents = rng.integers(-4, 5, (terms, variables)) / 2
    return exponents * (rng.random((terms, variables)) < 2.5 / variables)


def planted(rng, variables, spare=0):
    """A draft whose minimum is 1, at y = 0, with rows that are tight, slack, idle, repeated or equalities.

    The last `spare` variables are left out of it.
    """
    draft = Draft(variables + spare)
    padded = np.eye(variables, variables + spare)
    pull = np.zeros(variables)
    for _ in range(rng.integers(1, 2 * variables + 2)):
        kind = rng.choice(
            ["tight", "slack", "idle", "twice", "equality", "opposite"], p=[0.4, 0.3] + [0.075] * 4
        )
        size = 1 if kind in ("equality", "opposite") else rng.integers(1, 5)
        shares, exponents = rng.dirichlet(np.ones(size)), sparse_exponents(rng, size, variables)
        logs = np.log(shares) - (rng.uniform(0.01, 3) if kind == "slack" else 0.0)
        draft.add(logs, exponents @ padded, kind == "equality")
        if kind == "twice":
            draft.add(logs, exponents @ padded)
        if kind == "opposite":
            draft.add(-logs, -exponents @ padded)
        if kind not in ("slack", "idle"):
            pull += rng.uniform(0.1, 1) * shares @ exponents
    exponents = np.vstack([np.eye(variables), -np.eye(variables)]) - pull
    draft.put_objective(np.full(2 * variables, -np.log(2 * variables)), exponents @ padded)
    return draft


def optimal(rng):
    return planted(rng, rng.integers(1, 12)).program(rng)


def without_interior(rng):
    """u/2 + 1/(2u) <= 1 leaves only u = 1, where the objective's factor u would rather be smaller."""
    draft = planted(rng, rng.integers(1, 6), spare=1)
    u = np.eye(draft.variables)[-1]
    draft.add(np.log([0.5, 0.5]), [u, -u])
    draft.rows[0] = (draft.rows[0][0], draft.rows[0][1] + u)
    return draft.program(rng)


def with_ray_of_optima(rng):
    draft = planted(rng, rng.integers(1, 6), spare=2)
    u, v = np.eye(draft.variables)[-2:]
    draft.add(rng.normal(size=2), [u - v, -u + sparse_exponents(rng, 1, draft.variables)[0] * (1 - u - v)])
    return draft.program(rng)


def unattained(rng):
    """The objective has a term more, which falls without end."""
    draft = planted(rng, rng.integers(1, 6), spare=2)
    u, v = np.eye(draft.variables)[-2:]
    logs, exponents = draft.rows[0]
    draft.rows[0] = (np.r_[logs, rng.normal()], np.vstack([exponents, u]))
    draft.add(rng.normal(size=2), [v - u, 2 * v - u])
    return draft.program(rng)


def unbounded(rng):
    draft = planted(rng, rng.integers(1, 6), spare=2)
    u, v = np.eye(draft.variables)[-2:]
    draft.rows[0] = (draft.rows[0][0], draft.rows[0][1] + u)
    draft.add(rng.normal(size=2), [v - u, 2 * v - u])
    return draft.program(rng)


def infeasible(rng):
    """The objective is also held under its minimum, by a little or by much."""
    draft = planted(rng, rng.integers(1, 8))
    logs, exponents = draft.rows[0]
    draft.add(logs + 10 ** rng.uniform(-5, 1), exponents)
    return draft.program(rng)


def thin(rng):
    """The objective is held just above its minimum while another is minimised, as on a Pareto front."""
    draft = planted(rng, rng.integers(1, 8))
    logs, exponents = draft.rows[0]
    draft.add(logs - 10 ** rng.uniform(-9, -3), exponents)
    draft.rows[0] = (rng.normal(size=3), sparse_exponents(rng, 3, draft.variables))
    return draft.program(rng)


def steep(rng):
    """Exponents and coefficients of widely different sizes, as fitted models have, within bounds."""
    variables = rng.integers(2, 10)
    draft = Draft(variables)
    for row in range(rng.integers(2, 12)):
        size = rng.integers(1, 5)
        exponents = sparse_exponents(rng, size, variables) * 10 ** rng.uniform(-2, 2, (size, 1))
        draft.add(-np.log(size) - 10 ** rng.uniform(-3, 2, size) + 20 * (row == 0), exponents)
    for side in np.vstack([np.eye(variables), -np.eye(variables)]):
        draft.add(-rng.uniform(0, 3), side)
    return draft.program()


def faint(rng):
    """Most variables hang on terms that the objective hardly feels, between curved rows."""
    strong, weak = rng.integers(1, 4), rng.integers(4, 12)
    draft = planted(rng, strong, spare=weak)
    logs, exponents = draft.rows[0]
    own = np.eye(weak, strong + weak, strong)
    logs = np.r_[logs, rng.uniform(-26, -16, 2)]
    draft.rows[0] = (logs, np.vstack([exponents, rng.normal(0, 0.1, (2, weak)) @ own]))
    for _ in range(2 * weak):
        size = rng.integers(2, 4)
        logs = np.log(rng.dirichlet(np.ones(size)) * 0.9)
        draft.add(logs, sparse_exponents(rng, size, weak) * 10 ** rng.uniform(-1.5, 0.5, (size, 1)) @ own)
    return draft.program(rng)


def arbitrary(rng):
    """Any ending may come of this."""
    draft = Draft(rng.integers(1, 7))
    for row in range(rng.integers(1, 8)):
        size = rng.integers(1, 4)
        equality = row > 0 and size == 1 and rng.random() < 0.3
        draft.add(rng.normal(-1, 1, size), sparse_exponents(rng, size, draft.variables), equality)
    return draft.program()
