from ucgp._core.base.memory cimport Arena
from ucgp._core.functions.kind cimport FunctionState, RowKind


cdef const RowKind* kind_named(str name) except NULL
# `sign` is that of the row's terms, of which the first `random` have shapes. `turn` is -1 in a reversed row.
cdef FunctionState* new_function(Arena* arena, const RowKind* kind, int random, const signed char* sign,
                                 int turn, double level) except NULL nogil
