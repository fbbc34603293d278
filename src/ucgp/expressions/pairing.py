"""An array without labels takes those that it meets, element for element.

In `cost * x`, where only `cost` has labels, `x[0]` stands for the first of them. The product keeps a note of
that among its symbols. A model reads the notes: they label `x`, or show that it met two different orders.
"""

import copy
from collections.abc import Iterator

import numpy as np

from ucgp.algebra.labels import Labels, Origin, Shape, axes_of, labelled
from ucgp.algebra.operations import Operation
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import Decision, Function, Input, Symbol, SymbolTable, with_sources
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.powers import Symbols


class Pairing(Input):
    """The note that an axis of a symbol met these labels. No term reads its value."""

    def __init__(self, symbol: Symbol, axis: int, labels: Labels):
        super().__init__(f"the labels of {symbol.name}", np.ones(()))
        self.subject, self.axis, self.labels = symbol.first, axis, labels


def with_pairings(terms: Terms, own: Shape, symbols: Symbols, shape: Shape) -> Symbols:
    """The symbols of an array that is broadcast to a labelled shape, with notes on the unlabelled ones."""
    notes = []
    for axis in range(-min(len(own), len(shape)), 0):
        labels = axes_of(shape)[axis]
        if axes_of(own)[axis] is not None or labels is None or labels.origin == Origin.SLICE:
            continue
        if own[axis] == len(labels) and len(terms.atoms):
            places = np.unravel_index(np.arange(terms.size), own)[axis]
            notes += [Pairing(*found, labels).numbered() for found in _along(terms, places, symbols)]
    return symbols | {note.first: note for note in notes} if notes else symbols


def _along(terms: Terms, places: Ints, symbols: Symbols) -> Iterator[tuple[Symbol, int]]:
    """The symbols' axes that run in step with the sums' places, also inside functions."""
    table, length = SymbolTable(with_sources(symbols.values())), places.max() + 1
    waiting, seen = [(terms, places)], set()
    while waiting:
        terms, places = waiting.pop()
        by_atom = places[terms.term_elements()].repeat(np.diff(terms.offsets))
        for symbol, where, elements in table.split(terms.atoms):
            if isinstance(symbol, Operation) and symbol.first not in seen:
                seen.add(symbol.first)
                waiting += [(inner, by_atom[where]) for inner in symbol.operands(elements)]
            elif not isinstance(symbol, Function) and symbol.shape:
                for axis, own in enumerate(np.unravel_index(elements, symbol.shape)):
                    fits = symbol.shape[axis] == length and axes_of(symbol.shape)[axis] is None
                    if fits and (own == by_atom[where]).all() and own.max() - own.min() == length - 1:
                        yield symbol, axis


def adopt_labels(symbols: list[Symbol]) -> list[Symbol]:
    """A model's symbols without the notes. A variable or parameter that met labels is copied with them."""
    by_first = {symbol.first: symbol for symbol in symbols if not isinstance(symbol, Pairing)}
    met: dict[int, dict[int, Labels | None]] = {}
    for note in symbols:
        if isinstance(note, Pairing) and note.subject in by_first:
            axes = met.setdefault(note.subject, {})
            first = axes.setdefault(note.axis, note.labels)
            if first is None or first.equals(note.labels):
                continue
            if first.overlaps(note.labels):
                raise ModelError(
                    f"{by_first[note.subject].name} has no labels, and its elements meet {first} in one "
                    f"place and {note.labels} in another; give it an index, so that the data is aligned"
                )
            axes[note.axis] = None  # labels of different things
    for subject, axes in met.items():
        if isinstance(symbol := by_first[subject], Decision | Input):
            twin = by_first[subject] = copy.copy(symbol)
            adopted = {axis: own.of(Origin.INPUT) for axis, own in axes.items() if own is not None}
            twin.shape = labelled(
                symbol.shape, map(adopted.get, range(len(symbol.shape)), axes_of(symbol.shape))
            )
    return list(by_first.values())
