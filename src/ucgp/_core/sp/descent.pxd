from ucgp._core.sp.local cimport Local
from ucgp._core.sp.system cimport System


cdef void choose_floor(System* system) noexcept nogil

# Each returns a status, and leaves its point, as a local solve does.
cdef int descend(Local* local, bint given, bint thorough) except -1 nogil
cdef int follow(Local* local) except -1 nogil
cdef int leave_saddles(Local* local) except -1 nogil
cdef int undercut(Local* local, double margin) except -1 nogil
# Whether a descent from here would only return to the minimum in `local.saved`. Leaves no point.
cdef bint returns_to_saved(Local* local, bint given) except -1 nogil
