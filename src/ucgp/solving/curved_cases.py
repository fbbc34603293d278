"""The worst case of a row that holds functions of intervals, searched on the tape at one design."""

import math
from typing import NamedTuple

import numpy as np

from ucgp._core.robust.sets import NORMS, furthest_points
from ucgp.algebra.intervals import vertices_of
from ucgp.algebra.operations import Exp, Log, Maximum, Minimum, Operation, Power
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import SIGNED, Values
from ucgp.algebra.terms import Terms
from ucgp.reductions.robust_rows import RobustRows

_MOST_NUMBERS = 2_000_000  # vertices times deviations
_STARTS, _STEPS = 6, 200  # of the ascents
_DIFFERENCE = 1e-6  # in a deviation
_LENGTHS = 0.5 ** np.arange(24)  # of the way to the far side of the set
_ROUNDING = 1e-14


class Form(NamedTuple):
    """What is known of a function of the deviations."""

    sides: dict[
        int, float
    ]  # by interval: 1 where it rises with it, -1 where it falls, 0 where it may do both
    positive: bool = True
    convex: bool = True
    log_convex: bool = True
    log_concave: bool = True


class CurvedRow:
    def __init__(self, robust: RobustRows, place: int, design: Values, spreads: Floats, size: float):
        self.robust, self.design, self.spreads = robust, design, spreads
        self.row = robust.rows.take(np.array([place]))
        self.atoms = robust.uses.atoms[robust.uses.starts[place] : robust.uses.starts[place + 1]]
        self.known = np.empty((0, len(self.atoms)))  # the cases that the design was solved for
        self.norm, self.size, count = robust.norm, size, len(self.atoms)
        if self.norm == NORMS["box"] or size >= (count if self.norm == NORMS["budget"] else math.sqrt(count)):
            self.norm, self.size = NORMS["box"], float(count)
        elif count == 1:
            self.norm = NORMS["budget"]

    def values(self, deviations: Floats) -> tuple[Floats, Floats]:
        """The row and the size of its terms, for each row of deviations. Without a value it is infinite.

        A known case lacks one only by the solver's tolerance, so there it does not count.
        """
        given = dict(self.design)
        for symbol, where, elements in self.robust.context.table.split(self.atoms):
            values = given[symbol.first] = given[symbol.first].repeat(len(deviations), axis=1)
            values[elements] *= np.exp(self.spreads[where, None] * deviations.T[where])
        values, bulks = (
            np.broadcast_to(own[0], len(deviations)) for own in self.robust.context.measure(self.row, given)
        )
        values = np.where(np.isnan(values), np.inf, values)
        for case in self.known if np.inf in values else ():
            values[(values == np.inf) & (deviations == case).all(axis=1)] = -np.inf
        return values, np.where(np.isfinite(bulks), bulks, 0.0)

    def worst(self) -> tuple[Floats, float, float, bool]:
        """The deviations, the row's value and the size of its terms there, and whether none are worse."""
        form, count = self._form(self.row), len(self.atoms)
        sides = np.array([form.sides.get(atom, 1.0) for atom in self.atoms.tolist()])
        is_round = self.norm == NORMS["radius"]
        vertices = None if is_round else vertices_of(sides, self.size, _MOST_NUMBERS // count)
        monotone = sides.all() and (self.norm == NORMS["box"] or count == 1)
        proved = self.size == 0 or (
            vertices is not None and (form.convex or monotone or self._is_quasiconvex())
        )
        tried = np.zeros((1, count)) if vertices is None else vertices
        if not proved:
            axes = furthest_points(np.vstack([sides, np.eye(count), -np.eye(count)]), self.norm, self.size)
            tried = np.vstack([tried, axes])
            best = (-self.values(tried)[0]).argsort(kind="stable")[:_STARTS]
            tried = np.array([self._ascended(start) for start in (np.zeros(count), *tried[best])])
        values, bulks = self.values(tried)
        return tried[worst := int(values.argmax())], float(values[worst]), float(bulks[worst]), bool(proved)

    def _is_quasiconvex(self) -> bool:
        """As a gain is whose logarithm is concave. Then too the worst case is a vertex."""
        varying = self.row.keep_terms(self.row.terms_with(self.robust.intervals.holding(self.row.atoms)))
        return self._form(-varying).log_concave

    def _ascended(self, point: Floats) -> Floats:
        """Frank and Wolfe's method, which stays in the set."""
        steps = _DIFFERENCE * np.eye(len(point))
        (value,), (bulk,) = self.values(point[None])
        for _ in range(_STEPS):
            up, down = self.values(np.vstack([point + steps, point - steps]))[0].reshape(2, -1)
            far = furthest_points(np.nan_to_num(up - down)[None], self.norm, self.size)[0]
            trials = point + _LENGTHS[:, None] * (far - point)
            values = self.values(trials)[0]
            if not values.max() > value + _ROUNDING * bulk:
                break
            point, value = trials[values.argmax()], values.max()
        return point

    def _number(self, sums: Terms) -> Floats:
        return self.robust.evaluate(sums, self.design)[:, 0]

    def _form(self, total: Terms) -> Form:
        """Of one sum."""
        held = self.robust.intervals.holding(total.atoms)
        signs, products = np.sign(self._number(total.keep_factors(~held).apart())), total.keep_factors(held)
        parts = []
        for term in signs.nonzero()[0].tolist():
            own = slice(*products.offsets[term : term + 2])
            parts.append(self._term(signs[term], products.atoms[own].tolist(), products.powers[own].tolist()))
        form = _together(parts)
        return form._replace(log_concave=form.log_concave and len(parts) == 1)

    def _term(self, sign: float, atoms: list[int], powers: list[float]) -> Form:
        forms = [self._factor(atom) for atom in atoms]
        positive, alone = all(form.positive for form in forms), powers == [1.0]
        ways = [sign * np.sign(power) * (positive or alone) for power in powers]
        sides = _together([Form(_turned(form, way)) for form, way in zip(forms, ways, strict=True)]).sides
        bends = [
            (form.log_convex, form.log_concave)[:: 1 if power > 0 else -1]
            for form, power in zip(forms, powers, strict=True)
        ]
        log_convex, log_concave = (sign > 0 and all(own[side] for own in bends) for side in (0, 1))
        convex = not atoms or log_convex or (sign > 0 and alone and forms[0].convex)
        return Form(sides, positive and sign > 0, convex, log_convex, log_concave)

    def _factor(self, atom: int) -> Form:
        ((function, _, elements),) = self.robust.context.table.split(np.array([atom]))
        if not isinstance(function, Operation):
            return Form({atom: 1.0})
        operands = function.operands(elements)
        form = _together([self._form(operand) for operand in operands])
        if isinstance(function, Power):  # of a base without intervals, it is an exponential
            way = np.sign(self._number(operands[0])[0] - 1) * (not self._form(operands[0]).sides)
            return Form(_turned(form, way), True, form.convex and way > 0, form.convex and way > 0, False)
        if isinstance(function, Exp):
            return form._replace(positive=True, log_convex=form.convex, log_concave=False)
        if isinstance(
            function, Log
        ):  # unless its argument is positive, the worst case may be to have no value
            return Form(_turned(form, form.positive), False, form.log_convex, False, False)
        if isinstance(function, Maximum):
            return form._replace(positive=form.positive or not function.traits & SIGNED, log_concave=False)
        return form._replace(convex=False, log_convex=False) if isinstance(function, Minimum) else form


def _turned(form: Form, way: float) -> dict[int, float]:
    return {atom: side * way for atom, side in form.sides.items()}


def _together(forms: list[Form]) -> Form:
    """What holds for all of them."""
    sides: dict[int, float] = {}
    for form in forms:
        for atom, side in form.sides.items():
            sides[atom] = side if sides.get(atom, side) == side else 0.0
    return Form(sides, *(all(getattr(form, name) for form in forms) for name in Form._fields[1:]))
