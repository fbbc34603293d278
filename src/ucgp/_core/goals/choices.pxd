# The discrete variables of a program on the tape. Each one's values are numbered in rising order: a
# multiple by its count of steps, a catalogue's by their places. The numbers are doubles, so that a range of
# them may be endless.
from libc.math cimport round

from ucgp._core.domains cimport Domain, multiple, value_at_least, value_at_most, values_below


cdef struct Choice:
    int variable
    Domain domain


cdef inline double value_at(const Choice* choice, double number) noexcept nogil:
    if choice.domain.count:
        return choice.domain.values[<int>number]
    return multiple(&choice.domain, number)


cdef inline double number_of(const Choice* choice, double x) noexcept nogil:
    """With a fraction between two values; past a catalogue's ends, a whole place beyond them."""
    cdef const double* value = choice.domain.values
    if not choice.domain.count:
        return x / choice.domain.step
    cdef int above = values_below(&choice.domain, x)
    if above == choice.domain.count or value[above] == x:
        return above
    return above - (value[above] - x) / (value[above] - value[above - 1]) if above else -1.0


cdef inline double first_from(const Choice* choice, double lower) noexcept nogil:
    return round(number_of(choice, value_at_least(&choice.domain, lower)))


cdef inline double last_until(const Choice* choice, double upper) noexcept nogil:
    return round(number_of(choice, value_at_most(&choice.domain, upper)))
