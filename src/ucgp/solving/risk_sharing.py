"""Shares the risk of a joint level out between independent groups of rows, by cutting planes.

A group's risk is -log of its probability. Where that is convex in the logarithms of its margins, each tangent
lies below it, so each round relaxes the model and the last one's optimum is proved.
"""

from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, classify
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.random_laws import Gaussian
from ucgp.algebra.segments import Flags, Floats, Ints, extremes
from ucgp.algebra.stochastic import RiskCuts
from ucgp.algebra.symbols import Decision, Values
from ucgp.algebra.terms import Terms
from ucgp.program import Status
from ucgp.reductions.added_rows import NO_ORIGIN, first_added, origins_with, with_inequalities
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.joint import RiskGroups
from ucgp.solving.answers import CODES, Answers, Sections
from ucgp.solving.cuts import CutAnswers, Round, Rounds, Solve, may_be_cut
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call

JOINT_ROW = "joint level"
# The levels from which a normal score's risk is convex in its logarithm: z = 0.84 for one side, 1 for two.
_CONVEX_FROM = 0.79953, 0.84135
_LADDER = 4.0 ** -np.arange(8)  # the first cuts' tails, as shares of all that the level allows
# Of fans of cuts, in the logarithm of a tail. The narrowest meets the usual tolerance at once.
_FIRST_WIDTHS, _WARM_WIDTHS, _WIDEST = (1.0,), (0.05, 0.006, 0.0007), 2.0
_FANS = np.linspace(-1, 1, 9), np.linspace(-1, 1, 5)  # for one side, and for each of two
_LEAST_TAIL = 1e-15  # what rounding leaves of a probability; a side with less has no part in a cut
_ROUNDING = 1e-12
_NEAR_ZERO = 1e-100  # for a margin that has run away
_LEAST_SCORE = 0.9  # times the level's own: a bound that the cuts keep slack
_NOT_CONVEX = (
    "below the level 0.8, or 0.842 for a variable with limits on both sides, the joint probability of normal "
    "variables is not convex, so the risk was shared out only locally"
)


class Tangents(NamedTuple):
    """Each array but `groups` has a column for each side."""

    groups: Ints
    tails: Floats
    points: Floats  # the margins at which they touch
    slopes: Floats  # of the risk, by the logarithms of the margins

    def take(self, chosen: Flags) -> "Tangents":
        return Tangents(self.groups[chosen], self.tails[chosen], self.points[chosen], self.slopes[chosen])

    def at(self, margins: Floats) -> Floats:
        """Each one's value, from the margins of all the groups."""
        steps = np.log(np.where(self.slopes == 0, 1.0, margins[self.groups] / self.points))
        return np.asarray(_risks(self.tails) + (self.slopes * steps).sum(axis=1))


def _joined(*parts: Tangents) -> Tangents:
    return Tangents(*map(np.concatenate, zip(*parts, strict=True)))


def _risks(tails: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-tails.sum(axis=1).clip(0, 1)))


