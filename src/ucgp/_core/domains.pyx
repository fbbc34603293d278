"""Reads the domains of a program's columns."""

from libc.math cimport INFINITY

from ucgp._core.base.memory cimport doubles, take_zeroed


cdef Domain* read_domains(Arena* arena, int variables, dict given, bint has_lower, double* lower,
                          double* upper, unsigned char* zero_allowed) except NULL:
    cdef Domain* domains = <Domain*>take_zeroed(arena, variables, sizeof(Domain))
    cdef Domain* domain
    cdef int j, k
    for j, (kind, step, values) in given.items():
        if not 0 <= j < variables:
            raise IndexError(j)
        domain = &domains[j]
        domain.step, domain.count, domain.values = step, len(values), doubles(arena, len(values))
        for k in range(domain.count):
            domain.values[k] = values[k]
        domain.is_signed = kind == "real" or (domain.values[0] < 0.0 if domain.count else lower[j] < 0.0)
        if kind == "binary":
            domain.is_signed, upper[j] = False, min(upper[j], 1.0)
        if domain.is_signed and not has_lower:
            lower[j] = -INFINITY
        elif not domain.is_signed and lower[j] < 0.0:
            lower[j] = 0.0
        zero_allowed[j] |= domain.is_signed or kind == "binary" or 0.0 in values
    return domains
