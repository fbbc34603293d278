"""The answer to a model, by name."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Decision, Symbol, Values, with_sources
from ucgp.algebra.uncertainty import Uncertain
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter, UnknownName
from ucgp.expressions.data_ranges import range_notes
from ucgp.expressions.expression import Expression
from ucgp.expressions.leaves import plain
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.units import in_own_units
from ucgp.program import Program, Result, Status
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.objectives import Form
from ucgp.reductions.pivots import row_weights
from ucgp.results import report
from ucgp.results.conflict import NamedConflict, conflict_of
from ucgp.results.convexity import nonconvex_rows
from ucgp.results.glossary import Glossary
from ucgp.results.gradients import by_input, seed_of
from ucgp.results.joint_levels import levels_reached, widening_notes
from ucgp.results.outline import cut_sections, outline
from ucgp.results.presented import Presented
from ucgp.results.proofs import lacking_bounds, proof_lines, search_notes
from ucgp.results.verification import Verification, verify
from ucgp.solving.answers import Sections
from ucgp.solving.cuts import CutAnswers
from ucgp.solving.derivatives import differentiated
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.programs import crisp_program
from ucgp.solving.progress import gaps_left
from ucgp.solving.request import Call, Wanted

if TYPE_CHECKING:
    from ucgp.results.reliability import UncertaintyCost
    from ucgp.results.remedies import Infeasibility

_TIGHT = 1e-6  # slack, as a share of the size of a constraint's terms
_PRICED = 1e-3  # a multiplier that no slack row has
_NOTES_SHOWN = 10  # of each kind


class Solution(Presented):
    """How a solve ended, the design, and what the optimum depends on. Arrays keep their model's shapes."""

    _rounds: CutAnswers | None = None  # the answers of a joint level or a robust model

    def __init__(self, outcome: SolvedPoint, settings: ModelInputs, name: str | None):
        self._outcome = outcome
        self._settings = settings
        self._compiled = outcome.answers.compiled
        self._problem = outcome.call.patterns.problem
        self.name = name
        self.status: Status = outcome.status
        self.objective: float = outcome.objective
        if isinstance(outcome.answers, CutAnswers):
            self._rounds = outcome.answers

    @property
    def program(self) -> Program:
        """The crisp program that was solved."""
        if self._compiled.variant.on_tape:
            return crisp_program(self._outcome.call.patterns, self._outcome.given)
        return self._outcome.program

    @property
    def result(self) -> Result:
        """The solver's own answer to `program`, with the dual weights and the work done."""
        return self._outcome.result

    @property
    def gap(self) -> float:
        """How far `bound` is from the objective, as a share of that."""
        if self._outcome.searched:
            return float(gaps_left(self.objective, self.bound))
        return self._outcome.call.request.tolerance if self._outcome.descended else self.result.gap

    @property
    def bound(self) -> float:
        """No design is better than this: it is at most a minimum, and at least a maximum."""
        return self._outcome.bound

    @property
    def x(self) -> dict[str, Any]:
        return {
            block.name: plain(self._design[block.first], block.shape) for block in self._problem.decisions
        }

    def __getitem__(self, key: str | Expression) -> Any:
        """The value of a variable, by name or itself; of an element, as "x[1]"; or of any expression."""
        if isinstance(key, Expression):
            return plain(value_at(in_own_units(key), self._design), key.shape)
        for block in self._problem.decisions:
            if block.name == key:
                return plain(self._design[block.first], block.shape)
        return self._element(key)

    @property
    def parameters(self) -> dict[str, Any]:
        """The value that each had in this solve. The model's level is among them."""
        return ByParameter(
            (name, plain(self._design.get(symbol.first, symbol.value)[:, 0], symbol.shape))
            for name, symbol in self._settings.inputs().items()
        )

    @property
    def objectives(self) -> dict[str, float]:
        """Each of several objectives, without its weight."""
        if not self._settings.objectives:
            return {}
        return dict(zip(self._settings.objectives, self._outcome.objectives.tolist(), strict=True))

    @property
    def tight(self) -> list[str]:
        """The constraints that hold with no slack, element by element."""
        names, first = self._problem.row_names(), self._problem.objectives.size
        return [names[first + row] for row in self._tight.nonzero()[0].tolist()]

    @property
    def multipliers(self) -> dict[str, Any]:
        """By constraint: the share by which the optimum improves, for each share by which it is loosened."""
        if not self.status.solved:
            return {}
        names, first = self._problem.row_names(), self._problem.objectives.size
        blocks = zip(names.blocks[first:], names.starts[first:], names.starts[first + 1 :], strict=False)
        rows = self._multipliers
        return {name: plain(rows[start - first : end - first], shape) for (name, shape), start, end in blocks}

    @property
    def sensitivities(self) -> dict[str, Any]:
        """By parameter: d log(optimum) / d log(parameter). The model's level is among them."""
        if not self.status.solved:
            return {}
        with np.errstate(all="ignore"):
            shares = ByParameter()
            for name, symbol in self._settings.inputs().items():
                value = self._design.get(symbol.first, symbol.value)[:, 0]
                share = np.where(np.isinf(value), 0.0, self._slopes[symbol.first] * value / self.objective)
                shares[name] = plain(share + 0.0, symbol.shape)
        return shares

    @property
    def level_prices(self) -> dict[str, Any]:
        """By chance constraint, or objective with a level: d optimum / d level."""
        if not self.status.solved or self._problem.levels is None:
            return {}
        prices, joint = self._slopes[self._problem.levels.first], self._compiled.crisp.joint
        shared = (
            self._problem.row_levels[joint.rows] if joint and joint.groups else []
        )  # these have no level each
        return {
            name: plain(prices[start : start + int(np.prod(shape))], shape)
            for name, (start, shape) in self._settings.chance_rows.items()
            if not np.isin(start + np.arange(int(np.prod(shape))), shared).all()
        }

    @cached_property
    def row_levels(self) -> dict[str, float]:
        """Under a joint level: by row, the level at which it holds alone. So the risk was shared out."""
        if not (self._rounds and self.status.solved) or (joint := self._compiled.crisp.joint) is None:
            return {}
        names, levels = self._problem.row_names(), levels_reached(*self._without_cuts)
        return dict(zip([names[row] for row in joint.rows.tolist()], levels.tolist(), strict=True))

    @cached_property
    def worst_cases(self) -> dict[str, dict[str, float]]:
        """By row with robust intervals: the value of each at which this design does worst."""
        keys = self._problem.stochastic
        if not (self._rounds and self.status.solved and keys and keys.intervals):
            return {}
        from ucgp.solving.pessimising import worst_cases

        return worst_cases(self._outcome.call, self._outcome.x)

    def derivatives(self, parameter: str) -> dict[str, Any]:
        """By variable: its derivative by a parameter or by "level", with the parameter's axes last."""
        symbol = self._settings.input(getattr(parameter, "name", parameter))
        slopes = self._differentiated(Wanted(derivatives=symbol.atoms()), "derivatives")
        ends = list(accumulate(block.size * symbol.size for block in self._problem.decisions))
        return {
            block.name: part.reshape(shape) if (shape := block.shape + symbol.shape) else float(part[0])
            for block, part in zip(self._problem.decisions, np.split(slopes, ends), strict=False)
        }

    def gradient(self, weights: Mapping[Any, Any]) -> dict[str, Any]:
        """By parameter: the derivative of the sum of these variables, each times its weights.

        It takes one solve with the factor, however many parameters there are.
        """
        seed, inputs = seed_of(self._problem, weights, None), self._settings.inputs()
        slopes = self._differentiated(Wanted(_atoms_of(inputs.values()), None, seed), "slopes")
        return by_input(inputs, slopes)

    def verify(self, draws: int | None = None, seed: int = 0) -> Verification:
        """The level that each chance constraint reaches at this design, computed apart from the solver.

        Random rows are simulated: by default with a million draws, and fewer for a large model.
        """
        if not self.status.solved and not np.isfinite(self.objective):
            raise ModelError(f"the solve ended as {self.status}, so there is no design to verify")
        return verify(*self._without_cuts, draws, seed)

    def uncertainty_cost(self) -> "UncertaintyCost":
        """Only a design over scenarios or samples has the scenarios to compare it on."""
        raise ModelError("uncertainty_cost needs a model that is solved over scenarios or samples")

    @cached_property
    def conflict(self) -> NamedConflict | None:
        """Why the model is infeasible. The constraints that weigh the most come first."""
        proved = conflict_of(self._outcome)
        return self._infeasibility.ranked(proved) if self._infeasibility else proved

    @property
    def conflict_shares(self) -> dict[str, float]:
        """If infeasible: by constraint, how much it weighs in the conflict. They add up to 1."""
        return dict(self._infeasibility.shares) if self._infeasibility else {}

    @property
    def remedies(self) -> dict[str, Any]:
        """If infeasible: by parameter, the nearest value that alone mends the model, least factor first."""
        return self._infeasibility.remedies if self._infeasibility else {}

    @cached_property
    def missing_bounds(self) -> list[dict[str, str]]:
        """If unbounded or unattained: bounds, such as `{"x": "lower"}`. Each item would give an optimum."""
        if self.status not in (Status.UNBOUNDED, Status.UNATTAINED):
            return []
        from ucgp.solving.missing_bounds import missing_bounds

        return missing_bounds(self._outcome)

    @property
    def runaway(self) -> dict[str, float]:
        """The variables that the optimum drives to 0 or to infinity."""
        if self._outcome.descended:
            return {}
        names = self._problem.variable_names()
        return {names[j]: float(limit) for j, limit in self.result.runaway.items() if j < len(names)}

    @property
    def nonconvex(self) -> list[str]:
        """The rows that keep a local optimum, or the want of a feasible design, from being proved."""
        if self.status not in (Status.LOCALLY_OPTIMAL, Status.LOCALLY_INFEASIBLE):
            return []
        return nonconvex_rows(self._outcome)

    @property
    def needs_bounds(self) -> list[str]:
        """The variables whose missing bounds withheld the proof that was asked for."""
        return lacking_bounds(self._outcome)

    @property
    def notes(self) -> list[str]:
        """What the crisp program assumes that the model as written does not show."""
        return (
            search_notes(self._problem, self.status, self.needs_bounds)
            + list(
                dict.fromkeys(range_notes(self._settings.data_ranges, partial(value_at, design=self._design)))
            )[:_NOTES_SHOWN]
            + (self._rounds.notes if self._rounds else [])
            + widening_notes(self._compiled)
            + self._sides_taken()
            + [
                f"the divisor {name} was held positive: no design that makes it negative was considered"
                for name in list(dict.fromkeys(self._problem.differences_dividing()))[:_NOTES_SHOWN]
            ]
        )

    def _sides_taken(self) -> list[str]:
        """Each uncertain or random variable that was taken high in one constraint and low in another."""
        if (taken := self._compiled.crisp.taken) is None:
            return []
        high, low = taken.spec.sides > 0, taken.spec.sides < 0
        both, ups, downs = np.intersect1d(taken.atoms[high], taken.atoms[low], return_indices=True)
        names, label = self._problem.row_names(), self._compiled.context.table.label
        notes = [
            f"{label(int(atom))} was taken high in {names[taken.spec.owners[high][up]]} and low in "
            f"{names[taken.spec.owners[low][down]]}: each holds at its own level, but no one value of it "
            "is the worst for both"
            for atom, up, down in zip(both[:_NOTES_SHOWN], ups, downs, strict=False)
        ]
        rest = len(both) - len(notes)
        return notes + [f"{rest} more variables were taken both high and low"] * (rest > 0)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: a number that is not finite becomes None."""
        data = {"status": str(self.status), "objective": self.objective, "x": self.x}
        if self.status.solved:
            data |= {"gap": self.gap, "tight": self.tight}
        data |= self._proof()
        optional = {
            "needs_bounds": self.needs_bounds,
            "objectives": self.objectives,
            "multipliers": self.multipliers,
            "sensitivities": self.sensitivities,
            "level_prices": self.level_prices,
            "row_levels": self.row_levels,
            "worst_cases": self.worst_cases,
            "conflict": self.conflict and self.conflict._asdict(),
            "conflict_shares": self.conflict_shares,
            "remedies": self.remedies,
            "missing_bounds": self.missing_bounds,
            "runaway": {name: "infinity" if limit else "zero" for name, limit in self.runaway.items()},
            "nonconvex": self.nonconvex,
            "notes": self.notes,
        }
        plain_data: dict[str, Any] = report.as_json(data | {key: v for key, v in optional.items() if v})
        return plain_data

    def __repr__(self) -> str:
        return f"<Solution: {self.status}, objective {self.objective:.7g}>"

    def _proof(self) -> dict[str, Any]:
        """What a search for discrete choices, or for a proof, has shown."""
        if not self._outcome.searched or not (self.status.solved or self.status == Status.LIMIT):
            return {}
        tree = self._outcome.answers.tree
        return {"bound": self.bound, "gap": self.gap} | ({"nodes": tree.nodes} if tree else {})

    def _outline(self) -> report.Outline:
        head, sections, foot = outline(self)
        return (
            head + proof_lines(self._proof()),
            sections + cut_sections(self.row_levels, self.worst_cases),
            foot,
        )

    @cached_property
    def _glossary(self) -> Glossary:
        problem, settings = self._problem, self._settings
        return Glossary(
            settings.legend,
            {block.name: block.shape for block in problem.decisions},
            {name: symbol.shape for name, symbol in settings.inputs().items()},
            dict(problem.blocks[problem.objectives.size :]),
        )

    @property
    def _before_remedies(self) -> dict[str, Any]:
        return self._infeasibility.before if self._infeasibility else {}

    @property
    def _call(self) -> Call:
        return self._outcome.call

    @cached_property
    def _infeasibility(self) -> "Infeasibility | None":
        if self.status not in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            return None
        from ucgp.results.remedies import Infeasibility

        return Infeasibility(self._call, self._settings, _multipliers_of)

    @property
    def _without_cuts(self) -> tuple[Compiled, Values]:
        """A compilation in which each of the model's chance rows takes its level alone, and the design."""
        if not self._rounds:
            return self._compiled, self._design
        own = {symbol.first for symbol in self._problem.symbols}
        given = {first: values for first, values in self._outcome.given.items() if first in own}
        compiled = self._outcome.call.patterns.at(given)
        return compiled, compiled.at_design(given, self._outcome.x[None])

    def _folded(self, of: Callable[["Solution"], Any]) -> Floats:
        """Something of each constraint of the last round, added up by the model's own constraint."""
        assert self._outcome.last_round and self._rounds
        origins, values = (
            self._rounds.last.origins,
            of(Solution(self._outcome.last_round, self._settings, None)),
        )
        return np.bincount(
            origins[origins >= 0], values[origins >= 0], self._problem.constraints.size
        ).astype(float)

    @cached_property
    def _design(self) -> Values:
        return self._outcome.design()

    @cached_property
    def _slopes(self) -> dict[int, Floats]:
        """Of the optimum, by each input and by the levels."""
        symbols = [*self._settings.inputs().values(), *filter(None, [self._problem.levels])]
        slopes = self._differentiated(Wanted(_atoms_of(symbols)), "slopes")
        parts = np.split(slopes, list(accumulate(symbol.size for symbol in symbols)))
        return {symbol.first: part for symbol, part in zip(symbols, parts, strict=False)}

    def _differentiated(self, wanted: Wanted, section: str) -> Floats:
        if not self.status.solved:
            raise ModelError(f"the solve ended as {self.status}, so there is no design to differentiate")
        rows: slice = getattr(Sections(self._outcome.call.but(wanted=wanted)), section)
        return differentiated(self._outcome, wanted).table[rows, 0]

    @cached_property
    def _multipliers(self) -> Floats:
        """The program's are shares of its own objective, which may lack a constant or be a reciprocal."""
        if self._rounds:
            return self._folded(lambda last: last._multipliers)
        if (rates := self._outcome.answers.multipliers) is not None:
            sides = (
                self._compiled.context.measure(self._compiled.crisp.constraints, self._design)[1][:, 0] / 2
            )
            return np.asarray(rates * sides / (abs(self.objective) or np.nan))
        form, own = self._compiled.objective.form, abs(self.result.objective)
        size = 0.0 if form is Form.CONSTANT else (own or 1.0) if form is Form.DIRECT else 1 / own
        compiled = self._compiled
        if form is Form.LOGARITHM:
            size = compiled.objective.scale
        share = size / abs(self.objective) if self.objective else np.nan if size else 0.0
        weights = row_weights(compiled.division, self.result)[1 : 1 + self._problem.constraints.size] * share
        if len(compiled.products.constraints) and self.status.solved:
            excess, bulk = compiled.context.measure(compiled.crisp.constraints.simplified(), self._design)
            weights *= compiled.products.multiplier_factors((excess + bulk)[:, 0] / 2)
        return weights

    @cached_property
    def _tight(self) -> Flags:
        if self._rounds:
            return self._folded(lambda last: last._tight) > 0
        rows = self._compiled.crisp.constraints.simplified()
        if not self.status.solved:
            return np.zeros(rows.size, bool)
        excess, bulk = (each[:, 0] for each in self._compiled.context.measure(rows, self._design))
        # Dual weight shows a row that is tight although all its terms are zero or it has only one.
        weights = self._multipliers if self._outcome.descended else self.result.multipliers[1 : 1 + rows.size]
        priced = abs(weights) > _PRICED
        return np.asarray(((excess >= -_TIGHT * bulk) | priced) & (rows.counts() > 0))


def value_at(expression: Expression, design: Values) -> Floats:
    symbols = with_sources(expression._symbols.values())
    known = {symbol.first: design[symbol.first] for symbol in symbols if symbol.first in design}
    for symbol in symbols:
        if isinstance(symbol, Uncertain):
            raise ModelError(
                f"{expression} holds the {symbol.law.kind} {symbol.name}, so it has no one value"
            )
        if isinstance(symbol, Decision) and symbol.first not in known:
            raise UnknownName(f"variable {symbol.name} is not in this model")
    return recorded(symbols, known).evaluate(expression._terms, known)


def _multipliers_of(outcome: SolvedPoint, settings: ModelInputs) -> Floats:
    return Solution(outcome, settings, None)._multipliers


def _atoms_of(symbols: Iterable[Symbol]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(symbol.atoms() for symbol in symbols)])
