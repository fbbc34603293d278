"""Which scenarios are served by every design that serves another."""

from collections.abc import Sequence

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.stages.blocks import Block

_MOST_COMPARISONS = 30_000_000  # of coefficients, to compare each scenario with every other


class Dominance:
    """One scenario is harder than another of its pattern if no coefficient of its constraints is lower."""

    def __init__(self, blocks: Sequence[Block], count: int):
        self.count = count
        self._tables = [(block.scenarios, _demands(block)) for block in blocks]

    def harder(self, scenarios: Ints) -> Flags:
        """Those at least as hard as any of these."""
        return self._beyond(scenarios, 1.0)

    def easier(self, scenarios: Ints) -> Flags:
        return self._beyond(scenarios, -1.0)

    def too_costly_to_lose(self, probability: Floats, spare: float) -> Flags:
        """The scenarios that would take more than this probability with them."""
        found = np.zeros(self.count, bool)
        for scenarios, demands in self._tables:
            order = np.argsort(demands.sum(axis=0))
            if (np.diff(demands[:, order]) >= 0).all():  # they form a chain
                found[scenarios[order]] = np.cumsum(probability[scenarios[order]][::-1])[::-1] > spare
            elif demands.size * len(scenarios) <= _MOST_COMPARISONS:
                harder = (demands[:, :, None] <= demands[:, None, :]).all(axis=0)
                found[scenarios] = harder @ probability[scenarios] > spare
        return found

    def _beyond(self, chosen: Ints, side: float) -> Flags:
        found = np.zeros(self.count, bool)
        found[chosen] = True
        for scenarios, demands in self._tables:
            own = demands[:, found[scenarios]]
            if own.size * len(scenarios) <= _MOST_COMPARISONS:
                beyond = np.greater_equal if side > 0 else np.less_equal
                found[scenarios] |= beyond(demands[:, None, :], own[:, :, None]).all(axis=0).any(axis=0)
        return found


def _demands(block: Block) -> Floats:
    """Numbers x scenarios that rise with the difficulty. An equality's must agree, so come twice."""
    pattern, rows = block.pattern, block.pattern.rows
    holders = rows.term_elements()
    varying = (holders > 0) & (np.ptp(block.logs, axis=1) > 0)
    two_sided = pattern.equalities.copy()
    two_sided[list(pattern.functions)] = True
    two_sided |= not pattern.is_plain  # a variable may then be negative
    demands = rows.coefficients[:, None] * block.logs
    return np.vstack([demands[varying], -demands[varying & two_sided[holders]]])
