from typing import final

from ucgp._core.algebra.symbols import SymbolTable
from ucgp._core.algebra.terms import Terms
from ucgp.algebra.segments import Flags, Floats, Ints

@final
class Uses:
    factors: Ints
    terms: Ints
    powers: Floats
    of_factor: Ints
    firsts: Ints
    rows: Ints
    atoms: Ints
    size: int
    def __init__(self, table: SymbolTable, sums: Terms, signs: Floats, chosen: Flags) -> None: ...
    def known_signs(self) -> Floats: ...
    def term_signs(self, signs: Floats) -> tuple[Floats, Floats]: ...
    def directions(self, signs: Floats) -> Floats: ...
    def directions_by_division(self, signs: Floats, wanted: Flags, extra_sign: float = ...) -> Floats: ...
    def opposed(self, directions: Floats) -> Flags: ...

def places_by_side(places: Ints, sides: Floats, half: int) -> tuple[Ints, Ints]: ...
