"""The answer to a model with recourse, listed scenarios or samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ucgp.algebra.draws import Probability
from ucgp.algebra.labels import Labels, Origin, Shape, axes_of, labelled
from ucgp.algebra.recorder import Recorder
from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import UNCERTAIN, Decision, Function, Values, with_sources
from ucgp.algebra.text import Names
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter, UnknownName
from ucgp.expressions.data_ranges import range_notes
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import plain
from ucgp.expressions.units import in_own_units
from ucgp.program import Status
from ucgp.results import report
from ucgp.results.conflict import NamedConflict
from ucgp.results.glossary import Glossary
from ucgp.results.outline import outline
from ucgp.results.reliability import Reliability, UncertaintyCost, reliability_of, uncertainty_cost, verified
from ucgp.results.solution import Solution
from ucgp.solving.request import Request
from ucgp.stages.diagnosis import Diagnosis, diagnose
from ucgp.stages.parts import as_given, by_block
from ucgp.stages.plan import Stages
from ucgp.stages.prices import Prices
from ucgp.stages.service import Service
from ucgp.stages.solver import StagedOutcome

if TYPE_CHECKING:
    from ucgp.results.charts import Chart
    from ucgp.spreadsheet import Table

_PRICED = 1e-6  # a multiplier that no slack row has
_MOST_PRICED = 30_000_000  # parameters times scenarios times terms, for which a report finds sensitivities
_GIVEN_UP_SHOWN = 10


class StagedSolution(Solution):
    """`x` holds the variables that are chosen before the draw. What differs by scenario has those first.

    The scenarios of a sampled model are the draws that it was solved on.
    """

    _infeasibility = None

    def __init__(self, found: StagedOutcome, name: str | None):
        self._found, self._stages = found, found.stages
        self._settings, self._problem = found.stages.settings, found.stages.problem
        self.name = name
        self.status = found.status
        known = found.service is not None or found.status == Status.UNBOUNDED
        self.objective = self._problem.sense * found.objective + 0.0 if known else np.nan
        self.missing_bounds = []

    @property
    def x(self) -> dict[str, Any]:
        return {block.name: plain(self._design[block.first], block.shape) for block in self._stages.first}

    @property
    def recourse(self) -> dict[str, Floats]:
        """Each recourse variable by scenario. It is NaN where the scenario is given up."""
        return {
            block.name: self._by_scenario(self._drawn[block.first], block.shape)
            for block in self._stages.recourse
        }

    @property
    def scenarios(self) -> dict[str, Floats]:
        """Each random input by scenario."""
        values = self._found.instance.sample.values
        inputs = [symbol for symbol in self._problem.symbols if symbol.first in values]
        return {symbol.name: self._by_scenario(values[symbol.first], symbol.shape) for symbol in inputs}

    @property
    def probabilities(self) -> Floats:
        return self._found.instance.probability.copy()

    @property
    def costs(self) -> Floats:
        """The objective in each scenario. With recourse, it is NaN where the scenario is given up."""
        return self._problem.sense * self._service.costs + 0.0

    @property
    def served(self) -> Flags:
        """By scenario: whether all the constraints that were solved over scenarios hold in it."""
        found = self._found
        return np.asarray(self._service.served[: len(found.instance.groups) - found.has_quantile].all(axis=0))

    @cached_property
    def given_up(self) -> dict[Any, list[str]]:
        """By the number or label of each scenario that is not served: the rows that cannot all hold in it."""
        names, labels = self._problem.row_names(), self._scenario_names
        found: dict[int, list[str]] = {scenario: [] for scenario in (~self.served).nonzero()[0].tolist()}
        for row, fails in sorted(self._service.failing.items()):
            for scenario in fails.nonzero()[0].tolist():
                found[scenario].append(names[row])
        return {labels[scenario]: rows for scenario, rows in found.items()} if labels else found

    @cached_property
    def validation(self) -> Reliability | None:
        """How the design fared on fresh draws, or exactly over the listed scenarios."""
        found = self._found
        return None if found.validation is None else reliability_of(found, found.validation)

    @property
    def reliability(self) -> Probability | None:
        """The probability that the constraints all hold, with its interval if it was sampled."""
        return self.validation.joint if self.validation is not None else None

    @property
    def failures(self) -> dict[str, float]:
        """By constraint: the probability that it is among those that fail, the most likely first."""
        return dict(self.validation.failures) if self.validation is not None else {}

    @property
    def objectives(self) -> dict[str, float]:
        if not self._settings.objectives or self._found.service is None:
            return dict.fromkeys(self._settings.objectives, np.nan)
        means = map(self._found.instance.measure, self._service.objectives)
        return dict(zip(self._settings.objectives, means, strict=True))

    @property
    def bound(self) -> float:
        """No design is better than this. Nothing is proved of a sampled model."""
        return self._problem.sense * self._found.bound

    @property
    def gap(self) -> float:
        with np.errstate(all="ignore"):
            return float(abs(np.float64(self.objective) - self.bound) / (abs(self.objective) or 1.0))

    @cached_property
    def sensitivities(self) -> dict[str, Any]:
        """By parameter: d log(optimum) / d log(parameter), while the same scenarios are served."""
        if not self._is_priced:
            return {}
        scale = self._found.objective or np.nan
        return ByParameter(
            (name, plain(self._prices.by_input(symbol) / scale + 0.0, symbol.shape))
            for name, symbol in self._settings.parameters.items()
        )

    @property
    def multipliers(self) -> dict[str, Any]:
        """By constraint: the share by which the optimum improves, as it is loosened in all the scenarios."""
        return super().multipliers if self._is_priced else {}

    @property
    def level_prices(self) -> dict[str, Any]:
        return {}

    @cached_property
    def conflict(self) -> NamedConflict | None:
        """Constraints that cannot all hold. `notes` names the scenarios."""
        found, design = self._diagnosis, self._found.instance.design
        if not (found.rows or found.lower or found.upper):
            return None
        rows, columns = self._problem.row_names(), self._first_names
        bounds = [f"{columns[j]} >= {design.lower[j]:g}" for j in found.lower]
        bounds += [f"{columns[j]} <= {design.upper[j]:g}" for j in found.upper]
        return NamedConflict(tuple(rows[row] for row in found.rows), tuple(bounds), None)

    @property
    def runaway(self) -> dict[str, float]:
        names = self._first_names
        return {names[column]: limit for column, limit in self._diagnosis.runaway if column < len(names)}

    @property
    def nonconvex(self) -> list[str]:
        return []

    @property
    def needs_bounds(self) -> list[str]:
        return []

    @property
    def notes(self) -> list[str]:
        ranges = self._settings.data_ranges if self._found.service is not None else ()
        names, notes = self._scenario_names, list(self._found.notes)
        if scenarios := [names[own] if names else str(own) for own in self._diagnosis.scenarios]:
            notes.append(f"no design serves these scenarios together: {report.some(scenarios)}")
        return [*notes, *dict.fromkeys(range_notes(ranges, self._evaluate))]

    def __getitem__(self, key: str | Expression) -> Any:
        """As in any solution, but by scenario for recourse, a random input, or an expression of those."""
        if isinstance(key, Expression):
            values, varies = self._values_of(in_own_units(key))
            return self._by_scenario(values, key.shape) if varies else plain(values, key.shape)
        for blocks, kind in ((self._stages.first, "x"), (self._stages.recourse, "recourse")):
            if key in [block.name for block in blocks]:
                return getattr(self, kind)[key]
        return self.scenarios[key] if key in self.scenarios else self._element(key)

    def verify(self, draws: int | None = None, seed: int = 0) -> Reliability:
        """Tries the design on new draws, each with its own best recourse. Listed scenarios need no draws."""
        self._service  # noqa: B018  (refuses a solution without a design)
        return verified(self._found, self._design, draws, seed)

    def uncertainty_cost(self) -> UncertaintyCost:
        """Compares this design with the one for the inputs' means, and with designs made in foresight."""
        return uncertainty_cost(self._found, self._service)

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"status": str(self.status), "objective": self.objective, "x": self.x}
        if self.status.solved:
            data |= {"gap": self.gap, "tight": self.tight}
        optional: dict[str, Any] = {
            "objectives": self.objectives,
            "multipliers": self.multipliers,
            "sensitivities": self._sensitivities_shown,
            "conflict": self.conflict and self.conflict._asdict(),
            "runaway": {name: "infinity" if limit else "zero" for name, limit in self.runaway.items()},
        }
        if self.validation is not None and self._found.service is not None:
            data |= {"reliability": self.validation.joint._asdict(), "validation": self.validation.to_dict()}
            given_up = [{"scenario": own, "rows": rows} for own, rows in self.given_up.items()]
            optional |= {"failures": self.failures, "recourse": self.recourse, "given_up": given_up}
        found: dict[str, Any] = report.as_json(
            data | {k: v for k, v in (optional | {"notes": self.notes}).items() if v}
        )
        return found

    def to_pandas(self, name: Any = None, of: str | None = None) -> Any:
        """As for any solution. "scenarios" names a table with the inputs, recourse and cost of each."""
        if not (isinstance(name, str) and name == "scenarios" and name not in self._glossary.variables):
            return super().to_pandas(name, of)
        from ucgp.results.scenario_frames import scenario_frame

        return scenario_frame(self)

    @property
    def program(self) -> NoReturn:
        raise ModelError(
            "a model over scenarios or samples is solved by many programs, so it has no one program"
        )

    result = program

    def derivatives(self, parameter: str) -> NoReturn:
        raise ModelError("a design over scenarios or samples has no derivatives; ask for sensitivities")

    def gradient(self, weights: Mapping[Any, Any]) -> NoReturn:
        self.derivatives("")

    def _outline(self) -> report.Outline:
        head, sections, foot = outline(self, self._sensitivities_shown)
        if self.validation is None or self._found.service is None:
            return head, sections, foot
        found, count = self._found, self._found.instance.size
        head.append(f"solved on: {count:,} {'samples' if found.is_sampled else 'scenarios'}{self._aim}")
        _, checks, lines = self.validation._outline()
        own = [
            report.Section(("recourse", "least", "mean", "greatest"), list(self._recourse_rows())),
            *checks,
        ]
        if not found.is_sampled:
            listed = [(str(name), ", ".join(rows)) for name, rows in self.given_up.items()]
            most = report.most_shown(_GIVEN_UP_SHOWN)
            rest = [("...", f"{len(listed) - most:,} more")] * (len(listed) > most)
            own.append(report.Section(("scenario given up", "rows in conflict"), listed[:most] + rest))
        own = [report.shortened(section) for section in own if section.rows]
        place = 1 + bool(self._settings.objectives)
        return head, [*sections[:place], *own, *sections[place:]], [*lines, *foot]

    def _charts(self) -> dict[str, Chart]:
        from ucgp.results.scenario_charts import scenario_charts

        return scenario_charts(self) | super()._charts()

    def _more_sheets(self) -> dict[str, Table]:
        from ucgp.results.scenario_frames import scenario_columns

        if self._found.service is None:
            return {}
        header, columns = zip(*scenario_columns(self), strict=True)
        return {"Scenarios": (header, zip(*columns, strict=True))}

    def _labelled(self, key: Any) -> tuple[Any, Shape]:
        for block in self._stages.recourse:
            if block.name == getattr(key, "name", key):
                names = self._scenario_names
                axes = (Labels(names, Origin.INDEX) if names else None, *axes_of(block.shape))
                return self.recourse[block.name], labelled((self._found.instance.size, *block.shape), axes)
        return super()._labelled(key)

    @property
    def _aim(self) -> str:
        instance = self._found.instance
        served = " of those served" * (instance.costs_if_served and not self.served.all())
        return {
            "exact": "",
            "mean": f"; the objective is the mean{served}",
            "tail": f"; the objective is the mean of the worst {100 * (1 - instance.tail):.6g}%{served}",
            "quantile": f"; the objective is reached with probability {[0, *instance.levels][-1]:.6g}",
        }[instance.plan.aim]

    def _recourse_rows(self) -> Iterator[tuple[str, ...]]:
        if not (served := self._service.served[:1].all(axis=0)).any():
            return
        weights = self._found.instance.probability[served]
        for block in self._stages.recourse:
            values = self._drawn[block.first][:, served]
            columns = values.min(axis=1), values @ weights / weights.sum(), values.max(axis=1)
            listed = [report.listed({block.name: own.reshape(block.shape)}, ".6g") for own in columns]
            yield from ((low[0], low[1], mean[1], high[1]) for low, mean, high in zip(*listed, strict=True))

    @property
    def _sensitivities_shown(self) -> dict[str, Any]:
        """Each parameter's takes a pass over all scenarios, so a large model's wait to be asked for."""
        instance = self._found.instance
        work = instance.size * sum(part.size for part in instance.plan.parts) + 5000 * len(instance.compiled)
        return (
            self.sensitivities
            if work * sum(own.size for own in self._settings.parameters.values()) <= _MOST_PRICED
            else {}
        )

    @property
    def _service(self) -> Service:
        if self._found.service is None:
            raise ModelError(f"the solve ended as {self.status}, so there is no design")
        return self._found.service

    @property
    def _scenario_names(self) -> tuple[str, ...] | None:
        names = (table.scenario_names for table in self._stages.tables)
        return None if self._found.is_sampled else next(filter(None, names), None)

    @cached_property
    def _glossary(self) -> Glossary:
        return super()._glossary._replace(variables={block.name: block.shape for block in self._stages.first})

    @cached_property
    def _design(self) -> Values:
        return self._found.given | by_block(self._stages.first, self._found.x[:, None])

    @cached_property
    def _drawn(self) -> Values:
        instance, service = self._found.instance, self._found.service
        width = sum(block.size for block in self._stages.recourse)
        recourse = np.full((width, instance.size), np.nan) if service is None else service.recourse
        return instance.sample.values | by_block(self._stages.recourse, recourse)

    @property
    def _first_names(self) -> Names:
        return Names((block.name, block.shape) for block in self._stages.first)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        explained = self.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.UNATTAINED)
        return diagnose(self._found.instance, self.status) if explained else Diagnosis()

    @property
    def _is_priced(self) -> bool:
        """A design that was found on the rows as written has no dual weights."""
        return self.status.solved and bool(self._found.optimum.blocks)

    @cached_property
    def _prices(self) -> Prices:
        return Prices(self._found)

    @cached_property
    def _multipliers(self) -> Floats:
        return self._prices.by_row()[self._problem.objectives.size :] / (abs(self.objective) or np.nan)

    @cached_property
    def _tight(self) -> Flags:
        """Those that bind in some scenario."""
        if not self._is_priced:
            return np.zeros(self._problem.constraints.size, bool)
        return np.asarray((abs(self._multipliers) > _PRICED) | self._problem.equalities)

    def _by_scenario(self, values: Floats, shape: Shape) -> Floats:
        return values.T.reshape(self._found.instance.size, *shape).copy()

    def _evaluate(self, expression: Expression) -> Floats:
        return self._values_of(expression)[0]

    def _values_of(self, expression: Expression) -> tuple[Floats, bool]:
        """And whether they are by scenario."""
        symbols, known = with_sources(expression._symbols.values()), self._design | self._drawn
        for symbol in symbols:
            if symbol.first not in known and isinstance(symbol, Decision):
                raise UnknownName(f"variable {symbol.name} is not in this model")
            if symbol.first not in known and symbol.traits & UNCERTAIN and not isinstance(symbol, Function):
                raise ModelError(
                    f"{expression} holds {symbol.name}, which was not drawn, so it has no one value"
                )
        known = {symbol.first: known[symbol.first] for symbol in symbols if symbol.first in known}
        first = int(self._service.served.all(axis=0).argmax()) if self._found.service else 0
        one = {atom: values[:, [min(first, values.shape[1] - 1)]] for atom, values in known.items()}
        recorder = Recorder([as_given(symbol) for symbol in symbols])
        recorder.load(one)
        return recorder.evaluate(expression._terms, known), not self._drawn.keys().isdisjoint(known)


def solve_in_stages(
    stages: Stages, given: Values, request: Request, name: str | None, threads: int | None = None
) -> StagedSolution:
    threads = request.options.get("threads", threads)
    return StagedSolution(StagedOutcome(stages, given, request, threads).solve(), name)
