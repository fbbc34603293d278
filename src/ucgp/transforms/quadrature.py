"""Expected values of products, quotients and powers: integrals over the belief, to rounding error.

The integral runs over the log-odds of the belief, where the tails are smooth, in panels that end at the
distributions' kinks. Beyond the last panel the integrand is a power of the belief, which gives the rest
of the integral, or shows that it is infinite.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ucgp.transforms.formula import Formula, Lookup, Values
from ucgp.transforms.laws import Law
from ucgp.transforms.segments import Floats, Ints
from ucgp.transforms.steps import Step, run_backward, run_forward
from ucgp.transforms.symbols import Symbol

_HALF = np.array([2.0, 5, 9, 14, 20, 28, 40, 60, 95, 138])
_EDGES = np.concatenate((-_HALF[::-1], [0.0], _HALF))
_PROBES = np.array([-138.0, -128.0, 138.0, 128.0])  # two in each tail, for its power
_NODES_A_PANEL = 16
_NUMBERS_AT_ONCE = 2_000_000


@cache
def _rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PANEL)
    return (nodes + 1) / 2, weights / 2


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
        nodes = (len(_EDGES) + self.most_kinks) * _NODES_A_PANEL
        step = max(1, _NUMBERS_AT_ONCE // (nodes * sum(map(len, read.values()))))
        for start in range(0, points, step):
            yield {key: v if v.shape[1] == 1 else v[:, start : start + step] for key, v in read.items()}

    def _integrate(self, values: Values) -> tuple[Floats, Floats, Values]:
        """The integrals, the nodes' weights (integrands x points x nodes) and the values at the nodes."""
        odds, widths = self._nodes(values)
        belief, doubt = 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds))
        count = odds.shape[2]
        at_nodes = {key: v if v.shape[1] == 1 else v.repeat(count, axis=1) for key, v in values.items()}
        at_nodes[self.beliefs.first] = np.concatenate((belief, doubt)).reshape(self.beliefs.size, -1)
        run_forward(self.inner, at_nodes)
        heights = self.integrand(at_nodes).reshape(odds.shape)
        weights = widths * belief * doubt
        for outer in (-4, -2):
            far, near = heights[..., outer], heights[..., outer + 1]
            growth = np.where(far == 0, 0.0, np.log(abs(far / near)) / (_PROBES[2] - _PROBES[3]))
            weights[..., outer] = np.where(growth < 1 - 1e-10, np.exp(_EDGES[0]) / (1 - growth), np.inf)
        return (weights * heights).sum(axis=2), weights, at_nodes

    def _nodes(self, values: Values) -> tuple[Floats, Floats]:
        """Log-odds and their weights. The probes come last, with no weight."""
        shape = (self.symbol.size, max(block.shape[1] for block in values.values()))
        edges = np.zeros((*shape, self.most_kinks + len(_EDGES)))
        edges[..., self.most_kinks :] = _EDGES
        for kinks in self.kinks:
            kinks.write(values, edges)
        edges.sort(axis=2)
        nodes, weights = _rule()
        widths = np.diff(edges)[..., None]
        odds = (edges[..., :-1, None] + widths * nodes).reshape(*shape, -1)
        probes = np.broadcast_to(_PROBES, (*shape, len(_PROBES)))
        return np.dstack((odds, probes)), np.dstack(((widths * weights).reshape(*shape, -1), 0 * probes))


def no_expected_value(what: str) -> str:
    return (
        f"the expected value of {what} is infinite or undefined; "
        "give the objective an objective_level to optimise a quantile instead"
    )
