from ucgp._core.base.clock cimport Clock
from ucgp._core.linalg.kernels cimport Product


# What one thread needs to eliminate panels.
cdef struct Eliminator:
    int path
    int threads  # that may share a large panel
    double* pivots  # of the whole factor: their bounds, which become D
    double* inverses
    double* work
    Py_ssize_t work_size  # each further thread's lies this much further on
    int repaired
    Clock* clock  # may be NULL
    double unpolled  # flops since the last look at the clock


# Whether a factor of this cost has room for several threads' work.
cdef bint is_worth_threads(double flops) noexcept nogil
cdef Py_ssize_t work_for_panels(int depth, int height) noexcept nogil
# Comes before the others. It may take the GIL, to find BLAS for the one vector path that needs it.
cdef int choose_kernels(Eliminator* self, double flops, int threads) except -1 nogil
cdef bint must_stop(Eliminator* self, double flops) except -1 nogil
cdef void subtract_product(const Eliminator* self, Product product) noexcept nogil
# Eliminates pivots first to first + width, and writes what they add to later ones into `update`.
# True if time ran out.
cdef bint eliminate_panel(Eliminator* self, int first, int width, int height, Py_ssize_t stride,
                          double* panel, double* update) except -1 nogil
