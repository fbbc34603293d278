# SciPy's special functions. Call load_special, with the GIL, before the first use of the others.
cdef int load_special() except -1

# Quantiles, from the nearer tail: `belief` and `doubt` add up to 1.
cdef double normal_score(double belief, double doubt) noexcept nogil
cdef double standard_gamma_quantile(double shape, double belief, double doubt) noexcept nogil
