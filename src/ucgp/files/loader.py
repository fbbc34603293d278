"""From a model file to a Model."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ucgp.errors import ModelError
from ucgp.expressions.expression import Constraint
from ucgp.files import parts
from ucgp.files.document import read_document
from ucgp.files.keys import known_keys, plain_key
from ucgp.files.legend import FileLegend
from ucgp.files.messages import inside, quoted
from ucgp.files.names import Definition, build_names
from ucgp.files.recipes import Source
from ucgp.files.sections import (
    data,
    distributions,
    goals,
    objectives,
    rules,
    scenarios,
    stochastic,
    variables,
)
from ucgp.model import Model

FORMAT = 1

_TOP_KEYS = ("format", "name", "variables", "minimize", "maximize", "level", "objective_level")
_TABLES = (
    *(
        "index",
        "domains",
        "bounds",
        "start",
        "constants",
        "parameters",
        "expressions",
        *distributions.FAMILIES,
    ),
    *("constraints", "objectives", "weights", "goals", "units", "labels", "parts"),
    *("correlation", "scenarios"),
)
_NOT_IN_PARTS = {"correlation", "scenarios"}  # each ties together the draws of a whole model
# First the readers that define names, then those that use them and give arguments of Model.
_DEFINING: tuple[Callable[[dict[str, Any], Source], Iterable[Definition]], ...] = (
    variables.definitions,
    data.definitions,
    distributions.definitions,
    scenarios.definitions,
)
_STATING: tuple[Callable[[dict[str, Any], Source], dict[str, Any]], ...] = (
    rules.levels,
    stochastic.keys,
    objectives.objectives,
    rules.constraints,
    goals.goals,
    variables.start,
)


def load(path: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None, **keys: Any) -> Model:
    """Reads a model from a TOML or JSON file, or from AMPL's .nl.

    `parameters` replaces entries of [parameters] and [constants], single elements, distributions'
    arguments, or goals' targets and weights, as in `{"lid": 12, "cost[2]": 4.5, "need.b": 6}`. `keys`
    replace the file's `joint`, `recourse`, `samples`, `seed`, `objective_tail`, `budget` or `radius`. A wrong
    file raises ModelError, naming the file, the key and the place.
    """
    return load_with_tables(path, parameters or {}, keys)[0]


def load_with_tables(
    path: str | os.PathLike[str], parameters: Mapping[str, Any], keys: Mapping[str, Any]
) -> tuple[Model, set[Path]]:
    """The model, and the tables from which it took its data."""
    with inside(os.fspath(path)):
        if Path(path).suffix.lower() == ".nl":
            return _nl_model(Path(path), {**parameters, **keys}), set()
        document = _checked(read_document(Path(path)))
        if "variables" not in document and "parts" not in document:
            raise ModelError('the key \'variables\' is missing; list them, as in variables = ["x", "y"]')
        source = Source(Path(path).parent, parameters, FileLegend(document))
        document = stochastic.overridden(document, keys)
        try:
            return _model(document, source), source.table_paths
        except RecursionError:
            raise ModelError("the expressions are nested too deeply within one another") from None


def _nl_model(path: Path, parameters: Mapping[str, Any]) -> Model:
    """Of several objectives it takes the first, as AMPL's solvers do."""
    from ucgp.files.nl.reader import read_nl
    from ucgp.files.nl.translation import model_of

    if parameters:
        raise ModelError(f"cannot set {quoted(next(iter(parameters)))}: an .nl file holds only numbers")
    file = read_nl(path)
    return model_of(file, next(iter(file.objectives), None))


def _checked(written: dict[str, Any]) -> dict[str, Any]:
    # The format comes first: the keys of a newer one would otherwise be reported as slips.
    version = next((value for key, value in written.items() if plain_key(key) == "format"), FORMAT)
    if str(version).strip() not in (str(FORMAT), f"{FORMAT}.0"):
        raise ModelError(
            f"format: this ucgp reads format {FORMAT}, not {quoted(version)}; is there a newer ucgp?"
        )
    document = known_keys(written, _TOP_KEYS + stochastic.KEYS + _TABLES)
    _refuse_strayed_keys(document)
    if isinstance(document.get("name"), dict | list):
        raise ModelError(f"name: expected text in quotes, not {quoted(document['name'])}")
    return document


def _refuse_strayed_keys(document: dict[str, Any]) -> None:
    """TOML gives every key below a [table] to that table, which is easy to forget."""
    for table in _TABLES:
        for key in document[table] if isinstance(document.get(table), dict) else ():
            if key in stochastic.KEYS:
                stochastic.refuse_strayed(table, key, document[table][key])
            if (table, key) == ("correlation", "variables"):
                continue
            # Names are told apart by their case, so a parameter may still be called Level.
            if not key.islower() or plain_key(key) not in _TOP_KEYS:
                continue
            if table not in (
                "index",
                "domains",
                "bounds",
                "start",
                "units",
                "labels",
            ) or key not in re.findall(r"\w+", str(document.get("variables"))):
                raise ModelError(
                    f"{table}.{key}: {quoted(key)} is a top-level key; move it above the first [table], "
                    "or choose another name"
                )


def _define(document: dict[str, Any], source: Source) -> None:
    """Builds every name, and puts the variables and parameters in the order of their writing."""
    definitions = [definition for read in _DEFINING for definition in read(document, source)]
    definitions += parts.definitions(document, source, parts.PartReader(_part_document, _part_contents))
    objectives = document.get("objectives")
    source.legend.check_names(
        [
            *(each.name for each in definitions),
            *(objectives if isinstance(objectives, dict) else ["objective"]),
        ]
    )
    build_names(definitions, source.scope)
    places = {each.name: place for place, each in enumerate(definitions)}
    source.variables = dict(
        sorted(source.variables.items(), key=lambda item: places[item[0].partition(".")[0]])
    )
    source.parameters = dict(
        sorted(source.parameters.items(), key=lambda item: places[item[0].partition(".")[0]])
    )


def _constraints(own: dict[str, Constraint], source: Source) -> dict[str, Constraint]:
    named = {source.legend.full_name(name): rule for name, rule in own.items()}
    for name in named.keys() & source.part_rows.keys():
        raise ModelError(f"two constraints are called {quoted(name)}")
    return named | source.part_rows


def _part_document(path: Path) -> dict[str, Any]:
    document = _checked(read_document(path))
    for key in _NOT_IN_PARTS & document.keys():
        raise ModelError(f"a part cannot have [{key}]; move it to the file that holds the part")
    return document


def _part_contents(document: dict[str, Any], source: Source) -> parts.Contents:
    """A part's objective, goals and top-level keys count only when its file is solved alone."""
    _define(document, source)
    rows = _constraints(rules.constraints(document, source)["constraints"], source)
    source.check_all_used()
    return parts.Contents(rows, variables.start(document, source).get("x0", {}))


def _model(document: dict[str, Any], source: Source) -> Model:
    _define(document, source)
    arguments = {key: value for read in _STATING for key, value in read(document, source).items()}
    source.check_all_used()
    arguments["constraints"] = _constraints(arguments["constraints"], source)
    return Model(
        name=str(document["name"]) if "name" in document else None,
        variables=source.variables.values(),
        parameters=source.parameters.values(),
        **arguments,
    )
