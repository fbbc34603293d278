from ucgp._core.functions.kind cimport RowKind


cdef RowKind EXPONENTIAL
