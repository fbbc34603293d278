from ucgp._core.gp.engine cimport Engine


# These two return OPTIMAL if engine.answer passes the check, else FAILED or LIMIT.
cdef int first_attempt(Engine* engine, int method) except -1 nogil
cdef int further_attempts(Engine* engine, int method) except -1 nogil

cdef bint move_within_doubles(Engine* engine, double infimum) except -1 nogil
