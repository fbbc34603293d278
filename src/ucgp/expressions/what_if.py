"""A model's rows with some variables held, or with some parameters set free."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.labels import named_element
from ucgp.algebra.operations import Operation
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import DECISION, RANDOM, SIGNED, Decision, Input, Symbol, SymbolTable, with_sources
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Uncertain
from ucgp.errors import ModelError
from ucgp.expressions.arguments import input_names
from ucgp.expressions.checks import FIX_PREFIX, fitted, numbers, unknown_name
from ucgp.expressions.expression import Constraint, Expression
from ucgp.expressions.goal import Goal
from ucgp.expressions.indexes import ordered
from ucgp.expressions.leaves import Leaf, Variable, variable_of
from ucgp.expressions.settings import ModelInputs
from ucgp.expressions.substitution import Replacement, Substitution
from ucgp.expressions.units import converted


class Held(NamedTuple):
    """A variable, or one element of it."""

    variable: Decision
    element: int | None

    @property
    def name(self) -> str:
        return self.variable.name if self.element is None else self.variable.label(self.element)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variable.shape if self.element is None else ()

    @property
    def elements(self) -> slice:
        return slice(None) if self.element is None else slice(self.element, self.element + 1)

    def numbers(self, value: Any) -> Floats:
        """Flat, and in the variable's units."""
        what = f"the value for {self.name}"
        value = ordered(converted(value, self.variable.units, what), self.shape, what)
        return fitted(numbers(value, what), self.shape, what)


class Written(NamedTuple):
    """What a model is made of."""

    objectives: dict[str, Expression]
    constraints: dict[str, Constraint]
    goals: dict[str, Goal]
    variables: list[Variable]
    parameters: list[Any]
    x0: dict[str, Any]

    def arguments(self, settings: ModelInputs, sense: float) -> dict[str, Any]:
        """Of `Model`. The others are those of the model that these came from."""
        found: dict[str, Any] = {
            key: getattr(self, key) for key in ("constraints", "variables", "parameters", "x0")
        }
        if self.goals:
            return found | {"goals": self.goals}
        if settings.weights is None:
            return found | {"minimize" if sense > 0 else "maximize": self.objectives["objective"]}
        weights = dict(zip(settings.objectives, settings.weights.value[:, 0].tolist(), strict=True))
        return found | {"objectives": self.objectives, "weights": weights if settings.has_weights else None}


class Question:
    """`fix` and `free` among a call's keywords. Outside `options`, each yields to a parameter."""

    def __init__(self, keywords: dict[str, Any], settings: ModelInputs):
        self._keywords, keys = dict(keywords), ["fix", "free"]
        self._places = {key: key for key in keys if key in keywords and key not in settings.parameters}
        given = {key: keywords[key] for key in self._places}
        if isinstance(options := keywords.get("options"), Mapping):
            for key in options.keys() & keys:
                if key in given:
                    raise ModelError(f"option {key} is given twice")
                given[key], self._places[key] = options[key], "options"
            self._keywords["options"] = {key: own for key, own in options.items() if key not in keys}
        self.fix = {} if given.get("fix") is None else given["fix"]
        self.free = given.get("free")

    def keywords_with(self, held: Mapping[Held, Any]) -> dict[str, Any]:
        """With parameters where `fix` stood, since the order is that of a sweep's axes."""
        found: dict[str, Any] = {}
        for key, value in self._keywords.items():
            if self._places.get("fix") == key:
                found |= {FIX_PREFIX + own.name: given for own, given in held.items()}
            if self._places.get(key) != key:
                found[key] = value
        return found


def held_values(settings: ModelInputs, given: Iterable[tuple[Any, Any]], what: str) -> dict[Held, Any]:
    """`given` is by variable, by an element such as `w[1]`, or by the name of either."""
    blocks = {block.name: block for block in settings.variables}
    found: dict[Held, Any] = {}
    for key, value in given:
        held = _held(blocks, settings, key, what)
        whole = Held(held.variable, None)
        if (
            held in found
            or whole in found
            or (held == whole and any(held.variable is own[0] for own in found))
        ):
            raise ModelError(f"{what} gives {held.name} twice")
        found[held] = value
    return found


def _held(blocks: dict[str, Decision], settings: ModelInputs, key: Any, what: str) -> Held:
    if isinstance(key, Leaf):
        key = key.name
    elif isinstance(key, Expression):
        terms = key._terms
        if not key.shape and terms.n_terms == terms.n_factors == 1 and terms.powers[0] == 1:
            for block in blocks.values():
                scale = block.units.scale if block.units else 1
                if (
                    0 <= (place := int(terms.atoms[0]) - block.first) < block.size
                    and terms.coefficients[0] == scale
                ):
                    return Held(block, place if block.shape else None)
        raise ModelError(f"{what} takes variables of the model and their single elements, not {key!s:.60}")
    if key in blocks:
        return Held(blocks[key], None)
    if element := named_element(str(key), {name: block.shape for name, block in blocks.items()}, "variable "):
        return Held(blocks[element[0]], element[1])
    if key in settings.parameters:
        raise ModelError(
            f"{what} takes variables, and {key} is a parameter; set it with parameters={{{key!r}: ...}}"
        )
    raise ModelError(f"{what} names an {unknown_name(key, 'variable', blocks)}")


