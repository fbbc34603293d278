from ucgp._core.sp.local cimport Local


cdef bint runs_away(Local* local) except -1 nogil
cdef bint fades_away(Local* local, double first_size) except -1 nogil
cdef bint is_sound_run_away(Local* local) except -1 nogil
cdef bint is_sound_minimum(Local* local) except -1 nogil
