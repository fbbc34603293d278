"""Every kind of row."""

from ucgp._core.base.memory cimport take_zeroed, zero_doubles
from ucgp._core.functions.exponential cimport EXPONENTIAL
from ucgp._core.functions.gamma_quantile cimport QUANTILE_AT_LEVEL, QUANTILE_AT_ODDS
from ucgp._core.functions.sums cimport SUM

cdef const RowKind** KINDS = [&SUM, &EXPONENTIAL, &QUANTILE_AT_LEVEL, &QUANTILE_AT_ODDS, NULL]


cdef const RowKind* kind_named(str name) except NULL:
    cdef const RowKind** kind = KINDS
    while kind[0] != NULL:
        if kind[0].name.decode() == name:
            return kind[0]
        kind += 1
    raise ValueError(f"there is no kind of row named {name!r}")


cdef FunctionState* new_function(Arena* arena, const RowKind* kind, int random, const signed char* sign,
                                 int turn, double level) except NULL nogil:
    cdef FunctionState* function = <FunctionState*>take_zeroed(arena, 1, sizeof(FunctionState))
    function.kind, function.random, function.shapes = kind, random, zero_doubles(arena, random)
    kind.start(function, arena, sign, turn, level)
    return function
