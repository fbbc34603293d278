"""[uncertain], [random] and [robust]: each entry is a distribution or an interval, or an array of them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ucgp import random, robust, uncertain
from ucgp.errors import ModelError
from ucgp.files.language import tree, values
from ucgp.files.language.evaluator import FormulaEvaluator
from ucgp.files.language.parser import parse_expression
from ucgp.files.language.values import Value, as_value
from ucgp.files.messages import inside, quoted, suggestion
from ucgp.files.names import Definition, section_definitions
from ucgp.files.recipes import Recipe, Source, list_recipe


class DistributionSignature(NamedTuple):
    """A distribution's class and the names of its arguments."""

    make: Callable[..., Any]
    arguments: tuple[str, ...]
    optional: tuple[str, ...] = ()  # given only by name


FAMILIES: dict[str, dict[str, DistributionSignature]] = {
    "uncertain": {
        "linear": DistributionSignature(uncertain.Linear, ("a", "b")),
        "zigzag": DistributionSignature(uncertain.Zigzag, ("a", "b", "c")),
        "normal": DistributionSignature(uncertain.Normal, ("e", "sigma")),
        "lognormal": DistributionSignature(uncertain.Lognormal, ("e", "sigma")),
        "triangular": DistributionSignature(uncertain.Triangular, ("a", "b", "c")),
        "trapezoidal": DistributionSignature(uncertain.Trapezoidal, ("a", "b", "c", "d")),
        "empirical": DistributionSignature(uncertain.Empirical, ()),
    },
    "random": {
        "normal": DistributionSignature(random.Normal, ("mean", "sd")),
        "exponential": DistributionSignature(random.Exponential, ("shift", "scale")),
        "chisquare": DistributionSignature(random.ChiSquare, ("k",)),
        "gamma": DistributionSignature(random.Gamma, ("shape", "scale")),
        "lognormal": DistributionSignature(random.Lognormal, ("mu", "sigma")),
        "uniform": DistributionSignature(random.Uniform, ("a", "b")),
        "triangular": DistributionSignature(random.Triangular, ("a", "b", "c")),
        "weibull": DistributionSignature(random.Weibull, ("shape", "scale")),
        "multivariate_normal": DistributionSignature(random.MultivariateNormal, ("mean", "covariance")),
    },
    "robust": {"interval": DistributionSignature(robust.Interval, ("lo", "hi"))},
}
_SPELLINGS = {"chi_square": "chisquare", "chisquared": "chisquare", "chi_squared": "chisquare"}
# Where the nearest name, or the other section, would change what the user means.
_COUNTERPARTS = {
    ("uncertain", "uniform"): "a belief spread evenly from a to b is linear(a, b)",
}


def definitions(document: dict[str, Any], source: Source) -> Iterator[Definition]:
    """The entries of each family's section."""
    for section in FAMILIES:
        yield from section_definitions(section, document.get(section, {}), partial(_recipe, section, source))


def _recipe(section: str, source: Source, name: str, written: Any) -> Recipe:
    if isinstance(written, list):
        return list_recipe(written, lambda index, item: _recipe(section, source, _element(name, index), item))
    if not isinstance(written, str):
        example = (
            'an interval, such as "interval(1, 2)"'
            if section == "robust"
            else 'a distribution, such as "normal(10, 1)"'
        )
        raise ModelError(f"expected {example}, not {quoted(written)}")
    formula = parse_expression(written)
    evaluator, call = FormulaEvaluator(formula, source.scope), formula.root
    if not isinstance(call, tree.FunctionCall):
        raise evaluator.error(
            call, f"expected one of the distributions {', '.join(FAMILIES[section])}, with its arguments"
        )
    try:
        kind = _kind(section, call)
    except ModelError as error:
        raise evaluator.error(call.function, error) from None
    if not _fits(kind, call):
        usage = ", ".join([*kind.arguments, *(f"{key}=..." for key in kind.optional)])
        usage = usage or "(value, belief), (value, belief), ..."
        word = call.function.name.casefold()
        raise evaluator.error(call, f"write {word}({usage}), in this order and with decimal points")

    changes = {
        key: given for key in (*kind.arguments, *kind.optional) if (given := source.given_for(name, key))
    }

    def build() -> Value:
        listed = [evaluator.value(node) for node in call.arguments]
        if kind.make is uncertain.Empirical:
            return source.legend.placed(_from_points(kind, source.legend.distribution(name), listed))
        arguments = dict(zip(kind.arguments, listed, strict=False))
        arguments |= {key: evaluator.value(node) for key, node in call.keywords.items()}
        for key, change in changes.items():
            with inside(f"the value set for {key}"):
                new, old = change.build(), arguments.get(key, as_value(0))
                arguments[key] = values.spread(new, old.shape) if old.shape else new
        if arguments and kind.make is not random.MultivariateNormal:
            values.common_shape(list(arguments.values()))
        return source.legend.placed(kind.make(**arguments, **source.legend.distribution(name)))

    return Recipe(formula.names.union(*(change.uses for change in changes.values())), build)


def _kind(section: str, call: tree.FunctionCall) -> DistributionSignature:
    written, kinds = call.function.name, FAMILIES[section]
    word = _SPELLINGS.get(written.casefold(), written.casefold())
    of_scipy = word == "uniform" and not call.arguments and call.keywords.keys() <= {"loc", "scale"}
    if word in kinds and not of_scipy:
        return kinds[word]
    known = list(kinds)
    if section == "random":
        from scipy import stats

        families = {key: item for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}
        if word in families:
            # loc and scale must be named: SciPy's uniform(2, 6) runs from 2 to 8.
            shapes = tuple((families[word].shapes or "").replace(",", " ").split())
            return DistributionSignature(partial(random.Continuous, word), shapes, ("loc", "scale"))
        known += families
    hint = suggestion(word, known, "distributions")
    for other in FAMILIES:
        if word in FAMILIES[other]:
            hint = f"; it belongs under [{other}]"
    if (section, word) in _COUNTERPARTS:
        hint = f"; {_COUNTERPARTS[section, word]}"
    raise ModelError(f"unknown distribution {quoted(written)}{hint}")


def _fits(kind: DistributionSignature, call: tree.FunctionCall) -> bool:
    if kind.make is uncertain.Empirical:
        return bool(call.arguments) and not call.keywords
    left = set(kind.arguments[len(call.arguments) :])
    return len(call.arguments) <= len(kind.arguments) and call.keywords.keys() - set(kind.optional) == left


def _from_points(kind: DistributionSignature, keywords: dict[str, Any], arguments: list[Value]) -> Any:
    points = arguments[0] if len(arguments) == 1 else values.stacked(arguments)
    if points.shape[1:] != (2,):
        raise ModelError("the points are pairs: (value, belief), (value, belief), ...")
    pairs = [(points[i, 0], points[i, 1]) for i in range(points.shape[0])]
    return kind.make(pairs, **keywords)


def _element(name: str, index: int) -> str:
    """cost[1] of cost, and cost[1,2] of cost[1]."""
    return f"{name[:-1]},{index}]" if name.endswith("]") else f"{name}[{index}]"
