"""Reads units from text and from Pint's objects. Pint is asked once for each name."""

import math
import re
from functools import cache, lru_cache
from typing import Any

from ucgp.algebra.units import NO_UNITS, NamedUnit, Unit, base_weight, product_of
from ucgp.errors import ModelError
from ucgp.expressions.protocols import ArrayProtocols

MOST_CHARACTERS = 200
_TEXTS_KEPT = 1024
# Pint has no money. Each currency is a dimension of its own, since no rate between two is fixed.
CURRENCIES = "USD EUR GBP JPY CNY CHF CAD AUD NZD INR BRL MXN KRW SEK NOK DKK PLN ZAR SGD HKD".split()  # noqa: SIM905
_CURRENCY_SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}
_CURRENCY_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_GRAM = 1e-3  # Pint's base unit of mass, in SI's
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
# Compiled on first use, which keeps `import ucgp` quick.
_TOKEN = rf"""(?x)\s*(?:(?:\^|\*\*)\s*(?:(?P<power>{_NUMBER})
        |\(\s*(?P<top>{_NUMBER})\s*(?:/\s*(?P<bottom>0*[1-9]\d*)\s*)?\))
    |(?P<sign>[*·/()])|(?P<one>1(?![\d.]))|(?P<name>[kMG]?[$€£]|[%‰]|°?[^\W\d]\w*|°))"""

Factors = list[tuple[NamedUnit, float]]


def is_quantity(value: Any) -> bool:
    return hasattr(type(value), "units") and hasattr(type(value), "magnitude")


def is_pint_unit(value: Any) -> bool:
    return hasattr(type(value), "dimensionless") and hasattr(type(value), "from_")


def units_from(written: Any, what: str) -> Unit | None:
    """From text such as "kg/m^3", or from a unit of Pint. None stands for a plain number."""
    try:
        if written is None or isinstance(written, Unit):
            units = written or NO_UNITS
        elif isinstance(written, str):
            units = _parsed(written)
        elif is_pint_unit(written) or (is_quantity(written) and str(written.magnitude) in ("1", "1.0")):
            units = units_of_quantity(1 * written)
        else:
            raise ModelError(f'write them as text, such as "m/s", not as {written!r:.60}')
    except ModelError as error:
        raise ModelError(f"the units of {what}: {error}") from None
    return units if units.factors else None


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the units of text such as "50 kN"."""
    found = re.fullmatch(
        rf"(?s)\s*({_NUMBER}(?:[eE][-+]?\d+)?)\s+((?:[^\W\d]|[%°$€£]|1/).*)", text[: 2 * MOST_CHARACTERS]
    )
    return (float(found[1]), found[2]) if found else None


def units_of_quantity(quantity: Any) -> Unit:
    """The quantity's own registry defines them."""
    _pint()
    kind: Any = type(quantity)
    return product_of((_defined(kind, name), float(power)) for name, power in quantity.to_tuple()[1])


def magnitude_and_units(value: Any) -> tuple[Any, Unit]:
    """Of a quantity or a unit of Pint. A temperature in °C comes back in K."""
    quantity = 1 * value if is_pint_unit(value) else value
    try:
        return quantity.magnitude, units_of_quantity(quantity)
    except ShiftedUnit:
        quantity = quantity.to_root_units()
        return quantity.magnitude, units_of_quantity(quantity)


class ShiftedUnit(ModelError):
    """A unit whose zero is not nothing, as those of °C and dB are not."""


@cache
def _pint() -> Any:
    try:
        import pint
    except ImportError:
        raise ModelError("units need Pint; install it with: pip install 'ucgp[units]'") from None
    # A quantity then leaves `quantity * x` and `quantity <= x` to the expression.
    kinds: list[type] = [ArrayProtocols]
    for kind in kinds:  # it grows meanwhile
        kinds += kind.__subclasses__()
        pint.compat.upcast_type_map[f"{kind.__module__}.{kind.__qualname__}"] = kind
    return pint


@lru_cache(_TEXTS_KEPT)
def _defined(quantity: Any, name: str) -> NamedUnit:
    """`quantity` is a registry's class of quantities."""
    one = quantity(1.0, name)
    if quantity(0.0, name).to_root_units().magnitude != 0:
        raise ShiftedUnit(
            f"{name} has a zero of its own, so it is no factor; use an absolute unit, such as K"
        )
    scale, bases = one.to_root_units().to_tuple()
    dimension = sum(power * base_weight(base) for base, power in bases if quantity(1.0, base).dimensionality)
    return NamedUnit(
        format(one.units, "~"), float(scale * _GRAM ** dict(bases).get("gram", 0)), float(dimension)
    )


def _named(name: str) -> NamedUnit:
    pint = _pint()
    for prefix, scale in _CURRENCY_PREFIXES.items():
        rest = name.removeprefix(prefix)
        if name.startswith(prefix) and (code := _CURRENCY_SIGNS.get(rest, rest)) in CURRENCIES:
            return NamedUnit(name, scale, base_weight(code))
    try:
        return _defined(pint.get_application_registry().Quantity, name)._replace(name=name)
    except ShiftedUnit:
        raise
    except (pint.PintError, AttributeError, ValueError, TypeError):
        hint = "; write a power as m^2" * name[-1].isdigit()
        raise ModelError(f"Pint knows no unit {name!r}{hint}") from None


@lru_cache(_TEXTS_KEPT)
def _parsed(text: str) -> Unit:
    if len(text) > MOST_CHARACTERS:
        raise ModelError(f"they are longer than the limit of {MOST_CHARACTERS} characters")
    if text.strip() in ("", "-", "dimensionless"):
        return NO_UNITS
    units = product_of(_factors(text))
    if not 0 < units.scale < math.inf:
        raise ModelError(f"{text!r} is beyond the range of floating point")
    return units


def _factors(written: str) -> Factors:
    """Products and quotients run from left to right, as in Pint: kg/m/s is kg/(m*s)."""
    text = re.sub(f"[{_RAISED}]+", lambda raised: f"^{raised[0].translate(_LOWERED)} ", written).rstrip()
    wrong = ModelError(f"cannot read {written!r}; write names of units with *, / and ^, such as kg/(m*s^2)")
    opened: list[tuple[list[Factors], float]] = []
    operands: list[Factors] = []
    side, place, last = 1.0, 0, "*"
    while place < len(text):
        if not (token := re.compile(_TOKEN).match(text, place)):
            raise wrong
        place, sign, exponent = token.end(), token["sign"], token["power"] or token["top"]
        if (exponent or sign in ("*", "·", "/", ")")) and last not in ("operand", "power" * (not exponent)):
            raise wrong
        if exponent:
            operands[-1] = _raised(operands[-1:], float(exponent) / float(token["bottom"] or 1))
        elif sign == "(":
            opened.append((operands, side))
            operands = []
        elif sign == ")":
            if not opened:
                raise wrong
            outer, side = opened.pop()
            operands = [*outer, _raised(operands, side)]
        elif not sign:
            operands.append([(_named(token["name"]), side)] if token["name"] else [])
        side = -1.0 if sign == "/" else 1.0
        last = "power" if exponent else "operand" if sign in (None, ")") else "*"
    if opened or last == "*":
        raise wrong
    return _raised(operands, 1.0)


def _raised(operands: list[Factors], exponent: float) -> Factors:
    return [(named, power * exponent) for operand in operands for named, power in operand]