def freed_bounds(settings: ModelInputs, free: Any) -> dict[str, tuple[Any, Any]]:
    """By parameter: the bounds of the variable that it becomes."""
    if free is None:
        return {}
    names = input_names(list(free) if isinstance(free, Mapping) else free, "free")
    bounds = list(free.values()) if isinstance(free, Mapping) else [None] * len(names)
    for name, own in zip(names, bounds, strict=True):
        if any(name == block.name for block in settings.variables):
            raise ModelError(f"free takes parameters, and {name} is a variable already")
        if name not in settings.parameters and name.rpartition("[")[0] in settings.parameters:
            raise ModelError(
                f"free takes a whole parameter, not {name}; fix can then hold its other elements"
            )
        settings.parameter(name)
        if own is not None and not (isinstance(own, list | tuple) and len(own) == 2):
            raise ModelError(f"free takes the bounds of {name} as (lower, upper), not {own!r:.60}")
    return {
        name: (None, None) if own is None else tuple(own) for name, own in zip(names, bounds, strict=True)
    }


def with_held(written: Written, values: Mapping[Held, Floats | None]) -> Written:
    """Each value is a parameter, `fix.x`, which stands for the variable, and a row ties the variable to it.

    So the variable keeps its place in the answer, and its bounds and domain still hold.
    """
    replacements: dict[int, Replacement] = {}
    ties = {}
    for held, value in values.items():
        variable, name = held.variable, FIX_PREFIX + held.name
        if value is None:  # each solve gives one; this has every sign that those may have
            value = np.full(held.shape, -1.0 if variable.traits & SIGNED else 1.0)
        source = Input(name, value.reshape(held.shape), held.shape).numbered()
        _describe_like(source, variable)
        atoms, symbols = replacements.setdefault(variable.first, Replacement(variable.atoms(), {}))
        own = Expression(
            Terms.of_atoms(variable.atoms()[held.elements]), held.shape, {variable.first: variable}
        )
        atoms[held.elements], symbols[source.first] = source.atoms(), source
        if name in written.constraints:
            raise ModelError(f"{held.name} is held already; give it a value as the parameter {name}")
        ties[name] = Constraint(own, "==", Expression(source.terms(), held.shape, {source.first: source}))
    change = Substitution(replacements, keep_replaced=True)
    rows = {name: _where_free(rule, rule_with(change, rule)) for name, rule in written.constraints.items()}
    new = _with(change, written)
    goals = {name: own if _is_random(own.rule) else new.goals[name] for name, own in written.goals.items()}
    return new._replace(constraints=rows | ties, goals=goals)


def _is_random(rule: Constraint) -> bool:
    """Such a rule is left alone: its exact form, and a goal's measure, go by where its variables are."""
    return any(
        symbol.traits & RANDOM for side in (rule.left, rule.right) for symbol in side._symbols.values()
    )


def _where_free(old: Constraint, new: Constraint) -> Constraint:
    """An element with no variable left stays as it was, so that the solver's tolerance applies to it.

    As plain numbers, the values of a solution would miss their own tight rows by their rounding.
    """
    if (new.left is old.left and new.right is old.right) or _is_random(old):
        return old
    pairs = [(old.left, new.left), (old.right, new.right)]
    sides = [(before._spread(old.shape), after._spread(old.shape), after._symbols) for before, after in pairs]
    free = np.logical_or.reduce(
        [
            terms.elements_with(SymbolTable(symbols.values()).having(terms.atoms, DECISION))
            for _, terms, symbols in sides
        ]
    )
    if free.all() or not free.any():
        return new if free.all() else old
    kept = (~free).nonzero()[0]
    left, right = (
        Expression(after.patched(kept, before.take(kept)), old.shape, own) for before, after, own in sides
    )
    return Constraint(left, old.relation, right, old.level)


def with_freed(written: Written, settings: ModelInputs, bounds: Mapping[str, tuple[Any, Any]]) -> Written:
    """Each parameter becomes a variable with the same atoms, so that a solution finds it as either."""
    freed = {settings.parameters[name].first: settings.parameters[name] for name in bounds}
    _refuse_ties_to_numbers(written, freed)
    variables = [
        _as_variable(symbol, *bounds[name]) for name, symbol in zip(bounds, freed.values(), strict=True)
    ]
    own = [_without_bounds_on(variable._symbol, freed) for variable in written.variables]
    changed = [
        *variables,
        *(new for new, old in zip(own, written.variables, strict=True) if new is not old._symbol),
    ]
    change = Substitution(
        {new.first: Replacement(new.atoms(), {new.first: new}) for new in changed}, keep_replaced=False
    )
    rows = written.constraints | dict(
        pair for old in written.variables for pair in _bound_rows(old._symbol, freed)
    )
    starts = {
        new.name: old.value.reshape(old.shape)
        for new, old in zip(variables, freed.values(), strict=True)
        if np.isfinite(old.value).all() and (new.traits & SIGNED or (old.value > 0).all())
    }
    return _with(change, written)._replace(
        constraints={name: rule_with(change, rule) for name, rule in rows.items()},
        variables=[*map(variable_of, own), *map(variable_of, variables)],
        parameters=[each for each in written.parameters if freed.keys().isdisjoint(each._symbols)],
        x0=written.x0 | starts,
    )


