"""Judges designs, and keeps the best."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, log, pow

from ucgp._core.base.memory cimport copy, doubles
from ucgp._core.bnb.instance cimport term_value, varies
from ucgp._core.domains cimport is_discrete
from ucgp._core.effort cimport FAILED, UNBOUNDED
from ucgp._core.gp.rows cimport Rows
from ucgp._core.outcome cimport end_without_duals, fill_with_nan
from ucgp._core.table cimport Problem

cdef double GAP_SHARE = 0.9  # a tree aims a little inside the gap, which leaves room for an engine's own
cdef double RESOLUTION = 1e-8  # of the objective's terms: what a linear relaxation can tell from 0
cdef double POLISH = 10.0  # tolerances by which an engine's answer may lose to a bare point, and replace it


cdef int start_incumbent(Incumbent* incumbent, Arena* arena, const Instance* instance) except -1 nogil:
    cdef Outcome* design = &incumbent.design
    incumbent.instance, incumbent.cutoff, incumbent.allowance = instance, INFINITY, 0.0
    design.status, design.objective = FAILED, INFINITY
    design.x = doubles(arena, instance.variables)
    design.term_weights = doubles(arena, instance.problem.own_terms)
    design.multipliers = doubles(arena, instance.problem.own_rows)
    design.lower_multipliers = doubles(arena, instance.variables)
    design.upper_multipliers = doubles(arena, instance.variables)
    fill_with_nan(instance.variables, design.x)
    end_without_duals(instance.problem, design)
    return 0


cdef bint offer_point(Incumbent* incumbent, const double* x) noexcept nogil:
    cdef const Instance* instance = incumbent.instance
    cdef double sides[2]
    cdef double violation = 0.0, excess
    cdef int row, j
    if instance.problem.kind != NULL or incumbent.is_frozen:  # only an engine evaluates other rows than sums
        return False
    for j in range(instance.variables):
        if not isfinite(x[j]) or (x[j] == 0.0 and not instance.zero_allowed[j]):
            return False
    sum_sides(instance, 0, x, sides)
    cdef double objective = sides[0] - sides[1]
    if not -INFINITY < objective < incumbent.design.objective - margin_over_answer(incumbent):
        return False
    for row in range(1, instance.problem.own_rows):
        sum_sides(instance, row, x, sides)
        excess = log(sides[0] / sides[1]) if sides[0] != sides[1] or sides[0] == INFINITY else 0.0
        excess = fabs(excess) if instance.problem.rows.equality[row] else excess
        if not excess <= instance.settings.tolerance:
            return False
        violation = max(violation, excess)
    incumbent.design.status, incumbent.design.objective = FAILED, objective
    incumbent.design.violation = violation
    copy(instance.variables, x, incumbent.design.x)
    end_without_duals(instance.problem, &incumbent.design)
    set_cutoff(incumbent)
    return True


cdef inline void sum_sides(const Instance* instance, int row, const double* x, double* sides) noexcept nogil:
    """The sum of the row's positive terms, and the size of that of its negative ones."""
    cdef const Rows* rows = &instance.problem.rows
    cdef double value
    cdef int term
    sides[0], sides[1] = max(instance.constant[row], 0.0), max(-instance.constant[row], 0.0)
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if varies(instance, term):
            value = term_value(instance, term, x)
            sides[value < 0.0] += fabs(value)


cdef inline double polish_margin(const Incumbent* incumbent) noexcept nogil:
    cdef double tolerance = incumbent.instance.settings.tolerance
    return min(POLISH * tolerance * fabs(incumbent.design.objective), (1.0 - GAP_SHARE) * incumbent.allowance)


cdef inline double margin_over_answer(const Incumbent* incumbent) noexcept nogil:
    return polish_margin(incumbent) if incumbent.design.status != FAILED else 0.0


