from ucgp._core.sp.state cimport State
from ucgp._core.sp.system cimport System


cdef bint is_endlessly_low(const State* state, double first_size) noexcept nogil
cdef bint has_faded(const System* system, double first_size) noexcept nogil
cdef bint is_adrift(const System* system, bint from_any_term) noexcept nogil
cdef bint objective_is_far(const System* system) noexcept nogil
cdef bint leap_onward(System* system) noexcept nogil
cdef bint feels_its_constants(const System* system) noexcept nogil
cdef bint is_adrift_by_inequalities(const System* system) noexcept nogil
cdef bint rests_on_lost_terms(System* system) noexcept nogil
cdef bint hides_in_a_valley(System* system) noexcept nogil
