"""What a caller asks for: the solver's options, the points, and the derivatives."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Values, at
from ucgp.errors import ModelError
from ucgp.program.settings import (
    TOLERANCE,
    IterationLog,
    TreeOptions,
    checked_search,
    checked_settings,
    checked_tree,
)
from ucgp.reductions.compiled import Compiled
from ucgp.solving.patterns import Patterns

OPTIONS = ("tolerance", "time_limit", "max_iterations", "starts", "seed")  # of the solver, beside the method
TREE_OPTIONS = ("prove", "gap", "node_limit")  # each yields to a parameter of its name
_USUAL_GAP, _GAP_OF_PROOF = 1e-6, 1e-4  # as in the core: a nonconvex tree closes far more slowly
_NEAR_ZERO = 1e-30  # a start for a variable that was at zero, since the search works in logarithms


@dataclass(frozen=True, eq=False)
class Request:
    """How to solve: the solver's options, and a start for the model's own variables."""

    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    design: Floats | None = None  # one for all the points, or a row for each

    @property
    def tolerance(self) -> float:
        return float(self.options.get("tolerance", TOLERANCE))

    @cached_property
    def settings(self) -> tuple[Any, ...]:
        """As the core takes them. A wrong option is an error here."""
        get = self.options.get
        limits = get("tolerance", TOLERANCE), get("time_limit"), get("max_iterations")
        _, starts, seed = checked_search(None, None, get("starts"), get("seed", 0))  # type: ignore[arg-type]
        self.tree  # noqa: B018
        return (*checked_settings(self.method, *limits), starts, seed)

    @cached_property
    def tree(self) -> TreeOptions:
        get = self.options.get
        return checked_tree(get("prove", False), get("gap"), get("node_limit"), get("threads"))

    @property
    def gap(self) -> float:
        return self.tree.gap or (_GAP_OF_PROOF if self.tree.prove else _USUAL_GAP)

    def but(self, **options: Any) -> "Request":
        return replace(self, options=self.options | options)

    def held_at(self, designs: Floats) -> "Request":
        """For a difference of two solves: the discrete choices stay, even if a bound has moved past them."""
        return Request(self.method, self.options | {"held": True}, designs)

    def listener(self) -> IterationLog | None:
        return IterationLog(log) if (log := self.options.get("log")) else None

    def within(self, tolerance: float) -> "Request":
        return replace(self, options=self.options | {"tolerance": float(tolerance)})

    def quiet(self) -> "Request":
        return replace(self, options=self.options | {"log": False})

    def near(self, designs: Floats) -> "Request":
        """Kept to the local optima at these designs."""
        return Request(self.method, self.options | {"starts": 1}, np.where(designs == 0, _NEAR_ZERO, designs))


USUAL_REQUEST = Request()


class Wanted(NamedTuple):
    """Derivatives by some atoms: of the objective, or with a seed of seed . x; and of the design."""

    slopes: Ints | None = None
    derivatives: Ints | None = None
    seed: Floats | None = None  # variables x points


NO_DERIVATIVES = Wanted()


def refuse(error: ModelError) -> NoReturn:
    raise error


class Call:
    """Some points of a model to be solved. `note` is told why a point is invalid."""

    __slots__ = ("count", "given", "note", "patterns", "request", "threads", "wanted")

    def __init__(
        self,
        patterns: Patterns[Compiled],
        given: Values,
        count: int = 1,
        request: Request = USUAL_REQUEST,
        wanted: Wanted = NO_DERIVATIVES,
        threads: int | None = 1,
        note: Callable[[ModelError], None] = refuse,
    ):
        self.patterns = patterns
        self.given = given
        self.count = count
        self.request = request
        self.wanted = wanted
        self.threads = threads
        self.note = note

    def but(self, **changes: Any) -> "Call":
        return Call(**{name: getattr(self, name) for name in self.__slots__} | changes)

    def take(self, rows: Ints | slice) -> "Call":
        """Some of the points, which are in rising order."""
        if isinstance(rows, slice) or len(rows) == self.count:
            return self
        request, wanted = self.request, self.wanted
        if request.design is not None and request.design.ndim == 2:
            request = replace(request, design=request.design[rows])
        if wanted.seed is not None:
            wanted = wanted._replace(seed=wanted.seed[:, rows])
        return self.but(given=at(self.given, rows), count=len(rows), request=request, wanted=wanted)
