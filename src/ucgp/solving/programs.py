"""A model's crisp program, for a Solver of the caller's own."""

import numpy as np

from ucgp._core.tape.functions import AS_DECLARED
from ucgp._core.tape.queries import slots_behind
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Values
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.settings import Levels
from ucgp.program import Program
from ucgp.reductions.compiled import USUAL, Compiled, Variant
from ucgp.solving.derivatives import BESIDE_ZERO, in_exponents, moved, uneven
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call
from ucgp.solving.run import run


def crisp_program(patterns: Patterns[Compiled], given: Values) -> Program:
    """With the terms that these values make zero, wherever the program can have them."""
    if patterns.problem.stochastic and patterns.problem.stochastic.needs_cuts:  # only a solve finds its rows
        last = SolvedPoint(call := Call(patterns, given), run(call)).innermost.call
        patterns, given = last.patterns, last.given
    variant = Variant(in_full=True) if patterns.at(given).left_out else USUAL
    exact = patterns.at(given, variant)
    if exact.context.tape.zero_guards():
        for side in (1, -1):
            try:
                program = _program_at(patterns.at(_off_zero(exact, given, side), variant), given)
            except ModelError:  # the step left the model's domain, or the program divides by that zero
                continue
            if not _has_false_row(program):  # as the step makes of a row of numbers that only just holds
                return program
    return _program_at(exact, given)


def _has_false_row(program: Program) -> bool:
    has_variable = np.diff(program.compressed_exponents.indptr) > 0
    varying, totals = (
        np.bincount(program.term_rows, own, program.n_rows)[1:]
        for own in (has_variable, program.coefficients)
    )
    return bool(((varying == 0) & (totals > 1)).any())


def _off_zero(compiled: Compiled, given: Values, side: int) -> Values:
    """A point nearby at which no number is zero by chance, on the side of the model's own values."""
    tape, inputs, levels = compiled.context.tape, compiled.problem.inputs, compiled.problem.levels
    atoms = np.concatenate([symbol.atoms() for symbol in inputs])
    own = np.concatenate([symbol.value for symbol in inputs])
    values = compiled.evaluate(Terms.of_atoms(atoms), given)
    unset = (values[:, 0] == AS_DECLARED) & np.isin(
        atoms, levels.overrides.atoms() if isinstance(levels, Levels) else ()
    )
    behind = slots_behind(tape, tape.zero_guards())[tape.slots_of(atoms)] & ~in_exponents(compiled, atoms)
    steps = BESIDE_ZERO * np.where(values == 0, 1.0, abs(values)) * np.where(own < values, -side, side)
    return moved(compiled, given, atoms, steps * ((behind & ~unset) * uneven(len(atoms)))[:, None])


def bounds_at(compiled: Compiled, given: Values) -> tuple[Floats, Floats]:
    """Of the program's columns at one point."""
    bounds = compiled.program.lower.copy(), compiled.program.upper.copy()
    for block, start in zip(
        compiled.columns, np.cumsum([0, *(own.size for own in compiled.columns)]), strict=False
    ):
        for side, source in zip(bounds, (block.lower_source, block.upper_source), strict=True):
            if source is not None:
                side[start : start + block.size] = compiled.evaluate(source.terms(), given)[:, 0]
    return bounds


def _program_at(compiled: Compiled, given: Values) -> Program:
    program, division, (lower, upper) = compiled.program, compiled.division, bounds_at(compiled, given)
    if division.shapes is not None:
        program = program.with_shapes(compiled.evaluate(division.shapes, given)[:, 0])
    return program._with(
        coefficients=compiled.evaluate(division.coefficients, given)[:, 0], lower=lower, upper=upper
    )
