from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.form cimport FullProgram
from ucgp._core.sp.state cimport State


cdef enum Judgement:
    ALL_HOLD
    FREE_ROW_FAILS  # and every row that fails has a free variable
    HELD_ROW_FAILS

# The rows that a geometric program has left out.
cdef struct LeftOutRows:
    const FullProgram* whole
    Arena* arena
    double tolerance
    unsigned char* chosen  # the owner flags them
    unsigned char* free  # and the variables that may yet be moved
    State point
    double violation  # of any row, at the last point at which all held


cdef int start_left_out_rows(LeftOutRows* rows, Arena* arena, const FullProgram* whole,
                             double tolerance) except -1 nogil
# A Judgement of all the program's rows at x, strict enough on those left out to rest a proof on.
cdef int judge_rows(LeftOutRows* rows, const double* x) except -1 nogil
