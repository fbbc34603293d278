from ucgp._core.sp.local cimport Local


# From system.state.y. Returns a status, and leaves its point, as a local solve does. After FAILED that is the
# lowest point reached that `is_representable`, if there was one.
cdef int descend_proximally(Local* local) except -1 nogil
