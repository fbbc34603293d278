"""The one path from a model to its answers. A solve is a batch of one.

Most points are done after one call into the core. The core flags any that needs another program of the same
model, and those go through the core again together.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ucgp.algebra.segments import Flags, Ints
from ucgp.errors import ModelError
from ucgp.program import Status
from ucgp.reductions.compiled import USUAL, Compiled, Variant
from ucgp.reductions.objectives import Aim
from ucgp.solving.answers import (
    ASSUMPTION_BROKEN,
    CODES,
    HINT,
    INEXACT,
    NO_GAIN,
    UNFIT,
    UNPROVED,
    UNVERIFIED,
    VANISHING,
    ZEROS,
    Answers,
    Sections,
    solve_pattern,
)
from ucgp.solving.branching import Search
from ucgp.solving.repair import repaired
from ucgp.solving.request import Call
from ucgp.solving.zeros import best_of_faces


def run(call: Call) -> Answers:
    if call.patterns.problem.stochastic and call.patterns.problem.stochastic.needs_cuts:
        return in_rounds(call, run)
    if call.patterns.problem.has_domains or (call.request.options and call.request.tree.prove):
        return Search(call, _solve_programs, _finished).run()
    answers = _solve_variant(call, USUAL)
    return _finished(call, _finish_face(call, USUAL, answers)) if answers.concern else answers


def in_rounds(call: Call, solve: Callable[[Call], Answers]) -> Answers:
    """For a robust model or a joint level. `solve` gets the problem of each round."""
    from ucgp.solving.pessimising import pessimised
    from ucgp.solving.risk_sharing import with_shared_risk

    assert call.patterns.problem.stochastic is not None
    return (pessimised if call.patterns.problem.stochastic.intervals else with_shared_risk)(call, solve)


def _solve_programs(call: Call, variant: Variant) -> Answers:
    return _finish_face(call, variant, _solve_variant(call, variant))


def _finished(call: Call, answers: Answers) -> Answers:
    if answers.concern & ZEROS:
        answers = best_of_faces(call, answers, _solve_face)
    if answers.concern & VANISHING:
        _approach_infimum(call, answers)
    if answers.concern & (UNVERIFIED | UNPROVED):
        answers = repaired(call, answers)
    if answers.concern & ASSUMPTION_BROKEN:
        answers = _refuse_broken_assumptions(call, answers)
    return answers


def _solve_variant(call: Call, variant: Variant) -> Answers:
    """Each point on its own pattern."""
    if call.count == 1 and (compiled := call.patterns.latest(variant)) is not None:
        answers = solve_pattern(compiled, call)
        if not answers.concern & UNFIT:
            return answers
    found: list[Answers] = []

    def attempt(compiled: Compiled, rows: Ints | slice) -> Flags | None:
        own = solve_pattern(compiled, call.take(rows))
        unfit = own.concerns == UNFIT if own.concern & UNFIT else None
        whole = len(own.codes) == call.count
        found[:] = [own if whole else (found[0] if found else Answers.invalid(call)).put(rows, own)]
        return unfit

    call.patterns.cover(call.given, call.count, attempt, call.note, variant)
    return found[0] if found else Answers.invalid(call)


def _solve_face(call: Call, zeros: tuple[int, ...]) -> Answers:
    return _solve_programs(call, Variant(Aim.BEST, zeros))


def _finish_face(call: Call, variant: Variant, answers: Answers) -> Answers:
    if answers.concern & NO_GAIN and len(rows := answers.having(NO_GAIN)):
        answers = answers.put(rows, _without_gain(call.take(rows), variant, answers.take(rows)))
    if answers.concern & INEXACT:
        for compiled, rows in list(answers.by_pattern(answers.having(INEXACT))):
            answers = _sharpened(call, answers, rows, partial(solve_pattern, compiled))
    return answers


def _without_gain(call: Call, variant: Variant, answers: Answers) -> Answers:
    """A program that divides by what is gained has no design where nothing can be gained, or none at all."""
    open_points = np.ones(call.count, bool)
    if len(rows := (answers.codes == CODES[Status.INFEASIBLE]).nonzero()[0]):
        # Without the objective its stand-ins are gone, so only the model's own variables stay at zero.
        own = {atom for block in call.patterns.problem.decisions for atom in block.atoms().tolist()}
        zeros = tuple(atom for atom in variant.zeros if atom in own)
        alone = _solve_variant(call.take(rows), variant._replace(aim=Aim.FEASIBLE, zeros=zeros))
        open_points[rows] = alone.codes != CODES[Status.INFEASIBLE]
        answers = answers.put(rows, alone, ~open_points[rows])
    if len(rows := open_points.nonzero()[0]):
        answers = answers.put(
            rows, _solve_variant(call.take(rows), variant._replace(aim=Aim.BEST_OF_ANY_SIGN))
        )
    return answers


def _sharpened(call: Call, answers: Answers, rows: Ints, solve: Callable[[Call], Answers]) -> Answers:
    """Solves again, and more closely, where a constant cancels most of the objective."""
    needed = answers.table[HINT, rows]
    decades = np.floor(np.log10(needed))
    for decade in np.unique(decades):
        some = call.take(rows[decades == decade])
        closer = solve(some.but(request=some.request.within(needed[decades == decade].min())))
        answers = answers.put(rows[decades == decade], closer, closer.codes == CODES[Status.OPTIMAL])
    return answers


def _approach_infimum(call: Call, answers: Answers) -> None:
    """Where the objective falls to a constant, trades a design that is only feasible for one that is near."""
    sections = Sections(call)
    design = slice(sections.x.start, sections.objectives.stop)
    for compiled, rows in answers.by_pattern(answers.having(VANISHING)):
        near = _solve_variant(call.take(rows), compiled.variant._replace(aim=Aim.APPROACH))
        answers.table[design, rows[near.solved]] = near.table[design, near.solved]


def _refuse_broken_assumptions(call: Call, answers: Answers) -> Answers:
    for compiled, rows in list(answers.by_pattern(answers.having(ASSUMPTION_BROKEN))):
        assumption = compiled.crisp.assumption
        assert assumption is not None
        sign = "positive" if assumption.sign * compiled.problem.sense > 0 else "negative"
        call.note(
            ModelError(
                f"the objective is monotone in {assumption.variable} only where it is {sign}, and "
                "that cannot be shown at its optimum, so it has no crisp equivalent here"
            )
        )
        answers = answers.put(rows, Answers.invalid(call.take(rows)))
    return answers