class GroupLaws:
    """The groups' distributions at one point. A normal score's low side is the high side of its negative."""

    def __init__(self, compiled: Compiled, groups: RiskGroups, given: Values):
        self.groups, self.count = groups, len(groups.atoms)
        self._laws = []
        for variable, where, elements in compiled.context.table.split(groups.atoms):
            if groups.is_normal[where[0]]:
                law, arguments = Gaussian(), np.array([0.0, 1.0])[:, None].repeat(len(where), axis=1)
            else:
                picks = Terms.joined([pick.terms() for pick in variable.picks(elements)])
                law, arguments = variable.law, compiled.evaluate(picks, given).reshape(-1, len(where))
            places = np.full(self.count, -1)
            places[where] = np.arange(len(where))
            self._laws.append((law, arguments[:, :, None], places))
        self._is_low = np.outer(~groups.is_normal, [False, True])

    def tails(self, margins: Floats) -> Floats:
        """Groups x sides: the probability beyond each margin."""
        below = np.empty_like(margins)
        for law, arguments, places in self._laws:
            below[places >= 0] = law.distribution(list(arguments), margins[places >= 0])
        return np.where(self._is_low, below, 1 - below) * self.groups.sides

    def tangents(self, groups: Ints, tails: Floats) -> Tangents:
        tails = np.where(tails > _LEAST_TAIL, tails, 0.0)
        is_low, used = self._is_low[groups], np.where(tails > 0, tails, 0.25)
        beliefs, doubts = np.where(is_low, used, 1 - used), np.where(is_low, 1 - used, used)
        points, densities = np.empty((2, *tails.shape))
        for law, arguments, places in self._laws:
            own = places[groups] >= 0
            values = list(arguments[:, places[groups[own]]])
            points[own] = law.inverse(values, beliefs[own], doubts[own])
            with np.errstate(all="ignore"):
                densities[own] = law.density(values, points[own])
        tails = np.where(points > 0, tails, 0.0)  # a margin is positive, so no cut touches elsewhere
        slopes = (
            np.where(is_low, 1, -1)
            * points
            * np.where(tails > 0, densities, 0.0)
            / (1 - tails.sum(axis=1, keepdims=True))
        )
        return Tangents(groups, tails, points, slopes)

    def fans(self, chosen: Flags, tails: Floats, widths: Floats, most: Floats) -> Tangents:
        """Tangents at and around the chosen groups' tails, none of which adds up to more than `most`."""
        tails = tails * np.minimum(1, most[:, None] / tails.sum(axis=1, keepdims=True).clip(_LEAST_TAIL))
        parts = []
        for count, fan in enumerate(_FANS, 1):
            groups = (chosen & ((tails > _LEAST_TAIL).sum(axis=1) == count)).nonzero()[0]
            steps = np.stack(np.meshgrid(fan, fan) if count == 2 else (fan, fan), axis=-1).reshape(-1, 2)
            around = (tails[groups, None] * np.exp(widths[groups, None, None] * steps)).reshape(-1, 2)
            kept = around.sum(axis=1) <= most[groups].repeat(len(steps)) * (1 + _ROUNDING)
            parts.append((groups.repeat(len(steps))[kept], around[kept]))
        return self.tangents(*map(np.concatenate, zip(*parts, strict=True)))

    def ladders(self, most: float) -> Tangents:
        """For each side alone."""
        groups, sides = (own.repeat(len(_LADDER)) for own in self.groups.sides.nonzero())
        return self.tangents(groups, np.eye(2)[sides] * most * np.resize(_LADDER, len(groups))[:, None])


def with_shared_risk(call: Call, solve: Solve) -> Answers:
    problem, found = call.patterns.problem, Answers.invalid(call)
    stochastic = problem.stochastic
    assert stochastic is not None
    patterns = call.patterns.derived(
        "per row", lambda: replace(problem, stochastic=stochastic._replace(per_row=True))
    )
    assert patterns is not None

    def attempt(compiled: Compiled, rows: Ints | slice) -> Flags | None:
        nonlocal found
        points, some = np.arange(call.count)[rows], call.take(rows)
        fits = classify(Points(compiled.context.tape, some.given, some.count))[0] == FITTING
        joint, points = compiled.crisp.joint, points[fits]
        if len(points) and (joint is None or joint.groups is None):
            some = call.take(points)
            inner = Rounds(some).next_call(some, patterns, some.given)
            found = found.put(
                points, CutAnswers(some, Round(inner, solve(inner), np.arange(problem.constraints.size)))
            )
        elif len(points):
            earlier: list[Floats] = []
            for point in points[:, None]:
                answers, shares = _Sharing(call.take(point), compiled).solved(solve, earlier)
                earlier = [] if shares is None else [*earlier[-1:], shares]
                found = found.put(point, answers)
        return None if fits.all() else np.asarray(~fits)

    patterns.cover(call.given, call.count, attempt, call.note)
    return found


