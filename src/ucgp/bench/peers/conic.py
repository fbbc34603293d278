"""Clarabel and ECOS, on the exponential cones of a geometric program."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ucgp.algebra.segments import Floats
from ucgp.bench.peers.base import Peer, Unsuited, rows_of
from ucgp.program import Program, Status


class _Cones(NamedTuple):
    """Minimise cost @ v, with a @ v == b and h - g @ v first nonnegative, then in the cones."""

    cost: Floats
    g: Any
    h: Floats
    a: Any
    b: Floats
    linear: int
    n_cones: int


def _cones(program: Program, order: str) -> _Cones:
    """Over log x, the log of the objective, and a share for each term of a sum. `order` is a cone's axes."""
    rows = rows_of(program, with_bounds=True)
    if not program.is_geometric:
        raise Unsuited("it is not geometric")
    c, exponents, sizes, equalities = rows
    n, row, b = exponents.shape[1], rows.term_rows, np.log(c)
    summed, equal = sizes[row] > 1, equalities[row]
    count, sums = int(summed.sum()), np.flatnonzero(sizes > 1)
    epigraph = sp.csr_array(-(row == 0).astype(float)[:, None])
    terms = sp.csr_array(sp.hstack([exponents, epigraph, sp.csr_array((len(c), count))]))
    width, shares = n + 1 + count, n + 1 + np.arange(count)
    totals = sp.csr_array(
        (np.ones(count), (np.searchsorted(sums, row[summed]), shares)), shape=(len(sums), width)
    )
    share = sp.csr_array((-np.ones(count), (np.arange(count), shares)), shape=(count, width))
    parts: dict[str, Any] = {
        "x": (-terms[summed], b[summed]),
        "y": (sp.csr_array((count, width)), np.ones(count)),
        "z": (share, np.zeros(count)),
    }
    triples = np.arange(3 * count).reshape(3, count).T.ravel()
    cones = sp.csr_array(sp.vstack([parts[axis][0] for axis in order]))[triples]
    offsets = np.concatenate([parts[axis][1] for axis in order])[triples]
    single = ~summed & ~equal
    cost = np.zeros(width)
    cost[n] = 1.0
    g = sp.csc_matrix(sp.vstack([terms[single], totals, cones]))
    h = np.r_[-b[single], np.ones(len(sums)), offsets]
    return _Cones(cost, g, h, sp.csc_matrix(terms[equal]), -b[equal], g.shape[0] - 3 * count, count)


class Clarabel(Peer):
    package = "clarabel"

    def __init__(self, program: Program, seconds: float) -> None:
        import clarabel

        cost, g, h, a, b, linear, count = _cones(program, "xyz")
        cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(linear)]
        cones += [clarabel.ExponentialConeT()] * count
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
        matrix = sp.csc_matrix(sp.vstack([a, g]))
        self._arguments = sp.csc_matrix((len(cost), len(cost))), cost, matrix, np.r_[b, h], cones, settings
        self._solver, self._n = clarabel.DefaultSolver, program.n_variables

    def solve(self) -> Any:
        return self._solver(*self._arguments).solve()

    def status(self, answer: Any) -> Status:
        endings = {
            "Solved": Status.OPTIMAL,
            "PrimalInfeasible": Status.INFEASIBLE,
            "DualInfeasible": Status.UNBOUNDED,
            "Max": Status.LIMIT,
        }
        return next((status for word, status in endings.items() if word in str(answer.status)), Status.FAILED)

    def design(self, answer: Any) -> Floats:
        return np.asarray(np.exp(answer.x[: self._n]))


class Ecos(Peer):
    """It has no time limit of its own."""

    package = "ecos"

    def __init__(self, program: Program, seconds: float) -> None:
        import ecos

        cost, g, h, a, b, linear, count = _cones(program, "xzy")
        self._arguments = cost, g, h, {"l": linear, "q": [], "e": count}, *((a, b) if len(b) else ())
        self._solve, self._n = ecos.solve, program.n_variables

    def solve(self) -> Any:
        return self._solve(*self._arguments, verbose=False)

    def status(self, answer: Any) -> Status:
        flag = answer["info"]["exitFlag"]
        endings = {0: Status.OPTIMAL, 1: Status.INFEASIBLE, 2: Status.UNBOUNDED, -1: Status.LIMIT}
        return endings.get(flag - 10 if flag >= 10 else flag, Status.FAILED)  # from 10, to looser tolerances

    def design(self, answer: Any) -> Floats:
        return np.asarray(np.exp(answer["x"][: self._n]))
