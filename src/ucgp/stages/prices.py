"""What the objective over scenarios depends on, from its slopes by the logarithm of every coefficient."""

from collections.abc import Iterator

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Input, Values
from ucgp.errors import ModelError
from ucgp.stages.blocks import NO_OWNER, Block
from ucgp.stages.instance import Instance
from ucgp.stages.recourse import by_design
from ucgp.stages.solver import StagedOutcome

_STEP = 1e-6  # of a parameter, for the change of the coefficients; the optimum itself is not differenced


class Prices:
    """The choice of scenarios to give up is held as it is."""

    def __init__(self, outcome: StagedOutcome):
        self.outcome, self.instance = outcome, outcome.instance
        self.slopes: list[tuple[Block, Floats]] = list(
            zip(outcome.optimum.blocks, outcome.optimum.slopes(), strict=True)
        )
        self._places = {
            block.pattern: (part, place)
            for part, found in self.instance.compiled.items()
            for place, block in enumerate(found.blocks)
        }

    def by_row(self) -> Floats:
        """By the problem's row: the gain for each share by which it is loosened in all scenarios."""
        problem = self.instance.stages.problem
        rates = np.zeros(problem.objectives.size + problem.constraints.size)
        for block, slopes in self.slopes:
            rows, owners = block.pattern.rows, block.pattern.owners
            counted = (owners != NO_OWNER) & (np.arange(rows.size) < block.pattern.stated)
            holders = rows.term_elements()
            chosen = counted[holders] & (rows.coefficients > 0)
            np.add.at(rates, owners[holders[chosen]], slopes[chosen].sum(axis=1))
        return rates

    def by_input(self, symbol: Input) -> Floats:
        """Each element's slope times its value. NaN where a small change gives another pattern."""
        value = self.instance.given.get(symbol.first, symbol.value)
        found = np.zeros(symbol.size)
        for element in (np.isfinite(value[:, 0]) & (value[:, 0] != 0)).nonzero()[0].tolist():
            moved = value.copy()
            moved[element] *= 1 + _STEP
            try:
                found[element] = sum(self._changes(self.instance.given | {symbol.first: moved})) / _STEP
            except ModelError:
                found[element] = np.nan
        return found

    def _changes(self, given: Values) -> Iterator[float]:
        old = self.instance
        new = Instance(old.stages, old.plan, given, self.outcome.sample_at(given), old.effort)
        pull = np.zeros(old.design.size)
        for block, slopes in self.slopes:
            pull += by_design(block.pattern, slopes.sum(axis=1))
            if block.pattern not in self._places:
                continue
            part, place = self._places[block.pattern]
            before, after = old.compiled[part], new.compiled[part]
            if len(before.blocks) != len(after.blocks) or not _alike(
                before.blocks[place], after.blocks[place]
            ):
                yield np.nan
                return
            chosen = before.blocks[place].scenarios.searchsorted(block.scenarios)
            moved = after.blocks[place].take(chosen)
            yield float((slopes * (moved.logs - block.logs)).sum())
            if block.weights is not None:
                yield float(block.weights @ (moved.offsets - block.offsets))
        # What the rows leave unbalanced, a bound of the first stage holds.
        sides = (old.design.lower, new.design.lower, pull > 0), (old.design.upper, new.design.upper, pull < 0)
        for was, now, held in sides:
            if (shifted := held & (now != was)).any():
                yield float(pull[shifted] @ np.log(now[shifted] / was[shifted]))


def _alike(one: Block, other: Block) -> bool:
    rows, others = one.pattern.rows, other.pattern.rows
    fields = ("starts", "coefficients", "atoms", "powers")
    same_rows = all(np.array_equal(getattr(rows, name), getattr(others, name)) for name in fields)
    return (
        same_rows
        and np.array_equal(one.scenarios, other.scenarios)
        and one.pattern.log_scale == other.pattern.log_scale
    )
