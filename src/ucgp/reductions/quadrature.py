"""Expected values of products, quotients and powers: integrals over the belief, to rounding error.

The integral runs over the log-odds of the belief, where the tails are smooth, in panels that end at the
distributions' kinks. Beyond the last panel the integrand is a power of the belief, which gives the rest
of the integral, or shows that it is infinite. Where the kinks are not known, panels are split until their
polynomials meet.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ucgp.algebra.laws import Law
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Symbol
from ucgp.algebra.terms import ROUNDING
from ucgp.reductions.formula import Formula, Lookup, Values
from ucgp.reductions.steps import Step, run_backward, run_forward

_HALF = np.array([2.0, 5, 9, 14, 20, 28, 40, 60, 95, 138])
_EDGES = np.concatenate((-_HALF[::-1], [0.0], _HALF))
_PROBES = np.array([-138.0, -128.0, 138.0, 128.0])  # two in each tail, for its power
_NODES_A_PANEL = 16
_NUMBERS_AT_ONCE = 2_000_000
_PANEL_ERROR = 1e-10  # as a share of the integral, past which a panel is split
_SPLITS = np.array([0.25, 0.5, 0.75])
_MOST_ROUNDS = 16
_ROOM_TO_SPLIT = 32  # times as many nodes


@cache
def _rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PANEL)
    return (nodes + 1) / 2, weights / 2


@cache
def _to_ends() -> Floats:
    """From the values at a panel's nodes to those of their polynomial at its two ends."""
    nodes, basis = 2 * _rule()[0] - 1, np.polynomial.legendre.legvander
    at_nodes, at_ends = basis(nodes, _NODES_A_PANEL - 1), basis([-1, 1], _NODES_A_PANEL - 1)
    return np.asarray(np.linalg.solve(at_nodes.T, at_ends.T), float)


def _with_rough_panels_split(edges: Floats, densities: Floats) -> Floats:
    """`densities` is the integrand at each panel's nodes. All lists of edges gain as many as the neediest."""
    widths, ends = np.diff(edges), densities @ _to_ends()
    gaps = np.zeros_like(edges)
    gaps[..., 1:-1] = abs(ends[..., 1:, 0] - ends[..., :-1, 1])
    errors = widths * (gaps[..., 1:] + gaps[..., :-1])
    bulk = (widths * (abs(densities) @ _rule()[1])).sum(axis=2, keepdims=True)
    worst = (-errors).argsort(axis=2)[..., : (errors > _PANEL_ERROR * bulk).sum(axis=2).max()]
    starts, lengths = (np.take_along_axis(own, worst, axis=2) for own in (edges, widths))
    return np.sort(np.dstack([edges, *(starts + share * lengths for share in _SPLITS)]))


class Kinks:
    """The kinks that one uncertain variable gives to some of the integrands."""

    def __init__(self, law: Law, arguments: list[Lookup], integrands: Ints, sides: Floats, slots: Ints):
        self.law = law
        self.arguments = arguments
        self.integrands = integrands
        self.sides = sides
        self.slots = slots  # where each integrand lists them

    def write(self, values: Values, edges: Floats) -> None:
        for place, belief in enumerate(self.law.kinks([argument(values) for argument in self.arguments])):
            odds = np.log(belief / (1 - belief)) * self.sides[:, None]
            edges[self.integrands, :, self.slots + place] = odds.clip(_EDGES[0], _EDGES[-1])