class _Sharing:
    """The rounds of one point."""

    def __init__(self, call: Call, compiled: Compiled):
        assert compiled.crisp.joint and compiled.crisp.joint.groups and compiled.problem.stochastic
        self.call, self.groups = call, compiled.crisp.joint.groups
        self.laws = GroupLaws(compiled, self.groups, call.given)
        self.level = float(compiled.evaluate(compiled.problem.stochastic.level.terms(), call.given)[0, 0])
        self.risk, self.most = -np.log(self.level), 1 - self.level
        self.bent = self.groups.is_normal & (
            self.level < np.take(_CONVEX_FROM, self.groups.sides.sum(axis=1) - 1)
        )
        self.reach = np.where(self.bent, 1 - _ROUNDING, self.most)  # of the tails at which cuts may touch
        self.allowed = call.request.tolerance * self.risk + _LEAST_TAIL * self.laws.count

        score = NormalDist().inv_cdf(self.level)
        self.least = np.where(self.groups.is_normal, _LEAST_SCORE * score, 0.0)[:, None].repeat(2, axis=1)
        self.shares = _variables("_share", np.ones(self.laws.count))
        self.margins = _variables("_margin", self.least[self.groups.sides])

    def solved(self, solve: Solve, earlier: list[Floats]) -> tuple[Answers, Floats | None]:
        """Also each tail as a share of all that the level allows, as `earlier` has for the last points."""
        call, laws, rounds = self.call, self.laws, Rounds(self.call)
        tangents = self._first_tangents(earlier)
        while True:
            problem, origins = self._problem(tangents)
            inner = rounds.next_call(call, Patterns(problem, call.patterns.compile), call.given)
            answers = CutAnswers(call, last := Round(inner, solve(inner), origins))
            if self.bent.any():
                self._withhold_proof(answers, is_first=rounds.count == 1)
            if not may_be_cut(last.answers, Sections(inner))[0]:
                return answers, None
            margins = np.ones(self.groups.sides.shape)
            margins[self.groups.sides] = last.answers.table[Sections(inner).x, 0][-self.margins.size :]
            margins = margins.clip(_NEAR_ZERO, 1 / _NEAR_ZERO)
            tails, values = laws.tails(margins), tangents.at(margins)
            risks = _risks(tails)
            errors = risks - extremes(tangents.groups, values, laws.count)[1].clip(0)
            if abs(errors).sum() <= self.allowed or (
                risks.sum() <= self.risk and errors.min() >= -self.allowed
            ):
                return answers, tails / self.most
            if rounds.are_spent:
                answers.codes[:] = CODES[Status.LIMIT]
                return answers, None
            loose = abs(errors) > self.allowed / laws.count
            more = laws.fans(loose, tails, _distances(tangents, values, tails), self.reach)
            tangents = self._below(_joined(tangents, more), margins)

    def _first_tangents(self, earlier: list[Floats]) -> Tangents:
        """Around an even split, or where the last points lead. They must lie below the risk everywhere."""
        laws, sides = self.laws, self.groups.sides
        shares, widths = (earlier[-1], _WARM_WIDTHS) if earlier else (sides / sides.sum(), _FIRST_WIDTHS)
        if len(earlier) > 1:
            shares = shares * (shares / earlier[0].clip(_LEAST_TAIL)).clip(0.5, 2)
        fans = [
            laws.fans(~self.bent, self.most * shares, np.full(laws.count, own), self.reach) for own in widths
        ]
        ladders = laws.ladders(self.most)
        if self.bent.any():
            edges = np.where(self.bent[:, None], self.least, 1.0)
            alone = laws.tails(edges)[ladders.groups] * (ladders.tails > 0)
            ladders = ladders.take(~self.bent[ladders.groups] | (ladders.at(edges) <= _risks(alone)))
        return _joined(ladders, *fans)

    def _below(self, tangents: Tangents, margins: Floats) -> Tangents:
        """Where a risk is not convex, only the tangents stay that do not exceed it here."""
        risks = _risks(self.laws.tails(margins))[tangents.groups]
        return tangents.take(
            ~self.bent[tangents.groups] | (tangents.at(margins) <= risks + self.allowed / self.laws.count / 2)
        )

    def _withhold_proof(self, answers: CutAnswers, is_first: bool) -> None:
        answers.withhold_proof(np.ones(1, bool))
        answers.is_relaxation = is_first
        if not is_first and answers.codes[0] == CODES[Status.INFEASIBLE]:
            answers.codes[:] = CODES[Status.LOCALLY_INFEASIBLE]
        if answers.codes[0] != CODES[Status.INFEASIBLE]:
            answers.notes.append(_NOT_CONVEX)

    def _problem(self, tangents: Tangents) -> tuple[Problem, Ints]:
        """With empty rows, which `reductions/joint.py` fills."""
        problem, count = self.call.patterns.problem, len(tangents.groups) + 1
        assert problem.stochastic is not None
        cuts = RiskCuts(self.shares, self.margins, first_added(problem), self.risk, *tangents)
        longer = with_inequalities(
            problem, [JOINT_ROW] * count, Terms.constant(np.zeros(count)), np.full(count, NO_LEVEL)
        )
        return replace(
            longer,
            symbols=(*problem.symbols, self.shares, self.margins),
            decisions=(*problem.decisions, self.shares, self.margins),
            stochastic=problem.stochastic._replace(risk_cuts=cuts),
        ), origins_with(problem, np.full(count, NO_ORIGIN))


def _variables(name: str, lower: Floats) -> Decision:
    variables = Decision(name, lower.shape).numbered()
    variables.lower, variables.is_bounded = lower, True
    return variables


def _distances(tangents: Tangents, values: Floats, tails: Floats) -> Floats:
    """By group: how far its highest tangent touches from these tails. The optimum is about as near."""
    order = np.lexsort((values, tangents.groups))
    highest = order[np.diff(tangents.groups[order], append=-1) != 0]
    groups, distances = tangents.groups[highest], np.full(len(tails), _WIDEST)
    ratios = tails[groups].clip(_LEAST_TAIL) / tangents.tails[highest].clip(_LEAST_TAIL)
    distances[groups] = abs(np.log(ratios)).max(axis=1).clip(None, _WIDEST)
    return distances
