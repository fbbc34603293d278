"""`fit`, and the function that it finds."""

import math
import re
from collections.abc import Mapping
from functools import reduce
from numbers import Integral
from operator import add, mul
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.errors import ModelError
from ucgp.expressions.checks import numbers
from ucgp.expressions.data_ranges import DataRange, with_ranges
from ucgp.expressions.expression import (
    Constraint,
    Expression,
    Operand,
    as_expression,
    holds_expressions,
    with_units,
)
from ucgp.expressions.functions import maximum
from ucgp.expressions.indexes import ordered, shape_of
from ucgp.expressions.units import converted, units_of
from ucgp.fits.least_squares import Planes, fit_planes
from ucgp.fits.samples import Samples, check_determined, checked_samples
from ucgp.results import report

# By kind: the power to which the terms are raised before they are added, or None where it is fitted.
KINDS = {"monomial": 1.0, "maximum": math.inf, "posynomial": 1.0, "power": None}
MOST_TERMS, MOST_STARTS = 30, 1000
MOST_NUMBERS = 50_000_000  # rows times unknowns, which is the size of the Jacobian
_POOR = 0.01  # an rms error from which a fit that kept only one term needs explaining
_RULE_DIGITS = 7  # of a printed number; they keep the rule within about 1e-5 of the fit


