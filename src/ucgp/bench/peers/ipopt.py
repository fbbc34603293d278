"""Ipopt, as CasADi carries it, in log variables and with exact derivatives."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ucgp.algebra.segments import Floats
from ucgp.bench.peers.base import Peer, Rows, rows_of
from ucgp.program import Program, Status

LONG_ROW = 200  # the logarithm of a longer row would fill Ipopt's Hessian


class Ipopt(Peer):
    package = "casadi"

    def __init__(self, program: Program, seconds: float) -> None:
        self._is_geometric = program.is_geometric
        rows = rows_of(program, with_bounds=self._is_geometric)
        self._solver, self._arguments = ipopt_for(rows, seconds)
        if not self._is_geometric:
            with np.errstate(divide="ignore"):
                self._arguments |= {"lbx": np.log(program.lower), "ubx": np.log(program.upper)}

    def solve(self) -> Any:
        return self._solver(**self._arguments)

    def status(self, answer: Any) -> Status:
        stats = self._solver.stats()
        if stats["success"]:
            return Status.OPTIMAL if self._is_geometric else Status.LOCALLY_OPTIMAL
        if stats["return_status"] == "Infeasible_Problem_Detected":
            return Status.INFEASIBLE if self._is_geometric else Status.LOCALLY_INFEASIBLE
        return Status.LIMIT if stats["return_status"].startswith("Maximum") else Status.FAILED

    def design(self, answer: Any) -> Floats:
        return np.asarray(np.exp(np.array(answer["x"], float).ravel()))


def ipopt_for(rows: Rows, seconds: float, warm: bool = False) -> tuple[Any, dict[str, Any]]:
    """CasADi's solver and its arguments. If `warm`, the logs of the coefficients are its parameter `p`.

    A short posynomial row is given as its logarithm, and one with negative terms as log P - log Q.
    """
    import casadi

    c, exponents, sizes, equalities = rows
    row, first = rows.term_rows, (np.cumsum(sizes) - sizes).tolist()
    y = casadi.SX.sym("y", exponents.shape[1])
    parameters = {"p": casadi.SX.sym("b", len(c))} if warm else {}
    logs = casadi.mtimes(casadi.DM(sp.csc_matrix(exponents)), y) + parameters.get("p", np.log(abs(c)))

    def sums(terms: Any) -> Any:
        adder = sp.csc_matrix((np.ones(len(terms)), (row[terms], terms)), shape=(len(sizes), len(c)))
        return casadi.densify(casadi.mtimes(casadi.DM(adder), casadi.exp(logs)))

    plus, minus, losses = sums(np.flatnonzero(c > 0)), sums(np.flatnonzero(c < 0)), np.bincount(row, c < 0)

    def function(i: int) -> Any:
        if sizes[i] > LONG_ROW or losses[i] == sizes[i] or (losses[i] and i == 0):
            return plus[i] - minus[i] - 1
        if losses[i]:
            return casadi.log(plus[i]) - casadi.log(1 + minus[i])
        return logs[first[i]] if sizes[i] == 1 else casadi.log(plus[i])

    options: dict[str, Any] = {
        "print_level": 0,
        "sb": "yes",
        "max_cpu_time": seconds,
        "mu_strategy": "adaptive",
    }
    if warm:
        options |= {"warm_start_init_point": "yes", "mu_init": 1e-6}
        options |= {f"warm_start_{push}_push": 1e-9 for push in ("bound", "slack_bound", "mult_bound")}
    solver = casadi.nlpsol(
        "program",
        "ipopt",
        {"x": y, "f": function(0), "g": casadi.vertcat(*map(function, range(1, len(sizes)))), **parameters},
        {"print_time": False, "show_eval_warnings": False, "ipopt": options},
    )
    return solver, {"x0": 0, "lbg": np.where(equalities[1:], 0.0, -np.inf), "ubg": 0}