cdef bint is_improvement(const Incumbent* incumbent, double objective) noexcept nogil:
    if incumbent.is_frozen:
        return False
    if incumbent.design.status == FAILED and has_design(incumbent):
        return objective <= incumbent.design.objective + (1.0 - GAP_SHARE) * incumbent.allowance
    return objective < incumbent.design.objective


cdef void take_answer(Incumbent* incumbent, const Outcome* answer) noexcept nogil:
    copy_design(incumbent.instance, answer, &incumbent.design)
    set_cutoff(incumbent)


cdef void merge_incumbent(Incumbent* incumbent, const Incumbent* other) noexcept nogil:
    incumbent.is_frozen |= other.is_frozen
    cdef double objective = other.design.objective
    if has_design(other) and (objective < incumbent.design.objective if other.design.status == FAILED
                              else is_improvement(incumbent, objective)):
        copy_design(incumbent.instance, &other.design, &incumbent.design)
        incumbent.allowance = other.allowance
    incumbent.cutoff = min(incumbent.cutoff, other.cutoff)


cdef void copy_design(const Instance* instance, const Outcome* source, Outcome* target) noexcept nogil:
    cdef const Problem* problem = instance.problem
    target.status, target.method = source.status, source.method
    target.objective, target.violation = source.objective, source.violation
    copy(instance.variables, source.x, target.x)
    copy(problem.own_terms, source.term_weights, target.term_weights)
    copy(problem.own_rows, source.multipliers, target.multipliers)
    copy(instance.variables, source.lower_multipliers, target.lower_multipliers)
    copy(instance.variables, source.upper_multipliers, target.upper_multipliers)


cdef void set_cutoff(Incumbent* incumbent) noexcept nogil:
    cdef const Instance* instance = incumbent.instance
    cdef double objective = incumbent.design.objective
    if objective == -INFINITY:
        incumbent.cutoff = -INFINITY
    elif objective < INFINITY:
        incumbent.allowance = max(instance.gap * fabs(objective), absolute_gap(instance, incumbent.design.x))
        if incumbent.design.status == UNBOUNDED:  # it falls to 0, and x is only on the way
            incumbent.allowance *= can_be_negative(instance)
        incumbent.cutoff = min(incumbent.cutoff, objective - GAP_SHARE * incumbent.allowance)


cdef bint can_be_negative(const Instance* instance) noexcept nogil:
    cdef int k
    for k in range(instance.problem.rows.row_start[1]):
        if instance.coefficient[k] < 0.0:
            return True
    for k in range(instance.variables):
        if instance.lower[k] < 0.0:
            return True
    return False


cdef double absolute_gap(const Instance* instance, const double* x) noexcept nogil:
    """For an optimum near 0: a share of the terms that cancel, or if all vanish, of the least at size 1."""
    cdef double total = 0.0, least = INFINITY
    cdef int term
    for term in range(instance.problem.rows.row_start[1]):
        total += fabs(term_value(instance, term, x))
        if varies(instance, term):
            least = min(least, size_away_from_zero(instance, term, x))
    if instance.discrete_count == instance.variables:
        return 8 * DBL_EPSILON * total
    if total < RESOLUTION * RESOLUTION * least < INFINITY:
        total = RESOLUTION * least if total > 0.0 else least
    return RESOLUTION * total


cdef double size_away_from_zero(const Instance* instance, int term, const double* x) noexcept nogil:
    """With each continuous variable that can be 0 at 1, or at its farthest bound if that is nearer."""
    cdef const Rows* rows = &instance.problem.rows
    cdef double value = fabs(instance.coefficient[term]), size
    cdef int k, j
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        j = rows.column[k]
        size = fabs(x[j])
        if instance.zero_allowed[j] and (size == 0.0 or not is_discrete(&instance.domain[j])):
            size = max(size, min(1.0, max(-instance.lower[j], instance.upper[j])))
        value *= pow(size, rows.power[k])
    return value if value > 0.0 else INFINITY
