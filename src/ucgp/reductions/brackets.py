"""Multiplies out brackets where that is small, and leaves the others as sums of their own.

A sum of one sign that stays whole later gets an auxiliary variable, so a product of any number of posynomials
is still geometric. The design needs no inverse: answers are checked on the rows with their brackets.
"""

import math
from collections.abc import Generator

import numpy as np

from ucgp.algebra.expansion import check_expansion, log_expanded_sizes, whole_powers, with_factors_replaced
from ucgp.algebra.operations import Bracket, Operation, Whole
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, distinct, members
from ucgp.algebra.symbols import BRACKET, CONTENT, DECISION, RANDOM, SIGNED, UNCERTAIN
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.reductions.context import CompileContext

_SHORT_EXPANSION = 64  # terms; a longer product of sums of one sign is better held by auxiliary variables


def opened_operands(context: CompileContext, function: Operation, elements: Ints) -> list[Terms]:
    """Of a function that holds uncertain variables."""
    return [with_uncertain_rows_opened(context, each) for each in context.operands(function, elements)]


def with_uncertain_rows_opened(context: CompileContext, rows: Terms) -> Terms:
    """Quantiles and means go term by term. Only a bracket of variables that has a known sign stays."""
    table = context.table
    if not table.all_traits & UNCERTAIN or not table.any_has(rows.atoms, BRACKET):
        return rows
    traits = table.traits(rows.atoms)
    uncertain = rows.elements_with(traits & UNCERTAIN != 0)[rows.factor_elements()]
    unknown_sign = (traits & SIGNED != 0) & (rows.powers % 2 != 0)
    return _opened(
        context, rows, _with_content(traits) & uncertain & ((traits & UNCERTAIN != 0) | unknown_sign)
    )


def without_brackets(context: CompileContext, rows: Terms) -> Terms:
    if not context.table.any_has(rows.atoms, BRACKET):
        return rows
    return _opened(context, rows, _with_content(context.table.traits(rows.atoms)))


def _with_content(traits: Ints) -> Flags:
    return np.asarray((traits & BRACKET != 0) & (traits & CONTENT != 0))


def _opened(context: CompileContext, rows: Terms, chosen: Flags) -> Terms:
    """A recurrence over many periods nests its brackets deeper than Python's own stack goes."""
    waiting = [_opening(context, rows, chosen)]
    result: Terms | None = None
    while True:
        try:
            inner, result = waiting[-1].send(result), None  # type: ignore[arg-type]
            waiting.append(_opening(context, inner, _with_content(context.table.traits(inner.atoms))))
        except StopIteration as end:
            waiting.pop()
            opened: Terms = end.value
            if not waiting:
                return opened
            result = opened


def _opening(context: CompileContext, rows: Terms, chosen: Flags) -> Generator[Terms, Terms, Terms]:
    """Yields the sums inside the brackets, and is sent each without brackets of its own."""
    if not len(factors := chosen.nonzero()[0]):
        return rows
    firsts, which = distinct(rows.atoms[factors])
    sums, signs, traits = yield from _contents(context, rows.atoms[factors[firsts]])
    counts, powers, holders = sums.counts()[which], rows.powers[factors], rows.factor_terms()[factors]

    # What has one sign may stay whole. It must, under a power that cannot be multiplied out or that is steep.
    natural = (powers % 1 == 0) & (powers > 0)
    log_sizes = np.bincount(holders, log_expanded_sizes(counts, np.where(natural, powers, 1)))[holders]
    alone = (np.bincount(holders)[holders] == 1) & (powers == 1)
    long = (log_sizes > math.log(_SHORT_EXPANSION + 0.5)) & ~alone & (traits[which] != CONTENT)
    whole = (counts > 0) & (~natural | ((signs[which] != 0) & (long | (counts == 1))))
    if context.keeps_differences:
        whole |= (counts > 1) & (signs[which] == 0) & ~alone
    check_expansion(holders, counts, powers * ~(whole | alone), context.longest_expansion)
    if ((counts == 0) & (powers < 0)).any():
        raise ModelError(
            f"{context.table.label(rows.atoms[factors[counts.argmin()]])} is a divisor, and is zero"
        )

    values = whole_powers(sums.take(which[~whole]), powers[~whole])
    if whole.any():
        kept = _wholes(context, rows.atoms[factors[whole]], sums.take(which[whole]), signs[which[whole]])
        values = Terms.joined([values, kept.raised(powers[whole])]).take(
            np.argsort(whole, kind="stable").argsort()
        )
    return with_factors_replaced(rows, factors, values)


def _contents(context: CompileContext, atoms: Ints) -> Generator[Terms, Terms, tuple[Terms, Floats, Ints]]:
    """Each bracket's sum, itself without brackets, with its sign or 0, and its traits of content."""
    parts, places = [], []
    for bracket, where, elements in context.table.split(atoms):
        assert isinstance(bracket, Bracket)
        parts.append((yield context.operands(bracket, elements)[0]))
        places.append(where)
    sums, term_signs = context.sort(Terms.joined(parts).take(np.concatenate(places).argsort()))
    traits = context.table.traits(sums.atoms)
    # An uncertain variable counts as positive here, as it does under any other power; its range is checked.
    either = sums.terms_with((traits & (SIGNED | DECISION) == SIGNED | DECISION) & (sums.powers % 2 != 0))
    plus, minus = (
        count_in(sums.term_elements(), either | (term_signs == side), sums.size) for side in (1, -1)
    )
    return sums, 1.0 * (minus == 0) - 1.0 * (plus == 0), context.table.traits(atoms) & CONTENT


def _wholes(context: CompileContext, atoms: Ints, sums: Terms, signs: Floats) -> Terms:
    """For each bracket, its sign times an atom for its size. That atom is the same wherever it stands."""
    signed, signs = (signs == 0) & context.keeps_differences, np.where(signs < 0, -1.0, 1.0)
    firsts = distinct(atoms)[0]
    new = firsts[[atom not in context.wholes for atom in atoms[firsts].tolist()]]
    for bracket, where, _ in context.table.split(atoms[new]):
        for either, places in members(signed[new[where]].astype(np.int64)):
            own, traits = new[where[places]], bracket.traits & (CONTENT | RANDOM) | SIGNED * either
            whole = context.add(Whole(bracket.name, len(own), [sums.take(own).scaled(signs[own])], traits))
            context.wholes.update(zip(atoms[own].tolist(), whole.atoms().tolist(), strict=True))
    return Terms.of_atoms(np.array([context.wholes[atom] for atom in atoms.tolist()])).scaled(signs)
