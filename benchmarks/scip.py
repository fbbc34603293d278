"""SCIP, given the form of a program that suits it best.

`scip` prepares the input, and returns a call that solves from cold and gives (objective, bound, proved). Only
that call is timed. The objective is worked out again from the arrays, and is NaN if the point breaks a row.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.peers import Problem

Run = Callable[[], tuple[float, float, bool]]
Domains = dict[int, str | list[float]]
Side = tuple[np.ndarray, np.ndarray]  # positive coefficients, and a dense row of exponents for each
SECONDS = 20.0
VIOLATION = 1e-5  # ten times the peers' own tolerance
LONGEST_LIST = 1000


def _box(p: Problem, domains: Domains) -> tuple[np.ndarray, np.ndarray, dict[int, np.ndarray]]:
    """The bounds, and the values of each discrete column that has few enough to list."""
    n = p.exponents.shape[1]
    lower = np.zeros(n) if p.lower is None else np.array(p.lower, float)
    upper = np.full(n, np.inf) if p.upper is None else np.array(p.upper, float)
    lists = {}
    for j, domain in domains.items():
        if isinstance(domain, str):
            lower[j], upper[j] = max(1.0, np.ceil(lower[j])), np.floor(upper[j])
            if upper[j] - lower[j] < LONGEST_LIST:
                lists[j] = np.arange(lower[j], upper[j] + 1)
        else:
            lists[j] = np.unique([v for v in domain if lower[j] <= v <= upper[j]]).astype(float)
            lower[j], upper[j] = lists[j][0], lists[j][-1]
    return lower, upper, lists


def _rows(p: Problem) -> Iterator[tuple[Side, Side, bool]]:
    """Each constraint as left <= right, or ==, with its constants gathered."""
    ends = np.cumsum(p.sizes)
    for i in range(1, len(ends)):
        c, a = p.coefficients[ends[i - 1] : ends[i]], p.exponents[ends[i - 1] : ends[i]].toarray()
        constant = ~a.any(axis=1)
        c, a = np.r_[c[~constant], c[constant].sum() - 1], np.vstack([a[~constant], 0 * a[0]])
        equal = p.equalities is not None and bool(p.equalities[i])
        yield (c[c > 0], a[c > 0]), (-c[c < 0], a[c < 0]), equal


def _checked(p: Problem, x: np.ndarray) -> float:
    """The objective at x, or NaN if x breaks a row."""
    with np.errstate(all="ignore"):
        terms = p.coefficients * np.exp(p.exponents @ np.log(np.maximum(x, 1e-300)))
        starts = np.cumsum(p.sizes) - p.sizes
        sums = np.add.reduceat(terms, starts)
        excess = (sums - 1) / np.maximum(1, np.maximum.reduceat(abs(terms), starts))
    if p.equalities is not None:
        excess = np.where(p.equalities, abs(excess), excess)
    return float(sums[0]) if (excess[1:] <= VIOLATION).all() else np.nan


def _geometric(p: Problem) -> bool:
    sums_equal = p.equalities is not None and (p.sizes[p.equalities] > 1).any()
    return bool((p.coefficients > 0).all() and not sums_equal)


def _ladder(values: np.ndarray, steps: list) -> object:
    """values[k], where the first k of the falling binaries `steps` are 1."""
    return sum(
        (float(rise) * step for rise, step in zip(np.diff(values), steps, strict=True)), float(values[0])
    )


def scip(
    p: Problem,
    domains: Domains | None = None,
    gap: float = 1e-4,
    seconds: float = SECONDS,
    logs: bool = True,
    quick: bool = True,
) -> Run:
    """SCIP in log x or in x. Neither form always wins, so time both.

    `quick` drops the costly heuristics and, for a convex program, the general cuts. `seconds` is on
    the wall clock, because reading the CPU clock can double SCIP's time. Check a proof against a
    known value: where variables have no bounds, SCIP can prove a wrong one.
    With `logs`, raises ValueError for a column that may be 0 or has too many values to list.
    """
    import pyscipopt as ps

    domains = domains or {}
    lower, upper, lists = _box(p, domains)
    if logs and any(j not in lists or lists[j][0] <= 0 for j in domains):
        raise ValueError("a discrete column needs a short list of positive values to take logarithms")
    model = ps.Model()
    model.hideOutput()
    with np.errstate(divide="ignore"):
        low, high = np.log([lower, upper]) if logs else (lower, upper)
    v, steps = [], {}
    for j in range(len(lower)):
        whole = not logs and isinstance(domains.get(j), str)
        ends = [float(end) if np.isfinite(end) else None for end in (low[j], high[j])]
        v.append(model.addVar(vtype="I" if whole else "C", lb=ends[0], ub=ends[1]))
        if j in lists and not whole:
            steps[j] = [model.addVar(vtype="B") for _ in lists[j][1:]]
            for first, second in itertools.pairwise(steps[j]):
                model.addCons(second <= first)
            model.addCons(v[j] == _ladder(np.log(lists[j]) if logs else lists[j], steps[j]))

    def line(c: float, a: np.ndarray) -> object:
        return ps.quicksum(float(a[j]) * v[j] for j in np.flatnonzero(a)) + float(np.log(c))

    def term(c: float, a: np.ndarray) -> object:
        used = np.flatnonzero(a)
        if len(used) == 1 and used[0] in steps:  # a power of one listed column is linear in its binaries
            return _ladder(c * lists[used[0]] ** a[used[0]], steps[used[0]])
        if logs and len(used):
            return float(np.sign(c)) * ps.exp(line(abs(c), a))
        product = float(c)
        for j in used:
            product = product * v[j] ** (int(a[j]) if a[j] > 0 and a[j] % 1 == 0 else float(a[j]))
        return product

    def total(c: np.ndarray, a: np.ndarray) -> object:
        return sum((term(*pair) for pair in zip(c, a, strict=True)), ps.Expr())

    for (c, a), (d, b), equal in _rows(p):
        if logs and len(c) == len(d) == 1:
            excess = line(c[0] / d[0], a[0] - b[0])
        else:
            scale, shift = 1.0, np.zeros(len(v))
            if logs and 1 in (len(c), len(d)):  # a side of one term becomes the constant 1
                scale, shift = (d[0], b[0]) if len(d) == 1 else (c[0], a[0])
            elif not logs:  # clear a denominator where that lowers the row's degree
                both = np.vstack([a, b])
                least = both.min(axis=0)
                shift = np.where(abs(both - least).sum(axis=0) <= abs(both).sum(axis=0), least, 0.0)
            excess = total(np.r_[c, -d] / scale, np.vstack([a, b]) - shift)
        model.addCons(excess == 0 if equal else excess <= 0)

    c, a = p.coefficients[: p.sizes[0]], p.exponents[: p.sizes[0]].toarray()
    monomial, sign = logs and len(c) == 1, float(np.sign(c[0]))
    cost = sign * line(abs(c[0]), a[0]) if monomial else total(c, a)
    if not isinstance(cost, ps.Expr) or cost.degree() > 1:
        above = model.addVar(lb=None)
        model.addCons(cost - above <= 0)
        cost = above
    model.setObjective(cost)
    if quick:
        model.setHeuristics(ps.SCIP_PARAMSETTING.FAST)
    if quick and logs and _geometric(p):  # tangents alone and plain branching: several times faster
        model.setSeparating(ps.SCIP_PARAMSETTING.OFF)
        model.setParams({
            "constraints/nonlinear/assumeconvex": True, "constraints/nonlinear/sepafreq": 1,
            "propagating/obbt/freq": -1, "branching/pscost/priority": 10**6,
        })  # fmt: skip
    model.setParams({
        "limits/absgap" if monomial else "limits/gap": gap, "limits/time": seconds,
        "limits/maxorigsol": 0, "misc/transsolsorig": False,  # a second call learns nothing from the first
    })  # fmt: skip

    def run() -> tuple[float, float, bool]:
        model.freeTransform()
        try:
            model.optimize()
        except Exception:  # pyscipopt raises nothing narrower for numerical trouble
            return np.nan, -np.inf, False
        if model.getStatus() == "infeasible":
            return np.nan, np.inf, True
        value, bound = np.nan, model.getDualbound()
        bound = -np.inf if bound <= -model.infinity() else bound
        if model.getNSols():
            x = np.array([model.getVal(each) for each in v])
            with np.errstate(over="ignore"):
                value = _checked(p, np.exp(x) if logs else x)
        with np.errstate(over="ignore"):
            bound = float(sign * np.exp(sign * bound)) if monomial else bound
        closed = model.getStatus() in ("optimal", "gaplimit")
        return value, bound, bool(closed and abs(value - bound) <= 2 * gap * abs(value) + 1e-9)

    return run
