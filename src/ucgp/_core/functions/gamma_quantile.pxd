from ucgp._core.functions.kind cimport RowKind


cdef RowKind QUANTILE_AT_LEVEL, QUANTILE_AT_ODDS