def fit(
    inputs: Any,
    outputs: Any,
    terms: int | None = None,
    kind: str | None = None,
    *,
    units: Mapping[str, Any] | None = None,
    starts: int = 10,
    seed: int = 0,
) -> "Fit":
    """The function of this kind that is nearest to positive data, by least squares in logarithms.

    `inputs` is a dictionary of columns or a data frame, and `outputs` a column, or the name of one of those.
    `kind` is "monomial", "posynomial", "maximum" (of monomials) or "power" (a posynomial under a fitted outer
    power). By default one term is a monomial, and more are a posynomial. `units` is by column.
    """
    if kind not in (None, *KINDS):
        raise ModelError(f"the kind of a fit is one of {', '.join(KINDS)}, not {kind!r:.60}")
    count = (1 if kind in (None, "monomial") else 2) if terms is None else terms
    for what, value, least, most in (
        ("terms", count, 1, MOST_TERMS),
        ("starts", starts, 1, MOST_STARTS),
        ("seed", seed, 0, 2**64),
    ):
        if isinstance(value, bool) or not (isinstance(value, Integral) and least <= value <= most):
            raise ModelError(f"{what} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    if kind == "monomial" and count > 1:
        raise ModelError(f"a monomial has one term, not {count}; fit a posynomial")
    kind = kind or "posynomial"
    samples = checked_samples(inputs, outputs, units)
    unknowns = count * (1 + len(samples.names)) + (kind == "power" and count > 1)
    if unknowns * len(samples.outputs) > MOST_NUMBERS:
        raise ModelError(
            f"a fit takes at most {MOST_NUMBERS:,} rows times unknowns; give it a sample of the rows"
        )
    check_determined(samples, unknowns)
    planes = fit_planes(np.log(samples.inputs), np.log(samples.outputs), count, KINDS[kind], starts, seed)
    return Fit(samples, planes, kind if len(planes.weights) > 1 else "monomial", count)


class Fit:
    """(Σ (coefficient · Π input^exponent)^power)^(1/power). A power of inf is the greatest of the terms.

    `rms` is the root mean square of the errors in logarithms, so 0.01 is about 1%. `errors` has each row's
    relative error. Call the fit with its inputs by name, on numbers or on expressions.
    """

    def __init__(self, samples: Samples, planes: Planes, kind: str, terms: int):
        self._idle_terms = terms - len(planes.weights)
        self._samples, self._planes = samples, planes
        self.kind, self.inputs, self.output, self.power = kind, samples.names, samples.output, planes.power
        self.coefficients: Floats = np.exp(planes.weights[:, 0])
        self.exponents: Floats = planes.weights[:, 1:].copy()  # terms x inputs
        misses = np.log(self._values(samples.inputs) / samples.outputs)
        self.errors: Floats = np.expm1(misses)
        self.rms = float(np.sqrt(np.mean(misses**2)))
        self.max_error = float(abs(self.errors).max())
        ends = zip(samples.inputs.min(axis=0).tolist(), samples.inputs.max(axis=0).tolist(), strict=True)
        self.ranges: dict[str, tuple[float, float]] = dict(zip(samples.names, ends, strict=True))

    @property
    def units(self) -> dict[str, str]:
        return {name: str(own) for name, own in self._samples.units.items()}

    def __call__(self, /, **inputs: Any) -> Any:
        self._check_names(inputs)
        if any(map(holds_expressions, inputs.values())):
            value, units = self._expression(inputs), self._samples.units.get(self.output)
            return value if units is None else with_units(value, units)
        labelled = next((own for own in inputs.values() if hasattr(own, "iloc")), None)
        shape = () if labelled is None else shape_of(labelled, labelled.shape)
        given = ((name, converted(inputs[name], self._samples.units.get(name), name)) for name in self.inputs)
        columns = [numbers(ordered(own, shape, name), name) for name, own in given]
        for name, column in zip(self.inputs, columns, strict=True):
            if (column <= 0).any():
                raise ModelError(f"{name} must be positive in a fit, not {column.min():g}")
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
        values = self._values(points.reshape(-1, len(columns))).reshape(points.shape[:-1])
        if labelled is not None and labelled.shape == values.shape:
            return type(labelled)(values, *labelled.axes)
        return values if values.ndim else float(values)

    def constraint(self, output: Operand, /, **inputs: Operand) -> Constraint:
        """`output >= fit`, which is geometric where the output and the inputs are monomials."""
        self._check_names(inputs)
        return self._number(self.output, output) >= self._expression(inputs)

    def rule(self, output: str | None = None, /, **inputs: str) -> str:
        """The constraint as a model file has it, perhaps under other names."""
        names = self._names(inputs)
        terms = [
            "*".join(
                [
                    _number(coefficient),
                    *(f"{name}^{_number(power)}" for name, power in zip(names, row, strict=True)),
                ]
            )
            for coefficient, row in zip(self.coefficients, self.exponents, strict=True)
        ]
        if self.kind == "maximum":
            body = f"max({', '.join(terms)})"
        elif self.kind == "power":
            power = _number(self.power)
            body = f"({' + '.join(f'({term})^{power}' for term in terms)})^(1/{power})"
        else:
            body = " + ".join(terms)
        return f"{self._in_file(self.output, output)} >= {body}"

    def to_toml(self) -> str:
        """An entry for [constraints]: the rule, and the range of the data, outside which a solution warns.

        Data with units adds a constant for each, by which the rule divides.
        """
        ranges = zip(self._names({}), self.ranges.values(), strict=True)
        valid = ", ".join(f"{_key(name)} = [{low:.8g}, {high:.8g}]" for name, (low, high) in ranges)
        name = _key(_identifier(self.output) + "_fit")
        lines = [f'{name} = {{ rule = "{self.rule()}", valid = {{ {valid} }} }}']
        if units := {_key(_unit_name(name)): own for name, own in self.units.items() if own}:
            lines += ["[constants]", *(f"{key} = 1" for key in units)]
            lines += ["[units]", *(f'{key} = "{own}"' for key, own in units.items())]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        members = (
            "kind",
            "output",
            "inputs",
            "coefficients",
            "exponents",
            "power",
            "rms",
            "max_error",
            "ranges",
            "units",
        )
        plain: dict[str, Any] = report.as_json({name: getattr(self, name) for name in members})
        return plain | {"rule": self.rule()}

    def plot(self, *, ax: Any = None) -> Any:
        """Draws the fit through the data, and each row's error under it. Returns the upper axes."""
        from ucgp.fits.plots import draw_fit

        return draw_fit(self._samples, self._values, self.rms, ax)

    def __str__(self) -> str:
        return report.as_text(*self._outline())

    def _repr_html_(self) -> str:
        return report.as_html(*self._outline())

    def __repr__(self) -> str:
        return f"<Fit: {self.rule()}, rms {self.rms:.3g}>"

    def _outline(self) -> report.Outline:
        count, worst = len(self.coefficients), int(abs(self.errors).argmax())
        place = ", ".join(
            f"{name} = {value:.4g}"
            for name, value in zip(self.inputs, self._samples.inputs[worst], strict=True)
        )
        head = [
            f"fit: {self.kind}{f' of {count} terms' * (count > 1)}, to {len(self.errors):,} rows",
            f"rms error: {self.rms:.3g}, in logarithms",
            f"largest error: {100 * self.errors[worst]:+.3g}%, at {place}",
        ]
        if self._idle_terms:
            hint = "; data that bends downwards in a log-log plot is fitted as 1/data" * (
                count == 1 and self.rms > _POOR
            )
            head.append(f"dropped: {self._idle_terms} of the terms, which added nothing{hint}")
        return head, [], ["[constraints]", *self.to_toml().split("\n")]

    def _values(self, points: Floats) -> Floats:
        return np.exp(
            self._planes.values_and_shares(np.column_stack([np.ones(len(points)), np.log(points)]))[0]
        )

    def _check_names(self, inputs: Mapping[str, Any]) -> None:
        if inputs.keys() != set(self.inputs):
            raise ModelError(
                f"this fit takes {', '.join(self.inputs)} by name, not {', '.join(inputs) or 'nothing'}"
            )

    def _number(self, name: str, given: Operand) -> Expression:
        """In the data's units. Where the data has none, it is taken to be in those of what is given."""
        units = self._samples.units.get(name)
        value = as_expression(given if holds_expressions(given) else converted(given, units, name))
        own = units_of(value, name)
        if not own.factors:
            return value
        if units is not None and not own.fits(units):
            raise ModelError(f"the fit has {name} in {units}, which cannot be converted from {own}")
        return value / with_units(as_expression(1.0), units or own)

    def _expression(self, inputs: Mapping[str, Operand]) -> Expression:
        values = [self._number(name, inputs[name]) for name in self.inputs]
        terms = [
            reduce(mul, map(pow, values, row), as_expression(float(coefficient)))
            for coefficient, row in zip(self.coefficients, self.exponents.tolist(), strict=True)
        ]
        if math.isinf(self.power):
            whole = maximum(*terms)
        elif self.power == 1:
            whole = reduce(add, terms)
        else:
            whole = reduce(add, [term**self.power for term in terms]) ** (1 / self.power)
        ranges = (
            DataRange(getattr(inputs[name], "name", None) or name, value, *self.ranges[name])
            for name, value in zip(self.inputs, values, strict=True)
        )
        return with_ranges(whole, ranges)

    def _names(self, renamed: Mapping[str, str]) -> list[str]:
        if renamed.keys() - set(self.inputs):
            self._check_names(renamed)
        names = [self._in_file(name, renamed.get(name)) for name in self.inputs]
        if len(set(names)) < len(names):
            raise ModelError(f"the inputs {', '.join(self.inputs)} would share a name in a file; rename one")
        return names

    def _in_file(self, name: str, chosen: str | None) -> str:
        text = (
            _identifier(name)
            if chosen is None
            else chosen
            if re.fullmatch(r"[\w.]+", chosen)
            else f"({chosen})"
        )
        return f"({text}/{_unit_name(name)})" if self.units.get(name) else text


def _number(value: float) -> str:
    return f"{value:.{_RULE_DIGITS}g}"


def _identifier(heading: str) -> str:
    """Such as `wing_area` for "wing area (m2)"."""
    words = re.sub(r"(?<=\w)\s+[(\[][^()\[\]]*[)\]]\s*$", "", heading)
    return re.sub(r"^(?=\d|$)", "x", re.sub(r"\W+", "_", words).strip("_"))


def _unit_name(heading: str) -> str:
    return f"{_identifier(heading)}_unit"


def _key(text: str) -> str:
    return text if re.fullmatch(r"\w+", text, re.ASCII) else f'"{text}"'
