"""A problem whose last constraints are goals."""

from dataclasses import dataclass
from functools import cached_property

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import Names


@dataclass(frozen=True, eq=False, kw_only=True)
class GoalProblem(Problem):
    """Its one objective is empty. The arrays have a place for each constraint, and so for each goal."""

    goal_priorities: dict[str, int]  # by goal; these are the last of the blocks
    priorities: tuple[int, ...]  # in rising order
    ranks: Ints  # 0 for a hard constraint, else 1 + the place of its priority
    goal_weights: Terms
    sides: Floats  # 1 where the row is value - target, -1 where it is target - value
    targets: Terms

    @property
    def n_goals(self) -> int:
        return len(self.goal_priorities)

    def row_titles(self) -> Names:
        kinds = ["constraint"] * (len(self.blocks) - self.n_goals) + ["goal"] * self.n_goals
        titles = [(f"{kind} {name}", shape) for kind, (name, shape) in zip(kinds, self.blocks, strict=True)]
        return Names([("the objective", ()), *titles[1:]] if self.objectives.size else titles)

    @cached_property
    def goal_rows(self) -> dict[str, tuple[slice, tuple[int, ...]]]:
        """Where each goal lies among the constraints, and its shape."""
        names = Names(self.blocks[1:])
        places = range(len(names.blocks) - self.n_goals, len(names.blocks))
        return {names.blocks[i][0]: (slice(*names.starts[i : i + 2]), names.blocks[i][1]) for i in places}
