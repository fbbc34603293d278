"""The best design of an unfinished priority, for when a limit ends the solve."""

from ucgp._core.base.memory cimport regrow
from ucgp._core.goals.chances cimport random_goals
from ucgp._core.slqp.evaluation cimport ChanceMeasure, Iterate, evaluated, missed_rows
from ucgp._core.slqp.penalty cimport rows_with
from ucgp._core.slqp.residuals cimport MET, any_of, weighted_deviation
from ucgp._core.slqp.state cimport Limit


cdef bint keeps_limits(Sequence* s, int count, const Limit* limits, const double* x) except -1 nogil:
    cdef Iterate* at
    cdef int k
    for k in range(count):
        at = evaluated(&s.evaluator, rows_with(&s.descent, limits[k].weights), s.measure, x)
        if not (at.finite
                and weighted_deviation(s.rows, limits[k].weights, at.residual) <= limits[k].most + MET):
            return False
    return True


cdef bint keeps_priorities(Sequence* s, const double* x) except -1 nogil:
    cdef int j
    for j in range(s.rows.graph.variables):
        if not s.rows.lower[j] <= x[j] <= s.rows.upper[j]:
            return False
    return (not any_of(s.rows.size, s.held.firm, missed_rows(&s.evaluator, s.held.firm, s.measure, x))
            and keeps_limits(s, s.face_count, s.faces, x)
            and keeps_limits(s, s.held.limit_count, s.held.limits, x))


cdef int offer_design(void* sequence, const double* x) except -1 nogil:
    cdef Sequence* s = <Sequence*>sequence
    cdef int n = s.rows.graph.variables
    if s.aim == NULL:
        return 0
    cdef ChanceMeasure shortfalls = ChanceMeasure(s.measure.level, random_goals(s, s.aim), NULL, NULL)
    cdef Iterate* at = evaluated(&s.evaluator, rows_with(&s.descent, s.aim), shortfalls, x)
    cdef double value = weighted_deviation(s.rows, s.aim, at.residual)
    if at.finite and value < s.incumbent_value and keeps_priorities(s, x):
        s.incumbent, s.incumbent_value = <double*>regrow(s.arena, x, n, n, sizeof(double)), value
    return 0