class Integral:
    """The step that integrates `integrand`, which `inner` computes from `beliefs`."""

    def __init__(
        self,
        symbol: Symbol,
        beliefs: Symbol,
        inner: list[Step],
        integrand: Formula,
        kinks: list[Kinks],
        most_kinks: int,
        describe: Callable[[int], str],
    ):
        self.symbol = symbol
        self.beliefs = beliefs
        self.inner = inner
        self.integrand = integrand
        self.kinks = kinks
        self.most_kinks = most_kinks
        self.describe = describe
        self.splits = not all(group.law.kinks_known for group in kinks)
        read = {*integrand.sources, *(source for step in inner for source in step.sources)}
        self.sources = sorted(read - {beliefs.first, *(step.symbol.first for step in inner)})

    def forward(self, values: Values) -> Floats:
        return np.concatenate([self._integrate(chunk)[0] for chunk in self._chunks(values)], axis=1)

    def backward(self, values: Values, seed: Floats, slopes: Values) -> None:
        _, weights, at_nodes = self._integrate({source: values[source] for source in self.sources})
        self.integrand.pull_back(at_nodes, seed * weights[:, 0], slopes)
        run_backward(self.inner, at_nodes, slopes)

    def complaint(self, values: Values, index: int) -> str:
        return no_expected_value(self.describe(index))

    def _chunks(self, values: Values) -> Iterator[Values]:
        read = {source: values[source] for source in self.sources}
        points = max(block.shape[1] for block in read.values())
        nodes = (len(_EDGES) + self.most_kinks) * _NODES_A_PANEL * (_ROOM_TO_SPLIT if self.splits else 1)
        step = max(1, _NUMBERS_AT_ONCE // (nodes * sum(map(len, read.values()))))
        for start in range(0, points, step):
            yield {key: v if v.shape[1] == 1 else v[:, start : start + step] for key, v in read.items()}

    def _integrate(self, values: Values) -> tuple[Floats, Floats, Values]:
        """The integrals, the nodes' weights (integrands x points x nodes) and the values at the nodes."""
        finer = self._edges(values)
        for _ in range(_MOST_ROUNDS):
            edges = finer
            odds, widths = _nodes(edges)
            belief, doubt = 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds))
            count = odds.shape[2]
            at_nodes = {key: v if v.shape[1] == 1 else v.repeat(count, axis=1) for key, v in values.items()}
            at_nodes[self.beliefs.first] = np.concatenate((belief, doubt)).reshape(self.beliefs.size, -1)
            run_forward(self.inner, at_nodes)
            heights = self.integrand(at_nodes).reshape(odds.shape)
            if self.splits and odds.size < _NUMBERS_AT_ONCE:
                densities = (heights * belief * doubt)[..., : -len(_PROBES)]
                finer = _with_rough_panels_split(
                    edges, densities.reshape(*odds.shape[:2], -1, _NODES_A_PANEL)
                )
            if finer.size == edges.size:
                break
        weights = widths * belief * doubt
        for outer in (-4, -2):
            far, near = heights[..., outer], heights[..., outer + 1]
            growth = np.where(far == 0, 0.0, np.log(abs(far / near)) / (_PROBES[2] - _PROBES[3]))
            weights[..., outer] = np.where(growth < 1 - 1e-10, np.exp(_EDGES[0]) / (1 - growth), np.inf)
        parts = weights * heights
        totals = parts.sum(axis=2)
        return np.where(abs(totals) < ROUNDING * abs(parts).sum(axis=2), 0.0, totals), weights, at_nodes

    def _edges(self, values: Values) -> Floats:
        """Of the panels, in log-odds: integrands x points x edges."""
        shape = (self.symbol.size, max(block.shape[1] for block in values.values()))
        edges = np.zeros((*shape, self.most_kinks + len(_EDGES)))
        edges[..., self.most_kinks :] = _EDGES
        for kinks in self.kinks:
            kinks.write(values, edges)
        return np.sort(edges)


def _nodes(edges: Floats) -> tuple[Floats, Floats]:
    """Log-odds and their weights. The probes come last, with no weight."""
    shape, (nodes, weights) = edges.shape[:2], _rule()
    widths = np.diff(edges)[..., None]
    odds = (edges[..., :-1, None] + widths * nodes).reshape(*shape, -1)
    probes = np.broadcast_to(_PROBES, (*shape, len(_PROBES)))
    return np.dstack((odds, probes)), np.dstack(((widths * weights).reshape(*shape, -1), 0 * probes))


def no_expected_value(what: str) -> str:
    return (
        f"the expected value of {what} is infinite or undefined; "
        "give the objective an objective_level to optimise a quantile instead"
    )
