"""Models with discrete or signed variables, and proofs of signomial optima.

Two searches serve them. One runs on the tape, in the model's own variables: it proves what is convex in
those, and enumerates. The other is the core's tree on a program. Each takes the points that the one before
left open, and a point keeps the best design and the highest bound that any of them found.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ucgp.algebra.operations import Bracket, Exp
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import DECISION, SymbolTable, at
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.program.settings import TIGHTEST_GAP, TIGHTEST_TOLERANCE
from ucgp.reductions.compiled import USUAL, Compiled, Variant
from ucgp.reductions.objectives import Aim, Form
from ucgp.solving.answers import (
    CODES,
    DESCENDED,
    HINT,
    OBJECTIVE,
    SEARCHED,
    UNPROVED,
    Answers,
    Sections,
    TreeRecord,
)
from ucgp.solving.choices import log_designs, round_multiples, tree_of
from ucgp.solving.descent import CompiledObjectives, minimise_many
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.pieces import ALLOWANCE, costs_as_written
from ucgp.solving.repair import Descents, descend, known_convex, repaired, take_descents
from ucgp.solving.request import Call
from ucgp.solving.signs import least_by_signs

ON_TAPE, FOR_PROOF = Variant(on_tape=True), Variant(Aim.BEST_OF_ANY_SIGN, proves=True)
WITH_DIFFERENCES = FOR_PROOF._replace(keeps_differences=True)

_FEW_DESIGNS = math.log(2e4)  # the tape enumerates so many in about the time that a tree takes
_MOST_DESIGNS = math.log(1e10)  # and with the help of its intervals, perhaps so many
_MOST_RESTARTS = 4
_VANISHED = 1e-20  # far below any tolerance

_OPTIMAL, _LOCAL, _LIMIT = (CODES[s] for s in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.LIMIT))
_INFEASIBLE, _UNBOUNDED, _UNATTAINED = (
    CODES[s] for s in (Status.INFEASIBLE, Status.UNBOUNDED, Status.UNATTAINED)
)
_NONE_FOUND, _FAILED = CODES[Status.LOCALLY_INFEASIBLE], CODES[Status.FAILED]
_UNSOLVED, _OPEN = (_NONE_FOUND, _FAILED), (_LOCAL, _NONE_FOUND, _FAILED)

# Solves a variant's programs. Each point's HINT is then its bound, if a tree searched it.
Programs = Callable[[Call, Variant], Answers]
Stage = Callable[[Call], tuple[Answers, Floats]]  # also gives a bound on each cost


class Search:
    """`programs` stops short of the repair, and `finished` takes its answers through that."""

    def __init__(self, call: Call, programs: Programs, finished: Callable[[Call, Answers], Answers]):
        if call.count > 1:  # the points share the threads
            call = call.but(request=call.request.but(threads=1))
        self.call, self.programs, self.finished = call, programs, finished
        self.problem, self.proves = call.patterns.problem, call.request.tree.prove
        self.has_differences = any(
            isinstance(own, Bracket) and own.traits & DECISION and own.may_be_negative.any()
            for own in self.problem.symbols
        )
        self.began = time.monotonic()

    def run(self) -> Answers:
        (first, _), *others = self._stages()
        answers, bounds = first(self.call)
        if self.proves:
            self._prove_by_signs(answers, bounds)
        for stage, wanted in others:
            # What a descent only nears may be a local infimum.
            neared = np.isin(answers.codes, (_UNATTAINED, _UNBOUNDED)) & (self._costs(answers) > -np.inf)
            neared &= (answers.concerns & DESCENDED != 0) & self.proves
            if len(rows := (np.isin(answers.codes, wanted) | neared).nonzero()[0]):
                before = answers.take(rows)
                found, own = stage(self._continued(rows, before))
                bounds[rows] = np.fmax(bounds[rows], own)
                answers = answers.put(rows, self._merged(before, found, bounds[rows]))
        answers.table[HINT] = np.fmin(bounds, self._costs(answers))
        round_multiples(self.problem, answers.table[Sections(self.call).x])
        answers.concerns |= SEARCHED
        answers.concern |= SEARCHED
        return answers

    def _prove_by_signs(self, answers: Answers, bounds: Floats) -> None:
        """A tree closes slowly on a minimum at which every term vanishes, and never without bounds."""
        costs, tolerance = self._costs(answers), self.call.request.tolerance
        for compiled, rows in answers.by_pattern((answers.codes == _LOCAL).nonzero()[0]):
            for row in rows.tolist():
                least = least_by_signs(compiled, at(self.call.given, row))
                if costs[row] - least <= tolerance * (abs(costs[row]) + tolerance):
                    answers.codes[row], bounds[row] = _OPTIMAL, least

    def _stages(self) -> list[tuple[Stage, tuple[int, ...]]]:
        """Each with the statuses that it is to improve on. The middle point decides for all."""
        # A descent may stop at a limit of its own. A tree's limit, or Ctrl-C, is the end.
        wanted = _OPEN if self.problem.is_discrete else (*_OPEN, _LIMIT)
        trees: list[tuple[Stage, tuple[int, ...]]] = [(self._in_tree, wanted)]
        if self.proves and self.has_differences:
            trees.append((partial(self._in_tree, variant=WITH_DIFFERENCES), _OPEN))
        if not self.problem.has_domains:
            return [(self._locally, ()), *trees]
        if not self.problem.is_discrete:
            return [(self._descending, ()), *(trees if self.proves else [(self._in_tree, _UNSOLVED)])]
        compiled, designs = self._probe(self.call), log_designs(self.problem)
        if compiled is None or compiled.left_out:
            return [(self._on_tape, ()), *trees[1:]]
        enumerates, cancels = self.proves and designs <= _MOST_DESIGNS, self._cancels()
        if cancels or not compiled.is_geometric_once_relaxed:
            if designs <= _FEW_DESIGNS or (enumerates and cancels):
                return [(self._on_tape, ()), *trees]
            if known_convex(self.call.patterns, at(self.call.given, self.call.count // 2)).all():
                # The core's tree is several times faster, where the program says no more than the model.
                if not cancels and compiled.program.n_variables == self.problem.n_variables:
                    return [*trees, (self._on_tape, _OPEN)]
                return [(self._on_tape, ()), *trees]
        return [*trees, (self._on_tape, _OPEN if enumerates else _UNSOLVED)]

    def _probe(self, call: Call) -> Compiled | None:
        try:
            return call.patterns.at(at(call.given, call.count // 2))
        except ModelError:  # the tape may still have a form for it, and else reports it
            return None

    def _cancels(self) -> bool:
        """Whether the objective has a power of a difference, which a program multiplies out."""
        objectives = self.problem.objectives
        raised = SymbolTable(self.problem.symbols).split(objectives.atoms[objectives.powers > 1])
        return any(
            isinstance(own, Bracket) and own.may_be_negative[places].any() for own, _, places in raised
        )

    def _continued(self, rows: Ints, before: Answers) -> Call:
        """From the designs so far, in the time that is left."""
        call = self.call.take(rows)
        request = call.request
        if (seconds := request.options.get("time_limit")) is not None:
            spent = (time.monotonic() - self.began) / self.call.count
            request = request.but(time_limit=max(seconds - spent, 0.0))
        if (self._costs(before) < np.inf).all():
            request = replace(request, design=before.table[Sections(call).x].T.copy())
        return call.but(request=request, note=lambda error: None)

    def _costs(self, answers: Answers) -> Floats:
        """Infinite without a design."""
        has_design = answers.solved | np.isin(answers.codes, (_LIMIT, _UNBOUNDED))
        costs = self.problem.sense * answers.table[OBJECTIVE]
        return np.where(has_design & ~np.isnan(costs), costs, np.inf)

    def _merged(self, before: Answers, found: Answers, bounds: Floats) -> Answers:
        old, new = self._costs(before), self._costs(found)
        with np.errstate(invalid="ignore"):
            worse = new - old > ALLOWANCE * self.call.request.tolerance * abs(old)
            # A design that the model accepts refutes whatever a search proved against it.
            refuted = bounds - old > self.call.request.gap * abs(old) + self.call.request.tolerance
        bounds[refuted] = -np.inf
        taken = ~worse & (found.codes != CODES[Status.INVALID]) & ((new < np.inf) | (found.codes != _FAILED))
        codes = np.where(taken, found.codes, before.codes)
        kept = ~taken & (old < np.inf) & ~refuted
        codes[kept & (found.codes == _LIMIT)] = _LIMIT
        codes[
            kept & np.isin(codes, (_LOCAL, _LIMIT)) & ((found.codes == _OPTIMAL) | self._closes(old, bounds))
        ] = _OPTIMAL
        merged = before.put(np.arange(len(codes)), found, taken)
        merged.codes[:] = codes
        if len(codes) == 1:
            merged.tree = found.tree or before.tree
        return merged

    def _closes(self, costs: Floats, bounds: Floats) -> Flags:
        with np.errstate(invalid="ignore"):
            return np.asarray((costs < np.inf) & (costs - bounds <= self.call.request.gap * abs(costs)))

    def _bounds_of(self, answers: Answers) -> Floats:
        """As far as the statuses of answers that no tree found tell."""
        costs, codes, tolerance = self._costs(answers), answers.codes, self.call.request.tolerance
        proved = (codes == _OPTIMAL) | ((codes == _UNATTAINED) & (answers.concerns & DESCENDED == 0))
        with np.errstate(invalid="ignore"):
            near = costs - tolerance * (abs(costs) + tolerance)  # a descent may stop just short of 0
        return np.select([proved, codes == _INFEASIBLE], [near, np.inf], -np.inf)

    def _locally(self, call: Call) -> tuple[Answers, Floats]:
        answers = self.finished(call, self.programs(call, USUAL))
        return answers, self._bounds_of(answers)

    def _without_design(self, call: Call) -> tuple[Answers, Flags]:
        """Answers that know their patterns and nothing else; and which points are valid."""
        answers = self.programs(call.but(request=replace(call.request.quiet(), design=None)), ON_TAPE)
        valid = answers.codes != CODES[Status.INVALID]
        answers.table[:], answers.codes[valid] = np.nan, _NONE_FOUND
        answers.concerns[valid] = UNPROVED | DESCENDED
        answers.concern = UNPROVED | DESCENDED
        return answers, valid

    def _descending(self, call: Call) -> tuple[Answers, Floats]:
        answers = repaired(call, self._without_design(call)[0])
        if not {Bracket, Exp}.isdisjoint(map(type, self.problem.symbols)):
            self._descend_again(call, answers)
        return answers, self._bounds_of(answers)

    def _descend_again(self, call: Call, answers: Answers) -> None:
        """A descent can end early, on stale sizes or on an exponential without digits. The next goes on."""
        costs, x = self._costs(answers), Sections(call).x
        has_exponential = Exp in map(type, self.problem.symbols)
        waiting = np.isin(answers.codes, (_OPTIMAL, _LOCAL)).nonzero()[0]
        for _ in range(_MOST_RESTARTS):
            improved = [waiting[:0]]
            for compiled, rows in list(answers.by_pattern(waiting)):
                own, old = call.take(rows), costs[rows]
                found = descend(own, answers.table[x, rows].T)
                taken = np.isin(found.codes, (_OPTIMAL, _LOCAL))
                taken &= found.costs < old - ALLOWANCE * call.request.tolerance * abs(old)
                take_descents(own, compiled, answers, rows, found, taken)
                fallen = (
                    taken
                    & has_exponential
                    & (old < _VANISHED)
                    & (found.costs > 0)
                    & (found.costs < _VANISHED * old)
                )
                answers.codes[rows[fallen]], answers.table[OBJECTIVE, rows[fallen]] = _UNBOUNDED, 0.0
                costs[rows[taken]] = found.costs[taken]
                improved.append(rows[taken & ~fallen])
            waiting = np.sort(np.concatenate(improved))

    def _on_tape(self, call: Call) -> tuple[Answers, Floats]:
        answers, valid = self._without_design(call)
        starts = np.nan if call.request.design is None else call.request.design
        tree = tree_of(self.problem, call.request, holds=False)
        assert tree is not None
        found = minimise_many(
            call.patterns.beside(CompiledObjectives),
            call.given,
            call.count,
            np.broadcast_to(starts, (call.count, self.problem.n_variables)),
            call.request,
            call.threads,
            tree,
        )
        # A form that the descent lacks is no fault of the point's; nor does a slow fall show an infimum.
        codes = np.where(np.isin(found.codes, (CODES[Status.INVALID], _UNATTAINED)), _FAILED, found.codes)
        costs = np.where(codes == _UNBOUNDED, -np.inf, found.objective)
        ends = Descents(codes, found.x, costs, found.multipliers)
        for compiled, rows in list(answers.by_pattern(valid.nonzero()[0])):
            own = Descents(*(part[rows] for part in ends))
            take_descents(call.take(rows), compiled, answers, rows, own, ~np.isnan(own.costs))
        answers.codes[valid], answers.tree = (
            codes[valid],
            TreeRecord(int(np.nan_to_num(found.nodes[0])), (), bool(tree.interrupts)),
        )
        return answers, np.where(np.isnan(found.bound), -np.inf, found.bound)

    def _in_tree(self, call: Call, variant: Variant | None = None) -> tuple[Answers, Floats]:
        if variant is None:
            compiled = self._probe(call)
            plain = not self.proves or (compiled is not None and compiled.is_geometric_once_relaxed)
            variant = USUAL if plain and self.problem.has_domains else FOR_PROOF
        answers = self._solved(call, variant)
        share = 1.0  # a better design may lower it again
        while len(rows := self._too_loose(call, answers)) and share * call.request.gap > TIGHTEST_GAP:
            share = min(share / 2, self._least_share(call, answers, rows))
            answers = self._sharpened(call, answers, rows, variant, share)
        record = None
        if answers.details is not None:
            result = SolvedPoint(call, answers).result
            record = TreeRecord(result.nodes, result.needs_bounds, result.interrupted)
        bounds, proved = answers.table[HINT].copy(), answers.codes == _OPTIMAL
        for compiled, rows in answers.by_pattern((answers.codes != CODES[Status.INVALID]).nonzero()[0]):
            if compiled.left_out:
                bounds[rows], proved[rows] = -np.inf, False
            elif len(rows := rows[answers.codes[rows] == _LIMIT]):
                self._check_limits(call, compiled, answers, rows)
        answers = self.finished(call, answers)
        costs, answers.tree = self._costs(answers), record
        with np.errstate(invalid="ignore"):
            refuted = bounds - costs > call.request.gap * abs(costs) + call.request.tolerance
        bounds[np.isnan(bounds) | refuted] = -np.inf
        near_zero = np.maximum(abs(costs), abs(bounds)) <= call.request.gap
        closes = self._closes(costs, bounds)
        answers.codes[(answers.codes == _LOCAL) & closes] = _OPTIMAL
        if self.has_differences and not variant.keeps_differences:
            # The tree allows for terms that cancel, but these came only of multiplying the brackets out.
            answers.codes[proved & (answers.codes == _OPTIMAL) & ~closes & ~near_zero] = _LOCAL
        return answers, np.fmax(bounds, np.where(proved, -np.inf, self._bounds_of(answers)))

    def _solved(self, call: Call, variant: Variant) -> Answers:
        """Where no design gains anything, one in which the gain is zero may still meet the rows."""
        answers = self.programs(call, variant)
        without = np.isin(answers.codes, (_INFEASIBLE, _NONE_FOUND)).nonzero()[0]
        for compiled, rows in list(answers.by_pattern(without)):
            if compiled.doubts and compiled.doubts.needs_gain:
                again = self.programs(call.take(rows), variant._replace(aim=Aim.BEST_OF_ANY_SIGN))
                answers = answers.put(rows, again)
        return answers

    def _check_limits(self, call: Call, compiled: Compiled, answers: Answers, rows: Ints) -> None:
        """The design that a limit leaves has its objective as written, and meets the rows, or is dropped."""
        x = answers.table[Sections(call).x, rows].T
        costs = costs_as_written(compiled, at(call.given, rows), x, call.request.tolerance)[0]
        answers.table[OBJECTIVE, rows] = self.problem.sense * costs + 0.0
        answers.table[:, rows[costs == np.inf]] = np.nan

    def _too_loose(self, call: Call, answers: Answers) -> Ints:
        """The optima whose gap, which is a share of the program's objective, is too wide for the model's."""
        rows = (
            (answers.codes == _OPTIMAL) & ~self._closes(self._costs(answers), answers.table[HINT])
        ).nonzero()
        loose = [
            own
            for compiled, own in answers.by_pattern(rows[0])
            if compiled.objective.offset is not None and not compiled.left_out
        ]
        return np.sort(np.concatenate([rows[0][:0], *loose]))

    def _least_share(self, call: Call, answers: Answers, rows: Ints) -> float:
        """Of the model's objective in the program's."""
        costs, share = self._costs(answers), 1.0
        for compiled, own in answers.by_pattern(rows):
            objective = compiled.objective
            assert objective.offset is not None
            offsets = compiled.evaluate(objective.offset.terms(), at(call.given, own))[0]
            sizes = objective.scale if objective.form is Form.LOGARITHM else abs(costs[own] - offsets)
            share = min(share, float(np.min(abs(costs[own]) / np.maximum(sizes, np.finfo(float).tiny))))
        return share

    def _sharpened(self, call: Call, answers: Answers, rows: Ints, variant: Variant, share: float) -> Answers:
        request = call.take(rows).request.but(
            gap=max(share * call.request.gap, TIGHTEST_GAP),
            tolerance=max(share * call.request.tolerance, TIGHTEST_TOLERANCE),
        )
        closer = self._solved(call.take(rows).but(request=request), variant)
        answers.codes[rows[closer.codes == _LIMIT]] = _LIMIT
        return answers.put(rows, closer, closer.codes == _OPTIMAL)
