# Where to split a node. A Split's `index` is a variable here, and its ends are values of that variable.
from ucgp._core.bnb.worker cimport Split, Worker


# Between the values on either side of x, for the variable with the best pseudocosts; or no split.
cdef Split split_fractional(const Worker* worker, const double* x, const double* lower,
                            const double* upper) noexcept nogil
# Beside the value of variable j that is nearest to x. Its bounds differ.
cdef Split split_at_value(const Worker* worker, int j, double x, double lower, double upper) noexcept nogil
# Beside x, for the first discrete variable whose bounds differ and are not past its steps; or no split.
cdef Split split_unfixed(const Worker* worker, const double* x, const double* lower,
                         const double* upper) noexcept nogil
