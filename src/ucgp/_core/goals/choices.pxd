# The discrete variables of a program on the tape. Each one's values are numbered in rising order: a
# multiple by its count of steps, a catalogue's by their places. The numbers are doubles, so that a range of
# them may be endless.
from libc.math cimport INFINITY, ceil, fabs, floor, round


cdef struct Choice:
    int variable
    double step  # 0 for a catalogue
    int count  # of the catalogue's values
    const double* value


cdef inline double value_at(const Choice* choice, double number) noexcept nogil:
    if choice.step == 0.0:
        return choice.value[<int>number]
    cdef double parts = round(1.0 / choice.step)  # three tenths are 0.3, which 3 * 0.1 is not
    return number / parts if parts * choice.step == 1.0 else number * choice.step


cdef inline double number_of(const Choice* choice, double x) noexcept nogil:
    """With a fraction between two values; past a catalogue's ends, half a place beyond them."""
    cdef int low = 0, high = choice.count - 1, middle
    if choice.step > 0.0:
        return x / choice.step
    if not choice.value[0] < x < choice.value[high]:
        return high + 0.5 * (x > choice.value[high]) if x >= choice.value[high] else -0.5 * (
            x < choice.value[0])
    while high - low > 1:
        middle = (low + high) // 2
        if choice.value[middle] <= x:
            low = middle
        else:
            high = middle
    return low + (x - choice.value[low]) / (choice.value[high] - choice.value[low])


cdef inline double widened(double bound, double side) noexcept nogil:
    """A bound that misses a value by rounding alone still admits it."""
    return bound + side * 1e-13 * fabs(bound) if fabs(bound) < INFINITY else bound


cdef inline double first_from(const Choice* choice, double lower) noexcept nogil:
    return ceil(number_of(choice, widened(lower, -1.0))) + 0.0


cdef inline double last_until(const Choice* choice, double upper) noexcept nogil:
    return floor(number_of(choice, widened(upper, 1.0))) + 0.0
