from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.form cimport FullProgram


cdef bint prove_infeasible(const FullProgram* whole, Arena* scratch, double tolerance, Effort* effort,
                           Outcome* outcome) except -1 nogil
