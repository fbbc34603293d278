"""The methods of `Model` for several objectives."""

import copy
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from ucgp.errors import ModelError
from ucgp.fronts.limits import checked_limits, minimising, places_of, with_limits
from ucgp.fronts.pareto import pareto, payoff
from ucgp.fronts.priorities import RankedSolution, ranked
from ucgp.fronts.tables import Front, Payoff
from ucgp.fronts.tradeoffs import Tradeoffs
from ucgp.program.threads import thread_count
from ucgp.reductions.formula import Values
from ucgp.solving.run import Patterns
from ucgp.sweeps.methods import Sweeping


class Trading(Sweeping):
    """The part of `Model` that trades its objectives against each other.

    `values` are the keywords of `solve`, but `weights` and `log`. `limits` holds objectives, by name, at or
    below these values.
    """

    if TYPE_CHECKING:

        def _given(
            self, level: Any, weights: Any, levels: Any, parameters: Any, by_name: dict[str, Any]
        ) -> Values: ...

    def limited(self, minimize: str, limits: Mapping[str, float]) -> Self:
        """The ε-constraint method: a model that minimises one objective, with others held below limits.

        The limit on `mass` is the parameter, and the constraint, "limit.mass".
        """
        (place,) = places_of(self._settings, [minimize])
        held = with_limits(self._patterns.problem, self._settings, checked_limits(self._settings, limits))
        twin = copy.copy(self)
        problem, twin._settings = minimising(*held, place)
        twin._patterns = Patterns(problem)
        return twin

    def lexicographic(
        self,
        priorities: Iterable[str] | None = None,
        *,
        limits: Mapping[str, float] | None = None,
        **values: Any,
    ) -> RankedSolution:
        """Minimises the objectives in strict order, by default that of the model."""
        if isinstance(priorities, str | set) or not isinstance(priorities, Iterable | None):
            raise ModelError(f"priorities must be a list of objectives in order, not {priorities!r:.60}")
        order = places_of(self._settings, self._settings.objectives if priorities is None else priorities)
        if not order:
            raise ModelError("priorities must name at least one objective")
        caps, model = checked_limits(self._settings, limits), self._tradeoffs(values)
        return RankedSolution(model, order, ranked(model, order, caps), self.name)

    def payoff(self, *, limits: Mapping[str, float] | None = None, **values: Any) -> Payoff:
        """The best design for each objective, and so the ideal point."""
        caps = checked_limits(self._settings, limits)
        return payoff(self._tradeoffs(values), caps, self.name)

    def pareto(
        self,
        points: int = 50,
        *,
        limits: Mapping[str, float] | None = None,
        threads: int | None = None,
        **values: Any,
    ) -> Front:
        """This many well-spread designs, of which none beats another, for two or three objectives."""
        caps = checked_limits(self._settings, limits)
        thread_count(threads, 1, 1)
        return pareto(self._tradeoffs(values, threads), points, caps, self.name)

    def _tradeoffs(self, values: dict[str, Any], threads: int | None = None) -> Tradeoffs:
        if values.pop("weights", None) is not None:
            raise ModelError("weights belong to solve and sweep; here each objective stands for itself")
        request = self._take_request(values)
        level, levels, parameters = (values.pop(key, None) for key in ("level", "levels", "parameters"))
        given = self._given(level, dict.fromkeys(self._settings.objectives, 1.0), levels, parameters, values)
        return Tradeoffs(self._patterns, self._settings, given, request, threads)
