from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport State
from ucgp._core.sp.system cimport System


cdef double signed_part(const State* state) noexcept nogil
cdef double distance_from(const System* system, const double* y) noexcept nogil
cdef bint fits_in_doubles(const System* system) noexcept nogil
cdef bint is_representable(System* system) noexcept nogil
cdef bint tends_to_minus_infinity(const State* state, double first_size) noexcept nogil
cdef bint tends_to_zero(const System* system, double first_size) noexcept nogil
cdef bint absorbs_terms(const System* system, bint from_any_term) noexcept nogil
cdef bint has_terms_under(const System* system, double share) noexcept nogil
cdef bint objective_diverges(const System* system) noexcept nogil
cdef bint extrapolate_divergence(System* system) noexcept nogil
cdef bint constants_exceed_violation(const System* system) noexcept nogil
cdef bint only_inequalities_absorb(const System* system) noexcept nogil
cdef bint has_degenerate_row(System* system) noexcept nogil
# `gradient` is scratch, with an entry for each variable.
cdef bint has_zero_gradient(const Rows* rows, const double* share, int row, double* gradient) noexcept nogil