def _as_variable(parameter: Input, lower: Any, upper: Any) -> Decision:
    """Positive, unless the parameter's value or the lower bound says otherwise."""
    name, units = parameter.name, parameter.units
    lower = converted(lower, units, f"the lower bound of {name}")
    least = parameter.value if lower is None or isinstance(lower, Expression) else np.asarray(lower)
    options: dict[str, Any] = (
        {"domain": "real"} if least.dtype != object and np.any(least.astype(float) < 0) else {}
    )
    if lower is None and not options and (parameter.value == 0).any():
        lower = 0.0
    symbol = Variable(name, parameter.shape, lower, upper, units=units, **options)._symbol
    symbol.first = parameter.first
    _describe_like(symbol, parameter)
    return symbol


def _describe_like(symbol: Symbol, model: Symbol) -> None:
    symbol.units, symbol.description = model.units, model.description
    symbol.part, symbol.is_described = model.part, model.is_described


def _reads(symbols: Iterable[Symbol], freed: Mapping[int, Input]) -> Input | None:
    return next((freed[symbol.first] for symbol in with_sources(symbols) if symbol.first in freed), None)


def _refuse_ties_to_numbers(written: Written, freed: Mapping[int, Input]) -> None:
    """Some places take only numbers and parameters."""
    rules = written.constraints | {name: goal.rule for name, goal in written.goals.items()}
    sides = [
        *written.objectives.values(),
        *(side for rule in rules.values() for side in (rule.left, rule.right)),
    ]
    symbols = with_sources([own for value in (*sides, *written.variables) for own in value._symbols.values()])
    places: list[tuple[str, Iterable[Symbol]]] = [
        *((f"the distribution of {own.name}", own.sources) for own in symbols if isinstance(own, Uncertain)),
        *(
            (f"the level of {name}", own._symbols.values())
            for name, rule in rules.items()
            if (own := rule.level) is not None
        ),
        *(
            (f"the weight of goal {name}", goal.weight._symbols.values())
            for name, goal in written.goals.items()
        ),
    ]
    for place, held in places:
        if parameter := _reads(held, freed):
            raise ModelError(f"{parameter.name} cannot be freed, since it is in {place}; sweep it instead")
    for first in freed.keys() - {symbol.first for symbol in symbols}:
        raise ModelError(f"{freed[first].name} cannot be freed, since no expression of the model holds it")


def _without_bounds_on(variable: Decision, freed: Mapping[int, Input]) -> Decision:
    low, high = (
        own and _reads([own.symbol], freed) for own in (variable.lower_source, variable.upper_source)
    )
    if not (low or high):
        return variable
    twin = copy.copy(variable)
    if low:
        twin.lower, twin.lower_source = np.full(twin.size, -np.inf if twin.traits & SIGNED else 0.0), None
    if high:
        twin.upper, twin.upper_source = np.full(twin.size, np.inf), None
    twin.sources = tuple(own.symbol for own in (twin.lower_source, twin.upper_source) if own)
    return twin


def _bound_rows(variable: Decision, freed: Mapping[int, Input]) -> Iterator[tuple[str, Constraint]]:
    """A bound that a freed parameter sets becomes a constraint."""
    for side, relation, pick in (
        ("lower", ">=", variable.lower_source),
        ("upper", "<=", variable.upper_source),
    ):
        if pick and _reads([pick.symbol], freed):
            assert isinstance(pick.symbol, Operation)
            symbols = {source.first: source for source in pick.symbol.sources}
            limit = Expression(pick.symbol.operands(pick.elements)[0], variable.shape, symbols)
            own = Expression(variable.terms(), variable.shape, {variable.first: variable})
            yield f"{variable.name}.{side}", Constraint(own, relation, limit)


def _with(change: Substitution, written: Written) -> Written:
    """With the objectives and the goals changed."""
    return written._replace(
        objectives={name: change.of(value) for name, value in written.objectives.items()},
        goals={
            name: Goal(rule_with(change, own.rule), own.priority, own.weight)
            for name, own in written.goals.items()
        },
    )


def rule_with(change: Substitution, rule: Constraint) -> Constraint:
    return Constraint(change.of(rule.left), rule.relation, change.of(rule.right), rule.level)
