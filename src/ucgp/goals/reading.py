"""Puts one point's numbers into a goal problem."""

from dataclasses import replace

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.operations import Operation
from ucgp.algebra.problem import NO_LEVEL
from ucgp.algebra.random_laws import GAMMA, NORMAL
from ucgp.algebra.recorder import Coefficients
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, distinct, members, starts_of
from ucgp.algebra.symbols import CONTENT, DECISION, FUNCTION, RANDOM, SIGNED, UNCERTAIN, Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random
from ucgp.errors import ModelError
from ucgp.goals.entries import totals
from ucgp.goals.excesses import HARD, Chance, Excesses
from ucgp.goals.spreads import Gammas, Gaussians, Single, Spread
from ucgp.goals.sums import Graph, Sums
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import make_crisp, refuse_uncertain_equalities


class Reading(Compiled):
    """A compilation that ends in `excesses`, not in a program.

    Uncertain variables, and random ones that multiply no decision variable, give way to their quantiles as
    in any model. The other random rows keep their laws, and are empty in `crisp`.
    """

    problem: GoalProblem

    def __init__(self, problem: GoalProblem, given: Values):
        self.problem, self.given = problem, given
        self.columns = list(problem.decisions)
        self.starts = starts_of(np.array([block.size for block in self.columns], int)).tolist()
        self._nodes = dict(zip((block.first for block in self.columns), self.starts, strict=False))
        self._graph = Graph(self.starts[-1])
        with np.errstate(all="ignore"):
            self.context = CompileContext(problem.symbols, given)
            refuse_uncertain_equalities(self.context, problem)
            self.excesses = self._excesses()

    def _excesses(self) -> Excesses:
        problem, context = self.problem, self.context
        rows = context.with_exponents_fixed(problem.constraints)
        random = {
            row: found
            for row in self._multiplied(rows).nonzero()[0].tolist()
            if (found := self._split(rows, row))
        }
        kept = np.isin(rows.term_elements(), list(random), invert=True)
        self.crisp = make_crisp(context, replace(problem, constraints=rows.keep_terms(kept)))
        own, chances, first = self._numeric(self.crisp.constraints), {}, rows.size
        if random:
            own = own.patched(np.array(list(random)), Terms.joined([rest for rest, _, _ in random.values()]))
        for row, (_, weights, spread) in random.items():
            chances[row] = Chance(spread, np.arange(first, first + weights.size), self._signs(weights))
            first += weights.size
        parts = self._sums(Terms.joined([own, *(weights for _, weights, _ in random.values())]))
        places = problem.row_levels[1:]
        levels = context.values[problem.levels.first][places, 0] if problem.levels else np.zeros(rows.size)
        lower, upper, zero_allowed = (
            self._joined(*each) for each in (("lower", float), ("upper", float), ("zero_allowed", bool))
        )
        levels = np.where(places == NO_LEVEL, np.nan, levels)
        return Excesses(
            self._graph,
            parts,
            chances,
            levels,
            problem.equalities,
            problem.ranks,
            self._weights(),
            lower,
            upper,
            zero_allowed,
        )

    def _weights(self) -> Floats:
        weights = self.context.value_of(self.problem.goal_weights)
        if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any():
            row = int(wrong.argmax())
            raise ModelError(f"the weight of {self._title(row)} is {weights[row]:g}, and must be at least 0")
        return weights

    def _title(self, row: int) -> str:
        return self.problem.row_titles()[1 + row]

    def _multiplied(self, rows: Terms) -> Flags:
        traits = self.context.table.traits(rows.atoms)
        both = rows.terms_with(traits & RANDOM != 0) & rows.terms_with(traits & DECISION != 0)
        return count_in(rows.term_elements(), both, rows.size) > 0

    def _split(self, rows: Terms, row: int) -> tuple[Terms, Terms, Spread] | None:
        """A row's own sum, the weights and the law of its random part; None if it is left to `make_crisp`."""
        table, written = self.context.table, rows.take(np.array([row]))
        terms = self._numeric(written)
        traits = table.traits(terms.atoms)
        random = traits & RANDOM != 0
        holders, atoms, powers = terms.factor_terms()[random], terms.atoms[random], terms.powers[random]
        if not len(atoms):
            return terms, Terms.constant(np.zeros(1)), Gaussians(1)
        firsts, uses = distinct(atoms)
        factors = terms.keep_factors(~random).apart().take(holders).regrouped(uses, len(firsts))
        rest = terms.keep_terms(~terms.terms_with(random))
        plain = not (traits[random] & FUNCTION).any() and (np.diff(holders) > 0).all()
        plain &= bool((random == (traits & UNCERTAIN != 0)).all())
        variables = [found for found in table.split(atoms[firsts]) if isinstance(found[0], Random)]
        families = {variable.law.family for variable, _, _ in variables}  # type: ignore[attr-defined]
        if plain and (powers == 1).all() and families in ({NORMAL}, {GAMMA}):
            return self._standardised(rest, factors, variables)  # type: ignore[arg-type]
        if plain and len(firsts) == 1 and (powers == powers[0]).all():
            variable, _, elements = variables[0]
            assert isinstance(variable, Random)
            if spread := _power_of(variable, self._arguments(variable, elements), float(powers[0])):
                return rest, factors, spread
        if self.problem.ranks[row] != HARD:
            alone = rows.keep_terms(rows.term_elements() == row)
            make_crisp(self.context, replace(self.problem, constraints=alone))  # its refusals come first
            raise ModelError(
                f"{self._title(row)} has no exact probability: a random variable beside decision variables "
                "must stand outside functions and in one power only, which is 1 if it can be negative"
            )
        return None

    def _standardised(
        self, rest: Terms, factors: Terms, variables: list[tuple[Random, Ints, Ints]]
    ) -> tuple[Terms, Terms, Spread]:
        """With each variable as its location plus multiples of independent standard ones."""
        locations, shapes, weights = np.empty(factors.size), [], []
        for variable, where, elements in variables:
            law, arguments = variable.law, self._arguments(variable, elements)
            locations[where] = law.location.of(arguments)
            shapes.append(law.shape.of(arguments))
            if variable.covariance is None:
                weights.append(factors.take(where).scaled(law.scale.of(arguments)))
                continue
            matrix = self.context.values[variable.covariance.first].reshape(variable.size, -1)[
                np.ix_(elements, elements)
            ]
            deviations = np.sqrt(matrix.diagonal())
            spectrum, axes = np.linalg.eigh((matrix + matrix.T) / 2 / np.outer(deviations, deviations))
            root = (deviations[:, None] * axes * np.sqrt(spectrum.clip(0))).T
            blended = factors.take(np.tile(where, len(where))).scaled(root.ravel())
            weights.append(blended.with_starts(blended.starts[:: len(where)]).simplified())
        located = factors.scaled(locations)
        rest = (rest + located.with_starts(located.starts[[0, -1]])).simplified()
        normal = variables[0][0].law.family == NORMAL
        return (
            rest,
            Terms.joined(weights),
            Gaussians(factors.size) if normal else Gammas(np.concatenate(shapes)),
        )

    def _arguments(self, variable: Random, elements: Ints) -> list[Floats]:
        return [self.context.value_of(pick) for pick in variable.picks(elements)]

    def _signs(self, sums: Terms) -> Floats:
        """Of each sum, or 0 where it may have either."""
        either = sums.terms_with(self.context.table.having(sums.atoms, SIGNED))
        signs = totals(sums.term_elements(), np.sign(sums.coefficients) * ~either, sums.size)
        return np.where(abs(signs) == sums.counts(), np.sign(signs), 0.0)

    def _numeric(self, sums: Terms) -> Terms:
        """With like terms added, and the values of the inputs multiplied in."""
        sums = sums.with_atoms_combined()
        pattern, numbers = sums.collected(self.context.table.having(sums.atoms, CONTENT))
        coefficients = self.context.values[self.context.add(Coefficients(numbers, self.context.table)).first][
            :, 0
        ]
        return pattern.with_coefficients(coefficients).keep_terms(coefficients != 0)

    def _sums(self, sums: Terms) -> Sums:
        """With nodes in the place of atoms."""
        table, nodes = self.context.table, np.empty_like(sums.atoms)
        for place, where in members(table.places(sums.atoms)):
            symbol = table.symbols[place]
            if symbol.first not in self._nodes:
                assert isinstance(symbol, Operation)
                operands = self.context.operands(symbol, np.arange(symbol.size))
                self._nodes[symbol.first] = self._graph.add(
                    symbol, [self._sums(self._numeric(each)) for each in operands]
                )
            nodes[where] = sums.atoms[where] - symbol.first + self._nodes[symbol.first]
        return Sums(sums.with_atoms(nodes))


def _power_of(variable: Random, arguments: list[Floats], power: float) -> Single | None:
    """The law of a power of one variable, if that is monotone."""
    law = variable.law

    def inverse(level: float) -> float:
        belief, doubt = np.array([[level], [1 - level]] if power > 0 else [[1 - level], [level]])
        return float(law.inverse(arguments, belief, doubt)[0] ** power)

    def distribution(values: Floats) -> Floats:
        if power == 1:
            return law.distribution(arguments, values)
        below = law.distribution(arguments, values.clip(0) ** (1 / power))
        return below if power > 0 else 1 - below

    positive = power == 1 or law.distribution(arguments, np.zeros(1))[0] <= 1e-12
    return Single(inverse, distribution) if positive else None
