from ucgp._core.lp.state cimport Simplex


# A copy of the LP's rows, laid out for multiplying them all at each pivot. Zeroed, it is empty.
cdef struct Sweep:
    int rows  # copied so far; set it to 0 to start again
    bint is_dense
    int slices
    int slice_room
    int* slice_header
    int* open_slice  # for each length, the slice that has a lane to spare, or -1
    int* offset
    double* value
    int size
    int room


cdef int copy_new_rows(Simplex* lp, Sweep* sweep) except -1 nogil
# From two numbers for each column, sets lp.change and lp.overlap of every variable.
cdef void spread(Simplex* lp, const Sweep* sweep, const double* pairs) noexcept nogil
