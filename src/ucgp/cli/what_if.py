"""--fix and --free, and the values of variables as a command line gives them."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ucgp.algebra.labels import named_element
from ucgp.errors import ModelError
from ucgp.expressions.checks import FIX_PREFIX
from ucgp.expressions.what_if import held_values
from ucgp.files.language import values
from ucgp.files.legend import FileLegend
from ucgp.files.messages import inside
from ucgp.files.recipes import Source
from ucgp.model import Model


def changed(model: Model, options: argparse.Namespace) -> Model:
    """The model that --fix and --free ask for."""
    if not (options.fix or options.free):
        return model
    with inside(options.file):
        model = model.what_if(free=dict(map(_freed, options.free or ())) or None)
        return model.what_if(fix=variable_values(model, options.fix or (), "--fix"))


def with_swept_variables(model: Model, headings: Iterable[str]) -> Model:
    """Holds each variable that a heading names, as x or as fix.x."""
    settings = model._settings
    shapes = {block.name: block.shape for block in settings.variables}
    names = [own.removeprefix(FIX_PREFIX) for own in headings if own not in settings.parameters]
    held = [
        own
        for own in names
        if FIX_PREFIX + own not in settings.parameters and (own in shapes or named_element(own, shapes))
    ]
    return model._varied({"options": {"fix": dict.fromkeys(held)}})[0]


def variable_values(
    model: Model, pairs: Iterable[tuple[str, str]], flag: str, others: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """By a variable or an element, each written as in a model file. `others` has those not given."""
    known = {block.name for block in model._settings.variables}
    found = {name: np.array(value) for name, value in (others or {}).items() if name in known}
    for held, text in held_values(model._settings, pairs, flag).items():
        legend = FileLegend({"units": {"value": str(held.variable.units or "")}})
        with inside(f"{flag} {held.name}"):
            value = values.fixed(Source(Path(), {}, legend).value(text, "value"), "a value")
        if held.element is not None and held.variable.name in found:
            found[held.variable.name].flat[held.element] = held.numbers(value)[0]
        else:
            found[held.name] = value
    return found


def _freed(text: str) -> tuple[str, tuple[float | None, ...] | None]:
    """NAME, or NAME=LOWER:UPPER, where either end may be left out."""
    name, _, bounds = (part.strip() for part in text.partition("="))
    try:
        ends = tuple(float(end) if end.strip() else None for end in bounds.split(":"))
    except ValueError:
        ends = ()
    if bounds and len(ends) != 2:
        raise ModelError(f"--free takes NAME or NAME=LOWER:UPPER, not {text!r:.60}")
    return name, ends if bounds else None
