"""A priority may be least far from its start, or nowhere."""

from libc.math cimport exp, fabs, log, pow, sin

from ucgp._core.base.memory cimport doubles
from ucgp._core.effort cimport FAILED, OPTIMAL, UNATTAINED, UNBOUNDED
from ucgp._core.slqp.descent cimport DIVERGING
from ucgp._core.slqp.evaluation cimport Iterate, evaluated
from ucgp._core.slqp.penalty cimport minimise, plain_aim, rows_with
from ucgp._core.slqp.region cimport adopt_units, design_near
from ucgp._core.slqp.residuals cimport weighted_deviation
from ucgp._core.tape.code cimport EXP, SUM
from ucgp._core.tape.graph cimport Graph

cdef enum:
    MOST_LEGS = 40
    DOMAIN_TRIES = 24

cdef double FARTHEST = 1e60  # beside a variable's unit; its fifth power is still finite
cdef double LARGEST_VALUE = 1e200
cdef double RUN_AWAY = 1e8  # beside its unit
cdef double STEADY = 0.99  # a fall for each decade that keeps this share from leg to leg has no end
cdef double OFF_ZERO = 1e-3  # of its unit
cdef double FAINT = 1e-9  # beside the other terms of its sum


cdef double remoteness(const Sequence* s, const double* x) noexcept nogil:
    """The largest factor between a variable and its unit. Only a divisor is far when it is small."""
    cdef double ratio, largest = 1.0
    cdef int j
    for j in range(s.rows.graph.variables):
        ratio = fabs(x[j]) / s.rows.unit[j]
        largest = max(largest, ratio, 1.0 / ratio if s.rows.divisor[j] and ratio > 0.0 else 0.0)
    return largest


cdef inline bint is_exponential(const Graph* graph, int node) noexcept nogil:
    return node >= graph.variables and graph.opcode[node - graph.variables] == EXP


cdef bint has_faint_term(Sequence* s, const LocalMinimum* found) except -1 nogil:
    cdef const Graph* graph = &s.rows.graph
    cdef Iterate* at = evaluated(&s.evaluator, rows_with(&s.descent, found.multipliers), found.measure,
                                 found.x)
    cdef int node, term, k
    cdef double size, least
    cdef bint vanishes
    for node in range(graph.inner):
        if not s.evaluator.needed[node] or graph.opcode[node] != SUM:
            continue
        least = FAINT * s.evaluator.node_bulk[node]
        for k in range(graph.edge_start[node], graph.edge_start[node + 1]):
            if (
                is_exponential(graph, graph.operand[k])
                and fabs(graph.coefficient[k] * at.x[graph.operand[k]]) <= least
            ):
                return True
        for term in range(graph.term_start[node], graph.term_start[node + 1]):
            size, vanishes = graph.multiplier[term], False
            for k in range(graph.factor_start[term], graph.factor_start[term + 1]):
                size *= pow(at.x[graph.base[k]], graph.power[k])
                vanishes |= graph.power[k] < 0.0 or is_exponential(graph, graph.base[k])
            if vanishes and 0.0 < fabs(size) <= least:
                return True
    return False


cdef double* off_zero(Sequence* s, const double* x) except NULL nogil:
    cdef double* moved = doubles(s.arena, s.rows.graph.variables)
    cdef int j
    for j in range(s.rows.graph.variables):
        moved[j] = x[j] if fabs(x[j]) > OFF_ZERO * s.rows.unit[j] else OFF_ZERO * s.rows.unit[j]
    return design_near(&s.region, moved, <double*>x)


cdef LocalMinimum* follow_objective(Sequence* s, const double* weights, const double* x) except NULL nogil:
    cdef LocalMinimum* found = NULL
    cdef double value, last_value = 0.0, distance, last_distance = 0.0, fall = 0.0, last_fall = 0.0
    cdef int leg
    for leg in range(MOST_LEGS):
        found = minimise(&s.descent, plain_aim(weights, s.measure, False), s.held, x, s.settings.radius)
        if found.status != OPTIMAL and found.status != DIVERGING and not (found.status == FAILED
                                                                          and found.finite):
            return found
        value, distance = weighted_deviation(s.rows, weights, found.residual), log(remoteness(s, found.x))
        if leg and distance > last_distance:
            fall, last_fall = (last_value - value) / (distance - last_distance), fall
        last_value, last_distance = value, distance
        if found.status != FAILED and (distance > log(FARTHEST) or value < -LARGEST_VALUE):
            found.status = (
                UNBOUNDED if fall > STEADY * last_fall > 0.0 or value < -LARGEST_VALUE else UNATTAINED
            )
            return found
        if adopt_units(&s.region, found.x) or found.status == DIVERGING:
            x = design_near(&s.region, found.x, found.x)
        else:
            break
    if found.status == DIVERGING:
        found.status = FAILED
    return found


cdef bint has_run_away(Sequence* s, const LocalMinimum* found) except -1 nogil:
    return remoteness(s, found.x) > RUN_AWAY and has_faint_term(s, found)


cdef int enter_domain(Sequence* s, const unsigned char* chosen) except -1 nogil:
    cdef int attempt, j, n = s.rows.graph.variables
    cdef double* x = s.x
    cdef double* moved = doubles(s.arena, n)
    for attempt in range(DOMAIN_TRIES):
        if evaluated(&s.evaluator, chosen, s.measure, x).finite:
            s.x = x
            break
        for j in range(n):  # factors with no pattern, ever wider
            moved[j] = (s.x[j] if s.x[j] != 0.0 else s.rows.unit[j]) * exp(
                0.01 * pow(1.35, attempt) * sin(1.0 + (attempt + 1.0) * (j + 1.0) * (j + 2.0)))
        x = design_near(&s.region, moved, s.x)
    return 0
